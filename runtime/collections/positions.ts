import { store } from '../entities/cells.js';
import type { Entity } from '../entities/entity.js';
import { notLoaded } from '../entities/fields.js';
import { writeKeys } from '../entities/keys.js';
import { parentOf } from '../entities/parents.js';
import { cellsOf, describeEntity, isDeleted, isStored, unitOf } from '../entities/state.js';
import { NotLoadedError, ValidationError } from '../errors.js';
import type { Has } from '../metadata/model.js';
import { keyAt } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { type Members, membersOf, peekMembers } from './members.js';

/** Gives the members of an edited list their positions. Edits only note where to start, so many cost one pass. */
export function renumber(members: Members): void {
  const { ordered } = members.relationship as Has;
  if (ordered === undefined || members.edits === undefined || !members.loaded) return;
  const { items } = members;
  for (let index = members.numbered; index < items.length; index++) {
    if (ordered.by.referencedBy.length === 0) store(items[index]!, ordered.by, ordered.from + index);
    else writeKeys(items[index]!, [ordered.by], [ordered.from + index]);
  }
  members.numbered = items.length;
}

/** An entity's position, or `undefined` if that depends on rows that are not loaded. */
export function currentPosition(item: Entity, list: Has): Cell | undefined {
  const { slot } = list.ordered!.by;
  const unit = unitOf(item);
  if (unit !== undefined && !unit.absent.isEmpty) {
    const key = keyAt(cellsOf(item), list.inverse.foreignKey);
    if (unit.absent.peek(list.inverse, key)?.left.size && !isDeleted(item)) return undefined;
  }
  const parent = parentOf(item, list.inverse);
  const members = parent ? peekMembers(parent, list) : undefined;
  if (members?.edits !== undefined) {
    if (members.loaded) renumber(members);
    else if (members.removed?.size && !isDeleted(item)) return undefined;
  }
  return cellsOf(item)[slot];
}

/** Throws unless `index` is a whole number from 0 to `last`. */
export function checkIndex(members: Members, index: unknown, last: number, what: string): void {
  if (Number.isInteger(index) && (index as number) >= 0 && (index as number) <= last) return;
  const range = last < 0 ? 'the list is empty' : `it must be a whole number from 0 to ${last}`;
  throw new ValidationError(`${members.relationship.label}: ${what} ${String(index)} is out of range: ${range}.`);
}

export function moveMember(members: Members, from: number, to: number): void {
  members.edit();
  members.rearrange((list) => list.splice(to, 0, ...list.splice(from, 1)), Math.min(from, to));
}

/** Assigning a position moves the entity. One that is in no loaded list yet keeps it as the place that it asks for. */
export function assignPosition(item: Entity, list: Has, cell: Cell): void {
  const { by, from } = list.ordered!;
  const parent = parentOf(item, list.inverse);
  const members = parent ? membersOf(parent, list) : undefined;
  if (members?.loaded && members.has(item)) {
    const last = from + members.items.length - 1;
    if (typeof cell !== 'number' || cell < from || cell > last) {
      throw new ValidationError(`${by.label} must be from ${from} to ${last} in its list, not ${String(cell)}.`);
    }
    if (cell !== currentPosition(item, list)) moveMember(members, members.items.indexOf(item), cell - from);
  } else if (parent === null || !isStored(item) || isDeleted(item)) store(item, by, cell);
  else if (cell !== currentPosition(item, list)) {
    if (parent !== undefined) throw notLoaded(parent, list);
    const hint = `{ ${list.inverse.name}: { ${list.name}: true } }`;
    throw new NotLoadedError(`Moving ${describeEntity(item)} needs its list: await session.load(entity, ${hint}).`);
  }
}
