/** Exact arithmetic on decimals, each of which is text at its scale. Generated code calls it as `ops.decimal`. */
import Big from 'big.js';
import { toScale } from '../values/decimal.js';

/** A constructor of its own, so that setting the digits of a quotient affects no other user of the library. */
const Quotient = Big();
Quotient.RM = Big.roundHalfUp;

const fixed = (value: Big, scale: number): string => toScale(value.toFixed(), scale);

/** `a + b`. */
export function add(a: string, b: string, scale: number): string {
  return fixed(new Big(a).plus(b), scale);
}

/** `a - b`. */
export function subtract(a: string, b: string, scale: number): string {
  return fixed(new Big(a).minus(b), scale);
}

/** `a * b`. */
export function multiply(a: string, b: string, scale: number): string {
  return fixed(new Big(a).times(b), scale);
}

/** `a / b` for a `b` that is not zero, rounded half away from zero. */
export function divide(a: string, b: string, scale: number): string {
  Quotient.DP = scale;
  return fixed(new Quotient(a).div(b), scale);
}

/** `a % b` for a `b` that is not zero. It has the sign of `a`. */
export function remainder(a: string, b: string, scale: number): string {
  return fixed(new Big(a).mod(b), scale);
}

/** `-value`. */
export function negate(value: string): string {
  return value.startsWith('-') || !/[1-9]/.test(value) ? abs(value) : `-${value}`;
}

/** The value without its sign. */
export function abs(value: string): string {
  return value.startsWith('-') ? value.slice(1) : value;
}

/** A decimal or an integer at another scale, rounded half away from zero. */
export function rescale(value: string | number | bigint, scale: number): string {
  return toScale(value, scale);
}

/** Negative, zero or positive as `a` is less than, equal to or greater than `b`. */
export function compare(a: string, b: string): number {
  return new Big(a).cmp(b);
}

/** The greatest integer that is not above it. */
export function floor(value: string): bigint {
  return BigInt(new Big(value).toFixed(0, value.startsWith('-') ? Big.roundUp : Big.roundDown));
}

/** The least integer that is not below it. */
export function ceil(value: string): bigint {
  return -floor(negate(value));
}

/** The nearest integer. Halves go up, as in `Math.round`. */
export function round(value: string): bigint {
  return floor(new Big(value).plus('0.5').toFixed());
}

/** The total of those that are not null. */
export function sum(values: readonly (string | null)[], scale: number): string {
  let total = new Big('0');
  for (const value of values) if (value !== null) total = total.plus(value);
  return fixed(total, scale);
}

/** The mean of those that are not null, if there are any. */
export function avg(values: readonly (string | null)[], scale: number): string | null {
  const count = values.filter((value) => value !== null).length;
  return count === 0 ? null : divide(sum(values, scale), String(count), scale);
}
