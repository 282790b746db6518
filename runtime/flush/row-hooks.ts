import type { Entity } from '../entities/entity.js';
import { changesOf } from '../entities/inspect.js';
import { modelOf } from '../entities/state.js';
import type { RowEvent, RowEventName } from '../events/types.js';
import type { Unit } from '../session/unit.js';

const REFUSAL =
  'A row hook cannot use the session, because the flush is under way. Query in beforeFlush or afterFlush instead.';

const KINDS = [
  ['inserts', 'beforeInsert', 'afterInsert'],
  ['updates', 'beforeUpdate', 'afterUpdate'],
  ['deletes', 'beforeDelete', 'afterDelete'],
] as const;

/** The `after` hooks that are due once the rows are written. */
export type DueHooks = readonly (readonly [RowEventName, RowEvent])[];

export const hasRowHooks = ({ events }: Unit): boolean =>
  KINDS.some(([, before, after]) => events.has(before) || events.has(after));

/** Runs the `before` hooks, and notes each entity's changes for the `after` hooks, when it will have none. */
export async function beforeRowHooks(
  unit: Unit,
  entities: { readonly [Kind in (typeof KINDS)[number][0]]?: readonly Entity[] },
): Promise<DueHooks> {
  const due: [RowEventName, RowEvent][] = [];
  if (!hasRowHooks(unit)) return due;
  const { events, session } = unit;
  await unit.host.queue.nest(async () => {
    for (const [kind, before, after] of KINDS) {
      for (const entity of entities[kind] ?? []) {
        const model = modelOf(entity);
        const event = (): RowEvent => ({ entity, changes: changesOf(entity), session });
        if (events.listeners(before, model).length > 0) await events.emit(before, event(), model);
        if (events.listeners(after, model).length > 0) due.push([after, event()]);
      }
    }
  }, REFUSAL);
  unit.absorb();
  return due;
}

export async function afterRowHooks(unit: Unit, due: DueHooks): Promise<void> {
  if (due.length === 0) return;
  await unit.host.queue.nest(async () => {
    for (const [name, event] of due) await unit.events.emit(name, event, modelOf(event.entity));
  }, REFUSAL);
}
