import type { Entity } from '../entities/entity.js';
import { notLoaded } from '../entities/fields.js';
import { setParent } from '../entities/parents.js';
import { type Has, isView, type ManyToMany } from '../metadata/model.js';
import { checkItems, checkWritable, toArray } from './edits.js';
import { checkKeyed, KeyedCollection } from './keyed.js';
import { List, ReadonlyList } from './list.js';
import { knownTargets, vacate } from './membership.js';
import { type Members, membersOf } from './members.js';
import { OrderedList } from './ordered-list.js';

function createView(members: Members): object {
  const { relationship } = members;
  if (isView(relationship)) return new ReadonlyList(members);
  if (relationship.kind === 'manyToMany') return new List(members);
  if (relationship.keyedBy !== undefined) return new KeyedCollection(members);
  return relationship.ordered === undefined ? new List(members) : new OrderedList(members);
}

export function viewOf(members: Members): object {
  return (members.view ??= createView(members));
}

/** The value of a `hasOne`, or the collection of a to-many, which is there to push to even if it is not loaded. */
export function readMembers(owner: Entity, relationship: Has | ManyToMany): unknown {
  if (relationship.kind !== 'hasOne') {
    return viewOf(membersOf(owner, relationship));
  }
  const targets = knownTargets(owner, relationship);
  if (targets === undefined) throw notLoaded(owner, relationship);
  return targets[0] ?? null;
}

/** Checks a value for a relationship, and gives it in a form that can be read again. */
export function checkMembers(
  owner: Entity,
  relationship: Has | ManyToMany,
  value: unknown,
): { value: unknown; linked: readonly Entity[] } {
  if (relationship.kind === 'hasMany' && relationship.keyedBy !== undefined) {
    const entries = typeof value === 'object' && value !== null && Symbol.iterator in value;
    const repeatable = entries ? toArray(relationship.label, value) : value;
    return { value: repeatable, linked: [...checkKeyed(owner, relationship, repeatable).keys()] };
  }
  const single = relationship.kind === 'hasOne';
  const linked = single ? (value === null ? [] : [value]) : toArray(relationship.label, value);
  checkItems(owner, relationship, linked);
  return { value: single ? value : linked, linked };
}

export function assignMembers(owner: Entity, relationship: Has | ManyToMany, value: unknown): void {
  checkWritable(relationship);
  if (relationship.kind !== 'hasOne') {
    (readMembers(owner, relationship) as List<Entity>).replace(value as Iterable<Entity>);
    return;
  }
  const [child] = checkMembers(owner, relationship, value).linked;
  if (child === undefined) vacate(membersOf(owner, relationship));
  else setParent(child, relationship.inverse, owner);
}
