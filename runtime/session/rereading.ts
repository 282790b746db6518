import { type Members, membersOf, peekMembers, startsEmpty } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { isDeleted, isStored, modelOf, storedCells, unitOf } from '../entities/state.js';
import { groupBy } from '../grouping.js';
import { loadRelationship } from '../loading/relationship.js';
import { selectCells } from '../loading/select.js';
import { type Field, type Model, type Relationship, versionOf } from '../metadata/model.js';
import { cellsAt, keyAt, keyOf } from '../values/keys.js';
import { markGone, takeStored } from './refreshing.js';
import type { Unit } from './unit.js';

/** Reads collections again, in one statement for each relationship. */
export async function reloadMembers(unit: Unit, collections: readonly Members[]): Promise<void> {
  const live = collections.filter(
    ({ owner }) => unitOf(owner) === unit && (!isDeleted(owner) || unit.deleted.has(owner)),
  );
  for (const [relationship, group] of groupBy(live, (members) => members.relationship)) {
    const owners = group.map(({ owner }) => owner);
    await loadRelationship(unit.host, relationship, owners, { reload: true });
  }
}

/**
 * Reads fields of stored entities again, in one statement, and gives the entities whose row is gone. A deferred field
 * goes only to those that had loaded it, and a version not to those that `keepsVersion`.
 */
export async function rereadFields(
  unit: Unit,
  root: Model,
  entities: readonly Entity[],
  fields: readonly Field[],
  keepsVersion: (entity: Entity) => boolean = () => false,
): Promise<Entity[]> {
  if (entities.length === 0) return [];
  const { primaryKey } = root;
  const keys = entities.map((entity) => cellsAt(storedCells(entity), primaryKey));
  const rows = await selectCells(unit.host, root, [...fields, ...primaryKey], primaryKey, keys);
  const byKey = new Map(rows.map((row) => [keyOf(row.slice(fields.length)), row]));
  const isKept = (entity: Entity, field: Field): boolean =>
    field.deferred
      ? storedCells(entity)[field.slot] === undefined
      : 'version' in field && !!field.version && keepsVersion(entity);
  const selective = fields.some((field) => field.deferred || 'version' in field);
  return entities.filter((entity) => {
    const row = byKey.get(keyAt(storedCells(entity), primaryKey)!);
    if (row === undefined) return true;
    const cells = selective ? fields.map((f, at) => (isKept(entity, f) ? storedCells(entity)[f.slot] : row[at])) : row;
    takeStored(unit, entity, fields, cells);
    return false;
  });
}

/** The fields that at least one of some entities has loaded, and all that are not deferred. */
export function loadedFields(root: Model, entities: readonly Entity[]): Field[] {
  return root.fields.filter(
    (field) => !field.deferred || entities.some((entity) => storedCells(entity)[field.slot] !== undefined),
  );
}

/** Reads again all that the session holds of some tables, after a write that it could not follow row by row. */
export async function rereadTables(unit: Unit, roots: Iterable<Model>): Promise<void> {
  for (const root of roots) {
    const entities = [...unit.identity.table(root).values()];
    for (const entity of await rereadFields(unit, root, entities, loadedFields(root, entities))) markGone(unit, entity);
  }
}

/** Reads collections again together with the versioned entities in them, which loading alone leaves as they are. */
export async function rereadMembers(unit: Unit, collections: readonly Members[]): Promise<void> {
  const versioned = collections.flatMap(({ relationship, items }) => (versionOf(relationship.target) ? items : []));
  const clean = versioned.filter((item) => unitOf(item) === unit && isStored(item) && !unit.dirty.has(item));
  for (const [root, entities] of groupBy(clean, (item) => modelOf(item).root)) {
    await rereadFields(unit, root, entities, root.eagerFields);
  }
  await reloadMembers(unit, collections);
}

/** The loaded collections in the session whose relationship passes a test. */
export function loadedCollections(unit: Unit, test: (relationship: Relationship) => boolean): Members[] {
  const found: Members[] = [];
  for (const root of unit.identity.models()) {
    if (!root.family.some((model) => model.relationships.some(test))) continue;
    for (const entity of unit.identity.table(root).values()) {
      for (const relationship of modelOf(entity).relationships) {
        if (relationship.kind === 'belongsTo' || !test(relationship)) continue;
        const known = startsEmpty(entity, relationship) || peekMembers(entity, relationship) !== undefined;
        if (known && membersOf(entity, relationship).loaded) found.push(membersOf(entity, relationship));
      }
    }
  }
  return found;
}
