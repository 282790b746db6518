import type { ValueType } from '../values/types.js';
import type { StandardSyntax } from './standard-syntax.js';
import type { Term } from './term.js';
import { computed } from './term.js';

/** An aggregate function over the rows of a SELECT, with a result of the given type. */
export function aggregateTerm(
  syntax: StandardSyntax,
  name: 'count' | 'sum' | 'min' | 'max' | 'avg',
  value: Term | undefined,
  type: ValueType,
  distinct = false,
): Term {
  const quantifier = distinct ? 'DISTINCT ' : '';
  if (value === undefined) return computed(type, false, 'count(*)');
  const count = computed({ type: 'int' }, false, `count(${quantifier}${syntax.sortable(value)})`);
  if (name === 'count') return count;
  const operand = syntax.operand(value);
  if (name === 'min' || name === 'max') return computed(type, true, syntax.extremeOfRows(name, operand));
  if (name === 'sum') return computed(type, false, syntax.sum(operand, quantifier));

  // Each database rounds its own AVG in its own way.
  const as = (term: Term, target: ValueType): Term =>
    term.type === target.type ? term : computed(target, false, syntax.cast(term, target));
  const common: ValueType = type.type === 'decimal' ? { type: 'decimal', scale: 0 } : type;
  const total = as(computed(value, false, syntax.sum(operand, quantifier)), common);
  return computed(type, true, syntax.arithmetic('divide', total, as(count, common), type));
}
