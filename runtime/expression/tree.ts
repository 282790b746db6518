import type { ValueType } from '../values/types.js';

/**
 * One typed expression tree serves hybrids, column properties, checks, filtered relationships and queries. It is plain
 * data that survives JSON, and names attributes by text. Proxies are spelled out before they get here.
 */
export type Expression =
  | Literal
  | Parameter
  | Argument
  | AttributeRead
  | Operation
  | Cast
  | JsonRead
  | JsonWrite
  | RowExists
  | InList
  | CollectionAggregate
  | GroupAggregate
  | Embedded;

/** A row that an expression reads from. */
export type Row =
  /** The entity that the expression belongs to, or the root of a query. */
  | { readonly kind: 'self' }
  /** A member of a collection, or a row that a query joined. */
  | { readonly kind: 'variable'; readonly name: string }
  /** The target of a `belongsTo` or `hasOne`. It may be missing. */
  | { readonly kind: 'related'; readonly from: Row; readonly relationship: string }
  /** The first or the last member of a collection. It may be missing. */
  | { readonly kind: 'at'; readonly of: Collection; readonly index: 0 | -1 };

/** The members of a to-many relationship that pass `filter`, each known as `variable`. */
export interface Collection {
  readonly from: Row;
  readonly relationship: string;
  readonly variable: string;
  readonly filter?: Expression;
}

/** A constant of the schema, in the form of its cell, except that a bigint is decimal text. */
export interface Literal extends ValueType {
  readonly kind: 'literal';
  readonly value: string | number | boolean | null;
}

/** A value of a query. It is always bound, and never `null`. */
export interface Parameter extends ValueType {
  readonly kind: 'parameter';
  readonly index: number;
}

/** A parameter of a hybrid method, or the `value` of a setter. */
export interface Argument extends ValueType {
  readonly kind: 'argument';
  readonly name: string;
}

/** A column, a column property or a hybrid. It is nullable if the attribute is, or if the row may be missing. */
export interface AttributeRead extends ValueType {
  readonly kind: 'attribute';
  readonly row: Row;
  readonly name: string;
  /** For a hybrid method. */
  readonly args?: readonly Expression[];
}

export type Operator =
  | 'add'
  | 'subtract'
  | 'multiply'
  | 'divide'
  | 'remainder'
  | 'negate'
  | 'eq'
  | 'ne'
  | 'lt'
  | 'lte'
  | 'gt'
  | 'gte'
  | 'isNull'
  | 'oneOf'
  | 'and'
  | 'or'
  | 'not'
  | 'if'
  | 'coalesce'
  | 'concat'
  | 'length'
  | 'toLowerCase'
  | 'toUpperCase'
  | 'trim'
  | 'slice'
  | 'startsWith'
  | 'endsWith'
  | 'includes'
  | 'abs'
  | 'min'
  | 'max'
  | 'floor'
  | 'ceil'
  | 'round'
  | 'getUTCFullYear'
  | 'getUTCMonth'
  | 'getUTCDate'
  | 'getTime';

/** An operator with its operands. A method's receiver comes first, and so does the value that `oneOf` looks for. */
export interface Operation extends ValueType {
  readonly kind: 'operation';
  readonly operator: Operator;
  readonly args: readonly Expression[];
}

/** `value` converted to the type of this node. A decimal that loses digits is rounded half away from zero. */
export interface Cast extends ValueType {
  readonly kind: 'cast';
  readonly value: Expression;
}

/** Keys of objects and indexes of arrays, from the outside in. */
export type JsonPath = readonly (string | number)[];

/** What a JSON document holds at `path`. It is `null` if there is nothing, or something of another type. */
export interface JsonRead extends ValueType {
  readonly kind: 'jsonRead';
  readonly document: Expression;
  readonly path: JsonPath;
}

/** A JSON document with `value` at `path`, or without that key if `value` is `null`. Missing objects are created. */
export interface JsonWrite extends ValueType {
  readonly kind: 'jsonWrite';
  readonly document: Expression;
  readonly path: readonly string[];
  readonly value: Expression;
}

/** Whether a row that may be missing is there. */
export interface RowExists extends ValueType {
  readonly kind: 'exists';
  readonly row: Row;
}

/** Whether `args` equal one of the tuples in a list without nulls, bound as the one parameter `index`. */
export interface InList extends ValueType {
  readonly kind: 'inList';
  readonly args: readonly Expression[];
  readonly index: number;
}

/**
 * `value` is absent for `count`, a condition for `some` and `every`, and what is aggregated for the rest, which skip
 * nulls. If the row that owns the collection is missing, `some` and `every` are false and the rest are `null`.
 */
export interface CollectionAggregate extends ValueType {
  readonly kind: 'aggregate';
  readonly aggregate: 'count' | 'some' | 'every' | 'sum' | 'min' | 'max' | 'avg';
  readonly of: Collection;
  readonly value?: Expression;
}

/** An aggregate over the groups of a query. `count` without a value counts rows. */
export interface GroupAggregate extends ValueType {
  readonly kind: 'groupAggregate';
  readonly aggregate: 'count' | 'sum' | 'min' | 'max' | 'avg';
  readonly value?: Expression;
  readonly distinct?: boolean;
}

/** SQL that the query compiler renders itself, such as a subquery or a `sql` template. */
export interface Embedded extends ValueType {
  readonly kind: 'embedded';
  readonly content: unknown;
}
