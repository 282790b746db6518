import type { Database, Statement } from 'better-sqlite3';
import type { Awaitable } from '../../awaitable.js';
import type { Result, RunOptions } from '../../drivers/driver.js';
import { databaseClosed, messageOf } from '../../drivers/failures.js';
import type { CursorRequest } from '../../drivers/link.js';
import type { Cursor } from '../../drivers/row-stream.js';
import { StatementCache } from '../../drivers/statement-cache.js';
import { abortsTransaction } from '../../drivers/statement-kinds.js';
import { TimeoutError } from '../../errors.js';
import { dateTimeText } from '../conversions.js';
import { isBusy, translateError } from './errors.js';

const LONGEST_PAUSE_MS = 20;

interface Prepared {
  readonly statement: Statement<unknown[], unknown[]>;
  readonly returnsRows: boolean;
  readonly writes: boolean;
}

/** One connection of `better-sqlite3`. */
export class Handle {
  readonly #db: Database;
  readonly #lockTimeoutMs: number;
  readonly #prepared = new StatementCache<Prepared>();
  readonly #iterators = new Set<Iterator<unknown>>();
  #begun = false;
  /** After some errors, such as a full disk, SQLite rolls back by itself. Later writes would each commit alone. */
  #rolledBackBy: Error | undefined;

  constructor(db: Database, lockTimeoutMs: number) {
    this.#db = db;
    this.#lockTimeoutMs = lockTimeoutMs;
  }

  /** Gives a promise only if another connection has the file locked. */
  run(sql: string, params: readonly unknown[], options?: RunOptions): Awaitable<Result> {
    try {
      return this.#execute(sql, params, options);
    } catch (error) {
      return this.#whenUnlocked(error, () => this.#execute(sql, params, options));
    }
  }

  async openCursor({ sql, params, size, options }: CursorRequest): Promise<Cursor> {
    let iterator: Iterator<unknown[]> | undefined;
    const close = (): void => {
      if (iterator && this.#iterators.delete(iterator)) iterator.return?.();
    };
    const take = (): unknown[][] => {
      const rows: unknown[][] = [];
      if (!this.#db.open) throw databaseClosed();
      while (rows.length < size) {
        const next = iterator!.next();
        if (next.done) break;
        rows.push(next.value);
      }
      return options?.raw ? narrowIntegers(rows) : rows;
    };
    const start = (): unknown[][] => {
      close();
      // A statement is busy while it is iterated, so this one is not shared.
      const { statement } = this.#prepare(sql, options?.raw);
      this.#iterators.add((iterator = statement.iterate(options?.raw ? params.map(rawParameter) : params)));
      return take();
    };

    let first: unknown[][] | undefined;
    try {
      first = start();
    } catch (error) {
      close();
      first = await this.#whenUnlocked(error, start);
    }
    const read = (): unknown[][] => {
      try {
        const piece = first ?? take();
        first = undefined;
        return piece;
      } catch (error) {
        throw translateError(error);
      }
    };
    return { read, close };
  }

  /** Ends whatever the last user left open. */
  reset(): void {
    for (const iterator of this.#iterators) iterator.return?.();
    this.#iterators.clear();
    this.#begun = false;
    this.#rolledBackBy = undefined;
    if (this.#db.open && this.#db.inTransaction) this.#db.exec('ROLLBACK');
  }

  close(): void {
    this.reset();
    this.#db.close();
  }

  #execute(sql: string, params: readonly unknown[], options: RunOptions | undefined): Result {
    if (this.#rolledBackBy !== undefined) {
      if (!abortsTransaction(sql)) throw this.#rolledBackBy;
      this.reset();
    }
    if (options?.raw) return this.#executeRaw(sql, params);
    let prepared = this.#prepared.get(sql);
    if (prepared === undefined) {
      prepared = this.#prepare(sql, false);
      // Some pragmas act while they are being prepared.
      if (!options?.once && !/^\s*pragma\b/i.test(sql)) this.#prepared.set(sql, prepared);
    }
    return this.#step(prepared, sql, params);
  }

  #executeRaw(sql: string, params: readonly unknown[]): Result {
    let prepared: Prepared;
    try {
      prepared = this.#prepare(sql, true);
    } catch (error) {
      if (params.length > 0 || !messageOf(error).includes('more than one statement')) throw error;
      try {
        this.#db.exec(sql);
      } catch (cause) {
        // Part of the script may have run, so it is not tried again.
        throw translateError(cause);
      }
      return { rows: [], columns: [], affected: 0 };
    }
    const result = this.#step(prepared, sql, params.map(rawParameter));
    const columns = prepared.returnsRows ? prepared.statement.columns().map(({ name }) => name) : [];
    return { ...result, rows: narrowIntegers(result.rows), columns };
  }

  #step({ statement, returnsRows, writes }: Prepared, sql: string, params: readonly unknown[]): Result {
    if (returnsRows) {
      const rows = statement.all(params);
      return { rows, affected: writes ? rows.length : 0 };
    }
    // The servers accept a ROLLBACK outside a transaction too.
    if (!this.#db.inTransaction && abortsTransaction(sql)) return { rows: [], affected: 0 };
    const { changes, lastInsertRowid } = statement.run(params);
    this.#begun = this.#db.inTransaction;
    return { rows: [], affected: changes, insertId: BigInt(lastInsertRowid) };
  }

  #prepare(sql: string, raw: boolean | undefined): Prepared {
    const statement = this.#db.prepare<unknown[], unknown[]>(sql);
    const returnsRows = statement.reader;
    if (returnsRows) statement.raw(true);
    if (raw || !returnsRows) statement.safeIntegers(true);
    return { statement, returnsRows, writes: !statement.readonly };
  }

  /** SQLite's own busy handler sleeps, which would stall the process, and with it whoever holds the lock. */
  #whenUnlocked<T>(error: unknown, attempt: () => T): Promise<T> {
    if (!this.#db.open) throw databaseClosed();
    if (isBusy(error)) return this.#retry(error, attempt);
    const failure = translateError(error);
    if (this.#begun && !this.#db.inTransaction) this.#rolledBackBy = failure;
    throw failure;
  }

  async #retry<T>(cause: unknown, attempt: () => T): Promise<T> {
    const deadline = performance.now() + this.#lockTimeoutMs;
    for (let pause = 1; performance.now() < deadline; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
      await new Promise((resolve) => setTimeout(resolve, pause * (0.5 + Math.random())));
      if (!this.#db.open) throw databaseClosed();
      try {
        return attempt();
      } catch (error) {
        if (!isBusy(error)) throw translateError(error);
      }
    }
    throw new TimeoutError(
      `Another connection kept the SQLite file locked for ${this.#lockTimeoutMs} ms. ` +
        'End its transaction sooner, or raise lockTimeoutMs.',
      { cause },
    );
  }
}

/** The driver binds neither booleans nor dates, and binds every number as a float. */
function rawParameter(value: unknown): unknown {
  if (typeof value === 'boolean' || Number.isSafeInteger(value)) return BigInt(value as boolean | number);
  return value instanceof Date ? dateTimeText(value.getTime(), 'A date parameter') : value;
}

/** Integers become numbers, except those that a number would round. */
function narrowIntegers(rows: unknown[][]): unknown[][] {
  for (const row of rows) {
    row.forEach((value, index) => {
      if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) row[index] = Number(value);
    });
  }
  return rows;
}
