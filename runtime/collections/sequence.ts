/** The reading half of every list: a relationship's, or a proxy's. Each method needs the list loaded. */
export abstract class Sequence<T> implements Iterable<T> {
  /** The present elements. The array is not the caller's to keep. */
  protected abstract elements(): readonly T[];

  /** What `console.log` shows. */
  protected abstract display(): unknown;

  get length(): number {
    return this.elements().length;
  }

  /** The element at `index`. A negative one counts from the end. */
  at(index: number): T | undefined {
    return this.elements().at(index);
  }

  includes(element: T): boolean {
    return this.indexOf(element) >= 0;
  }

  indexOf(element: T): number {
    return this.elements().indexOf(element);
  }

  map<R>(transform: (element: T, index: number) => R): R[] {
    return this.toArray().map(transform);
  }

  filter<S extends T>(test: (element: T, index: number) => element is S): S[];
  filter(test: (element: T, index: number) => unknown): T[];
  filter(test: (element: T, index: number) => unknown): T[] {
    return this.toArray().filter(test);
  }

  find<S extends T>(test: (element: T, index: number) => element is S): S | undefined;
  find(test: (element: T, index: number) => unknown): T | undefined;
  find(test: (element: T, index: number) => unknown): T | undefined {
    return this.toArray().find(test);
  }

  some(test: (element: T, index: number) => unknown): boolean {
    return this.toArray().some(test);
  }

  every(test: (element: T, index: number) => unknown): boolean {
    return this.toArray().every(test);
  }

  forEach(visit: (element: T, index: number) => void): void {
    this.toArray().forEach(visit);
  }

  /** A copy. Changing it does not change the list. */
  toArray(): T[] {
    return this.elements().slice();
  }

  /** Iterates over the elements as they are now, so the loop may change the list. */
  [Symbol.iterator](): IterableIterator<T> {
    return this.toArray().values();
  }

  toJSON(): unknown[] {
    return this.toArray();
  }

  static {
    showAs(this.prototype, (sequence) => sequence.display());
  }
}

/** Has `console.log` show something else in the place of a class's instances. */
export function showAs<T>(prototype: T, display: (instance: T) => unknown): void {
  Object.defineProperty(prototype, Symbol.for('nodejs.util.inspect.custom'), {
    value(this: T): unknown {
      return display(this);
    },
  });
}

/** What `console.log` shows for a collection that is not loaded. */
export const NOT_LOADED = { [Symbol.for('nodejs.util.inspect.custom')]: (): string => '<not loaded>' };
