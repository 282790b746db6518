import type { Awaitable } from '../awaitable.js';
import type { Dialect } from '../dialects/dialect.js';

export interface Result {
  /** Fresh arrays of the driver's values, which the caller may keep and change. */
  readonly rows: unknown[][];
  /** The names of the result's columns. Present if the statement ran with `raw`. */
  readonly columns?: readonly string[] | undefined;
  /** The rows that a write matched, whether or not their values changed. */
  readonly affected: number;
  readonly insertId?: bigint | undefined;
}

export interface RunOptions {
  /** The user's own SQL: values come back as the driver gives them by default, with `columns`. */
  readonly raw?: boolean;
  /** The text is unlikely to run again, so it is not kept as a prepared statement. */
  readonly once?: boolean;
}

/** Runs one statement. It throws, or rejects with, a `ModelwrightError`. */
export type Run = (sql: string, params: readonly unknown[], options?: RunOptions) => Awaitable<Result>;

export interface Runner {
  run(sql: string, params: readonly unknown[], options?: RunOptions): Awaitable<Result>;
  /**
   * Reads a result in pieces of up to `size` rows. Other statements may run while it is open; where the database
   * cannot interleave them, the rest of the result is buffered first. Ending the iteration frees all that it holds.
   */
  stream(sql: string, params: readonly unknown[], size: number, options?: RunOptions): AsyncIterable<unknown[][]>;
}

/** A connection that one caller has to itself. Transactions are statements that the caller runs on it. */
export interface Connection extends Runner {
  /** Gives it back. A connection that is `broken`, or that was lost, is closed instead of used again. */
  release(broken?: boolean): void;
}

/** A pool. Its own `run` and `stream` are for reads: they borrow a connection, and see only committed rows. */
export interface Driver extends Runner {
  readonly dialect: Dialect;
  /** Takes a connection for a transaction. On SQLite it waits, without blocking the process, to be the one writer. */
  acquire(): Promise<Connection>;
  /** How many connections are out of the pool. */
  readonly borrowed: number;
  close(): Promise<void>;
}
