import { notifyChange } from '../events/notifications.js';
import type { Column } from '../metadata/model.js';
import { fromCell } from '../values/convert.js';
import { sameValue } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import type { Entity } from './entity.js';
import { cellsOf, extraOf, peekExtra, scopeOf } from './state.js';

/** Notes that an entity is about to change, so that the flush sees it and a rollback can undo it. */
export function touch(entity: Entity): void {
  const { stored, unit } = scopeOf(entity);
  if (!stored) return;
  const extra = extraOf(entity);
  if (extra.stored !== undefined) return;
  extra.stored = cellsOf(entity).slice();
  if (unit !== undefined) {
    unit.journal.saveEntity(entity, extra.stored);
    unit.dirty.add(entity);
  }
}

/** The one way in which an edit reaches a cell. It does not look after relationships. */
export function store(entity: Entity, column: Column, cell: Cell | undefined): void {
  const cells = cellsOf(entity);
  const old = cells[column.slot];
  const extra = peekExtra(entity);
  if (extra?.defaulted?.includes(column)) extra.defaulted = extra.defaulted.filter((other) => other !== column);
  if (sameValue(column, old, cell)) return;
  touch(entity);
  if (extra?.handed !== undefined) extra.handed[column.slot] = undefined;
  const { unit, model } = scopeOf(entity);
  if (unit === undefined || unit.lookups.isEmpty) cells[column.slot] = cell;
  else {
    unit.lookups.remove(entity, column);
    cells[column.slot] = cell;
    unit.lookups.add(entity, column);
  }
  if (unit?.events.watching) {
    const value = (at: Cell | undefined): unknown => (at === undefined ? undefined : fromCell(column, at));
    notifyChange(unit, model, entity, column.name, value(old), value(cell));
  }
}
