import { resolve } from 'node:path';
import type Sqlite from 'better-sqlite3';
import type { Awaitable } from '../../awaitable.js';
import type { Connection, Driver, Result, RunOptions } from '../../drivers/driver.js';
import { connectionReleased, databaseClosed, driverNotLoaded, messageOf, propertyOf } from '../../drivers/failures.js';
import { Gate } from '../../drivers/gate.js';
import type { CursorRequest } from '../../drivers/link.js';
import type { DriverOptions } from '../../drivers/options.js';
import { RowStream, settleStreams } from '../../drivers/row-stream.js';
import { abortsTransaction } from '../../drivers/statement-kinds.js';
import { ConfigurationError, ConnectionError, TimeoutError } from '../../errors.js';
import { sqliteDialect } from './dialect.js';
import { registerFunctions } from './functions.js';
import { Handle } from './handle.js';

const MEMORY = ':memory:';

/** Opens a SQLite database through `better-sqlite3`. */
export async function openSqlite(url: string, options: DriverOptions): Promise<Driver> {
  const path = url.replace(/^sqlite:(?:\/\/)?/i, '');
  if (path.trim() === '')
    throw new ConfigurationError('The URL names no file. Use sqlite:./app.db or sqlite::memory:.');
  if (options.externalPool) throw new ConfigurationError('SQLite has no pool, so it takes no "externalPool".');
  // Further connections are opened later, perhaps after the working directory has changed.
  const file = path === MEMORY ? path : resolve(path);
  const Database = await loadDatabaseClass();
  const lockTimeoutMs = options.lockTimeoutMs ?? options.pool?.acquireTimeoutMs ?? 5000;
  const open = (): Promise<Handle> => openHandle(Database, file, lockTimeoutMs, options);
  return new SqliteDriver(await open(), path === MEMORY ? undefined : open, lockTimeoutMs);
}

async function loadDatabaseClass(): Promise<typeof Sqlite> {
  // A bundler lets an import stay unresolved only if it is directly inside a `try`.
  try {
    return (await import('better-sqlite3')).default;
  } catch (cause) {
    throw driverNotLoaded('better-sqlite3', cause);
  }
}

async function openHandle(
  Database: typeof Sqlite,
  file: string,
  timeoutMs: number,
  { onConnect }: DriverOptions,
): Promise<Handle> {
  let handle: Handle | undefined;
  try {
    const db = new Database(file, { timeout: 0 });
    handle = new Handle(db, timeoutMs);
    registerFunctions(db);
    await handle.run('PRAGMA foreign_keys = ON', []);
    await useWriteAheadLog(handle);
  } catch (error) {
    handle?.close();
    if (error instanceof TimeoutError) throw error;
    const cause = propertyOf(error, 'cause') ?? error;
    throw new ConnectionError(`Could not open the SQLite database ${file}: ${messageOf(cause)}`, { cause });
  }
  try {
    await onConnect?.((sql, params = [], options) => handle.run(sql, params, options));
  } catch (error) {
    handle.close();
    throw error;
  }
  return handle;
}

async function useWriteAheadLog(handle: Handle): Promise<void> {
  try {
    await handle.run('PRAGMA journal_mode = WAL', []);
  } catch (error) {
    // A file that cannot be written can still be read.
    if (!String(propertyOf(propertyOf(error, 'cause'), 'code')).startsWith('SQLITE_READONLY')) throw error;
  }
}

/**
 * One connection serves everything until a transaction takes it. Reads then go to a second connection, which sees
 * only what is committed. A database in memory cannot have a second one, so there they wait their turn.
 */
class SqliteDriver implements Driver {
  readonly dialect = sqliteDialect;
  readonly #main: Handle;
  readonly #openAnother: (() => Promise<Handle>) | undefined;
  readonly #gate: Gate;
  /** Streams on the main connection, which cannot write while one is open. */
  readonly #mainStreams = new Set<RowStream>();
  /** Streams with a connection each: an open result would hold other reads to its old snapshot. */
  readonly #ownStreams = new Set<RowStream>();
  #reader: Handle | Promise<Handle> | undefined;
  #closed = false;

