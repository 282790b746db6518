import { addMember, checkItems, checkNotListed, reorderMembers, toArray } from '../collections/edits.js';
import { type Members, membersOf } from '../collections/members.js';
import { spliceRange } from '../collections/ordered-list.js';
import { checkIndex, moveMember } from '../collections/positions.js';
import { NOT_LOADED, Sequence } from '../collections/sequence.js';
import type { Entity } from '../entities/entity.js';
import { notLoaded } from '../entities/fields.js';
import { unitOf } from '../entities/state.js';
import { NotLoadedError, ValidationError } from '../errors.js';
import { atomically } from '../events/notifications.js';
import { addTo } from '../grouping.js';
import { toCell } from '../values/convert.js';
import { keyOfCell } from '../values/keys.js';
import { checkValue, createAlong, followOrCreate, removeBetween, writeThrough } from './between.js';
import { follow, type Route, valueThrough } from './route.js';

/** The collection that a proxy goes through, unless an object on the way to it is missing. */
export function collectionOf(owner: Entity, route: Route): Members | undefined {
  const holder = follow(owner, route, owner, route.head);
  if (holder === null) return undefined;
  return membersOf(holder, route.many!);
}

/** The same, creating the objects on the way. */
export function writableCollectionOf(owner: Entity, route: Route): Members {
  return membersOf(followOrCreate(owner, route, route.head), route.many!);
}

/** What `read` gives, or `undefined` if it needs something that is not loaded. */
export function ifLoaded<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof NotLoadedError) return undefined;
    throw error;
  }
}

/** One attribute of each member of a collection. */
export class ReadonlyListProxy<V> extends Sequence<V> {
  protected readonly owner: Entity;
  protected readonly route: Route;

  /** @internal */
  constructor(owner: Entity, route: Route) {
    super();
    this.owner = owner;
    this.route = route;
  }

  protected between(): readonly Entity[] {
    const members = collectionOf(this.owner, this.route);
    if (members?.loaded === false) throw notLoaded(this.owner, this.route.proxy);
    return members?.items ?? [];
  }

  protected valueIn(member: Entity): V {
    return valueThrough(this.owner, this.route, member) as V;
  }

  /** Something that is identical for equal values, such as two dates or two spellings of a decimal. */
  protected identity(value: unknown): unknown {
    const { leaf } = this.route.proxy;
    if (leaf === undefined || value === null) return value;
    try {
      return keyOfCell(toCell(leaf.kind === 'hybrid' ? leaf.expression : leaf, value, leaf.label));
    } catch (error) {
      if (error instanceof ValidationError) return value;
      throw error;
    }
  }

  protected elements(): readonly V[] {
    return this.between().map((member) => this.valueIn(member));
  }

  protected display(): unknown {
    return ifLoaded(() => this.elements()) ?? NOT_LOADED;
  }

  override get length(): number {
    return this.between().length;
  }

  override at(index: number): V | undefined {
    const member = this.between().at(index);
    return member && this.valueIn(member);
  }

  override indexOf(value: V): number {
    const wanted = this.identity(value);
    return this.between().findIndex((member) => this.identity(this.valueIn(member)) === wanted);
  }
}

/** A list proxy that can be written. Adding a value creates the object in between, and removing it removes that. */
export class ListProxy<V, Input = V> extends ReadonlyListProxy<V> {
  /** Checks values before anything is created for them, and gives the collection to put them in. */
  protected prepare(values: readonly unknown[]): Members {
    const { owner, route } = this;
    for (const value of values) checkValue(owner, route, value);
    const members = writableCollectionOf(owner, route);
    const direct = route.tail.length === 0 && route.proxy.leaf === undefined;
    checkItems(members.owner, members.relationship, direct ? values : []);
    return members;
  }

  /** The members for `values`: one of `spare` that shows the value already, or else a new one. */
  protected membersFor(members: Members, values: readonly unknown[], spare: readonly Entity[]): Entity[] {
    const { owner, route } = this;
    // Where the member is the shared row itself, the same value twice is the same member.
    const shared = route.tail.length === 0 && route.proxy.reuses;
    const available = new Map<unknown, Entity[]>();
    // A session finds a shared row by its value, so only a list outside any has to be searched.
    for (const member of (shared && unitOf(owner) === undefined ? members.items : spare).toReversed()) {
      addTo(available, this.identity(this.valueIn(member)), member);
    }
    return values.map((value) => {
      const identity = this.identity(value);
      const known = shared ? available.get(identity)?.at(-1) : available.get(identity)?.pop();
      const member = known ?? createAlong(owner, route, [route.many!, ...route.tail], value);
      if (shared) available.set(identity, [member]);
      return member;
    });
  }

