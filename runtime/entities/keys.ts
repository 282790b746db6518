import { adoptWaiting, leaveParent } from '../collections/membership.js';
import { peekMembers } from '../collections/members.js';
import type { BelongsTo, Column } from '../metadata/model.js';
import { keyAt, sameCell } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { store } from './cells.js';
import type { Entity } from './entity.js';
import { checkRoomUnder, type Parent, parentOf, point, pointerOf } from './parents.js';
import { type Cells, cellsOf, modelOf, unitOf } from './state.js';

/** The relationship whose assignment is the reason for writing a foreign key. */
interface Cause {
  readonly relationship: BelongsTo;
  readonly parent: Entity | null;
  readonly position: number | undefined;
}

/** Whether nothing else depends on a relationship's foreign key, which is the usual case. */
export function hasOwnColumns({ foreignKey }: BelongsTo): boolean {
  for (const column of foreignKey) if (column.foreignKeyOf.length > 1 || column.referencedBy.length > 0) return false;
  return true;
}

/** The columns to set to NULL for "no parent". Those that another relationship needs, such as a tenant, stay. */
export function clearableColumns({ foreignKey }: BelongsTo): readonly Column[] {
  if (foreignKey.length === 1) return foreignKey;
  const nullable = foreignKey.filter((column) => column.nullable);
  const candidates = nullable.length > 0 ? nullable : foreignKey;
  const own = candidates.filter((column) => column.foreignKeyOf.length === 1);
  return own.length > 0 ? own : candidates;
}

/** A foreign key that was not known when the parent was assigned, if the parent has its key by now. */
export function copiedKey(child: Entity, column: Column): Cell | undefined {
  for (const relationship of column.foreignKeyOf) {
    const parent = pointerOf(child, relationship);
    const cell = parent && cellsOf(parent)[relationship.references[relationship.foreignKey.indexOf(column)]!.slot];
    if (cell !== undefined) return cell;
  }
  return undefined;
}

function parentForKey(child: Entity, relationship: BelongsTo, cells: Cells, old: Parent): Parent {
  const key = keyAt(cells, relationship.foreignKey);
  if (key === null) return null;
  const agrees = (column: Column, index: number): boolean => {
    const [own, theirs] = [cells[column.slot], cellsOf(old!)[relationship.references[index]!.slot]];
    return own === undefined || sameCell(own, theirs);
  };
  if (old && relationship.foreignKey.every(agrees)) return old;
  return key === undefined ? key : unitOf(child)?.lookups.findLive(relationship.target, relationship.references, key);
}

/** Throws if assigning a foreign key would put the entity into a collection that has no room for it. */
export function checkKeyAssignment(child: Entity, column: Column, cell: Cell): void {
  for (const relationship of column.foreignKeyOf) {
    if (relationship.inverse.keyedBy === undefined) continue;
    const parent = parentForKey(child, relationship, cellsOf(child).with(column.slot, cell), undefined);
    if (parent) checkRoomUnder(parent, relationship.inverse, child);
  }
}

type KeyWrite = readonly [Entity, readonly Column[], readonly (Cell | undefined)[]];

/** Writes columns that are foreign keys or that foreign keys point at, and follows the consequences. */
export function writeKeys(
  entity: Entity,
  columns: readonly Column[],
  values: readonly (Cell | undefined)[],
  cause?: Cause,
): void {
  // A changed key flows down to children, and from them to theirs, to any depth.
  const queue: KeyWrite[] = [];
  writeOwnKeys([entity, columns, values], queue, cause);
  for (const write of queue) writeOwnKeys(write, queue, undefined);
}

function writeOwnKeys([entity, columns, values]: KeyWrite, queue: KeyWrite[], cause: Cause | undefined): void {
  const cells = cellsOf(entity);
  const next = cells.slice();
  columns.forEach((column, index) => (next[column.slot] = values[index]));
  const changed = columns.filter((column) => !sameCell(cells[column.slot], next[column.slot]));

  const moves: { relationship: BelongsTo; old: Parent; parent: Parent }[] = [];
  for (const relationship of modelOf(entity).belongsTo) {
    const caused = relationship === cause?.relationship;
    if (!caused && !relationship.foreignKey.some((column) => changed.includes(column))) continue;
    const old = parentOf(entity, relationship);
    const parent = caused ? cause.parent : parentForKey(entity, relationship, next, old);
    if (caused || parent !== old || parent === undefined) moves.push({ relationship, old, parent });
  }
  for (const { relationship, old } of moves) leaveParent(entity, relationship, old);
  for (const column of columns) store(entity, column, next[column.slot]);
  for (const { relationship, old, parent } of moves) {
    point(entity, relationship, old, parent, relationship === cause?.relationship ? cause.position : undefined);
  }

  // NULL here means that the entity is between parents. Passing it down would cut its children loose.
  const referring = new Set(
    changed.flatMap((column) => column.referencedBy).filter(({ references }) => keyAt(cells, references) !== null),
  );
  for (const relationship of referring) {
    const key = relationship.references.map((column) => cells[column.slot]);
    for (const child of peekMembers(entity, relationship.inverse)?.items ?? []) {
      queue.push([child, relationship.foreignKey, key]);
    }
  }
  if (referring.size > 0) adoptWaiting(entity);
}
