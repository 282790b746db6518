import { ValidationError } from '../../errors.js';
import { operation } from '../../expression/build.js';
import type { Expression } from '../../expression/tree.js';
import { NULL_FORM } from '../builder/constants.js';
import type { Constant } from '../builder/terms.js';
import type { Inputs } from './inputs.js';
import type { Select } from './select.js';
import { repeatsRows } from './select.js';

/** Keeps a query to the rows that come after the one whose order terms had the values `after`. */
export function afterRow(select: Select, after: readonly Constant[], inputs: Inputs): Select {
  if (select.groups !== undefined || repeatsRows(select)) {
    throw new ValidationError(
      `page and batches find their place by the key of ${select.model.name}, so they cannot select groups, distinct values or to-many joins. Use stream, or limit and offset.`,
    );
  }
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
  const value = inputs.cell(term, expression);
  const orNull = (test: Expression): Expression =>
    nullsFirst || !expression.nullable ? test : operation('or', test, isNull);
  return {
    beyond: orNull(operation(descending ? 'lt' : 'gt', expression, value)),
    reached: orNull(operation(descending ? 'lte' : 'gte', expression, value)),
  };
}
