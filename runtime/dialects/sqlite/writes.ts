import type { Result, Run } from '../../drivers/driver.js';
import type { Cell } from '../../values/types.js';
import { batchesOf, encodersOf, parametersOf, repeated, returnedCells, rowsPerStatement, tuples } from '../batches.js';
import type { DeleteRows, Dialect, InsertRows, UpdateRows, UpsertRows } from '../dialect.js';
import { columnList, onConflictClause, returningClause } from '../standard.js';
import { storedName } from './names.js';

/** RETURNING doubles the cost of an INSERT. From this many rows on, it pays to ask whether it is needed. */
const MANY_ROWS = 2000;

/** Keys are consecutive if the column is the row id, far from its limit, and no trigger can insert in between. */
const consecutiveKeysQuery = (table: string, key: string): string =>
  `SELECT (SELECT group_concat(name) FROM pragma_table_info(t) WHERE pk) = k
     AND NOT EXISTS (SELECT 1 FROM pragma_index_list(t) WHERE origin = 'pk')
     AND NOT EXISTS (SELECT 1 FROM sqlite_schema WHERE type = 'trigger' AND tbl_name = t COLLATE NOCASE)
     AND NOT EXISTS (SELECT 1 FROM sqlite_temp_schema WHERE type = 'trigger')
     AND coalesce((SELECT max(${key}) FROM ${table}), 0) < 1 << 52
   FROM (SELECT ? AS t, ? AS k)`.replace(/\n\s+/g, ' ');

export async function insertRows(dialect: Dialect, run: Run, insert: InsertRows, conflict = ''): Promise<Cell[][]> {
  const { table, columns, returning = [], skipDuplicatesOn: on } = insert;
  const counted = insert.rows.length >= MANY_ROWS && (await hasConsecutiveKeys(dialect, run, insert));
  const head = `INSERT INTO ${dialect.tableName(table)}`;
  let tail = on ? onConflictClause(dialect, '', { on, update: [] }) : conflict;
  if (!counted) tail += returningClause(dialect, returning);
  const encoders = encodersOf(dialect, table, columns);
  // RETURNING promises no order. Row ids rise, so sorting restores it; other keys are read back one row at a time.
  const rowId = returning.findIndex((column) => column.generated === 'increment');
  const together = rowId >= 0 || (returning.length === 0 && columns.length > 0);
  const body = (count: number): string => {
    if (columns.length > 0) return `(${columnList(dialect, columns)}) VALUES ${tuples(columns.length, count)}`;
    if (rowId < 0) return 'DEFAULT VALUES';
    return `(${dialect.quote(returning[rowId]!.column)}) VALUES ${repeated('(NULL)', count)}`;
  };

  const returned: Cell[][] = [];
  for (const { rows, options } of batchesOf(insert.rows, together ? rowsPerStatement(dialect, columns.length) : 1)) {
    const result = await run(`${head} ${body(rows.length)}${tail}`, parametersOf(rows, encoders), options);
    if (returning.length === 0) continue;
    const keys = returnedCells(dialect, table, returning, counted ? countedKeys(result) : result.rows, rows.length);
    if (rowId >= 0 && !counted) keys.sort((a, b) => (a[rowId]! < b[rowId]! ? -1 : 1));
    returned.push(...keys);
  }
  return returned;
}

async function hasConsecutiveKeys(dialect: Dialect, run: Run, { table, returning = [] }: InsertRows): Promise<boolean> {
  const [key] = returning;
  if (returning.length !== 1 || key?.generated !== 'increment') return false;
  const sql = consecutiveKeysQuery(dialect.tableName(table), dialect.quote(key.column));
  return (await run(sql, [storedName(table), key.column])).rows[0]![0] === 1;
}

function countedKeys({ insertId, affected }: Result): unknown[][] {
  const keys: unknown[][] = [];
  for (let key = Number(insertId) - affected + 1; keys.length < affected; key++) keys.push([key]);
  return keys;
}

export async function upsertRows(dialect: Dialect, run: Run, upsert: UpsertRows): Promise<void> {
  await insertRows(dialect, run, upsert, onConflictClause(dialect, dialect.tableName(upsert.table), upsert));
}

export async function updateRows(dialect: Dialect, run: Run, update: UpdateRows): Promise<number> {
  const { match, set } = update;
  const table = dialect.tableName(update.table);
  const encoders = encodersOf(dialect, update.table, [...match, ...set]);
  const equate = (columns: typeof set, prefix: string, value: (index: number) => string): string[] =>
    columns.map(({ column }, index) => `${prefix}${dialect.quote(column)} = ${value(index)}`);

  let matched = 0;
  for (const { rows, options } of batchesOf(update.rows, rowsPerStatement(dialect, encoders.length))) {
    let params = parametersOf(rows, encoders);
    let sql: string;
    if (rows.length === 1) {
      sql = `UPDATE ${table} SET ${equate(set, '', () => '?').join(', ')}`;
      sql += ` WHERE ${equate(match, '', () => '?').join(' AND ')}`;
      params = [...params.slice(match.length), ...params.slice(0, match.length)];
    } else {
      sql = `UPDATE ${table} AS t SET ${equate(set, '', (index) => `v.column${match.length + index + 1}`).join(', ')}`;
      sql += ` FROM (VALUES ${tuples(encoders.length, rows.length)}) AS v`;
      sql += ` WHERE ${equate(match, 't.', (index) => `v.column${index + 1}`).join(' AND ')}`;
    }
    matched += (await run(sql, params, options)).affected;
  }
  return matched;
}

export async function deleteRows(dialect: Dialect, run: Run, removal: DeleteRows): Promise<number> {
  const { match } = removal;
  const encoders = encodersOf(dialect, removal.table, match);
  const condition = (count: number): string => {
    if (count === 1) return match.map(({ column }) => `${dialect.quote(column)} = ?`).join(' AND ');
    if (match.length === 1) return `${columnList(dialect, match)} IN (${repeated('?', count)})`;
    // Without the SELECT, SQLite scans the table.
    return `(${columnList(dialect, match)}) IN (SELECT * FROM (VALUES ${tuples(match.length, count)}))`;
  };

  let matched = 0;
  for (const { rows, options } of batchesOf(removal.rows, rowsPerStatement(dialect, match.length))) {
    const sql = `DELETE FROM ${dialect.tableName(removal.table)} WHERE ${condition(rows.length)}`;
    matched += (await run(sql, parametersOf(rows, encoders), options)).affected;
  }
  return matched;
}
