import type { Dialect } from '../dialects/dialect.js';
import { MysqlDdl } from '../dialects/mysql/ddl.js';
import { PostgresDdl } from '../dialects/postgres/ddl.js';
import { SqliteDdl } from '../dialects/sqlite/ddl.js';
import type { Ddl } from './ddl-base.js';

/** The writer of a dialect's DDL. */
export function ddlOf(dialect: Dialect): Ddl {
  switch (dialect.name) {
    case 'sqlite':
      return new SqliteDdl(dialect);
    case 'postgres':
      return new PostgresDdl(dialect);
    case 'mysql':
      return new MysqlDdl(dialect);
  }
}
