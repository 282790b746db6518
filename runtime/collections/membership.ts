import { store } from '../entities/cells.js';
import type { Entity } from '../entities/entity.js';
import { isChildOf, type Parent, parentOf, setParent } from '../entities/parents.js';
import { cellsOf, isDeleted, isStored, linksOf, modelOf, storedCells, unitOf } from '../entities/state.js';
import { notifyChange, notifyCollection } from '../events/notifications.js';
import { type BelongsTo, type Has, isView, type ManyToMany } from '../metadata/model.js';
import { cellsAt, keyAt } from '../values/keys.js';
import { file, unfile } from './filing.js';
import { type Members, membersOf, peekMembers, startsEmpty } from './members.js';

function notify(members: Members, item: Entity, action: 'add' | 'remove'): void {
  const { owner, relationship } = members;
  const unit = unitOf(owner);
  if (!unit?.events.watching || relationship.implicit) return;
  if (relationship.kind !== 'hasOne') notifyCollection(unit, modelOf(owner), owner, relationship.name, action, item);
  else if (action === 'add') notifyChange(unit, modelOf(owner), owner, relationship.name, null, item);
  else notifyChange(unit, modelOf(owner), owner, relationship.name, item, null);
}

/**
 * Puts an entity into one side of a relationship. `certain` says whether memory knows what is stored for the pair; if
 * not, an addition cannot cancel a removal.
 */
export function enter(members: Members, item: Entity, certain: boolean, index?: number): void {
  const edits = members.edit();
  members.add(item, index);
  file(members, item);
  if (isStored(members.owner) && !(certain && edits.removed?.delete(item))) (edits.added ??= new Set()).add(item);
  notify(members, item, 'add');
}

/** Takes an entity out of one side of a relationship. */
export function exit(members: Members, item: Entity, certain: boolean): void {
  const edits = members.edit();
  members.delete(item);
  unfile(members, item);
  if (isStored(members.owner) && !(edits.added?.delete(item) && certain)) (edits.removed ??= new Set()).add(item);
  notify(members, item, 'remove');
}

/** Takes a child out of the collection of `parent`, while its foreign key still names that parent. */
export function leaveParent(child: Entity, relationship: BelongsTo, parent: Parent): void {
  if (parent === null) return;
  const unit = unitOf(child);
  if (parent !== undefined) {
    if (isChildOf(child, relationship, parent)) exit(membersOf(parent, relationship.inverse), child, true);
  } else if (unit !== undefined) {
    const key = keyAt(cellsOf(child), relationship.foreignKey);
    if (key === undefined) return;
    const absent = unit.absent.at(relationship, key, cellsAt(cellsOf(child), relationship.foreignKey));
    if (!absent.joined.delete(child) && isStored(child)) absent.left.add(child);
  }
  if (unit === undefined) return;
  if (relationship.inverse.deleteOrphans) unit.orphans.push([child, relationship]);
  if (relationship.deleteUnreferenced || (parent && unit.isProvisional(parent))) {
    unit.unreferenced.noteParentOf(child, relationship, parent);
  }
}

/** Puts a child, whose foreign key names `parent` already, into that parent's collection. */
export function joinParent(child: Entity, relationship: BelongsTo, parent: Parent, position?: number): void {
  if (isDeleted(child)) return;
  const { inverse } = relationship;
  const { ordered } = inverse;
  if (parent === null) {
    if (ordered?.by.nullable) store(child, ordered.by, null);
    return;
  }
  if (parent === undefined) {
    const key = keyAt(cellsOf(child), relationship.foreignKey);
    if (ordered !== undefined) store(child, ordered.by, position);
    if (key === undefined) return;
    unitOf(child)
      ?.absent.at(relationship, key, cellsAt(cellsOf(child), relationship.foreignKey))
      .joined.add(child);
    return;
  }
  const members = membersOf(parent, inverse);
  if (inverse.kind === 'hasOne') vacate(members, child);
  if (ordered !== undefined && !members.loaded) store(child, ordered.by, position);
  const index = ordered && members.loaded && position !== undefined ? Math.max(0, position - ordered.from) : undefined;
  enter(members, child, members.loaded, index);
}

/** The child of a `hasOne` that is not loaded, if the session happens to hold it. */
function childInSession(owner: Entity, relationship: Has): Entity | undefined {
  const { foreignKey, references } = relationship.inverse;
  const key = keyAt(storedCells(owner), references);
  if (key === undefined || key === null || isView(relationship)) return undefined;
  const child = unitOf(owner)?.lookups.findLive(relationship.target, foreignKey, key);
  return child && parentOf(child, relationship.inverse) === owner ? child : undefined;
}

/** Makes room in a `hasOne`. If it is not loaded, the flush removes what is stored there. */
export function vacate(members: Members, keep?: Entity): void {
  const relationship = members.relationship as Has;
  const present = members.items[0] ?? (members.loaded ? undefined : childInSession(members.owner, relationship));
  if (present !== undefined && present !== keep) setParent(present, relationship.inverse, null);
  if (!members.loaded) members.edit().assigned = true;
}

/** Hands a parent that has come into the session the children that were given or denied its key before. */
export function adoptWaiting(parent: Entity): void {
  const unit = unitOf(parent);
  if (unit === undefined || unit.absent.isEmpty) return;
  for (const inverse of modelOf(parent).relationships) {
    if (inverse.kind === 'belongsTo' || inverse.kind === 'manyToMany' || isView(inverse)) continue;
    const relationship = inverse.inverse;
    const absent = unit.absent.take(relationship, keyAt(cellsOf(parent), relationship.references));
    if (absent === undefined) continue;
    if (isStored(parent)) for (const child of absent.left) exit(membersOf(parent, inverse), child, true);
    for (const child of absent.joined) {
      linksOf(child)[relationship.link] = parent;
      joinParent(child, relationship, parent, requestedPosition(child, relationship));
    }
  }
}

/** The position that a child has outside any loaded list, which is where it asks to go. */
export function requestedPosition(child: Entity, { inverse: { ordered } }: BelongsTo): number | undefined {
  return ordered && ((cellsOf(child)[ordered.by.slot] ?? undefined) as number | undefined);
}

/** All targets of a relationship, or `undefined` if memory does not know them all. */
export function knownTargets(owner: Entity, relationship: Has | ManyToMany): readonly Entity[] | undefined {
  const members = peekMembers(owner, relationship);
  if (members === undefined ? startsEmpty(owner, relationship) : members.loaded) return members?.items ?? [];
  if (relationship.kind !== 'hasOne') return undefined;
  if (members?.edits !== undefined) return members.items;
  const child = childInSession(owner, relationship);
  return child && [child];
}
