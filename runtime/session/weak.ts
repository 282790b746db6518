/** The part of `Map` that the identity map and its indexes use. */
export interface ValueMap<K, V> {
  readonly size: number;
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
  delete(key: K): unknown;
  values(): Iterable<V>;
}

/** The part of `Map` that the journal uses. */
export interface KeyMap<K, V> extends Iterable<[K, V]> {
  has(key: K): boolean;
  set(key: K, value: V): unknown;
}

/** Dead references are swept whenever the number of references has doubled, which costs a constant for each entry. */
const FIRST_SWEEP = 1024;

/** A map that does not keep its values alive. */
export class WeakValueMap<K, V extends object> implements ValueMap<K, V> {
  readonly #references = new Map<K, WeakRef<V>>();
  readonly #registry = new FinalizationRegistry<K>((key) => {
    if (this.get(key) === undefined) this.#references.delete(key);
  });

  get size(): number {
    return this.#references.size;
  }

  get(key: K): V | undefined {
    return this.#references.get(key)?.deref();
  }

  set(key: K, value: V): void {
    this.#references.set(key, new WeakRef(value));
    this.#registry.register(value, key);
  }

  delete(key: K): void {
    this.#references.delete(key);
  }

  *values(): Iterable<V> {
    for (const reference of this.#references.values()) {
      const value = reference.deref();
      if (value !== undefined) yield value;
    }
  }
}

/** The part of an array that the journal uses. */
export interface Bag<T> extends Iterable<T> {
  push(item: T): unknown;
}

/** A list that does not keep its items alive. */
export class WeakBag<T extends object> implements Bag<T> {
  #references: WeakRef<T>[] = [];
  #sweepAt = FIRST_SWEEP;

  push(item: T): void {
    if (this.#references.push(new WeakRef(item)) < this.#sweepAt) return;
    this.#references = this.#references.filter((reference) => reference.deref() !== undefined);
    this.#sweepAt = Math.max(FIRST_SWEEP, this.#references.length * 2);
  }

  *[Symbol.iterator](): Iterator<T> {
    for (const reference of this.#references) {
      const item = reference.deref();
      if (item !== undefined) yield item;
    }
  }
}

/** A map that does not keep its keys alive, and can still be iterated. */
export class WeakKeyMap<K extends object, V> implements KeyMap<K, V> {
  readonly #values = new WeakMap<K, V>();
  readonly #keys = new WeakBag<K>();

  has(key: K): boolean {
    return this.#values.has(key);
  }

  set(key: K, value: V): void {
    if (!this.#values.has(key)) this.#keys.push(key);
    this.#values.set(key, value);
  }

  *[Symbol.iterator](): Iterator<[K, V]> {
    for (const key of this.#keys) yield [key, this.#values.get(key)!];
  }
}
