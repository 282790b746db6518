import { modelOfClass } from '../entities/registry.js';
import { ValidationError } from '../errors.js';
import { isKindOf, isToMany, type Model } from '../metadata/model.js';
import { didYouMean } from '../values/suggest.js';
import type { EventName, Unsubscribe } from './types.js';

export type Listener = (event: never) => unknown;

interface Subscription {
  readonly listener: Listener;
  readonly model: Model | undefined;
  readonly attribute: string | undefined;
}

/** For each event, how many filters it takes: none, a model, or a model and an attribute. */
const FILTERS: Record<EventName, 0 | 1 | 2> = {
  beforeFlush: 0,
  afterFlush: 0,
  beforeCommit: 0,
  afterCommit: 0,
  beforeRollback: 0,
  afterRollback: 0,
  beforeInsert: 1,
  afterInsert: 1,
  beforeUpdate: 1,
  afterUpdate: 1,
  beforeDelete: 1,
  afterDelete: 1,
  change: 2,
  collectionChange: 2,
  query: 0,
  connect: 0,
};

function checkAttribute(event: EventName, model: Model, name: string): void {
  const names = [...model.attributes.values()]
    .filter((attribute) => attribute.kind === 'column' || 'link' in attribute)
    .filter((attribute) => ('link' in attribute && isToMany(attribute)) === (event === 'collectionChange'))
    .map((attribute) => attribute.name);
  if (names.includes(name)) return;
  const kind = event === 'change' ? 'column or to-one relationship' : 'to-many relationship';
  throw new ValidationError(`${model.name} has no ${kind} "${name}" to listen to.${didYouMean(name, names)}`);
}

/** The listeners of a database, or of a session together with those of its database. */
export class EventHub {
  readonly #parent: EventHub | undefined;
  #subscriptions: Map<EventName, readonly Subscription[]> | undefined;
  #watching = false;

  constructor(parent?: EventHub) {
    this.#parent = parent;
  }

  /** Whether anyone listens to edits. It is asked at every one. */
  get watching(): boolean {
    return this.#watching || (this.#parent !== undefined && this.#parent.#watching);
  }

  subscribe(event: EventName, ...args: unknown[]): Unsubscribe {
    const events = Object.keys(FILTERS).filter((name) => name !== 'connect' || this.#parent === undefined);
    if (!events.includes(event)) {
      throw new ValidationError(`There is no event "${event}" here.${didYouMean(String(event), events)}`);
    }
    const listener = args.pop();
    if (typeof listener !== 'function' || args.length > FILTERS[event]) {
      const filters = ['', 'an optional model and ', 'an optional model, an optional attribute and '][FILTERS[event]];
      throw new ValidationError(`on('${event}') takes ${filters}a function.`);
    }
    const model = args.length > 0 ? modelOfClass(args[0]) : undefined;
    const attribute = args[1] as string | undefined;
    if (attribute !== undefined) checkAttribute(event, model!, attribute);
    const subscription = { listener: listener as Listener, model, attribute };
    this.#update(event, (list) => [...list, subscription]);
    return () => this.#update(event, (list) => list.filter((other) => other !== subscription));
  }

  #update(event: EventName, change: (list: readonly Subscription[]) => Subscription[]): void {
    const all = (this.#subscriptions ??= new Map());
    const list = change(all.get(event) ?? []);
    if (list.length === 0) all.delete(event);
    else all.set(event, list);
    this.#watching = all.has('change') || all.has('collectionChange');
  }

  has(event: EventName): boolean {
    return this.#subscriptions?.has(event) || (this.#parent?.has(event) ?? false);
  }

  /** The database's listeners first, each group in the order in which it was added. */
  listeners(event: EventName, model?: Model, attribute?: string): Listener[] {
    const listeners = this.#parent?.listeners(event, model, attribute) ?? [];
    for (const own of this.#subscriptions?.get(event) ?? []) {
      const ofModel = own.model === undefined || (model !== undefined && isKindOf(model, own.model));
      if (ofModel && (own.attribute === undefined || own.attribute === attribute)) listeners.push(own.listener);
    }
    return listeners;
  }

  emitSync(event: EventName, payload: unknown, model?: Model, attribute?: string): void {
    for (const listener of this.listeners(event, model, attribute)) listener(payload as never);
  }

  /** Waits for each listener in turn. */
  async emit(event: EventName, payload: unknown, model?: Model): Promise<void> {
    for (const listener of this.listeners(event, model)) await listener(payload as never);
  }
}
