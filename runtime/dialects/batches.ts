import type { RunOptions } from '../drivers/driver.js';
import { DatabaseError } from '../errors.js';
import type { StoredColumn, TableName } from '../metadata/model.js';
import type { Cell } from '../values/types.js';
import type { CellRows, Dialect } from './dialect.js';

/** The most rows in a statement that has a placeholder for each value. Longer ones gain nothing. */
const MAX_ROWS = 1000;
/** Statements for up to this many rows recur often enough to be kept prepared, as do full ones. */
const FEW_ROWS = 8;
const ONCE: RunOptions = { once: true };

export interface Batch {
  readonly rows: CellRows;
  readonly options: RunOptions | undefined;
}

export type Encoder = ((cell: Cell) => unknown) | undefined;

/** How many rows fit a statement that has `width` placeholders for each. */
export function rowsPerStatement(dialect: Dialect, width: number): number {
  return Math.max(1, Math.min(MAX_ROWS, Math.floor(dialect.maxParameters / Math.max(1, width))));
}

/** Cuts rows into batches of at most `maxRows`, and of at most `maxBytes` unless one row alone is larger. */
export function* batchesOf(rows: CellRows, maxRows: number, maxBytes = Infinity): Generator<Batch> {
  for (let start = 0; start < rows.length;) {
    const limit = Math.min(rows.length, start + maxRows);
    const end = maxBytes === Infinity ? limit : endWithin(rows, start, limit, maxBytes);
    const count = end - start;
    yield {
      rows: count === rows.length ? rows : rows.slice(start, end),
      options: count <= FEW_ROWS || count === maxRows ? undefined : ONCE,
    };
    start = end;
  }
}

function endWithin(rows: CellRows, start: number, limit: number, maxBytes: number): number {
  let bytes = 0;
  for (let index = start; index < limit; index++) {
    for (const cell of rows[index]!) {
      // At worst, a character is escaped to six bytes, and a byte is sent as two hexadecimal digits.
      bytes += 32 + (typeof cell === 'string' ? cell.length * 6 : cell instanceof Uint8Array ? cell.length * 2 : 0);
    }
    if (bytes > maxBytes) return Math.max(index, start + 1);
  }
  return limit;
}

function labelOf(table: TableName, column: StoredColumn): string {
  return 'label' in column ? String(column.label) : `${table.table}.${column.column}`;
}

/** The encoder of each column. */
export function encodersOf(dialect: Dialect, table: TableName, columns: readonly StoredColumn[]): Encoder[] {
  return columns.map((column) => dialect.encoder(column, labelOf(table, column)));
}

/** A cell as a parameter. */
export function encode(cell: Cell, encoder: Encoder): unknown {
  return encoder === undefined || cell === null ? cell : encoder(cell);
}

/** The parameters for rows, one row after another. */
export function parametersOf(rows: CellRows, encoders: readonly Encoder[]): unknown[] {
  const width = encoders.length;
  const params = new Array<unknown>(rows.length * width);
  let next = 0;
  for (const row of rows) {
    for (let index = 0; index < width; index++) params[next++] = encode(row[index] as Cell, encoders[index]);
  }
  return params;
}

/** `text`, `count` times. */
export function repeated(text: string, count: number, separator = ', '): string {
  return count === 0 ? '' : (text + separator).repeat(count - 1) + text;
}

/** `(?, ?), (?, ?)` */
export function tuples(width: number, count: number): string {
  return repeated(`(${repeated('?', width)})`, count);
}

/** Decodes what an INSERT of `count` rows returned. Keys go to rows by position, so none may be missing. */
export function returnedCells(
  dialect: Dialect,
  table: TableName,
  columns: readonly StoredColumn[],
  rows: unknown[][],
  count: number,
): Cell[][] {
  if (rows.length !== count) {
    throw new DatabaseError(
      `Inserting ${count} rows into ${table.table} stored ${rows.length}. A trigger or a rule may have dropped some.`,
    );
  }
  columns.forEach((column, index) => {
    const label = labelOf(table, column);
    const decode = dialect.decoder(column, label);
    for (const row of rows) {
      if (row[index] === null) throw new DatabaseError(`The database did not generate a value for ${label}.`);
      if (decode) row[index] = decode(row[index]);
    }
  });
  return rows as Cell[][];
}