  constructor(main: Handle, openAnother: (() => Promise<Handle>) | undefined, timeoutMs: number) {
    this.#main = main;
    this.#openAnother = openAnother;
    const rule = openAnother ? 'SQLite allows one transaction at a time' : 'a database in memory serves one at a time';
    const message =
      `Waited ${timeoutMs} ms for another session's transaction to end: ${rule}. ` +
      'Commit or close that session first, or raise lockTimeoutMs.';
    this.#gate = new Gate(1, timeoutMs, () => new TimeoutError(message));
  }

  get borrowed(): number {
    return this.#gate.inside + this.#mainStreams.size + this.#ownStreams.size;
  }

  run(sql: string, params: readonly unknown[], options?: RunOptions): Awaitable<Result> {
    if (this.#gate.inside === 0) {
      const result = this.#main.run(sql, params, options);
      return result instanceof Promise ? this.#holdingMain(() => result) : result;
    }
    if (this.#reader instanceof Handle) return this.#reader.run(sql, params, options);
    if (!this.#openAnother) return this.#holdingMain(() => this.#main.run(sql, params, options));
    this.#reader ??= this.#open(this.#openAnother).then(
      (reader) => (this.#reader = reader),
      (error: unknown) => {
        this.#reader = undefined;
        throw error;
      },
    );
    return this.#reader.then((reader) => reader.run(sql, params, options));
  }

  async *stream(
    sql: string,
    params: readonly unknown[],
    size: number,
    options?: RunOptions,
  ): AsyncIterable<unknown[][]> {
    const request = { sql, params, size, options };
    const stream = this.#openAnother
      ? await this.#streamOnOwn(await this.#open(this.#openAnother), request)
      : await this.#holdingMain(() => this.#streamOnMain(request));
    yield* stream.pieces();
  }

  async acquire(): Promise<Connection> {
    if (this.#closed) throw databaseClosed();
    await this.#gate.enter();
    if (this.#mainStreams.size > 0) await settleStreams(this.#mainStreams, false);
    const streams = this.#mainStreams;
    let released = false;
    const main = (): Handle => {
      if (released) throw connectionReleased();
      return this.#main;
    };
    const open = (request: CursorRequest): Promise<RowStream> => this.#streamOnMain(request, main());
    return {
      run(sql, params, options) {
        if (streams.size === 0 || /^\s*select\b/i.test(sql)) return main().run(sql, params, options);
        return settleStreams(streams, abortsTransaction(sql)).then(() => main().run(sql, params, options));
      },
      async *stream(sql, params, size, options) {
        yield* (await open({ sql, params, size, options })).pieces();
      },
      release: () => {
        if (released) return;
        released = true;
        if (streams.size === 0) this.#leave();
        else void settleStreams(streams, true).then(() => this.#leave());
      },
    };
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#gate.turnAway(databaseClosed());
    await settleStreams(new Set([...this.#mainStreams, ...this.#ownStreams]), true, databaseClosed());
    if (this.#reader instanceof Handle) this.#reader.close();
    this.#main.close();
  }

  #leave(): void {
    try {
      this.#main.reset();
    } finally {
      this.#gate.leave();
    }
  }

  /** Keeps transactions off the main connection while a read waits for it, or waits for the file on it. */
  async #holdingMain<T>(work: () => Awaitable<T>): Promise<T> {
    if (this.#closed) throw databaseClosed();
    await this.#gate.enter();
    try {
      return await work();
    } finally {
      this.#gate.leave();
    }
  }

  async #open(openAnother: () => Promise<Handle>): Promise<Handle> {
    const handle = this.#closed ? undefined : await openAnother();
    if (handle && !this.#closed) return handle;
    handle?.close();
    throw databaseClosed();
  }

  async #streamOnMain(request: CursorRequest, main = this.#main): Promise<RowStream> {
    return new RowStream(await main.openCursor(request), this.#mainStreams);
  }

  async #streamOnOwn(handle: Handle, request: CursorRequest): Promise<RowStream> {
    try {
      const cursor = await handle.openCursor(request);
      return new RowStream({ read: () => cursor.read(), close: () => handle.close() }, this.#ownStreams);
    } catch (error) {
      handle.close();
      throw error;
    }
  }
}
