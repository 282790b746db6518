import type { Connection, Result, RunOptions } from './driver.js';
import { connectionReleased, databaseClosed } from './failures.js';
import type { Link } from './link.js';
import type { Pool } from './pool.js';
import { RowStream, settleStreams } from './row-stream.js';
import { abortsTransaction, beginsTransaction, commitsTransaction } from './statement-kinds.js';

/** First statements that leave nothing behind if their connection is lost. */
const REPEATABLE = /^\s*(?:begin|start\s+transaction|set|select)\b/i;

/** A link that one caller has to itself. */
export class ServerConnection implements Connection {
  readonly #pool: Pool;
  readonly #held: Set<ServerConnection>;
  readonly #streams = new Set<RowStream>();
  /** Absent once the pool has it back. */
  #link: Link | undefined;
  #unused = true;
  #inTransaction = false;
  #running = 0;
  #released = false;
  #broken = false;

  /** The connection is a member of `held` until it is released. */
  constructor(pool: Pool, link: Link, held: Set<ServerConnection>) {
    this.#pool = pool;
    this.#link = link;
    this.#held = held;
    held.add(this);
  }

  async run(sql: string, params: readonly unknown[], options?: RunOptions): Promise<Result> {
    const link = this.#enter();
    const first = this.#unused;
    this.#unused = false;
    try {
      if (this.#streams.size > 0 && !link.interleaves(sql)) await settleStreams(this.#streams, abortsTransaction(sql));
      const result = await link.run(sql, params, options, this.#inTransaction).catch((error: unknown) => {
        if (first && link.lost && REPEATABLE.test(sql)) return this.#runOnAnother(link, sql, params, options);
        throw error;
      });
      if (beginsTransaction(sql)) this.#inTransaction = true;
      else if (commitsTransaction(sql) || abortsTransaction(sql)) this.#inTransaction = false;
      return result;
    } finally {
      this.#exit();
    }
  }

  async *stream(
    sql: string,
    params: readonly unknown[],
    size: number,
    options?: RunOptions,
  ): AsyncIterable<unknown[][]> {
    const link = this.#enter();
    let stream: RowStream;
    this.#unused = false;
    try {
      if (!link.interleaves(sql)) await settleStreams(this.#streams, false);
      stream = new RowStream(await link.openCursor({ sql, params, size, options }, this.#inTransaction), this.#streams);
    } finally {
      this.#exit();
    }
    yield* stream.pieces();
  }

  release(broken = false): void {
    if (this.#released) return;
    this.#released = true;
    this.#broken = broken;
    this.#held.delete(this);
    this.#giveBackIfDone();
  }

  async #runOnAnother(lost: Link, sql: string, params: readonly unknown[], options?: RunOptions): Promise<Result> {
    this.#link = undefined;
    const { link, first } = await this.#pool.replace(lost, (link) => link.run(sql, params, options, false));
    this.#link = link;
    return first;
  }

  #enter(): Link {
    if (this.#released || !this.#link) throw this.#pool.closed ? databaseClosed() : connectionReleased();
    this.#running++;
    return this.#link;
  }

  #exit(): void {
    this.#running--;
    this.#giveBackIfDone();
  }

  #giveBackIfDone(): void {
    const link = this.#link;
    if (!this.#released || this.#running > 0 || !link) return;
    this.#link = undefined;
    // Closing the connection is the one sure way to keep an open transaction or result from its next user.
    this.#pool.giveBack(link, this.#broken || this.#inTransaction || this.#streams.size > 0);
    if (this.#streams.size > 0) void settleStreams(this.#streams, true);
  }
}
