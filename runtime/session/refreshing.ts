import { type Members, membersOf, peekMembers, startsEmpty } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { forgetHanded, isChangedInPlace } from '../entities/handed.js';
import { isStoredUnderParent, parentOf } from '../entities/parents.js';
import {
  cellsOf,
  freeScopes,
  isDeleted,
  isEdited,
  linksOf,
  modelOf,
  peekExtra,
  setScope,
  storedCells,
} from '../entities/state.js';
import type { BelongsTo, Field } from '../metadata/model.js';
import { sameValue } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { holdersOf } from './deleting.js';
import type { Unit } from './unit.js';

/** Sets what the database holds in a field. The entity shows it too, unless it has an edit there. */
export function setStored(entity: Entity, field: Field, cell: Cell): void {
  const edited = isEdited(entity, field);
  const stored = peekExtra(entity)?.stored;
  if (stored !== undefined) stored[field.slot] = cell;
  if (edited) return;
  cellsOf(entity)[field.slot] = cell;
  forgetHanded(entity, field);
}

function listOf(entity: Entity, relationship: BelongsTo): Members | undefined {
  const parent = parentOf(entity, relationship);
  if (!parent) return undefined;
  const { inverse } = relationship;
  return startsEmpty(parent, inverse) ? membersOf(parent, inverse) : peekMembers(parent, inverse);
}

/** Puts a stored entity into the list of the parent that its stored key names, if that list is loaded. */
export function enterLoadedList(unit: Unit, entity: Entity, relationship: BelongsTo): void {
  const list = listOf(entity, relationship);
  // An edited order is checked against the database by the flush, which will find it stale.
  if (!list?.loaded || list.edits?.before !== undefined) return;
  linksOf(entity)[relationship.link] = list.owner;
  if (!list.has(entity)) {
    unit.journal.noteFill(list);
    // A hasOne has room for one, so the child that it had must have gone elsewhere.
    if (relationship.inverse.kind === 'hasOne' && list.edits === undefined) list.reset([], true);
    if (relationship.inverse.kind !== 'hasOne' || list.items.length === 0) list.add(entity);
    list.byKey = undefined;
  }
  list.unsorted = relationship.inverse.ordered !== undefined;
}

/** Whether taking the stored value of a field would get in the way of an unflushed edit. */
function isHeld(entity: Entity, field: Field): boolean {
  if (field.kind !== 'column') return false;
  const isBusy = (relationship: BelongsTo): boolean => {
    const list = listOf(entity, relationship);
    return list !== undefined && list.loaded && list.edits !== undefined;
  };
  if (field.positionOf !== undefined) return isBusy(field.positionOf.inverse);
  const moved = (relationship: BelongsTo): boolean =>
    isDeleted(entity) || !isStoredUnderParent(entity, relationship) || isBusy(relationship);
  return isEdited(entity, field) || isChangedInPlace(entity, field) || field.foreignKeyOf.some(moved);
}

/**
 * Gives an entity the values that were just read, wherever it has no edit, and moves it between loaded lists to match.
 * With `onlyDerived`, columns that are loaded stay as they are.
 */
export function takeStored(
  unit: Unit,
  entity: Entity,
  fields: readonly Field[],
  row: readonly (Cell | undefined)[],
  onlyDerived = false,
): void {
  const stored = storedCells(entity);
  let changed: number[] | undefined;
  for (let index = 0; index < fields.length; index++) {
    const field = fields[index]!;
    if (sameValue(field, stored[field.slot], row[index])) continue;
    if (onlyDerived && field.kind === 'column' && stored[field.slot] !== undefined) continue;
    if (!isHeld(entity, field)) (changed ??= []).push(index);
  }
  if (changed === undefined) return;

  const undoable = unit.journal.written;
  if (undoable) {
    unit.journal.saveEntity(entity);
    // With an unflushed edit, the snapshot is the very array that is about to change.
    if (stored !== cellsOf(entity)) unit.journal.current.staleModels.add(modelOf(entity).root);
  }
  const touches = ({ foreignKey, inverse }: BelongsTo): boolean =>
    changed.some((index) => [...foreignKey, inverse.ordered?.by, inverse.keyedBy].includes(fields[index] as never));
  const affected = isDeleted(entity) ? [] : modelOf(entity).belongsTo.filter(touches);
  const oldLists = affected.map((relationship) => listOf(entity, relationship));
  unit.lookups.remove(entity);
  for (const index of changed) setStored(entity, fields[index]!, row[index] as Cell);
  unit.lookups.add(entity);

  affected.forEach((relationship, at) => {
    if (changed.some((index) => relationship.foreignKey.includes(fields[index] as never))) {
      linksOf(entity)[relationship.link] = undefined;
    }
    const [from, to] = [oldLists[at], listOf(entity, relationship)];
    for (const list of [from, to]) {
      if (list === undefined) continue;
      if (undoable) unit.journal.saveMembers(list);
      list.byKey = undefined;
    }
    if (from !== to) from?.delete(entity);
    enterLoadedList(unit, entity, relationship);
  });
}

/** An entity's row has turned out to be gone, without the session having deleted it itself. */
export function markGone(unit: Unit, entity: Entity): void {
  // If this transaction has written nothing, someone else deleted it, and no rollback brings it back.
  const undoable = unit.journal.written;
  if (undoable) unit.journal.saveEntity(entity);
  for (const members of holdersOf(entity)) {
    if (undoable) unit.journal.saveMembers(members);
    members.delete(entity);
    members.byKey = undefined;
  }
  unit.identity.remove(entity);
  unit.lookups.remove(entity);
  for (const set of [unit.dirty, unit.deleted, unit.watched]) set.delete(entity);
  const extra = peekExtra(entity);
  if (extra !== undefined) extra.stored = undefined;
  setScope(entity, (undoable ? unit.scopes(modelOf(entity)) : freeScopes(modelOf(entity))).gone);
  if (undoable) unit.journal.current.gone.push(entity);
}
