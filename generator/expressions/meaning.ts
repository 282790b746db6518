import type { Readable } from '../../runtime/expression/build.js';
import type { Expression, JsonPath, Row } from '../../runtime/expression/tree.js';
import type { RelationshipDefinition } from '../../runtime/metadata/definition.js';

/** What a part of an expression stands for. Only a value can be a result or an operand. */
export type Meaning = Value | Entity | List | JsonPlace | Method;

export interface Value {
  readonly kind: 'value';
  readonly node: Expression;
}

export interface Entity {
  readonly kind: 'entity';
  readonly row: Row;
  readonly model: string;
  readonly missing: boolean;
}

/** The members of a to-many relationship, or what a proxy shows of them. */
export interface List {
  readonly kind: 'list';
  readonly owner: Entity;
  readonly relationship: RelationshipDefinition;
  /** Set once a function has given the members a name. */
  readonly variable?: string;
  readonly filter?: Expression;
  /** The attributes that lead from a member to what the list shows. */
  readonly shows: readonly string[];
  /** A proxy over a missing entity is empty, where a path through one is `null`. */
  readonly emptyIfMissing?: boolean;
}

/** A place inside a JSON document, which is a value once it has a type. */
export interface JsonPlace {
  readonly kind: 'json';
  readonly document: Expression;
  readonly path: JsonPath;
}

/** A hybrid that has parameters, before it is called. */
export interface Method {
  readonly kind: 'method';
  readonly owner: Entity;
  readonly hybrid: Readable;
}

/** An expression as a meaning. */
export function value(node: Expression): Value {
  return { kind: 'value', node };
}
