import { type Members, membersOf, peekMembers, startsEmpty } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { forgetHanded, isChangedInPlace } from '../entities/handed.js';
import { isStoredUnderParent, parentOf } from '../entities/parents.js';
import { cellsOf, isDeleted, isEdited, linksOf, modelOf, peekExtra, setScope, storedCells } from '../entities/state.js';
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
  if (undoable) unit.journal.saveEntity(entity);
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
    if (!to?.loaded || to.edits !== undefined) return;
    linksOf(entity)[relationship.link] = to.owner;
    if (!to.has(entity)) to.add(entity);
    to.unsorted = relationship.inverse.ordered !== undefined;
  });
}

/** An entity's row has turned out to be gone, without the session having deleted it itself. */
export function markGone(unit: Unit, entity: Entity): void {
  unit.journal.saveEntity(entity);
  for (const members of holdersOf(entity)) {
    unit.journal.saveMembers(members);
    members.delete(entity);
    members.byKey = undefined;
  }
  unit.identity.remove(entity);
  unit.lookups.remove(entity);
  for (const set of [unit.dirty, unit.deleted, unit.watched]) set.delete(entity);
  const extra = peekExtra(entity);
  if (extra !== undefined) extra.stored = undefined;
  setScope(entity, unit.scopes(modelOf(entity)).gone);
  unit.journal.current.gone.push(entity);
}
