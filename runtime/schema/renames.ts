import type { Dialect } from '../dialects/dialect.js';
import type { TableName } from '../metadata/model.js';
import { nameOf, tableKey, type Table } from './structure.js';
import { replaceNames } from './tokens.js';

/** New names by old ones. Both maps are keyed by the `tableKey` of a table's old name. */
export interface Renames {
  readonly tables: ReadonlyMap<string, TableName>;
  readonly columns: ReadonlyMap<string, ReadonlyMap<string, string>>;
}

/** A table as it is once tables and columns have their new names. */
export function renamed(table: Table, renames: Renames, dialect: Dialect): Table {
  const tableName = (name: TableName): TableName => nameOf(renames.tables.get(tableKey(name)) ?? name);
  const columnIn = (owner: TableName, name: string): string => renames.columns.get(tableKey(owner))?.get(name) ?? name;
  const own = (name: string): string => columnIn(table, name);
  const quoted = new Map(
    [...(renames.columns.get(tableKey(table)) ?? [])].map(([from, to]) => [from, dialect.quote(to)]),
  );
  const sql = <T extends string | undefined>(text: T): T | string =>
    text === undefined || quoted.size === 0 ? text : replaceNames(text, quoted, dialect.name);
  return {
    ...table,
    ...tableName(table),
    hierarchy: table.hierarchy && { ...table.hierarchy, column: own(table.hierarchy.column) },
    columns: table.columns.map((column) => ({
      ...column,
      name: own(column.name),
      computed: sql(column.computed),
      // Only the quoted names in a clause such as a check are columns: the bare words are its keywords.
      extra: column.extra?.includes('(') ? sql(column.extra) : column.extra,
      requiredFor: column.requiredFor && { ...column.requiredFor, rows: sql(column.requiredFor.rows) },
    })),
    primaryKey: { ...table.primaryKey, columns: table.primaryKey.columns.map(own), sql: sql(table.primaryKey.sql) },
    indexes: table.indexes.map((index) => ({
      ...index,
      columns: index.columns.map((column) => ({ ...column, name: own(column.name) })),
      sql: index.sql && index.sql.replace(/\([^]*/, sql),
    })),
    foreignKeys: table.foreignKeys.map((key) => ({
      ...key,
      columns: key.columns.map(own),
      target: tableName(key.target),
      references: key.references.map((name) => columnIn(key.target, name)),
    })),
    checks: table.checks.map((check) => ({ ...check, sql: sql(check.sql), enumOf: check.enumOf && own(check.enumOf) })),
  };
}

/** Respells tables and columns as `expected` has them, where the database does not tell the spellings apart. */
export function alignCase(actual: readonly Table[], expected: readonly Table[], dialect: Dialect): Table[] {
  const tables = new Map<string, TableName>();
  const columns = new Map<string, Map<string, string>>();
  const foldTable = (name: TableName): string =>
    dialect.name === 'sqlite' ? tableKey(name).toLowerCase() : tableKey(name);
  for (const table of dialect.name === 'postgres' ? [] : actual) {
    const twin = expected.find((other) => foldTable(other) === foldTable(table));
    if (twin === undefined) continue;
    tables.set(tableKey(table), twin);
    const spellings = table.columns.flatMap(({ name }): [string, string][] => {
      const other = twin.columns.find((column) => column.name.toLowerCase() === name.toLowerCase());
      return other === undefined || other.name === name ? [] : [[name, other.name]];
    });
    columns.set(tableKey(table), new Map(spellings));
  }
  return actual.map((table) => renamed(table, { tables, columns }, dialect));
}

/** Orders renames so that none takes a name that is still in use. A cycle goes through the name that `spare` gives. */
export function inSafeOrder<T>(
  renames: readonly (readonly [from: T, to: T])[],
  key: (name: T) => string,
  spare: (name: T) => T,
): [from: T, to: T][] {
  const waiting = renames.filter(([from, to]) => key(from) !== key(to)).map(([from, to]): [T, T] => [from, to]);
  const ordered: [T, T][] = [];
  const isHeld = (name: T): boolean => waiting.some(([from]) => key(from).toLowerCase() === key(name).toLowerCase());
  while (waiting.length > 0) {
    const free = waiting.findIndex(([, to]) => !isHeld(to));
    if (free >= 0) ordered.push(...waiting.splice(free, 1));
    else {
      const [from, to] = waiting.shift()!;
      ordered.push([from, spare(from)]);
      waiting.push([spare(from), to]);
    }
  }
  return ordered;
}
