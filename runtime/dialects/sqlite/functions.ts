import { ValidationError } from '../../errors.js';
import { toScale } from '../../values/decimal.js';
import { FLOAT_DIGITS } from './decimals.js';
import { fromWide, toWide, unscaled } from './wide-integers.js';

interface FunctionOptions {
  readonly deterministic: boolean;
  readonly safeIntegers: boolean;
}

/** The part of a `better-sqlite3` database that takes functions. */
export interface FunctionRegistry {
  function(name: string, options: FunctionOptions, body: (...args: unknown[]) => unknown): unknown;
  aggregate(
    name: string,
    options: FunctionOptions & {
      start: bigint;
      step: (total: bigint, next: unknown) => bigint;
      result: (total: bigint) => unknown;
    },
  ): unknown;
}

type Integer = Parameters<typeof fromWide>[0];

const OPTIONS: FunctionOptions = { deterministic: true, safeIntegers: true };

/** Gives a connection the functions that expressions need and SQLite lacks: exact decimals and Unicode case. */
export function registerFunctions(db: FunctionRegistry): void {
  const unary = <T>(name: string, body: (value: T) => unknown): void => {
    db.function(name, OPTIONS, (value) => (value === null ? null : body(value as T)));
  };
  const binary = <T>(name: string, body: (a: T, b: Integer) => unknown): void => {
    db.function(name, OPTIONS, (a, b) => (a === null || b === null ? null : body(a as T, b as Integer)));
  };
  const arithmetic = (name: string, body: (a: bigint, b: bigint) => bigint | null): void =>
    binary<Integer>(name, (a, b) => {
      const result = body(fromWide(a), fromWide(b));
      return result === null ? null : toWide(result);
    });

  unary<unknown>('mw_lower', (text) => String(text).toLowerCase());
  unary<unknown>('mw_upper', (text) => String(text).toUpperCase());

  unary<Integer>('mw_wide', (value) => toWide(fromWide(value)));
  unary<Integer>('mw_integer', fromWide);
  unary<Integer>('mw_abs', (value) => toWide(absolute(fromWide(value))));
  binary<Integer>('mw_unscaled', (value, scale) => toWide(unscaled(toScale(value, Number(scale)), Number(scale))));
  binary<Integer>('mw_decimal', (value, scale) => withPoint(fromWide(value), Number(scale)));
  binary<Integer>('mw_real', (value, scale) => Number(withPoint(fromWide(value), Number(scale))));
  arithmetic('mw_add', (a, b) => a + b);
  arithmetic('mw_subtract', (a, b) => a - b);
  arithmetic('mw_multiply', (a, b) => a * b);
  arithmetic('mw_remainder', (a, b) => (b === 0n ? null : a % b));
  arithmetic('mw_divide', (a, b) => (b === 0n ? null : (2n * a + (a < 0n ? -absolute(b) : absolute(b))) / (2n * b)));
  arithmetic('mw_floor', (a, b) => (a - (((a % b) + b) % b)) / b);
  db.function('mw_stored', OPTIONS, (value, precision, scale, label) =>
    value === null ? null : stored(fromWide(value as Integer), Number(precision), Number(scale), String(label)),
  );
  db.aggregate('mw_sum', {
    ...OPTIONS,
    start: 0n,
    step: (total, next) => (next === null ? total : total + fromWide(next as Integer)),
    result: toWide,
  });
}

function absolute(value: bigint): bigint {
  return value < 0n ? -value : value;
}

function withPoint(value: bigint, scale: number): string {
  if (scale === 0) return String(value);
  const digits = String(absolute(value)).padStart(scale + 1, '0');
  return `${value < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

function stored(value: bigint, precision: number, scale: number, label: string): number {
  const digits = String(absolute(value));
  const decimal = withPoint(value, scale);
  if (digits.length <= precision && digits.replace(/0+$/, '').length <= FLOAT_DIGITS) return Number(decimal);
  throw new ValidationError(`${label} cannot hold ${decimal}: it takes ${Math.min(precision, FLOAT_DIGITS)} digits.`);
}
