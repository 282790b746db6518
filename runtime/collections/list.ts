import type { Entity } from '../entities/entity.js';
import { describeEntity, unitOf } from '../entities/state.js';
import { SessionError } from '../errors.js';
import { atomically } from '../events/notifications.js';
import type { Query } from '../query/query.js';
import { addMember, checkItems, checkNotListed, loadedItems, removeMember, replaceMembers, toArray } from './edits.js';
import type { Members } from './members.js';
import { NOT_LOADED, Sequence } from './sequence.js';

export function queryOver<E extends Entity>({ owner, relationship }: Members): Query<E> {
  const unit = unitOf(owner);
  if (unit !== undefined) return unit.host.queryMembers(relationship, owner) as Query<E>;
  throw new SessionError(`${relationship.label}.query() needs a session, and ${describeEntity(owner)} is in none.`);
}

/** The entities of a filtered relationship, as the database last gave them. */
export class ReadonlyList<E extends Entity> extends Sequence<E> {
  protected readonly members: Members;

  /** @internal */
  constructor(members: Members) {
    super();
    this.members = members;
  }

  protected elements(): readonly E[] {
    return loadedItems(this.members) as readonly E[];
  }

  protected display(): unknown {
    return this.members.loaded ? this.toArray() : NOT_LOADED;
  }

  override includes(item: E): boolean {
    loadedItems(this.members);
    return this.members.has(item);
  }

  /** A query over the members. It works whether or not the list is loaded. */
  query(): Query<E> {
    return queryOver(this.members);
  }
}

/** The entities of a to-many relationship. Every change shows on the other side at once. */
export class List<E extends Entity> extends ReadonlyList<E> {
  /** Adds entities at the end, and takes them out of any other parent's list. It does not need the list loaded. */
  push(...items: E[]): void {
    const { members } = this;
    checkItems(members.owner, members.relationship, items);
    checkNotListed(members, items);
    atomically(() => {
      for (const item of items) addMember(members, item);
    });
  }

  /** Takes an entity out, and is false if it was known not to be there. It does not need the list loaded. */
  remove(item: E): boolean {
    return atomically(() => removeMember(this.members, item));
  }

  /** Makes the list hold exactly these entities. */
  replace(items: Iterable<E>): void {
    const { members } = this;
    const wanted = toArray(members.relationship.label, items);
    checkItems(members.owner, members.relationship, wanted);
    atomically(() => replaceMembers(members, wanted));
  }

  clear(): void {
    this.replace([]);
  }
}

/** What a list offers under `strictLoading` until a query has loaded it. */
export type UnloadedList<E extends Entity> = Pick<List<E>, 'push' | 'remove' | 'query'>;
