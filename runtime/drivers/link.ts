import type { Result, RunOptions } from './driver.js';
import type { Cursor } from './row-stream.js';

/** One physical connection to a server. Its methods reject with a `ModelwrightError`. */
export interface Link {
  /** Whether the connection is known to be gone. */
  readonly lost: boolean;
  /** Applies the settings that values and SQL depend on. It is called once, before anything else. */
  setUp(): Promise<void>;
  /** `inTransaction` says that a failure would cost more than this statement. */
  run(
    sql: string,
    params: readonly unknown[],
    options: RunOptions | undefined,
    inTransaction: boolean,
  ): Promise<Result>;
  openCursor(request: CursorRequest, inTransaction: boolean): Promise<Cursor>;
  /** Whether a statement can run while a cursor is open, and leave it open. */
  interleaves(sql: string): boolean;
  /** Gives it back to the driver's pool, or closes it. */
  release(destroy: boolean): void;
}

export interface CursorRequest {
  readonly sql: string;
  readonly params: readonly unknown[];
  readonly size: number;
  readonly options: RunOptions | undefined;
}

/** A driver's own pool. */
export interface LinkSource {
  /** Gives the same object each time for the same connection. It rejects with the driver's error. */
  borrow(): Promise<Link>;
  close(): Promise<void>;
}
