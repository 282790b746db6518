import type { Awaitable } from '../awaitable.js';
import { andThen } from '../awaitable.js';
import type { Entity } from '../entities/entity.js';
import type { Shaped } from '../entities/shape.js';
import { MultipleResultsError, NoResultError, ValidationError } from '../errors.js';
import { parseHint } from '../loading/hint-tree.js';
import type { Model, Relationship } from '../metadata/model.js';
import { inCallback } from './builder/callback.js';
import type { JoinOptions } from './builder/clauses.js';
import * as clauses from './builder/clauses.js';
import { constant, wholeNumber } from './builder/constants.js';
import type { Extras, JoinTerm, Spec } from './builder/spec.js';
import { HasSpec, specFor, withExtras } from './builder/spec.js';
import type { Constant } from './builder/terms.js';
import { NO_TERMS } from './builder/terms.js';
import { templateTerm, ValueRef } from './builder/values.js';
import type { Plan, Purpose } from './compiler/plan.js';
import { describeJoins } from './compiler/plan.js';
import type { Shape } from './compiler/shape.js';
import type { QueryHost } from './host.js';
import { readBatches, readPage, readStream } from './paging.js';
import type { Reader } from './reader.js';
import { resultsOf } from './results.js';
import type { Arguments, Run } from './run.js';
import { planRun, rowsOf, runWrite } from './run.js';
import { isTemplate } from './template.js';
import type { JoinInfo, LockOptions, Page, PageOptions, PassOptions, Query } from './types/query.js';

export type { Query };

const STREAM_SIZE = 1000;

/** A query at run time. `Query` is its public type. */
export class QueryBuilder extends HasSpec {
  readonly #host: QueryHost;
  readonly #spec: Spec;
  readonly #args: Arguments | undefined;
  readonly #shape: Shape | undefined;

  /** A prepared query has `args`, and knows its `shape` already. */
  constructor(host: QueryHost, spec: Spec, args?: Arguments, shape?: Shape) {
    super();
    this.#host = host;
    this.#spec = spec;
    this.#args = args;
    this.#shape = shape;
  }

  /** The session that a query belongs to. */
  static hostOf(query: QueryBuilder): QueryHost {
    return query.#host;
  }

