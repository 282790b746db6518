import { ValidationError } from '../../runtime/errors.js';
import type { ColumnDefinition } from '../../runtime/metadata/definition.js';
import { toCell } from '../../runtime/values/convert.js';
import { parseDateTime } from '../../runtime/values/time.js';
import type { TypeName, ValueType } from '../../runtime/values/types.js';
import type { Report } from '../diagnostics/report.js';
import { advice, listOf } from '../diagnostics/suggest.js';
import { type Node, plainValue, type ScalarNode } from '../read/nodes.js';
import { describeType } from './types.js';

export const TEMPORAL: readonly TypeName[] = ['date', 'time', 'datetime'];

const EXPECTED: Readonly<Record<TypeName, string>> = {
  int: 'a whole number without quotes, such as 0',
  float: 'a number without quotes, such as 1.5',
  bigint: 'a whole number of at most 64 bits',
  decimal: 'a number that fits the precision and the scale',
  boolean: 'true or false, without quotes',
  string: 'text that fits the length',
  text: 'text',
  uuid: 'a UUID, or "generated: uuid" for a random one',
  date: 'now, or a date such as 2030-01-31',
  time: 'now, or a time such as 09:30:00',
  datetime: 'now, or a moment such as 2030-01-31T09:30:00Z',
  json: 'a JSON value',
  bytes: 'Base64 text',
  enum: 'one of the members',
};

type Default = Pick<ColumnDefinition, 'default' | 'defaultNow'>;

/** Checks a default by the rules that the runtime has for any value of the column. */
export function readDefault(node: Node, type: ValueType, label: string, report: Report): Default {
  const scalar = node.kind === 'scalar' ? node : undefined;
  if (scalar?.value === null && !type.values?.includes(scalar.text)) {
    if (type.nullable) return {};
    if (type.type !== 'json') {
      const fix = `Put "?" after the type, or give a value. Empty text is written ''.`;
      report.add('wrongDefault', node, `The default of ${label} is null, but the column is required.`, fix);
      return {};
    }
  }
  if (type.type === 'json') return { default: JSON.stringify(plainValue(node)) };
  if (TEMPORAL.includes(type.type) && /^now(\(\))?$/i.test(scalar?.text ?? '')) return { defaultNow: true };
  const value = scalar && valueOf(scalar, type);
  try {
    const cell = value === undefined ? null : toCell(type, value, label);
    if (cell instanceof Uint8Array) return { default: Buffer.from(cell).toString('base64') };
    if (cell !== null) return { default: typeof cell === 'bigint' ? String(cell) : cell };
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
  }
  const otherwise = `Write ${type.values === undefined ? EXPECTED[type.type] : listOf(type.values)}.`;
  const [hint, fix] = advice(scalar?.text ?? '', type.values ?? [], otherwise);
  const given = scalar === undefined ? `a ${node.kind}` : `"${scalar.text}"`;
  report.add(
    'wrongDefault',
    node,
    `${label} has type ${describeType(type)}, so ${given} cannot be its default.${hint}`,
    fix,
  );
  return {};
}

/** What a user would assign. Exact numbers come from the source text, which YAML's own reading would round. */
function valueOf({ text, value }: ScalarNode, { type, scale = 0 }: ValueType): unknown {
  switch (type) {
    case 'int':
    case 'float':
      return typeof value === 'number' ? value : undefined;
    case 'boolean':
      return typeof value === 'boolean' ? value : undefined;
    case 'bigint':
      return /^([-+]?\d+|0x[\da-fA-F]+|0o[0-7]+)$/.test(text) ? BigInt(text) : undefined;
    case 'decimal': {
      const [, sign, whole, fraction = ''] = /^(?:\+|(-))?(?=\.?\d)(\d*)(?:\.(\d*?)0*)?$/.exec(text) ?? [];
      if (whole === undefined || fraction.length > scale) return undefined;
      return `${sign ?? ''}${whole || '0'}${fraction && `.${fraction}`}`;
    }
    case 'datetime':
      return new Date(parseDateTime(text));
    case 'bytes': {
      const base64 = text.replace(/\s/g, '');
      const bytes = Buffer.from(base64, 'base64');
      return bytes.toString('base64') === base64 ? bytes : undefined;
    }
    default:
      return text;
  }
}
