/** What generated getters call, as `ops`, where JavaScript's own operators would not agree with the databases. */
import type { Entity } from '../entities/entity.js';
import { modelOf } from '../entities/state.js';
import { ValidationError } from '../errors.js';
import type { Column } from '../metadata/model.js';
import { fromCell, toCell } from '../values/convert.js';
import type { TypeName, ValueType } from '../values/types.js';

export * as decimal from './decimal-operations.js';
export { jsonRead, jsonWrite } from './json-operations.js';

type Compare<T> = (a: T, b: T) => number;

/** `use(value)`, or `null` for `null`. */
export function map<T, const Result>(value: T | null | undefined, use: (value: T) => Result): Result | null {
  return value === null || value === undefined ? null : use(value);
}

/** `holds(value)`, or `false` for `null`. */
export function test<T>(value: T | null | undefined, holds: (value: T) => boolean): boolean {
  return value !== null && value !== undefined && holds(value);
}

/** A divisor, or `null` if it is zero. */
export function nonZero<T extends number | bigint | string>(value: T | null): T | null {
  return value === null || Number(value) === 0 ? null : value;
}

/** An integer as a number. One that a number cannot hold exactly is an error, and is never rounded. */
export function int(value: number | bigint): number {
  const number = Number(value);
  if (Number.isSafeInteger(number)) return number + 0;
  throw new ValidationError(
    `An expression gave about ${number}, which a number cannot hold exactly. Declare its type as bigint.`,
  );
}

/** A bigint, if it is within the 64 bits that databases compute in. */
export function int64(value: bigint): bigint {
  if (BigInt.asIntN(64, value) === value) return value;
  throw new ValidationError(`An expression gave ${value}, which does not fit 64 bits. Compute it with decimals.`);
}

/** The magnitude of a bigint. */
export function abs(value: bigint): bigint {
  return value < 0n ? -value : value;
}

/** `a % b` on floats, computed in the one way that every database can. */
export function remainder(a: number, b: number): number {
  return a - b * Math.trunc(a / b);
}

/** Orders numbers, and text whose characters are all ASCII. */
export function compare<T extends number | bigint | string>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** Orders strings by code point. JavaScript's `<` puts an emoji before the letters from U+E000 on. */
export function compareText(a: string, b: string): number {
  let index = 0;
  while (index < a.length && a.charCodeAt(index) === b.charCodeAt(index)) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}

/** Orders moments. */
export function compareDates(a: Date, b: Date): number {
  return a.getTime() - b.getTime();
}

/** Orders byte strings. */
export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  return Buffer.compare(a, b);
}

/** Equality by an order, in which `null` equals `null`. */
export function same<T>(a: T | null, b: T | null, order: Compare<T>): boolean {
  return a === null || b === null ? a === b : order(a, b) === 0;
}

/** Whether a value equals one of the options. */
export function oneOf<T>(value: T, options: readonly T[], order?: Compare<T>): boolean {
  return options.some((option) => (order === undefined ? value === option : order(value, option) === 0));
}

/** The number of code points. */
export function length(text: string): number {
  return [...text].length;
}

/** `slice` by code points. */
export function slice(text: string, start: number, end?: number): string {
  return [...text].slice(start, end).join('');
}

/** The members of a loaded collection, whatever kind it is and whatever `strictLoading` made its type. */
export function members<Member>(collection: unknown): Member[] {
  const source = collection as Iterable<Member> & { values?(): Iterable<Member> };
  return [...(source.values?.() ?? source)];
}

/** The total of the floats that are not null. */
export function sum(values: readonly (number | null)[]): number {
  return values.reduce<number>((total, value) => total + (value ?? 0), 0);
}

/** The exact total of the integers that are not null. */
export function sumIntegers(values: readonly (number | bigint | null)[]): bigint {
  return values.reduce<bigint>((total, value) => total + BigInt(value ?? 0), 0n);
}

/** The mean of the values that are not null, if there are any. */
export function avg<T>(values: readonly (T | null)[], total: (values: readonly T[]) => number | bigint): number | null {
  const present = values.filter((value) => value !== null);
  return present.length === 0 ? null : Number(total(present)) / present.length;
}

/** The least of the values that are not null, if there are any. */
export function min<T>(values: readonly (T | null)[], order: Compare<NoInfer<T>>): T | null {
  return values.reduce(
    (least, value) => (value !== null && (least === null || order(value, least) < 0) ? value : least),
    null,
  );
}

/** The greatest of the values that are not null, if there are any. */
export function max<T>(values: readonly (T | null)[], order: Compare<NoInfer<T>>): T | null {
  return min(values, (a, b) => order(b, a));
}

interface Normalized {
  decimal: string;
  bigint: bigint;
  datetime: Date;
}

type Accepted<Given, Type extends TypeName> = Given extends null
  ? null
  : Type extends keyof Normalized
    ? Normalized[Type]
    : Given;

/** Checks an argument of a hybrid method or setter as a column would, and gives it in the form that a column has. */
export function argument<Given, const Type extends ValueType>(
  given: Given,
  type: Type,
  label: string,
): Accepted<Given, Type['type']> {
  return fromCell(type, toCell(type, given, label)) as Accepted<Given, Type['type']>;
}

/** What the database holds for a column that has a codec. */
export function stored<Value>(entity: Entity, name: string): Value {
  const column = modelOf(entity).attributes.get(name) as Column;
  return fromCell({ type: column.type }, toCell(column, Reflect.get(entity, name), column.label)) as Value;
}

/** Sets several attributes, and none of them if a column refuses its value. */
export function assign(entity: Entity, values: Readonly<Record<string, unknown>>): void {
  const { attributes } = modelOf(entity);
  for (const [name, value] of Object.entries(values)) {
    const target = attributes.get(name)!;
    if (target.kind === 'column') toCell(target, value, target.label);
    else if (target.kind === 'hybrid') toCell(target.expression, value, target.label);
  }
  Object.assign(entity, values);
}
