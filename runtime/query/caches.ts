import type { Model } from '../metadata/model.js';
import type { Plan, Purpose, Reading } from './compiler/plan.js';
import type { WritePlan } from './compiler/write.js';
import { ResultCache } from './result-cache.js';

/** The most shapes of query whose SQL is kept. */
export const MAX_SHAPES = 2000;

/** The statements of one shape, each compiled on first use. */
export class Plans implements Record<Purpose, Plan | undefined> {
  all: Plan | undefined;
  first: Plan | undefined;
  two: Plan | undefined;
  count: Plan | undefined;
  exists: Plan | undefined;
  write: WritePlan | undefined;
}

/** Two generations approximate "least recently used" with one look-up for a hit. */
class BoundedMap<V> {
  #young = new Map<string, V>();
  #old = new Map<string, V>();

  get size(): number {
    return this.#young.size + this.#old.size;
  }

  obtain(key: string, create: () => V): V {
    let value = this.#young.get(key);
    if (value === undefined) {
      value = this.#old.get(key) ?? create();
      this.#old.delete(key);
      if (this.#young.size >= MAX_SHAPES / 2) [this.#old, this.#young] = [this.#young, new Map<string, V>()];
      this.#young.set(key, value);
    }
    return value;
  }
}

const createPlans = (): Plans => new Plans();

/** What all sessions of a database share: compiled statements, and the results of queries that asked for it. */
export class QueryCaches {
  readonly results = new ResultCache();
  /** The statement of `session.get` for each model. */
  readonly byKey = new Map<Model, Reading>();
  /** How many statements of queries have been compiled. */
  compilations = 0;
  readonly #plans = new BoundedMap<Plans>();
  readonly #readings = new BoundedMap<Reading>();

  /** How many shapes of query are kept. */
  get shapes(): number {
    return this.#plans.size;
  }

  /** The statements of a shape. */
  plans(shape: string): Plans {
    return this.#plans.obtain(shape, createPlans);
  }

  /** A statement that loads by keys. */
  reading(name: string, compile: () => Reading): Reading {
    return this.#readings.obtain(name, compile);
  }

  /** Forgets the results that read any of these tables. A commit calls it. */
  invalidate(tables: ReadonlySet<string> | 'all'): void {
    this.results.invalidate(tables);
  }
}
