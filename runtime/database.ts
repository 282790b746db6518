import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout } from 'node:timers/promises';
import type { Kysely } from 'kysely';
import type { Awaitable } from './awaitable.js';
import { ISOLATIONS } from './dialects/standard.js';
import type { Driver, Run } from './drivers/driver.js';
import { openDriver } from './drivers/open.js';
import type { DriverOptions } from './drivers/options.js';
import { withFallback } from './drivers/replica.js';
import { dialectOfUrl } from './drivers/url.js';
import type { SchemaDeclaration } from './entities/registry.js';
import { ConfigurationError, DeadlockError, SerializationError, SessionError, StaleDataError } from './errors.js';
import { EventHub } from './events/hub.js';
import { observe, warn } from './events/statements.js';
import type { ConnectEvent, EventName, SubscribeToDatabase } from './events/types.js';
import type { DialectName } from './metadata/definition.js';
import type { Schema } from './metadata/model.js';
import { QueryCaches } from './query/caches.js';
import { createTables, dropTables } from './schema/create.js';
import { hostOf, Session, type SessionOptions } from './session/session.js';
import { didYouMean } from './values/suggest.js';

export interface ConnectOptions extends Omit<DriverOptions, 'onConnect'> {
  /** URLs of read-only copies. A session reads from one of them until it first writes or starts a transaction. */
  readonly replicas?: readonly string[] | undefined;
  /** Listens to `connect` from the first connection on, which is made before `db.on` can be called. */
  readonly onConnect?: ((event: ConnectEvent) => Awaitable<unknown>) | undefined;
}

export interface TransactionOptions extends SessionOptions {
  /** How often to run the work again after a deadlock, a serialization failure or stale data. The default is 0. */
  readonly retries?: number | undefined;
}

const SESSION_OPTIONS = ['weak', 'within', 'isolation'];
const CONNECT_OPTIONS: Record<keyof ConnectOptions, true> = {
  replicas: true,
  onConnect: true,
  pool: true,
  externalPool: true,
  connectTimeoutMs: true,
  statementTimeoutMs: true,
  lockTimeoutMs: true,
  ssl: true,
  preparedStatements: true,
};
const LONGEST_PAUSE_MS = 250;

function checkKeys(options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw new ConfigurationError(`"${unknown}" is not an option.${didYouMean(unknown, known)}`);
}

const isRetryable = (error: unknown): boolean =>
  error instanceof DeadlockError || error instanceof SerializationError || error instanceof StaleDataError;

/** A pool of connections to one database, and the source of its sessions. */
export class Database<out Builder = unknown> implements AsyncDisposable {
  /** @internal */
  readonly schema: Schema;
  /** @internal */
  readonly driver: Driver;
  readonly #replicas: readonly Driver[];
  readonly #events: EventHub;
  readonly #caches = new QueryCaches();
  readonly #current = new AsyncLocalStorage<Session<Builder>>();
  /**
   * Never used. Once no session is alive, V8 forgets the layout of a session's objects, and with it all the code that
   * it has optimised for them.
   * @internal
   */
  readonly spare: Session<Builder>;
  #sessions = 0;
  #closing: Promise<unknown> | undefined;

  /** @internal */
  constructor(schema: Schema, driver: Driver, replicas: readonly Driver[], events: EventHub) {
    this.schema = schema;
    this.driver = driver;
    this.#replicas = replicas;
    this.#events = events;
    this.spare = this.session();
  }

  /** The kind of database. MariaDB counts as `mysql`. */
  get dialect(): DialectName {
    return this.driver.dialect.name;
  }

