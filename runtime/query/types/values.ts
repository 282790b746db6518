import type { RawBuilder } from 'kysely';
import type { TypeName } from '../../values/types.js';

declare const result: unique symbol;
declare const rows: unique symbol;

/** Anything that stands for a value of type `V` in a query. */
export interface Typed<V> {
  readonly [result]: V;
}

/** A query that gives values of type `V`, for use inside another. */
export interface Subquery<V> {
  readonly [rows]: V;
}

/** An argument of a prepared query. It stands wherever a value of type `V` does, and cannot be inspected. */
export interface Param<V> extends Typed<V> {
  readonly name: string;
}

/** A constant, or another value of the query. */
export type Operand<Input> = Input | Typed<Input | null>;

/** What `where`, `having`, `and`, `or` and `not` take. */
export type Filter = Typed<boolean | null> | RawBuilder<unknown>;

/** One term of `orderBy`. */
export interface Ordering {
  readonly descending: boolean;
}

/** Options of `asc` and `desc`. */
export interface OrderOptions {
  /** By default `null` is the smallest value, on every database. */
  readonly nulls?: 'first' | 'last';
}

type NullOf<O> = O extends Typed<infer V> ? Extract<V, null> : Extract<O, null>;

/** What every value has. `N` is `null` if the value may be, and otherwise `never`. */
export interface AnyValue<V, N> extends Typed<V | N> {
  isNull(): Condition;
  isNotNull(): Condition;
  /** How many rows of the group have a value here. */
  count(): NumericValue<number>;
}

/** A value that can be compared and ordered. Every test is true or false, never unknown. */
export interface Value<V, N = never, Input = V> extends AnyValue<V, N> {
  /** `eq(null)` finds nulls. */
  eq(other: Operand<Input> | null): Condition;
  /** The exact complement of `eq`, so it keeps nulls. */
  ne(other: Operand<Input> | null): Condition;
  gt(other: Operand<Input>): Condition;
  gte(other: Operand<Input>): Condition;
  lt(other: Operand<Input>): Condition;
  lte(other: Operand<Input>): Condition;
  /** Both ends are included. */
  between(low: Operand<Input>, high: Operand<Input>): Condition;
  /** Whether it is in a list of any length, or among the values that a query selects. */
  in(list: List<Input | null> | Param<List<Input | null>> | Subquery<Input | null>): Condition;
  /** The exact complement of `in`. */
  notIn(list: List<Input | null> | Param<List<Input | null>> | Subquery<Input | null>): Condition;
  asc(options?: OrderOptions): Ordering;
  desc(options?: OrderOptions): Ordering;
  /** How many different values the group has here. */
  countDistinct(): NumericValue<number>;
}

type List<T> = readonly T[] | ReadonlySet<T>;

/** A value with no operations of its own, such as a time or the value of a codec. */
export interface PlainValue<V, N = never, Input = V> extends Value<V, N, Input> {
  /** This value, or `other` where it is null. */
  coalesce<O extends Operand<Input>>(other: O): PlainValue<V, N & NullOf<O>, Input>;
  /** The smallest value of the group. */
  min(): PlainValue<V, null, Input>;
  /** The largest value of the group. */
  max(): PlainValue<V, null, Input>;
}

/** A boolean. Combine conditions with these methods: JavaScript's `&&`, `||` and `!` cannot build SQL. */
export interface Condition<N = never> extends Value<boolean, N> {
  and(...others: Filter[]): Condition;
  or(...others: Filter[]): Condition;
  /** The exact complement. */
  not(): Condition;
  coalesce<O extends Operand<boolean>>(other: O): Condition<N & NullOf<O>>;
  /** `whenTrue` where the condition holds, and `whenFalse` elsewhere. */
  ifElse<A, B>(whenTrue: A, whenFalse: B): ValueOfType<Widened<A> | Widened<B>>;
}

type Widened<O> = O extends Typed<infer V> ? V : O extends string ? string : O extends number ? number : O;

type ValueOfType<V, N = Extract<V, null>> = [V] extends [number | null]
  ? NumericValue<number, N>
  : [V] extends [string | null]
    ? StringValue<string, N>
    : PlainValue<NonNullable<V>, N>;

type NumericInput<V> = V extends string ? string | number : number | bigint;
type NumericOperand<V> = NumericInput<V> | Typed<number | bigint | string | null>;

/** The type of arithmetic between `V` and an operand: a decimal wins, and then a bigint. */
type Wider<V, O> = V extends string
  ? string
  : O extends Typed<string | null>
    ? string
    : O extends bigint | Typed<bigint | null>
      ? bigint
      : V;

