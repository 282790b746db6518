import type { Dialect } from '../dialects/dialect.js';
import type { TableName } from '../metadata/model.js';
import { derivedName } from './names.js';
import { inSafeOrder } from './renames.js';
import {
  columnNamed,
  pair,
  same,
  tableKey,
  tableLabel,
  type Check,
  type ForeignKey,
  type Index,
  type Table,
  type TableColumn,
} from './structure.js';
import { replaceNames } from './tokens.js';

/** A table that outlives a migration. `before` has the new names already, and its parts are in the order of `original`'s. */
export interface TableChange {
  readonly original: Table;
  readonly before: Table;
  readonly after: Table;
}

/** What a migration does to the tables of a database. */
export interface Changes {
  readonly created: readonly Table[];
  readonly kept: readonly TableChange[];
  /** They go last, so that SQL added by hand can still read them. */
  readonly dropped: readonly Table[];
  /** They go first, because something else takes one of their names. */
  readonly replaced: readonly Table[];
}

/** A part of a migration file. A directive is a comment that the runner acts on. */
export type Step = string | { readonly comment: string } | { readonly directive: string; readonly data?: unknown };

/** What a list loses and gains. `before` is matched by position with `original`, which has the names in the database. */
export interface ListChange<T> {
  readonly removed: readonly T[];
  readonly added: readonly T[];
}

/** The parts of a column that the database knows of. */
export function storedForm({ type, collation, nullable, default: initial, increment }: TableColumn): unknown {
  return { type: type.sqlType, collation, nullable, initial, increment };
}

export function isRetyped(from: TableColumn, to: TableColumn): boolean {
  return from.type.sqlType !== to.type.sqlType || from.collation !== to.collation;
}

export function listChange<T>(
  before: readonly T[],
  after: readonly T[],
  stays: (a: T, b: T) => boolean,
): ListChange<T> {
  const pairs = pair(before, after, stays);
  const staying = new Set(pairs.values());
  return { removed: before.filter((item) => !pairs.has(item)), added: after.filter((item) => !staying.has(item)) };
}

export const isUnchangedIndex = (a: Index, b: Index): boolean => same({ ...a, implied: 0 }, { ...b, implied: 0 });
export const isUnchangedCheck = (a: Check, b: Check): boolean => a.name === b.name && a.sql === b.sql;
export const isUnchangedKey = (a: ForeignKey, b: ForeignKey): boolean => same(a, b);

export function addedColumns({ before, after }: TableChange): TableColumn[] {
  return after.columns.filter(({ name }) => columnNamed(before, name) === undefined);
}

export function droppedColumns({ before, after }: TableChange): TableColumn[] {
  return before.columns.filter(({ name }) => columnNamed(after, name) === undefined);
}

export function keptColumns({ before, after }: TableChange): [from: TableColumn, to: TableColumn][] {
  return after.columns.flatMap((to): [TableColumn, TableColumn][] => {
    const from = columnNamed(before, to.name);
    return from === undefined ? [] : [[from, to]];
  });
}

export const spareName = (name: string): string => derivedName([name, 'renaming']);

export function tableRenames(kept: readonly TableChange[]): [from: TableName, to: TableName][] {
  return inSafeOrder<TableName>(
    kept.map(({ original, after }) => [original, after]),
    tableKey,
    ({ table, schema }) => ({ table: spareName(table), schema }),
  );
}

export function renameColumns({ original, before }: TableChange, dialect: Dialect): string[] {
  const renames = original.columns.map(({ name }, at) => [name, before.columns[at]!.name] as const);
  return inSafeOrder(renames, String, spareName).map(
    ([from, to]) =>
      `ALTER TABLE ${dialect.tableName(before)} RENAME COLUMN ${dialect.quote(from)} TO ${dialect.quote(to)}`,
  );
}

/** Whether the rows that a table has may lack a value that a column now requires, with no default to give them. */
export function needsValues(from: TableColumn | undefined, to: TableColumn): boolean {
  if (to.requiredFor !== undefined) return to.requiredFor.default === undefined && isNewlyRequired(from, to);
  return to.default === undefined && !to.increment && isNewlyRequired(from, to);
}

function isNewlyRequired(from: TableColumn | undefined, to: TableColumn): boolean {
  if (to.requiredFor === undefined) return !to.nullable && (from === undefined || from.nullable === true);
  return from === undefined || (from.nullable === true && from.requiredFor === undefined);
}

/** The comment that shows where to give such a column its values. */
export function askForValues(table: Table, column: TableColumn, dialect: Dialect): Step {
  const name = dialect.quote(column.name);
  const rows = column.requiredFor === undefined ? '' : ` AND ${column.requiredFor.rows}`;
  return {
    comment:
      `${tableLabel(table)}.${column.name} is required and has no default. If the table has rows, give them values here:\n` +
      `UPDATE ${dialect.tableName(table)} SET ${name} = ... WHERE ${name} IS NULL${rows};`,
  };
}

/** The SQL that gives a newly required column its default where it has no value. */
export function fillFor(from: TableColumn | undefined, to: TableColumn): { value: string; rows?: string } | undefined {
  const { requiredFor } = to;
  const value = requiredFor === undefined ? to.default : requiredFor.default;
  return value === undefined || !isNewlyRequired(from, to)
    ? undefined
    : { value, ...(requiredFor && { rows: requiredFor.rows }) };
}

/** The SQL for the new discriminator of each row, if a model's value has changed. */
export function newDiscriminator(
  { before, after }: TableChange,
  dialect: Dialect,
): { column: string; sql: string } | undefined {
  if (before.hierarchy === undefined || before.hierarchy.column !== after.hierarchy?.column) return undefined;
  const members = pair(
    before.hierarchy.members,
    after.hierarchy.members,
    (a, b) => a.model === b.model && a.renamedFrom === b.renamedFrom,
    (a, b) => a.model === b.renamedFrom,
    (a, b) => a.model === b.model,
  );
  const cases = [...members].flatMap(([a, b]) => (a.value === b.value ? [] : [`WHEN ${a.value} THEN ${b.value}`]));
  const { column } = after.hierarchy;
  const name = dialect.quote(column);
  return cases.length === 0 ? undefined : { column, sql: `CASE ${name} ${cases.join(' ')} ELSE ${name} END` };
}

/** `sql` as it must read before the discriminator has its new values. */
export function beforeRelabelling(sql: string, change: TableChange, dialect: Dialect): string {
  const next = newDiscriminator(change, dialect);
  return next === undefined ? sql : replaceNames(sql, new Map([[next.column, next.sql]]), dialect.name);
}
