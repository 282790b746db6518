import { checkFreeKey } from '../collections/filing.js';
import { adoptWaiting, joinParent, requestedPosition } from '../collections/membership.js';
import { allMembers, Members, membersOf, peekMembers } from '../collections/members.js';
import { linkPair } from '../collections/pairs.js';
import type { Entity } from '../entities/entity.js';
import { absorbHanded } from '../entities/handed.js';
import { isChildOf, isStoredUnderParent, type Parent, pointerOf } from '../entities/parents.js';
import {
  cellsOf,
  describeEntity,
  extraOf,
  isDeleted,
  isStored,
  linksOf,
  modelOf,
  peekExtra,
  scopeOf,
  setScope,
  storedCells,
  unitOf,
} from '../entities/state.js';
import { ValidationError } from '../errors.js';
import { type BelongsTo, isView, type Model, type Relationship } from '../metadata/model.js';
import { type Key, keyAt } from '../values/keys.js';
import { deleteEntity } from './deleting.js';
import type { Unit } from './unit.js';

/** A link of the roots that is about to be replaced, and so leads nowhere. */
type Skip = Relationship | undefined;

/** Everything linked to `roots` that is not in the session yet. It throws if any of it cannot join. */
function gather(unit: Unit, roots: readonly Entity[], skip?: Skip): readonly Entity[] {
  const found = roots.slice();
  // Most entities come alone, and a set for each would cost more than all else here.
  let seen: Set<Entity> | undefined;
  let keys: Map<Model, Set<Key>> | undefined;
  const reach = (entity: Entity): void => {
    if (unitOf(entity) === unit || isDeleted(entity) || (seen ??= new Set(found)).has(entity)) return;
    seen.add(entity);
    found.push(entity);
  };
  for (let index = 0; index < found.length; index++) {
    const entity = found[index]!;
    checkAdmissible(unit, entity);
    if (isStored(entity)) checkOnlyCopy(unit, entity, (keys ??= new Map()));
    const links = peekExtra(entity)?.links;
    if (links === undefined) continue;
    for (let at = 0; at < links.length; at++) {
      const link = links[at];
      if (link === undefined || (index < roots.length && at === skip?.link)) continue;
      if (!(link instanceof Members)) reach(link);
      else for (const items of [link.items, link.removed ?? []]) for (const item of items) reach(item);
    }
  }
  return found;
}

export function checkInSchema(unit: Unit, model: Model): void {
  if (unit.host.schema.models.get(model.name) === model) return;
  throw new ValidationError(`${model.name} was generated from another schema than the one that this database has.`);
}

function checkAdmissible(unit: Unit, entity: Entity): void {
  const model = modelOf(entity);
  checkInSchema(unit, model);
  if (unitOf(entity) !== undefined && unitOf(entity) !== unit) {
    throw new ValidationError(`${describeEntity(entity)} is in another session. Expunge it there, or merge it here.`);
  }
  for (const relationship of model.belongsTo) {
    const { keyedBy } = relationship.inverse;
    const parent = keyedBy && parentIn(unit, entity, relationship);
    const members = parent ? peekMembers(parent, relationship.inverse) : undefined;
    if (members !== undefined) checkFreeKey(members, entity, cellsOf(entity)[keyedBy!.slot]);
  }
}

function checkOnlyCopy(unit: Unit, entity: Entity, keys: Map<Model, Set<Key>>): void {
  const { root } = modelOf(entity);
  const key = keyAt(storedCells(entity), root.primaryKey)!;
  const taken = keys.get(root) ?? new Set();
  if (taken.has(key) || (unit.identity.table(root).get(key) ?? entity) !== entity) {
    throw new ValidationError(
      `The session has another object for ${describeEntity(entity)}. Use that one, or session.merge this one.`,
    );
  }
  keys.set(root, taken.add(key));
}

/** The parent that an entity has once it is in the session. */
function parentIn(unit: Unit, entity: Entity, relationship: BelongsTo): Parent {
  const key = keyAt(cellsOf(entity), relationship.foreignKey);
  const pointer = pointerOf(entity, relationship);
  if (pointer !== undefined || key === null || key === undefined) return pointer ?? (key as null | undefined);
  return unit.lookups.findLive(relationship.target, relationship.references, key);
}

function enrol(unit: Unit, entity: Entity): void {
  const model = modelOf(entity);
  const scopes = unit.scopes(model);
  if (isStored(entity)) absorbHanded(entity);
  const extra = peekExtra(entity);
  if (extra?.lastUnit) extra.lastUnit = 0;
  unit.journal.saveEntity(entity);
  if (isStored(entity)) {
    setScope(entity, scopes.persistent);
    unit.identity.add(entity);
    if (extra?.stored !== undefined) unit.dirty.add(entity);
  } else {
    setScope(entity, scopes.pending);
    unit.pending.add(entity);
  }
  if (!unit.lookups.isEmpty) unit.lookups.add(entity);
  if (model.linkCount > 0) unit.withLists.add(model.root);
  if (extra?.handed !== undefined) unit.watched.add(entity);
  if (extra?.links === undefined) return;
  for (const members of allMembers(entity)) {
    if (isStored(entity)) unit.journal.saveMembers(members);
    if (members.edits !== undefined) unit.collections.add(members);
    else if (!isStored(entity) && !isView(members.relationship)) members.edit();
  }
}

