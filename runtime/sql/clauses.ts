import type { Relationship } from '../metadata/model.js';
import type { Cell } from '../values/types.js';
import type { Source } from './scope.js';
import type { StandardSyntax } from './standard-syntax.js';
import type { Statement } from './statement.js';
import { syntaxOf } from './syntax.js';
import type { Direction, Term } from './term.js';
import { predicate } from './term.js';

/** A term as a value. A condition is then true or false, and never NULL in place of false. */
export function valueOf(term: Term): Term {
  if (!term.open && !term.loose) return term;
  const sql = term.open ? `(${term.sql})` : term.sql;
  return { type: 'boolean', sql: term.loose ? `(${sql} IS TRUE)` : sql };
}

/** A term of ORDER BY. Nulls are mentioned only where there can be any, so that an index can give the order. */
export function orderClause(syntax: StandardSyntax, term: Term, { descending = false, nulls }: Direction): string {
  const sql = syntax.sortable(valueOf(term));
  if (!term.nullable) return descending ? `${sql} DESC` : sql;
  return syntax.nullOrder(sql, descending, nulls === undefined ? !descending : nulls === 'first');
}

/** The declared order of a relationship, or its reverse, with the primary key to break ties. */
export function relationshipOrder(
  source: Source,
  relationship: Relationship,
  reversed: boolean,
  read: (attribute: string) => Term,
): string[] {
  const declared = relationship.kind === 'belongsTo' ? [] : relationship.orderBy;
  const keys = source.model.primaryKey
    .filter((key) => !declared.some((term) => term.attribute === key.name))
    .map((key) => ({ attribute: key.name, descending: false }));
  const syntax = syntaxOf(source.scope.statement);
  return [...declared, ...keys].map(({ attribute, descending = false }) =>
    orderClause(syntax, read(attribute), { descending: descending !== reversed }),
  );
}

/** Whether the operands are in the list at `index` among the statement's values. */
export function listCondition(statement: Statement, operands: readonly Term[], index: number): Term {
  const sql = syntaxOf(statement).inList(operands, (values) =>
    operands.length === 1 ? (values[index] as Cell[]).map((cell) => [cell]) : (values[index] as Cell[][]),
  );
  return predicate(
    sql,
    operands.some((operand) => operand.nullable),
  );
}
