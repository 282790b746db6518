import type { DialectAdapter, QueryCompiler } from 'kysely';
import type { Dialect } from '../dialects/dialect.js';
import { mysqlEngine } from '../dialects/mysql/migrating.js';
import { postgresEngine } from '../dialects/postgres/migrating.js';
import { sqliteEngine } from '../dialects/sqlite/migrating.js';
import type { Run } from '../drivers/driver.js';
import type { Directive } from './script.js';

/** Keeps an eye on one migration while it runs. Its methods throw to have the migration rolled back. */
export interface Watch {
  directive(directive: Directive): Promise<void>;
  finish(): Promise<void>;
}

/** What differs between databases in running migrations. */
export interface Engine {
  /** Kysely's adapter, which has the lock. */
  adapter(): DialectAdapter;
  compiler(): QueryCompiler;
  /** Sets the connection up for migrations while `work` runs. */
  session<T>(run: Run, work: () => Promise<T>): Promise<T>;
  watch?(run: Run, dialect: Dialect): Promise<Watch>;
}

export function engineOf({ name }: Dialect): Engine {
  return { sqlite: sqliteEngine, postgres: postgresEngine, mysql: mysqlEngine }[name];
}