  protected discard(members: Members, member: Entity): void {
    removeBetween(members.owner, members.relationship, member, this.route);
  }

  /** Adds values at the end. It does not need the list loaded. */
  push(...values: Input[]): void {
    atomically(() => {
      const members = this.prepare(values);
      const added = this.membersFor(members, values, []);
      checkNotListed(members, added);
      for (const member of added) addMember(members, member);
    });
  }

  /** Removes the first occurrence of a value, and is false if there is none. */
  remove(value: Input): boolean {
    const member = this.between()[this.indexOf(value as unknown as V)];
    if (member !== undefined) atomically(() => this.discard(collectionOf(this.owner, this.route)!, member));
    return member !== undefined;
  }

  /** Makes the list hold exactly these values. One that is there already keeps its object in between. */
  replace(values: Iterable<Input>): void {
    this.exchange(0, this.length, toArray(this.route.proxy.label, values));
  }

  clear(): void {
    this.replace([]);
  }

  /** Puts `values` in the place of `count` members from `start`. */
  protected exchange(start: number, count: number, values: readonly unknown[]): void {
    if (count === 0 && values.length === 0) return;
    atomically(() => {
      const members = this.prepare(values);
      const present = members.items.slice();
      const spare = present.slice(start, start + count);
      const wanted = new Set(this.membersFor(members, values, spare));
      const [before, after] = [present.slice(0, start), present.slice(start + count)];
      const spared = new Set(spare);
      checkNotListed(
        members,
        [...wanted].filter((member) => !spared.has(member)),
      );
      for (const member of spare) if (!wanted.has(member)) this.discard(members, member);
      for (const member of wanted) addMember(members, member);
      reorderMembers(members, [...before, ...wanted, ...after]);
    });
  }
}

/** A list proxy through an ordered list. It has the same operations by index. */
export class OrderedListProxy<V, Input = V> extends ListProxy<V, Input> {
  #members(): Members {
    this.between();
    return writableCollectionOf(this.owner, this.route);
  }

  insert(index: number, value: Input): void {
    checkValue(this.owner, this.route, value);
    checkIndex(this.#members(), index, this.length, 'the index');
    atomically(() => {
      const members = this.prepare([value]);
      const added = this.membersFor(members, [value], []);
      checkNotListed(members, added);
      addMember(members, added[0]!, index);
    });
  }

  /** Changes the value at `index`, and keeps its object in between. */
  set(index: number, value: Input): void {
    const { owner, route } = this;
    checkValue(owner, route, value);
    checkIndex(this.#members(), index, this.length - 1, 'the index');
    if (route.tail.length === 0 && (route.proxy.leaf === undefined || route.proxy.reuses)) {
      this.exchange(index, 1, [value]);
    } else atomically(() => writeThrough(owner, route, this.between()[index]!, value));
  }

  move(fromIndex: number, toIndex: number): void {
    const members = this.#members();
    for (const index of [fromIndex, toIndex]) checkIndex(members, index, this.length - 1, 'the index');
    if (fromIndex !== toIndex) moveMember(members, fromIndex, toIndex);
  }

  splice(start: number, deleteCount?: number, ...values: Input[]): V[] {
    const [from, count] = spliceRange(this.#members(), this.length, start, deleteCount);
    const taken = this.between().slice(from, from + count);
    const result = taken.map((member) => this.valueIn(member));
    this.exchange(from, count, values);
    return result;
  }

  unshift(...values: Input[]): void {
    this.splice(0, 0, ...values);
  }

  shift(): V | undefined {
    return this.length === 0 ? undefined : this.splice(0, 1)[0];
  }

  pop(): V | undefined {
    return this.length === 0 ? undefined : this.splice(-1, 1)[0];
  }

  sort(compare: (a: V, b: V) => number): this {
    const sorted = this.between().toSorted((a, b) => compare(this.valueIn(a), this.valueIn(b)));
    if (sorted.length > 1) reorderMembers(this.#members(), sorted);
    return this;
  }

  reverse(): this {
    if (this.length > 1) reorderMembers(this.#members(), this.between().toReversed());
    return this;
  }
}
