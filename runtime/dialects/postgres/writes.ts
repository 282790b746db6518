import type { Awaitable } from '../../awaitable.js';
import type { Result, Run } from '../../drivers/driver.js';
import type { StoredColumn, TableName } from '../../metadata/model.js';
import type { Cell } from '../../values/types.js';
import { batchesOf, encode, encodersOf, parametersOf, returnedCells, type Encoder } from '../batches.js';
import type { CellRows, DeleteRows, Dialect, InsertRows, UpdateRows, UpsertRows } from '../dialect.js';
import { columnList, onConflictClause, returningClause, textFor } from '../standard.js';

// Each column travels as one array, so a statement's text does not depend on the number of rows.
const MAX_ROWS = 20_000;
const MAX_BYTES = 64 * 1024 * 1024;
/** Types that cannot be the elements of a comma-separated array. */
const NOT_AN_ELEMENT = /\[|\barray\b|^box$/i;

const ADVANCE_SEQUENCE =
  'SELECT setval(s, $3) FROM CAST(pg_get_serial_sequence($1, $2) AS regclass) AS s ' +
  "WHERE CASE WHEN has_sequence_privilege(s, 'UPDATE') THEN $3 > coalesce(pg_sequence_last_value(s), nextval(s) - 1) END";

/** Where a statement finds its values: in parameters for one row, and in `from` for several. */
interface Source {
  readonly values: readonly string[];
  readonly from: string | undefined;
  readonly params: readonly unknown[];
  readonly count: number;
}

export async function insertRows(dialect: Dialect, run: Run, insert: InsertRows, conflict = ''): Promise<Cell[][]> {
  const { table, columns, returning = [], skipDuplicatesOn: on, presetIncrement } = insert;
  const tail =
    (on ? onConflictClause(dialect, '', { on, update: [] }) : conflict) + returningClause(dialect, returning);
  let head = `INSERT INTO ${dialect.tableName(table)}${conflict ? ' AS t' : ''}`;
  if (columns.length > 0) head += ` (${columnList(dialect, columns)})`;
  if (presetIncrement && insert.rows.length > 0) {
    head += ' OVERRIDING SYSTEM VALUE';
    await advanceSequence(dialect, run, insert, presetIncrement);
  }

  const returned: Cell[][] = [];
  for (const { values, from, params, count } of sourcesOf(dialect, table, columns, insert.rows)) {
    const body = from ? `SELECT ${values.join(', ')} FROM ${from}` : `VALUES (${values.join(', ')})`;
    const result = await run(`${head} ${body}${tail}`, params);
    if (returning.length === 0) continue;
    // The server inserts rows in the order of the arrays, and returns each as it inserts it.
    for (const key of returnedCells(dialect, table, returning, result.rows, count)) returned.push(key);
  }
  return returned;
}

export async function upsertRows(dialect: Dialect, run: Run, upsert: UpsertRows): Promise<void> {
  await insertRows(dialect, run, upsert, onConflictClause(dialect, 't', upsert));
}

export async function updateRows(dialect: Dialect, run: Run, { table, match, set, rows }: UpdateRows): Promise<number> {
  let matched = 0;
  for (const source of sourcesOf(dialect, table, [...match, ...set], rows)) {
    const assignments = set.map(({ column }, at) => `${dialect.quote(column)} = ${source.values[match.length + at]}`);
    const sql = `UPDATE ${dialect.tableName(table)}${source.from ? ' AS t' : ''} SET ${assignments.join(', ')}`;
    matched += (await run(sql + matching(dialect, match, source, 'FROM'), source.params)).affected;
  }
  return matched;
}

export async function deleteRows(dialect: Dialect, run: Run, { table, match, rows }: DeleteRows): Promise<number> {
  let matched = 0;
  for (const source of sourcesOf(dialect, table, match, rows)) {
    const sql = `DELETE FROM ${dialect.tableName(table)}${source.from ? ' AS t' : ''}`;
    matched += (await run(sql + matching(dialect, match, source, 'USING'), source.params)).affected;
  }
  return matched;
}

function matching(dialect: Dialect, match: readonly StoredColumn[], { from, values }: Source, keyword: string): string {
  const conditions = match.map(({ column }, index) => `${from ? 't.' : ''}${dialect.quote(column)} = ${values[index]}`);
  return `${from ? ` ${keyword} ${from}` : ''} WHERE ${conditions.join(' AND ')}`;
}

function* sourcesOf(
  dialect: Dialect,
  table: TableName,
  columns: readonly StoredColumn[],
  all: CellRows,
): Generator<Source> {
  const encoders = encodersOf(dialect, table, columns);
  for (const { rows } of batchesOf(all, MAX_ROWS, MAX_BYTES)) {
    const count = rows.length;
    if (columns.length === 0) {
      yield { values: [], from: 'generate_series(1, $1)', params: [count], count };
    } else if (count === 1) {
      const values = columns.map((_, index) => dialect.placeholder(index));
      yield { values, from: undefined, params: parametersOf(rows, encoders), count };
    } else {
      const params = encoders.map((encoder, index) => arrayText(rows, index, encoder));
      yield { ...unnested(dialect, table, columns), params, count };
    }
  }
}

function unnested(
  dialect: Dialect,
  table: TableName,
  columns: readonly StoredColumn[],
): Pick<Source, 'values' | 'from'> {
  const arrays: string[] = [];
  const values = columns.map(({ column, dbType }, index) => {
    const declared = textFor(dbType, 'postgres');
    if (declared !== undefined && NOT_AN_ELEMENT.test(declared)) {
      arrays.push(`${dialect.placeholder(index)}::text[]`);
      // A cast to a type with a length would cut the text short, where assigning it is an error.
      return `v.c${index}::${declared.replace(/\(\d+\)/, '').replace(/^char(?:acter)?(?=\s*\[)/i, 'bpchar')}`;
    }
    // The subquery never runs. It gives the parameter the column's real type, which may be a native enum or a domain.
    const typed = `ARRAY(SELECT ${dialect.quote(column)} FROM ${dialect.tableName(table)} LIMIT 0)`;
    arrays.push(`coalesce(${dialect.placeholder(index)}, ${typed})`);
    return `v.c${index}`;
  });
  return { values, from: `unnest(${arrays.join(', ')}) AS v(${columns.map((_, index) => `c${index}`).join(', ')})` };
}

function arrayText(rows: CellRows, index: number, encoder: Encoder): string {
  return `{${rows.map((row) => elementText(encode(row[index] as Cell, encoder))).join(',')}}`;
}

function elementText(value: unknown): string {
  if (typeof value === 'string') return `"${value.replace(/["\\]/g, '\\$&')}"`;
  if (value instanceof Uint8Array) return `"\\\\x${Buffer.from(value).toString('hex')}"`;
  return String(value);
}

/** A sequence does not notice keys that are given, as the other databases' counters do. */
function advanceSequence(dialect: Dialect, run: Run, insert: InsertRows, key: StoredColumn): Awaitable<Result> {
  const index = insert.columns.findIndex(({ column }) => column === key.column);
  const highest = insert.rows.reduce<Cell>((most, row) => (row[index]! > most! ? row[index]! : most), 0);
  return run(ADVANCE_SEQUENCE, [dialect.tableName(insert.table), key.column, highest]);
}
