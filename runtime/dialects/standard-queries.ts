import type { WriteTarget } from './queries.js';

/** An UPDATE that takes other tables in a FROM clause, as PostgreSQL and SQLite do. */
export function updateFrom({ table, alias, set, where, rows }: WriteTarget): string {
  const assignments = set.map(([column, value]) => `${column} = ${value}`).join(', ');
  return `UPDATE ${table} AS ${alias} SET ${assignments}${rows ? ` FROM (${rows.sql}) AS ${rows.alias} WHERE ${rows.on}` : where}`;
}
