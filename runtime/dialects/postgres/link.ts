import type { CustomTypesConfig, PoolClient, QueryArrayConfig, QueryArrayResult } from 'pg';
import type { Result, RunOptions } from '../../drivers/driver.js';
import { propertyOf } from '../../drivers/failures.js';
import type { CursorRequest, Link } from '../../drivers/link.js';
import type { DriverOptions } from '../../drivers/options.js';
import type { Cursor } from '../../drivers/row-stream.js';
import { commitsTransaction, touchesRows } from '../../drivers/statement-kinds.js';
import { ConnectionError, DatabaseError } from '../../errors.js';
import { stateOf, translateError } from './errors.js';
import { StatementNames } from './statement-names.js';

const asText = (text: string): string => text;
const PARSERS = new Map<number, (text: string) => unknown>([
  [16, (text) => text === 't'], // bool
  [17, (text) => Buffer.from(text.slice(2), 'hex')], // bytea
  [21, Number], // int2
  [23, Number], // int4
  [700, Number], // float4
  [701, Number], // float8
]);

/** The driver's own parsers are global settings that anyone may have changed, and read dates in the local zone. */
const EXACT_TYPES = { getTypeParser: (oid: number) => PARSERS.get(oid) ?? asText } as CustomTypesConfig;

const SETTINGS = [
  "client_encoding = 'UTF8'",
  "TimeZone = 'UTC'",
  "DateStyle = 'ISO'",
  'standard_conforming_strings = on',
  'extra_float_digits = 3',
  "bytea_output = 'hex'",
];

/** How a statement fails that was prepared for other column types, or that someone has deallocated. */
const STALE_STATE = /^(?:0A000|26000|42804|42883|22003|22P02|XX000)$/;

/** One connection of `pg`. */
export class PostgresLink implements Link {
  lost = false;
  readonly #client: PoolClient;
  readonly #options: DriverOptions;
  readonly #names: StatementNames | undefined;
  #cursors = 0;
  /** The driver wants one statement at a time, and a cursor's reader does not know of the transaction's other work. */
  #last: Promise<unknown> | undefined;

  constructor(client: PoolClient, options: DriverOptions) {
    this.#client = client;
    this.#options = options;
    this.#names = options.preparedStatements === false ? undefined : new StatementNames();
    client.on('error', () => (this.lost = true));
  }

  async setUp(): Promise<void> {
    const { statementTimeoutMs, lockTimeoutMs } = this.#options;
    const settings = [...SETTINGS];
    if (statementTimeoutMs) settings.push(`statement_timeout = ${statementTimeoutMs}`);
    if (lockTimeoutMs) settings.push(`lock_timeout = ${lockTimeoutMs}`);
    await this.#send(settings.map((setting) => `SET ${setting}`).join('; '));
  }

  async run(
    sql: string,
    params: readonly unknown[],
    options: RunOptions | undefined,
    inTransaction: boolean,
  ): Promise<Result> {
    const names = this.#names;
    const retired = inTransaction ? undefined : names?.takeRetired();
    if (retired) await this.#deallocate(retired);

    const ordinary = touchesRows(sql);
    if (!ordinary) names?.distrust();
    const name = ordinary && !options?.once && !options?.raw ? names?.nameFor(sql, inTransaction) : undefined;
    let result: QueryArrayResult;
    try {
      result = await this.#send(sql, params, options, name);
    } catch (error) {
      if (name === undefined || !STALE_STATE.test(stateOf(propertyOf(error, 'cause')) ?? '')) throw error;
      names?.retire(sql);
      if (inTransaction) throw error;
      result = await this.#send(sql, params, options);
    }
    if (result.command === 'ROLLBACK' && commitsTransaction(sql)) {
      throw new DatabaseError('The transaction was rolled back, because one of its statements had failed.');
    }
    const columns = options?.raw ? result.fields.map((field) => field.name) : undefined;
    return { rows: result.rows, columns, affected: result.command === 'SELECT' ? 0 : (result.rowCount ?? 0) };
  }

  async openCursor({ sql, params, size, options }: CursorRequest, inTransaction: boolean): Promise<Cursor> {
    const name = `mw_cursor_${++this.#cursors}`;
    const close = async (): Promise<void> => {
      // CLOSE fails in an aborted transaction, whose rollback then closes the cursor.
      await this.#send(inTransaction ? `CLOSE ${name}` : 'ROLLBACK').catch(() => (this.lost ||= !inTransaction));
    };
    if (!inTransaction) await this.#send('BEGIN');
    try {
      await this.#send(`DECLARE ${name} NO SCROLL CURSOR FOR ${sql}`, params, options);
    } catch (error) {
      if (!inTransaction) await close();
      throw error;
    }
    return { read: async () => (await this.#send(`FETCH ${size} FROM ${name}`, [], options)).rows, close };
  }

  interleaves(sql: string): boolean {
    return touchesRows(sql) || /^\s*(?:savepoint|release)\b/i.test(sql);
  }

  release(destroy: boolean): void {
    this.lost ||= destroy;
    this.#client.release(destroy);
  }

  async #deallocate(names: readonly string[]): Promise<void> {
    // A name whose statement could not be parsed, or that DISCARD has removed, is not there to deallocate.
    const { rows } = await this.#send('SELECT name FROM pg_prepared_statements WHERE name = ANY($1)', [names]);
    if (rows.length > 0) await this.#send(rows.map(([name]) => `DEALLOCATE ${String(name)}`).join('; '));
    // The driver remembers the text of every name for as long as the connection lives.
    const parsed = propertyOf(propertyOf(this.#client, 'connection'), 'parsedStatements');
    if (parsed) for (const name of names) Reflect.deleteProperty(parsed, name);
  }

  #send(text: string, params: readonly unknown[] = [], options?: RunOptions, name?: string): Promise<QueryArrayResult> {
    const config: QueryArrayConfig = options?.raw
      ? { text, values: params.map(rawParameter), rowMode: 'array' }
      : { text, values: params as unknown[], rowMode: 'array', types: EXACT_TYPES, name };
    const send = (): Promise<QueryArrayResult> =>
      new Promise((resolve, reject) => {
        this.#client.query(config, (cause: Error | null, result: QueryArrayResult | QueryArrayResult[]) => {
          if (this.#last === sent) this.#last = undefined;
          // Text with several statements has a result for each.
          if (!cause) return resolve(Array.isArray(result) ? result.at(-1)! : result);
          // The client fails its statements a moment before it reports the connection gone.
          queueMicrotask(() => {
            const error = translateError(cause, this.lost);
            this.lost ||= error instanceof ConnectionError;
            reject(error);
          });
        });
      });
    let sent: Promise<QueryArrayResult> | undefined = undefined;
    sent = this.#last ? this.#last.then(send, send) : send();
    this.#last = sent;
    return sent;
  }
}

/** The driver would write a date in the local zone, and a `timestamp` column would drop the offset. */
function rawParameter(value: unknown): unknown {
  return value instanceof Date ? value.toISOString() : value;
}
