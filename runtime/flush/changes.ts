import { randomUUID } from 'node:crypto';
import type { Members } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { parentOf, pointerOf } from '../entities/parents.js';
import {
  type Cells,
  cellsOf,
  describeEntity,
  isDeleted,
  isStored,
  modelOf,
  peekExtra,
  storedCells,
} from '../entities/state.js';
import { ValidationError } from '../errors.js';
import { type BelongsTo, type Column, type ManyToMany, type Model, versionOf } from '../metadata/model.js';
import type { Unit } from '../session/unit.js';
import { nowCell } from '../values/defaults.js';
import { keyAt, sameCell } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { columnSet, columnsWhere } from './column-sets.js';

/** What the flush has to do to one row. */
export interface RowChange {
  kind: 'insert' | 'update' | 'delete';
  readonly entity: Entity;
  readonly model: Model;
  /** The row as it is stored. */
  before: Cells | undefined;
  /** The row as it will be. Keys that the database generates are filled in as they become known. */
  readonly after: Cells | undefined;
  /** The columns to write. Equal lists are the same array. */
  columns: readonly Column[];
  /** The columns of a new row that only the flush can give a value. */
  readonly unknown: readonly Column[];
  /** By index in `model.belongsTo`: the change that gives a parent the key that this row points at. */
  parents: (RowChange | undefined)[] | undefined;
  /** The version that the stored row must have. */
  version: Cell | undefined;
}

/** Link rows to insert or delete, each from the side that declares the link table. */
export interface LinkChange {
  readonly relationship: ManyToMany;
  readonly added: [Entity, Entity][];
  readonly removed: [Entity, Entity][];
}

export interface ChangeSet {
  readonly rows: RowChange[];
  /** Deleted rows whose primary key, and so whose row, a new entity takes over. They have no statement. */
  readonly replaced: RowChange[];
  readonly links: LinkChange[];
}

const NONE: readonly Column[] = [];

/** Whether it points at a parent that has no row yet. Its key may well be the same as before. */
export function hasNewParent(entity: Entity, relationship: BelongsTo): boolean {
  const parent = pointerOf(entity, relationship);
  return parent !== undefined && !isStored(parent);
}

/** Whether a stored entity has an edit that needs a statement. */
export function needsUpdate(entity: Entity): boolean {
  const stored = peekExtra(entity)?.stored;
  if (stored === undefined || isDeleted(entity)) return false;
  const [cells, model] = [cellsOf(entity), modelOf(entity)];
  for (const { slot } of model.columns) if (!sameCell(stored[slot], cells[slot])) return true;
  return model.belongsTo.some((relationship) => hasNewParent(entity, relationship));
}

function missing(entity: Entity, column: Column): ValidationError {
  const [relationship] = column.foreignKeyOf;
  if (relationship === undefined) {
    return new ValidationError(`${column.label} is required, and ${describeEntity(entity)} has no value for it.`);
  }
  const advice = relationship.inverse.implicit ? '' : `, or set deleteOrphans on ${relationship.inverse.label}`;
  return new ValidationError(
    `${relationship.label} is required, and ${describeEntity(entity)} has none. Give it one, or delete it${advice}.`,
  );
}

/** Copies the keys that parents have by now, and throws where a required value is missing for good. */
function completeKeys(entity: Entity, model: Model, after: Cells): void {
  for (const relationship of model.belongsTo) {
    const parent = pointerOf(entity, relationship);
    const { foreignKey, references } = relationship;
    if (parent !== undefined && keyAt(cellsOf(parent), references) === null) {
      const empty = references.find(({ slot }) => cellsOf(parent)[slot] === null)!;
      if (empty.nullable) {
        throw new ValidationError(
          `${relationship.label} cannot point at ${describeEntity(parent)}, whose ${empty.name} is null.`,
        );
      }
      throw missing(parent, empty);
    }
    for (let index = 0; index < foreignKey.length; index++) {
      const column = foreignKey[index]!;
      if (after[column.slot] === undefined && parent !== undefined) {
        after[column.slot] = cellsOf(parent)[references[index]!.slot];
      } else if (after[column.slot] === null && !column.nullable) throw missing(entity, column);
    }
  }
}

function awaitsParent(entity: Entity, column: Column): boolean {
  for (const relationship of column.foreignKeyOf) if (pointerOf(entity, relationship) !== undefined) return true;
  return false;
}

export function insertOf(entity: Entity): RowChange {
  const model = modelOf(entity);
  const after = cellsOf(entity).slice();
  if (model.belongsTo.length > 0) completeKeys(entity, model, after);
  let written = columnSet(model);
  let unknown = written;
  for (let index = 0; index < model.columns.length; index++) {
    const column = model.columns[index]!;
    if (after[column.slot] === undefined) {
      unknown = unknown.with(column);
      if (!awaitsParent(entity, column)) {
        if (column.generated === 'increment' || column.serverDefault !== undefined) continue;
        if (column.generated === 'uuid') after[column.slot] = randomUUID();
        else if (column.positionOf !== undefined) after[column.slot] = column.positionOf.ordered!.from;
        else if (column.nullable) after[column.slot] = null;
        else throw missing(entity, column);
      }
    }
    written = written.with(column);
  }
  return {
    kind: 'insert',
    entity,
    model,
    before: undefined,
    after,
    columns: written.columns,
    unknown: unknown.columns,
    parents: undefined,
    version: undefined,
  };
}

