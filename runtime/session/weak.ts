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
  readonly size: number;
  get(key: K): V | undefined;
  has(key: K): boolean;
  set(key: K, value: V): unknown;
}

/** Dead keys are swept whenever the number of keys has doubled, which costs a constant for each entry. */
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

/** A map that does not keep its keys alive, and can still be iterated. */
export class WeakKeyMap<K extends object, V> implements KeyMap<K, V> {
  readonly #values = new WeakMap<K, V>();
  #keys: WeakRef<K>[] = [];
  #sweepAt = FIRST_SWEEP;

  get size(): number {
    return this.#keys.length;
  }

  get(key: K): V | undefined {
    return this.#values.get(key);
  }

  has(key: K): boolean {
    return this.#values.has(key);
  }

  set(key: K, value: V): void {
    if (!this.#values.has(key)) this.#keys.push(new WeakRef(key));
    this.#values.set(key, value);
    if (this.#keys.length < this.#sweepAt) return;
    this.#keys = this.#keys.filter((reference) => reference.deref() !== undefined);
    this.#sweepAt = Math.max(FIRST_SWEEP, this.#keys.length * 2);
  }

  *[Symbol.iterator](): Iterator<[K, V]> {
    for (const reference of this.#keys) {
      const key = reference.deref();
      if (key !== undefined) yield [key, this.#values.get(key)!];
    }
  }
}
