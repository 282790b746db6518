import type { Entity } from '../entities/entity.js';
import { type Cells, modelOf, storedCells } from '../entities/state.js';
import type { Model } from '../metadata/model.js';
import { type Key, keyAt } from '../values/keys.js';
import { type ValueMap, WeakValueMap } from './weak.js';

/** One object for each row, by the primary key that the database has for it. */
export class IdentityMap {
  readonly #weak: boolean;
  readonly #tables = new Map<Model, ValueMap<Key, Entity>>();

  constructor(weak: boolean) {
    this.#weak = weak;
  }

  /** The entities of a model's whole hierarchy. */
  table(model: Model): ValueMap<Key, Entity> {
    let table = this.#tables.get(model.root);
    if (table === undefined) this.#tables.set(model.root, (table = this.#weak ? new WeakValueMap() : new Map()));
    return table;
  }

  /** The root models that have entities. */
  models(): Model[] {
    return [...this.#tables].filter(([, table]) => table.size > 0).map(([model]) => model);
  }

  add(entity: Entity, cells: Cells = storedCells(entity)): void {
    const model = modelOf(entity);
    this.table(model).set(keyAt(cells, model.primaryKey)!, entity);
  }

  remove(entity: Entity, cells: Cells = storedCells(entity)): void {
    const model = modelOf(entity);
    const [table, key] = [this.table(model), keyAt(cells, model.primaryKey)];
    if (key !== undefined && table.get(key) === entity) table.delete(key);
  }

  clear(): void {
    this.#tables.clear();
  }
}
