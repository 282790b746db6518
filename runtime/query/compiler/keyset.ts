import { queriesOf } from '../../dialects/queries.js';
import { ValidationError } from '../../errors.js';
import { embedded, operation, parameter, typeOf } from '../../expression/build.js';
import type { Expression } from '../../expression/tree.js';
import type { Model } from '../../metadata/model.js';
import { valueSql } from '../../sql/render.js';
import type { Scope } from '../../sql/scope.js';
import { toCell } from '../../values/convert.js';
import type { Cell } from '../../values/types.js';
import { NULL_FORM } from '../builder/constants.js';
import type { Constant } from '../builder/terms.js';
import type { Inputs } from './inputs.js';
import type { Select } from './select.js';
import { repeatsRows } from './select.js';
import type { Rendering } from './translator.js';

/** The error for a query in which a row has no key of its own. */
export function keylessError({ name }: Model): ValidationError {
  return new ValidationError(
    `page and batches find their place by the key of ${name}, so they cannot select groups, distinct values or to-many joins. Use stream, or limit and offset.`,
  );
}

/**
 * What a cursor keeps of an order term. A column may hold microseconds, and a place that was cut to milliseconds would
 * repeat or skip rows, so a moment is kept as the database's own text.
 */
export function positionOf(term: Expression): Expression {
  if (term.type !== 'datetime') return term;
  const text: Rendering = (scope) => `CAST(${valueSql(scope, term)} AS ${queriesOf(scope.statement.dialect).textType})`;
  return embedded(text, { type: 'string', nullable: true });
}

function fromPosition(term: Constant, of: Expression, inputs: Inputs): Expression {
  const type = of.type === 'datetime' ? { type: 'string' as const } : typeOf(of, false);
  const convert = (cell: unknown): Cell => toCell(type, cell, 'The page cursor');
  const index = inputs.add('position', { constant: term.index, convert });
  if (of.type !== 'datetime') return parameter(index, type);
  return embedded(({ statement }: Scope) => statement.bind((values) => values[index]), { type: 'datetime' });
}

/** Keeps a query to the rows that come after the one whose order terms had the values `after`. */
export function afterRow(select: Select, after: readonly Constant[], inputs: Inputs): Select {
  if (repeatsRows(select)) throw keylessError(select.model);
  if (after.length === 0) return select;
  if (after.length !== select.order.length)
    throw new ValidationError('The page cursor is from a query with another order.');
  // Built from the last term outwards: a >= x AND (a > x OR the rest is later), so an index on `a` gives a range.
  let later: Expression | undefined;
  for (let index = after.length - 1; index >= 0; index--) {
    const { beyond, reached } = bounds(select.order[index]!, after[index]!, inputs);
    later = later === undefined ? beyond : operation('and', reached, operation('or', beyond, later));
  }
  return { ...select, filters: [...select.filters, { expression: later!, needsJoins: false }] };
}

/** Conditions for being past a value in the order, and for being at it or past it. */
function bounds(
  { expression, descending = false, nulls }: Select['order'][number],
  term: Constant,
  inputs: Inputs,
): { beyond: Expression; reached: Expression } {
  const nullsFirst = nulls === undefined ? !descending : nulls === 'first';
  const isNull = operation('isNull', expression);
  if (term.form === NULL_FORM) {
    return nullsFirst
      ? { beyond: operation('not', isNull), reached: operation('and') }
      : { beyond: operation('or'), reached: isNull };
  }
  const value = fromPosition(term, expression, inputs);
  const orNull = (test: Expression): Expression =>
    nullsFirst || !expression.nullable ? test : operation('or', test, isNull);
  return {
    beyond: orNull(operation(descending ? 'lt' : 'gt', expression, value)),
    reached: orNull(operation(descending ? 'lte' : 'gte', expression, value)),
  };
}
