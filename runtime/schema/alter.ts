import type { Dialect } from '../dialects/dialect.js';
import { MysqlAlter } from '../dialects/mysql/ddl-alter.js';
import { PostgresAlter } from '../dialects/postgres/ddl-alter.js';
import { sqliteSteps } from '../dialects/sqlite/ddl-alter.js';
import type { Changes, Step } from './changes.js';

/** The steps of a migration that makes these changes. */
export function stepsFor(changes: Changes, dialect: Dialect): Step[] {
  switch (dialect.name) {
    case 'sqlite':
      return sqliteSteps(changes, dialect);
    case 'postgres':
      return new PostgresAlter(changes, dialect).steps();
    case 'mysql':
      return new MysqlAlter(changes, dialect).steps();
  }
}
