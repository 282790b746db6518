import { ValidationError } from '../errors.js';
import { type Attribute, isKindOf, type Relationship } from '../metadata/model.js';
import { describeValue } from '../values/convert.js';
import type { Entity } from './entity.js';
import { describeEntity, isDeleted, isEntity, modelOf, unitOf } from './state.js';

export function checkEditable(entity: Entity, attribute: Attribute): void {
  const model = modelOf(entity);
  if (model.readonly) throw new ValidationError(`${attribute.label} cannot be changed: ${model.name} is read-only.`);
}

export function checkSameSession(a: Entity, b: Entity, label: string): void {
  const [first, second] = [unitOf(a), unitOf(b)];
  if (first === undefined || second === undefined || first === second) return;
  throw new ValidationError(
    `${label} cannot link ${describeEntity(a)} to ${describeEntity(b)}, which is in another session. ` +
      'Get it through the same session, or merge it.',
  );
}

export function checkTarget(relationship: Relationship, value: unknown): asserts value is Entity {
  if (isEntity(value) && isKindOf(modelOf(value), relationship.target)) return;
  throw new ValidationError(
    `${relationship.label} takes entities of ${relationship.target.name}, not ${describeValue(value)}.`,
  );
}

/** Throws unless `entity` may be linked to `value` through the relationship. */
export function checkLinkable(entity: Entity, relationship: Relationship, value: unknown): asserts value is Entity {
  checkTarget(relationship, value);
  checkSameSession(entity, value, relationship.label);
  const deleted = isDeleted(value) ? value : isDeleted(entity) ? entity : undefined;
  if (deleted !== undefined) {
    throw new ValidationError(
      `${relationship.label} cannot link ${describeEntity(deleted)}, which is deleted. Undo that with session.add first.`,
    );
  }
}
