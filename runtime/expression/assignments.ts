import { ValidationError } from '../errors.js';
import type { Column, Hybrid, Model } from '../metadata/model.js';
import { convert } from './coerce.js';
import type { Expression } from './tree.js';

/** A new value for a column. */
export interface Assignment {
  readonly column: Column;
  readonly value: Expression;
}

/**
 * What a set-based update writes for values given to columns and writable hybrids: each column once, with a value of
 * its type. All values are in terms of the row as it was. Writes to keys of one JSON column are combined.
 */
export function assignmentsOf(
  model: Model,
  values: readonly { readonly target: Column | Hybrid; readonly value: Expression }[],
): Assignment[] {
  const written = new Map<Column, Expression>();
  const assign = (target: Column | Hybrid, value: Expression): void => {
    if (target.kind === 'column') {
      written.set(target, combined(target, written.get(target), convert(value, target)));
      return;
    }
    if (target.set === undefined) throw new ValidationError(`${target.label} is read-only: it has no "set".`);
    const given = convert(value, target.expression);
    for (const { attribute, expression } of target.set) {
      assign(model.attributes.get(attribute) as Column | Hybrid, withValue(expression, given));
    }
  };
  for (const { target, value } of values) assign(target, value);
  return [...written].map(([column, value]) => ({ column, value }));
}

function combined(column: Column, earlier: Expression | undefined, later: Expression): Expression {
  if (earlier === undefined) return later;
  if (later.kind !== 'jsonWrite') {
    if (earlier.kind === 'jsonWrite') return combined(column, later, earlier);
    throw new ValidationError(`The update sets ${column.label} twice, by itself or through hybrids. Set it once.`);
  }
  return {
    ...later,
    document: later.document.kind === 'jsonWrite' ? combined(column, earlier, later.document) : earlier,
  };
}

/** A setter's tree is plain data, and its only `argument` is the value. */
function withValue<T>(part: T, value: Expression): T {
  if (typeof part !== 'object' || part === null) return part;
  if (Array.isArray(part)) return part.map((item: unknown) => withValue(item, value)) as T;
  if ('kind' in part && part.kind === 'argument') return value as T;
  return Object.fromEntries(Object.entries(part).map(([key, item]) => [key, withValue(item, value)])) as T;
}
