import { knownTargets } from '../collections/membership.js';
import type { Field, Relationship } from '../metadata/model.js';
import type { Entity } from './entity.js';
import { currentCell } from './fields.js';
import { parentOf, readParent } from './parents.js';

/** Whether a field or a relationship can be read without SQL. */
export function isLoaded(entity: Entity, attribute: Field | Relationship): boolean {
  switch (attribute.kind) {
    case 'column':
    case 'columnProperty':
      return currentCell(entity, attribute) !== undefined;
    case 'belongsTo':
      // Reading it keeps the parent reachable after the session has closed, or let go of it.
      return parentOf(entity, attribute) !== undefined && readParent(entity, attribute) !== undefined;
    default:
      return knownTargets(entity, attribute) !== undefined;
  }
}

/** The entities that a relationship leads to. None, if it is not loaded. */
export function loadedTargets(entity: Entity, relationship: Relationship): readonly Entity[] {
  if (relationship.kind !== 'belongsTo') return knownTargets(entity, relationship) ?? [];
  const parent = parentOf(entity, relationship);
  return parent ? [parent] : [];
}
