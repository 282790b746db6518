import type { Entity } from '../entities/entity.js';
import { assignCell } from '../entities/fields.js';
import { setParent } from '../entities/parents.js';
import { cellsOf, describeEntity, isEntity, peekExtra } from '../entities/state.js';
import { ValidationError } from '../errors.js';
import { atomically } from '../events/notifications.js';
import type { Column, Has } from '../metadata/model.js';
import type { Query } from '../query/query.js';
import { describeValue, fromCell, toCell } from '../values/convert.js';
import { keyOfCell, sameCell } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { addMember, checkItems, loadedItems, removeMember, replaceMembers, toArray } from './edits.js';
import { checkFreeKey, checkRefile, filed, keyColumnOf } from './filing.js';
import { queryOver } from './list.js';
import type { Members } from './members.js';
import { NOT_LOADED, showAs } from './sequence.js';

/** What a keyed collection or a map proxy can be assigned: an object, a `Map`, or pairs. */
export type KeyedInput<K, V> = Iterable<readonly [K, V]> | { readonly [Name in K & PropertyKey]?: V };

/** The reading half of a keyed collection or a map proxy. Each method needs it loaded. */
export abstract class Dictionary<K, V> implements Iterable<[K, V]> {
  /** The keyed collection underneath, if there is one. */
  protected abstract source(): Members | undefined;
  protected abstract valueIn(member: Entity): V;
  protected abstract isLoaded(): boolean;

  protected memberAt(key: K): Entity | undefined {
    const members = this.source();
    if (members === undefined) return undefined;
    loadedItems(members);
    const column = keyColumnOf(members);
    try {
      return filed(members).get(keyOfCell(toCell(column, key, column.label)));
    } catch (error) {
      // No member has a key that the column cannot hold.
      if (error instanceof ValidationError) return undefined;
      throw error;
    }
  }

  get size(): number {
    const members = this.source();
    return members === undefined ? 0 : loadedItems(members).length;
  }

  has(key: K): boolean {
    return this.memberAt(key) !== undefined;
  }

  get(key: K): V | undefined {
    const member = this.memberAt(key);
    return member && this.valueIn(member);
  }

  #map<T>(transform: (key: K, member: Entity) => T): IterableIterator<T> {
    const members = this.source();
    if (members === undefined) return [].values();
    const column = keyColumnOf(members);
    const keyOf = (member: Entity): K => fromCell(column, cellsOf(member)[column.slot] ?? null) as K;
    return loadedItems(members)
      .map((member) => transform(keyOf(member), member))
      .values();
  }

  keys(): IterableIterator<K> {
    return this.#map((key) => key);
  }

  values(): IterableIterator<V> {
    return this.#map((_, member) => this.valueIn(member));
  }

  entries(): IterableIterator<[K, V]> {
    return this.#map((key, member) => [key, this.valueIn(member)]);
  }

  /** Iterates over the entries as they are now, as a `Map` does. */
  [Symbol.iterator](): IterableIterator<[K, V]> {
    return this.entries();
  }

  toJSON(): Record<string, unknown> {
    return Object.fromEntries([...this].map(([key, value]) => [keyText(key), value]));
  }

  static {
    showAs(this.prototype, (dictionary) => (dictionary.isLoaded() ? new Map(dictionary) : NOT_LOADED));
  }
}

export function keyText(key: unknown): string {
  return key instanceof Date ? key.toISOString() : String(key);
}

/** The entries of a `KeyedInput` with their keys as cells. A bare entity has no key but its own. */
export function keyedEntries(label: string, column: Column, input: unknown): [Cell | undefined, unknown][] {
  if (typeof input !== 'object' || input === null || isEntity(input)) {
    throw new ValidationError(`${label} takes an object or a Map, not ${describeValue(input)}.`);
  }
  const keyCell = (key: unknown): Cell => toCell(column, key, column.label);
  if (!(Symbol.iterator in input)) {
    // The names of an object's properties are text, whatever they were written as.
    const numeric = column.type === 'int' || column.type === 'float';
    return Object.entries(input)
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => [keyCell(numeric && name.trim() !== '' ? Number(name) : name), value]);
  }
  return toArray(label, input).map((entry) =>
    Array.isArray(entry) ? [keyCell(entry[0]), entry[1]] : [undefined, entry],
  );
}