function updateOf(entity: Entity): RowChange {
  const model = modelOf(entity);
  const before = storedCells(entity);
  const after = cellsOf(entity).slice();
  completeKeys(entity, model, after);
  let written = columnSet(model);
  let version: Cell | undefined;
  for (const column of model.columns) {
    const { slot } = column;
    let changed = !sameCell(before[slot], after[slot]);
    if (column.version) {
      // A version that the program assigned, say from a form, is the one that it claims to have seen.
      version = after[slot];
      after[slot] = typeof version === 'bigint' ? version + 1n : Number(version) + 1;
      changed = true;
    } else if (column.onUpdateNow && !changed) {
      after[slot] = nowCell(column);
      changed = true;
    } else if (!changed && column.foreignKeyOf.length > 0) {
      changed = column.foreignKeyOf.some((relationship) => hasNewParent(entity, relationship));
    }
    if (changed) written = written.with(column);
  }
  const { columns } = written;
  return { kind: 'update', entity, model, before, after, columns, unknown: NONE, parents: undefined, version };
}

function deleteOf(entity: Entity): RowChange {
  const model = modelOf(entity);
  const column = versionOf(model);
  return {
    kind: 'delete',
    entity,
    model,
    before: storedCells(entity),
    after: undefined,
    columns: model.root.primaryKey,
    unknown: NONE,
    parents: undefined,
    version: column && cellsOf(entity)[column.slot],
  };
}

const isReferenced = (column: Column): boolean => column.referencedBy.length > 0;

function linkParents(rows: readonly RowChange[]): void {
  const providers = new Map<Entity, RowChange>();
  for (const change of rows) {
    if (change.kind === 'delete' || change.model.linkCount === 0) continue;
    if ((change.kind === 'insert' ? change.model.columns : change.columns).some(isReferenced))
      providers.set(change.entity, change);
  }
  if (providers.size === 0) return;
  for (const change of rows) {
    if (change.kind === 'delete') continue;
    change.model.belongsTo.forEach((relationship, index) => {
      const parent = parentOf(change.entity, relationship);
      const provider = parent ? providers.get(parent) : undefined;
      const gives = (column: Column): boolean => provider!.kind === 'insert' || provider!.columns.includes(column);
      if (provider !== undefined && relationship.references.some(gives)) (change.parents ??= [])[index] = provider;
    });
  }
}

/**
 * Children that go from a deleted row to a new one with the same primary key never stop pointing at that key, so
 * neither statement could come first. The new entity takes over the row instead.
 */
function takeOverRows(unit: Unit, rows: RowChange[]): RowChange[] {
  const deletes = new Map(rows.filter(({ kind }) => kind === 'delete').map((change) => [change.entity, change]));
  const replaced: RowChange[] = [];
  for (const child of deletes.size === 0 ? [] : rows) {
    for (const heir of child.kind === 'update' ? (child.parents ?? []) : []) {
      if (heir?.kind !== 'insert') continue;
      const key = keyAt(heir.after!, heir.model.primaryKey);
      const old = key === undefined ? undefined : deletes.get(unit.identity.table(heir.model).get(key)!);
      if (old === undefined) continue;
      const columns = columnsWhere(heir.model, () => true);
      Object.assign(heir, { kind: 'update', before: old.before, version: old.version, columns });
      replaced.push(old);
    }
  }
  return replaced;
}

function linkChanges(collections: Iterable<Members>): LinkChange[] {
  const changes = new Map<ManyToMany, LinkChange>();
  for (const members of collections) {
    const { owner, relationship } = members;
    if (relationship.kind !== 'manyToMany' || !relationship.owner || isDeleted(owner)) continue;
    const change = changes.get(relationship) ?? { relationship, added: [], removed: [] };
    for (const target of (isStored(owner) ? members.added : members.items) ?? []) {
      if (!isDeleted(target)) change.added.push([owner, target]);
    }
    for (const target of members.removed ?? []) if (isStored(target)) change.removed.push([owner, target]);
    if (change.added.length + change.removed.length > 0) changes.set(relationship, change);
  }
  return [...changes.values()];
}

/** Whether a flush would run a statement. Positions must have been renumbered. */
export function hasChanges(unit: Unit): boolean {
  if (unit.pending.size + unit.deleted.size > 0) return true;
  for (const entity of unit.dirty) if (needsUpdate(entity)) return true;
  for (const members of unit.collections) if (members.edits?.assigned) return true;
  return linkChanges(unit.collections).length > 0;
}

/** Describes what a session has to write, without changing anything. */
export function collectChanges(unit: Unit): ChangeSet {
  const rows: RowChange[] = [];
  for (const entity of unit.pending) rows.push(insertOf(entity));
  for (const entity of unit.dirty) if (needsUpdate(entity)) rows.push(updateOf(entity));
  for (const entity of unit.deleted) rows.push(deleteOf(entity));
  linkParents(rows);
  const replaced = unit.deleted.size > 0 && unit.pending.size > 0 ? takeOverRows(unit, rows) : [];
  const dropped = new Set(replaced);
  return {
    rows: dropped.size === 0 ? rows : rows.filter((change) => !dropped.has(change)),
    replaced,
    links: linkChanges(unit.collections),
  };
}
