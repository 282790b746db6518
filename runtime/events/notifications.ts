import type { Entity } from '../entities/entity.js';
import type { Model } from '../metadata/model.js';
import type { Unit } from '../session/unit.js';
import type { ChangeEvent, CollectionEvent } from './types.js';

interface Notice {
  readonly unit: Unit;
  readonly model: Model;
  readonly name: 'change' | 'collectionChange';
  event: ChangeEvent | CollectionEvent;
}

/** More notices than replacing one child can cause, even through a wide composite key. */
const STEPS_OF_A_MOVE = 64;

// Listeners run once an edit is complete on both sides, so that they never see, or edit, half of one.
let notices: Notice[] = [];
let depth = 0;

export function notifyChange(
  unit: Unit,
  model: Model,
  entity: Entity,
  attribute: string,
  from: unknown,
  to: unknown,
): void {
  // Replacing a hasOne is a removal and then an addition, but one change.
  const isSame = ({ name, event }: Notice): boolean =>
    name === 'change' && event.entity === entity && event.attribute === attribute;
  const earlier =
    model.attributes.get(attribute)?.kind === 'hasOne' ? notices.slice(-STEPS_OF_A_MOVE).findLast(isSame) : undefined;
  if (earlier !== undefined) earlier.event = { ...(earlier.event as ChangeEvent), to };
  else notices.push({ unit, model, name: 'change', event: { entity, attribute, from, to, session: unit.session } });
}

export function notifyCollection(
  unit: Unit,
  model: Model,
  entity: Entity,
  attribute: string,
  action: 'add' | 'remove',
  item: Entity,
): void {
  const event = { entity, attribute, action, item, session: unit.session };
  notices.push({ unit, model, name: 'collectionChange', event });
}

/** Tells the listeners of the edits so far, unless a larger edit is under way. */
export function deliver(): void {
  if (notices.length === 0 || depth > 0) return;
  depth++;
  try {
    // A listener's own edits add to the array, and are delivered in turn.
    for (const { unit, model, name, event } of notices) unit.events.emitSync(name, event, model, event.attribute);
  } finally {
    notices = [];
    depth--;
  }
}

/** Runs an edit of several steps, and tells the listeners at its end. */
export function atomically<T>(edit: () => T): T {
  depth++;
  try {
    return edit();
  } finally {
    depth--;
    deliver();
  }
}
