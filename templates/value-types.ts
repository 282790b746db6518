import type { Column } from '../runtime/metadata/model.js';
import type { ValueType } from '../runtime/values/types.js';
import type { Imports } from './imports.js';
import type { ColumnExtrasIR } from './ir.js';
import { literal } from './source-text.js';

/** A value's TypeScript type when it is read, and the wider one that may be assigned. */
export interface ValueTypes {
  readonly value: string;
  readonly input: string;
}

const GLOBAL_TYPES = /^(Array|Date|Exclude|Extract|Map|Omit|Partial|Pick|Readonly|ReadonlyArray|Record|Required|Set)$/;

export function orNull(type: string, nullable: boolean | undefined): string {
  return nullable && type !== 'unknown' && !type.endsWith(' | null') ? `${type} | null` : type;
}

export function extrasOf({ model, name }: Column, { output }: Imports): ColumnExtrasIR {
  const { extras } = output.models.get(model.name)!;
  return Object.hasOwn(extras, name) ? extras[name]! : {};
}

export function columnTypes(column: Column, imports: Imports): ValueTypes {
  const { codec, tsType } = extrasOf(column, imports);
  let own: string;
  if (codec !== undefined) own = `$.CodecValue<typeof ${imports.userExport(codec, false)}>`;
  else if (typeof tsType === 'object') own = imports.userExport(tsType, false);
  else if (tsType !== undefined) own = writtenType(tsType, imports);
  else return valueTypes(column, imports);
  return { value: orNull(own, column.nullable), input: orNull(own, column.nullable) };
}

export function valueTypes(type: ValueType, imports: Imports): ValueTypes {
  const value = plainType(type, imports);
  const input = type.type === 'decimal' || type.type === 'bigint' ? `${value} | number` : value;
  return { value: orNull(value, type.nullable), input: orNull(input, type.nullable) };
}

function plainType({ type, enum: name, values }: ValueType, imports: Imports): string {
  switch (type) {
    case 'int':
    case 'float':
      return 'number';
    case 'bigint':
    case 'boolean':
      return type;
    case 'datetime':
      return imports.output.naming.global('Date');
    case 'bytes':
      return imports.output.naming.global('Uint8Array');
    case 'json':
      return 'unknown';
    case 'enum':
      return name === undefined ? (values?.map(literal).join(' | ') ?? 'string') : imports.enum(name);
    default:
      return 'string';
  }
}

/** In a written-out `tsType`, `Record` and its like are TypeScript's own, and the name of an enum is that enum. */
function writtenType(text: string, imports: Imports): string {
  const { naming } = imports.output;
  const stringsAndNames =
    /(["'`])(?:\\.|(?!\1).)*\1|(?<![.$\p{ID_Continue}])\p{ID_Start}\p{ID_Continue}*(?![$\p{ID_Continue}]|\??:)/gsu;
  return text.replace(stringsAndNames, (token) => {
    if (GLOBAL_TYPES.test(token)) return naming.global(token);
    return naming.enum(token) === undefined ? token : imports.enum(token);
  });
}
