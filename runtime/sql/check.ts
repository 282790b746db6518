import type { Dialect } from '../dialects/dialect.js';
import type { Expression } from '../expression/tree.js';
import type { Model } from '../metadata/model.js';
import { valueOf } from './clauses.js';
import { Scope } from './scope.js';
import { Statement } from './statement.js';
import { termOf } from './terms.js';

/**
 * What goes inside `CHECK (…)` for a check that `model` declares. It names columns without a table and has no
 * parameters. It is false, not NULL, where the condition does not hold, and true for rows that are not of `model`.
 * On SQLite it uses built-in functions only, but for `toLowerCase` and `toUpperCase`.
 */
export function checkSql(dialect: Dialect, model: Model, expression: Expression): string {
  const statement = new Statement(dialect);
  statement.portable = true;
  const scope = new Scope(statement, model, { alias: '', joins: false });
  const term = termOf(scope, scope.root, expression);
  // SQL lets a row pass a check that is NULL.
  const holds = term.loose || term.nullable ? valueOf({ ...term, loose: true }).sql : term.sql;
  return scope.filters.length === 0 ? holds : `NOT (${scope.filters.join(' AND ')}) OR ${holds}`;
}
