import { viewOf } from '../collections/access.js';
import { Dictionary, type KeyedCollection, keyedEntries, type KeyedInput } from '../collections/keyed.js';
import type { Members } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { notLoaded } from '../entities/fields.js';
import { ValidationError } from '../errors.js';
import { atomically } from '../events/notifications.js';
import type { Has } from '../metadata/model.js';
import { fromCell } from '../values/convert.js';
import { checkValue, createAlong, removeBetween, writeThrough } from './between.js';
import { collectionOf, ifLoaded, writableCollectionOf } from './lists.js';
import { type Route, valueThrough } from './route.js';

/** The entries that are assigned to a map proxy, checked. */
export function checkEntries(owner: Entity, route: Route, input: unknown): [unknown, unknown][] {
  const column = (route.many as Has).keyedBy!;
  return keyedEntries(route.proxy.label, column, input).map(([key, value]) => {
    if (key === undefined) throw new ValidationError(`${route.proxy.label} takes pairs of a key and a value.`);
    checkValue(owner, route, value);
    return [fromCell(column, key), value];
  });
}

/** One attribute of each member of a keyed collection, by the member's key. */
export class ReadonlyMapProxy<K, V> extends Dictionary<K, V> {
  protected readonly owner: Entity;
  protected readonly route: Route;

  /** @internal */
  constructor(owner: Entity, route: Route) {
    super();
    this.owner = owner;
    this.route = route;
  }

  protected source(): Members | undefined {
    const members = collectionOf(this.owner, this.route);
    if (members?.loaded === false) throw notLoaded(this.owner, this.route.proxy);
    return members;
  }

  protected valueIn(member: Entity): V {
    return valueThrough(this.owner, this.route, member) as V;
  }

  protected isLoaded(): boolean {
    return ifLoaded(() => this.values()) !== undefined;
  }
}

/** A map proxy that can be written. A new key creates the object in between, and deleting it removes that. */
export class MapProxy<K, V, Input = V> extends ReadonlyMapProxy<K, V> {
  set(key: K, value: Input): this {
    const { owner, route } = this;
    checkEntries(owner, route, [[key, value]]);
    const member = this.memberAt(key);
    const isMember = route.tail.length === 0 && (route.proxy.leaf === undefined || route.proxy.reuses);
    atomically(() => {
      if (member !== undefined && !isMember) return writeThrough(owner, route, member, value);
      const collection = viewOf(writableCollectionOf(owner, route)) as KeyedCollection<K, Entity>;
      collection.set(key, createAlong(owner, route, [route.many!, ...route.tail], value));
    });
    return this;
  }

  delete(key: K): boolean {
    const member = this.memberAt(key);
    if (member !== undefined) atomically(() => this.#discard(member));
    return member !== undefined;
  }

  #discard(member: Entity): void {
    removeBetween(this.source()!.owner, this.route.many!, member, this.route);
  }

  /** Makes the map hold exactly these entries. A key that is there already keeps its object in between. */
  replace(entries: KeyedInput<K, Input>): void {
    const wanted = checkEntries(this.owner, this.route, entries) as [K, Input][];
    const kept = new Set(wanted.map(([key]) => this.memberAt(key)));
    atomically(() => {
      for (const member of this.source()?.items.filter((item) => !kept.has(item)) ?? []) this.#discard(member);
      for (const [key, value] of wanted) this.set(key, value);
    });
  }

  clear(): void {
    this.replace([]);
  }
}
