import type { Column, Field } from '../metadata/model.js';
import { fromCell, toCell } from '../values/convert.js';
import { sameCell } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import type { Entity } from './entity.js';
import { assignCell } from './fields.js';
import { extraOf, modelOf, peekExtra, unitOf } from './state.js';

/** Keeps an object that the user holds, to give it out again and to notice when it is changed in place. */
export function rememberHanded(entity: Entity, field: Field, value: unknown, cell: Cell): void {
  if (typeof value !== 'object' || value === null) return;
  (extraOf(entity).handed ??= [])[field.slot] = { value, cell };
  if (field.kind === 'column') unitOf(entity)?.watched.add(entity);
}

/** The user's value for a date, JSON, bytes or codec cell: the same object until the cell changes. */
export function handOut(entity: Entity, field: Field, cell: Cell): unknown {
  const handed = peekExtra(entity)?.handed?.[field.slot];
  if (handed !== undefined) return handed.value;
  const value = fromCell(field, cell);
  // Stored JSON may be spaced and ordered differently, and a codec may normalise, so compare like with like.
  const normalised = field.type === 'json' || (field.kind === 'column' && field.codec !== undefined);
  if (typeof value === 'object' && value !== null) {
    rememberHanded(entity, field, value, normalised ? comparableCell(field, value, cell) : cell);
  }
  return value;
}

/** Reading must work even where the database holds something that could not be assigned. */
function comparableCell(field: Field, value: unknown, stored: Cell): Cell {
  try {
    return toCell(field, value, field.label);
  } catch {
    return stored;
  }
}

/** Turns changes that were made in place into ordinary edits. */
export function absorbHanded(entity: Entity): void {
  const all = peekExtra(entity)?.handed;
  if (all === undefined || modelOf(entity).readonly) return;
  const { fields } = modelOf(entity);
  for (let slot = 0; slot < all.length; slot++) {
    const handed = all[slot];
    const field = fields[slot]!;
    if (handed === undefined || field.kind !== 'column') continue;
    if (handed.value instanceof Date && handed.value.getTime() === handed.cell) continue;
    const cell = toCell(field, handed.value, field.label);
    if (sameCell(cell, handed.cell)) continue;
    assignCell(entity, field, cell);
    handed.cell = cell;
    all[slot] = handed;
  }
}

/** Whether the object that was handed out for a column no longer says what its cell does. */
export function isChangedInPlace(entity: Entity, column: Column): boolean {
  const handed = peekExtra(entity)?.handed?.[column.slot];
  return handed !== undefined && !sameCell(comparableCell(column, handed.value, null), handed.cell);
}

/** Lets go of a handed-out object, so that the next read makes a new one from the cell. */
export function forgetHanded(entity: Entity, field: Field): void {
  const handed = peekExtra(entity)?.handed;
  if (handed?.[field.slot] !== undefined) handed[field.slot] = undefined;
}
