import { allMembers } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import type { Parent } from '../entities/parents.js';
import { cellsOf, isDeleted, isStored, modelOf, storedCells, unitOf } from '../entities/state.js';
import { atomically } from '../events/notifications.js';
import { addTo, groupBy } from '../grouping.js';
import { selectCells, selectEntities } from '../loading/select.js';
import { type BelongsTo, isView } from '../metadata/model.js';
import { deleteEntity } from '../session/deleting.js';
import type { Unit } from '../session/unit.js';
import { cellsAt, keyOf } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { keysInUse } from './summaries.js';

/** Targets that have lost a reference under `deleteUnreferenced`. Whether it was the last is for the flush to say. */
export class UnreferencedCandidates {
  entities = new Set<Entity>();
  /** Those that are not in the session. */
  keys = new Map<BelongsTo, (readonly Cell[])[]>();

  get isEmpty(): boolean {
    return this.entities.size + this.keys.size === 0;
  }

  note(entity: Entity): void {
    this.entities.add(entity);
  }

  noteKey(relationship: BelongsTo, key: readonly Cell[]): void {
    addTo(this.keys, relationship, key);
  }

  noteParentOf(child: Entity, relationship: BelongsTo, parent: Parent): void {
    if (parent) this.note(parent);
    else this.noteKey(relationship, cellsAt(cellsOf(child), relationship.foreignKey));
  }

  clear(): void {
    this.entities = new Set();
    this.keys = new Map();
  }
}

const isLive = (unit: Unit, entity: Entity): boolean => unitOf(entity) === unit && !isDeleted(entity);

/** Drops the new candidates that nothing refers to, so that they are never inserted. */
export function discardUnreferenced(unit: Unit): void {
  for (const entity of unit.unreferenced.entities) {
    if (isStored(entity) || !isLive(unit, entity)) continue;
    unit.unreferenced.entities.delete(entity);
    const referred = allMembers(entity).some(
      ({ relationship, items }) => !isView(relationship) && items.some((item) => isLive(unit, item)),
    );
    if (!referred) atomically(() => deleteEntity(unit, entity));
  }
}

/** With everything else written, marks for deletion the candidates that no row refers to any more. */
export async function deleteUnreferenced(unit: Unit): Promise<void> {
  const { host } = unit;
  const { entities, keys } = unit.unreferenced;
  unit.unreferenced.clear();
  for (const [{ target, references }, list] of keys) {
    for (const entity of await selectEntities(host, target, references, list)) entities.add(entity);
  }
  const stored = [...entities].filter((entity) => isStored(entity) && isLive(unit, entity));
  for (const [model, group] of groupBy(stored, modelOf)) {
    const keyOfRow = (entity: Entity): Cell[] => cellsAt(storedCells(entity), model.primaryKey);
    // Without the lock, two transactions that each drop one of the last two references would both keep the row.
    await selectCells(host, model, model.primaryKey, model.primaryKey, group.map(keyOfRow), { lock: true });
    let candidates = group;
    for (const relationship of model.relationships) {
      if (relationship.kind === 'belongsTo' || isView(relationship)) continue;
      const [table, columns, own] =
        relationship.kind === 'manyToMany'
          ? [relationship.through, relationship.through.from, model.primaryKey]
          : [relationship.target, relationship.inverse.foreignKey, relationship.inverse.references];
      const referenced = candidates.map((entity) => cellsAt(storedCells(entity), own));
      const used = await keysInUse(host, table, columns, referenced);
      candidates = candidates.filter((_, index) => !used.has(keyOf(referenced[index]!)));
    }
    // The program may have linked one again while the flush was waiting.
    const relinked = (entity: Entity): boolean => allMembers(entity).some((members) => members.added?.size);
    atomically(() => candidates.forEach((entity) => relinked(entity) || deleteEntity(unit, entity)));
  }
}
