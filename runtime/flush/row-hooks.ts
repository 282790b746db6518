import type { Entity } from '../entities/entity.js';
import { changesOf } from '../entities/inspect.js';
import { modelOf } from '../entities/state.js';
import type { RowEvent, RowEventName } from '../events/types.js';
import type { Unit } from '../session/unit.js';
import { needsUpdate } from './changes.js';

const REFUSAL =
  'A row hook cannot use the session, because the flush is under way. Query in beforeFlush or afterFlush instead.';

const EVENTS = {
  insert: ['beforeInsert', 'afterInsert'],
  update: ['beforeUpdate', 'afterUpdate'],
  delete: ['beforeDelete', 'afterDelete'],
} as const;

type Write = readonly [keyof typeof EVENTS, Entity];

/** Runs the row hooks of one round of a flush, once for each row. */
export class RowHooks {
  readonly #unit: Unit;
  readonly #wanted: boolean;
  readonly #seen = new Set<Entity>();
  readonly #due: [RowEventName, RowEvent][] = [];

  constructor(unit: Unit) {
    this.#unit = unit;
    this.#wanted = Object.values(EVENTS).some((names) => names.some((name) => unit.events.has(name)));
  }

  #unseen(): Write[] {
    const { pending, dirty, deleted } = this.#unit;
    const writes = [
      ...[...pending].map((entity): Write => ['insert', entity]),
      ...[...dirty].filter(needsUpdate).map((entity): Write => ['update', entity]),
      ...[...deleted].map((entity): Write => ['delete', entity]),
    ];
    return writes.filter(([, entity]) => !this.#seen.has(entity));
  }

  /** Whether every row that is about to be written has had its `before` hooks. */
  get areDone(): boolean {
    return !this.#wanted || this.#unseen().length === 0;
  }

  /** Runs the `before` hooks, and notes each entity's changes for the `after` hooks, when it will have none. */
  async before(onlyInserts?: readonly Entity[]): Promise<void> {
    if (!this.#wanted) return;
    const { events, session, host } = this.#unit;
    const writes = onlyInserts?.map((entity): Write => ['insert', entity]) ?? this.#unseen();
    await host.queue.nest(async () => {
      for (const [kind, entity] of writes) {
        const [before, after] = EVENTS[kind];
        const model = modelOf(entity);
        const event = (): RowEvent => ({ entity, changes: changesOf(entity), session });
        this.#seen.add(entity);
        if (events.listeners(before, model).length > 0) await events.emit(before, event(), model);
        if (events.listeners(after, model).length > 0) this.#due.push([after, event()]);
      }
    }, REFUSAL);
    this.#unit.absorb();
  }

  async after(): Promise<void> {
    if (this.#due.length === 0) return;
    const { events, host } = this.#unit;
    await host.queue.nest(async () => {
      for (const [name, event] of this.#due) await events.emit(name, event, modelOf(event.entity));
    }, REFUSAL);
  }
}
