import { ConnectionError, TimeoutError } from '../errors.js';
import { databaseClosed, messageOf } from './failures.js';
import { Gate } from './gate.js';
import type { Link, LinkSource } from './link.js';
import type { DriverOptions } from './options.js';

export interface PoolLimits {
  readonly max: number;
  readonly acquireTimeoutMs: number;
  readonly idleTimeoutMs: number;
  readonly connectTimeoutMs: number;
}

/** The options with their defaults filled in. An external pool has its own size. */
export function poolLimits({ pool, externalPool, connectTimeoutMs = 10_000 }: DriverOptions): PoolLimits {
  const { max = externalPool ? Infinity : 10, acquireTimeoutMs = 10_000, idleTimeoutMs = 30_000 } = pool ?? {};
  return { max, acquireTimeoutMs, idleTimeoutMs, connectTimeoutMs };
}

/** A link that is out of the pool, with the result of the first thing that it did. */
export interface Loan<T> {
  readonly link: Link;
  readonly first: T;
}

/** What the drivers' pools lack, the same for both: a limit on waiting, set-up, and replacing dead connections. */
export class Pool {
  readonly limits: PoolLimits;
  readonly #source: LinkSource;
  readonly #options: DriverOptions;
  readonly #gate: Gate;
  readonly #ready = new WeakSet<Link>();
  #closing: Promise<void> | undefined;
  #emptied: (() => void) | undefined;

  constructor(source: LinkSource, options: DriverOptions) {
    this.limits = poolLimits(options);
    this.#source = source;
    this.#options = options;
    this.#gate = new Gate(this.limits.max, this.limits.acquireTimeoutMs, () => this.#exhausted());
  }

  get borrowed(): number {
    return this.#gate.inside;
  }

  get closed(): boolean {
    return this.#closing !== undefined;
  }

  /**
   * Borrows a link and starts on it. A connection that died while it was idle may only show it now, so `start` must be
   * safe to repeat on another. The link is given back if `start` fails.
   */
  async borrow<T>(start: (link: Link) => T | Promise<T>): Promise<Loan<T>> {
    if (this.closed) throw databaseClosed();
    const turn = this.#gate.enter();
    if (turn) await turn;
    return this.#startOnLiveLink(start);
  }

  /** Swaps a lost link for another without losing its turn. */
  replace<T>(lost: Link, start: (link: Link) => Promise<T>): Promise<Loan<T>> {
    lost.release(true);
    return this.#startOnLiveLink(start);
  }

  giveBack(link: Link, broken = false): void {
    link.release(broken || link.lost);
    this.#leave();
  }

  /** Waits for the links that are out, and then closes all. */
  close(): Promise<void> {
    this.#gate.turnAway(databaseClosed());
    return (this.#closing ??= new Promise<void>((resolve) => {
      if (this.borrowed === 0) resolve();
      else this.#emptied = resolve;
    }).then(() => this.#source.close()));
  }

  async #startOnLiveLink<T>(start: (link: Link) => T | Promise<T>): Promise<Loan<T>> {
    try {
      for (;;) {
        const link = await this.#take();
        const reused = this.#ready.has(link);
        try {
          if (!reused) await this.#setUp(link);
          return { link, first: await start(link) };
        } catch (error) {
          link.release(link.lost || !this.#ready.has(link));
          if (!(reused && link.lost) || this.closed) throw error;
        }
      }
    } catch (error) {
      this.#leave();
      throw error;
    }
  }

  async #setUp(link: Link): Promise<void> {
    await link.setUp();
    await this.#options.onConnect?.((sql, params = [], options) =>
      link.run(sql, params, { once: true, ...options }, false),
    );
    this.#ready.add(link);
  }

  async #take(): Promise<Link> {
    try {
      return await (this.#options.externalPool ? this.#takeInTime() : this.#source.borrow());
    } catch (cause) {
      if (cause instanceof TimeoutError) throw cause;
      throw new ConnectionError(`Could not connect to the database: ${messageOf(cause)}`, { cause });
    }
  }

  /** Others borrow from an external pool too, so it may be empty although the gate is open. */
  #takeInTime(): Promise<Link> {
    return new Promise((resolve, reject) => {
      let late = false;
      const timer = setTimeout(() => {
        late = true;
        reject(this.#exhausted());
      }, this.limits.acquireTimeoutMs);
      this.#source
        .borrow()
        .finally(() => clearTimeout(timer))
        .then((link) => (late ? link.release(false) : resolve(link)), reject);
    });
  }

  #leave(): void {
    this.#gate.leave();
    if (this.borrowed === 0) this.#emptied?.();
  }

  #exhausted(): TimeoutError {
    return new TimeoutError(
      `No connection became free within ${this.limits.acquireTimeoutMs} ms. Commit or close the sessions that hold ` +
        'a transaction, or raise pool.max or pool.acquireTimeoutMs.',
    );
  }
}
