/**
 * What the builder records of a callback. Terms have no types and cost almost nothing to make, because a query is built
 * on every run. They become typed expressions only when a query of their shape is first compiled.
 */
import type { Operator } from '../../expression/tree.js';
import type { Field, Hybrid, Model, Relationship } from '../../metadata/model.js';
import type { ValueType } from '../../values/types.js';
import type { Spec } from './spec.js';

export type Term =
  | Constant
  | { readonly kind: 'attribute'; readonly row: RowTerm; readonly attribute: Field | Hybrid; readonly args: Terms }
  | { readonly kind: 'operation'; readonly operator: Operator; readonly args: Terms }
  | { readonly kind: 'in'; readonly args: Terms; readonly list: Constant }
  | { readonly kind: 'is'; readonly row: RowTerm; readonly entity: Constant }
  | { readonly kind: 'group'; readonly aggregate: GroupFunction; readonly args: Terms; readonly distinct: boolean }
  | { readonly kind: 'subquery'; readonly use: 'exists' | 'value' | 'in'; readonly spec: Spec; readonly args: Terms }
  | Members
  | Template;

export type Terms = readonly Term[];
export type GroupFunction = 'count' | 'sum' | 'min' | 'max' | 'avg';

/** A value from the caller. It is bound, so only its `form` is part of the query's shape. */
export interface Constant {
  readonly kind: 'constant';
  readonly value: unknown;
  readonly form: string;
  /** The argument of a prepared query that replaces `value` on each run. */
  readonly param: string | undefined;
  /** Its place among the constants of the shape that was last taken, and which taking that was. */
  index: number;
  visit: number;
}

/** An aggregate over the members of a to-many relationship. */
export interface Members {
  readonly kind: 'members';
  readonly aggregate: GroupFunction | 'some' | 'every';
  readonly from: RowTerm;
  readonly relationship: Relationship;
  readonly member: BoundRow;
  readonly filters: Terms;
  /** Empty for `count`, and otherwise the one condition or value. */
  readonly args: Terms;
}

/** The user's own SQL: `args` go between the `parts`. */
export interface Template {
  readonly kind: 'template';
  readonly parts: readonly string[];
  readonly args: Terms;
  readonly type: ValueType;
}

/** The row that a callback was given. It means something only inside the term that the callback returned. */
export interface BoundRow {
  readonly kind: 'bound';
  readonly model: Model;
  /** How deeply it is nested while a shape is being taken, and otherwise -1. */
  depth: number;
}

export interface PathRow {
  readonly kind: 'related' | 'joined';
  readonly model: Model;
  readonly from: RowTerm;
  readonly relationship: Relationship;
  readonly alias: string | undefined;
}

/** A model that was joined under a name. `from` is the query's own row. */
export interface NamedRow {
  readonly kind: 'named';
  readonly model: Model;
  readonly from: BoundRow;
  readonly alias: string;
}

export type RowTerm = BoundRow | PathRow | NamedRow;

export const NO_TERMS: Terms = [];

/** The row for one callback. */
export function boundRow(model: Model): BoundRow {
  return { kind: 'bound', model, depth: -1 };
}

/** The row at the end of some to-one relationships. */
export function follow(from: RowTerm, path: readonly Relationship[]): RowTerm {
  let row = from;
  for (const relationship of path) {
    row = { kind: 'related', model: relationship.target, from: row, relationship, alias: undefined };
  }
  return row;
}

/** Reads a field or a hybrid. */
export function attributeTerm(row: RowTerm, attribute: Field | Hybrid, args = NO_TERMS): Term {
  return { kind: 'attribute', row, attribute, args };
}

/** Applies an operator. */
export function operationTerm(operator: Operator, args: Terms): Term {
  return { kind: 'operation', operator, args };
}

/** The primary key of a row. */
export function keyTerms(row: RowTerm): Term[] {
  return row.model.primaryKey.map((column) => attributeTerm(row, column));
}

/** Whether a term aggregates over the groups of its own query. */
export function hasGroupAggregate(term: Term): boolean {
  return term.kind === 'group' || ('args' in term && term.args.some(hasGroupAggregate));
}
