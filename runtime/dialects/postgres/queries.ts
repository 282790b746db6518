import { PostgresAdapter, PostgresIntrospector, PostgresQueryCompiler } from 'kysely';
import type { QuerySyntax } from '../queries.js';
import { updateFrom } from '../standard-queries.js';

/** The clauses of a query in PostgreSQL. */
export const postgresQueries: QuerySyntax = {
  textType: 'text',
  noLimit: 'ALL',
  materializingLimit: undefined,
  rowCount: (marker) => marker,
  rowCountParameter: (count) => count,
  orderedTable: (select) => `(${select})`,
  assignsInOrder: () => false,
  update: updateFrom,
  delete: ({ table, alias, where, rows }) =>
    `DELETE FROM ${table} AS ${alias}${rows ? ` USING (${rows.sql}) AS ${rows.alias} WHERE ${rows.on}` : where}`,
  list: (items, negated) => ({ parts: [negated ? '<> ALL(' : '= ANY(', ')'], values: [items] }),
  kysely: { Compiler: PostgresQueryCompiler, Adapter: PostgresAdapter, Introspector: PostgresIntrospector },
};
