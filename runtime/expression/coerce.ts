import type { ValueType } from '../values/types.js';
import { decimalLiteral, isNullLiteral, literal, nullLiteral, textLiteralAs } from './literals.js';
import type { Expression, Operator } from './tree.js';
import { decimalType, describeType, isInteger, isNumeric, isTemporal, isText, OperandError, typeOf } from './typing.js';

/** `value` as another type, with no check that the conversion is one that the language has. */
export function castTo(value: Expression, type: ValueType): Expression {
  if (isNullLiteral(value)) return nullLiteral(type);
  if (value.type === type.type && (type.type !== 'decimal' || value.scale === type.scale)) return value;
  if (value.kind === 'literal' && isNumeric(value)) {
    if (type.type === 'float') return literal(Number(value.value), type);
    if (type.type === 'bigint' && value.type === 'int') return literal(String(value.value), type);
    const added = type.type === 'decimal' && value.type !== 'float' ? type.scale! - (value.scale ?? 0) : -1;
    if (added >= 0) return literal(`${value.value}${added > 0 && !value.scale ? '.' : ''}${'0'.repeat(added)}`, type);
  }
  return { kind: 'cast', ...typeOf(type, value.nullable ?? false), value };
}

/** The digits after the point that an operator gives to decimals of these scales. */
export function scaleOf(operator: Operator, scales: readonly number[]): number {
  return operator === 'multiply' ? scales[0]! + scales[1]! : Math.max(...scales);
}

const EXACT = new Set<Operator>(['add', 'subtract', 'multiply', 'negate', 'abs', 'min', 'max', 'if', 'coalesce']);

/** An operand next to a decimal. A float is one only if it is made of literals, as in `price * (sale ? 0.9 : 1)`. */
function asDecimal(node: Expression): Expression | undefined {
  if (node.type === 'decimal') return node;
  if (isInteger(node) || isNullLiteral(node)) return castTo(node, decimalType(0));
  if (node.kind === 'literal') return decimalLiteral(node);
  if (node.kind === 'cast' && isInteger(node.value)) return asDecimal(node.value);
  if (node.kind !== 'operation' || !EXACT.has(node.operator)) return undefined;
  const conditions = node.args.slice(0, node.operator === 'if' ? 1 : 0);
  const values = node.args.slice(conditions.length).map(asDecimal);
  if (!values.every((value) => value !== undefined)) return undefined;
  const scales = values.map((value) => value.scale!);
  const type = decimalType(scaleOf(node.operator, scales));
  const aligned = node.operator === 'multiply' ? values : values.map((value) => castTo(value, type));
  return { ...node, ...type, args: [...conditions, ...aligned] };
}

/** Blames a fault on one operand. */
export function blaming<T>(operand: number, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof OperandError ? new OperandError(error.message, operand) : error;
  }
}

function unifyNumbers(args: readonly Expression[]): Expression[] {
  if (args.some((arg) => arg.type === 'decimal' && !isNullLiteral(arg))) {
    return args.map((arg, index) => blaming(index, () => asDecimal(arg) ?? refuseFloat()));
  }
  const present = args.filter((arg) => !isNullLiteral(arg));
  const type = (['float', 'bigint'] as const).find((name) => present.some((arg) => arg.type === name)) ?? 'int';
  return args.map((arg) => castTo(arg, { type }));
}

function refuseFloat(): never {
  throw new OperandError(
    'A decimal cannot be mixed with a float, because the result would not be exact. ' +
      'Make both decimals, or convert one in a hybrid that declares its type.',
  );
}

function isStringLiteral(node: Expression): boolean {
  return node.kind === 'literal' && node.type === 'string';
}

/**
 * Gives operands one type, so that they can be compared or chosen between. Decimals keep their own scales. With
 * `strict`, a string literal next to an enum must be one of its values.
 */
