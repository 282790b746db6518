import type { Pool, PoolClient, PoolConfig } from 'pg';
import type { Driver } from '../../drivers/driver.js';
import { driverNotLoaded } from '../../drivers/failures.js';
import type { LinkSource } from '../../drivers/link.js';
import type { DriverOptions, ExternalPool } from '../../drivers/options.js';
import { poolLimits } from '../../drivers/pool.js';
import { openServer } from '../../drivers/server-driver.js';
import { serverParameters } from '../../drivers/url.js';
import { ConfigurationError } from '../../errors.js';
import { postgresDialect } from './dialect.js';
import { PostgresLink } from './link.js';

/** Connects to PostgreSQL through `pg`. */
export async function openPostgres(url: string, options: DriverOptions): Promise<Driver> {
  const pool = options.externalPool ? checkedPool(options.externalPool) : await createPool(url, options);
  const links = new WeakMap<PoolClient, PostgresLink>();
  const source: LinkSource = {
    async borrow() {
      const client = await pool.connect();
      let link = links.get(client);
      if (!link) links.set(client, (link = new PostgresLink(client, options)));
      return link;
    },
    close: async () => (options.externalPool ? undefined : pool.end()),
  };
  return openServer(source, options, () => postgresDialect);
}

function checkedPool(pool: ExternalPool): Pool {
  if ('totalCount' in pool) return pool as Pool;
  throw new ConfigurationError('For a postgres:// URL, "externalPool" must be a Pool of the package "pg".');
}

async function createPool(url: string, options: DriverOptions): Promise<Pool> {
  const parameters = serverParameters(url);
  const { max, idleTimeoutMs, connectTimeoutMs } = poolLimits(options);
  const config: PoolConfig = {
    connectionString: url,
    max,
    idleTimeoutMillis: idleTimeoutMs,
    connectionTimeoutMillis: connectTimeoutMs,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
  };
  if (options.ssl !== undefined) {
    // The driver lets any of these in the URL replace the whole option.
    for (const name of ['ssl', 'sslmode', 'sslcert', 'sslkey', 'sslrootcert']) parameters.delete(name);
    config.connectionString = `${url.split('?')[0]}?${parameters.toString()}`;
    config.ssl = typeof options.ssl === 'object' ? ({ ...options.ssl } as PoolConfig['ssl']) : options.ssl;
  }
  const pool = new (await loadPoolClass())(config);
  // The pool has already dropped the idle connection that this reports. Unheard, it would end the process.
  pool.on('error', () => undefined);
  return pool;
}

async function loadPoolClass(): Promise<typeof Pool> {
  // A bundler lets an import stay unresolved only if it is directly inside a `try`.
  try {
    return (await import('pg')).default.Pool;
  } catch (cause) {
    throw driverNotLoaded('pg', cause);
  }
}