  /** Starts a session. It takes a connection only when it needs one. */
  session(options: SessionOptions = {}): Session<Builder> {
    if (this.#closing !== undefined) throw new SessionError('The database is closed.');
    checkKeys(options, SESSION_OPTIONS);
    const { isolation } = options;
    if (isolation !== undefined && !ISOLATIONS.includes(isolation)) {
      throw new ConfigurationError(`"isolation" must be one of: ${ISOLATIONS.join(', ')}. It is "${isolation}".`);
    }
    // A session keeps to one replica, so that its reads never go back in time.
    const reader = this.#replicas[this.#sessions++ % this.#replicas.length] ?? this.driver;
    const environment = {
      schema: this.schema,
      primary: this.driver,
      reader,
      caches: this.#caches,
      events: this.#events,
    };
    return new Session(environment, options);
  }

  /**
   * Runs `work` in a new session and commits, or rolls back and rethrows. The session is closed afterwards.
   *
   * @example
   * await db.transaction(async (session) => { ... }, { isolation: 'serializable', retries: 3 });
   */
  async transaction<T>(
    work: (session: Session<Builder>) => Awaitable<T>,
    options: TransactionOptions = {},
  ): Promise<T> {
    checkKeys(options, [...SESSION_OPTIONS, 'retries']);
    const { retries = 0, ...sessionOptions } = options;
    if (!Number.isInteger(retries) || retries < 0) {
      throw new ConfigurationError(`"retries" must be a whole number from 0, not ${String(retries)}.`);
    }
    for (let attempt = 0; ; attempt++) {
      const session = this.session(sessionOptions);
      const host = hostOf(session);
      const { lifecycle } = host;
      lifecycle.managed = true;
      try {
        await host.enqueue(() => lifecycle.begin());
        const result = await work(session);
        await host.enqueue(() => {
          if (lifecycle.refusal !== undefined) throw lifecycle.refusal.error;
        });
        await session.commit();
        return result;
      } catch (error) {
        if (attempt >= retries || lifecycle.committed || !isRetryable(error)) throw error;
      } finally {
        await session.close().catch(warn);
      }
      // A random pause keeps the transactions that collided from colliding again.
      await setTimeout(Math.random() * Math.min(2 ** attempt, LONGEST_PAUSE_MS));
    }
  }

  /**
   * Runs `work` with a session of its own, which `currentSession()` gives to everything that it calls. The session is
   * closed afterwards, so what `work` has not committed is rolled back.
   */
  async scope<T>(work: (session: Session<Builder>) => Awaitable<T>, options?: SessionOptions): Promise<T> {
    const session = this.session(options);
    try {
      return await this.#current.run(session, work, session);
    } finally {
      await session.close().catch(warn);
    }
  }

  /** The session of the `scope` that the caller is in. */
  currentSession(): Session<Builder> {
    const session = this.#current.getStore();
    if (session === undefined) throw new SessionError('There is no current session here. Call this inside db.scope().');
    return session;
  }

  /** Listens to an event of every session. It gives a function that stops listening. */
  readonly on = ((event: EventName, ...args: unknown[]) =>
    this.#events.subscribe(event, ...args)) as SubscribeToDatabase<Builder>;

  async #changeTables(change: typeof createTables): Promise<void> {
    const connection = await this.driver.acquire();
    try {
      await change(this.schema, this.driver.dialect, (...statement) => observe(this.#events, connection, ...statement));
    } finally {
      connection.release();
      this.#caches.invalidate('all');
    }
  }

  /** Creates the schema's tables that do not exist yet. To change ones that do, use migrations. */
  createTables(): Promise<void> {
    return this.#changeTables(createTables);
  }

  /** Drops the schema's tables, with all their rows. */
  dropTables(): Promise<void> {
    return this.#changeTables(dropTables);
  }

  /** Closes every connection. Transactions that are still open are rolled back. */
  async close(): Promise<void> {
    await (this.#closing ??= Promise.all([this.driver, ...this.#replicas].map((driver) => driver.close())));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** A database whose sessions know its tables. */
export type DatabaseOf<Tables> = Database<Kysely<Tables>>;

/** For generated code, whose `connect` passes its own schema. */
export async function connect<Tables>(
  declaration: SchemaDeclaration,
  url: string,
  options: ConnectOptions = {},
): Promise<DatabaseOf<Tables>> {
  checkKeys(options, Object.keys(CONNECT_OPTIONS));
  const schema = declaration.link();
  const { replicas = [], onConnect: listener, ...driverOptions } = options;
  if (!Array.isArray(replicas) || replicas.some((replica: string) => dialectOfUrl(replica) !== dialectOfUrl(url))) {
    throw new ConfigurationError('"replicas" takes an array of URLs of the same kind of database as the primary.');
  }
  const events = new EventHub();
  if (listener !== undefined) events.subscribe('connect', listener);
  const onConnect = (run: Run): Promise<void> => {
    const execute: ConnectEvent['execute'] = async (sql, params = []) =>
      (await run(sql, params, { raw: true, once: true })).rows;
    return events.emit('connect', { execute });
  };
  const drivers: Driver[] = [];
  try {
    drivers.push(await openDriver(url, { ...driverOptions, onConnect }));
    for (const replica of replicas as readonly string[]) {
      const driver = await openDriver(replica, { ...driverOptions, externalPool: undefined, onConnect });
      drivers.push(withFallback(driver, drivers[0]!));
    }
  } catch (error) {
    await Promise.all(drivers.map((driver) => driver.close()));
    throw error;
  }
  return new Database(schema, drivers[0]!, drivers.slice(1), events);
}
