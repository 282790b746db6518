import type { TableName } from '../metadata/model.js';
import type { ValueType } from '../values/types.js';

/** What a column can hold, and how one database spells that. */
export interface ColumnType extends Pick<ValueType, 'type' | 'length' | 'precision' | 'scale' | 'values'> {
  readonly sqlType: string;
  /** Set where `sqlType` is not the usual spelling of `type`, which then only says how values are read. */
  readonly custom?: true | undefined;
}

export interface TableColumn {
  readonly name: string;
  readonly type: ColumnType;
  readonly collation?: string | undefined;
  readonly nullable?: true | undefined;
  /** SQL. */
  readonly default?: string | undefined;
  readonly increment?: true | undefined;
  /** The SQL after `AS` of a column that the database computes. Only an adopted database has these. */
  readonly computed?: string | undefined;
  /** Clauses of an adopted column that restating it must keep, such as a comment. */
  readonly extra?: string | undefined;
  /** The sequence behind an adopted `serial` column, as SQL. */
  readonly sequence?: string | undefined;
  /** The attribute that it stores. */
  readonly attribute?: string | undefined;
  readonly renamedFrom?: string | undefined;
  /** On a required column of a subtype: the SQL that finds the subtype's rows, and their default if they have one. */
  readonly requiredFor?: { readonly rows: string; readonly default?: string | undefined } | undefined;
}

export interface IndexColumn {
  readonly name: string;
  readonly descending?: true | undefined;
  /** Set on PostgreSQL, where the order of nulls is not the database's default. */
  readonly nulls?: 'first' | 'last' | undefined;
  /** How much of a long value MySQL indexes. */
  readonly prefix?: number | undefined;
}

export interface Index {
  readonly name: string;
  readonly columns: readonly IndexColumn[];
  readonly unique?: true | undefined;
  /** Set on an index that is there only to serve a foreign key. */
  readonly implied?: true | undefined;
  /** Set where an adopted table has it as a constraint, which is dropped in another way than an index. */
  readonly constraint?: true | undefined;
  /** The definition of an adopted index that a schema cannot describe, such as a partial one. */
  readonly sql?: string | undefined;
}

export type ReferentialAction = 'NO ACTION' | 'RESTRICT' | 'CASCADE' | 'SET NULL' | 'SET DEFAULT';

export interface ForeignKey {
  /** Empty on SQLite, if it has none. */
  readonly name: string;
  readonly columns: readonly string[];
  readonly target: TableName;
  readonly references: readonly string[];
  readonly onDelete: ReferentialAction;
  /** Only an adopted database has these. */
  readonly onUpdate?: ReferentialAction | undefined;
  readonly deferrable?: true | undefined;
}

export interface Check {
  /** Empty on SQLite, if it has none. */
  readonly name: string;
  readonly sql: string;
  /** The column whose enum it enforces. */
  readonly enumOf?: string | undefined;
  /** The name that the schemas give an adopted check. Absent if they do not have it. */
  readonly declaredAs?: string | undefined;
}

export interface PrimaryKey {
  /** Only PostgreSQL has a use for it. */
  readonly name?: string | undefined;
  readonly columns: readonly string[];
  /** What follows `PRIMARY KEY` in an adopted table, where that is more than the list of columns. */
  readonly sql?: string | undefined;
}

/** The models that share a table, each with the SQL literal that marks its rows in `column`. */
export interface Hierarchy {
  readonly column: string;
  readonly members: readonly {
    readonly model: string;
    readonly renamedFrom?: string | undefined;
    readonly value: string;
  }[];
}

/**
 * A table in one database, as plain data. Schemas, snapshots and introspection all give this, and DDL is made from it.
 * Snapshots store it as JSON, so a change to its meaning needs a new snapshot format.
 */
export interface Table extends TableName {
  /** The model that it stores, or for a link table the `Model.relationship` that declares it. */
  readonly model?: string | undefined;
  readonly renamedFrom?: string | undefined;
  readonly link?: true | undefined;
  readonly hierarchy?: Hierarchy | undefined;
  readonly columns: readonly TableColumn[];
  readonly primaryKey: PrimaryKey;
  readonly indexes: readonly Index[];
  readonly foreignKeys: readonly ForeignKey[];
  readonly checks: readonly Check[];
  /** What follows the closing parenthesis of an adopted table's definition. */
  readonly options?: string | undefined;
}

/** Identifies a table in maps. */
export function tableKey({ table, schema }: TableName): string {
  return JSON.stringify([schema ?? null, table]);
}

/** Names a table in messages. */
export function tableLabel({ table, schema }: TableName): string {
  return schema === undefined ? table : `${schema}.${table}`;
}

export function nameOf({ table, schema }: TableName): TableName {
  return { table, schema };
}

export function byTable<T extends TableName>(tables: readonly T[]): Map<string, T> {
  return new Map(tables.map((table) => [tableKey(table), table]));
}

export function columnNamed(table: Pick<Table, 'columns'>, name: string): TableColumn | undefined {
  return table.columns.find((column) => column.name === name);
}

export function indexedNames(index: Index): string[] {
  return index.columns.map((column) => column.name);
}

/** Gives `true` or nothing, so that a snapshot lists only the flags that are set. */
export function flag(condition: unknown): true | undefined {
  return condition ? true : undefined;
}

/** Whether two pieces of plain data are equal, whatever the order of their keys. A key that is `undefined` is absent. */
export function same(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  const keys = new Set([...Object.keys(a), ...Object.keys(b)]);
  return [...keys].every((key) => same(Reflect.get(a, key), Reflect.get(b, key)));
}

/** Pairs items of two lists, each at most once. A test is tried on all that the tests before it left over. */
export function pair<A, B>(from: readonly A[], to: readonly B[], ...tests: ((a: A, b: B) => boolean)[]): Map<A, B> {
  const pairs = new Map<A, B>();
  const free = new Set(to);
  for (const test of tests) {
    for (const b of free) {
      const a = from.find((candidate) => !pairs.has(candidate) && test(candidate, b));
      if (a === undefined) continue;
      pairs.set(a, b);
      free.delete(b);
    }
  }
  return pairs;
}

/** Whether two indexes order the same columns in the same way, whatever they are called. */
export function isSameIndex(a: Index, b: Index): boolean {
  const shape = ({ unique, columns, sql }: Index): unknown => [unique, sql, columns.map((c) => [c.name, c.descending])];
  return same(shape(a), shape(b));
}

/** Whether two foreign keys tie the same columns together, whatever they are called and whatever they do. */
export function isSameReference(a: ForeignKey, b: ForeignKey): boolean {
  const ties = ({ columns, references }: ForeignKey): string[] =>
    columns.map((name, at) => JSON.stringify([name, references[at]])).sort();
  return tableKey(a.target) === tableKey(b.target) && same(ties(a), ties(b));
}

/** Orders by code unit, so that output does not depend on the locale. */
export function sortedBy<T>(items: Iterable<T>, key: (item: T) => string): T[] {
  return [...items].sort((a, b) => Number(key(a) > key(b)) - Number(key(a) < key(b)));
}
