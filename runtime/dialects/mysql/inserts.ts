import type { Result, Run } from '../../drivers/driver.js';
import { ConfigurationError, UniqueViolationError, ValidationError } from '../../errors.js';
import type { Cell } from '../../values/types.js';
import { batchesOf, encodersOf, parametersOf, returnedCells, rowsPerStatement, tuples } from '../batches.js';
import type { InsertRows, UpsertRows } from '../dialect.js';
import { columnList, returningClause } from '../standard.js';
import type { MysqlDialect } from './dialect.js';

const LARGEST_INTEGER = '18446744073709551615';

export async function insertRows(
  dialect: MysqlDialect,
  run: Run,
  insert: InsertRows,
  conflict = '',
): Promise<Cell[][]> {
  const { table, columns, returning = [], skipDuplicatesOn: on } = insert;
  if (on) {
    await upsertRows(dialect, run, { table, columns, rows: insert.rows, on, update: [] });
    return [];
  }
  const unreadable = dialect.mariadb ? undefined : returning.find((column) => column.generated !== 'increment');
  if (unreadable) {
    throw new ConfigurationError(
      `MySQL cannot return the key that it fills into ${table.table}.${unreadable.column}. ` +
        'Give the key a value, or use "generated: increment" or "generated: uuid".',
    );
  }
  const head = `INSERT INTO ${dialect.tableName(table)} (${columnList(dialect, columns)}) VALUES `;
  const tail = conflict + (dialect.mariadb ? returningClause(dialect, returning) : '');
  const encoders = encodersOf(dialect, table, columns);
  const maxRows = rowsPerStatement(dialect, columns.length);

  const returned: Cell[][] = [];
  for (const { rows, options } of batchesOf(insert.rows, maxRows, dialect.maxPacketBytes / 2)) {
    const result = await run(head + tuples(columns.length, rows.length) + tail, parametersOf(rows, encoders), options);
    if (returning.length === 0) continue;
    const keys = dialect.mariadb ? result.rows : countedKeys(result, dialect.keyStep);
    returned.push(...returnedCells(dialect, table, returning, keys, rows.length));
  }
  return returned;
}

/** An INSERT with a list of values reserves all its keys at once, and reports the first. */
function countedKeys({ insertId, affected }: Result, step: number): unknown[][] {
  return Array.from({ length: affected }, (_, index) => [insertId ? insertId + BigInt(index * step) : null]);
}

export async function upsertRows(dialect: MysqlDialect, run: Run, upsert: UpsertRows): Promise<void> {
  const { table, on, update, version } = upsert;
  const names = on.map(({ column }) => dialect.quote(column));
  const otherKey = `(${names.map((name) => `${name} = VALUES(${name})`).join(' AND ')}) IS NOT TRUE`;
  // ON DUPLICATE KEY fires for every unique key, and an expression cannot raise an error on purpose, except by
  // overflowing. So a collision on another key overflows, which undoes the whole statement.
  const guarded = (name: string, value: string): string => `IF(${LARGEST_INTEGER} + (${otherKey}), ${value}, ${name})`;
  const changes = update
    .filter(({ column }) => column !== version?.column)
    .map(({ column }) => dialect.quote(column))
    .map((name) => [name, `VALUES(${name})`] as const);
  const bumped = version && update.length > 0 ? dialect.quote(version.column) : undefined;
  const [[name, value] = [names[0]!, names[0]!], ...others] = bumped
    ? [[bumped, `${bumped} + 1`], ...changes]
    : changes;
  const assignments = [`${name} = ${guarded(name, value)}`, ...others.map((change) => change.join(' = '))];

  try {
    await insertRows(dialect, run, upsert, ` ON DUPLICATE KEY UPDATE ${assignments.join(', ')}`);
  } catch (error) {
    if (!(error instanceof ValidationError && error.message.includes(`${LARGEST_INTEGER} + `))) throw error;
    throw new UniqueViolationError(
      `A row for ${table.table} collides with a stored row on a unique key other than ` +
        `(${on.map(({ column }) => column).join(', ')}).`,
      { cause: error.cause },
    );
  }
}
