import type { Dialect } from '../dialects/dialect.js';
import { introspectorOf } from '../schema/catalog.js';
import { ddlOf } from '../schema/ddl.js';
import { readDefault } from '../schema/defaults.js';
import { alignCase } from '../schema/renames.js';
import { readEnumCheck } from '../schema/sql-tree.js';
import {
  indexedNames,
  isSameIndex,
  isSameReference,
  pair,
  same,
  tableKey,
  tableLabel,
  type Check,
  type ForeignKey,
  type Index,
  type Table,
  type TableColumn,
} from '../schema/structure.js';

/** One kind of part of a table: how to match it, name it, and list what must agree. */
interface Kind<T> {
  readonly matches: readonly ((expected: T, actual: T) => boolean)[];
  label(item: T): string;
  /** Pairs of what to compare and how to show it, by aspect. */
  aspects(item: T, expected: T): Record<string, readonly [value: unknown, shown: string]>;
}

const plainly = (value: string | undefined): [unknown, string] => [value, value ?? 'none'];
const yesOrNo = (value: unknown): [unknown, string] => plainly(value ? 'yes' : 'no');
const sameName = (a: { name: string }, b: { name: string }): boolean => a.name === b.name && a.name !== '';

/** SQLite's default is called BINARY, and MySQL has two names for one character set. */
function canonicalCollation(name = 'binary'): string {
  return name.toLowerCase().replace(/^utf8mb3_/, 'utf8_');
}

function compare<T>(expected: readonly T[], actual: readonly T[], kind: Kind<T>): string[] {
  const pairs = pair(expected, actual, ...kind.matches);
  const found = new Set(pairs.values());
  const changes = expected.flatMap((item) => {
    const twin = pairs.get(item);
    if (twin === undefined) return [`${kind.label(item)} is missing from the database.`];
    const wanted = kind.aspects(item, item);
    return Object.entries(kind.aspects(twin, item)).flatMap(([aspect, [value, shown]]) =>
      same(value, wanted[aspect]![0])
        ? []
        : [`${kind.label(item)}: ${aspect} is ${shown} in the database, and ${wanted[aspect]![1]} in the snapshot.`],
    );
  });
  return [
    ...changes,
    ...actual.filter((item) => !found.has(item)).map((item) => `${kind.label(item)} is not in the snapshot.`),
  ];
}

function compareTables(expected: Table, actual: Table, dialect: Dialect): string[] {
  const ddl = ddlOf(dialect);
  const table = tableLabel(expected);
  const { canonicalType } = introspectorOf(dialect);
  const columns: Kind<TableColumn> = {
    matches: [sameName],
    label: ({ name }) => `Column ${table}.${name}`,
    aspects: (column, { type }) => ({
      'the type': [canonicalType(column.type.sqlType), column.type.sqlType],
      'the collation': [canonicalCollation(column.collation), column.collation ?? 'the default'],
      nullable: yesOrNo(column.nullable),
      generated: yesOrNo(column.increment),
      'the default': [readDefault(column.default, type.type, ddl), column.default ?? 'none'],
    }),
  };
  const indexes: Kind<Index> = {
    matches: [sameName, isSameIndex],
    label: (index) => `Index ${index.name || `(${indexedNames(index).join(', ')})`} on ${table}`,
    aspects: (index) => ({
      'the name': plainly(index.name),
      unique: yesOrNo(index.unique),
      'the definition': [index.columns, index.sql ?? ddl.indexedList(index)],
    }),
  };
  const foreignKeys: Kind<ForeignKey> = {
    matches: [(a, b) => sameName(a, b) && isSameReference(a, b), isSameReference],
    label: (key) => `Foreign key ${table} (${key.columns.join(', ')}) to ${tableLabel(key.target)}`,
    aspects: (key) => ({
      'the name': plainly(key.name || undefined),
      'ON DELETE': plainly(key.onDelete),
      'ON UPDATE': plainly(key.onUpdate ?? 'NO ACTION'),
      deferred: yesOrNo(key.deferrable),
    }),
  };
  // A server rewrites the SQL of a check, so only the members of an enum can be compared.
  const checks: Kind<Check> = {
    matches: [sameName, (a, b) => a.name === b.name && a.sql === b.sql, (a, b) => a.name === b.name],
    label: ({ name, sql }) => `Check ${name || `(${sql})`} on ${table}`,
    aspects: ({ sql }, { enumOf }) => ({
      'the list': plainly(enumOf && JSON.stringify(readEnumCheck(sql, dialect.name)?.values)),
    }),
  };
  return [
    ...compare(expected.columns, actual.columns, columns),
    ...compare(expected.indexes, actual.indexes, indexes),
    ...compare(expected.foreignKeys, actual.foreignKeys, foreignKeys),
    ...compare(expected.checks, actual.checks, checks),
  ];
}

/** How the tables of a database differ from those that a snapshot expects, a sentence for each difference. */
export function findDrift(expected: readonly Table[], found: readonly Table[], dialect: Dialect): string[] {
  const actual = alignCase(found, expected, dialect);
  const tables: Kind<Table> = {
    matches: [(a, b) => tableKey(a) === tableKey(b)],
    label: (table) => `Table ${tableLabel(table)}`,
    aspects: ({ primaryKey }) => ({ 'the primary key': [primaryKey.columns, `(${primaryKey.columns.join(', ')})`] }),
  };
  return [
    ...compare(expected, actual, tables),
    ...[...pair(expected, actual, ...tables.matches)].flatMap(([a, b]) => compareTables(a, b, dialect)),
  ];
}
