import { allMembers, isView, type Members, type MembersSnapshot } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { forgetHanded, isChangedInPlace } from '../entities/handed.js';
import { parentOf, pointerOf } from '../entities/parents.js';
import {
  cellsOf,
  extraOf,
  freeScopes,
  isDeleted,
  isStored,
  linksOf,
  modelOf,
  setScope,
  unitOf,
} from '../entities/state.js';
import { keyAt, sameCell } from '../values/keys.js';
import type { EntitySnapshot, Frame } from './journal.js';
import type { Unit } from './unit.js';

/**
 * Puts memory back to how it was when a frame began. It gives the collections that were loaded since then, whose
 * contents memory can no longer vouch for.
 *
 * A new entity becomes a draft again: it keeps its values, and its own links to stored entities, so that adding it
 * again does the same work. The stored entities no longer list it.
 */
export function restore(unit: Unit, frame: Frame): Members[] {
  const entities = [...frame.entities];
  for (const [entity] of entities) if (unitOf(entity) === unit && isStored(entity)) unit.identity.remove(entity);
  for (const [entity, snapshot] of entities) {
    const owner = unitOf(entity);
    if (owner !== undefined && owner !== unit) continue;
    if (snapshot.cells === undefined) makeTransient(unit, entity, snapshot);
    else restoreCells(unit, entity, snapshot);
  }
  for (const members of unit.collections) members.edits = undefined;
  unit.resetChanges();
  unit.unreferenced.clear();
  unit.lookups.clear();

  for (const [entity, snapshot] of entities) if (snapshot.cells !== undefined) restorePointers(unit, entity);
  for (const [entity, snapshot] of entities) if (snapshot.cells === undefined) tidyDraft(entity);
  for (const entity of unit.watched) {
    for (const column of modelOf(entity).columns) if (isChangedInPlace(entity, column)) forgetHanded(entity, column);
  }
  const unloaded: Members[] = [];
  for (const [members, snapshot] of frame.members) {
    if (!isStored(members.owner)) continue;
    if (members.loaded && !snapshot.loaded && !members.relationship.implicit) unloaded.push(members);
    restoreMembers(members, snapshot);
  }
  return unloaded;
}

function restoreCells(unit: Unit, entity: Entity, snapshot: EntitySnapshot): void {
  const cells = cellsOf(entity);
  for (const field of modelOf(entity).fields) {
    const cell = snapshot.cells![field.slot];
    if (sameCell(cells[field.slot], cell)) continue;
    cells[field.slot] = cell;
    forgetHanded(entity, field);
  }
  extraOf(entity).stored = snapshot.stored;
  // One that was expunged since stays out of the session.
  if (unitOf(entity) === undefined) return;
  setScope(entity, snapshot.scope);
  if (snapshot.scope.unit === unit && snapshot.scope.stored) unit.identity.add(entity);
  else unit.watched.delete(entity);
}

function restorePointers(unit: Unit, entity: Entity): void {
  if (unitOf(entity) !== unit) return;
  for (const relationship of modelOf(entity).belongsTo) {
    linksOf(entity)[relationship.link] = undefined;
    linksOf(entity)[relationship.link] = parentOf(entity, relationship) ?? undefined;
  }
}

function makeTransient(unit: Unit, entity: Entity, { filled }: EntitySnapshot): void {
  const model = modelOf(entity);
  const cells = cellsOf(entity);
  for (const field of [...(filled ?? []), ...model.columnProperties]) {
    cells[field.slot] = undefined;
    forgetHanded(entity, field);
  }
  extraOf(entity).stored = undefined;
  setScope(entity, freeScopes(model).transient);
  unit.watched.delete(entity);
}

const isDraft = (entity: Entity): boolean => unitOf(entity) === undefined && !isStored(entity);

function tidyDraft(entity: Entity): void {
  if (!isDraft(entity)) return;
  const cells = cellsOf(entity);
  for (const relationship of modelOf(entity).belongsTo) {
    const parent = pointerOf(entity, relationship);
    const { foreignKey, references, inverse } = relationship;
    if (parent !== undefined && isDraft(parent)) {
      foreignKey.forEach((column, index) => (cells[column.slot] = cellsOf(parent)[references[index]!.slot]));
    } else if (inverse.ordered !== undefined && keyAt(cells, foreignKey) !== null) {
      cells[inverse.ordered.by.slot] = undefined;
    }
  }
  for (const members of allMembers(entity)) {
    const { relationship } = members;
    const kept = (item: Entity): boolean =>
      relationship.kind === 'manyToMany' || pointerOf(item, relationship.inverse) === entity;
    members.reset(isView(relationship) ? [] : members.items.filter(kept), true);
    members.edits = undefined;
    members.edit();
  }
}

function restoreMembers(members: Members, { items, loaded, edits }: MembersSnapshot): void {
  const { owner, relationship } = members;
  const stillHere = (item: Entity): boolean =>
    !isDeleted(item) && (relationship.kind === 'manyToMany' || parentOf(item, relationship.inverse) === owner);
  members.reset(unitOf(owner) === undefined ? items : items.filter(stillHere), loaded);
  members.edits = edits;
  if (edits !== undefined) unitOf(owner)?.collections.add(members);
}
