import { addMember, removeMember, replaceMembers } from '../collections/edits.js';
import { allMembers, type Members, membersOf } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { assignCell, currentCell } from '../entities/fields.js';
import { absorbHanded } from '../entities/handed.js';
import { pointerOf, setParent } from '../entities/parents.js';
import { classOf } from '../entities/registry.js';
import {
  type Cells,
  cellsOf,
  describeEntity,
  extraOf,
  isDeleted,
  isStored,
  modelOf,
  peekExtra,
  storedCells,
  unitOf,
} from '../entities/state.js';
import { StaleDataError, ValidationError } from '../errors.js';
import { atomically } from '../events/notifications.js';
import { groupBy, groupByEach } from '../grouping.js';
import { loadRelationship } from '../loading/relationship.js';
import { selectCells, selectEntities } from '../loading/select.js';
import { type Column, isView, type Model, versionOf } from '../metadata/model.js';
import { cellsAt, keyAt } from '../values/keys.js';
import { addEntity } from './adding.js';
import type { Unit } from './unit.js';

/** The values to copy onto the session's entity for one row. */
interface Source {
  readonly model: Model;
  readonly cells: Cells;
  /** The object that they come from, if they come from one. */
  readonly entity?: Entity;
  /** Its collections. A loaded one replaces the stored one, and another brings its edits. */
  readonly collections: readonly Members[];
}

function sourceOf(entity: Entity, withCollections: boolean): Source {
  absorbHanded(entity);
  const model = modelOf(entity);
  const cells: Cells = [];
  // A default that the constructor filled in says nothing about the stored row.
  const defaulted = isStored(entity) ? undefined : peekExtra(entity)?.defaulted;
  for (const column of model.columns)
    if (!defaulted?.includes(column)) cells[column.slot] = currentCell(entity, column);
  // A new object's list that was only looked at is no request to empty the stored one.
  const complete = ({ loaded, relationship, edits }: Members): boolean =>
    !relationship.implicit && !isView(relationship) && (edits !== undefined || (loaded && isStored(entity)));
  return { model, cells, entity, collections: withCollections ? allMembers(entity).filter(complete) : [] };
}

/**
 * An entity, its children and theirs, and whatever those point at. The collections of a parent or of a many-to-many
 * target are left alone: they hold only what happened to be linked to it, and would replace all that is stored.
 */
function sourcesFrom(unit: Unit, root: Entity): Source[] {
  const sources = new Map([[root, sourceOf(root, true)]]);
  const reach = (entity: Entity | undefined, withCollections: boolean): void => {
    if (entity === undefined || unitOf(entity) === unit || sources.has(entity)) return;
    sources.set(entity, sourceOf(entity, withCollections));
  };
  for (const { collections } of sources.values()) {
    for (const { relationship, items } of collections) {
      for (const item of relationship.kind === 'manyToMany' ? [] : items) reach(item, true);
    }
  }
  for (const [entity, { model, collections }] of sources) {
    for (const relationship of model.belongsTo) reach(pointerOf(entity, relationship), false);
    for (const { items } of collections) for (const item of items) reach(item, false);
  }
  return [...sources.values()];
}

function findTarget(unit: Unit, { model, cells }: Source): Entity | undefined {
  const key = keyAt(cells, model.primaryKey);
  return key === undefined || key === null ? undefined : unit.lookups.findLive(model.root, model.primaryKey, key);
}

function check({ model, cells }: Source, target: Entity | undefined): void {
  if (model.readonly && target === undefined)
    throw new ValidationError(`${model.name} is read-only, and has no such row.`);
  if (target === undefined) return;
  if (modelOf(target) !== model)
    throw new ValidationError(`${describeEntity(target)} cannot be merged with a ${model.name}.`);
  const version = versionOf(model);
  const seen = version && cells[version.slot];
  if (seen !== undefined && seen !== cellsOf(target)[version!.slot]) {
    throw new StaleDataError(`${describeEntity(target)} is at another version than the one that is being merged.`);
  }
}

function copyColumns({ model, cells }: Source, target: Entity): void {
  for (const column of model.readonly ? [] : model.columns) {
    const cell = cells[column.slot];
    // A stored child's place comes from its list.
    if (cell !== undefined && !(column.positionOf && unitOf(target))) assignCell(target, column, cell);
  }
}

