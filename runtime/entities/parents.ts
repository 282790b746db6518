import { checkFreeKey } from '../collections/filing.js';
import { joinParent, leaveParent } from '../collections/membership.js';
import { membersOf, peekMembers } from '../collections/members.js';
import { NotLoadedError } from '../errors.js';
import { notifyChange } from '../events/notifications.js';
import type { BelongsTo, Has } from '../metadata/model.js';
import { prepareToShare } from '../session/adding.js';
import { keyAt } from '../values/keys.js';
import { store, touch } from './cells.js';
import type { Entity } from './entity.js';
import { notLoaded } from './fields.js';
import { clearableColumns, hasOwnColumns, writeKeys } from './keys.js';
import { checkEditable, checkLinkable } from './link-checks.js';
import { cellsOf, describeEntity, isEdited, isStored, linksOf, modelOf, peekExtra, unitOf } from './state.js';

/** A parent, `null` for none, or `undefined` for one that the key names but that is not in memory. */
export type Parent = Entity | null | undefined;

/** The parent that was assigned, loaded or read before, if any. */
export function pointerOf(child: Entity, relationship: BelongsTo): Entity | undefined {
  return peekExtra(child)?.links?.[relationship.link] as Entity | undefined;
}

export function parentOf(child: Entity, relationship: BelongsTo): Parent {
  const pointer = pointerOf(child, relationship);
  const unit = unitOf(child);
  if (pointer !== undefined && (unit === undefined || unitOf(pointer) === unit)) return pointer;
  const key = keyAt(cellsOf(child), relationship.foreignKey);
  if (key === null || key === undefined) return pointer ?? key;
  return unit?.lookups.find(relationship.target, relationship.references, key) ?? pointer;
}

export function readParent(child: Entity, relationship: BelongsTo): Entity | null {
  const parent = parentOf(child, relationship);
  if (parent === undefined) {
    if (keyAt(cellsOf(child), relationship.foreignKey) !== undefined) throw notLoaded(child, relationship);
    throw new NotLoadedError(`${relationship.label} of ${describeEntity(child)} has not been given a value.`);
  }
  // What was readable once stays so when the session is closed.
  if (parent !== null && parent !== pointerOf(child, relationship)) linksOf(child)[relationship.link] = parent;
  return parent;
}

/** Throws if `child` could not join the collection of `parent`. */
export function checkRoomUnder(parent: Entity, relationship: Has, child: Entity): void {
  const members = relationship.keyedBy === undefined ? undefined : peekMembers(parent, relationship);
  if (members !== undefined) checkFreeKey(members, child, cellsOf(child)[relationship.keyedBy!.slot]);
}

export function assignParent(child: Entity, relationship: BelongsTo, value: unknown): void {
  checkEditable(child, relationship);
  if (value !== null) {
    checkLinkable(child, relationship, value);
    checkRoomUnder(value, relationship.inverse, child);
  }
  // A new entity that was given a position before its first parent asks for that place.
  const position = relationship.inverse.ordered?.by;
  const wish = position && !isStored(child) && !pointerOf(child, relationship) ? cellsOf(child)[position.slot] : null;
  setParent(child, relationship, value, (wish ?? undefined) as number | undefined);
}

/** Whether the database has `child` under the parent that memory has it under. */
export function isStoredUnderParent(child: Entity, relationship: BelongsTo): boolean {
  return isStored(child) && !relationship.foreignKey.some((column) => isEdited(child, column));
}

/** Whether `child` is in the collection of `parent`, loaded or not. */
export function isChildOf(child: Entity, relationship: BelongsTo, parent: Entity): boolean {
  if (parentOf(child, relationship) !== parent) return false;
  const members = membersOf(parent, relationship.inverse);
  if (members.has(child)) return true;
  return !members.loaded && isStoredUnderParent(child, relationship) && !members.removed?.has(child);
}

/**
 * Moves a child, updating both collections and the foreign key. The caller has checked the link.
 * `position` is where it asks to be in an ordered list; without one it goes last.
 */
export function setParent(child: Entity, relationship: BelongsTo, parent: Entity | null, position?: number): void {
  const old = parentOf(child, relationship);
  if (old === parent && (parent === null || isChildOf(child, relationship, parent))) return;
  const share = parent === null ? undefined : prepareToShare(child, parent, relationship);
  const columns = parent === null ? clearableColumns(relationship) : relationship.foreignKey;
  const source = parent === null ? undefined : cellsOf(parent);
  if (hasOwnColumns(relationship)) {
    leaveParent(child, relationship, old);
    for (let i = 0; i < columns.length; i++) {
      store(child, columns[i]!, source === undefined ? null : source[relationship.references[i]!.slot]);
    }
    point(child, relationship, old, parent, position);
  } else {
    const cells = columns.map((_, i) => (source === undefined ? null : source[relationship.references[i]!.slot]));
    writeKeys(child, columns, cells, { relationship, parent, position });
  }
  share?.();
}

/** The second half of a move, once the child has left `old` and has the key of `parent`. */
export function point(child: Entity, relationship: BelongsTo, old: Parent, parent: Parent, position?: number): void {
  touch(child);
  linksOf(child)[relationship.link] = parent ?? undefined;
  const unit = unitOf(child);
  if (unit?.events.watching) notifyChange(unit, modelOf(child), child, relationship.name, old, parent);
  joinParent(child, relationship, parent, position);
}
