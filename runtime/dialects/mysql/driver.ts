import type { createPool, Pool, PoolConnection, PoolOptions } from 'mysql2';
import type { Driver } from '../../drivers/driver.js';
import { driverNotLoaded, propertyOf } from '../../drivers/failures.js';
import type { LinkSource } from '../../drivers/link.js';
import type { DriverOptions, ExternalPool } from '../../drivers/options.js';
import { poolLimits } from '../../drivers/pool.js';
import { openServer } from '../../drivers/server-driver.js';
import { malformedUrl, serverParameters } from '../../drivers/url.js';
import { ConfigurationError } from '../../errors.js';
import { mysqlDialect } from './dialect.js';
import { MysqlLink } from './link.js';

/** Connects to MySQL or MariaDB through `mysql2`. */
export async function openMysql(url: string, options: DriverOptions): Promise<Driver> {
  const pool = options.externalPool ? checkedPool(options.externalPool) : await ownPool(url, options);
  const links = new WeakMap<PoolConnection, MysqlLink>();
  const source: LinkSource = {
    borrow: () =>
      new Promise((resolve, reject) => {
        pool.getConnection((error, connection) => {
          if (error) return reject(error);
          let link = links.get(connection);
          if (!link) links.set(connection, (link = new MysqlLink(connection, options)));
          resolve(link);
        });
      }),
    close: () => new Promise((resolve) => (options.externalPool ? resolve() : pool.end(() => resolve()))),
  };
  return openServer(source, options, (link) => mysqlDialect((link as MysqlLink).server));
}

function checkedPool(external: ExternalPool): Pool {
  if (!('getConnection' in external)) {
    throw new ConfigurationError('For a mysql:// URL, "externalPool" must be a pool of the package "mysql2".');
  }
  // A pool of mysql2/promise wraps the one with callbacks.
  return (propertyOf(external, 'pool') ?? external) as Pool;
}

async function ownPool(url: string, options: DriverOptions): Promise<Pool> {
  const parameters = serverParameters(url);
  const { max, idleTimeoutMs, connectTimeoutMs } = poolLimits(options);
  const config: PoolOptions = {
    // The driver closes idle connections only if `maxIdle` is below its limit. Our own pool keeps to `max`.
    connectionLimit: max + 1,
    maxIdle: max,
    idleTimeout: idleTimeoutMs,
    connectTimeout: connectTimeoutMs,
    keepAliveInitialDelay: 10_000,
    charset: 'utf8mb4',
    // The driver would capture a stack trace for every statement.
    trace: false,
  };
  const modes = [...parameters.keys()].filter((name) => /^ssl[-_]?(?:mode|accept)$/i.test(name));
  if (options.ssl === undefined && modes.length > 0) {
    throw new ConfigurationError(
      `The package "mysql2" ignores "${modes[0]}" in a URL, and would connect without TLS. Use the "ssl" option.`,
    );
  }
  if (options.ssl !== undefined) for (const name of ['ssl', ...modes]) parameters.delete(name);
  if (options.ssl) {
    const ssl = options.ssl === true ? {} : options.ssl;
    // Unlike Node, the driver does not check the host's name unless it is told to.
    config.ssl = { verifyIdentity: ssl.rejectUnauthorized !== false, ...ssl } as NonNullable<PoolOptions['ssl']>;
  }
  config.uri = `${url.split('?')[0]!.replace('@/', '@localhost/')}?${parameters.toString()}`;

  const create = await loadPoolFactory();
  try {
    return create(config);
  } catch (cause) {
    if (cause instanceof URIError) throw malformedUrl();
    throw new ConfigurationError(`The package "mysql2" refused the options: ${String(cause)}`, { cause });
  }
}

async function loadPoolFactory(): Promise<typeof createPool> {
  // A bundler lets an import stay unresolved only if it is directly inside a `try`.
  try {
    return (await import('mysql2')).default.createPool;
  } catch (cause) {
    throw driverNotLoaded('mysql2', cause);
  }
}
