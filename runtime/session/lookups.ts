import type { Entity } from '../entities/entity.js';
import { cellsOf, isDeleted, modelOf, unitOf } from '../entities/state.js';
import { type Column, isKindOf, type Model } from '../metadata/model.js';
import { type Key, keyAt } from '../values/keys.js';
import type { Unit } from './unit.js';
import { type ValueMap, WeakValueMap } from './weak.js';

interface Index {
  readonly root: Model;
  readonly columns: readonly Column[];
  readonly entities: ValueMap<Key, Entity>;
  /** Two entities have had the same key, so one of them is not in `entities`. */
  shadowing: boolean;
  /** Since then an entity has given up its key, which may have uncovered the other. */
  incomplete: boolean;
}

const sameColumns = (a: readonly Column[], b: readonly Column[]): boolean =>
  a.length === b.length && a.every((column, index) => column === b[index]);

/**
 * Finds a session's entities by the present values of a unique key, new ones included. An index is built when it is
 * first needed. For a primary key it holds only what the identity map cannot know: new and edited entities.
 */
export class Lookups {
  readonly #unit: Unit;
  #indexes: Index[] = [];

  constructor(unit: Unit) {
    this.#unit = unit;
  }

  get isEmpty(): boolean {
    return this.#indexes.length === 0;
  }

  /** The entity that a stored foreign key means, even if it is deleted. */
  find(model: Model, columns: readonly Column[], key: Key): Entity | undefined {
    return this.#byIdentity(model, columns, key) ?? this.#byIndex(model, columns, key);
  }

  /** The entity that has this key now. */
  findLive(model: Model, columns: readonly Column[], key: Key): Entity | undefined {
    const stored = this.#byIdentity(model, columns, key);
    if (stored !== undefined && !isDeleted(stored) && keyAt(cellsOf(stored), columns) === key) return stored;
    const found = this.#byIndex(model, columns, key);
    return found && !isDeleted(found) ? found : undefined;
  }

  #byIdentity(model: Model, columns: readonly Column[], key: Key): Entity | undefined {
    const entity = sameColumns(columns, model.primaryKey) ? this.#unit.identity.table(model).get(key) : undefined;
    return entity && isKindOf(modelOf(entity), model) ? entity : undefined;
  }

  #byIndex(model: Model, columns: readonly Column[], key: Key): Entity | undefined {
    const unit = this.#unit;
    let index = this.#indexes.find((other) => sameColumns(other.columns, columns));
    if (index === undefined || (index.incomplete && index.entities.get(key) === undefined)) {
      const primary = sameColumns(columns, model.primaryKey);
      if (primary && unit.pending.size + unit.dirty.size === 0) return undefined;
      const entities = unit.weak ? new WeakValueMap<Key, Entity>() : new Map<Key, Entity>();
      const built: Index = { root: model.root, columns, entities, shadowing: false, incomplete: false };
      for (const source of [primary ? unit.dirty : unit.identity.table(model).values(), unit.pending]) {
        for (const entity of source) if (modelOf(entity).root === model.root) this.#put(built, entity);
      }
      this.#indexes = [...this.#indexes.filter((other) => other !== index), built];
      index = built;
    }
    const entity = index.entities.get(key);
    const current = entity !== undefined && unitOf(entity) === unit && keyAt(cellsOf(entity), columns) === key;
    return current && isKindOf(modelOf(entity), model) ? entity : undefined;
  }

  #put(index: Index, entity: Entity): void {
    const key = keyAt(cellsOf(entity), index.columns);
    if (key === undefined || key === null) return;
    const holder = index.entities.get(key);
    if (holder === entity) return;
    if (holder !== undefined) index.shadowing = true;
    if (holder === undefined || isDeleted(holder) || !isDeleted(entity)) index.entities.set(key, entity);
  }

  /** Files an entity in its indexes, or only in those that have `column`. */
  add(entity: Entity, column?: Column): void {
    for (const index of this.#indexes) {
      if (index.root === modelOf(entity).root && (!column || index.columns.includes(column))) this.#put(index, entity);
    }
  }

  remove(entity: Entity, column?: Column): void {
    for (const index of this.#indexes) {
      if (index.root !== modelOf(entity).root || (column && !index.columns.includes(column))) continue;
      const key = keyAt(cellsOf(entity), index.columns);
      if (key === undefined || index.entities.get(key) !== entity) continue;
      index.entities.delete(key);
      index.incomplete = index.shadowing;
    }
  }

  /** After a flush the identity map knows every primary key, and unique keys are unique again. */
  flushed(): void {
    this.#indexes = this.#indexes.filter(
      (index) => !index.shadowing && !sameColumns(index.columns, index.root.primaryKey),
    );
  }

  clear(): void {
    this.#indexes = [];
  }
}
