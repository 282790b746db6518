import { openMysql } from '../dialects/mysql/driver.js';
import { openPostgres } from '../dialects/postgres/driver.js';
import { openSqlite } from '../dialects/sqlite/driver.js';
import type { Driver } from './driver.js';
import { checkOptions, type DriverOptions } from './options.js';
import { dialectOfUrl } from './url.js';

export type { DriverOptions, ExternalPool, PoolOptions, TlsOptions } from './options.js';

/** Loads the driver that a URL asks for, and makes a first connection, so that a wrong URL fails here. */
export async function openDriver(url: string, options: DriverOptions = {}): Promise<Driver> {
  checkOptions(options);
  switch (dialectOfUrl(url)) {
    case 'sqlite':
      return openSqlite(url, options);
    case 'postgres':
      return openPostgres(url, options);
    case 'mysql':
      return openMysql(url, options);
  }
}
