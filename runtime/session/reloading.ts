import { allMembers, membersOf, peekMembers, startsEmpty } from '../collections/members.js';
import { linkPair, unlinkPair } from '../collections/pairs.js';
import { currentPosition } from '../collections/positions.js';
import type { Entity } from '../entities/entity.js';
import { assignCell } from '../entities/fields.js';
import { absorbHanded, forgetHanded } from '../entities/handed.js';
import { isStoredUnderParent, pointerOf } from '../entities/parents.js';
import {
  cellsOf,
  describeEntity,
  isEdited,
  isStored,
  linksOf,
  modelOf,
  peekExtra,
  storedCell,
} from '../entities/state.js';
import { StaleDataError, ValidationError } from '../errors.js';
import { atomically } from '../events/notifications.js';
import { needsUpdate } from '../flush/changes.js';
import { groupBy } from '../grouping.js';
import { type Attribute, type Field, isStructural, isView, type Relationship } from '../metadata/model.js';
import { markGone } from './refreshing.js';
import { loadedFields, reloadMembers, rereadFields } from './rereading.js';
import type { Unit } from './unit.js';

/** Takes back the edits of an entity's own columns and many-to-many links. */
function discardEdits(entity: Entity): void {
  for (const column of modelOf(entity).columns) {
    forgetHanded(entity, column);
    const stored = storedCell(entity, column);
    if (!isEdited(entity, column) || column.positionOf !== undefined) continue;
    if (stored === undefined) cellsOf(entity)[column.slot] = undefined;
    else assignCell(entity, column, stored);
  }
  for (const column of modelOf(entity).columns) {
    const list = column.positionOf;
    const owner = list && pointerOf(entity, list.inverse);
    const members = owner && peekMembers(owner, list);
    if (!members?.loaded || currentPosition(entity, list!) === storedCell(entity, column)) continue;
    const last = list!.ordered!.from + members.items.length - 1;
    assignCell(entity, column, Math.max(list!.ordered!.from, Math.min(Number(storedCell(entity, column)), last)));
  }
  for (const { relationship, added, removed } of allMembers(entity)) {
    if (relationship.kind !== 'manyToMany') continue;
    const [unlink, link] = [[...(added ?? [])], [...(removed ?? [])]];
    for (const target of unlink) unlinkPair(entity, relationship, target);
    for (const target of link) linkPair(entity, relationship, target);
  }
}

/** Reads entities and their loaded collections again. */
export async function refresh(unit: Unit, entities: readonly Entity[], discardChanges: boolean): Promise<void> {
  for (const entity of entities) {
    if (discardChanges) atomically(() => discardEdits(entity));
    else absorbHanded(entity);
  }
  const gone: Entity[] = [];
  for (const [root, group] of groupBy(entities, (entity) => modelOf(entity).root)) {
    // An edit was made against the version that was read, so that is the one to check it against.
    gone.push(...(await rereadFields(unit, root, group, loadedFields(root, group), needsUpdate)));
  }
  for (const entity of gone) markGone(unit, entity);
  const collections = entities.flatMap((entity) =>
    modelOf(entity).relationships.flatMap((relationship) => {
      if (relationship.kind === 'belongsTo') return [];
      const members = startsEmpty(entity, relationship)
        ? membersOf(entity, relationship)
        : peekMembers(entity, relationship);
      // An edited order has no meaning among other rows.
      return members?.loaded && members.edits?.before === undefined ? [members] : [];
    }),
  );
  await reloadMembers(unit, collections);
  if (gone.length > 0) throw new StaleDataError(`${describeEntity(gone[0]!)} cannot be refreshed: its row is gone.`);
}

function unloadField(entity: Entity, field: Field): void {
  if (isEdited(entity, field)) return;
  const extra = peekExtra(entity);
  // The old array may be the one that a rollback restores.
  if (extra?.stored !== undefined)
    extra.stored = modelOf(entity).fields.map((f) => (f === field ? undefined : extra.stored![f.slot]));
  cellsOf(entity)[field.slot] = undefined;
  forgetHanded(entity, field);
}

function unloadRelationship(entity: Entity, relationship: Relationship): void {
  if (relationship.kind === 'belongsTo') {
    const parent = pointerOf(entity, relationship);
    if (parent && isStored(parent) && isStoredUnderParent(entity, relationship))
      linksOf(entity)[relationship.link] = undefined;
    return;
  }
  const members = membersOf(entity, relationship);
  if (members.edits !== undefined) return;
  // A loaded list on the other side must stay findable, for when this entity is deleted.
  const mirrored = (item: Entity): boolean =>
    relationship.kind === 'manyToMany' && peekMembers(item, relationship.inverse)?.loaded === true;
  const kept = isView(relationship) ? [] : members.items.filter(mirrored);
  if (relationship.kind === 'manyToMany') {
    for (const item of members.items) if (!mirrored(item)) peekMembers(item, relationship.inverse)?.delete(entity);
  }
  members.reset(kept, false);
}

/** Forgets loaded attributes that have no edits: those named, or else the relationships and the deferred fields. */
export function unload(entity: Entity, named: readonly Attribute[] | undefined): void {
  const model = modelOf(entity);
  const attributes = named ?? [
    ...model.relationships,
    ...[...model.columns, ...model.columnProperties].filter((f) => f.deferred),
  ];
  for (const attribute of attributes) {
    const needed =
      attribute.kind === 'column' &&
      (isStructural(attribute) || attribute.version || attribute === model.discriminator);
    if (needed || attribute.kind === 'hybrid') {
      throw new ValidationError(
        `${attribute.label} cannot be unloaded: ${needed ? 'the session needs it' : 'it is computed'}.`,
      );
    }
  }
  if (!isStored(entity)) return;
  absorbHanded(entity);
  for (const attribute of attributes) {
    if (attribute.kind === 'column' || attribute.kind === 'columnProperty') unloadField(entity, attribute);
    else if (attribute.kind === 'proxy') unloadRelationship(entity, attribute.path[0]!);
    else if (attribute.kind !== 'hybrid') unloadRelationship(entity, attribute);
  }
}
