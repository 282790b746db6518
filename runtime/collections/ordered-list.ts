import type { Entity } from '../entities/entity.js';
import { atomically } from '../events/notifications.js';
import { addMember, checkItems, checkNotListed, reorderMembers, replaceMembers } from './edits.js';
import { List } from './list.js';
import type { Members } from './members.js';
import { checkIndex, moveMember } from './positions.js';

/** The start and the count of a `splice`, checked. As on an array, a negative start counts from the end. */
export function spliceRange(members: Members, length: number, start: number, count?: number): [number, number] {
  const from = start < 0 && start >= -length ? length + start : start;
  checkIndex(members, from, length, 'the index');
  if (count !== undefined && count !== Infinity) checkIndex(members, count, Number.MAX_SAFE_INTEGER, 'the count');
  return [from, Math.min(count ?? Infinity, length - from)];
}

/**
 * A list whose order is stored in a position column, without gaps. Indexes start at 0, whatever the first position is.
 * Every operation but `push` and `remove` needs the list loaded.
 */
export class OrderedList<E extends Entity> extends List<E> {
  /** Adds an entity before the one at `index`, or at the end if `index` is the length. */
  insert(index: number, item: E): void {
    const { members } = this;
    const items = [item];
    checkIndex(members, index, this.length, 'the index');
    checkItems(members.owner, members.relationship, items);
    checkNotListed(members, items);
    atomically(() => addMember(members, item, index));
  }

  /** Moves the entity at `fromIndex` so that it ends up at `toIndex`. */
  move(fromIndex: number, toIndex: number): void {
    checkIndex(this.members, fromIndex, this.length - 1, 'the index');
    checkIndex(this.members, toIndex, this.length - 1, 'the index');
    if (fromIndex !== toIndex) moveMember(this.members, fromIndex, toIndex);
  }

  /** Takes out `deleteCount` entities from `start`, puts `items` in their place, and gives those taken out. */
  splice(start: number, deleteCount?: number, ...items: E[]): E[] {
    const { members } = this;
    const [from, count] = spliceRange(members, this.length, start, deleteCount);
    const taken = this.elements().slice(from, from + count);
    const retaken = new Set(taken);
    const incoming = items.filter((item) => !retaken.has(item));
    checkItems(members.owner, members.relationship, items);
    checkNotListed(members, incoming);
    atomically(() => {
      if (incoming.length < items.length) replaceMembers(members, this.elements().toSpliced(from, count, ...items));
      else {
        for (const item of taken) this.remove(item);
        items.forEach((item, offset) => addMember(members, item, from + offset));
      }
    });
    return taken;
  }

  unshift(...items: E[]): void {
    this.splice(0, 0, ...items);
  }

  shift(): E | undefined {
    return this.splice(0, 1)[0];
  }

  pop(): E | undefined {
    return this.length === 0 ? undefined : this.splice(-1, 1)[0];
  }

  /** A stable sort. If `compare` throws, the order stays as it was. */
  sort(compare: (a: E, b: E) => number): this {
    reorderMembers(this.members, this.elements().toSorted(compare));
    return this;
  }

  reverse(): this {
    reorderMembers(this.members, this.elements().toReversed());
    return this;
  }
}