/** A deferred column has to be known before it can be compared. */
async function loadDeferred(unit: Unit, found: ReadonlyMap<Source, Entity | undefined>): Promise<void> {
  const unknown = ([{ model, cells }, target]: [Source, Entity | undefined]): Column[] =>
    target === undefined || !isStored(target)
      ? []
      : model.columns.filter(({ slot }) => cells[slot] !== undefined && cellsOf(target)[slot] === undefined);
  for (const [column, group] of groupByEach(found, unknown)) {
    const { root, primaryKey } = column.model;
    const keys = group.map(([, target]) => cellsAt(storedCells(target!), primaryKey));
    for (const [cell, ...key] of await selectCells(unit.host, root, [column, ...primaryKey], primaryKey, keys)) {
      const target = unit.host.find(root, key);
      if (target !== undefined) unit.host.fillField(target, column, cell!);
    }
  }
}

/** The members that a merged collection does not have: all others if it is loaded, or else those removed from it. */
function leaving(unit: Unit, source: Members, members: Members, targets: Map<unknown, Entity | undefined>): Entity[] {
  if (source.loaded) {
    const staying = new Set(source.items.map((item) => targets.get(item) ?? item));
    return members.items.filter((item) => !staying.has(item));
  }
  const removed = new Set(
    [...(source.removed ?? [])].map((item) =>
      findTarget(unit, { model: modelOf(item), cells: storedCells(item), collections: [] }),
    ),
  );
  return members.items.filter((item) => removed.has(item));
}

async function mergeSources(unit: Unit, sources: readonly Source[]): Promise<Entity> {
  for (const [root, group] of groupBy(sources, ({ model }) => model.root)) {
    const unknown = group.filter(
      (source) => (keyAt(source.cells, root.primaryKey) ?? null) !== null && !findTarget(unit, source),
    );
    const keys = unknown.map(({ cells }) => cellsAt(cells, root.primaryKey));
    if (keys.length > 0) await selectEntities(unit.host, root, root.primaryKey, keys);
  }
  const found = new Map(sources.map((source) => [source, findTarget(unit, source)]));
  for (const [source, target] of found) check(source, target);
  await loadDeferred(unit, found);
  const lists = sources.flatMap((source) =>
    source.collections.map(({ relationship }) => ({ relationship, owner: found.get(source) })),
  );
  for (const [relationship, group] of groupBy(lists, (list) => list.relationship)) {
    const owners = group.flatMap(({ owner }) => (owner && isStored(owner) ? [owner] : []));
    if (owners.length > 0) await loadRelationship(unit.host, relationship, owners);
  }

  return atomically(() => {
    // What goes leaves first, so that it has freed its key by the time another member takes it.
    const targets = new Map([...found].map(([{ entity }, target]) => [entity, target]));
    for (const [{ collections }, target] of found) {
      for (const source of target === undefined ? [] : collections) {
        const members = membersOf(target!, source.relationship);
        for (const item of leaving(unit, source, members, targets)) removeMember(members, item);
      }
    }
    const copies = new Map<Entity | undefined, Entity>();
    for (const [source, stored] of found) {
      const target = stored ?? findTarget(unit, source) ?? new (classOf(source.model))({});
      if (!unitOf(target)) extraOf(target).reusing = source.entity && peekExtra(source.entity)?.reusing;
      copyColumns(source, target);
      addEntity(unit, target);
      copies.set(source.entity, target);
    }
    const copyOf = (entity: Entity): Entity => copies.get(entity) ?? entity;
    for (const { entity, model, collections } of sources) {
      const target = copies.get(entity)!;
      for (const relationship of entity === undefined || model.readonly ? [] : model.belongsTo) {
        const parent = pointerOf(entity!, relationship);
        if (parent !== undefined && !isDeleted(parent)) setParent(target, relationship, copyOf(parent));
      }
      for (const source of collections) {
        const members = membersOf(target, source.relationship);
        if (source.loaded) replaceMembers(members, source.items.map(copyOf));
        else for (const item of source.added ?? []) addMember(members, copyOf(item));
      }
    }
    return copies.get(sources[0]!.entity)!;
  });
}

/** Copies an object from outside the session, with its loaded children, onto the session's own. */
export async function mergeEntity(unit: Unit, entity: Entity): Promise<Entity> {
  return unitOf(entity) === unit ? entity : mergeSources(unit, sourcesFrom(unit, entity));
}

export function mergeCells(unit: Unit, model: Model, cells: Cells): Promise<Entity> {
  return mergeSources(unit, [{ model, cells, collections: [] }]);
}
