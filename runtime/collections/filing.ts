import type { Entity } from '../entities/entity.js';
import { parentOf } from '../entities/parents.js';
import { cellsOf, describeEntity } from '../entities/state.js';
import { ValidationError } from '../errors.js';
import type { Column, Has } from '../metadata/model.js';
import { describeValue } from '../values/convert.js';
import { type Key, keyOfCell } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { type Members, peekMembers } from './members.js';

export const keyColumnOf = (members: Members): Column => (members.relationship as Has).keyedBy!;

function fileKey(members: Members, item: Entity): Key | undefined {
  const cell = cellsOf(item)[keyColumnOf(members).slot];
  return cell === undefined ? undefined : keyOfCell(cell);
}

/** The members of a keyed collection by key. Of stored rows that share a key, the last one is found. */
export function filed(members: Members): ReadonlyMap<Key, Entity> {
  if (members.byKey === undefined) {
    members.byKey = new Map();
    for (const item of members.items) file(members, item);
  }
  return members.byKey;
}

export function file(members: Members, item: Entity): void {
  const key = members.byKey && fileKey(members, item);
  if (key !== undefined) members.byKey!.set(key, item);
}

export function unfile(members: Members, item: Entity): void {
  const key = members.byKey && fileKey(members, item);
  if (key !== undefined && members.byKey!.get(key) === item) members.byKey!.delete(key);
}

/** Throws if another member than `item` has that key. */
export function checkFreeKey(members: Members, item: Entity, cell: Cell | undefined): void {
  const holder = cell === undefined ? undefined : filed(members).get(keyOfCell(cell));
  if (holder === undefined || holder === item) return;
  throw new ValidationError(
    `${members.relationship.label} of ${describeEntity(members.owner)} has the key ${describeValue(cell)} already. ` +
      'Delete that entry first, or replace it with set().',
  );
}

/** The keyed collections that file `item` under a column. */
export function collectionsKeyedBy(item: Entity, column: Column): Members[] {
  return column.keyOf.flatMap((relationship) => {
    const parent = parentOf(item, relationship.inverse);
    const members = parent ? peekMembers(parent, relationship) : undefined;
    return members?.has(item) ? [members] : [];
  });
}

export function checkRefile(item: Entity, column: Column, cell: Cell): void {
  for (const members of collectionsKeyedBy(item, column)) checkFreeKey(members, item, cell);
}

/** Keeps an entity findable while `change` gives it another key. */
export function refile(item: Entity, column: Column, change: () => void): void {
  for (const members of collectionsKeyedBy(item, column)) unfile(members, item);
  change();
  for (const members of collectionsKeyedBy(item, column)) file(members, item);
}
