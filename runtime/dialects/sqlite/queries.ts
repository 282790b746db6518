import { SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler } from 'kysely';
import type { QuerySyntax } from '../queries.js';
import { updateFrom } from '../standard-queries.js';

function jsonItem(item: unknown): string {
  return typeof item === 'bigint' ? String(item) : JSON.stringify(item);
}

/** The clauses of a query in SQLite. */
export const sqliteQueries: QuerySyntax = {
  textType: 'TEXT',
  noLimit: '-1',
  materializingLimit: undefined,
  // SQLite plans a statement again whenever a bare parameter in its LIMIT is bound.
  rowCount: (marker) => `CAST(${marker} AS INTEGER)`,
  rowCountParameter: (count) => count,
  orderedTable: (select) => `(${select})`,
  assignsInOrder: () => false,
  update: updateFrom,
  delete: ({ table, alias, where, rows }) =>
    `DELETE FROM ${table} AS ${alias}${rows ? ` WHERE (${rows.keys.join(', ')}) IN (${rows.sql})` : where}`,
  list(items, negated) {
    const bytes = items.some((item) => item instanceof Uint8Array);
    const texts = bytes ? items.map((item) => item && Buffer.from(item as Uint8Array).toString('hex')) : items;
    return {
      parts: [`${negated ? 'NOT ' : ''}IN (SELECT ${bytes ? 'unhex(value)' : 'value'} FROM json_each(`, '))'],
      values: [`[${texts.map(jsonItem).join(',')}]`],
    };
  },
  kysely: { Compiler: SqliteQueryCompiler, Adapter: SqliteAdapter, Introspector: SqliteIntrospector },
};
