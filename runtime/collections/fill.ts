import type { Entity } from '../entities/entity.js';
import { isStoredUnderParent, parentOf, pointerOf, setParent } from '../entities/parents.js';
import { cellsOf, describeEntity, isDeleted, linksOf, pointAll, storedCells, unitOf } from '../entities/state.js';
import { StaleDataError } from '../errors.js';
import { type Has, isView, type ManyToMany, type Relationship } from '../metadata/model.js';
import type { Unit } from '../session/unit.js';
import { keyAt } from '../values/keys.js';
import { requestedPosition } from './membership.js';
import { type Members, membersOf, peekMembers } from './members.js';

/** Gives a relationship its stored targets, and merges in the edits that are not flushed. */
export function fillRelationship(unit: Unit, owner: Entity, relationship: Relationship, targets: Entity[]): void {
  if (relationship.kind === 'belongsTo') {
    if (targets.length > 0 && isStoredUnderParent(owner, relationship)) linksOf(owner)[relationship.link] = targets[0];
    return;
  }
  const members = membersOf(owner, relationship);
  unit.journal.noteFill(members);
  if (isView(relationship)) members.reset(targets.slice(), true);
  else if (relationship.kind === 'manyToMany') fillPairs(unit, members, relationship, targets);
  else {
    unit.withLists.add(relationship.model.root);
    fillChildren(members, relationship, targets);
  }
}

function fillChildren(members: Members, relationship: Has, targets: readonly Entity[]): void {
  const { owner, edits } = members;
  const { inverse, ordered } = relationship;
  const key = keyAt(storedCells(owner), inverse.references);
  const items: Entity[] = [];
  for (const child of targets) {
    const pointer = pointerOf(child, inverse);
    const here =
      pointer !== undefined && unitOf(pointer) === unitOf(owner)
        ? pointer === owner
        : keyAt(cellsOf(child), inverse.foreignKey) === key;
    if (!here || isDeleted(child) || edits?.removed?.has(child) || edits?.added?.has(child)) continue;
    items.push(child);
  }
  pointAll(items, inverse.link, owner);
  if (edits === undefined) return members.reset(items, true);

  const displaced = edits.assigned ? items.slice() : [];
  const stored = new Set(targets);
  for (const child of edits.removed ?? []) {
    if (ordered !== undefined && !stored.has(child)) {
      throw new StaleDataError(`${describeEntity(child)} has left ${relationship.label} since it was read.`);
    }
  }
  for (const child of edits.added ?? []) {
    const position = requestedPosition(child, inverse);
    items.splice(position === undefined ? items.length : Math.max(0, position - ordered!.from), 0, child);
    if (edits.removed?.delete(child)) edits.added!.delete(child);
  }
  members.reset(items, true);
  edits.assigned = false;
  if (ordered !== undefined) edits.before = targets.slice();
  for (const child of displaced) if (parentOf(child, inverse) === owner) setParent(child, inverse, null);
}

function fillPairs(unit: Unit, members: Members, relationship: ManyToMany, targets: readonly Entity[]): void {
  const { owner, edits } = members;
  const stored = new Set(targets);
  const otherSide = (target: Entity): Members | undefined => peekMembers(target, relationship.inverse);
  // Now that the stored pairs are known, edits that would change nothing can go.
  for (const target of edits?.added ?? []) {
    if (stored.has(target) && edits!.added!.delete(target)) otherSide(target)?.edits?.added?.delete(owner);
  }
  for (const target of edits?.removed ?? []) {
    if (!stored.has(target) && edits!.removed!.delete(target)) otherSide(target)?.edits?.removed?.delete(owner);
  }
  // A delete that is not flushed hides a pair, which a rollback has to bring back.
  if (isDeleted(owner) || targets.some(isDeleted)) unit.journal.saveMembers(members);
  const items = [...stored].filter((target) => !edits?.removed?.has(target));
  for (const target of members.items) {
    if (stored.has(target) || edits?.added?.has(target) || !otherSide(target)?.has(owner)) continue;
    unit.journal.noteFill(otherSide(target)!);
    otherSide(target)!.delete(owner);
  }
  // The other side learns of the pair too, so that deleting a target, or undoing that, finds every list it is in.
  for (const target of isDeleted(owner) ? [] : items) {
    const other = membersOf(target, relationship.inverse);
    if (other.has(owner)) continue;
    unit.journal.noteFill(other);
    other.add(owner);
  }
  members.reset(
    [...items, ...(edits?.added ?? [])].filter((target) => !isDeleted(target)),
    true,
  );
}
