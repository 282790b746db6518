import type { RawBuilder } from 'kysely';
import type { ModelClass, Shaped } from '../../entities/shape.js';
import type { CheckedHint, Loaded, LoadHint } from '../../loading/hints.js';
import type { Assignments, Directions, Joinable, Match, Row, Selected, Selection, Sortable } from './rows.js';
import type { Condition, Filter, Ordering, Param, Subquery, SubqueryValue, Typed } from './values.js';

declare const joinedRows: unique symbol;
declare const left: unique symbol;

/** Marks a query in which `joined()` may give a missing row. */
export interface LeftJoined {
  readonly [left]: true;
}

type LeftIn<Q> = Q extends { readonly [joinedRows]: LeftJoined } ? null : never;
type OneOrMore<T> = T | readonly T[];
type Tuples<T> = readonly { readonly [I in keyof T]: T[I] extends Typed<infer V> ? NonNullable<V> : never }[];

/** One join of a query. */
export interface JoinInfo {
  /** The relationships from the query's model, such as `lines.track`, or the name that a joined model was given. */
  readonly path: string;
  readonly alias: string | undefined;
  /** The name of the joined model. */
  readonly model: string;
  readonly kind: 'inner' | 'left';
  /** Whether it comes from a path or from `joined()`, and not from a call of `join` or `leftJoin`. */
  readonly implied: boolean;
}

/** One page of results. */
export interface Page<R> {
  readonly items: R[];
  /** The `after` of the next page, or `null` on the last one. It is safe in a URL. */
  readonly next: string | null;
}

/** Options of `page`. */
export interface PageOptions {
  readonly size: number;
  /** The `next` of the page before, from a query with the same order. */
  readonly after?: string | null | undefined;
}

/** Options of `forUpdate`. SQLite has one writer at a time, so they change nothing there. */
export interface LockOptions {
  /** Leaves out rows that others have locked. */
  readonly skipLocked?: boolean;
  /** Fails at once where it would wait. */
  readonly noWait?: boolean;
}

/** Options of `batches` and `stream`. */
export interface PassOptions {
  /** Keeps entities in the session. By default those without changes are detached once the loop has passed them. */
  readonly keep?: boolean;
}

/**
 * An immutable query over the model `E`. `R` is one result, and `J` holds the rows that were joined under a name.
 *
 * @example
 * const invoices = await session
 *   .query(Invoice)
 *   .where((i) => i.customer.name.startsWith('A'))
 *   .orderBy((i) => i.total.desc())
 *   .load({ lines: true })
 *   .all();
 */
export interface Query<E extends Shaped, R = E, J = unknown> extends Subquery<R> {
  readonly [joinedRows]: J;
  /** Every join, the implied ones included, in the order of the SQL. */
  readonly joins: readonly JoinInfo[];

  /** Keeps the rows that pass this filter and all earlier ones. `undefined` is an error, never "everything". */
  where(filter: ((row: Row<E>, joined: J) => Filter) | Match<E> | RawBuilder<unknown>): Query<E, R, J>;
  /** Keeps the rows in which several values, such as those of a composite key, equal one of the tuples. */
  whereIn<const T extends readonly Typed<unknown>[]>(
    values: (row: Row<E>, joined: J) => T,
    tuples: NoInfer<Tuples<T> | Param<Tuples<T>>>,
  ): Query<E, R, J>;
  /** Adds to the order, after any earlier terms. */
  orderBy(order: ((row: Row<E>, joined: J) => OneOrMore<Ordering | Sortable>) | Directions<E>): Query<E, R, J>;
  /** Counts results, so entities and not joined rows. */
  limit(count: number | Param<number>): Query<E, R, J>;
  offset(count: number | Param<number>): Query<E, R, J>;

