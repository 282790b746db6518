import type { Awaitable } from '../awaitable.js';
import { ConfigurationError } from '../errors.js';
import { didYouMean } from '../values/suggest.js';
import type { Run } from './driver.js';

/** The limits of the connection pool. */
export interface PoolOptions {
  /** The most connections that are open at once. Default 10. */
  readonly max?: number | undefined;
  /** How long to wait for a free connection before a `TimeoutError`. Default 10,000. */
  readonly acquireTimeoutMs?: number | undefined;
  /** How long an unused connection stays open. Default 30,000. */
  readonly idleTimeoutMs?: number | undefined;
}

/** TLS settings, which go to the driver as they are. The names are those of Node's `tls.connect`. */
export interface TlsOptions {
  readonly ca?: string | Uint8Array | readonly (string | Uint8Array)[] | undefined;
  readonly cert?: string | Uint8Array | undefined;
  readonly key?: string | Uint8Array | undefined;
  readonly rejectUnauthorized?: boolean | undefined;
  readonly [option: string]: unknown;
}

/** A `Pool` of `pg`, or a pool of `mysql2` or `mysql2/promise`. */
export type ExternalPool = { connect(...args: never[]): unknown } | { getConnection(...args: never[]): unknown };

/** How to reach the database. SQLite has no pool or network, and ignores the options for them. */
export interface DriverOptions {
  readonly pool?: PoolOptions | undefined;
  /**
   * A pool of your own to borrow connections from. The URL then only names the kind of database, and closing the
   * database leaves the pool open.
   */
  readonly externalPool?: ExternalPool | undefined;
  /** How long to wait for a new connection before a `ConnectionError`. Default 10,000. */
  readonly connectTimeoutMs?: number | undefined;
  /** How long a statement may run before a `TimeoutError`. Not on SQLite. Default: the server's setting. */
  readonly statementTimeoutMs?: number | undefined;
  /** How long to wait for a lock before a `TimeoutError`. Default: the server's setting, and 5,000 on SQLite. */
  readonly lockTimeoutMs?: number | undefined;
  /** `true` demands TLS with a certificate that Node trusts. It overrides what the URL says. */
  readonly ssl?: boolean | TlsOptions | undefined;
  /** `false` keeps no prepared statements on the server, as PgBouncer's transaction mode needs. Default `true`. */
  readonly preparedStatements?: boolean | undefined;
  /**
   * Runs on each new connection before its first use.
   *
   * @example
   * onConnect: (run) => run('SET search_path = shop', [])
   */
  readonly onConnect?: ((run: Run) => Awaitable<unknown>) | undefined;
}

const POOL_KEYS = ['max', 'acquireTimeoutMs', 'idleTimeoutMs'] as const;
/** Longer delays overflow a timer, which then fires at once. */
const LARGEST = 2 ** 31 - 1;

/** Refuses options that would otherwise be ignored, or make a wait end at once or never. */
export function checkOptions(options: DriverOptions): void {
  const pool = options.pool ?? {};
  if (typeof pool !== 'object' || 'connect' in pool || 'getConnection' in pool) {
    throw new ConfigurationError(
      '"pool" takes limits, such as { max: 10 }. Pass a pool of your own as "externalPool".',
    );
  }
  for (const key of Object.keys(pool)) {
    if (!POOL_KEYS.some((known) => known === key)) {
      throw new ConfigurationError(`"pool.${key}" is not an option.${didYouMean(key, POOL_KEYS)}`);
    }
  }
  for (const key of POOL_KEYS) checkPositive(`pool.${key}`, pool[key]);
  for (const key of ['connectTimeoutMs', 'statementTimeoutMs', 'lockTimeoutMs'] as const) {
    checkPositive(key, options[key]);
  }
  if (options.externalPool && options.ssl !== undefined) {
    throw new ConfigurationError('"ssl" has no effect on an "externalPool". Set it where you create that pool.');
  }
}

function checkPositive(name: string, value: number | undefined): void {
  if (value !== undefined && !(Number.isInteger(value) && value >= 1 && value <= LARGEST)) {
    throw new ConfigurationError(`"${name}" must be a whole number from 1 to ${LARGEST}, not ${String(value)}.`);
  }
}
