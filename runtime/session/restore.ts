import { allMembers, type Members, membersOf, type MembersSnapshot } from '../collections/members.js';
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
import { isView, type ManyToMany } from '../metadata/model.js';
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
  // What was expunged is the program's own again. Only if it was new does it have to hear that its row is gone.
  const isOurs = (entity: Entity): boolean => (unitOf(entity)?.id ?? extraOf(entity).lastUnit) === unit.id;
  const added = new Set(frame.added);
  const drafts = [...added].filter(isOurs);
  const entities = [...frame.entities].filter(([entity]) => unitOf(entity) === unit && !added.has(entity));
  const collections = [...frame.members].filter(([{ owner }]) => unitOf(owner) === unit);
  for (const entity of [...drafts, ...entities.map(([stored]) => stored)]) {
    if (unitOf(entity) === unit && isStored(entity)) unit.identity.remove(entity);
  }
  for (const draft of drafts) makeTransient(unit, draft);
  for (const [entity, snapshot] of entities) restoreCells(unit, entity, snapshot);
  for (const members of unit.collections) members.edits = undefined;
  unit.resetChanges();
  unit.unreferenced.clear();
  unit.lookups.clear();

  for (const [entity, snapshot] of entities) restorePointers(entity, snapshot);
  recopyKeys(drafts);
  for (const draft of drafts) tidyDraft(draft);
  for (const entity of unit.watched) {
    for (const column of modelOf(entity).columns) if (isChangedInPlace(entity, column)) forgetHanded(entity, column);
  }
  const unloaded: Members[] = [];
  const pairs: [Members, ManyToMany, Entity[]][] = [];
  for (const [members, snapshot] of collections) {
    if (!isStored(members.owner)) continue;
    const wasLoaded = members.loaded;
    const { relationship } = members;
    if (relationship.kind === 'manyToMany') pairs.push([members, relationship, [...members.items, ...snapshot.items]]);
    restoreMembers(members, snapshot);
    if (wasLoaded && !members.loaded && !relationship.implicit) unloaded.push(members);
  }
  for (const draft of drafts) if (extraOf(draft).reusing !== undefined) dropStandIn(unit, draft, unloaded);
  for (const pair of pairs) mirror(...pair);
  return unloaded;
}

function restoreCells(unit: Unit, entity: Entity, snapshot: EntitySnapshot): void {
  const cells = cellsOf(entity);
  for (const field of modelOf(entity).fields) {
    const cell = snapshot.cells[field.slot];
    if (sameCell(cells[field.slot], cell)) continue;
    cells[field.slot] = cell;
    forgetHanded(entity, field);
  }
  extraOf(entity).stored = snapshot.stored;
  setScope(entity, snapshot.scope);
  if (snapshot.scope.unit === unit && snapshot.scope.stored) unit.identity.add(entity);
  else unit.watched.delete(entity);
}

function restorePointers(entity: Entity, { parents }: EntitySnapshot): void {
  const inSession = unitOf(entity) !== undefined;
  modelOf(entity).belongsTo.forEach((relationship, index) => {
    if (!inSession && parents === undefined) return;
    linksOf(entity)[relationship.link] = parents?.[index];
    if (inSession) linksOf(entity)[relationship.link] = parentOf(entity, relationship) ?? undefined;
  });
}

function makeTransient(unit: Unit, entity: Entity): void {
  const extra = extraOf(entity);
  const model = modelOf(entity);
  const cells = cellsOf(entity);
  for (const field of [...(extra.filled ?? []), ...model.columnProperties]) {
    cells[field.slot] = undefined;
    forgetHanded(entity, field);
  }
  extra.stored = extra.filled = undefined;
  setScope(entity, freeScopes(model).transient);
  unit.watched.delete(entity);
}

const isDraft = (entity: Entity): boolean => unitOf(entity) === undefined && !isStored(entity);

/** A key that a draft copied from another goes when that one's does, to any depth. */
function recopyKeys(drafts: readonly Entity[]): void {
  const queue = [...drafts];
  for (const entity of queue) {
    const cells = cellsOf(entity);
    let passedOn = false;
    for (const relationship of modelOf(entity).belongsTo) {
      const parent = pointerOf(entity, relationship);
      if (parent === undefined || !isDraft(parent)) continue;
      relationship.foreignKey.forEach((column, index) => {
        if (cells[column.slot] === undefined || cellsOf(parent)[relationship.references[index]!.slot] !== undefined)
          return;
        cells[column.slot] = undefined;
        passedOn ||= column.referencedBy.length > 0;
      });
    }
    for (const { items } of passedOn ? allMembers(entity) : [])
      for (const item of items) if (isDraft(item)) queue.push(item);
  }
}

/** An entity that `reuse` made the object of an existing row is a draft again, while that row and its links remain. */
function dropStandIn(unit: Unit, draft: Entity, unloaded: Members[]): void {
  for (const relationship of modelOf(draft).relationships) {
    if (relationship.kind === 'belongsTo') continue;
    if (relationship.kind !== 'manyToMany') {
      for (const child of unit.identity.table(relationship.target).values()) {
        if (pointerOf(child, relationship.inverse) === draft) linksOf(child)[relationship.inverse.link] = undefined;
      }
      continue;
    }
    const own = membersOf(draft, relationship);
    for (const target of own.items.filter((item) => !isDraft(item))) {
      const other = membersOf(target, relationship.inverse);
      own.delete(target);
      if (!other.delete(draft) || !other.loaded) continue;
      other.loaded = false;
      unloaded.push(other);
    }
  }
}

function tidyDraft(entity: Entity): void {
  const cells = cellsOf(entity);
  for (const relationship of modelOf(entity).belongsTo) {
    const parent = pointerOf(entity, relationship);
    const { ordered } = relationship.inverse;
    const inStoredList = !(parent && isDraft(parent)) && keyAt(cells, relationship.foreignKey) !== null;
    if (ordered !== undefined && inStoredList) cells[ordered.by.slot] = undefined;
  }
  for (const members of allMembers(entity)) {
    const { relationship } = members;
    const kept = (item: Entity): boolean =>
      relationship.kind === 'manyToMany' || (!unitOf(item) && pointerOf(item, relationship.inverse) === entity);
    members.reset(isView(relationship) ? [] : members.items.filter(kept), true);
    members.edits = undefined;
    members.edit();
  }
}

function restoreMembers(members: Members, { items, loaded, edits }: MembersSnapshot): void {
  const { owner, relationship } = members;
  const stillHere = (item: Entity): boolean =>
    !isDeleted(item) && (relationship.kind === 'manyToMany' || parentOf(item, relationship.inverse) === owner);
  const unit = unitOf(owner);
  const kept = unit === undefined ? items : items.filter(stillHere);
  // A list that has lost a member to `expunge` is no longer complete.
  const present = unit === undefined ? kept : kept.filter((item) => unitOf(item) === unit);
  members.reset(present, loaded && present.length === kept.length);
  members.edits = edits;
  if (edits !== undefined) unitOf(owner)?.collections.add(members);
}

/** The two sides of a pair may have had their snapshots at different times. What either knows, both must. */
function mirror(members: Members, relationship: ManyToMany, targets: readonly Entity[]): void {
  const { owner } = members;
  for (const target of isDeleted(owner) ? [] : targets) {
    if (!isStored(target) || isDeleted(target) || unitOf(target) !== unitOf(owner)) continue;
    const other = membersOf(target, relationship.inverse);
    if (members.has(target) && !other.has(owner)) other.add(owner);
    else if (other.has(owner) && !members.has(target)) members.add(target);
  }
}
