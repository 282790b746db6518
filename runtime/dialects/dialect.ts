import type { Run } from '../drivers/driver.js';
import type { DialectName } from '../metadata/definition.js';
import type { StoredColumn, TableName } from '../metadata/model.js';
import type { Cell, ValueType } from '../values/types.js';

export type Isolation = 'read uncommitted' | 'read committed' | 'repeatable read' | 'serializable';

/**
 * What differs between databases in naming things, moving values and writing rows. The SQL of expressions, queries and
 * DDL differs too: each dialect's folder has a file for each, chosen by `name`.
 */
export interface Dialect {
  readonly name: DialectName;
  /** Whether a `mysql` server is MariaDB. */
  readonly mariadb: boolean;
  readonly maxParameters: number;
  readonly maxNameLength: number;
  readonly hasDeferrableKeys: boolean;
  /** Quotes an identifier. */
  quote(name: string): string;
  /** The quoted name of a table, with its schema. */
  tableName(name: TableName): string;
  /** The placeholder for the parameter at a zero-based position. */
  placeholder(position: number): string;
  /** Text as an SQL literal, for DDL and for constants of the schema. */
  textLiteral(text: string): string;
  /** The statements that start a transaction. */
  begin(isolation: Isolation | undefined): readonly string[];
  /** The suffix of a SELECT that locks the rows of `alias` against other writers. Empty on SQLite. */
  lockRows(alias: string): string;

  /** Wraps SQL of the given type for a select list, where the driver would otherwise lose part of the value. */
  selectable(sql: string, type: ValueType): string;
  /** Converts a non-null value that `selectable` SQL gave. Absent if the value is its cell already. */
  decoder(type: ValueType, label: string): ((value: unknown) => Cell) | undefined;
  /** Converts a non-null cell to a parameter. Absent if the cell can be bound as it is. */
  encoder(type: ValueType, label: string): ((cell: Cell) => unknown) | undefined;

  /** Inserts rows in as few statements as the limits allow, and gives the `returning` cells in the order of the rows. */
  insertRows(run: Run, insert: InsertRows): Promise<Cell[][]>;
  /** Gives the number of rows that matched. */
  updateRows(run: Run, update: UpdateRows): Promise<number>;
  /** Gives the number of rows that matched. */
  deleteRows(run: Run, removal: DeleteRows): Promise<number>;
  /** Updates the rows that match on `on` and inserts the rest. A collision on any other key throws. */
  upsertRows(run: Run, upsert: UpsertRows): Promise<void>;
}

export type CellRows = readonly (readonly Cell[])[];

export interface InsertRows {
  readonly table: TableName;
  /** May be empty, for rows of nothing but defaults. */
  readonly columns: readonly StoredColumn[];
  readonly rows: CellRows;
  /** Primary key columns that the database fills in. */
  readonly returning?: readonly (StoredColumn & { readonly generated?: 'increment' | 'uuid' })[];
  /** A row is left out if these unique columns collide with a stored or concurrent row. Not with `returning`. */
  readonly skipDuplicatesOn?: readonly StoredColumn[];
  /** An `increment` column among `columns`. Keys generated later must not collide with the ones given here. */
  readonly presetIncrement?: StoredColumn | undefined;
}

export interface UpdateRows {
  readonly table: TableName;
  /** The primary key and perhaps the version, as stored. They may be among `set` too. */
  readonly match: readonly StoredColumn[];
  readonly set: readonly StoredColumn[];
  /** The cells of `match`, then those of `set`. */
  readonly rows: CellRows;
}

export interface DeleteRows {
  readonly table: TableName;
  readonly match: readonly StoredColumn[];
  readonly rows: CellRows;
}

export interface UpsertRows extends Pick<InsertRows, 'table' | 'columns' | 'rows' | 'presetIncrement'> {
  /** A unique key among `columns`. No two rows have the same cells in it. */
  readonly on: readonly StoredColumn[];
  /** Those of `columns` that a matching row takes. If empty, a matching row stays as it is. */
  readonly update: readonly StoredColumn[];
  /** A column that goes up by one in a row that is updated. */
  readonly version?: StoredColumn | undefined;
}
