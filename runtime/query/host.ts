import type { Awaitable } from '../awaitable.js';
import type { Dialect } from '../dialects/dialect.js';
import type { Result, RunOptions } from '../drivers/driver.js';
import type { Entity } from '../entities/entity.js';
import type { Column, Field, Model, Relationship, Schema } from '../metadata/model.js';
import type { Cell } from '../values/types.js';
import type { QueryCaches } from './caches.js';

/** What queries and loading need from a session. */
export interface QueryHost {
  readonly schema: Schema;
  readonly dialect: Dialect;
  /** Shared by all sessions of a database. */
  readonly caches: QueryCaches;
  /** Whether a transaction is open, so that reads may see rows that are not committed. */
  readonly inTransaction: boolean;
  /** Equal for callers that wait in the same line. A savepoint or a hook has its own, which the others wait for. */
  readonly lane: unknown;

  /**
   * Runs `work` in the session's queue, after an autoflush. The methods below that run SQL are for use inside it, and
   * `work` must not wait for another `call`.
   */
  call<T>(work: () => Awaitable<T>): Promise<T>;
  /** Runs a SELECT, in the transaction if there is one. */
  read(sql: string, params: readonly unknown[], options?: RunOptions): Awaitable<Result>;
  /** Starts the transaction if there is none. A locking read needs it first. */
  begin(): Promise<void>;
  /** Runs, in the transaction, a statement that may write to any table. */
  write(sql: string, params: readonly unknown[], options?: RunOptions): Promise<Result>;
  /** Opens a cursor. Its `next` is called inside a `call`; its `return` may be called anywhere. */
  stream(sql: string, params: readonly unknown[], size: number): AsyncIterator<unknown[][]>;
  /** Runs a set-based write in the transaction, and then brings positions and loaded objects up to date. */
  bulkWrite(write: BulkWrite): Promise<number>;

  /** The stored entity of `model` with these primary key cells, if the session has it. */
  find(model: Model, key: readonly Cell[]): Entity | undefined;
  /**
   * Gives the entity for each row: the one that the session has, or a new one. It may change the arrays. A row
   * holds the driver's values for `model.eagerFields`, each selected as `dialect.selectable`, and nothing else.
   * `created` receives the entities that the session did not have. One that it has takes the row's values where it has
   * no edit; one with a `version` does so only if the rows are `locked`.
   */
  hydrate(model: Model, rows: unknown[][], created?: Entity[], locked?: boolean): Entity[];
  /** Detaches those of the entities that have no changes. Streaming calls it with what it created and has passed. */
  release(entities: readonly Entity[]): void;
  /** Gives a deferred or unloaded field its stored cell. It never overwrites an edit. */
  fillField(entity: Entity, field: Field, cell: Cell): void;
  /** Gives a relationship its stored targets, in order, and merges in the edits that are not flushed. */
  fillRelationship(entity: Entity, relationship: Relationship, targets: Entity[]): void;
}

export interface BulkWrite {
  readonly model: Model;
  readonly kind: 'update' | 'delete';
  /** The columns that an update sets. */
  readonly columns: readonly Column[];
  readonly sql: string;
  readonly params: readonly unknown[];
  /** Reads these columns of the rows that are about to be written. */
  select(columns: readonly Column[]): Promise<Cell[][]>;
}
