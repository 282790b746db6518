import { ValidationError } from '../errors.js';
import { exactlyAtScale, isDecimal } from './decimal.js';
import { didYouMean } from './suggest.js';
import { FIRST_INSTANT, isDate, LAST_INSTANT, normalizeTime, parseDateTime } from './time.js';
import type { Cell, Codec, ValueType } from './types.js';

/** A type, with the user's conversion if it has one. A `hidden` column's values are kept out of messages. */
export type ConvertibleType = ValueType & { readonly codec?: Codec; readonly hidden?: boolean };

const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
// PostgreSQL cannot store NUL, and UTF-8 cannot hold half of a surrogate pair.
const UNSTORABLE = /[\0\p{Surrogate}]/u;

/** Names a value in a message, briefly. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return 'an array';
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'an invalid Date' : value.toISOString();
  const name = (Object.getPrototypeOf(value) as object | null)?.constructor?.name;
  return name === undefined || name === 'Object' ? 'an object' : `an instance of ${name}`;
}

function refuse(type: ConvertibleType, label: string, expected: string, value: unknown, advice = ''): never {
  const given = type.hidden ? `this ${typeof value}` : describeValue(value);
  throw new ValidationError(`${label} takes ${expected}, not ${given}.${advice}`);
}

/** Checks a user's value against a type, and gives its cell. `label` names the attribute in the error. */
export function toCell(type: ConvertibleType, given: unknown, label: string): Cell {
  const value = type.codec === undefined || given === null || given === undefined ? given : type.codec.encode(given);
  if (value === null) {
    if (type.nullable) return null;
    if (type.type !== 'json') throw new ValidationError(`${label} is required, and cannot be null.`);
  }
  switch (type.type) {
    case 'int':
      // Adding zero turns a negative zero, which no database keeps, into zero.
      if (Number.isSafeInteger(value)) return (value as number) + 0;
      return refuse(type, label, 'a whole number that a JavaScript number holds exactly', value);
    case 'float':
      return Number.isFinite(value) ? (value as number) + 0 : refuse(type, label, 'a finite number', value);
    case 'bigint':
      return bigintCell(type, value, label);
    case 'decimal':
      return decimalCell(type, value, label);
    case 'boolean':
      return typeof value === 'boolean' ? value : refuse(type, label, 'true or false', value);
    case 'string':
    case 'text':
      return textCell(type, value, label);
    case 'enum':
      return enumCell(type, value, label);
    case 'uuid':
      return typeof value === 'string' && UUID.test(value) ? value.toLowerCase() : refuse(type, label, 'a UUID', value);
    case 'date':
      return typeof value === 'string' && isDate(value) ? value : refuse(type, label, 'a date as "YYYY-MM-DD"', value);
    case 'time':
      return (typeof value === 'string' && normalizeTime(value)) || refuse(type, label, 'a time as "HH:MM:SS"', value);
    case 'datetime':
      return instantCell(type, value, label);
    case 'json':
      return jsonCell(value, label);
    case 'bytes':
      return value instanceof Uint8Array ? new Uint8Array(value) : refuse(type, label, 'a Uint8Array', value);
  }
}

function bigintCell(type: ConvertibleType, value: unknown, label: string): bigint {
  const whole = Number.isSafeInteger(value) ? BigInt(value as number) : value;
  if (typeof whole === 'bigint' && BigInt.asIntN(64, whole) === whole) return whole;
  return refuse(type, label, 'a bigint of up to 64 bits', value);
}

function decimalCell(type: ConvertibleType, value: unknown, label: string): string {
  const text = typeof value === 'number' || typeof value === 'bigint' ? String(value) : value;
  if (typeof text !== 'string' || !isDecimal(text)) return refuse(type, label, 'a decimal such as "1.50"', value);
  const { precision, scale } = type;
  const cell = exactlyAtScale(text, scale);
  if (cell === undefined) refuse(type, label, `at most ${scale} digits after the point`, value, ' Round it first.');
  const whole = precision === undefined ? Infinity : precision - (scale ?? 0);
  if (cell.length > whole && /^-?0?(\d*)/.exec(cell)![1]!.length > whole) {
    refuse(type, label, `at most ${whole} digits before the point`, value);
  }
  return cell;
}

function textCell(type: ConvertibleType, value: unknown, label: string): string {
  if (typeof value !== 'string') return refuse(type, label, 'a string', value);
  if (UNSTORABLE.test(value)) {
    throw new ValidationError(`${label} cannot hold a NUL character or half of a surrogate pair. Use bytes for those.`);
  }
  if (type.length !== undefined && value.length > type.length) {
    const { length } = [...value];
    if (length > type.length) throw new ValidationError(`${label} holds ${type.length} characters, not ${length}.`);
  }
  return value;
}

function enumCell(type: ConvertibleType, value: unknown, label: string): string {
  const members = type.values ?? [];
  if (typeof value === 'string' && members.includes(value)) return value;
  const expected = `one of ${members.map((member) => JSON.stringify(member)).join(', ')}`;
  return refuse(type, label, expected, value, typeof value === 'string' ? didYouMean(value, members) : '');
}

function instantCell(type: ConvertibleType, value: unknown, label: string): number {
  const instant = value instanceof Date ? value.getTime() : typeof value === 'string' ? parseDateTime(value) : NaN;
  if (instant >= FIRST_INSTANT && instant <= LAST_INSTANT) return instant;
  return refuse(type, label, 'a Date in the years 1 to 9999', value);
}

function jsonCell(value: unknown, label: string): string {
  let text: string | undefined;
  try {
    text = JSON.stringify(value, (_key, part: unknown) => {
      // JSON.stringify would store these as null or {}, or drop them, without a word.
      const lossy = typeof part === 'number' ? !Number.isFinite(part) : typeof part === 'function';
      if (lossy || typeof part === 'symbol' || part instanceof Map || part instanceof Set) {
        throw new TypeError(`it holds ${describeValue(part)}`);
      }
      return part;
    });
  } catch (cause) {
    throw new ValidationError(`${label} cannot be stored as JSON: ${(cause as Error).message}.`, { cause });
  }
  if (text === undefined) throw new ValidationError(`${label} takes a JSON value, not ${describeValue(value)}.`);
  return text;
}

/** The user's value for a cell. An object is new each time. */
export function fromCell(type: ConvertibleType, cell: Cell): unknown {
  if (cell === null) return null;
  let value: unknown = cell;
  if (type.type === 'datetime') value = new Date(cell as number);
  else if (type.type === 'json') value = JSON.parse(cell as string);
  else if (type.type === 'bytes') value = new Uint8Array(cell as Uint8Array);
  return type.codec === undefined || value === null ? value : type.codec.decode(value);
}

/** Whether the user's values of a type are not its cells, and so may be objects that can be changed in place. */
export function isBoxed({ type, codec }: ConvertibleType): boolean {
  return type === 'datetime' || type === 'json' || type === 'bytes' || codec !== undefined;
}
