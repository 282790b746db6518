import { exit, leaveParent } from '../collections/membership.js';
import { allMembers, type Members, membersOf, peekMembers } from '../collections/members.js';
import { touch } from '../entities/cells.js';
import type { Entity } from '../entities/entity.js';
import { parentOf, setParent } from '../entities/parents.js';
import {
  describeEntity,
  extraOf,
  freeScopes,
  isDeleted,
  isStored,
  linksOf,
  modelOf,
  peekExtra,
  setScope,
  unitOf,
} from '../entities/state.js';
import { SessionError, ValidationError } from '../errors.js';
import { notifyCollection } from '../events/notifications.js';
import type { Unit } from './unit.js';
import { isView } from '../metadata/model.js';

/** Takes an entity out of its parents' collections. It keeps its own side of each link, so that `add` can undo it. */
function leaveParents(entity: Entity, staying: (parent: Entity) => boolean = () => false): void {
  for (const relationship of modelOf(entity).belongsTo) {
    const parent = parentOf(entity, relationship);
    if (parent && staying(parent)) continue;
    leaveParent(entity, relationship, parent);
    if (parent) linksOf(entity)[relationship.link] = parent;
  }
}

/** Hides an entity from the other side of its many-to-many relationships. Its link rows go with its own row. */
export function leavePairs(unit: Unit, entity: Entity): void {
  for (const { relationship, items } of allMembers(entity)) {
    if (relationship.kind !== 'manyToMany') continue;
    for (const target of items) {
      const other = peekMembers(target, relationship.inverse);
      if (!other?.has(entity) || isDeleted(target)) continue;
      if (isStored(target)) unit.journal.saveMembers(other);
      other.delete(entity);
      if (unit.events.watching && !other.relationship.implicit) {
        notifyCollection(unit, modelOf(target), target, other.relationship.name, 'remove', entity);
      }
    }
  }
}

/** Marks an entity for deletion. What that means for its children is worked out by the flush, from their state then. */
export function deleteEntity(unit: Unit, entity: Entity): void {
  if (isDeleted(entity)) return;
  const model = modelOf(entity);
  if (model.readonly) throw new ValidationError(`${model.name} is read-only, so its rows cannot be deleted.`);
  if (!isStored(entity)) return discard(unit, entity);
  touch(entity);
  leaveParents(entity);
  leavePairs(unit, entity);
  setScope(entity, unit.scopes(model).deleted);
  unit.deleted.add(entity);
  unit.uncascaded.push(entity);
}

/** Takes a new entity out of the session, with the new children that cannot be without it. */
export function discard(unit: Unit, root: Entity): void {
  const leaving = new Set([root]);
  const doomed: Entity[] = [];
  for (const entity of leaving) {
    for (const { relationship, items } of allMembers(entity)) {
      if (relationship.kind === 'manyToMany' || isView(relationship)) continue;
      const cascades = relationship.inverse.onDelete === 'cascade';
      for (const child of items.slice()) {
        if (!isStored(child) && (cascades || relationship.deleteOrphans)) leaving.add(child);
        else {
          setParent(child, relationship.inverse, null);
          if (cascades) doomed.push(child);
        }
      }
    }
  }
  for (const entity of leaving) {
    leaveParents(entity, (parent) => leaving.has(parent));
    for (const members of allMembers(entity)) {
      unit.collections.delete(members);
      const { relationship } = members;
      if (relationship.kind !== 'manyToMany') continue;
      for (const target of members.items) {
        const other = membersOf(target, relationship.inverse);
        if (leaving.has(target) || !other.has(entity)) continue;
        exit(other, entity, true);
        if (relationship.deleteUnreferenced || unit.isProvisional(target)) unit.unreferenced.note(target);
      }
    }
  }
  for (const entity of leaving) {
    unit.pending.delete(entity);
    release(unit, entity);
  }
  for (const child of doomed) deleteEntity(unit, child);
}

function release(unit: Unit, entity: Entity): void {
  const scopes = freeScopes(modelOf(entity));
  unit.lookups.remove(entity);
  unit.watched.delete(entity);
  if (peekExtra(entity)?.born) extraOf(entity).lastUnit = unit.id;
  setScope(entity, isStored(entity) ? scopes.detached : scopes.transient);
}

/** The collections of other entities that hold `entity`. */
export function holdersOf(entity: Entity): Members[] {
  const holders: (Members | undefined)[] = modelOf(entity).belongsTo.map((relationship) => {
    const parent = parentOf(entity, relationship);
    return parent ? peekMembers(parent, relationship.inverse) : undefined;
  });
  for (const { relationship, items } of allMembers(entity)) {
    if (relationship.kind !== 'manyToMany') continue;
    for (const target of items) holders.push(peekMembers(target, relationship.inverse));
  }
  return holders.filter((members): members is Members => members !== undefined && members.has(entity));
}

/** Lets go of a stored entity. The lists that held it are no longer complete, so they count as not loaded. */
export function detach(unit: Unit, entity: Entity, holders: readonly Members[]): void {
  for (const members of holders) {
    members.delete(entity);
    members.loaded = false;
  }
  // If its row is read again, the new object has no snapshot of what the transaction did to it.
  if (unit.journal.written) unit.journal.current.staleModels.add(modelOf(entity).root);
  unit.identity.remove(entity);
  unit.dirty.delete(entity);
  release(unit, entity);
}

export function expunge(unit: Unit, entity: Entity): void {
  if (unitOf(entity) !== unit) return;
  if (!isStored(entity) && !isDeleted(entity)) return discard(unit, entity);
  const holders = holdersOf(entity);
  if (isDeleted(entity) || [...holders, ...allMembers(entity)].some((members) => members.edits !== undefined)) {
    throw new SessionError(
      `${describeEntity(entity)} cannot be expunged while it is deleted, or part of a collection with unflushed ` +
        'edits. Flush or roll back first.',
    );
  }
  detach(unit, entity, holders);
}
