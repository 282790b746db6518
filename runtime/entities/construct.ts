import { checkMembers } from '../collections/access.js';
import { ValidationError } from '../errors.js';
import { atomically } from '../events/notifications.js';
import { attributeNamed } from '../metadata/lookup.js';
import type { Attribute, Column, Model } from '../metadata/model.js';
import { checkProxyValue } from '../proxies/access.js';
import { describeValue, isBoxed, toCell } from '../values/convert.js';
import { defaultCell } from '../values/defaults.js';
import type { Entity } from './entity.js';
import { checkDiscriminator } from './fields.js';
import { rememberHanded } from './handed.js';
import { checkLinkable, checkSameSession } from './link-checks.js';
import { checkRoomUnder } from './parents.js';
import { accessorsOf } from './registry.js';
import { BORN, CELLS, type Cells, EXTRA, extraOf, freeScopes, internals, isEntity, SCOPE, unitOf } from './state.js';

type Assignment = readonly [Attribute, unknown];

/** Sets up a new entity. Values are checked before anything is linked, so one that is refused leaves no trace. */
export function construct(entity: Entity, model: Model, init: object | undefined): void {
  const cells: Cells = new Array<undefined>(model.fields.length);
  internals(entity)[CELLS] = cells;
  internals(entity)[SCOPE] = freeScopes(model).transient;
  internals(entity)[EXTRA] = BORN;
  if (model.readonly) throw new ValidationError(`${model.name} is read-only, so there cannot be a new one.`);
  if (init !== undefined && (typeof init !== 'object' || init === null || Array.isArray(init) || isEntity(init))) {
    throw new ValidationError(`new ${model.name}() takes an object of attributes, not ${describeValue(init)}.`);
  }

  let later: Assignment[] | undefined;
  for (const name in init) {
    if (!Object.hasOwn(init, name)) continue;
    const attribute = writableAttribute(model, name);
    const value = (init as Record<string, unknown>)[name];
    if (value === undefined) continue;
    if (attribute.kind !== 'column') (later ??= []).push([attribute, value]);
    else {
      const cell = (cells[attribute.slot] = toCell(attribute, value, attribute.label));
      if (attribute === model.discriminator) checkDiscriminator(model, cell);
      if (isBoxed(attribute)) rememberHanded(entity, attribute, value, cell);
    }
  }

  let defaulted: Column[] | undefined;
  for (const column of model.columns) {
    if (cells[column.slot] !== undefined) continue;
    cells[column.slot] = defaultCell(model, column);
    if (cells[column.slot] !== undefined) (defaulted ??= []).push(column);
  }
  if (defaulted !== undefined) extraOf(entity).defaulted = defaulted;
  if (later !== undefined) link(entity, model, later);
}

function writableAttribute(model: Model, name: string): Attribute {
  const attribute = attributeNamed(model, name);
  if (attribute.kind === 'columnProperty' || (attribute.kind === 'hybrid' && attribute.set === undefined)) {
    throw new ValidationError(`${attribute.label} is computed, and cannot be given to the constructor.`);
  }
  return attribute;
}

/** The entities that an assignment would link, after checking it, and the value to assign. */
function check(entity: Entity, [attribute, value]: Assignment): { value: unknown; linked: readonly Entity[] } {
  switch (attribute.kind) {
    case 'belongsTo':
      if (value === null) return { value, linked: [] };
      checkLinkable(entity, attribute, value);
      checkRoomUnder(value, attribute.inverse, entity);
      return { value, linked: [value] };
    case 'hasOne':
    case 'hasMany':
    case 'manyToMany':
      return checkMembers(entity, attribute, value);
    case 'proxy':
      return checkProxyValue(entity, attribute, value);
    default:
      return { value, linked: [] };
  }
}

function link(entity: Entity, model: Model, assignments: Assignment[]): void {
  const steps = assignments.map((assignment) => ({ attribute: assignment[0], ...check(entity, assignment) }));
  if (steps.length > 1) {
    const linked = steps.flatMap((step) => step.linked);
    const anchor = linked.find((other) => unitOf(other) !== undefined);
    if (anchor !== undefined) for (const other of linked) checkSameSession(anchor, other, `new ${model.name}()`);
    // Hybrid setters only compute columns, and may refuse a value, so they come before the entity joins anything.
    // A proxy writes through relationships, so it comes after them.
    const rank = ({ kind }: Attribute): number => (kind === 'hybrid' ? 0 : kind === 'proxy' ? 2 : 1);
    steps.sort((a, b) => rank(a.attribute) - rank(b.attribute));
  }
  const accessors = accessorsOf(model);
  atomically(() => {
    for (const { attribute, value } of steps) {
      if (attribute.kind === 'hybrid') Reflect.set(entity, attribute.name, value);
      else accessors.get(attribute.name)!.set(entity, value);
    }
  });
}
