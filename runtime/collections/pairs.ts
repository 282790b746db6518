import type { Entity } from '../entities/entity.js';
import { isStored, unitOf } from '../entities/state.js';
import type { ManyToMany } from '../metadata/model.js';
import { prepareToShare } from '../session/adding.js';
import { enter, exit } from './membership.js';
import { type Members, membersOf } from './members.js';

function enterOnce(members: Members, item: Entity, certain: boolean): void {
  if (members.has(item)) return;
  enter(members, item, certain);
  // The last word on a pair wins, so it is never both added and removed.
  members.edits!.removed?.delete(item);
}

/** Links two entities of a many-to-many, on both sides. The caller has checked the link. */
export function linkPair(owner: Entity, relationship: ManyToMany, target: Entity): void {
  const share = prepareToShare(owner, target, relationship);
  const [own, other] = [membersOf(owner, relationship), membersOf(target, relationship.inverse)];
  const certain = own.loaded || other.loaded;
  enterOnce(own, target, certain);
  enterOnce(other, owner, certain);
  share?.();
}

/** Unlinks two entities of a many-to-many. It is false if memory shows that they were not linked. */
export function unlinkPair(owner: Entity, relationship: ManyToMany, target: Entity): boolean {
  const [own, other] = [membersOf(owner, relationship), membersOf(target, relationship.inverse)];
  const certain = own.loaded || other.loaded || !isStored(owner) || !isStored(target);
  const possible = !certain && !own.removed?.has(target);
  const [inOwn, inOther] = [possible || own.has(target), possible || other.has(owner)];
  if (inOwn) exit(own, target, certain);
  if (inOther) exit(other, owner, certain);
  if (!inOwn && !inOther) return false;
  const unit = unitOf(owner);
  if (relationship.deleteUnreferenced || unit?.isProvisional(target)) unit?.unreferenced.note(target);
  if (relationship.inverse.deleteUnreferenced || unit?.isProvisional(owner)) unit?.unreferenced.note(owner);
  return true;
}
