/** Turns the arguments of a query's methods into clauses, and refuses those that are wrong in themselves. */
import type { Dialect } from '../../dialects/dialect.js';
import { Entity } from '../../entities/entity.js';
import { modelOfClass } from '../../entities/registry.js';
import { ValidationError } from '../../errors.js';
import { attributeNamed } from '../../metadata/lookup.js';
import type { Model } from '../../metadata/model.js';
import { isTemplate } from '../template.js';
import { inCallback } from './callback.js';
import { constant, list, undefinedError } from './constants.js';
import { attributeRef, entityConstant, joinedRow, ManyRef, RowRef, rowRef } from './rows.js';
import type { ChangeTerm, Clause, JoinTerm, OrderTerm, SelectionTerm, Spec } from './spec.js';
import type { BoundRow, RowTerm, Term } from './terms.js';
import { attributeTerm, boundRow, operationTerm } from './terms.js';
import { filterTerm, operand, OrderRef, use, ValueRef } from './values.js';

type NamedRows = Readonly<Record<string, RowRef>>;
type Callback = (row: RowRef, named: NamedRows) => unknown;

const NO_ROWS: NamedRows = Object.freeze({});

function namedRows({ extras: { joins } }: Spec, from: BoundRow): NamedRows {
  if (joins.length === 0) return NO_ROWS;
  const named = joins.flatMap(({ body: { target } }) => (target.kind === 'named' ? [target] : []));
  return Object.fromEntries(named.map((row) => [row.alias, rowRef({ ...row, from })]));
}

function call<T>(
  dialect: Dialect,
  spec: Spec,
  callback: unknown,
  method: string,
  read: (given: unknown) => T,
): Clause<T> {
  if (typeof callback !== 'function') throw new ValidationError(`${method} of ${spec.model.name} takes a callback.`);
  const row = boundRow(spec.model);
  return { row, body: inCallback(dialect, () => read((callback as Callback)(rowRef(row), namedRows(spec, row)))) };
}