  subquerySpec(): Spec {
    if (this.#args === undefined) return this.#spec;
    throw new ValidationError('A prepared query cannot be part of another query.');
  }

  get joins(): JoinInfo[] {
    return describeJoins(this.#host.dialect, this.#spec);
  }

  where(filter: unknown): QueryBuilder {
    const spec = this.#spec;
    const clause = clauses.filterClause(this.#host.dialect, spec, filter);
    return this.#with({ ...spec, filters: spec.filters.length === 0 ? [clause] : [...spec.filters, clause] });
  }

  whereIn(values: unknown, tuples: unknown): QueryBuilder {
    const spec = this.#spec;
    return this.#with({
      ...spec,
      filters: [...spec.filters, clauses.tupleClause(this.#host.dialect, spec, values, tuples)],
    });
  }

  orderBy(order: unknown): QueryBuilder {
    const spec = this.#spec;
    return this.#with({ ...spec, order: [...spec.order, ...clauses.orderClauses(this.#host.dialect, spec, order)] });
  }

  limit(count: unknown): QueryBuilder {
    return this.#with({ ...this.#spec, limit: rowCount(count, 'limit') });
  }

  offset(count: unknown): QueryBuilder {
    return this.#with({ ...this.#spec, offset: rowCount(count, 'offset') });
  }

  join(path: unknown, options?: JoinOptions): QueryBuilder {
    return this.#join('inner', path, options);
  }

  leftJoin(path: unknown, options?: JoinOptions): QueryBuilder {
    return this.#join('left', path, options);
  }

  select(selection: unknown): QueryBuilder {
    return this.#extend({
      selection: clauses.selectionClause(this.#host.dialect, this.#spec, selection),
      hint: undefined,
    });
  }

  groupBy(keys: unknown): QueryBuilder {
    const added = clauses.groupClauses(this.#host.dialect, this.#spec, keys);
    return this.#extend({ groups: [...this.#spec.extras.groups, ...added] });
  }

  having(filter: unknown): QueryBuilder {
    const added = clauses.havingClause(this.#host.dialect, this.#spec, filter);
    return this.#extend({ having: [...this.#spec.extras.having, added] });
  }

  distinct(): QueryBuilder {
    return this.#extend({ distinct: true });
  }

  load(hint: unknown): QueryBuilder {
    const { model, extras } = this.#spec;
    if (extras.selection !== undefined) {
      throw new ValidationError(
        `load is for entities of ${model.name}, so it cannot follow select. Use session.load on the results.`,
      );
    }
    return this.#extend({ hint: parseHint(model, hint, extras.hint) });
  }

  forUpdate({ skipLocked, noWait }: LockOptions = {}): QueryBuilder {
    if (skipLocked && noWait) throw new ValidationError('forUpdate takes skipLocked or noWait, not both.');
    return this.#extend({ lock: skipLocked ? 'skipLocked' : noWait ? 'noWait' : 'wait' });
  }

  cache(options?: { readonly ttlMs?: unknown }): QueryBuilder {
    const ttlMs = options?.ttlMs;
    if (typeof ttlMs === 'number' && ttlMs >= 0) return this.#extend({ ttlMs });
    throw new ValidationError('cache needs ttlMs, a number of milliseconds that is not negative.');
  }

  fromSql(select: unknown): QueryBuilder {
    if (!isTemplate(select))
      throw new ValidationError('fromSql takes a template with the sql tag, so that values are bound.');
    return this.#extend({ source: inCallback(this.#host.dialect, () => templateTerm(select, { type: 'json' })) });
  }

  asExists(): ValueRef {
    return new ValueRef({ kind: 'subquery', use: 'exists', spec: this.subquerySpec(), args: NO_TERMS }, true);
  }

  asValue(): ValueRef {
    return new ValueRef({ kind: 'subquery', use: 'value', spec: this.subquerySpec(), args: NO_TERMS }, false);
  }

  all(): Promise<unknown[]> {
    return this.#read('all', resultsOf);
  }

  first(): Promise<unknown> {
    return this.#read('first', firstOf);
  }

  one(): Promise<unknown> {
    return this.#read('two', exactlyOneOf);
  }

  oneOrNull(): Promise<unknown> {
    return this.#read('two', atMostOneOf);
  }

  count(): Promise<number> {
    return this.#read('count', (_reader, _spec, _plan, rows) => Number(rows[0]![0]));
  }

  exists(): Promise<boolean> {
    return this.#read('exists', (_reader, _spec, _plan, rows) => rows.length > 0);
  }

  page(options: PageOptions): Promise<Page<unknown>> {
    return readPage(this.#host, this.#spec, this.#args, options);
  }

  batches(size: number, { keep = false }: PassOptions = {}): AsyncIterableIterator<unknown[]> {
    return readBatches(this.#host, this.#spec, this.#args, wholeNumber(size, 'The size of a batch', 1), keep);
  }

  stream({ size = STREAM_SIZE, keep = false }: PassOptions & { size?: number } = {}): AsyncIterableIterator<unknown> {
    return readStream(this.#host, this.#spec, this.#plan('all'), wholeNumber(size, 'The size of a stream', 1), keep);
  }

  async update(changes: unknown): Promise<number> {
    const clause = clauses.changesClause(this.#host.dialect, this.#spec, changes);
    return runWrite(this.#host, withExtras(this.#spec, { changes: clause }), this.#args);
  }

  delete(...filter: unknown[]): Promise<number> {
    // Ignoring a filter here would delete every row.
    if (filter.length > 0)
      return Promise.reject(new ValidationError('delete takes no arguments. Filter with where first.'));
    return runWrite(this.#host, this.#spec, this.#args);
  }

  toSQL(): { sql: string; params: unknown[] } {
    const run = this.#plan('all');
    return { sql: run.plan.sql, params: run.params() };
  }

  #with(spec: Spec): QueryBuilder {
    return new QueryBuilder(this.#host, spec, this.#args);
  }

  #extend(extras: Partial<Extras>): QueryBuilder {
    return this.#with(withExtras(this.#spec, extras));
  }

  #join(kind: JoinTerm['kind'], path: unknown, options: JoinOptions | undefined): QueryBuilder {
    const added = clauses.joinClauses(this.#host.dialect, this.#spec, kind, path, options);
    return this.#extend({ joins: [...this.#spec.extras.joins, ...added] });
  }

  #plan(purpose: Purpose): Run<Plan> {
    return planRun(this.#host, this.#spec, purpose, this.#args, this.#shape);
  }

  #read<T>(purpose: Purpose, finish: Finish<T>): Promise<T> {
    const spec = this.#spec;
    const reader: Reader = { host: this.#host, ttlMs: spec.extras.ttlMs };
    try {
      const run = this.#plan(purpose);
      return this.#host.call(() => andThen(rowsOf(reader, spec, run), (rows) => finish(reader, spec, run.plan, rows)));
    } catch (error) {
      return Promise.reject(error);
    }
  }
}

type Finish<T> = (reader: Reader, spec: Spec, plan: Plan, rows: unknown[][]) => Awaitable<T>;

const head = (results: unknown[]): unknown => results[0];

const firstOf: Finish<unknown> = (reader, spec, plan, rows) =>
  rows.length === 0 ? null : andThen(resultsOf(reader, spec, plan, rows), head);

const atMostOneOf: Finish<unknown> = (reader, spec, plan, rows) => {
  if (rows.length > 1)
    throw new MultipleResultsError(`A query of ${spec.model.name} has several results, and at most one was expected.`);
  return firstOf(reader, spec, plan, rows);
};

const exactlyOneOf: Finish<unknown> = (reader, spec, plan, rows) => {
  if (rows.length === 0) throw new NoResultError(`A query of ${spec.model.name} has no result, and one was expected.`);
  return atMostOneOf(reader, spec, plan, rows);
};

function rowCount(count: unknown, name: string): Constant {
  const term = constant(count);
  wholeNumber(term.value, name, 0);
  return term;
}

/** A query for every entity of a model. */
export function createQuery<E extends Shaped>(host: QueryHost, model: Model): Query<E> {
  return new QueryBuilder(host, specFor(model)) as unknown as Query<E>;
}

/** A query for the members of one entity's to-many relationship, in its order unless the query is given another. */
export function membersQuery<E extends Shaped>(host: QueryHost, relationship: Relationship, owner: Entity): Query<E> {
  const spec = withExtras(specFor(relationship.target), { owner: { relationship, entity: constant(owner) } });
  return new QueryBuilder(host, spec) as unknown as Query<E>;
}
