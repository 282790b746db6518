/** Expressions as SQL for each place in a statement. The text holds markers until `Statement.finish`. */
import { attribute, SELF } from '../expression/build.js';
import type { Expression } from '../expression/tree.js';
import type { Column, Field, Hybrid, Relationship, StoredColumn } from '../metadata/model.js';
import { listCondition, orderClause, relationshipOrder, valueOf } from './clauses.js';
import type { Scope, Source } from './scope.js';
import { columnSql } from './scope.js';
import type { Statement } from './statement.js';
import { syntaxOf } from './syntax.js';
import type { Direction } from './term.js';
import { columnTerm } from './term.js';
import { conditionOn, fieldTerm, termOf } from './terms.js';

/** For WHERE and HAVING, and safe next to AND. It may be NULL where it is false: negate the expression, not the text. */
export function conditionSql(scope: Scope, expression: Expression): string {
  return conditionOn(scope, scope.self, expression);
}

/** A value in the form that a column of its type has, for use inside other SQL. */
export function valueSql(scope: Scope, expression: Expression): string {
  return syntaxOf(scope.statement).plain(valueOf(termOf(scope, scope.self, expression)));
}

/** For a select list. `dialect.decoder(expression)` turns what it gives into a cell. DISTINCT compares it exactly. */
export function selectSql(scope: Scope, expression: Expression): string {
  return syntaxOf(scope.statement).selected(valueOf(termOf(scope, scope.self, expression)));
}

/** For GROUP BY. Equal expressions of one scope have the same text, as PostgreSQL demands of the select list. */
export function groupSql(scope: Scope, expression: Expression): string {
  return syntaxOf(scope.statement).sortable(valueOf(termOf(scope, scope.self, expression)));
}

/** For ORDER BY, with its direction. Nulls count as the smallest value unless `nulls` says where they go. */
export function orderSql(scope: Scope, expression: Expression, direction: Direction = {}): string {
  return orderClause(syntaxOf(scope.statement), termOf(scope, scope.self, expression), direction);
}

/** The ORDER BY terms of a to-many relationship whose target is `source`: its declared order, then the primary key. */
export function relationshipOrderSql(source: Source, relationship: Relationship): string[] {
  const read = (name: string): Expression => attribute(SELF, source.model.attributes.get(name) as Field | Hybrid);
  return relationshipOrder(source, relationship, false, (name) => termOf(source.scope, source, read(name)));
}

/** A column or a column property of `source`, or of one of its subtypes, as `dialect.selectable` gives it. */
export function fieldSql(source: Source, field: Field): string {
  const { statement } = source.scope;
  if (field.kind === 'column') return statement.dialect.selectable(columnSql(source, field), field);
  return syntaxOf(statement).selected(valueOf(fieldTerm(source, field)));
}

/** For the right side of `SET column =`. The expression has the column's type, as `assignmentsOf` gives it. */
export function assignedSql(scope: Scope, column: Column, expression: Expression): string {
  return syntaxOf(scope.statement).assigned(valueOf(termOf(scope, scope.self, expression)), column);
}

/**
 * What an `inList` node renders, for columns that are not attributes, such as those that `Scope.reachedBy` gives.
 * The list at `index` is bound as one parameter.
 */
export function inListSql(
  statement: Statement,
  sql: readonly string[],
  columns: readonly StoredColumn[],
  index: number,
): string {
  const terms = columns.map((column, at) => columnTerm(sql[at]!, column, false));
  return listCondition(statement, terms, index).sql;
}
