import { attribute, operation } from '../../runtime/expression/build.js';
import { isStringLike } from '../../runtime/expression/coerce.js';
import type { Expression, Operator } from '../../runtime/expression/tree.js';
import { describeType, isNumeric } from '../../runtime/expression/typing.js';
import { didYouMean } from '../../runtime/values/suggest.js';
import type { Checker, Place } from './checker.js';
import type { Fault } from './fault.js';
import { checkListCall, LIST_METHODS, listLength } from './lists.js';
import { value, type Meaning } from './meaning.js';
import { readMember } from './members.js';
import { typescript, type TypeScript } from './parse.js';

/** The least and the most arguments of each function. */
type Signatures = Readonly<Partial<Record<Operator, readonly [number, number]>>>;

const MATH: Signatures = { abs: [1, 1], min: [1, 100], max: [1, 100], floor: [1, 1], ceil: [1, 1], round: [1, 1] };
const DATE: Signatures = { getUTCFullYear: [0, 0], getUTCMonth: [0, 0], getUTCDate: [0, 0], getTime: [0, 0] };
const STRING: Signatures = {
  toLowerCase: [0, 0],
  toUpperCase: [0, 0],
  trim: [0, 0],
  slice: [1, 2],
  startsWith: [1, 1],
  endsWith: [1, 1],
  includes: [1, 1],
};

function methodsOf(node: Expression): Signatures {
  return isStringLike(node) ? STRING : node.type === 'date' || node.type === 'datetime' ? DATE : {};
}

function unsupported(checker: Checker, name: TypeScript.MemberName, owner: string, known: readonly string[]): Fault {
  const text = checker.parsed.nameOf(name);
  if (known.includes(text)) {
    return checker.fault(
      'type',
      name,
      text === 'length' ? '`length` is not a method. Remove the parentheses.' : `${text} is a method. Call it.`,
    );
  }
  const hint = didYouMean(text, known) || (known.length > 0 ? ` Use one of ${known.join(', ')}.` : ' Remove it.');
  return checker.fault('unsupported', name, `"${text}" is not supported on ${owner}.${hint}`);
}

function notOn(checker: Checker, name: TypeScript.MemberName, owner: Expression): Fault {
  const known = [...(isStringLike(owner) ? ['length'] : []), ...Object.keys(methodsOf(owner))];
  return unsupported(checker, name, describeType(owner), known);
}

