import type { Awaitable } from '../awaitable.js';
import type { Isolation } from '../dialects/dialect.js';
import type { Connection, Driver, Result, Runner, RunOptions } from '../drivers/driver.js';
import { CommitUnknownError, ConnectionError, SessionError } from '../errors.js';
import type { EventHub } from '../events/hub.js';
import { observe, warn } from '../events/statements.js';
import { Cursor } from './cursor.js';

const NO_PARAMS: readonly unknown[] = [];
const CONTROL: RunOptions = { once: true };

/**
 * A session's side of the connection: where its statements go, and the statements that begin and end its transactions.
 * Within an outer session, its transaction is a savepoint of the outer one's.
 */
export class Transaction {
  readonly #primary: Driver;
  readonly #events: EventHub;
  readonly #outer: Transaction | undefined;
  readonly isolation: Isolation | undefined;
  #reader: Driver;
  #connection: Connection | undefined;
  #ownSavepoint: string | undefined;
  #savepoints = 0;
  readonly #cursors = new Set<Cursor>();
  /** The transaction of a session within this one, while it is open. */
  inner: Transaction | undefined;
  /** The first statement that failed. PostgreSQL ignores all later ones, and would turn a COMMIT into a rollback. */
  failure: { readonly error: unknown } | undefined;

  constructor(primary: Driver, reader: Driver, events: EventHub, isolation?: Isolation, outer?: Transaction) {
    this.#primary = primary;
    this.#reader = reader;
    this.#events = events;
    this.#outer = outer;
    this.isolation = isolation ?? outer?.isolation;
  }

  get isOpen(): boolean {
    return this.#connection !== undefined || this.#ownSavepoint !== undefined;
  }

  /** The transaction that statements run in: this one, or that of a session around it. */
  get #active(): Transaction | undefined {
    return this.isOpen ? this : this.#outer && this.#outer.#active;
  }

  get seesUncommitted(): boolean {
    return this.#active !== undefined;
  }

  get #runner(): Runner {
    return this.#connection ?? (this.#outer === undefined ? this.#reader : this.#outer.#runner);
  }

  readonly run = (sql: string, params: readonly unknown[], options?: RunOptions): Awaitable<Result> => {
    const active = this.#active;
    if (active === undefined) return observe(this.#events, this.#runner, sql, params, options);
    try {
      const result = observe(this.#events, this.#runner, sql, params, options);
      return result instanceof Promise ? result.catch((error: unknown) => active.fail(error)) : result;
    } catch (error) {
      return active.fail(error);
    }
  };

  /** Notes that the transaction cannot go on, and throws. */
  fail(error: unknown): never {
    this.failure ??= { error };
    throw error;
  }

  stream(sql: string, params: readonly unknown[], size: number): AsyncIterator<unknown[][]> {
    const active = this.#active;
    const cursor: Cursor = new Cursor(this.#runner.stream(sql, params, size), {
      opened: (durationMs, error) => this.#events.emitSync('query', { sql, params, durationMs, error }),
      failed: (error) => active?.fail(error),
      closed: () => [this, active].forEach((holder) => holder && holder.#cursors.delete(cursor)),
    });
    cursor.inTransaction = active !== undefined;
    for (const holder of [this, active]) if (holder !== undefined) holder.#cursors.add(cursor);
    return cursor;
  }

  /** A cursor does not outlive its transaction, so what it has not read yet is read now. */
  async #bufferCursors(): Promise<void> {
    for (const cursor of this.#cursors) if (cursor.inTransaction) await cursor.buffer();
  }

  async closeCursors(): Promise<void> {
    for (const cursor of this.#cursors) await cursor.abandon();
  }

  #checkInnermost(): void {
    if (this.inner === undefined) return;
    throw new SessionError('A session within this one has uncommitted work. Commit it or roll it back first.');
  }

  async begin(): Promise<void> {
    this.#checkInnermost();
    if (this.isOpen) return;
    if (this.#outer !== undefined) {
      this.#ownSavepoint = await this.#outer.savepoint();
      this.#outer.inner = this;
      return;
    }
    this.#connection = await this.#primary.acquire();
    // A replica may not have this session's writes yet.
    this.#reader = this.#primary;
    for (const sql of this.#primary.dialect.begin(this.isolation)) await this.run(sql, NO_PARAMS, CONTROL);
  }

  #nameSavepoint(): string {
    return this.#outer === undefined ? `mw_${++this.#savepoints}` : this.#outer.#nameSavepoint();
  }

  async savepoint(): Promise<string> {
    await this.begin();
    const name = this.#nameSavepoint();
    await this.run(`SAVEPOINT ${name}`, NO_PARAMS, CONTROL);
    return name;
  }

  async release(name: string): Promise<void> {
    this.#checkInnermost();
    await this.#control(`RELEASE SAVEPOINT ${name}`);
  }

  /** It throws if the database has dropped the savepoint, as MySQL does with the whole transaction in a deadlock. */
  async rollbackTo(name: string): Promise<void> {
    await this.#bufferCursors();
    await this.#control(`ROLLBACK TO SAVEPOINT ${name}`);
    this.failure = undefined;
  }

  /** Runs a statement whose effect a listener's error must not be mistaken for the failure of. */
  async #control(sql: string): Promise<void> {
    await observe(this.#events, this.#runner, sql, NO_PARAMS, CONTROL, warn);
  }

  /** If it throws, the caller rolls back. */
  async commit(): Promise<void> {
    this.#checkInnermost();
    await this.#bufferCursors();
    if (this.failure !== undefined) throw this.failure.error;
    if (this.#ownSavepoint !== undefined) await this.release(this.#ownSavepoint);
    else if (this.#connection !== undefined) {
      try {
        await this.#control('COMMIT');
      } catch (error) {
        if (!(error instanceof ConnectionError)) throw error;
        throw new CommitUnknownError(
          'The connection was lost during COMMIT, so the outcome is unknown: the transaction may or may not be ' +
            'stored. Check the database before doing the work again.',
          { cause: error.cause ?? error },
        );
      }
    }
    this.#end(false);
  }

  /** It never throws. A connection that cannot roll back is closed, which has the same effect. */
  async rollback(): Promise<void> {
    if (!this.isOpen) return this.#end(false);
    try {
      if (this.#ownSavepoint === undefined) {
        await this.#bufferCursors();
        await this.#control('ROLLBACK');
      } else {
        await this.rollbackTo(this.#ownSavepoint);
        await this.release(this.#ownSavepoint);
      }
      this.#end(false);
    } catch (error) {
      if (this.#outer !== undefined) this.#outer.failure ??= { error };
      this.#end(true);
    }
  }

  #end(broken: boolean): void {
    this.#connection?.release(broken);
    if (this.#outer?.inner === this) this.#outer.inner = undefined;
    this.#connection = this.#ownSavepoint = this.failure = undefined;
    this.#savepoints = 0;
  }
}