/** An `int` or a `float` (`V` is `number`), a `bigint`, or a `decimal` (`V` is `string`). */
export interface NumericValue<V, N = never> extends Value<V, N, NumericInput<V>> {
  add<O extends NumericOperand<V>>(other: O): NumericValue<Wider<V, O>, N | NullOf<O>>;
  subtract<O extends NumericOperand<V>>(other: O): NumericValue<Wider<V, O>, N | NullOf<O>>;
  multiply<O extends NumericOperand<V>>(other: O): NumericValue<Wider<V, O>, N | NullOf<O>>;
  /** Integers give a float. Dividing by zero gives `null`. */
  divide<O extends NumericOperand<V>>(other: O): NumericValue<Wider<V, O> extends string ? string : number, null>;
  /** Has the sign of this value. Dividing by zero gives `null`. */
  remainder<O extends NumericOperand<V>>(other: O): NumericValue<Wider<V, O>, null>;
  /** The smaller of the two, as `Math.min` gives it. */
  least<O extends NumericOperand<V>>(other: O): NumericValue<Wider<V, O>, N | NullOf<O>>;
  /** The larger of the two, as `Math.max` gives it. */
  greatest<O extends NumericOperand<V>>(other: O): NumericValue<Wider<V, O>, N | NullOf<O>>;
  coalesce<O extends NumericOperand<V>>(other: O): NumericValue<Wider<V, O>, N & NullOf<O>>;
  negate(): NumericValue<V, N>;
  abs(): NumericValue<V, N>;
  floor(): NumericValue<V extends bigint ? bigint : number, N>;
  ceil(): NumericValue<V extends bigint ? bigint : number, N>;
  /** Halves go up, as in JavaScript. */
  round(): NumericValue<V extends bigint ? bigint : number, N>;
  /** The sum over the group, which is 0 if it has no values. */
  sum(): NumericValue<V>;
  avg(): NumericValue<V extends string ? string : number, null>;
  min(): NumericValue<V, null>;
  max(): NumericValue<V, null>;
}

/** A string, a uuid or a member of an enum. */
export interface StringValue<V = string, N = never> extends Value<V, N> {
  /** In code points. */
  readonly length: NumericValue<number, N>;
  /** `%` and `_` are plain characters, and case matters. */
  startsWith(prefix: Operand<string>): Condition;
  endsWith(suffix: Operand<string>): Condition;
  includes(part: Operand<string>): Condition;
  concat<O extends Operand<string | number | bigint>[]>(...parts: O): StringValue<string, N | NullOf<O[number]>>;
  toLowerCase(): StringValue<string, N>;
  toUpperCase(): StringValue<string, N>;
  trim(): StringValue<string, N>;
  slice(start: number | Typed<number>, end?: number | Typed<number>): StringValue<string, N>;
  coalesce<O extends Operand<V>>(other: O): StringValue<V, N & NullOf<O>>;
  min(): StringValue<V, null>;
  max(): StringValue<V, null>;
}

/** A `datetime` (`V` is `Date`) or a `date` (`V` is `string`). */
export interface DateValue<V, N = never> extends Value<V, N> {
  getUTCFullYear(): NumericValue<number, N>;
  /** January is 0. */
  getUTCMonth(): NumericValue<number, N>;
  getUTCDate(): NumericValue<number, N>;
  getTime(): NumericValue<number, N>;
  coalesce<O extends Operand<V>>(other: O): DateValue<V, N & NullOf<O>>;
  min(): DateValue<V, null>;
  max(): DateValue<V, null>;
}

/** What each type is in TypeScript, unless a codec changes it. */
export interface NativeTypes {
  int: number;
  float: number;
  bigint: bigint;
  decimal: string;
  boolean: boolean;
  string: string;
  text: string;
  uuid: string;
  enum: string;
  date: string;
  time: string;
  datetime: Date;
  json: unknown;
  bytes: Uint8Array;
}

/** The query value for an attribute of the type named `T`, whose property has the type `V`. */
export type ValueFor<T extends TypeName, V> = T extends 'json'
  ? AnyValue<V, never>
  : ValueByType<T, Exclude<V, null>, Extract<V, null>>;

type ValueByType<T extends TypeName, V, N> = [V] extends [NativeTypes[T]]
  ? T extends 'int' | 'float' | 'bigint' | 'decimal'
    ? NumericValue<NativeTypes[T], N>
    : T extends 'string' | 'text' | 'uuid' | 'enum'
      ? StringValue<V, N>
      : T extends 'boolean'
        ? Condition<N>
        : T extends 'date' | 'datetime'
          ? DateValue<V, N>
          : PlainValue<V, N>
  : PlainValue<V, N>;

/** The value that a subquery of `V` gives, which is `null` if it has no rows. */
export type SubqueryValue<V> = ValueOfType<V | null>;
