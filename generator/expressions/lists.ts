import { aggregate, exists, literal, operation } from '../../runtime/expression/build.js';
import type { Collection, CollectionAggregate, Expression } from '../../runtime/expression/tree.js';
import { checkArity } from './calls.js';
import type { Checker, Place } from './checker.js';
import { Dependent } from './fault.js';
import { value, type Entity, type List, type Meaning } from './meaning.js';
import { memberNamed, readMember } from './members.js';
import { factKey, factsOf } from './narrowing.js';
import { isReservedWord, typescript, type TypeScript } from './parse.js';

export const LIST_METHODS = ['length', 'filter', 'some', 'every', 'includes', 'sum', 'min', 'max', 'avg', 'at'];

/** Names that generated code needs for itself, or that a module may not bind. */
const UNAVAILABLE = /^(?:\$.*|[A-Z].*|globalThis|undefined|eval|arguments|await)$/;

/** The name that the tree gives to a list's members: the one that was written, unless that would hide something. */
function variableFor(list: List, place: Place, written = 'item'): string {
  if (list.variable !== undefined) return list.variable;
  const stem = UNAVAILABLE.test(written) || isReservedWord(written) ? 'item' : written;
  let name = stem;
  for (let suffix = 2; place.taken.has(name); suffix++) name = `${stem}${suffix}`;
  return name;
}

function collectionOf(list: List, variable: string): Collection {
  const { owner, relationship, filter } = list;
  return { from: owner.row, relationship: relationship.name, variable, ...(filter && { filter }) };
}

function aggregateOf(
  list: List,
  name: CollectionAggregate['aggregate'],
  variable: string,
  operand?: Expression,
): Expression {
  const { owner } = list;
  const node = aggregate(name, collectionOf(list, variable), operand, owner.missing);
  if (!owner.missing || !list.emptyIfMissing) return node;
  if (name === 'every') return operation('or', operation('not', exists(owner.row)), node);
  return name === 'count' || name === 'sum' ? operation('coalesce', node, literal(0, { type: 'int' })) : node;
}

/** `list.length`. */
export function listLength(list: List, place: Place): Expression {
  return aggregateOf(list, 'count', variableFor(list, place));
}

/** What the list shows of one of its members. */
function itemOf(checker: Checker, list: List, member: Entity, node: TypeScript.Node, place: Place): Meaning {
  return list.shows.reduce<Meaning>((owner, name) => {
    if (owner.kind !== 'entity') throw new Dependent();
    return readMember(checker.around, owner, name, checker.parsed.spanOf(node), place.facts);
  }, member);
}

/** A call of one of `LIST_METHODS`. */
export function checkListCall(
  checker: Checker,
  node: TypeScript.CallExpression,
  list: List,
  name: string,
  outer: Place,
): Meaning {
  const ts = typescript();
  const [argument] = node.arguments;
  const optional = list.shows.length > 0 && ['sum', 'min', 'max', 'avg'].includes(name);
  checkArity(checker, node, name, [optional ? 0 : 1, 1]);
  if (name === 'at') return checkAt(checker, node, list, outer);

  const callback = argument !== undefined && name !== 'includes' && ts.isArrowFunction(argument) ? argument : undefined;
  const parameter = callback?.parameters[0]?.name;
  const written = parameter && ts.isIdentifier(parameter) ? checker.parsed.nameOf(parameter) : undefined;
  if (argument !== undefined && name !== 'includes' && (written === undefined || ts.isBlock(callback!.body))) {
    throw checker.fault('type', argument, `${name} takes a function. Write \`${name}((item) => …)\`.`);
  }
  const variable = variableFor(list, outer, written);
  const facts = new Set([...outer.facts, ...(list.filter ? factsOf(list.filter, true) : [])]);
  const known = { ...outer, facts, taken: new Set(outer.taken).add(variable) };
  const member: Entity = {
    kind: 'entity',
    row: { kind: 'variable', name: variable },
    model: list.relationship.target,
    missing: false,
  };
  const item = itemOf(checker, list, member, node, known);
  const place = written === undefined ? known : { ...known, names: new Map(outer.names).set(written, item) };
  const body = callback?.body as TypeScript.Expression | undefined;

  if (name === 'includes') {
    const operands = [checker.asValue(item, node.expression, place), checker.value(argument!, place)];
    const test = checker.build(node, [node.expression, argument!], () => operation('eq', ...operands));
    return value(aggregateOf(list, 'some', variable, test));
  }
  if (name === 'filter') {
    const test = checker.condition(body!, place);
    const filter = checker.build(body!, [], () => operation('and', ...(list.filter ? [list.filter] : []), test));
    return { ...list, variable, filter };
  }
  const kind = name as CollectionAggregate['aggregate'];
  const tests = kind === 'some' || kind === 'every';
  const operand =
    body === undefined ? checker.asValue(item, node, place) : checker[tests ? 'condition' : 'value'](body, place);
  return value(checker.build(body ?? node, [], () => aggregateOf(list, kind, variable, operand)));
}

function checkAt(checker: Checker, node: TypeScript.CallExpression, list: List, place: Place): Meaning {
  const argument = node.arguments[0]!;
  const index = checker.value(argument, place);
  if (index.kind !== 'literal' || (index.value !== 0 && index.value !== -1)) {
    throw checker.fault('unsupported', argument, 'Only the ends of a list can be read. Use `at(0)` or `at(-1)`.');
  }
  const { relationship } = list;
  const terms = relationship.kind === 'belongsTo' ? [] : (relationship.orderBy ?? []);
  if (terms.length === 0 && !('ordered' in relationship && relationship.ordered)) {
    throw checker.fault(
      'type',
      node,
      `${relationship.name} has no order, so it has no first or last member. Give it "orderBy" or "ordered".`,
    );
  }
  // The database sorts by these, so they may close a cycle.
  const span = checker.parsed.spanOf(node);
  for (const term of terms) {
    const member = memberNamed(checker.around.catalog, relationship.target, term.attribute, span);
    if (member.kind === 'hybrid' || member.kind === 'columnProperty') checker.around.use(member, span);
  }
  const row = { kind: 'at', of: collectionOf(list, variableFor(list, place)), index: index.value } as const;
  const missing = !place.facts.has(factKey(row));
  return itemOf(checker, list, { kind: 'entity', row, model: relationship.target, missing }, node, place);
}
