import { ValidationError } from '../errors.js';
import type { TypeName, ValueType } from '../values/types.js';

/** The most digits after the point that a computed decimal may have. MySQL stops at 30, and dividing needs spare ones. */
export const MAX_SCALE = 28;

/** The digits after the point that `/` and `avg` add to those of the left side. */
export const DIVISION_SCALE = 4;

/** An operator was given a value of a type that it does not take. */
export class OperandError extends ValidationError {
  /** Which operand is at fault, if it is one alone. */
  readonly operand: number | undefined;

  constructor(message: string, operand?: number) {
    super(message);
    this.operand = operand;
  }
}

/** Whether it is `int` or `bigint`. */
export function isInteger({ type }: ValueType): boolean {
  return type === 'int' || type === 'bigint';
}

/** Whether arithmetic applies to it. */
export function isNumeric(value: ValueType): boolean {
  return isInteger(value) || value.type === 'float' || value.type === 'decimal';
}

/** Whether every database holds it as text. */
export function isText({ type }: ValueType): boolean {
  return type === 'string' || type === 'text' || type === 'enum';
}

/** Whether it is a date, a time or both. */
export function isTemporal({ type }: ValueType): boolean {
  return type === 'date' || type === 'time' || type === 'datetime';
}

/** The type that a node keeps of a column or of another node: no limits, no codec and no other keys. */
export function typeOf(source: ValueType, nullable = source.nullable): ValueType {
  return {
    type: source.type,
    ...(nullable && { nullable }),
    ...(source.type === 'decimal' && { scale: source.scale ?? 0 }),
    ...(source.enum !== undefined && { enum: source.enum }),
    ...(source.values !== undefined && { values: source.values }),
  };
}

/** A decimal type, if every database can compute at that scale. */
export function decimalType(scale: number): ValueType {
  if (scale > MAX_SCALE) {
    throw new OperandError(`This decimal would have ${scale} digits after the point, and the limit is ${MAX_SCALE}.`);
  }
  return { type: 'decimal', scale };
}

const described: Record<TypeName, string> = {
  int: 'an int',
  float: 'a float',
  bigint: 'a bigint',
  decimal: 'a decimal',
  boolean: 'a boolean',
  string: 'a string',
  text: 'a string',
  uuid: 'a uuid',
  date: 'a date',
  time: 'a time',
  datetime: 'a datetime',
  json: 'JSON',
  bytes: 'bytes',
  enum: 'an enum',
};

/** A type as words for a message: `an int`. */
export function describeType(value: ValueType): string {
  return value.type === 'enum' && value.enum !== undefined ? `a value of ${value.enum}` : described[value.type];
}
