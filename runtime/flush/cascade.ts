import { adoptWaiting } from '../collections/membership.js';
import { isView, membersOf, peekMembers } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { writeKeys } from '../entities/keys.js';
import { parentOf, setParent } from '../entities/parents.js';
import { cellsOf, describeEntity, isDeleted, isEdited, isStored, modelOf, unitOf } from '../entities/state.js';
import { ForeignKeyViolationError } from '../errors.js';
import { atomically } from '../events/notifications.js';
import { groupByEach } from '../grouping.js';
import { loadRelationship } from '../loading/relationship.js';
import { selectEntities } from '../loading/select.js';
import type { Has, ManyToMany, Model } from '../metadata/model.js';
import { addEntity } from '../session/adding.js';
import { deleteEntity, leavePairs } from '../session/deleting.js';
import { markGone, takeStored } from '../session/refreshing.js';
import { reloadMembers } from '../session/rereading.js';
import type { Unit } from '../session/unit.js';
import { cellsAt, keyAt } from '../values/keys.js';

const childLists = (model: Model): Has[] =>
  model.relationships.filter((r): r is Has => (r.kind === 'hasMany' || r.kind === 'hasOne') && !isView(r));

/** An ordered list or a `hasOne` cannot be edited by key alone: the flush needs its owner. */
async function fetchAbsentParents(unit: Unit): Promise<void> {
  for (const [relationship, parents] of unit.absent.all()) {
    const { inverse, target, references } = relationship;
    if (inverse.ordered === undefined && inverse.kind !== 'hasOne') continue;
    const keys = parents.filter(({ joined, left }) => joined.size + left.size > 0).map(({ key }) => key);
    if (keys.length === 0) continue;
    const found = await selectEntities(unit.host, target, references, keys);
    atomically(() => found.forEach(adoptWaiting));
    for (const [child] of unit.absent
      .all()
      .find(([other]) => other === relationship)![1]
      .map(({ joined }) => joined)) {
      if (child === undefined || inverse.ordered === undefined) continue;
      const key = cellsAt(cellsOf(child), relationship.foreignKey).join(', ');
      throw new ForeignKeyViolationError(
        `${relationship.label} points at ${target.name} ${key}, which does not exist.`,
      );
    }
  }
}

/** Loading a `hasOne` that was assigned unlinks the child that was stored there. */
async function displaceChildren(unit: Unit): Promise<void> {
  const assigned = [...unit.collections].filter((members) => members.edits?.assigned);
  await reloadMembers(unit, assigned);
}

/** The children of a row whose referenced key was edited have to follow it, loaded or not. */
async function followChangedKeys(unit: Unit): Promise<void> {
  const moved = (entity: Entity): Has[] => {
    const model = modelOf(entity);
    if (isDeleted(entity) || !model.columns.some((c) => c.referencedBy.length > 0 && isEdited(entity, c))) return [];
    return childLists(model).filter(
      (list) => !peekMembers(entity, list)?.loaded && list.inverse.references.some((c) => isEdited(entity, c)),
    );
  };
  for (let lists = groupByEach(unit.dirty, moved); lists.size > 0; lists = groupByEach(unit.dirty, moved)) {
    for (const [list, owners] of lists) {
      await loadRelationship(unit.host, list, owners);
      const { foreignKey, references } = list.inverse;
      for (const owner of owners) {
        const key = cellsAt(cellsOf(owner), references);
        atomically(() => membersOf(owner, list).items.forEach((child) => writeKeys(child, foreignKey, key)));
      }
    }
  }
}

function deleteOrphans(unit: Unit): void {
  // Deleting one may orphan others, which adds to the array.
  for (const [child, relationship] of unit.orphans) {
    if (unitOf(child) === unit && parentOf(child, relationship) === null) deleteEntity(unit, child);
  }
  unit.orphans = [];
}

/** Whether the database may be left to deal with the children that are not loaded. */
function isPassive(unit: Unit, parent: Entity, list: Has): boolean {
  if (!list.passiveDeletes) return false;
  // A new entity with the same key may take over the row, and then the database would see no delete.
  const { primaryKey } = modelOf(parent);
  return unit.lookups.findLive(modelOf(parent), primaryKey, keyAt(cellsOf(parent), primaryKey)!) === undefined;
}

