import type { TableName } from '../../runtime/metadata/model.js';
import { derivedName } from '../../runtime/schema/names.js';
import type { Renames } from '../../runtime/schema/renames.js';
import {
  byTable,
  nameOf,
  pair,
  tableKey,
  tableLabel,
  type Table,
  type TableColumn,
} from '../../runtime/schema/structure.js';

/** Which of the old tables and columns each new one is. */
export interface Matches {
  /** New tables by old ones. */
  readonly tables: ReadonlyMap<Table, Table>;
  readonly renames: Renames;
  readonly warnings: readonly string[];
}

/** A table or a column, under the names that `renamedFrom` may know it by. */
interface Named {
  readonly stored: string;
  readonly logical: string | undefined;
  readonly aliases: readonly (string | undefined)[];
  readonly renamedFrom: string | undefined;
}

/**
 * `renamedFrom` decides first, then the name in the database, then the name in the schema. A `renamedFrom` that the
 * snapshot has too was carried out before, and says nothing about whatever has the old name now.
 */
function matchNamed<T>(old: readonly T[], next: readonly T[], named: (item: T) => Named): Map<T, T> {
  const isSpent = (b: Named): boolean =>
    old.map(named).some((a) => a.renamedFrom === b.renamedFrom && (a.stored === b.stored || a.logical === b.logical));
  const asks = (b: Named): boolean => b.renamedFrom !== undefined && !isSpent(b);
  const tests: ((a: Named, b: Named) => boolean)[] = [
    (a, b) => a.logical === b.renamedFrom && asks(b),
    (a, b) => a.aliases.includes(b.renamedFrom) && asks(b),
    (a, b) => a.stored === b.stored,
    (a, b) => a.logical === b.logical,
    (a, b) => a.stored.toLowerCase() === b.stored.toLowerCase(),
  ];
  return pair(old, next, ...tests.map((test) => (a: T, b: T) => test(named(a), named(b))));
}

function tableNames(table: Table): Named {
  const { model: logical, renamedFrom } = table;
  return { stored: tableKey(table), logical, aliases: [table.table, tableLabel(table)], renamedFrom };
}

function columnNames({ name, attribute, renamedFrom }: TableColumn): Named {
  return { stored: name, logical: attribute, aliases: [name], renamedFrom };
}

/** The column that a link table's column points at, in the new names. */
function pointsAt(link: Table, column: TableColumn, renames?: Renames): string {
  const key = link.foreignKeys.find(({ columns }) => columns.includes(column.name));
  if (key === undefined) return column.attribute!;
  const target = tableKey(key.target);
  const referenced = key.references[key.columns.indexOf(column.name)]!;
  return (
    tableKey(renames?.tables.get(target) ?? key.target) + (renames?.columns.get(target)?.get(referenced) ?? referenced)
  );
}

/** A link table lives on only if all its columns point at what they did. Else its rows would link other things. */
function matchLinkColumns(a: Table, b: Table, renames: Renames): Map<TableColumn, TableColumn> | undefined {
  const agree = (x: TableColumn, y: TableColumn): boolean => pointsAt(a, x, renames) === pointsAt(b, y);
  const columns = pair(
    a.columns,
    b.columns,
    (x, y) => agree(x, y) && x.name === y.name,
    (x, y) => agree(x, y) && x.attribute === y.attribute,
    agree,
  );
  return columns.size === a.columns.length && columns.size === b.columns.length ? columns : undefined;
}

/** `spared` are tables that the schemas now only read, and so no longer describe. */
export function match(old: readonly Table[], next: readonly Table[], spared: readonly TableName[]): Matches {
  const tables = new Map<Table, Table>();
  const renames = { tables: new Map<string, TableName>(), columns: new Map<string, Map<string, string>>() };
  const warnings: string[] = [];
  const record = (a: Table, b: Table, columns: ReadonlyMap<TableColumn, TableColumn>): void => {
    tables.set(a, b);
    renames.tables.set(tableKey(a), nameOf(b));
    const taken = new Set(b.columns.map(({ name }) => name.toLowerCase()));
    // A column that goes makes way for one that takes its name.
    const names = a.columns.map((column): [string, string] => [
      column.name,
      columns.get(column)?.name ??
        (taken.has(column.name.toLowerCase()) ? derivedName([column.name, 'dropped']) : column.name),
    ]);
    renames.columns.set(tableKey(a), new Map(names.filter(([from, to]) => from !== to)));
    const found = new Set(columns.values());
    for (const { attribute, renamedFrom } of b.columns.filter((column) => column.renamedFrom && !found.has(column))) {
      warnings.push(
        `${b.model}.${attribute} is renamedFrom "${renamedFrom}", but there is no such column to rename. It is added as a new one.`,
      );
    }
  };

  const models = (list: readonly Table[]): Table[] => list.filter((table) => !table.link);
  for (const [a, b] of matchNamed(models(old), models(next), tableNames))
    record(a, b, matchNamed(a.columns, b.columns, columnNames));

  const left = (list: readonly Table[], used: Iterable<Table>): Table[] => {
    const gone = new Set(used);
    return list.filter((table) => !gone.has(table));
  };
  const vacate = (table: Table): void =>
    void renames.tables.set(tableKey(table), { ...nameOf(table), table: `${table.table}\0` });
  const isSpared = (table: Table): boolean => byTable(spared).has(tableKey(table));

  // A link table that becomes a model, or the reverse, keeps its rows.
  const sameTable = (a: Table, b: Table): boolean => tableKey(a) === tableKey(b);
  const becomes = (a: Table, b: Table): boolean =>
    a.link !== b.link && (sameTable(a, b) || (b.renamedFrom !== undefined && b.renamedFrom === a.table));
  for (const [a, b] of pair(left(old, tables.keys()), left(next, tables.values()), becomes)) {
    record(a, b, matchNamed(a.columns, b.columns, columnNames));
  }
  for (const table of left(models(old), tables.keys())) if (!isSpared(table)) vacate(table);

  const modelNames = new Map([...tables].map(([a, b]) => [a.model, b.model]));
  const sameRelationship = (a: Table, b: Table): boolean =>
    a.model!.replace(/^[^.]+/, (name) => modelNames.get(name) ?? name) === b.model;
  const links = pair(
    left(old, tables.keys()).filter((table) => table.link),
    left(next, tables.values()).filter((table) => table.link),
    ...[sameTable, sameRelationship].map(
      (test) => (a: Table, b: Table) => test(a, b) && matchLinkColumns(a, b, renames) !== undefined,
    ),
  );
  for (const [a, b] of links) record(a, b, matchLinkColumns(a, b, renames)!);
  for (const table of left(old, tables.keys())) if (!isSpared(table)) vacate(table);

  for (const { model, renamedFrom } of old.length === 0 ? [] : left(next, tables.values())) {
    if (renamedFrom !== undefined)
      warnings.push(
        `${model} is renamedFrom "${renamedFrom}", but there is no such table to rename. It is created as a new one.`,
      );
  }
  return { tables, renames, warnings };
}
