import { peekMembers } from '../collections/members.js';
import { ValidationError } from '../errors.js';
import { readsOf } from '../expression/dependencies.js';
import { type ModelDescription, describeModel } from '../metadata/describe.js';
import { attributeNamed } from '../metadata/lookup.js';
import { type Attribute, type BelongsTo, isStructural } from '../metadata/model.js';
import { loadedProxyValue } from '../proxies/access.js';
import { ifLoaded } from '../proxies/lists.js';
import type { Session } from '../session/session.js';
import { fromCell } from '../values/convert.js';
import { keyAt, sameCell } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import type { Entity } from './entity.js';
import { currentCell } from './fields.js';
import { absorbHanded } from './handed.js';
import { isLoaded, loadedTargets } from './loaded.js';
import { isStoredUnderParent, parentOf } from './parents.js';
import { modelOfClass } from './registry.js';
import type { AttributeName, AttributesOf, ModelClass } from './shape.js';
import {
  cellsOf,
  type EntityState,
  isEntity,
  isStored,
  modelOf,
  peekExtra,
  scopeOf,
  storedCells,
  unitOf,
} from './state.js';

/** An edit of a column or a to-one relationship. `undefined` is a value that is not loaded, or that there was not. */
export interface ValueChange<Value> {
  readonly from: Value | undefined;
  readonly to: Value | undefined;
}

export interface CollectionChange<Item> {
  readonly added: Item[];
  readonly removed: Item[];
}

type ChangeOf<Shape> = Shape extends { kind: 'column'; value: infer Value }
  ? ValueChange<Value>
  : Shape extends { kind: 'one'; target: infer Target }
    ? ValueChange<Target | null>
    : Shape extends { kind: 'many'; target: infer Target }
      ? CollectionChange<Target>
      : never;

/** The edits of an entity since the last flush, by attribute. */
export type Changes<E extends Entity> = keyof AttributesOf<E> extends never
  ? Readonly<Record<string, ValueChange<unknown> | CollectionChange<Entity>>>
  : { readonly [Name in keyof AttributesOf<E>]?: ChangeOf<AttributesOf<E>[Name]> };

/** A live view of where an entity stands. Nothing on it runs SQL. */
export interface EntityInspection<E extends Entity> {
  readonly state: EntityState;
  readonly session: Session | null;
  readonly changes: Changes<E>;
  /** Whether reading the attribute, or iterating over it, would work without a `load`. */
  isLoaded(name: AttributeName<E>): boolean;
  /** Keeps an edit in memory, and out of the database. */
  markClean(name: AttributeName<E>): void;
}

function storedParent(entity: Entity, relationship: BelongsTo): Entity | null | undefined {
  const key = isStored(entity) ? keyAt(storedCells(entity), relationship.foreignKey) : undefined;
  if (key === null || key === undefined) return key;
  return unitOf(entity)?.lookups.find(relationship.target, relationship.references, key);
}

function changeOf(entity: Entity, attribute: Attribute): ValueChange<unknown> | CollectionChange<Entity> | undefined {
  const stored = isStored(entity);
  switch (attribute.kind) {
    case 'column': {
      const value = (cell: Cell | undefined): unknown => (cell === undefined ? undefined : fromCell(attribute, cell));
      const to = currentCell(entity, attribute);
      const from = stored ? storedCells(entity)[attribute.slot] : undefined;
      return sameCell(from, cellsOf(entity)[attribute.slot]) ? undefined : { from: value(from), to: value(to) };
    }
    case 'belongsTo': {
      const to = parentOf(entity, attribute);
      const same = stored ? isStoredUnderParent(entity, attribute) : !to;
      return same ? undefined : { from: storedParent(entity, attribute), to };
    }
    case 'hasOne':
    case 'hasMany':
    case 'manyToMany': {
      const members = peekMembers(entity, attribute);
      const [added, removed] = [[...((stored ? members?.added : members?.items) ?? [])], [...(members?.removed ?? [])]];
      if (added.length + removed.length === 0) return undefined;
      if (attribute.kind !== 'hasOne') return { added, removed };
      return { from: removed[0] ?? (stored && members!.loaded ? null : undefined), to: added[0] ?? null };
    }
    default:
      return undefined;
  }
}

export function changesOf<E extends Entity>(entity: E): Changes<E> {
  absorbHanded(entity);
  const changes: Record<string, unknown> = {};
  for (const attribute of modelOf(entity).attributes.values()) {
    const change = changeOf(entity, attribute);
    if (change !== undefined) changes[attribute.name] = change;
  }
  return changes as Changes<E>;
}

function isAttributeLoaded(entity: Entity, attribute: Attribute): boolean {
  if (attribute.kind === 'proxy') return loadedProxyValue(entity, attribute) !== undefined;
  if (attribute.kind !== 'hybrid') return isLoaded(entity, attribute);
  if (attribute.params === undefined) return ifLoaded(() => [Reflect.get(entity, attribute.name)]) !== undefined;
  return readsOf(modelOf(entity), attribute.expression).every(({ path, field }) => {
    let reached: readonly Entity[] = [entity];
    for (const step of path) {
      if (!reached.every((at) => isLoaded(at, step))) return false;
      reached = reached.flatMap((at) => loadedTargets(at, step));
    }
    return field === undefined || reached.every((at) => isLoaded(at, field));
  });
}

function markClean(entity: Entity, attribute: Attribute): void {
  const refuse = (why: string): never => {
    throw new ValidationError(`${attribute.label} cannot be marked clean: ${why}.`);
  };
  if (!isStored(entity)) refuse('the entity has no row yet. Expunge it instead');
  if (attribute.kind === 'manyToMany') {
    const edits = peekMembers(entity, attribute)?.edits;
    for (const target of [...(edits?.added ?? []), ...(edits?.removed ?? [])]) {
      const theirs = peekMembers(target, attribute.inverse)?.edits;
      if (!isStored(target)) refuse('it has a member that has no row yet. Expunge that instead');
      for (const side of [theirs?.added, theirs?.removed]) side?.delete(entity);
      for (const side of [edits?.added, edits?.removed]) side?.delete(target);
    }
    return;
  }
  if (attribute.kind !== 'column' || isStructural(attribute)) {
    return refuse('only plain columns and many-to-many lists can. Assign the old value instead');
  }
  absorbHanded(entity);
  const extra = peekExtra(entity);
  // The old array may be the one that a rollback restores.
  if (extra?.stored !== undefined) extra.stored = extra.stored.with(attribute.slot, cellsOf(entity)[attribute.slot]);
}

/**
 * Describes a model's attributes, or shows an entity's state and unflushed changes. It never runs SQL.
 *
 * @example
 * inspect(invoice).changes.status; // { from: 'draft', to: 'sent' }
 * inspect(Invoice).attributes.map((attribute) => attribute.name);
 */
export function inspect<E extends Entity>(model: ModelClass<E>): ModelDescription;
export function inspect<E extends Entity>(entity: E): EntityInspection<E>;
export function inspect(subject: unknown): ModelDescription | EntityInspection<Entity> {
  if (!isEntity(subject)) return describeModel(modelOfClass(subject));
  const model = modelOf(subject);
  return {
    get state(): EntityState {
      return scopeOf(subject).state;
    },
    get session(): Session | null {
      return unitOf(subject)?.session ?? null;
    },
    get changes(): Changes<Entity> {
      return changesOf(subject);
    },
    isLoaded: (name) => isAttributeLoaded(subject, attributeNamed(model, name)),
    markClean: (name) => markClean(subject, attributeNamed(model, name)),
  };
}
