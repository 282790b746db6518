import type { Entity } from '../entities/entity.js';
import { notLoaded } from '../entities/fields.js';
import { checkEditable, checkLinkable, checkSameSession, checkTarget } from '../entities/link-checks.js';
import { isChildOf, setParent } from '../entities/parents.js';
import { describeEntity, isDeleted, isStored, unitOf } from '../entities/state.js';
import { ValidationError } from '../errors.js';
import { type Has, isView, type ManyToMany } from '../metadata/model.js';
import { checkCanShare } from '../session/adding.js';
import { describeValue } from '../values/convert.js';
import { type Members } from './members.js';
import { linkPair, unlinkPair } from './pairs.js';

const orderOf = ({ relationship }: Members): Has['ordered'] =>
  relationship.kind === 'hasMany' ? relationship.ordered : undefined;

/** The members, for an operation that needs all of them. */
export function loadedItems(members: Members): readonly Entity[] {
  if (!members.loaded) throw notLoaded(members.owner, members.relationship);
  return members.items;
}

export function toArray(label: string, value: unknown): unknown[] {
  if (typeof value === 'object' && value !== null && Symbol.iterator in value) return [...(value as Iterable<unknown>)];
  throw new ValidationError(`${label} takes an array or another iterable, not ${describeValue(value)}.`);
}

export function checkWritable(relationship: Has | ManyToMany): void {
  if (!isView(relationship)) return;
  throw new ValidationError(`${relationship.label} is a read-only view. Change ${relationship.inverse.label} instead.`);
}

/** Throws unless all of `items` can be linked to `owner`, so that an operation on several does all or nothing. */
export function checkItems(
  owner: Entity,
  relationship: Has | ManyToMany,
  items: readonly unknown[],
): asserts items is readonly Entity[] {
  checkWritable(relationship);
  let anchor = owner;
  for (const item of items) {
    checkLinkable(owner, relationship, item);
    if (relationship.kind !== 'manyToMany') checkEditable(item, relationship.inverse);
    if (anchor !== owner) checkSameSession(anchor, item, relationship.label);
    else if (unitOf(owner) === undefined && unitOf(item) !== undefined) anchor = item;
  }
  if (items.length < 2) return;
  checkCanShare(owner, items as Entity[], relationship);
  if (relationship.kind !== 'hasMany' || relationship.ordered === undefined) return;
  const seen = new Set<unknown>();
  for (const item of items) {
    if (seen.has(item)) throw secondCopy(relationship, item as Entity);
    seen.add(item);
  }
}

function secondCopy({ label }: Has | ManyToMany, item: Entity): ValidationError {
  return new ValidationError(`${label} cannot hold ${describeEntity(item)} twice. Use move() to change its place.`);
}

/** Throws if one of `items` is in an ordered list already. */
export function checkNotListed({ owner, relationship }: Members, items: readonly Entity[]): void {
  if (relationship.kind !== 'hasMany' || relationship.ordered === undefined) return;
  for (const item of items) if (isChildOf(item, relationship.inverse, owner)) throw secondCopy(relationship, item);
}

/** Links an entity that has been checked, by default at the end. */
export function addMember(members: Members, item: Entity, index?: number): void {
  const { owner, relationship } = members;
  if (relationship.kind === 'manyToMany') linkPair(owner, relationship, item);
  else setParent(item, relationship.inverse, owner, index === undefined ? index : index + orderOf(members)!.from);
}

export function removeMember({ owner, relationship }: Members, item: unknown): boolean {
  checkWritable(relationship);
  checkTarget(relationship, item);
  checkSameSession(owner, item, relationship.label);
  if (isDeleted(item)) return false;
  if (relationship.kind === 'manyToMany') return unlinkPair(owner, relationship, item);
  checkEditable(item, relationship.inverse);
  if (!isChildOf(item, relationship.inverse, owner)) return false;
  setParent(item, relationship.inverse, null);
  return true;
}

/** Makes the members exactly `items`, which have been checked, in that order. Those that stay are not relinked. */
export function replaceMembers(members: Members, items: readonly Entity[]): void {
  const wanted = new Set(items);
  if (!isStored(members.owner)) members.edit();
  for (const item of loadedItems(members).filter((present) => !wanted.has(present))) removeMember(members, item);
  for (const item of wanted) addMember(members, item);
  reorderMembers(members, [...wanted]);
}

/** Puts the same members into the order of `items`. */
export function reorderMembers(members: Members, items: readonly Entity[]): void {
  const first = members.items.findIndex((item, index) => item !== items[index]);
  if (first < 0) return;
  if (orderOf(members) !== undefined) members.edit();
  else if (isStored(members.owner)) unitOf(members.owner)?.journal.saveMembers(members);
  members.rearrange((list) => items.forEach((item, index) => (list[index] = item)), first);
}
