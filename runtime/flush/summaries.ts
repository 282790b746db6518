import type { CellRows } from '../dialects/dialect.js';
import type { Has, StoredColumn, TableName } from '../metadata/model.js';
import type { QueryHost } from '../query/host.js';
import { type Key, keyOf } from '../values/keys.js';
import type { Cell } from '../values/types.js';

/** Few enough for SQLite's limit on the depth of an expression. */
const KEYS_PER_STATEMENT = 500;

/** For each of `keys` that some rows have in `columns`, some aggregates of those rows, without reading the rows. */
async function summarise(
  host: QueryHost,
  table: TableName,
  columns: readonly StoredColumn[],
  keys: CellRows,
  aggregates: readonly string[],
): Promise<Map<Key, number[]>> {
  const { dialect } = host;
  const names = columns.map(({ column }) => dialect.quote(column));
  const encoders = columns.map((column) => dialect.encoder(column, column.column));
  const decoders = columns.map((column) => dialect.decoder(column, column.column));
  const list = [...columns.map((column, at) => dialect.selectable(names[at]!, column)), ...aggregates].join(', ');
  const summaries = new Map<Key, number[]>();
  for (let start = 0; start < keys.length; start += KEYS_PER_STATEMENT) {
    const params: unknown[] = [];
    const bind = (cell: Cell, at: number): string =>
      `${names[at]} = ${dialect.placeholder(params.push(encoders[at]?.(cell) ?? cell) - 1)}`;
    const matches = keys.slice(start, start + KEYS_PER_STATEMENT).map((key) => key.map(bind).join(' AND '));
    const sql = `SELECT ${list} FROM ${dialect.tableName(table)} WHERE ${matches.join(' OR ')} GROUP BY ${names.join(', ')}`;
    for (const row of (await host.read(sql, params, { once: matches.length > 1 })).rows) {
      const key = columns.map((_, at) => decoders[at]?.(row[at]) ?? (row[at] as Cell));
      summaries.set(keyOf(key), row.slice(columns.length).map(Number));
    }
  }
  return summaries;
}

export interface ListExtent {
  readonly length: number;
  readonly last: number;
  /** Whether its positions are exactly those from the first one upwards. */
  readonly gapless: boolean;
}

/** The stored ordered lists of some parents, by the parents' keys. An empty one is left out. */
export async function listExtents(host: QueryHost, list: Has, keys: CellRows): Promise<Map<Key, ListExtent>> {
  const { by, from } = list.ordered!;
  const position = host.dialect.quote(by.column);
  const aggregates = ['COUNT(*)', `COUNT(DISTINCT ${position})`, `MIN(${position})`, `MAX(${position})`];
  const summaries = await summarise(host, list.target, list.inverse.foreignKey, keys, aggregates);
  return new Map(
    [...summaries].map(([key, [length = 0, distinct, first, last = 0]]) => [
      key,
      { length, last, gapless: distinct === length && first === from && last === from + length - 1 },
    ]),
  );
}

/** Those of `keys` that some row of a table has in `columns`. */
export async function keysInUse(
  host: QueryHost,
  table: TableName,
  columns: readonly StoredColumn[],
  keys: CellRows,
): Promise<Set<Key>> {
  return new Set((await summarise(host, table, columns, keys, [])).keys());
}
