import Big from 'big.js';
import { toCell } from '../values/convert.js';
import { didYouMean } from '../values/suggest.js';
import { parseDateTime } from '../values/time.js';
import type { Cell, ValueType } from '../values/types.js';
import type { Expression, Literal } from './tree.js';
import { decimalType, OperandError, typeOf } from './typing.js';

/** A float literal may turn out to stand next to a decimal, and then needs its digits as they were written. */
const written = new WeakMap<Literal, string>();

/** A constant, which is written into the SQL. A value that comes from a query's caller is a `parameter` instead. */
export function literal(value: Literal['value'], type: ValueType): Literal {
  return { kind: 'literal', ...typeOf(type, value === null), value };
}

/** `null`. Next to another operand it takes that one's type. */
export function nullLiteral(type: ValueType = { type: 'string' }): Literal {
  return literal(null, type);
}

/** Whether it is the constant `null`. */
export function isNullLiteral(node: Expression): boolean {
  return node.kind === 'literal' && node.value === null;
}

/** Whether an integer fits the 64 bits that databases compute in. */
export function fitsInt64(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

/** A number from its decimal digits, such as `-12`, `1.50` or `1e-3`: an int, a bigint or a float. */
export function numberLiteral(text: string): Literal {
  const value = Number(text);
  if (!Number.isFinite(value)) throw new OperandError(`${text} is too large for a number.`);
  if (/^-?\d+$/.test(text)) {
    if (Number.isSafeInteger(value)) return literal(value + 0, { type: 'int' });
    if (fitsInt64(BigInt(text))) return literal(BigInt(text).toString(), { type: 'bigint' });
    return literal(BigInt(text).toString(), decimalType(0));
  }
  const node = literal(value + 0, { type: 'float' });
  written.set(node, text);
  return node;
}

/** A numeric literal, or a string of digits, as a decimal with the digits after the point that it was written with. */
export function decimalLiteral(node: Literal): Literal {
  const text = written.get(node) ?? String(node.value);
  const parts = /^-?(?=\.?\d)\d*(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text);
  const exponent = Number(parts?.[2] ?? 0);
  if (parts === null || exponent > 65) throw new OperandError(`${JSON.stringify(text)} is not a decimal number.`);
  const type = decimalType(Math.max(0, (parts[1]?.length ?? 0) - exponent));
  const value = new Big(text);
  return literal((value.eq(0) ? value.abs() : value).toFixed(type.scale), type);
}

/** A string literal as a member of an enum, or as the uuid, date, time or datetime that it spells. */
export function textLiteralAs(node: Literal, type: ValueType): Literal {
  const text = String(node.value);
  if (type.type === 'enum') {
    const members = type.values ?? [text];
    if (members.includes(text)) return literal(text, type);
    const hint = didYouMean(text, members) || ` Its values are ${members.join(', ')}.`;
    throw new OperandError(`${JSON.stringify(text)} is not a value of ${type.enum ?? 'the enum'}.${hint}`);
  }
  try {
    const value = type.type === 'datetime' ? new Date(parseDateTime(text)) : text;
    return literal(toCell(typeOf(type), value, 'A literal') as string | number, type);
  } catch {
    throw new OperandError(`${JSON.stringify(text)} is not a ${type.type}, such as '${examples[type.type]}'.`);
  }
}

const examples: Partial<Record<ValueType['type'], string>> = {
  uuid: '123e4567-e89b-12d3-a456-426614174000',
  date: '2030-12-31',
  time: '23:59:00',
  datetime: '2030-12-31T23:59:00Z',
};

/** The value of a literal as the runtime keeps it. */
export function cellOfLiteral({ type, value }: Literal): Cell {
  return type === 'bigint' && value !== null ? BigInt(value) : value;
}
