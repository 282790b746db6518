import { ValidationError } from '../errors.js';
import { isDecimal, toScale } from '../values/decimal.js';
import { FIRST_INSTANT, isDate, LAST_INSTANT, normalizeTime, parseDateTime } from '../values/time.js';
import type { Cell, ValueType } from '../values/types.js';

const INTEGER_TEXT = /^-?\d+(?:\.0*)?$/;

const utf8 = new TextDecoder();

/**
 * Converts what a driver gave to a cell. It goes by the value as well as the type, because a column of an adopted
 * database need not have the SQL type that our DDL would have given it.
 */
export function decoderFor(type: ValueType, label: string): (value: unknown) => Cell {
  switch (type.type) {
    case 'int':
      return (value) => (Number.isSafeInteger(value) ? (value as number) + 0 : readInt(value, label));
    case 'float':
      return (value) => (typeof value === 'number' ? value : readFloat(value, label));
    case 'bigint':
      return (value) => readBigInt(value, label);
    case 'decimal':
      return decimalDecoder(type.scale ?? 0, label);
    case 'boolean':
      return (value) => (typeof value === 'number' ? value !== 0 : readBoolean(value, label));
    case 'string':
    case 'text':
    case 'enum':
    case 'json':
      return (value) => (typeof value === 'string' ? value : readText(value));
    case 'uuid':
      return (value) => readText(value).toLowerCase();
    case 'date':
      return (value) => {
        // An adopted column may hold a time as well.
        const day = readText(value).slice(0, 10);
        return isDate(day) ? day : unreadable(value, label, 'a date');
      };
    case 'time':
      return (value) => normalizeTime(readText(value)) ?? unreadable(value, label, 'a time of day');
    case 'datetime':
      return (value) => {
        const instant = typeof value === 'string' ? parseDateTime(value) : NaN;
        return Number.isNaN(instant) ? unreadable(value, label, 'a date and time in ISO form') : instant;
      };
    case 'bytes':
      return (value) => (value instanceof Uint8Array ? value : new TextEncoder().encode(String(value)));
  }
}

/** An instant as `YYYY-MM-DD HH:MM:SS[.SSS]` in UTC. */
export function dateTimeText(instant: number, label: string): string {
  if (!(instant >= FIRST_INSTANT && instant <= LAST_INSTANT)) {
    throw new ValidationError(`${label} must lie in the years 1 to 9999.`);
  }
  const iso = new Date(instant).toISOString();
  return `${iso.slice(0, 10)} ${iso.slice(11, instant % 1000 === 0 ? 19 : 23)}`;
}

function decimalDecoder(scale: number, label: string): (value: unknown) => Cell {
  const factor = 10 ** scale;
  const atScale = new RegExp(`^(?!-[0.]*$)-?(?:0|[1-9]\\d*)${scale > 0 ? `\\.\\d{${scale}}` : ''}$`);
  return (value) => {
    if (typeof value === 'number' && Number.isFinite(value)) {
      const units = Math.round(Math.abs(value) * factor);
      if (units >= 1e15 || scale > 15 || units / factor !== Math.abs(value)) return toScale(value, scale);
      const digits = String(units).padStart(scale + 1, '0');
      const text = scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
      return value < 0 ? `-${text}` : text;
    }
    if (typeof value === 'string' && atScale.test(value)) return value;
    const text = readText(value);
    return isDecimal(text) ? toScale(text, scale) : unreadable(value, label, 'a decimal');
  };
}

function readInt(value: unknown, label: string): number {
  const integer = typeof value === 'number' ? Number.isInteger(value) : INTEGER_TEXT.test(readText(value));
  if (!integer) return unreadable(value, label, 'an integer');
  const number = Number(value);
  if (Number.isSafeInteger(number)) return number + 0;
  throw new ValidationError(
    `${label} holds an integer beyond ±${Number.MAX_SAFE_INTEGER}, which a number cannot hold exactly. ` +
      'Declare it as a bigint.',
  );
}

function readFloat(value: unknown, label: string): number {
  const text = readText(value);
  if (!isDecimal(text)) return unreadable(value, label, 'a number');
  const number = Number(text);
  // Text comes from an exact SQL type, where a whole number that does not fit would be rounded without notice.
  if (INTEGER_TEXT.test(text) && !(Number.isFinite(number) && BigInt(number) === readBigInt(text, label))) {
    return unreadable(value, label, 'a value that a number can hold exactly');
  }
  return number;
}

function readBigInt(value: unknown, label: string): bigint {
  const text = readText(value);
  if (!INTEGER_TEXT.test(text)) return unreadable(value, label, 'an integer');
  const point = text.indexOf('.');
  return BigInt(point < 0 ? text : text.slice(0, point));
}

function readBoolean(value: unknown, label: string): boolean {
  if (typeof value === 'boolean') return value;
  // MySQL sends a BIT column as bytes.
  if (value instanceof Uint8Array) return value.some((byte) => byte !== 0);
  return INTEGER_TEXT.test(String(value)) ? Number(value) !== 0 : unreadable(value, label, 'a boolean');
}

function readText(value: unknown): string {
  return value instanceof Uint8Array ? utf8.decode(value) : String(value);
}

function unreadable(value: unknown, label: string, expected: string): never {
  const shown = typeof value === 'number' ? value : JSON.stringify(readText(value).slice(0, 60));
  throw new ValidationError(`${label} holds ${shown} in the database, which is not ${expected}.`);
}