async function loadForDeletion(unit: Unit, parents: readonly Entity[]): Promise<void> {
  const needed = (parent: Entity): (Has | ManyToMany)[] => [
    ...childLists(modelOf(parent)).filter((list) => !isPassive(unit, parent, list)),
    ...modelOf(parent).relationships.filter((r): r is ManyToMany => r.kind === 'manyToMany' && r.deleteUnreferenced),
  ];
  for (const [relationship, owners] of groupByEach(parents, needed)) {
    const cascades = relationship.kind !== 'manyToMany' && relationship.inverse.onDelete === 'cascade';
    const recursive = cascades && relationship.model === relationship.target;
    await loadRelationship(unit.host, relationship, owners, { recursive });
  }
}

function cascadeFrom(unit: Unit, parent: Entity): void {
  const undo: (() => Entity | undefined)[] = [];
  unit.cascades.set(parent, undo);
  adoptWaiting(parent);
  leavePairs(unit, parent);
  for (const list of childLists(modelOf(parent))) {
    const { inverse } = list;
    for (const child of inverse.onDelete === 'restrict' ? [] : (peekMembers(parent, list)?.items.slice() ?? [])) {
      if (inverse.onDelete === 'cascade') {
        deleteEntity(unit, child);
        undo.push(() => (isStored(child) ? child : void addEntity(unit, child)));
      } else {
        setParent(child, inverse, null);
        undo.push(() => {
          if (parentOf(child, inverse) !== null) return undefined;
          addEntity(unit, child);
          return void setParent(child, inverse, parent);
        });
      }
    }
  }
}

/** Works out what the edits so far mean for other rows: displaced children, orphans and cascades. It only reads. */
export async function settle(unit: Unit): Promise<void> {
  if (!unit.absent.isEmpty) await fetchAbsentParents(unit);
  await displaceChildren(unit);
  await followChangedKeys(unit);
  // A set's iterator also reaches what is added while it is under way, so no entity is looked at twice.
  let deleted = unit.deleted.values();
  for (let seen = 0; ;) {
    atomically(() => deleteOrphans(unit));
    const wave: Entity[] = [];
    for (; seen < unit.deleted.size; seen++) {
      const next = deleted.next();
      if (next.done) [deleted, seen] = [unit.deleted.values(), -1];
      else if (!unit.cascades.has(next.value)) wave.push(next.value);
    }
    if (wave.length === 0) break;
    await loadForDeletion(unit, wave);
    atomically(() => wave.forEach((parent) => isDeleted(parent) && cascadeFrom(unit, parent)));
  }
  if (!unit.absent.isEmpty) await fetchAbsentParents(unit);
}

/** Judges the end state: throws if a deleted row keeps a child that restricts it, and notes what it referred to. */
export function judgeDeletes(unit: Unit): void {
  for (const parent of unit.deleted) {
    for (const list of childLists(modelOf(parent))) {
      const [child] = peekMembers(parent, list)?.items ?? [];
      if (child === undefined) continue;
      throw new ForeignKeyViolationError(
        `${describeEntity(parent)} cannot be deleted: it is the ${list.inverse.label} of ${describeEntity(child)}, ` +
          'which restricts that. Move or delete its children first, or set onDelete.',
      );
    }
    for (const relationship of modelOf(parent).relationships) {
      if (relationship.kind !== 'manyToMany') continue;
      for (const target of peekMembers(parent, relationship)?.items ?? []) {
        if (relationship.deleteUnreferenced || unit.isProvisional(target)) unit.unreferenced.note(target);
      }
    }
  }
}

/** Does to the session's entities what the database did to their rows when their parents were deleted passively. */
export function followPassiveDeletes(unit: Unit, deleted: readonly Entity[]): void {
  const passive = (parent: Entity): Has[] => childLists(modelOf(parent)).filter((list) => list.passiveDeletes);
  for (let lists = groupByEach(deleted, passive); lists.size > 0;) {
    const gone: Entity[] = [];
    for (const [{ inverse, target }, parents] of lists) {
      if (inverse.onDelete === 'restrict') continue;
      unit.journal.current.untracked = true;
      const keys = new Set(parents.map((parent) => keyAt(cellsOf(parent), inverse.references)));
      for (const child of [...unit.identity.table(target).values()]) {
        if (!keys.has(keyAt(cellsOf(child), inverse.foreignKey))) continue;
        const parent = parentOf(child, inverse);
        if (parent && !isDeleted(parent)) continue;
        if (inverse.onDelete === 'cascade') {
          markGone(unit, child);
          gone.push(child);
        } else
          takeStored(
            unit,
            child,
            inverse.foreignKey,
            inverse.foreignKey.map(() => null),
          );
      }
    }
    lists = groupByEach(gone, (parent) => childLists(modelOf(parent)));
  }
}
