import type { CellRows, Dialect } from '../dialects/dialect.js';
import type { Entity } from '../entities/entity.js';
import type { Column, Field, Model, StoredColumn } from '../metadata/model.js';
import { keySql } from '../query/compiler/from.js';
import type { Reading } from '../query/compiler/plan.js';
import { cellReader, finishReading } from '../query/compiler/plan.js';
import type { QueryHost } from '../query/host.js';
import type { Reader } from '../query/reader.js';
import { readRows } from '../query/reader.js';
import { fieldSql, inListSql } from '../sql/render.js';
import { columnSql, Scope } from '../sql/scope.js';
import { Statement } from '../sql/statement.js';
import { syntaxOf } from '../sql/syntax.js';
import type { Cell } from '../values/types.js';

/** The condition that some columns hold one of the keys. A `single` key is compared with `=`, which plans best. */
export function matchSql(
  statement: Statement,
  sql: readonly string[],
  columns: readonly StoredColumn[],
  single: boolean,
): string {
  if (!single) return inListSql(statement, sql, columns, 0);
  const syntax = syntaxOf(statement);
  const cell = (column: StoredColumn, index: number): string => {
    // A column of the user's own type decides the parameter's type itself.
    if (column.dbType !== undefined && column.type !== 'int') return statement.parameter(index, column);
    return syntax.constant({ key: String(index), read: (values) => values[index] as Cell }, column).sql;
  };
  return columns.map((column, index) => `${sql[index]} = ${cell(column, index)}`).join(' AND ');
}

/** The values of a statement that uses `matchSql`. */
export function matchValues(keys: CellRows, single = keys.length === 1): readonly unknown[] {
  if (single) return keys[0]!;
  return [keys[0]!.length === 1 ? keys.map((key) => key[0]) : keys];
}

/** A SELECT of fields from the rows whose `by` columns hold given keys. */
export function compileByKeys(
  dialect: Dialect,
  model: Model,
  fields: readonly Field[],
  by: readonly Column[],
  { single, lock }: { readonly single: boolean; readonly lock: boolean },
): Reading {
  const statement = new Statement(dialect);
  // MariaDB would lock the rows of a joined table too.
  const scope = new Scope(statement, model, { joins: !lock });
  const { root } = scope;
  const list = fields.map((field) => fieldSql(root, field));
  const match = matchSql(
    statement,
    by.map((column) => columnSql(root, column)),
    by,
    single,
  );
  // Locking in one order keeps two transactions from waiting for each other.
  const suffix = lock ? ` ORDER BY ${keySql(root).join(', ')} ${dialect.lockRows(root.alias)}`.trimEnd() : '';
  return finishReading(statement, `SELECT ${list.join(', ')} FROM ${scope.from()}${scope.where([match])}${suffix}`);
}

async function selectRows(
  reader: Reader,
  model: Model,
  fields: readonly Field[],
  by: readonly Column[],
  given: CellRows,
  lock: boolean,
): Promise<unknown[][]> {
  const keys = given.filter((key) => !key.includes(null));
  if (keys.length === 0) return [];
  const { caches, dialect } = reader.host;
  const single = keys.length === 1;
  const name = [model.name, fields.map(({ slot }) => slot), by.map(({ slot }) => slot), single, lock].join(' ');
  const reading = caches.reading(name, () => compileByKeys(dialect, model, fields, by, { single, lock }));
  if (lock) await reader.host.begin();
  return readRows(reader, reading, reading.bind(matchValues(keys)));
}

/** `selectCells` for a query, which may use the result cache. */
export async function readCells(
  reader: Reader,
  model: Model,
  fields: readonly Field[],
  by: readonly Column[],
  keys: CellRows,
  lock = false,
): Promise<Cell[][]> {
  const rows = await selectRows(reader, model, fields, by, keys, lock);
  const readers = fields.map((field) => cellReader(reader.host.dialect, field, field.label));
  return rows.map((row) => readers.map((read, index) => read(row[index])));
}

/** The cells of some fields in the rows whose `by` columns hold one of the keys. One statement, inside a call. */
export function selectCells(
  host: QueryHost,
  model: Model,
  fields: readonly Field[],
  by: readonly Column[],
  keys: CellRows,
  options?: { readonly lock?: boolean },
): Promise<Cell[][]> {
  return readCells({ host }, model, fields, by, keys, options?.lock);
}

/** The entities whose `by` columns hold one of the keys. One statement, inside a call. */
export async function selectEntities(
  host: QueryHost,
  model: Model,
  by: readonly Column[],
  keys: CellRows,
): Promise<Entity[]> {
  return host.hydrate(model, await selectRows({ host }, model, model.eagerFields, by, keys, false));
}