function isRecord(given: unknown): given is Record<string, unknown> {
  if (typeof given !== 'object' || given === null) return false;
  const prototype: unknown = Object.getPrototypeOf(given);
  // A parsed query string has an empty prototype of its own, and an object from another realm has that realm's.
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

function record(given: unknown, method: string, model: Model): Record<string, unknown> {
  if (isRecord(given)) return given;
  if (given === undefined) throw undefinedError(`${method} of ${model.name}`);
  throw new ValidationError(`${method} of ${model.name} takes a callback or a plain object of attributes.`);
}

function asList(given: unknown): readonly unknown[] {
  return Array.isArray(given) ? given : [given];
}

function equality(row: BoundRow, name: string, value: unknown): Term {
  const attribute = attributeNamed(row.model, name);
  if (attribute.kind === 'column') {
    const term = attributeTerm(row, attribute);
    return operationTerm('eq', [term, operand(value, term)]);
  }
  const ref = attributeRef(row, attribute);
  if (ref instanceof ValueRef) return use(ref.eq(value));
  if (ref instanceof ManyRef && attribute.kind === 'proxy') return use(ref.includes(value));
  if (ref instanceof RowRef) return use(ref.is(value));
  throw new ValidationError(`${attribute.label} has no single value to compare. Filter on it in a callback.`);
}

/** The argument of `where`. */
export function filterClause(dialect: Dialect, spec: Spec, filter: unknown): Clause {
  if (typeof filter === 'function') return call(dialect, spec, filter, 'where', filterTerm);
  const row = boundRow(spec.model);
  if (!isRecord(filter) && isTemplate(filter)) return { row, body: inCallback(dialect, () => filterTerm(filter)) };
  const values = record(filter, 'where', spec.model);
  const terms = inCallback(dialect, () => Object.keys(values).map((name) => equality(row, name, values[name])));
  return { row, body: terms.length === 1 ? terms[0]! : operationTerm('and', terms) };
}

/** The argument of `having`. */
export function havingClause(dialect: Dialect, spec: Spec, filter: unknown): Clause {
  return call(dialect, spec, filter, 'having', filterTerm);
}

function valueTerm(given: unknown, method: string): Term {
  if (given instanceof ValueRef) return use(given);
  if (given === undefined) throw undefinedError(method);
  throw new ValidationError(
    `${method} takes values of the query, such as row.name. Type a sql template with sql.typed.`,
  );
}

/** The arguments of `whereIn`. */
export function tupleClause(dialect: Dialect, spec: Spec, values: unknown, tuples: unknown): Clause {
  return call(dialect, spec, values, 'whereIn', (given): Term => {
    const args = asList(given).map((value) => valueTerm(value, 'whereIn'));
    if (args.length < 2) throw new ValidationError('whereIn takes two or more values. For one, use value.in(list).');
    return { kind: 'in', args, list: list(tuples, args[0]) };
  });
}

/** The argument of `orderBy`. */
export function orderClauses(dialect: Dialect, spec: Spec, order: unknown): Clause<OrderTerm>[] {
  const callback = typeof order === 'function' ? order : directions(record(order, 'orderBy', spec.model));
  const { row, body } = call(dialect, spec, callback, 'orderBy', (given) =>
    asList(given).map((item) =>
      item instanceof OrderRef ? item : new OrderRef(valueTerm(item, 'orderBy'), false, undefined),
    ),
  );
  return body.map((term) => ({ row, body: term }));
}

function directions(order: Record<string, unknown>): Callback {
  return (ref) =>
    Object.entries(order).map(([name, direction]) => {
      const row = RowRef.rowOf(ref)!;
      const attribute = attributeNamed(row.model, name);
      const value = attributeRef(row, attribute);
      if (!(value instanceof ValueRef))
        throw new ValidationError(`${attribute.label} has no single value to order by.`);
      if (direction === 'asc' || direction === 'desc') return value[direction]();
      throw new ValidationError(`The direction for ${attribute.label} must be "asc" or "desc".`);
    });
}

function selectionTerm(given: unknown, method: string): SelectionTerm {
  const row = RowRef.rowOf(given);
  if (row !== undefined) return { kind: 'entity', row };
  if (method === 'groupBy' || !isRecord(given)) return { kind: 'value', term: valueTerm(given, method) };
  const entries = Object.entries(given).map(([name, item]) => [name, selectionTerm(item, method)] as const);
  if (entries.length === 0) throw new ValidationError('select was given an empty object.');
  return { kind: 'object', entries };
}

/** The argument of `select`. */
export function selectionClause(dialect: Dialect, spec: Spec, selection: unknown): Clause<SelectionTerm> {
  return call(dialect, spec, selection, 'select', (given) => selectionTerm(given, 'select'));
}

/** The argument of `groupBy`. */
export function groupClauses(dialect: Dialect, spec: Spec, keys: unknown): Clause<SelectionTerm>[] {
  const read = (given: unknown): SelectionTerm[] => asList(given).map((key) => selectionTerm(key, 'groupBy'));
  const { row, body } = call(dialect, spec, keys, 'groupBy', read);
  return body.map((key) => ({ row, body: key }));
}

/** The second argument of `join` and `leftJoin`. */
export interface JoinOptions {
  readonly as?: string;
  readonly on?: (target: RowRef, row: RowRef, named: NamedRows) => unknown;
}

/** The arguments of `join` and `leftJoin`. A proxy of many entities is several joins. */
export function joinClauses(
  dialect: Dialect,
  spec: Spec,
  kind: JoinTerm['kind'],
  path: unknown,
  options: JoinOptions = {},
): Clause<JoinTerm>[] {
  if (typeof path !== 'function') throw new ValidationError('A join takes a callback that gives a path, or a model.');
  if ('on' in options && options.on === undefined) throw undefinedError('The "on" of a join');
  const row = boundRow(spec.model);
  return inCallback(dialect, () => {
    const named = namedRows(spec, row);
    const targets: JoinTerm['target'][] = [];
    if (path.prototype instanceof Entity) {
      const model = modelOfClass(path as never);
      if (typeof options.as !== 'string' || options.on === undefined) {
        throw new ValidationError(`Joining the model ${model.name} needs a name in "as" and a condition in "on".`);
      }
      targets.push({ kind: 'named', model, from: row, alias: options.as });
    } else {
      targets.push(...joinTargets((path as Callback)(rowRef(row), named), options.as));
    }
    const on = options.on && filterTerm(options.on(rowRef(targets.at(-1)!), rowRef(row), named));
    const last = targets.length - 1;
    // What a proxy passes through must be there for the member to count, so only its first step can be a left join.
    return targets.map((target, at) => ({
      row,
      body: { kind: at === 0 ? kind : 'inner', target, on: at === last ? on : undefined },
    }));
  });
}

function joinTargets(given: unknown, alias: string | undefined): JoinTerm['target'][] {
  if (given instanceof ManyRef) {
    const steps: JoinTerm['target'][] = [];
    let row: RowTerm = RowRef.rowOf(given.joined(alias))!;
    for (; row.kind === 'related'; row = row.from) steps.unshift(joinedRow(row, undefined));
    return [joinedRow(row, alias), ...steps];
  }
  const row = RowRef.rowOf(given);
  if (row === undefined)
    throw new ValidationError('The callback of a join must give a relationship, such as row.tags.');
  return [joinedRow(row, alias)];
}

/** The argument of `update`. */
export function changesClause(dialect: Dialect, spec: Spec, changes: unknown): Clause<ChangeTerm[]> {
  const { model } = spec;
  return call(dialect, spec, typeof changes === 'function' ? changes : () => changes, 'update', (given) => {
    const entries = Object.entries(record(given, 'update', model));
    if (entries.length === 0) throw new ValidationError(`update of ${model.name} was given nothing to set.`);
    return entries.map(([name, value]) => {
      const attribute = attributeNamed(model, name);
      if (value === undefined) throw undefinedError(attribute.label);
      if (attribute.kind === 'belongsTo') {
        return { attribute, value: entityConstant(value, attribute.target, attribute.label) };
      }
      if (attribute.kind !== 'column' && attribute.kind !== 'hybrid') {
        throw new ValidationError(
          `update sets columns, writable hybrids and belongsTo, and ${attribute.label} is none.`,
        );
      }
      return { attribute, value: value instanceof ValueRef ? use(value) : constant(value) };
    });
  });
}