function admit(unit: Unit, entities: readonly Entity[]): void {
  for (const entity of entities) enrol(unit, entity);
  for (const entity of entities) if (modelOf(entity).linkCount > 0) relink(unit, entity);
  for (const entity of entities) {
    if (!peekExtra(entity)?.doomed) continue;
    extraOf(entity).doomed = false;
    deleteEntity(unit, entity);
  }
}

/** Makes the other side agree with the links that an entity brings: its foreign keys, and what a rollback left it. */
function relink(unit: Unit, entity: Entity, undeleted = false): void {
  for (const relationship of modelOf(entity).belongsTo) {
    const parent = parentIn(unit, entity, relationship);
    const unmoved = isStoredUnderParent(entity, relationship);
    if (isStored(entity) && !unmoved) noteDeparture(unit, entity, relationship);
    if (parent === null) continue;
    if (parent === undefined) {
      const absent = unit.absent.peek(relationship, keyAt(cellsOf(entity), relationship.foreignKey));
      if (unmoved) absent?.left.delete(entity);
      else joinParent(entity, relationship, undefined, requestedPosition(entity, relationship));
      continue;
    }
    linksOf(entity)[relationship.link] = parent;
    const members = membersOf(parent, relationship.inverse);
    if (undeleted && unmoved && !members.loaded) members.edits?.removed?.delete(entity);
    if (!isChildOf(entity, relationship, parent)) {
      joinParent(entity, relationship, parent, requestedPosition(entity, relationship));
    }
  }
  for (const members of peekExtra(entity)?.links === undefined ? [] : allMembers(entity)) {
    const { relationship } = members;
    if (relationship.kind !== 'manyToMany') continue;
    for (const target of members.removed ?? []) {
      if (relationship.deleteUnreferenced) unit.unreferenced.note(target);
    }
    for (const target of members.items.slice()) {
      if (isDeleted(target)) members.delete(target);
      else if (!isStored(entity) || members.added?.has(target)) linkPair(entity, relationship, target);
      else showPair(unit, membersOf(target, relationship.inverse), entity);
    }
  }
  adoptWaiting(entity);
}

function showPair(unit: Unit, members: Members, item: Entity): void {
  if (members.has(item)) return;
  if (isStored(members.owner)) unit.journal.saveMembers(members);
  members.add(item);
}

/** A detached entity left its stored parent while no session could see it. */
function noteDeparture(unit: Unit, entity: Entity, relationship: BelongsTo): void {
  const stored = storedCells(entity);
  const key = keyAt(stored, relationship.foreignKey);
  if (key === null || key === undefined) return;
  const cells = relationship.foreignKey.map((column) => stored[column.slot]!);
  unit.absent.at(relationship, key, cells).left.add(entity);
  if (relationship.inverse.deleteOrphans) unit.orphans.push([entity, relationship]);
  if (relationship.deleteUnreferenced) unit.unreferenced.noteKey(relationship, cells);
  const parent = unit.lookups.find(relationship.target, relationship.references, key);
  if (parent !== undefined) adoptWaiting(parent);
}

/** Undoes a delete that is not flushed, and what the flush has worked out from it so far. */
function undelete(unit: Unit, root: Entity): void {
  const queue = [root];
  for (const entity of queue) {
    if (!unit.deleted.delete(entity)) continue;
    setScope(entity, unit.scopes(modelOf(entity)).persistent);
    relink(unit, entity, true);
    for (const undo of unit.cascades.get(entity) ?? []) {
      const child = undo();
      if (child !== undefined) queue.push(child);
    }
    unit.cascades.delete(entity);
  }
}

/** Adds a new entity that is linked to nothing, which needs no search and no listener. It is false for any other. */
export function addAlone(unit: Unit, entity: Entity): boolean {
  const { model, state } = scopeOf(entity);
  if (state !== 'transient' || model.belongsTo.length > 0 || peekExtra(entity)?.links !== undefined) return false;
  if (!unit.absent.isEmpty) return false;
  checkInSchema(unit, model);
  enrol(unit, entity);
  return true;
}

/** Puts an entity, and everything linked to it, into a session. */
export function addEntity(unit: Unit, entity: Entity): void {
  if (unitOf(entity) === unit && !isDeleted(entity)) return;
  const entities = gather(unit, [entity]);
  if (isDeleted(entity) && unit.deleted.has(entity)) undelete(unit, entity);
  else admit(unit, entities);
}

/** Throws unless all of `items` could be in one session with `owner`. */
export function checkCanShare(owner: Entity, items: readonly Entity[], relationship: Relationship): void {
  const unit = unitOf(owner) ?? items.map(unitOf).find((other) => other !== undefined);
  if (unit === undefined) return;
  const outside = [...new Set(items)].filter((item) => unitOf(item) === undefined);
  gather(unit, outside, relationship.kind === 'manyToMany' ? undefined : relationship.inverse);
  if (unitOf(owner) === undefined) gather(unit, [owner]);
}

/**
 * For two entities that are about to be linked: checks that the one outside a session can join the other's, and gives
 * what to call, once they are linked, for it to do so.
 */
export function prepareToShare(a: Entity, b: Entity, relationship: Relationship): (() => void) | undefined {
  const unit = unitOf(a) ?? unitOf(b);
  if (unit === undefined || unitOf(a) === unitOf(b)) return undefined;
  const outside = unitOf(a) === undefined ? a : b;
  const found = gather(unit, [outside], outside === a && relationship.kind === 'belongsTo' ? relationship : undefined);
  // Linking may cut other links, so what is reached has to be worked out again.
  return () => admit(unit, found.length === 1 ? found : gather(unit, [outside]));
}
