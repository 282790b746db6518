import type { Dialect } from '../../runtime/dialects/dialect.js';
import type { Snapshot } from '../../runtime/migrations/snapshot.js';
import { introspectorOf } from '../../runtime/schema/catalog.js';
import { alignCase } from '../../runtime/schema/renames.js';
import {
  byTable,
  columnNamed,
  isSameIndex,
  isSameReference,
  pair,
  same,
  tableKey,
  type Check,
  type Table,
  type TableColumn,
} from '../../runtime/schema/structure.js';

/** The name that a schema gives a check of a database. DDL puts the table's name before it. */
export function checkLabel(table: Table, check: Check): string {
  if (check.name === '') return `check_${table.checks.filter(({ name }) => name === '').indexOf(check) + 1}`;
  return check.name.startsWith(`${table.table}_`) ? check.name.slice(table.table.length + 1) : check.name;
}

function adoptColumn(actual: TableColumn, declared: TableColumn | undefined, dialect: Dialect): TableColumn {
  if (declared === undefined) return actual;
  const { canonicalType } = introspectorOf(dialect);
  const { attribute, renamedFrom, requiredFor } = declared;
  // On SQLite the schema knows what a column holds better than the name of its type does.
  const agrees = canonicalType(actual.type.sqlType) === canonicalType(declared.type.sqlType);
  const trusted =
    agrees || (dialect.name === 'sqlite' && declared.type.type !== actual.type.type && actual.type.type !== 'enum');
  return {
    ...actual,
    type: trusted ? { ...declared.type, sqlType: actual.type.sqlType } : actual.type,
    attribute,
    renamedFrom,
    requiredFor,
  };
}

/** The part of a declared table that the database has, and the database's table with its ties to that. */
export function adoptTable(declared: Table, actual: Table, dialect: Dialect): { declared: Table; stored: Table } {
  const has = (name: string): boolean => columnNamed(actual, name) !== undefined;
  const checks = pair(
    actual.checks,
    declared.checks,
    (a, b) => a.declaredAs === b.name || a.name === b.name,
    (a, b) => a.enumOf !== undefined && a.enumOf === b.enumOf,
    (a, b) => `${declared.table}_${checkLabel(actual, a)}` === b.name,
  );
  const present = new Set(checks.values());
  const { model, renamedFrom, link, hierarchy } = declared;
  return {
    declared: {
      ...declared,
      columns: declared.columns.filter(({ name }) => has(name)),
      primaryKey: declared.primaryKey.columns.every(has) ? declared.primaryKey : actual.primaryKey,
      // A database that has done without an index on a foreign key is not given one unasked.
      indexes: declared.indexes.filter((index) =>
        index.implied
          ? index.columns.every(({ name }) => has(name))
          : actual.indexes.some((other) => isSameIndex(index, other)),
      ),
      foreignKeys: declared.foreignKeys.filter((key) =>
        actual.foreignKeys.some((other) => isSameReference(key, other)),
      ),
      checks: declared.checks.filter((check) => present.has(check)),
    },
    stored: {
      ...actual,
      model,
      renamedFrom,
      link,
      hierarchy,
      columns: actual.columns.map((column) => adoptColumn(column, columnNamed(declared, column.name), dialect)),
      checks: actual.checks.map((check) => ({
        ...check,
        declaredAs: checks.get(check)?.name === check.name ? undefined : checks.get(check)?.name,
      })),
    },
  };
}

/** A snapshot's tables for a database as it is. What the schemas have and it lacks is left for the next migration. */
export function adopt(
  declared: readonly Table[],
  found: readonly Table[],
  dialect: Dialect,
): Pick<Snapshot, 'tables' | 'adopted'> {
  const described = byTable(declared);
  const tables: Table[] = [];
  const adopted: Table[] = [];
  for (const actual of alignCase(found, declared, dialect)) {
    const table = described.get(tableKey(actual));
    const both = table && adoptTable(table, actual, dialect);
    if (both !== undefined) tables.push(both.declared);
    if (both === undefined || !same(both.declared, both.stored)) adopted.push(both?.stored ?? actual);
  }
  return { tables, adopted };
}
