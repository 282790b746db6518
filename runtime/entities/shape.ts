import type { TypeName } from '../values/types.js';

/** The key under which a generated class declares its shape. No entity has it at run time. */
export const shape: unique symbol = Symbol('shape');

/** What the compiler knows about a model, for typing queries, hints and the session. Types only. */
export interface ModelShape {
  /** Whether the schema was compiled with `strictLoading`. */
  strict: boolean;
  /** What `session.get` takes: a value, or an object for a composite key. */
  key: unknown;
  /** What `insertMany` and `upsert` take: column attributes only. */
  row: object;
  /** One of the shapes below for each attribute, inherited ones included. */
  attributes: object;
}

/** `Value` includes `null` where the column is nullable. */
export interface ColumnShape<Type extends TypeName, Value, Input = Value> {
  kind: 'column';
  type: Type;
  value: Value;
  input: Input;
}

/** A hybrid, a column property or a scalar proxy of a value. `Input` is what `query.update` may assign. */
export interface ComputedShape<Type extends TypeName, Value, Input = never> {
  kind: 'computed';
  type: Type;
  value: Value;
  input: Input;
}

/** A hybrid with parameters. */
export interface MethodShape<Params extends unknown[], Type extends TypeName, Value> {
  kind: 'method';
  params: Params;
  type: Type;
  value: Value;
}

/** A to-one relationship, or a scalar proxy of an entity. */
export interface OneShape<Target, Nullable extends boolean> {
  kind: 'one';
  target: Target;
  nullable: Nullable;
}

/** A to-many relationship, or a proxy of many entities. `Loaded` is the property's type once it is loaded. */
export interface ManyShape<Target, Loaded> {
  kind: 'many';
  target: Target;
  loaded: Loaded;
}

/** A proxy of many values. */
export interface ValuesShape<Type extends TypeName, Value, Loaded> {
  kind: 'values';
  type: Type;
  value: Value;
  loaded: Loaded;
}

export interface Shaped {
  readonly [shape]: ModelShape;
}

export type ShapeOf<E extends Shaped> = E[typeof shape];
export type AttributesOf<E extends Shaped> = ShapeOf<E>['attributes'];
export type AttributeName<E extends Shaped> = keyof AttributesOf<E> & string;

/** A generated class, or the user's subclass of one. */
export type ModelClass<E extends Shaped = Shaped> = abstract new (...args: never) => E;

/** A constructor's attributes, of which some required ones may be given through a hybrid's setter instead. */
export type WithOptional<Init, Name extends keyof Init> = Omit<Init, Name> & Partial<Pick<Init, Name>>;
