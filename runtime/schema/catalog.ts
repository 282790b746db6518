import type { Dialect } from '../dialects/dialect.js';
import { mysqlIntrospector } from '../dialects/mysql/introspect.js';
import { postgresIntrospector } from '../dialects/postgres/introspect.js';
import { sqliteIntrospector } from '../dialects/sqlite/introspect.js';
import type { Run } from '../drivers/driver.js';
import type { TableName } from '../metadata/model.js';
import { isCharacterType } from './columns.js';
import { readEnumCheck } from './sql-tree.js';
import { columnNamed, sortedBy, tableKey, type ColumnType, type Table, type TableColumn } from './structure.js';

export interface View extends TableName {
  /** Empty if the database cannot run the view. */
  readonly columns: readonly TableColumn[];
}

/** Something in a database that no schema describes. */
export interface OtherObject {
  /** A noun for messages, such as `trigger`. */
  readonly kind: string;
  readonly name: string;
  /** The table that it belongs to. */
  readonly on?: TableName | undefined;
  /** The statement that creates it, if one can be given. */
  readonly sql?: string | undefined;
  /** Set where tables may depend on it. */
  readonly early?: true | undefined;
}

/** What a database holds. */
export interface Catalog {
  readonly tables: readonly Table[];
  readonly views: readonly View[];
  /** In an order in which they can be created. The definitions of views are among them. */
  readonly others: readonly OtherObject[];
}

export interface Introspector {
  /** Reads the connection's own schema, and the named ones. */
  read(run: Run, dialect: Dialect, schemas: readonly string[]): Promise<Catalog>;
  /** One spelling for all the names of a type. */
  canonicalType(sqlType: string): string;
  /** Looks at the rows, for the columns whose type says too little. Gives the types that fit them better. */
  observe(run: Run, dialect: Dialect, source: View): Promise<Map<string, ColumnType>>;
}

/** The names of the tables in which migrations are recorded. */
export const HISTORY_TABLE = 'modelwright_migration';
export const LOCK_TABLE = 'modelwright_migration_lock';

export function introspectorOf({ name }: Dialect): Introspector {
  return { sqlite: sqliteIntrospector, postgres: postgresIntrospector, mysql: mysqlIntrospector }[name];
}

/** A text column with a check that lists its values is an enum. */
function withEnums(table: Table, dialect: Dialect): Table {
  const members = new Map<string, string[]>();
  const checks = table.checks.map((check) => {
    const found = readEnumCheck(check.sql, dialect.name);
    const column = found && columnNamed(table, found.column);
    if (!found || !column || !isCharacterType(column.type.sqlType) || members.has(column.name)) return check;
    if (found.values.length === 1 && !check.name.endsWith('_enum')) return check;
    members.set(column.name, [...new Set(found.values)]);
    return { ...check, enumOf: column.name };
  });
  const columns = table.columns.map((column): TableColumn => {
    const values = members.get(column.name);
    return values === undefined ? column : { ...column, type: { ...column.type, type: 'enum', values } };
  });
  return { ...table, columns, checks };
}

/** Reads a database, without the tables in which migrations are recorded. */
export async function readCatalog(run: Run, dialect: Dialect, schemas: readonly string[] = []): Promise<Catalog> {
  const catalog = await introspectorOf(dialect).read(run, dialect, schemas);
  const tables = catalog.tables.filter(({ table }) => table !== HISTORY_TABLE && table !== LOCK_TABLE);
  return {
    tables: sortedBy(tables, tableKey).map((table) => withEnums(table, dialect)),
    views: sortedBy(catalog.views, tableKey),
    others: catalog.others,
  };
}
