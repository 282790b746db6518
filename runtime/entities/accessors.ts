import { assignMembers, readMembers } from '../collections/access.js';
import { atomically } from '../events/notifications.js';
import type { ModelDefinition } from '../metadata/definition.js';
import type { AssociationProxy, BelongsTo, Column, Field, Has, ManyToMany } from '../metadata/model.js';
import { readProxy, writeProxy } from '../proxies/access.js';
import { isBoxed } from '../values/convert.js';
import type { Entity } from './entity.js';
import { readField, writeColumn } from './fields.js';
import { assignParent, readParent } from './parents.js';
import { type AnyClass, register } from './registry.js';
import type { ModelShape } from './shape.js';
import { cellsOf } from './state.js';

/** What a generated getter and setter call. */
export interface Accessor {
  get<T>(entity: Entity): T;
  set(entity: Entity, value: unknown): void;
}

/** Accessors exist as soon as their class does, and learn their attribute when the schema is linked. */
export interface UnboundAccessor extends Accessor {
  bind(attribute: never): void;
}

/** The hot path: a column or column property whose value is its cell. */
class FieldAccessor implements UnboundAccessor {
  #field!: Field;
  #slot = 0;
  #direct = false;

  bind(field: Field): void {
    this.#field = field;
    this.#slot = field.slot;
    this.#direct = !isBoxed(field) && !(field.kind === 'column' && field.positionOf !== undefined);
  }

  get<T>(entity: Entity): T {
    const cell = cellsOf(entity)[this.#slot];
    return (this.#direct && cell !== undefined ? cell : readField(entity, this.#field)) as T;
  }

  set(entity: Entity, value: unknown): void {
    writeColumn(entity, this.#field as Column, value);
  }
}

class LinkAccessor<A> implements UnboundAccessor {
  #attribute!: A;
  readonly #read: (entity: Entity, attribute: A) => unknown;
  readonly #write: (entity: Entity, attribute: A, value: unknown) => void;

  constructor(
    read: (entity: Entity, attribute: A) => unknown,
    write: (entity: Entity, attribute: A, value: unknown) => void,
  ) {
    this.#read = read;
    this.#write = write;
  }

  bind(attribute: A): void {
    this.#attribute = attribute;
  }

  get<T>(entity: Entity): T {
    return this.#read(entity, this.#attribute) as T;
  }

  set(entity: Entity, value: unknown): void {
    atomically(() => this.#write(entity, this.#attribute, value));
  }
}

function createAccessors(definition: ModelDefinition): Record<string, UnboundAccessor> {
  const accessors: Record<string, UnboundAccessor> = {};
  for (const { name } of [...definition.columns, ...(definition.columnProperties ?? [])]) {
    accessors[name] = new FieldAccessor();
  }
  for (const { name, kind } of definition.relationships ?? []) {
    accessors[name] =
      kind === 'belongsTo'
        ? new LinkAccessor<BelongsTo>(readParent, assignParent)
        : new LinkAccessor<Has | ManyToMany>(readMembers, assignMembers);
  }
  for (const { name } of definition.proxies ?? []) {
    accessors[name] = new LinkAccessor<AssociationProxy>(readProxy, writeProxy);
  }
  return accessors;
}

/** For generated code: ties a class to its definition, and gives what its getters and setters call. */
export function declareModel<Shape extends ModelShape>(
  Class: AnyClass,
  definition: ModelDefinition,
): { readonly [Name in keyof Shape['attributes']]: Accessor } {
  const accessors = createAccessors(definition);
  register(Class, { definition, accessors });
  return accessors as never;
}