  /** Joins a path, unless it is joined already. `path.joined(as)` is the joined row. */
  join<T extends Shaped>(
    path: (row: Row<E>, joined: J) => Joinable<T>,
    options?: { as?: string; on?: (target: Row<T>, row: Row<E>, joined: J) => Filter },
  ): Query<E, R, J>;
  /** Joins a model on a condition. Later callbacks find the row in their second argument, under the name `as`. */
  join<T extends Shaped, As extends string>(
    model: ModelClass<T>,
    options: { as: As; on: (target: Row<T>, row: Row<E>, joined: J) => Filter },
  ): Query<E, R, J & { readonly [K in As]: Row<T> }>;
  /** Like `join`, but keeps the rows that have no partner. */
  leftJoin<T extends Shaped>(
    path: (row: Row<E>, joined: J) => Joinable<T>,
    options?: { as?: string; on?: (target: Row<T>, row: Row<E>, joined: J) => Filter },
  ): Query<E, R, J & LeftJoined>;
  leftJoin<T extends Shaped, As extends string>(
    model: ModelClass<T>,
    options: { as: As; on: (target: Row<T>, row: Row<E>, joined: J) => Filter },
  ): Query<E, R, J & { readonly [K in As]: Row<T, null, null> }>;

  /** Gives a value, an entity or an object of these for each row, in place of the entity. */
  select<S extends Selection, Self>(
    this: Self,
    selection: (row: Row<E, never, LeftIn<Self>>, joined: J) => S,
  ): Query<E, Selected<S>, J>;
  /** Groups by values or by rows. The query must `select`. */
  groupBy(keys: (row: Row<E>, joined: J) => OneOrMore<Typed<unknown>>): Query<E, R, J>;
  /** Keeps the groups that pass. */
  having(filter: (row: Row<E>, joined: J) => Filter): Query<E, R, J>;
  /** Gives each selected result once. Entities are always distinct. */
  distinct(): Query<E, R, J>;

  /** Loads relationships, proxies, what hybrids read, and deferred attributes, with one statement for each. */
  load<const H extends LoadHint<E>>(hint: CheckedHint<E, H>): Query<E, R & Loaded<E, H>, J>;
  /** Locks the rows of the query's own model until the transaction ends, and starts one if there is none. */
  forUpdate(options?: LockOptions): Query<E, R, J>;
  /** Shares the result between sessions until `ttlMs` has passed or a commit writes to one of its tables. */
  cache(options: { readonly ttlMs: number }): Query<E, R, J>;
  /** Reads from a SELECT in place of the model's table. It must give every column that is not deferred. */
  fromSql(select: RawBuilder<unknown>): Query<E, R, J>;

  /** Whether this query has a result, as a condition of another. It may read the rows of that one. */
  asExists(): Condition;
  /** The first value that this query selects, as a value of another. It may read the rows of that one. */
  asValue<V>(this: Subquery<V>): SubqueryValue<V>;

  all(): Promise<R[]>;
  /** The first result, or `null`. */
  first(): Promise<R | null>;
  /** The only result. Throws `NoResultError` or `MultipleResultsError`. */
  one(): Promise<R>;
  /** The only result, or `null`. Throws `MultipleResultsError`. */
  oneOrNull(): Promise<R | null>;
  /** How many results `all` would give. */
  count(): Promise<number>;
  exists(): Promise<boolean>;
  /** One page, found by keys and not by OFFSET. The primary key breaks ties in the order. */
  page(options: PageOptions): Promise<Page<R>>;
  /** All results in arrays of `size`, each found by keys in a statement of its own, so the loop may commit. */
  batches(size: number, options?: PassOptions): AsyncIterableIterator<R[]>;
  /** All results from one cursor, read `size` rows at a time. Leaving the loop closes the cursor. */
  stream(options?: PassOptions & { readonly size?: number }): AsyncIterableIterator<R>;
  /** Updates the matching rows in one statement, and gives their number. Hooks do not run. */
  update(changes: ((row: Row<E>, joined: J) => Assignments<E>) | Assignments<E>): Promise<number>;
  /** Deletes the matching rows in one statement, and gives their number. Hooks and the session's cascades do not run. */
  delete(): Promise<number>;
  /** The statement that `all` would run. */
  toSQL(): { sql: string; params: unknown[] };
}
