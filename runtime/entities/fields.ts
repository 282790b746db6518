import { checkRefile, refile } from '../collections/filing.js';
import { assignPosition, currentPosition } from '../collections/positions.js';
import { NotLoadedError, ValidationError } from '../errors.js';
import { atomically, deliver } from '../events/notifications.js';
import type { Attribute, Column, Field, Model } from '../metadata/model.js';
import { isBoxed, toCell } from '../values/convert.js';
import type { Cell } from '../values/types.js';
import { store } from './cells.js';
import type { Entity } from './entity.js';
import { handOut, rememberHanded } from './handed.js';
import { checkKeyAssignment, copiedKey, writeKeys } from './keys.js';
import { checkEditable } from './link-checks.js';
import { cellsOf, describeEntity, isStored, modelOf, unitOf } from './state.js';

/** A field's cell as of now, or `undefined` if it is not known. */
export function currentCell(entity: Entity, field: Field): Cell | undefined {
  if (field.kind === 'column' && field.positionOf !== undefined) return currentPosition(entity, field.positionOf);
  const cell = cellsOf(entity)[field.slot];
  return cell === undefined && field.kind === 'column' ? copiedKey(entity, field) : cell;
}

export function readField(entity: Entity, field: Field): unknown {
  const cell = currentCell(entity, field);
  if (cell === undefined) throw unknownField(entity, field);
  return cell !== null && isBoxed(field) ? handOut(entity, field, cell) : cell;
}

/** The error for reading an attribute that a `load` would give. */
export function notLoaded(entity: Entity, attribute: Attribute): NotLoadedError {
  const hint = `{ ${attribute.name}: true }`;
  const label = `${modelOf(entity).name}.${attribute.name}`;
  const first = unitOf(entity) === undefined ? ' It is in no session, so add it to one first.' : '';
  return new NotLoadedError(
    `${label} is not loaded on ${describeEntity(entity)}. Use .load(${hint}) in the query, ` +
      `or await session.load(entity, ${hint}).${first}`,
  );
}

function unknownField(entity: Entity, field: Field): NotLoadedError {
  const stored = isStored(entity);
  const derived = field.kind === 'column' && (field.positionOf !== undefined || field.foreignKeyOf.length > 0);
  if (stored && !derived) return notLoaded(entity, field);
  const byFlush = field.kind !== 'column' || derived || field.generated !== undefined || field.serverDefault;
  const advice = byFlush ? 'is not known until the flush: await session.flush() first' : 'has not been given a value';
  return new NotLoadedError(`${field.label} of ${describeEntity(entity)} ${advice}.`);
}

export function checkDiscriminator(model: Model, cell: Cell): void {
  if (cell === model.discriminatorValue) return;
  const fixed = JSON.stringify(model.discriminatorValue);
  throw new ValidationError(
    `${model.discriminator!.label} is always ${fixed} on ${model.name}, and cannot be changed.`,
  );
}

export function writeColumn(entity: Entity, column: Column, value: unknown): void {
  const model = modelOf(entity);
  checkEditable(entity, column);
  // A required key may be null for a while, as it is when the entity is taken out of its parent's list.
  const cell = value === null && column.foreignKeyOf.length > 0 ? null : toCell(column, value, column.label);
  if (column === model.discriminator) checkDiscriminator(model, cell);
  assignCell(entity, column, cell);
  if (isBoxed(column)) rememberHanded(entity, column, value, cell);
  deliver();
}

/** Edits a cell, and keeps the relationships, positions and keyed collections that depend on it in step. */
export function assignCell(entity: Entity, column: Column, cell: Cell): void {
  const { positionOf, foreignKeyOf, referencedBy, keyOf } = column;
  if (positionOf === undefined && foreignKeyOf.length + referencedBy.length + keyOf.length === 0) {
    store(entity, column, cell);
    return;
  }
  atomically(() => {
    if (positionOf !== undefined) return assignPosition(entity, positionOf, cell);
    checkRefile(entity, column, cell);
    checkKeyAssignment(entity, column, cell);
    refile(entity, column, () => writeKeys(entity, [column], [cell]));
  });
}
