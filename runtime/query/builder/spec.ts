import type { Hint } from '../../loading/hint-tree.js';
import type { Attribute, Model, Relationship } from '../../metadata/model.js';
import type { BoundRow, Constant, NamedRow, PathRow, RowTerm, Template, Term } from './terms.js';

/** What one callback returned, with the row that it was given. */
export interface Clause<T = Term> {
  readonly row: BoundRow;
  readonly body: T;
}

export interface OrderTerm {
  readonly term: Term;
  readonly descending: boolean;
  readonly nulls: 'first' | 'last' | undefined;
}

export interface JoinTerm {
  readonly kind: 'inner' | 'left';
  readonly target: PathRow | NamedRow;
  readonly on: Term | undefined;
}

export type SelectionTerm =
  | { readonly kind: 'value'; readonly term: Term }
  | { readonly kind: 'entity'; readonly row: RowTerm }
  | { readonly kind: 'object'; readonly entries: readonly (readonly [string, SelectionTerm])[] };

export interface ChangeTerm {
  readonly attribute: Attribute;
  readonly value: Term;
}

/** The parts that most queries do without. They are apart so that adding a filter copies little. */
export interface Extras {
  readonly joins: readonly Clause<JoinTerm>[];
  readonly selection: Clause<SelectionTerm> | undefined;
  readonly groups: readonly Clause<SelectionTerm>[];
  readonly having: readonly Clause[];
  readonly distinct: boolean;
  readonly lock: 'wait' | 'skipLocked' | 'noWait' | undefined;
  /** What replaces the model's table. */
  readonly source: Template | undefined;
  /** Keeps the query to the members of one entity's relationship. */
  readonly owner: { readonly relationship: Relationship; readonly entity: Constant } | undefined;
  /** What `update` sets. */
  readonly changes: Clause<readonly ChangeTerm[]> | undefined;
  /** The values of the order's terms in the row before a page. */
  readonly after: readonly Constant[] | undefined;
  readonly hint: Hint | undefined;
  readonly ttlMs: number | undefined;
}

/** All that a query was told. */
export interface Spec {
  readonly model: Model;
  readonly filters: readonly Clause[];
  readonly order: readonly Clause<OrderTerm>[];
  readonly limit: Constant | undefined;
  readonly offset: Constant | undefined;
  readonly extras: Extras;
}

export const NO_EXTRAS: Extras = {
  joins: [],
  selection: undefined,
  groups: [],
  having: [],
  distinct: false,
  lock: undefined,
  source: undefined,
  owner: undefined,
  changes: undefined,
  after: undefined,
  hint: undefined,
  ttlMs: undefined,
};

const NONE: readonly never[] = [];

/** A query for every entity of a model. */
export function specFor(model: Model): Spec {
  return { model, filters: NONE, order: NONE, limit: undefined, offset: undefined, extras: NO_EXTRAS };
}

/** A copy with other extras. */
export function withExtras(spec: Spec, extras: Partial<Extras>): Spec {
  return { ...spec, extras: { ...spec.extras, ...extras } };
}

/** The base of the query class, by which the parts of the builder know a subquery. */
export abstract class HasSpec {
  /** The query's parts, for use inside another. */
  abstract subquerySpec(): Spec;
}
