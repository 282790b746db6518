import { membersOf, peekMembers } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { writeKeys } from '../entities/keys.js';
import { parentOf, setParent } from '../entities/parents.js';
import { cellsOf, describeEntity, isDeleted, isEdited, isStored, modelOf, unitOf } from '../entities/state.js';
import { ForeignKeyViolationError } from '../errors.js';
import { atomically } from '../events/notifications.js';
import { groupByEach } from '../grouping.js';
import { loadRelationship } from '../loading/relationship.js';
import { selectEntities } from '../loading/select.js';
import type { AbsentParent } from '../session/absent-parents.js';
import { type BelongsTo, type Has, isView, type ManyToMany, type Model } from '../metadata/model.js';
import { addEntity } from '../session/adding.js';
import { deleteEntity, leavePairs } from '../session/deleting.js';
import { markGone, takeStored } from '../session/refreshing.js';
import { reloadMembers } from '../session/rereading.js';
import type { Unit } from '../session/unit.js';
import { cellsAt, keyAt, keyOf } from '../values/keys.js';
import type { ChangeSet } from './changes.js';

const childLists = (model: Model): Has[] =>
  model.relationships.filter((r): r is Has => (r.kind === 'hasMany' || r.kind === 'hasOne') && !isView(r));

/** An ordered list or a `hasOne` cannot be edited by key alone: the flush needs its owner. */
function parentsToFetch(unit: Unit): [BelongsTo, AbsentParent[]][] {
  return unit.absent.all().flatMap(([relationship, parents]) => {
    const needed = relationship.inverse.ordered !== undefined || relationship.inverse.kind === 'hasOne';
    const edited = needed ? parents.filter(({ joined, left }) => joined.size + left.size > 0) : [];
    return edited.length === 0 ? [] : [[relationship, edited]];
  });
}

async function fetchAbsentParents(unit: Unit): Promise<void> {
  for (const [relationship, parents] of parentsToFetch(unit)) {
    const { target, references } = relationship;
    await selectEntities(
      unit.host,
      target,
      references,
      parents.map(({ key }) => key),
    );
    // Those that exist have taken their edits over by coming into the session.
    for (const { key } of parents) {
      // A deferred key may yet be met, but a position cannot be worked out without the list.
      if (!unit.absent.take(relationship, keyOf(key))?.joined.size || !relationship.inverse.ordered) continue;
      const parent = `${target.name} ${key.join(', ')}`;
      throw new ForeignKeyViolationError(`${relationship.label} points at ${parent}, which does not exist.`);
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
      (list) =>
        !peekMembers(entity, list)?.loaded &&
        keyAt(cellsOf(entity), list.inverse.references) !== null &&
        list.inverse.references.some((c) => isEdited(entity, c)),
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

/** A tree that cascades is loaded to its full depth in one statement. */
const isTree = (list: Has | ManyToMany): list is Has =>
  list.kind !== 'manyToMany' && list.inverse.onDelete === 'cascade' && list.model === list.target;

/**
 * A list that was loaded earlier is read again, unless it has an edited order. It may hold a child that someone else has moved
 * away since, which must not be deleted with its old parent. `loadedWith` has the entities that came with their tree.
 */
async function loadForDeletion(unit: Unit, parents: readonly Entity[], loadedWith: Map<Entity, Has>): Promise<void> {
  const needed = (parent: Entity): (Has | ManyToMany)[] =>
    [
      ...childLists(modelOf(parent)).filter((list) => !isPassive(unit, parent, list)),
      ...modelOf(parent).relationships.filter((r): r is ManyToMany => r.kind === 'manyToMany' && r.deleteUnreferenced),
    ].filter((list) => {
      const members = peekMembers(parent, list);
      return !members?.loaded || (members.edits?.before === undefined && loadedWith.get(parent) !== list);
    });
  for (const [list, owners] of groupByEach(parents, needed)) {
    await loadRelationship(unit.host, list, owners, { recursive: isTree(list), reload: true });
  }
}

function cascadeFrom(unit: Unit, parent: Entity, loadedWith: Map<Entity, Has>): void {
  const undo: (() => Entity | undefined)[] = [];
  unit.cascades.set(parent, undo);
  leavePairs(unit, parent);
  for (const list of childLists(modelOf(parent))) {
    const { inverse } = list;
    for (const child of inverse.onDelete === 'restrict' ? [] : (peekMembers(parent, list)?.items.slice() ?? [])) {
      if (inverse.onDelete === 'cascade') {
        if (isTree(list)) loadedWith.set(child, list);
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
  const loadedWith = new Map<Entity, Has>();
  while (unit.orphans.length + unit.uncascaded.length > 0) {
    atomically(() => deleteOrphans(unit));
    const wave = [...new Set(unit.uncascaded)];
    unit.uncascaded = [];
    await loadForDeletion(unit, wave.filter(isDeleted), loadedWith);
    atomically(() => wave.forEach((parent) => isDeleted(parent) && cascadeFrom(unit, parent, loadedWith)));
  }
  if (!unit.absent.isEmpty) await fetchAbsentParents(unit);
}

/** Whether `settle` has nothing left to do. */
export function isSettled(unit: Unit): boolean {
  if (unit.orphans.length + unit.uncascaded.length > 0 || parentsToFetch(unit).length > 0) return false;
  for (const members of unit.collections) if (members.edits?.assigned) return false;
  return true;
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
export function followPassiveDeletes(unit: Unit, { rows }: ChangeSet): void {
  const deleted = new Map(rows.flatMap(({ kind, entity, before }) => (kind === 'delete' ? [[entity, before!]] : [])));
  const passive = (parent: Entity): Has[] => childLists(modelOf(parent)).filter((list) => list.passiveDeletes);
  for (let lists = groupByEach(deleted.keys(), passive); lists.size > 0;) {
    const gone: Entity[] = [];
    for (const [{ inverse, target }, parents] of lists) {
      if (inverse.onDelete === 'restrict') continue;
      unit.journal.current.untracked = true;
      const keys = new Set(parents.map((parent) => keyAt(deleted.get(parent) ?? cellsOf(parent), inverse.references)));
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
