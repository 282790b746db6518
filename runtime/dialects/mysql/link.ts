import type { FieldPacket, PoolConnection, QueryOptions, ResultSetHeader } from 'mysql2';
import type { Result, RunOptions } from '../../drivers/driver.js';
import { propertyOf } from '../../drivers/failures.js';
import type { CursorRequest, Link } from '../../drivers/link.js';
import type { DriverOptions } from '../../drivers/options.js';
import type { Cursor } from '../../drivers/row-stream.js';
import { StatementCache } from '../../drivers/statement-cache.js';
import { abortsTransaction, touchesRows } from '../../drivers/statement-kinds.js';
import {
  ConnectionError,
  DeadlockError,
  SerializationError,
  ValidationError,
  type ModelwrightError,
} from '../../errors.js';
import { dateTimeText } from '../conversions.js';
import type { MysqlServer } from './dialect.js';
import { translateError } from './errors.js';
import { settingStatements } from './settings.js';

const NEEDS_PREPARING_AGAIN = 1615;

/** Given with each statement, because an external pool may have other defaults. */
const RAW_VALUES = {
  rowsAsArray: true,
  nestTables: false,
  namedPlaceholders: false,
  supportBigNumbers: true,
  timezone: 'Z',
};
const EXACT_VALUES = {
  ...RAW_VALUES,
  typeCast: true,
  bigNumberStrings: false,
  decimalNumbers: false,
  dateStrings: true,
  jsonStrings: true,
};

/** One connection of `mysql2`. */
export class MysqlLink implements Link {
  lost = false;
  /** Known once the link is set up. */
  server: MysqlServer = { mariadb: false, maxPacketBytes: Infinity, keyStep: 1 };
  readonly #connection: PoolConnection;
  readonly #options: DriverOptions;
  readonly #exactValues: object;
  // The driver has a cache too, but its default size lets a few connections use up the whole server's allowance.
  readonly #prepared = new StatementCache<string>((sql) => this.#unprepare(sql));
  /** The server ends a transaction that conflicts. Later writes would each commit alone. */
  #rolledBackBy: ModelwrightError | undefined;
  /** An open cursor has no callback that the driver could fail. */
  #failCursor: ((cause: unknown) => void) | undefined;

  constructor(connection: PoolConnection, options: DriverOptions) {
    // Only another function overrides a pool's `typeCast` function, and calling one for every value is slow.
    const casts = typeof connection.config.typeCast === 'function';
    this.#exactValues = casts
      ? { ...EXACT_VALUES, typeCast: (_: unknown, next: () => unknown) => next() }
      : EXACT_VALUES;
    this.#connection = connection;
    this.#options = options;
    connection.on('error', (cause: unknown) => {
      this.lost = true;
      this.#failCursor?.(cause);
    });
  }