/** The key that `item` is to be filed under: the one asked for, which its own must not contradict. */
function settleKey(relationship: Has, item: Entity, wanted: Cell | undefined): Cell {
  const column = relationship.keyedBy!;
  const own = cellsOf(item)[column.slot];
  if (wanted === undefined) {
    if (own !== undefined) return own;
    throw new ValidationError(`${relationship.label} needs ${column.label} to file ${describeEntity(item)} under.`);
  }
  const blank = own === undefined || own === null || peekExtra(item)?.defaulted?.includes(column);
  if (!blank && !sameCell(own, wanted)) {
    throw new ValidationError(
      `${relationship.label} cannot file an entity whose ${column.name} is ${describeValue(own)} ` +
        `under ${describeValue(wanted)}.`,
    );
  }
  return wanted;
}

/** Checks what is assigned to a keyed collection, and gives each entity's key. */
export function checkKeyed(owner: Entity, relationship: Has, input: unknown): Map<Entity, Cell> {
  const entries = keyedEntries(relationship.label, relationship.keyedBy!, input);
  const items: readonly unknown[] = entries.map(([, item]) => item);
  checkItems(owner, relationship, items);
  const keys = new Map(items.map((item, index) => [item, settleKey(relationship, item, entries[index]![0])]));
  if (new Set([...keys.values()].map(keyOfCell)).size < items.length) {
    throw new ValidationError(`${relationship.label} was given the same key or the same entity twice.`);
  }
  return keys;
}

function giveKey(relationship: Has, item: Entity, key: Cell): void {
  if (sameCell(cellsOf(item)[relationship.keyedBy!.slot], key)) return;
  // It leaves first, so that its new key cannot collide in the collection that it comes from.
  setParent(item, relationship.inverse, null);
  checkRefile(item, relationship.keyedBy!, key);
  assignCell(item, relationship.keyedBy!, key);
}

/** A `hasMany` whose members are found by one of their columns, like a `Map`. */
export class KeyedCollection<K, E extends Entity> extends Dictionary<K, E> {
  readonly #members: Members;

  /** @internal */
  constructor(members: Members) {
    super();
    this.#members = members;
  }

  protected source(): Members {
    return this.#members;
  }

  protected valueIn(member: Entity): E {
    return member as E;
  }

  protected isLoaded(): boolean {
    return this.#members.loaded;
  }

  /** Files an entity under `key`, in the place of any that is there. It fills in the entity's key if that is unset. */
  set(key: K, item: E): this {
    const members = this.#members;
    const relationship = members.relationship as Has;
    const cell = checkKeyed(members.owner, relationship, [[key, item]]).get(item)!;
    const present = this.memberAt(key);
    if (present === item) return this;
    atomically(() => {
      if (present !== undefined) removeMember(members, present);
      giveKey(relationship, item, cell);
      addMember(members, item);
    });
    return this;
  }

  delete(key: K): boolean {
    const present = this.memberAt(key);
    return present !== undefined && this.remove(present as E);
  }

  /** Files entities under their own keys, which must be free. It does not need the collection loaded. */
  push(...items: E[]): void {
    const members = this.#members;
    for (const [item, key] of checkKeyed(members.owner, members.relationship as Has, items)) {
      checkFreeKey(members, item, key);
    }
    atomically(() => items.forEach((item) => addMember(members, item)));
  }

  /** Takes an entity out. It does not need the collection loaded. */
  remove(item: E): boolean {
    return atomically(() => removeMember(this.#members, item));
  }

  /** Makes the collection hold exactly these entries. */
  replace(entries: KeyedInput<K, E> | Iterable<E>): void {
    const members = this.#members;
    const relationship = members.relationship as Has;
    const keys = checkKeyed(members.owner, relationship, entries);
    loadedItems(members);
    atomically(() => {
      for (const [item, key] of keys) giveKey(relationship, item, key);
      replaceMembers(members, [...keys.keys()]);
    });
  }

  clear(): void {
    this.replace([]);
  }

  /** A query over the members. It works whether or not the collection is loaded. */
  query(): Query<E> {
    return queryOver(this.#members);
  }
}
