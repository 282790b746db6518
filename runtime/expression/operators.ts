import type { ValueType } from '../values/types.js';
import { asString, blaming, castTo, isStringLike, scaleOf, unify } from './coerce.js';
import { isNullLiteral, literal, nullLiteral } from './literals.js';
import type { Expression, Operator } from './tree.js';
import { decimalType, describeType, DIVISION_SCALE, isInteger, isNumeric, OperandError, typeOf } from './typing.js';

type Args = readonly Expression[];

const BOOLEAN: ValueType = { type: 'boolean' };
const INT: ValueType = { type: 'int' };
const STRING: ValueType = { type: 'string' };

/**
 * Applies an operator by the language's rules for types and nulls, and converts the operands to what it computes in.
 * `add` with a string is `concat`; `eq` and `ne` with `nullLiteral()` are tests for null; `and`, `or`, `concat`,
 * `coalesce`, `min` and `max` take any number of operands.
 *
 * @throws {OperandError} if an operand has a type that the operator does not take.
 */
export function operation(operator: Operator, ...args: Args): Expression {
  switch (operator) {
    case 'add':
    case 'subtract':
    case 'multiply':
    case 'divide':
    case 'remainder':
      return operator === 'add' && joinsStrings(args) ? concat(args) : arithmetic(operator, args);
    case 'negate':
    case 'abs':
    case 'min':
    case 'max': {
      const operands = aligned(numbers(args));
      const single = operands.length === 1 && (operator === 'min' || operator === 'max');
      return single ? operands[0]! : strictNode(operator, operands[0]!, operands);
    }
    case 'floor':
    case 'ceil':
    case 'round': {
      const operands = numbers(args);
      return isInteger(operands[0]!) ? operands[0]! : strictNode(operator, INT, operands);
    }
    case 'eq':
    case 'ne':
      return equality(operator, args);
    case 'lt':
    case 'lte':
    case 'gt':
    case 'gte':
      return node(operator, BOOLEAN, comparable(args, false));
    case 'oneOf':
      return oneOf(args);
    case 'isNull':
      return node(operator, BOOLEAN, args);
    case 'and':
    case 'or':
      return logical(operator, args);
    case 'not':
      return node(operator, BOOLEAN, conditions(args));
    case 'if':
      return choice(args);
    case 'coalesce':
      return coalesce(args);
    case 'concat':
      return concat(args);
    case 'length':
      return strictNode(operator, INT, strings(args));
    case 'toLowerCase':
    case 'toUpperCase':
    case 'trim':
      return strictNode(operator, STRING, strings(args));
    case 'slice':
      demand(args, 'an int', (arg, index) => index === 0 || arg.type === 'int');
      return strictNode(operator, STRING, [
        ...strings(args.slice(0, 1)),
        ...args.slice(1).map((arg) => castTo(arg, INT)),
      ]);
    case 'startsWith':
    case 'endsWith':
    case 'includes':
      return node(operator, BOOLEAN, strings(args));
    case 'getUTCFullYear':
    case 'getUTCMonth':
    case 'getUTCDate':
    case 'getTime':
      demand(args, 'a date or a datetime', ({ type }) => type === 'date' || type === 'datetime');
      return strictNode(operator, INT, args);
  }
}

function node(operator: Operator, type: ValueType, args: Args, nullable = false): Expression {
  return { kind: 'operation', ...typeOf(type, nullable), operator, args };
}

/** A node that is `null` if any of its operands is. */
function strictNode(operator: Operator, type: ValueType, args: Args, nullable = false): Expression {
  if (args.some(isNullLiteral)) return nullLiteral(type);
  return node(operator, type, args, nullable || args.some((arg) => arg.nullable));
}

function demand(args: Args, needed: string, test: (arg: Expression, index: number) => boolean): void {
  const index = args.findIndex((arg, at) => !isNullLiteral(arg) && !test(arg, at));
  if (index >= 0) throw new OperandError(`This is ${describeType(args[index]!)}, but ${needed} is needed here.`, index);
}

function numbers(args: Args): Expression[] {
  const decimal = args.some((arg) => arg.type === 'decimal');
  demand(args, 'a number', (arg) => isNumeric(arg) || (decimal && arg.kind === 'literal' && arg.type === 'string'));
  return args.every(isNullLiteral) ? args.map((arg) => (isNumeric(arg) ? arg : nullLiteral(INT))) : unify(args, false);
}

function strings(args: Args): Expression[] {
  demand(args, 'a string', isStringLike);
  return args.map(asString);
}

/** Checks that each operand is a condition. */
export function conditions(args: Args): Expression[] {
  const index = args.findIndex((arg) => arg.type !== 'boolean' && !isNullLiteral(arg));
  if (index < 0) return args.map((arg) => castTo(arg, BOOLEAN));
  const hint = 'Compare it with something, such as `!== null`, or use `??` to give it a default.';
  throw new OperandError(`This is ${describeType(args[index]!)}, but a condition is needed here. ${hint}`, index);
}

