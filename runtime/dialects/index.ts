import type { DialectName } from '../metadata/definition.js';
import type { Dialect } from './dialect.js';
import { mysqlDialect } from './mysql/dialect.js';
import { postgresDialect } from './postgres/dialect.js';
import { sqliteDialect } from './sqlite/dialect.js';

const defaults = { maxPacketBytes: 16 * 1024 * 1024, keyStep: 1 };
const mariadbDialect = mysqlDialect({ ...defaults, mariadb: true });
const mysql8Dialect = mysqlDialect({ ...defaults, mariadb: false });

/** A dialect for rendering SQL without a connection. `mysql` means MariaDB unless `mariadb` is false. */
export function dialectNamed(name: DialectName, { mariadb = true }: { readonly mariadb?: boolean } = {}): Dialect {
  switch (name) {
    case 'sqlite':
      return sqliteDialect;
    case 'postgres':
      return postgresDialect;
    case 'mysql':
      return mariadb ? mariadbDialect : mysql8Dialect;
  }
}
