import type { DialectName } from '../metadata/definition.js';
import type { ColumnType } from './structure.js';

const WHOLE_DIGITS = { boolean: 1, int: 10, bigint: 19 };

/** The most characters that a value takes as text, if every database writes it in the same way. */
function textWidth({ type, length, values }: ColumnType): number | undefined {
  switch (type) {
    case 'enum':
      return Math.max(...values!.map((value) => [...value].length));
    case 'string':
      return length;
    case 'text':
      return Infinity;
    case 'int':
    case 'bigint':
      return WHOLE_DIGITS[type] + 1;
    case 'uuid':
      return 36;
    case 'date':
      return 10;
    default:
      return undefined;
  }
}

/** What a column of this type takes. The room is less than the type promises where MySQL needs a length for a key. */
function room({ type, length, sqlType }: ColumnType): number {
  return type === 'string' ? length! : Number(/\((\d+)\)/.exec(sqlType)?.[1] ?? Infinity);
}

/** Types of an adopted column whose every value fits the type that it is read as. */
const NARROWER = /^(smallint|tinyint|mediumint|int unsigned|real|float|(tiny|medium)?(text|blob)|(var)?binary|enum)\b/i;

/** Whether every value of one type is the same value in another. */
export function holdsAll(from: ColumnType, to: ColumnType, dialect: DialectName): boolean {
  if (from.type === 'enum' && to.type === 'enum' && !from.values!.every((value) => to.values!.includes(value)))
    return false;
  if (from.type === to.type && from.sqlType === to.sqlType && from.custom) return true;
  if (to.custom) return from.type === 'enum' && to.type === 'enum' && /^enum\(/i.test(to.sqlType);
  if (from.custom && from.type !== 'enum' && !NARROWER.test(from.sqlType)) return false;
  switch (to.type) {
    case 'string':
    case 'text': {
      const width = from.type === 'text' ? room(from) : textWidth(from);
      return width !== undefined && width <= room(to);
    }
    case 'bytes':
      return from.type === 'bytes' && room(from) <= room(to);
    case 'decimal': {
      const whole = to.precision! - to.scale!;
      if (from.type === 'decimal') return from.scale! <= to.scale! && from.precision! - from.scale! <= whole;
      // SQLite keeps 15 digits of a decimal.
      if (from.type === 'bigint') return dialect !== 'sqlite' && WHOLE_DIGITS.bigint <= whole;
      return from.type === 'int' && WHOLE_DIGITS.int <= whole && (dialect !== 'sqlite' || to.scale! <= 5);
    }
    case 'int':
      return ['boolean', 'int'].includes(from.type);
    case 'bigint':
      return ['boolean', 'int', 'bigint'].includes(from.type);
    case 'float':
      return ['int', 'float'].includes(from.type);
    case 'datetime':
      return ['date', 'datetime'].includes(from.type);
    default:
      return from.type === to.type;
  }
}
