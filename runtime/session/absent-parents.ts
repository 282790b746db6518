import type { Entity } from '../entities/entity.js';
import type { BelongsTo } from '../metadata/model.js';
import type { Key } from '../values/keys.js';
import type { Cell } from '../values/types.js';

export interface AbsentParent {
  readonly key: readonly Cell[];
  readonly joined: Set<Entity>;
  readonly left: Set<Entity>;
}

/** Unflushed edits of the collections of parents that are not in the session, kept for when they turn up. */
export class AbsentParents {
  readonly #byRelationship = new Map<BelongsTo, Map<Key | undefined, AbsentParent>>();

  get isEmpty(): boolean {
    return this.#byRelationship.size === 0;
  }

  at(relationship: BelongsTo, key: Key, cells: readonly Cell[]): AbsentParent {
    let parents = this.#byRelationship.get(relationship);
    if (parents === undefined) this.#byRelationship.set(relationship, (parents = new Map()));
    let parent = parents.get(key);
    if (parent === undefined) parents.set(key, (parent = { key: cells, joined: new Set(), left: new Set() }));
    return parent;
  }

  peek(relationship: BelongsTo, key: Key | undefined): AbsentParent | undefined {
    return this.#byRelationship.get(relationship)?.get(key);
  }

  take(relationship: BelongsTo, key: Key | undefined): AbsentParent | undefined {
    const parent = this.peek(relationship, key);
    this.#byRelationship.get(relationship)?.delete(key);
    return parent;
  }

  all(): [BelongsTo, AbsentParent[]][] {
    return [...this.#byRelationship].map(([relationship, parents]) => [relationship, [...parents.values()]]);
  }

  clear(): void {
    this.#byRelationship.clear();
  }
}