  async setUp(): Promise<void> {
    const { rows } = await this.#send('SELECT VERSION(), @@max_allowed_packet, @@auto_increment_increment', [], false);
    const [version, packet, step] = rows[0]!;
    this.server = { mariadb: /mariadb/i.test(String(version)), maxPacketBytes: Number(packet), keyStep: Number(step) };
    for (const sql of settingStatements(this.server.mariadb, this.#options)) await this.#send(sql, [], false);
  }

  async run(
    sql: string,
    params: readonly unknown[],
    options: RunOptions | undefined,
    inTransaction: boolean,
  ): Promise<Result> {
    if (!inTransaction || abortsTransaction(sql)) this.#rolledBackBy = undefined;
    if (this.#rolledBackBy) throw this.#rolledBackBy;
    const prepare = params.length > 0 || touchesRows(sql);
    if (!prepare) return this.#send(sql, params, false, options);
    this.#checkSize(params);
    try {
      return await this.#send(sql, params, true, options);
    } catch (error) {
      if (propertyOf(propertyOf(error, 'cause'), 'errno') !== NEEDS_PREPARING_AGAIN) throw error;
      this.#unprepare(sql);
      return await this.#send(sql, params, true, options);
    } finally {
      this.#keepOrUnprepare(sql, options);
    }
  }

  async openCursor({ sql, params, size, options }: CursorRequest, inTransaction: boolean): Promise<Cursor> {
    this.#checkSize(params);
    const connection = this.#connection;
    let rows: unknown[][] = [];
    let failure: ModelwrightError | undefined;
    let ended = false;
    let discarding = false;
    let wake = (): void => undefined;
    const end = (cause?: unknown): void => {
      if (ended) return;
      if (cause) failure = this.#translate(cause);
      ended = true;
      this.#failCursor = undefined;
      wake();
    };
    const until = async (ready: () => boolean): Promise<void> => {
      while (!ended && !ready()) {
        await new Promise<void>((resolve) => {
          wake = resolve;
          connection.resume();
        });
      }
    };

    this.#failCursor = end;
    try {
      connection
        .execute(this.#statement(sql, params, options))
        .on('result', (row) => {
          if (discarding || rows.push(row as unknown as unknown[]) < size) return;
          connection.pause();
          wake();
        })
        .on('error', end)
        .on('end', end);
    } catch (cause) {
      end(cause);
    }
    // Waiting for the first piece lets the pool replace a connection that died while it was idle.
    await until(() => rows.length >= size);
    if (failure) throw failure;

    return {
      read: async () => {
        await until(() => rows.length >= size);
        if (failure) throw failure;
        const piece = rows;
        rows = [];
        return piece;
      },
      close: async () => {
        // The protocol cannot stop a result. Only a transaction is worth reading the rest for.
        if (!ended && !inTransaction) this.lost = true;
        discarding = true;
        await until(() => this.lost);
        this.#keepOrUnprepare(sql, options);
      },
    };
  }

  interleaves(): boolean {
    return false;
  }

  release(destroy: boolean): void {
    if (!destroy) return this.#connection.release();
    this.lost = true;
    this.#failCursor?.(Object.assign(new Error('The connection was closed.'), { fatal: true }));
    this.#connection.destroy();
    // The driver only half-closes the socket, and the server would go on sending a result that nobody reads.
    (propertyOf(this.#connection, 'stream') as { destroy(): void } | undefined)?.destroy();
  }

  #send(sql: string, params: readonly unknown[], prepare: boolean, options?: RunOptions): Promise<Result> {
    return new Promise((resolve, reject) => {
      const done = (cause: unknown, outcome?: unknown, fields?: FieldPacket[]): void => {
        if (cause) reject(this.#translate(cause));
        else resolve(resultOf(sql, outcome, fields, options));
      };
      try {
        if (prepare) this.#connection.execute(this.#statement(sql, params, options), done);
        else this.#connection.query({ ...(options?.raw ? RAW_VALUES : this.#exactValues), sql }, done);
      } catch (cause) {
        done(cause);
      }
    });
  }

  #statement(sql: string, params: readonly unknown[], options: RunOptions | undefined): QueryOptions {
    const values = options?.raw ? params.map(rawParameter) : params;
    return { ...(options?.raw ? RAW_VALUES : this.#exactValues), sql, values } as QueryOptions;
  }

  #translate(cause: unknown): ModelwrightError {
    const error = translateError(cause);
    this.lost ||= error instanceof ConnectionError;
    if (error instanceof DeadlockError || error instanceof SerializationError) this.#rolledBackBy = error;
    return error;
  }

  #keepOrUnprepare(sql: string, options: RunOptions | undefined): void {
    if (this.#prepared.get(sql) !== undefined) return;
    if (options?.once || this.#options.preparedStatements === false) this.#unprepare(sql);
    else this.#prepared.set(sql, sql);
  }

  #unprepare(sql: string): void {
    // The driver files a statement under some of its options as well as its text, which its types do not say.
    if (!this.lost) this.#connection.unprepare({ ...RAW_VALUES, sql } as unknown as string);
  }

  /** The server answers a packet that is too large by closing the connection, often without saying why. */
  #checkSize(params: readonly unknown[]): void {
    let bytes = 0;
    for (const value of params) {
      if (typeof value === 'string') bytes += Buffer.byteLength(value);
      else if (value instanceof Uint8Array) bytes += value.length;
    }
    if (bytes + params.length * 12 + 16 < this.server.maxPacketBytes) return;
    throw new ValidationError(
      `The values of one statement take ${bytes} bytes, and the server's max_allowed_packet is ` +
        `${this.server.maxPacketBytes}. Raise that setting, or send less at once.`,
    );
  }
}

function resultOf(sql: string, outcome: unknown, fields: FieldPacket[] | undefined, options?: RunOptions): Result {
  if (!Array.isArray(outcome)) {
    const { affectedRows, insertId } = outcome as ResultSetHeader;
    const key = insertId ? BigInt(insertId) : undefined;
    return { rows: [], columns: options?.raw ? [] : undefined, affected: Number(affectedRows), insertId: key };
  }
  // A stored procedure gives a list of results, of which the first is wanted.
  const first: unknown = fields?.[0];
  if (fields?.length && (first === undefined || Array.isArray(first))) {
    return resultOf(sql, outcome[0], first as FieldPacket[] | undefined, options);
  }
  const rows = outcome as unknown[][];
  const affected = /^\s*(?:insert|delete|replace)\b/i.test(sql) ? rows.length : 0;
  return { rows, columns: options?.raw ? fields?.map(({ name }) => name) : undefined, affected };
}

/** An external pool's time zone would decide how the driver writes a date. */
function rawParameter(value: unknown): unknown {
  return value instanceof Date ? dateTimeText(value.getTime(), 'A date parameter') : value;
}