function jsonStep(checker: Checker, owner: Meaning, step: string | number, node: TypeScript.Node): Meaning | undefined {
  const inside =
    owner.kind === 'json'
      ? owner
      : owner.kind === 'value' && owner.node.type === 'json'
        ? { document: owner.node, path: [] }
        : undefined;
  if (inside === undefined) return undefined;
  if (typeof step === 'string' && (step === '' || /["\\\p{Cc}\p{Surrogate}]/u.test(step))) {
    throw checker.fault(
      'unsupported',
      node,
      'A JSON key cannot be empty, or hold a double quote, a backslash or a control character. Use a column property with "sql".',
    );
  }
  return { kind: 'json', document: inside.document, path: [...inside.path, step] };
}

/** `a.b` and `a?.b`, which mean the same: a missing `a` gives `null`. */
export function checkProperty(checker: Checker, node: TypeScript.PropertyAccessExpression, place: Place): Meaning {
  if (isMath(checker, node.expression, place)) throw unsupported(checker, node.name, 'Math', Object.keys(MATH));
  const owner = checker.meaning(node.expression, place);
  const name = checker.parsed.nameOf(node.name);
  if (owner.kind === 'entity')
    return readMember(checker.around, owner, name, checker.parsed.spanOf(node.name), place.facts);
  if (owner.kind === 'list') {
    if (name === 'length') return value(listLength(owner, place));
    throw unsupported(checker, node.name, 'a list', LIST_METHODS);
  }
  const inside = jsonStep(checker, owner, name, node.name);
  if (inside !== undefined) return inside;
  const receiver = checker.asValue(owner, node.expression, place);
  if (name === 'length' && isStringLike(receiver)) return value(operation('length', receiver));
  throw notOn(checker, node.name, receiver);
}

/** `a['b']` and `a[0]`, inside JSON. */
export function checkElement(checker: Checker, node: TypeScript.ElementAccessExpression, place: Place): Meaning {
  const ts = typescript();
  const owner = checker.meaning(node.expression, place);
  const key = node.argumentExpression;
  const index = ts.isNumericLiteral(key) && /^\d{1,9}$/.test(key.text) ? Number(key.text) : undefined;
  const step = ts.isStringLiteralLike(key) ? key.text : index;
  const inside = step === undefined ? undefined : jsonStep(checker, owner, step, key);
  if (inside !== undefined) return inside;
  const fix = owner.kind === 'list' ? 'Use `at(0)` or `at(-1)`.' : 'Use a name after a dot.';
  throw checker.fault('unsupported', key, `Brackets take only a literal key or index inside JSON. ${fix}`);
}

function isMath(checker: Checker, node: TypeScript.Expression, place: Place): boolean {
  return (
    typescript().isIdentifier(node) && node.text === 'Math' && !place.names.has('Math') && !checker.isAttribute('Math')
  );
}

/** A function of `Math`, a method of a value or of a list, or a hybrid with parameters. */
export function checkCall(checker: Checker, node: TypeScript.CallExpression, outer: Place): Meaning {
  const ts = typescript();
  const place = { ...outer, declared: undefined };
  const callee = node.expression;
  if (node.typeArguments) throw checker.fault('unsupported', node, 'Type arguments are not supported. Remove them.');
  if (!ts.isPropertyAccessExpression(callee)) return callHybrid(checker, node, checker.meaning(callee, place), place);

  const name = checker.parsed.nameOf(callee.name);
  const builtIn = (signatures: Signatures, receiver: readonly Expression[], inner: Place): Meaning => {
    checkArity(checker, node, name, signatures[name as Operator]!);
    const args = [...receiver, ...node.arguments.map((argument) => checker.value(argument, inner))];
    const operands = [...receiver.map(() => callee.expression), ...node.arguments];
    return value(checker.build(node, operands, () => operation(name as Operator, ...args)));
  };
  if (isMath(checker, callee.expression, place)) {
    if (!Object.hasOwn(MATH, name)) throw unsupported(checker, callee.name, 'Math', Object.keys(MATH));
    const keepsType = ['abs', 'min', 'max'].includes(name) && outer.declared !== undefined && isNumeric(outer.declared);
    return builtIn(MATH, [], keepsType ? outer : place);
  }
  if (ts.isArrayLiteralExpression(callee.expression)) {
    if (name !== 'includes') throw unsupported(checker, callee.name, 'an array', ['includes']);
    checkArity(checker, node, name, [1, 1]);
    const operands = [node.arguments[0]!, ...callee.expression.elements];
    const args = operands.map((operand) => checker.value(operand, place));
    return value(checker.build(node, operands, () => operation('oneOf', ...args)));
  }

  const owner = checker.meaning(callee.expression, place);
  if (owner.kind === 'entity') {
    const span = checker.parsed.spanOf(callee.name);
    return callHybrid(checker, node, readMember(checker.around, owner, name, span, place.facts), place);
  }
  if (owner.kind === 'list') {
    if (name === 'length' || !LIST_METHODS.includes(name))
      throw unsupported(checker, callee.name, 'a list', LIST_METHODS);
    return checkListCall(checker, node, owner, name, place);
  }
  const receiver = checker.asValue(owner, callee.expression, place);
  if (!Object.hasOwn(methodsOf(receiver), name)) throw notOn(checker, callee.name, receiver);
  return builtIn(methodsOf(receiver), [receiver], place);
}

/** Refuses a call with too few or too many arguments. */
export function checkArity(
  checker: Checker,
  node: TypeScript.CallExpression,
  name: string,
  [least, most]: readonly [number, number],
): void {
  const { length } = node.arguments;
  if (length >= least && length <= most) return;
  const count = least === most ? `${least} argument${least === 1 ? '' : 's'}` : `${least} to ${most} arguments`;
  throw checker.fault(
    'type',
    node.arguments[most] ?? node,
    `${name} takes ${count}, but got ${length}. Correct the call.`,
  );
}

function callHybrid(checker: Checker, node: TypeScript.CallExpression, callee: Meaning, place: Place): Meaning {
  if (callee.kind !== 'method') {
    throw checker.fault('type', node.expression, 'Only a hybrid with "params" can be called. Remove the parentheses.');
  }
  const { owner, hybrid } = callee;
  const args = node.arguments.map((argument) => checker.value(argument, place));
  return value(checker.build(node, node.arguments, () => attribute(owner.row, hybrid, owner.missing, args)));
}
