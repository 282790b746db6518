import type { AttributesOf, Shaped } from '../../entities/shape.js';
import type { TypeName } from '../../values/types.js';
import type { Condition, Filter, NumericValue, Operand, Param, PlainValue, Typed, ValueFor } from './values.js';

declare const target: unique symbol;

/** What `join` and `leftJoin` take: a to-one or a to-many path that leads to `E`. */
export interface Joinable<E> {
  readonly [target]: E;
}

/**
 * An entity as a query's callbacks see it: each attribute stands for its SQL. `Missing` is `null` if the row may not
 * be there, and `Left` is `null` if the rows that `joined()` gives may not be.
 */
export type Row<E extends Shaped, Missing = never, Left = never> = {
  readonly [K in keyof AttributesOf<E>]: AttributeIn<AttributesOf<E>[K], Missing, Left>;
} & RowMethods<E, Missing, Left>;

/** What a row has besides its attributes. */
export interface RowMethods<E extends Shaped, Missing, Left> extends Typed<E | Missing>, Joinable<E> {
  /** Whether it is that entity, or that other row. `is(null)` holds where the row is missing. */
  is(other: E | Typed<E | null> | null): Condition;
  /** The exact complement of `is`. */
  isNot(other: E | Typed<E | null> | null): Condition;
  /** The joined row of this to-one path. It is an inner join, unless `leftJoin` asked for it. */
  joined(alias?: string): Row<E, Left, Left>;
}

type AttributeIn<A, Missing, Left> = A extends { kind: 'column' | 'computed'; type: infer T extends TypeName }
  ? ValueFor<T, A[keyof A & 'value'] | Missing>
  : A extends { kind: 'one'; target: infer T extends Shaped }
    ? Row<T, A extends { nullable: false } ? Missing : null, Left>
    : A extends { kind: 'many'; target: infer T extends Shaped }
      ? Many<T, Missing, Left>
      : A extends { kind: 'values'; type: infer T extends TypeName; value: infer V }
        ? Values<T, V, Missing>
        : A extends { params: infer P extends unknown[]; type: infer T extends TypeName; value: infer V }
          ? (...args: { [I in keyof P]: P[I] | Typed<P[I]> }) => ValueFor<T, V | Missing>
          : never;

/** A to-many path. All but `joined` are subqueries, so they never repeat a row. */
export interface Many<E extends Shaped, Missing = never, Left = never> extends Joinable<E> {
  /** Whether a member passes, or, without a test, whether there is a member. */
  some(test?: (member: Row<E>) => Filter): Condition;
  /** True of an empty collection. */
  every(test: (member: Row<E>) => Filter): Condition;
  /** The exact complement of `some`. */
  none(test?: (member: Row<E>) => Filter): Condition;
  includes(entity: E | Typed<E | null>): Condition;
  /** The members that pass. */
  filter(test: (member: Row<E>) => Filter): Omit<Many<E, Missing>, 'joined' | typeof target>;
  count(test?: (member: Row<E>) => Filter): NumericValue<number, Missing>;
  /** 0 if there are no values. */
  sum<V extends Numeric>(value: (member: Row<E>) => Typed<V | null>): NumericValue<V, Missing>;
  avg<V extends Numeric>(value: (member: Row<E>) => Typed<V | null>): NumericValue<Average<V>, null>;
  min<V>(value: (member: Row<E>) => { min(): V }): V;
  max<V>(value: (member: Row<E>) => { max(): V }): V;
  /**
   * The one joined row of this path, shared by all who ask. It is an inner join, unless `leftJoin` asked for it. Each
   * `alias` is another, separate row.
   */
  joined(alias?: string): Row<E, Left, Left>;
}

type Numeric = number | bigint | string;
type Average<V> = V extends string ? string : number;

/** A proxy of many values. */
export interface Values<T extends TypeName, V, Missing = never> {
  includes(value: Operand<T extends 'decimal' ? V | number : V>): Condition;
  some(test?: (value: ValueFor<T, V>) => Filter): Condition;
  every(test: (value: ValueFor<T, V>) => Filter): Condition;
  none(test?: (value: ValueFor<T, V>) => Filter): Condition;
  count(test?: (value: ValueFor<T, V>) => Filter): NumericValue<number, Missing>;
  sum(): ValueFor<T, Exclude<V, null> | Missing>;
  avg(): T extends 'decimal' ? NumericValue<string, null> : NumericValue<number, null>;
  min(): ValueFor<T, V | null>;
  max(): ValueFor<T, V | null>;
}

type Given<V> = V | Typed<V | null>;

/** The object form of `where`: each attribute must equal its value, and a list proxy must include it. */
export type Match<E extends Shaped> = {
  readonly [K in keyof AttributesOf<E>]?: AttributesOf<E>[K] extends { kind: 'one'; target: infer T }
    ? Given<T> | null
    : AttributesOf<E>[K] extends { kind: 'column' | 'computed' | 'values'; type: infer T; value: infer V }
      ? Given<T extends 'json' ? never : T extends 'decimal' ? V | number : V> | null
      : never;
};

/** What `update` takes: columns, writable hybrids and `belongsTo` relationships. */
export type Assignments<E extends Shaped> = {
  readonly [K in keyof AttributesOf<E>]?: AttributesOf<E>[K] extends { input: infer I }
    ? [I] extends [never]
      ? never
      : Given<I>
    : AttributesOf<E>[K] extends { kind: 'one'; target: infer T; nullable: infer N }
      ? T | Param<T> | (N extends true ? null | Param<T | null> : never)
      : never;
};

/** The object form of `orderBy`. Keys count in the order in which they are written. */
export type Directions<E extends Shaped> = {
  readonly [K in keyof AttributesOf<E>]?: AttributesOf<E>[K] extends { kind: 'column' | 'computed' }
    ? 'asc' | 'desc'
    : never;
};

/** What `select` takes: a value, a row, or an object of these. */
export type Selection = Typed<unknown> | { readonly [name: string]: Selection };

/** The result of a selection. */
export type Selected<S> = S extends Typed<infer V> ? V : { -readonly [K in keyof S]: Selected<S[K]> };

/** A value that `orderBy` can sort by, ascending. */
export type Sortable = Pick<PlainValue<unknown>, 'asc'>;