/** Brings decimals to the largest of their scales. */
function aligned(args: Expression[]): Expression[] {
  if (args[0]!.type !== 'decimal') return args;
  const type = decimalType(Math.max(...args.map((arg) => arg.scale!)));
  return args.map((arg) => castTo(arg, type));
}

/** `price + '0.50'` adds, because a decimal is a string of digits in TypeScript too. */
function joinsStrings(args: Args): boolean {
  const decimal = args.some((arg) => arg.type === 'decimal');
  const digits = (arg: Expression): boolean => arg.kind === 'literal' && /^-?\d+(\.\d+)?$/.test(String(arg.value));
  return args.some((arg) => isStringLike(arg) && !isNullLiteral(arg) && !(decimal && digits(arg)));
}

function arithmetic(operator: Operator, args: Args): Expression {
  let operands = numbers(args);
  let type: ValueType = operands[0]!;
  if (type.type === 'decimal') {
    const scales = operands.map((operand) => operand.scale!);
    type = decimalType(operator === 'divide' ? scales[0]! + DIVISION_SCALE : scaleOf(operator, scales));
  } else if (operator === 'divide') {
    type = { type: 'float' };
    operands = operands.map((operand) => castTo(operand, type));
  }
  const divisor = operator === 'divide' || operator === 'remainder' ? operands[1]! : undefined;
  return strictNode(operator, type, operands, divisor !== undefined && !isNonZeroLiteral(divisor));
}

/** Whether dividing by it is sure to give a value. */
export function isNonZeroLiteral(divisor: Expression): boolean {
  return divisor.kind === 'literal' && Number(divisor.value) !== 0;
}

function comparable(args: Args, strict: boolean): Expression[] {
  const index = args.findIndex((arg) => arg.type === 'json' && !isNullLiteral(arg));
  if (index < 0) return unify(args, strict);
  throw new OperandError('JSON can only be compared with null. Compare a typed key inside it instead.', index);
}

function equality(operator: 'eq' | 'ne', args: Args): Expression {
  if (!args.some(isNullLiteral)) return node(operator, BOOLEAN, comparable(args, true));
  const test = operation('isNull', args.find((arg) => !isNullLiteral(arg)) ?? args[0]!);
  return operator === 'eq' ? test : operation('not', test);
}

function oneOf(args: Args): Expression {
  const [value, ...options] = args as [Expression, ...Expression[]];
  if (options.length === 0) return literal(false, BOOLEAN);
  // SQL's IN never finds a null, so options that may be one are compared singly.
  if (isNullLiteral(value) || options.some((option) => option.nullable)) {
    const tests = options.map((option, index) => blaming(index + 1, () => equality('eq', [value, option])));
    return logical('or', tests);
  }
  return node('oneOf', BOOLEAN, comparable(args, true));
}

function logical(operator: 'and' | 'or', args: Args): Expression {
  const operands = conditions(args).flatMap((arg) =>
    arg.kind === 'operation' && arg.operator === operator ? arg.args : [arg],
  );
  if (operands.length === 0) return literal(operator === 'and', BOOLEAN);
  return operands.length === 1 && !operands[0]!.nullable ? operands[0]! : node(operator, BOOLEAN, operands);
}

function sharedType(args: Args): ValueType {
  const [first] = args as [Expression];
  return args.every((arg) => arg.type === first.type && arg.enum === first.enum) ? first : STRING;
}

function choice(args: Args): Expression {
  const [condition] = conditions(args.slice(0, 1));
  try {
    const branches = aligned(unify(args.slice(1), false));
    if (branches.every(isNullLiteral)) return branches[0]!;
    const nullable = branches.some((branch) => branch.nullable);
    return node('if', sharedType(branches), [condition!, ...branches], nullable);
  } catch (error) {
    const shifted = error instanceof OperandError && error.operand !== undefined;
    throw shifted ? new OperandError(error.message, error.operand! + 1) : error;
  }
}

function coalesce(args: Args): Expression {
  const all = aligned(unify(args, false));
  const options = all.filter((arg) => !isNullLiteral(arg));
  if (options.length <= 1) return options[0] ?? all[0]!;
  const nullable = options.every((option) => option.nullable);
  return node('coalesce', sharedType(options), options, nullable);
}

function concat(args: Args): Expression {
  const parts = args
    .map((arg, index) => blaming(index, () => asString(arg)))
    .flatMap((part) => (part.kind === 'operation' && part.operator === 'concat' ? part.args : [part]));
  return parts.length === 0 ? literal('', STRING) : strictNode('concat', STRING, parts);
}
