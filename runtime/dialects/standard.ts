import { ValidationError } from '../errors.js';
import type { DialectName, DialectText } from '../metadata/definition.js';
import type { StoredColumn, TableName } from '../metadata/model.js';
import type { Dialect, Isolation, UpsertRows } from './dialect.js';

export const ISOLATIONS: readonly Isolation[] = [
  'read uncommitted',
  'read committed',
  'repeatable read',
  'serializable',
];

/** The SQL name of an isolation level. It is checked, because it is pasted into a statement. */
export function isolationLevel(isolation: Isolation = 'read committed'): string {
  if (!ISOLATIONS.includes(isolation)) {
    throw new ValidationError(
      `"${String(isolation)}" is not an isolation level. Use one of: ${ISOLATIONS.join(', ')}.`,
    );
  }
  return isolation.toUpperCase();
}

/** Quotes an identifier as standard SQL does. */
export function doubleQuote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A table's quoted name, after its schema's if it has one. */
export function qualifiedName({ table, schema }: TableName, quote: (name: string) => string): string {
  return schema === undefined ? quote(table) : `${quote(schema)}.${quote(table)}`;
}

/** The user's SQL for one dialect, if they gave any. */
export function textFor(text: DialectText | undefined, dialect: DialectName): string | undefined {
  return typeof text === 'object' ? text[dialect] : text;
}

/** The quoted names of columns, separated by commas. */
export function columnList(dialect: Dialect, columns: readonly StoredColumn[]): string {
  return columns.map(({ column }) => dialect.quote(column)).join(', ');
}

/** The RETURNING clause for these columns, or nothing if there are none. */
export function returningClause(dialect: Dialect, columns: readonly StoredColumn[]): string {
  if (columns.length === 0) return '';
  return ` RETURNING ${columns.map((column) => dialect.selectable(dialect.quote(column.column), column)).join(', ')}`;
}

/** The ON CONFLICT clause of SQLite and PostgreSQL. `target` is what the statement calls the stored row. */
export function onConflictClause(
  dialect: Dialect,
  target: string,
  { on, update, version }: Pick<UpsertRows, 'on' | 'update' | 'version'>,
): string {
  const head = ` ON CONFLICT (${columnList(dialect, on)}) DO `;
  if (update.length === 0) return `${head}NOTHING`;
  const assignments = update
    .filter(({ column }) => column !== version?.column)
    .map(({ column }) => `${dialect.quote(column)} = excluded.${dialect.quote(column)}`);
  if (version) assignments.push(`${dialect.quote(version.column)} = ${target}.${dialect.quote(version.column)} + 1`);
  return `${head}UPDATE SET ${assignments.join(', ')}`;
}
