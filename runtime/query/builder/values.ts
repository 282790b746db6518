import { ValidationError } from '../../errors.js';
import type { Operator } from '../../expression/tree.js';
import type { ValueType } from '../../values/types.js';
import { isTemplate, splitTemplate } from '../template.js';
import type { SqlTemplate } from '../template.js';
import type { Condition, Filter, OrderOptions } from '../types/values.js';
import type { Built } from './callback.js';
import { currentDialect, track } from './callback.js';
import { constant, list, Placeholder, scalar, undefinedError } from './constants.js';
import type { OrderTerm } from './spec.js';
import { HasSpec } from './spec.js';
import type { GroupFunction, Template, Term } from './terms.js';
import { operationTerm } from './terms.js';

/** What `asc` and `desc` give. */
export class OrderRef implements OrderTerm {
  readonly term: Term;
  readonly descending: boolean;
  readonly nulls: 'first' | 'last' | undefined;

  constructor(term: Term, descending: boolean, options: OrderOptions | undefined) {
    const nulls = options?.nulls;
    if (nulls !== undefined && nulls !== 'first' && nulls !== 'last') {
      throw new ValidationError('The option "nulls" of an order is "first" or "last".');
    }
    this.term = term;
    this.descending = descending;
    this.nulls = nulls;
  }
}

/** Every value of a query at run time. The public types show each kind of value its own part of these methods. */
export class ValueRef implements Built {
  readonly term: Term;
  readonly isCondition: boolean;
  used = false;

  constructor(term: Term, isCondition: boolean) {
    this.term = term;
    this.isCondition = isCondition;
    if (isCondition) track(this);
  }

  eq(other: unknown): ValueRef {
    return this.#binary('eq', other, true);
  }

  ne(other: unknown): ValueRef {
    return this.#binary('ne', other, true);
  }

  gt(other: unknown): ValueRef {
    return this.#binary('gt', other, true);
  }

  gte(other: unknown): ValueRef {
    return this.#binary('gte', other, true);
  }

  lt(other: unknown): ValueRef {
    return this.#binary('lt', other, true);
  }

  lte(other: unknown): ValueRef {
    return this.#binary('lte', other, true);
  }

  startsWith(other: unknown): ValueRef {
    return this.#binary('startsWith', other, true);
  }

  endsWith(other: unknown): ValueRef {
    return this.#binary('endsWith', other, true);
  }

  includes(other: unknown): ValueRef {
    return this.#binary('includes', other, true);
  }

  between(low: unknown, high: unknown): ValueRef {
    return this.gte(low).and(this.lte(high));
  }

  in(values: unknown): ValueRef {
    const args = [use(this)];
    if (values instanceof HasSpec) return condition({ kind: 'subquery', use: 'in', spec: values.subquerySpec(), args });
    return condition({ kind: 'in', args, list: list(values, this.term) });
  }

  notIn(values: unknown): ValueRef {
    return this.in(values).not();
  }

  isNull(): ValueRef {
    return condition(operationTerm('isNull', [use(this)]));
  }

  isNotNull(): ValueRef {
    return this.isNull().not();
  }

  and(...others: unknown[]): ValueRef {
    return combine('and', [this, ...others]);
  }

  or(...others: unknown[]): ValueRef {
    return combine('or', [this, ...others]);
  }

  not(): ValueRef {
    return condition(operationTerm('not', [use(this)]));
  }

  ifElse(whenTrue: unknown, whenFalse: unknown): ValueRef {
    return new ValueRef(operationTerm('if', [use(this), operand(whenTrue), operand(whenFalse)]), false);
  }

  coalesce(other: unknown): ValueRef {
    return this.#binary('coalesce', other, this.isCondition);
  }

  asc(options?: OrderOptions): OrderRef {
    return new OrderRef(use(this), false, options);
  }

  desc(options?: OrderOptions): OrderRef {
    return new OrderRef(use(this), true, options);
  }

  add(other: unknown): ValueRef {
    return this.#binary('add', other, false);
  }

  subtract(other: unknown): ValueRef {
    return this.#binary('subtract', other, false);
  }

  multiply(other: unknown): ValueRef {
    return this.#binary('multiply', other, false);
  }

  divide(other: unknown): ValueRef {
    return this.#binary('divide', other, false);
  }

  remainder(other: unknown): ValueRef {
    return this.#binary('remainder', other, false);
  }

  least(other: unknown): ValueRef {
    return this.#binary('min', other, false);
  }

  greatest(other: unknown): ValueRef {
    return this.#binary('max', other, false);
  }

  negate(): ValueRef {
    return this.#apply('negate');
  }

  abs(): ValueRef {
    return this.#apply('abs');
  }

