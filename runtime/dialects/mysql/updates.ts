import type { Run } from '../../drivers/driver.js';
import type { StoredColumn } from '../../metadata/model.js';
import type { Cell } from '../../values/types.js';
import { batchesOf, encode, encodersOf, parametersOf, repeated, rowsPerStatement, type Encoder } from '../batches.js';
import type { CellRows, DeleteRows, UpdateRows } from '../dialect.js';
import { columnList } from '../standard.js';
import type { MysqlDialect } from './dialect.js';

const MAX_JOINED_ROWS = 10_000;

export function updateRows(dialect: MysqlDialect, run: Run, update: UpdateRows): Promise<number> {
  // Joining on text would need the column's collation, which is not known for an adopted table.
  const joinable = update.match.every(({ type }) => type === 'int' || type === 'bigint');
  return (joinable && update.rows.length > 1 ? updateByJoin : updateByCase)(dialect, run, update);
}

export async function deleteRows(dialect: MysqlDialect, run: Run, removal: DeleteRows): Promise<number> {
  const { table, match } = removal;
  const encoders = encodersOf(dialect, table, match);
  const maxRows = rowsPerStatement(dialect, match.length);
  let matched = 0;
  for (const { rows, options } of batchesOf(removal.rows, maxRows, dialect.maxPacketBytes / 2)) {
    const sql = `DELETE FROM ${dialect.tableName(table)} WHERE ${anyOf(dialect, match, rows.length)}`;
    matched += (await run(sql, parametersOf(rows, encoders), options)).affected;
  }
  return matched;
}

/** Sends the rows as one JSON parameter, so that the statement's text does not depend on their number. */
async function updateByJoin(dialect: MysqlDialect, run: Run, update: UpdateRows): Promise<number> {
  const { table, match, set } = update;
  const columns = [...match, ...set];
  const encoders = encodersOf(dialect, table, columns);
  const definitions = columns.map((column, index) => `c${index} ${carrierType(column)} PATH '$[${index}]'`);
  const equations = columns.map(
    ({ column, type }, index) =>
      `t.${dialect.quote(column)} = ${type === 'bytes' ? `UNHEX(v.c${index})` : `v.c${index}`}`,
  );
  const sql =
    `UPDATE JSON_TABLE(?, '$[*]' COLUMNS (${definitions.join(', ')})) AS v ` +
    `STRAIGHT_JOIN ${dialect.tableName(table)} AS t ON ${equations.slice(0, match.length).join(' AND ')} ` +
    `SET ${equations.slice(match.length).join(', ')}`;

  let matched = 0;
  for (const { rows } of batchesOf(update.rows, MAX_JOINED_ROWS, dialect.maxPacketBytes / 2)) {
    const json = JSON.stringify(rows.map((row) => row.map((cell, index) => carried(cell, encoders[index]))));
    matched += (await run(sql, [json])).affected;
  }
  return matched;
}

/** JSON_TABLE cuts values to fit without a word. So its types are wide, and the assignment is what checks them. */
function carrierType({ type }: StoredColumn): string {
  if (type === 'int' || type === 'bigint' || type === 'boolean') return 'BIGINT';
  return type === 'float' ? 'DOUBLE' : 'LONGTEXT CHARACTER SET utf8mb4';
}

function carried(cell: Cell, encoder: Encoder): unknown {
  const value = encode(cell, encoder);
  if (typeof value === 'bigint') return String(value);
  return Buffer.isBuffer(value) ? value.toString('hex') : value;
}

async function updateByCase(dialect: MysqlDialect, run: Run, update: UpdateRows): Promise<number> {
  const { table, match } = update;
  const encoders = encodersOf(dialect, table, [...match, ...update.set]);
  const keyEncoders = encoders.slice(0, match.length);
  // MySQL assigns from left to right, and each CASE must still see the old key. MariaDB is set to assign all at once.
  const set = update.set
    .map(({ column }, index) => ({
      name: dialect.quote(column),
      index: match.length + index,
      isKey: match.some((key) => key.column === column),
    }))
    .sort((a, b) => Number(a.isKey) - Number(b.isKey));
  const alone = !dialect.mariadb && set.filter(({ isKey }) => isKey).length > 1;
  const maxRows = alone ? 1 : rowsPerStatement(dialect, set.length * (match.length + 1) + match.length);
  const maxBytes = dialect.maxPacketBytes / (2 * (set.length + 1));

  const valuesOf = (rows: CellRows, index: number): unknown[] =>
    rows.flatMap((row) => [
      ...(rows.length > 1 ? parametersOf([row], keyEncoders) : []),
      encode(row[index] as Cell, encoders[index]),
    ]);

  let matched = 0;
  for (const { rows, options } of batchesOf(update.rows, maxRows, maxBytes)) {
    const count = rows.length;
    const value = count === 1 ? '?' : `CASE ${repeated(`WHEN ${anyOf(dialect, match, 1)} THEN ?`, count, ' ')} END`;
    const assignments = set.map(({ name }) => `${name} = ${value}`).join(', ');
    const sql = `UPDATE ${dialect.tableName(table)} SET ${assignments} WHERE ${anyOf(dialect, match, count)}`;
    const params = [...set.flatMap(({ index }) => valuesOf(rows, index)), ...parametersOf(rows, keyEncoders)];
    matched += (await run(sql, params, options)).affected;
  }
  return matched;
}

/** The condition that a row has one of `count` keys. */
function anyOf(dialect: MysqlDialect, match: readonly StoredColumn[], count: number): string {
  if (match.length === 1 && count > 1) {
    return `${columnList(dialect, match)} IN (${repeated(comparable(match[0]!), count)})`;
  }
  const key = match.map((column) => `${dialect.quote(column.column)} = ${comparable(column)}`).join(' AND ');
  return repeated(key, count, ' OR ');
}

/** These are bound as text, which MySQL would compare with a number as a float. */
function comparable({ type, scale = 0 }: StoredColumn): string {
  if (type === 'bigint') return 'CAST(? AS SIGNED)';
  return type === 'decimal' ? `CAST(? AS DECIMAL(65, ${scale}))` : '?';
}
