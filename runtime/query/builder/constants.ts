import { ValidationError } from '../../errors.js';
import type { Constant, Term } from './terms.js';

/** An argument of a prepared query, while its callback runs. `sample` is the value that caused this run. */
export class Placeholder {
  readonly name: string;
  readonly sample: unknown;

  constructor(name: string, sample: unknown) {
    this.name = name;
    this.sample = sample;
  }

  [Symbol.toPrimitive](): never {
    throw new ValidationError(
      `The argument "${this.name}" of a prepared query has no value yet. Pass it to the query as it is.`,
    );
  }
}

export const NULL_FORM = 'null';
export const LIST_WITH_NULL_FORM = 'list?';

/** The digits after the point in a number or in decimal text. */
export function digitsOf(value: unknown): number {
  const parts = /^[+-]?\d*(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(String(value));
  return Math.max(0, (parts?.[1]?.length ?? 0) - Number(parts?.[2] ?? 0));
}

/**
 * All about a value that can change the SQL. The digits of a fraction matter only next to a decimal, whose scale they
 * may decide, so they are left out where `mayBeDecimal` is false.
 */
export function formOf(value: unknown, mayBeDecimal: boolean): string {
  switch (typeof value) {
    case 'number':
      if (Number.isSafeInteger(value)) return 'int';
      return mayBeDecimal ? `float${digitsOf(value)}` : 'float';
    case 'string':
      return mayBeDecimal ? `string${digitsOf(value) || ''}` : 'string';
    case 'object':
      if (value === null) return NULL_FORM;
      if (value instanceof Date) return 'date';
      if (value instanceof Uint8Array) return 'bytes';
      if (Array.isArray(value)) return value.includes(null) ? LIST_WITH_NULL_FORM : 'list';
      if (value instanceof Set) return value.has(null) ? LIST_WITH_NULL_FORM : 'list';
      return 'object';
    default:
      return typeof value;
  }
}

/** A constant that needs no check, or whose check comes when it is bound. */
export function constant(given: unknown, mayBeDecimal = false): Constant {
  const prepared = given instanceof Placeholder;
  const value = prepared ? given.sample : given instanceof Date ? new Date(given) : given;
  const param = prepared ? given.name : undefined;
  return { kind: 'constant', value, form: formOf(value, mayBeDecimal), param, index: -1, visit: -1 };
}

/** What a message calls the value that a constant stands next to. */
export function labelOf(term: Term | undefined): string {
  return term?.kind === 'attribute' ? term.attribute.label : 'A value of the query';
}

/** The error for an `undefined`, which most often is a filter that the caller meant to leave out. */
export function undefinedError(label: string): ValidationError {
  return new ValidationError(
    `${label} was given undefined. Use null to mean NULL, or leave that part of the query out.`,
  );
}

/** A constant to compare or to combine with `beside`. */
export function scalar(value: unknown, beside: Term | undefined): Constant {
  const attribute = beside?.kind === 'attribute' ? beside.attribute : undefined;
  const type = attribute?.kind === 'hybrid' ? attribute.expression.type : attribute?.type;
  const hasCodec = attribute?.kind === 'column' && attribute.codec !== undefined;
  const term = constant(value, type === undefined || type === 'decimal');
  if (term.value === undefined) throw undefinedError(labelOf(beside));
  if (!hasCodec && (term.form === 'object' || term.form.startsWith('list') || term.form === 'function')) {
    const given = term.form === 'function' ? 'a function' : term.form === 'object' ? 'an object' : 'a list';
    throw new ValidationError(`${labelOf(beside)} was given ${given} where a single value belongs.`);
  }
  return term;
}

/** The list of an `in`. It is copied, because a query never changes. */
export function list(given: unknown, beside: Term | undefined): Constant {
  const items = given instanceof Placeholder ? given.sample : given;
  if (items === undefined) throw undefinedError(labelOf(beside));
  if (!Array.isArray(items) && !(items instanceof Set)) {
    throw new ValidationError(`${labelOf(beside)}: "in" takes an array, a Set or a query that selects one value.`);
  }
  return constant(given instanceof Placeholder ? given : [...(items as Iterable<unknown>)]);
}

/** Checks a limit, an offset or a size. */
export function wholeNumber(value: unknown, name: string, least: number): number {
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number;
  const given = typeof value === 'number' ? value : `a value of type ${value === null ? 'null' : typeof value}`;
  throw new ValidationError(`${name} must be a whole number of at least ${least}, but is ${given}.`);
}
