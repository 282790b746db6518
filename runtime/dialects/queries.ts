import type { DialectAdapter, DatabaseIntrospector, DefaultQueryCompiler, Kysely } from 'kysely';
import type { DialectName } from '../metadata/definition.js';
import type { Dialect } from './dialect.js';
import { mysqlQueries } from './mysql/queries.js';
import { postgresQueries } from './postgres/queries.js';
import { sqliteQueries } from './sqlite/queries.js';

/** The rows that an UPDATE or a DELETE writes. */
export interface WriteTarget {
  readonly table: string;
  readonly alias: string;
  /** Quoted column names with their new values. */
  readonly set: readonly (readonly [string, string])[];
  /** ` WHERE …`, or nothing. Always nothing with `rows`. */
  readonly where: string;
  /** A SELECT, whose first columns are the `keys` of the rows, and the condition that joins it under `alias`. */
  readonly rows?: {
    readonly sql: string;
    readonly alias: string;
    readonly keys: readonly string[];
    readonly on: string;
  };
}

/** SQL with its values between its parts. */
export interface SplitSql {
  readonly parts: readonly string[];
  readonly values: readonly unknown[];
}

/** What differs between databases in the clauses of a query. */
export interface QuerySyntax {
  /** The type to CAST to for the text of a value. */
  readonly textType: string;
  /** The LIMIT that goes with an OFFSET alone. */
  readonly noLimit: string;
  /** A LIMIT that keeps a derived table from being merged into the statement that writes its table, if that is needed. */
  readonly materializingLimit: number | undefined;
  /** The operand of LIMIT or OFFSET for a parameter. */
  rowCount(marker: string): string;
  rowCountParameter(count: number): unknown;
  /** The user's SELECT as a table, whose order an outer query without one of its own keeps. */
  orderedTable(select: string): string;
  /** Whether a later value in SET sees the earlier ones. */
  assignsInOrder(dialect: Dialect): boolean;
  update(target: WriteTarget): string;
  delete(target: WriteTarget): string;
  /** What replaces `IN (list)` or `NOT IN (list)` in the user's own SQL. The items are ready for the driver. */
  list(items: readonly unknown[], negated: boolean): SplitSql;
  readonly kysely: {
    readonly Compiler: new () => DefaultQueryCompiler;
    readonly Adapter: new () => DialectAdapter;
    readonly Introspector: new (db: Kysely<unknown>) => DatabaseIntrospector;
  };
}

const syntaxes: Record<DialectName, QuerySyntax> = {
  sqlite: sqliteQueries,
  postgres: postgresQueries,
  mysql: mysqlQueries,
};

/** The query syntax of a dialect. */
export function queriesOf(dialect: Dialect): QuerySyntax {
  return syntaxes[dialect.name];
}
