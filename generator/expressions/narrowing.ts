import type { Expression, Row } from '../../runtime/expression/tree.js';

/** Names a row, or one of its attributes, among the things that are known not to be null. */
export function factKey(row: Row, attribute = ''): string {
  return `${JSON.stringify(row)}.${attribute}`;
}

/** What cannot be null wherever `condition` has the given outcome, as in the branches of `a === null ? 0 : a + 1`. */
export function factsOf(condition: Expression, outcome: boolean): string[] {
  if (condition.kind === 'exists') return outcome ? presentRows(condition.row) : [];
  if (condition.kind !== 'operation') return [];
  const { operator, args } = condition;
  if (operator === 'not') return factsOf(args[0]!, !outcome);
  if (operator === (outcome ? 'and' : 'or')) return args.flatMap((arg) => factsOf(arg, outcome));
  const [tested] = args;
  if (operator !== 'isNull' || outcome || tested?.kind !== 'attribute' || tested.args !== undefined) return [];
  return [factKey(tested.row, tested.name), ...presentRows(tested.row)];
}

function presentRows(row: Row): string[] {
  return [factKey(row), ...(row.kind === 'related' ? presentRows(row.from) : [])];
}