export function unify(args: readonly Expression[], strict: boolean): Expression[] {
  const present = args.filter((arg) => !isNullLiteral(arg));
  const lead = present.find((arg) => !isStringLiteral(arg)) ?? present[0] ?? args[0]!;
  const mismatch = (arg: Expression): OperandError =>
    new OperandError(`This is ${describeType(arg)}, and the other side is ${describeType(lead)}.`, args.indexOf(arg));

  if (isNumeric(lead)) {
    const decimal = present.some((arg) => arg.type === 'decimal');
    const stray = present.find((arg) => !isNumeric(arg) && !(decimal && isStringLiteral(arg)));
    if (stray !== undefined) throw mismatch(stray);
    return unifyNumbers(args);
  }
  const fits = (arg: Expression): boolean =>
    isStringLiteral(arg)
      ? isTemporal(lead) || lead.type === 'uuid' || (lead.type === 'enum' && (strict || isMember(arg, lead)))
      : arg.type === lead.type && arg.enum === lead.enum;
  if (present.every(fits)) {
    return args.map((arg, index) => {
      if (isNullLiteral(arg)) return nullLiteral(lead);
      return arg.kind === 'literal' && isStringLiteral(arg) ? blaming(index, () => textLiteralAs(arg, lead)) : arg;
    });
  }
  const stray = present.find((arg) => (isStringLike(lead) ? !isStringLike(arg) : !fits(arg)));
  if (stray !== undefined) throw mismatch(stray);
  return args.map(asString);
}

function isMember(node: Expression, { values }: ValueType): boolean {
  return node.kind === 'literal' && (values?.includes(String(node.value)) ?? false);
}

/** Whether the string operations apply to it. */
export function isStringLike(type: ValueType): boolean {
  return isText(type) || type.type === 'uuid';
}

/** A value as it reads inside a template literal. */
export function asString(node: Expression): Expression {
  if (isNullLiteral(node)) return nullLiteral();
  if (isText(node)) return node;
  if (isInteger(node) || ['decimal', 'boolean', 'uuid', 'date'].includes(node.type)) {
    return node.kind === 'literal' ? literal(String(node.value), { type: 'string' }) : castTo(node, { type: 'string' });
  }
  throw new OperandError(`Databases spell ${describeType(node)} in different ways, so it cannot be part of a string.`);
}

/**
 * A value for a place of the given type, such as a column or a parameter. Decimals are rounded to the scale. With
 * `explicit`, as for a hybrid that declares its type, a decimal may become a float and a value may become a string.
 */
export function convert(value: Expression, type: ValueType, explicit = false): Expression {
  if (isNullLiteral(value)) return nullLiteral(type);
  if (type.type === 'decimal' && (isNumeric(value) || isStringLiteral(value))) {
    const decimal = asDecimal(value) ?? refuseFloat();
    return castTo(decimal, decimalType(type.scale ?? decimal.scale!));
  }
  if (isInteger(value) && isNumeric(type)) return castTo(value, type);
  if (explicit && value.type === 'decimal' && type.type === 'float') return castTo(value, type);
  if (type.type === 'string' || type.type === 'text') {
    if (explicit || isStringLike(value)) return asString(value);
  } else if (value.type === type.type && value.enum === type.enum) return value;
  else if (isTemporal(type) || isStringLike(type)) {
    const spelled = spelledAs(value, type);
    if (spelled !== undefined) return spelled;
  }
  const hint = isInteger(type) && isNumeric(value) ? ' Round it with Math.round, Math.floor or Math.ceil.' : '';
  throw new OperandError(`This is ${describeType(value)}, but ${describeType(type)} is needed here.${hint}`);
}

/** String literals, or a choice between them, as an enum, a uuid or a point in time. */
function spelledAs(node: Expression, type: ValueType): Expression | undefined {
  if (isNullLiteral(node)) return nullLiteral(type);
  if (node.type === type.type && node.enum === type.enum) return node;
  if (node.kind === 'literal') return node.type === 'string' ? textLiteralAs(node, type) : undefined;
  if (node.kind !== 'operation' || (node.operator !== 'if' && node.operator !== 'coalesce')) return undefined;
  const args = node.args.map((arg, index) => (node.operator === 'if' && index === 0 ? arg : spelledAs(arg, type)));
  return args.every((arg) => arg !== undefined)
    ? { ...node, ...typeOf(type, node.nullable ?? false), args }
    : undefined;
}
