import type { Dialect } from '../dialects/dialect.js';
import type { Connection, Driver, Result, RunOptions } from './driver.js';
import { databaseClosed } from './failures.js';
import type { Link, LinkSource } from './link.js';
import type { DriverOptions } from './options.js';
import { Pool, type Loan } from './pool.js';
import { RowStream, settleStreams } from './row-stream.js';
import { ServerConnection } from './server-connection.js';

/** Makes a first connection, and learns the dialect through it. */
export async function openServer(
  source: LinkSource,
  options: DriverOptions,
  dialectOf: (link: Link) => Dialect | Promise<Dialect>,
): Promise<Driver> {
  const pool = new Pool(source, options);
  try {
    const { link, first: dialect } = await pool.borrow(dialectOf);
    pool.giveBack(link);
    return new ServerDriver(dialect, pool);
  } catch (error) {
    await pool.close();
    throw error;
  }
}

class ServerDriver implements Driver {
  readonly dialect: Dialect;
  readonly #pool: Pool;
  readonly #streams = new Set<RowStream>();
  readonly #connections = new Set<ServerConnection>();

  constructor(dialect: Dialect, pool: Pool) {
    this.dialect = dialect;
    this.#pool = pool;
  }

  get borrowed(): number {
    return this.#pool.borrowed;
  }

  async run(sql: string, params: readonly unknown[], options?: RunOptions): Promise<Result> {
    const { link, first } = await this.#borrow((link) => link.run(sql, params, options, false));
    this.#pool.giveBack(link);
    return first;
  }

  async *stream(
    sql: string,
    params: readonly unknown[],
    size: number,
    options?: RunOptions,
  ): AsyncIterable<unknown[][]> {
    const { link, first: cursor } = await this.#borrow((link) =>
      link.openCursor({ sql, params, size, options }, false),
    );
    const close = async (): Promise<void> => {
      await cursor.close();
      this.#pool.giveBack(link);
    };
    const stream = new RowStream({ read: () => cursor.read(), close }, this.#streams);
    if (this.#pool.closed) await stream.abandon(databaseClosed());
    yield* stream.pieces();
  }

  async acquire(): Promise<Connection> {
    const { link } = await this.#borrow(() => undefined);
    if (this.#pool.closed) {
      this.#pool.giveBack(link);
      throw databaseClosed();
    }
    return new ServerConnection(this.#pool, link, this.#connections);
  }

  async close(): Promise<void> {
    const closed = this.#pool.close();
    for (const connection of this.#connections) connection.release();
    await settleStreams(this.#streams, true, databaseClosed());
    await closed;
  }

  #borrow<T>(start: (link: Link) => T | Promise<T>): Promise<Loan<T>> {
    // If streams hold every connection, a loop over one that runs a query would wait for itself.
    if (this.#streams.size >= this.#pool.limits.max) {
      const [oldest] = this.#streams;
      void oldest?.buffer();
    }
    return this.#pool.borrow(start);
  }
}
