import { MysqlAdapter, MysqlIntrospector, MysqlQueryCompiler } from 'kysely';
import type { QuerySyntax, WriteTarget } from '../queries.js';

const NO_LIMIT = '18446744073709551615';

function tables({ table, alias, rows }: WriteTarget): string {
  return `${table} AS ${alias}${rows ? ` JOIN (${rows.sql}) AS ${rows.alias} ON ${rows.on}` : ''}`;
}

/** The clauses of a query in MySQL and MariaDB. */
export const mysqlQueries: QuerySyntax = {
  textType: 'CHAR',
  noLimit: NO_LIMIT,
  materializingLimit: Number.MAX_SAFE_INTEGER,
  rowCount: (marker) => marker,
  // The driver binds a number as a double, which MySQL refuses in LIMIT.
  rowCountParameter: String,
  // MariaDB drops the ORDER BY of a derived table that has no LIMIT.
  orderedTable: (select) => `((${select}) LIMIT ${Number.MAX_SAFE_INTEGER})`,
  // Connections to MariaDB are set to SIMULTANEOUS_ASSIGNMENT.
  assignsInOrder: ({ mariadb }) => !mariadb,
  update(target) {
    const assignments = target.set.map(([column, value]) => `${target.alias}.${column} = ${value}`);
    return `UPDATE ${tables(target)} SET ${assignments.join(', ')}${target.where}`;
  },
  delete: (target) => `DELETE ${target.alias} FROM ${tables(target)}${target.where}`,
  list(items, negated) {
    const open = `${negated ? 'NOT ' : ''}IN (`;
    if (items.length === 0) return { parts: [`${open}SELECT NULL FROM DUAL WHERE FALSE)`], values: [] };
    return { parts: [open, ...items.slice(1).map(() => ', '), ')'], values: items };
  },
  kysely: { Compiler: MysqlQueryCompiler, Adapter: MysqlAdapter, Introspector: MysqlIntrospector },
};
