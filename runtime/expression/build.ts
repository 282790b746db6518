/**
 * Constructors for expression nodes. They hold the language's rules for types and nulls, so the compiler and the query
 * builder cannot disagree about them. They throw `OperandError`, a `ValidationError`, at a type that does not fit.
 */
import type { ValueType } from '../values/types.js';
import { blaming, convert, isStringLike } from './coerce.js';
import { conditions } from './operators.js';
import type {
  Argument,
  AttributeRead,
  Collection,
  CollectionAggregate,
  Embedded,
  Expression,
  GroupAggregate,
  InList,
  Parameter,
  Row,
  RowExists,
} from './tree.js';
import { decimalType, describeType, DIVISION_SCALE, isNumeric, isTemporal, OperandError, typeOf } from './typing.js';

export { convert } from './coerce.js';
export { literal, nullLiteral } from './literals.js';
export { operation } from './operators.js';
export { OperandError, typeOf } from './typing.js';

/** The entity that an expression belongs to, or the root of a query. */
export const SELF: Row = { kind: 'self' };

/** The non-null cell at `index` among a statement's values. A decimal's `scale` is at least that of the cell. */
export function parameter(index: number, type: ValueType): Parameter {
  return { kind: 'parameter', ...typeOf(type, false), index };
}

/** A parameter of a hybrid method, or the `value` of a setter. */
export function argument(name: string, type: ValueType): Argument {
  return { kind: 'argument', ...typeOf(type), name };
}

/** A column, a column property or a hybrid, as far as reading it goes. */
export type Readable = { readonly name: string } & (
  ValueType | { readonly expression: Expression; readonly params?: readonly ValueType[] | undefined }
);

/** Reads an attribute of `row`, which may be `missing`. A hybrid method takes one of `args` for each parameter. */
export function attribute(row: Row, read: Readable, missing = false, args?: readonly Expression[]): AttributeRead {
  const type = 'type' in read ? read : read.expression;
  const node: AttributeRead = { kind: 'attribute', ...typeOf(type, missing || type.nullable), row, name: read.name };
  if ('type' in read || read.params === undefined) return node;
  const { params } = read;
  if (args?.length !== params.length) {
    const count = `${params.length} argument${params.length === 1 ? '' : 's'}`;
    throw new OperandError(`${read.name} takes ${count}, but got ${args?.length ?? 0}.`);
  }
  return { ...node, args: args.map((arg, index) => blaming(index, () => passed(arg, params[index]!))) };
}

function passed(value: Expression, param: ValueType): Expression {
  if (value.nullable && !param.nullable) {
    throw new OperandError('This may be null, but the parameter may not. Give it a default with `??`.');
  }
  return convert(value, param);
}

/** Whether a row that may be missing is there. */
export function exists(row: Row): RowExists {
  return { kind: 'exists', type: 'boolean', row };
}

/**
 * Whether `args` equal an item of the list at `index` among a statement's values. The items are cells of the type of
 * the one operand, or arrays of cells if there are several. None of them is `null`.
 */
export function inList(args: readonly Expression[], index: number): InList {
  const json = args.findIndex((arg) => arg.type === 'json');
  if (json >= 0) throw new OperandError('JSON cannot be looked up in a list.', json);
  return { kind: 'inList', type: 'boolean', args, index };
}

function aggregateType(name: 'sum' | 'min' | 'max' | 'avg', value: Expression): ValueType {
  const ordered = name === 'min' || name === 'max';
  if (!isNumeric(value) && !(ordered && (isStringLike(value) || isTemporal(value)))) {
    const needed = ordered ? 'a number, a string or a point in time' : 'a number';
    throw new OperandError(`This is ${describeType(value)}, but ${name} needs ${needed}.`, 0);
  }
  if (name !== 'avg') return typeOf(value, ordered);
  return typeOf(value.type === 'decimal' ? decimalType(value.scale! + DIVISION_SCALE) : { type: 'float' }, true);
}

/** An aggregate over the members of a collection, whose owner may be `missing`. Only `count` takes no `value`. */
export function aggregate(
  name: CollectionAggregate['aggregate'],
  of: Collection,
  value?: Expression,
  missing = false,
): CollectionAggregate {
  const node = { kind: 'aggregate', aggregate: name, of } as const;
  if (name === 'count') return { ...node, ...typeOf({ type: 'int' }, missing) };
  if (value === undefined) throw new OperandError(`${name} needs a value for each member.`);
  if (name === 'some' || name === 'every') return { ...node, type: 'boolean', value: conditions([value])[0]! };
  const type = aggregateType(name, value);
  return { ...node, ...typeOf(type, missing || type.nullable), value };
}

/** An aggregate over the groups of a query. `count` without a value counts rows, and `sum` of nothing is 0. */
export function groupAggregate(
  name: GroupAggregate['aggregate'],
  value?: Expression,
  distinct = false,
): GroupAggregate {
  const node = {
    kind: 'groupAggregate',
    aggregate: name,
    ...(value && { value }),
    ...(distinct && { distinct }),
  } as const;
  if (name === 'count') return { ...node, type: 'int' };
  if (value === undefined) throw new OperandError(`${name} needs a value for each row.`);
  return { ...node, ...aggregateType(name, value) };
}

/** SQL that the statement's `embed` function renders from `content`. */
export function embedded(content: unknown, type: ValueType): Embedded {
  return { kind: 'embedded', ...typeOf(type), content };
}