  floor(): ValueRef {
    return this.#apply('floor');
  }

  ceil(): ValueRef {
    return this.#apply('ceil');
  }

  round(): ValueRef {
    return this.#apply('round');
  }

  toLowerCase(): ValueRef {
    return this.#apply('toLowerCase');
  }

  toUpperCase(): ValueRef {
    return this.#apply('toUpperCase');
  }

  trim(): ValueRef {
    return this.#apply('trim');
  }

  getUTCFullYear(): ValueRef {
    return this.#apply('getUTCFullYear');
  }

  getUTCMonth(): ValueRef {
    return this.#apply('getUTCMonth');
  }

  getUTCDate(): ValueRef {
    return this.#apply('getUTCDate');
  }

  getTime(): ValueRef {
    return this.#apply('getTime');
  }

  get length(): ValueRef {
    return this.#apply('length');
  }

  concat(...parts: unknown[]): ValueRef {
    return this.#apply('concat', parts);
  }

  slice(start: unknown, end?: unknown): ValueRef {
    return this.#apply('slice', end === undefined ? [start] : [start, end]);
  }

  count(): ValueRef {
    return this.#overGroup('count', false);
  }

  sum(): ValueRef {
    return this.#overGroup('sum', false);
  }

  avg(): ValueRef {
    return this.#overGroup('avg', false);
  }

  min(): ValueRef {
    return this.#overGroup('min', false);
  }

  max(): ValueRef {
    return this.#overGroup('max', false);
  }

  countDistinct(): ValueRef {
    return this.#overGroup('count', true);
  }

  [Symbol.toPrimitive](): never {
    throw new ValidationError(
      'A value of a query is not known in JavaScript. Use its methods, such as gt, add and concat, in place of >, + and template literals.',
    );
  }

  #binary(operator: Operator, other: unknown, isCondition: boolean): ValueRef {
    return new ValueRef(operationTerm(operator, [use(this), operand(other, this.term)]), isCondition);
  }

  #apply(operator: Operator, others: readonly unknown[] = []): ValueRef {
    return new ValueRef(operationTerm(operator, [use(this), ...others.map((other) => operand(other))]), false);
  }

  #overGroup(aggregate: GroupFunction, distinct: boolean): ValueRef {
    return new ValueRef({ kind: 'group', aggregate, args: [use(this)], distinct }, false);
  }
}

/** The term of a value, which now counts as part of the callback's result. */
export function use(value: ValueRef): Term {
  value.used = true;
  return value.term;
}

/** Wraps a boolean term. */
export function condition(term: Term): ValueRef {
  return new ValueRef(term, true);
}

/** A value of the query, or a constant that will take its type from `beside`. */
export function operand(given: unknown, beside?: Term): Term {
  return given instanceof ValueRef ? use(given) : scalar(given, beside);
}

/** A `sql` template that gives a value of the given type. */
export function templateTerm(template: SqlTemplate<unknown>, type: ValueType): Template {
  const { parts, values } = splitTemplate(currentDialect(), template);
  const args = values.map((value) => (value instanceof ValueRef ? use(value) : constant(value)));
  return { kind: 'template', parts, args, type };
}

/** What a callback gave where a condition belongs. */
export function filterTerm(given: unknown): Term {
  if (given instanceof ValueRef) return use(given);
  if (given instanceof Placeholder) return scalar(given, undefined);
  if (given === undefined) throw undefinedError('A filter');
  if (isTemplate(given)) return templateTerm(given, { type: 'boolean', nullable: true });
  throw new ValidationError(
    `A filter must be a condition, such as row.name.eq('x'), but is ${given === null ? 'null' : `of type ${typeof given}`}. ` +
      "JavaScript's !, === and await cannot build SQL: use not() and eq().",
  );
}

/** A chain of one operator stays flat, so that a loop can add any number of conditions without a deep tree. */
function combine(operator: 'and' | 'or', filters: readonly unknown[]): ValueRef {
  const args: Term[] = [];
  for (const filter of filters) {
    const term = filterTerm(filter);
    if (term.kind === 'operation' && term.operator === operator) for (const arg of term.args) args.push(arg);
    else args.push(term);
  }
  return condition(operationTerm(operator, args));
}

/** Holds where all the conditions do, and so everywhere if there are none. */
export function and(...filters: Filter[]): Condition {
  return combine('and', filters) as unknown as Condition;
}

/** Holds where any of the conditions does, and so nowhere if there are none. */
export function or(...filters: Filter[]): Condition {
  return combine('or', filters) as unknown as Condition;
}

/** Holds exactly where the condition does not, rows with nulls included. */
export function not(filter: Filter): Condition {
  return condition(operationTerm('not', [filterTerm(filter)])) as unknown as Condition;
}
