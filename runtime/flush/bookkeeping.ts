import type { Edits, Members } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { forgetHanded } from '../entities/handed.js';
import { hasOwnColumns } from '../entities/keys.js';
import { pointerOf } from '../entities/parents.js';
import { type Cells, cellsOf, extraOf, isDeleted, modelOf, peekExtra, setFilled, setScope } from '../entities/state.js';
import { enterLoadedList } from '../session/refreshing.js';
import type { Scopes, Unit } from '../session/unit.js';
import { keyAt } from '../values/keys.js';
import { type ChangeSet, hasNewParent, type RowChange } from './changes.js';

/**
 * Marks everything as written before the first statement runs, so that an edit that the program makes while the flush
 * waits for the database counts towards the next flush. It gives the way back, for a flush that fails.
 */
export function takeChanges(unit: Unit): () => void {
  const { pending, dirty, deleted, collections } = unit;
  const stored: (Cells | undefined)[] = [];
  const edits = new Map<Members, Edits | undefined>();
  for (const members of collections) {
    edits.set(members, members.edits);
    members.edits = undefined;
    // Nothing can read an implicit list, and a delete must not trust what it happens to hold.
    if (members.relationship.implicit) members.loaded = false;
    if (unit.weak && !members.loaded && members.relationship.kind !== 'manyToMany') members.reset([], false);
  }
  for (const entity of dirty) {
    stored.push(extraOf(entity).stored);
    extraOf(entity).stored = undefined;
  }
  move(unit, pending, 'persistent');
  move(unit, deleted, 'gone');
  unit.resetChanges();

  return () => {
    move(unit, pending, 'pending');
    move(unit, deleted, 'deleted');
    let index = 0;
    for (const entity of dirty) extraOf(entity).stored = stored[index++];
    for (const [members, own] of edits) members.edits = own;
    for (const entity of pending) unit.pending.add(entity);
    for (const entity of dirty) unit.dirty.add(entity);
    for (const entity of deleted) unit.deleted.add(entity);
    for (const members of collections) unit.collections.add(members);
  };
}

function move(unit: Unit, entities: Iterable<Entity>, state: keyof Scopes): void {
  for (const entity of entities) setScope(entity, unit.scopes(modelOf(entity))[state]);
}

/** Gives an entity the values that the flush worked out, except where it has been edited meanwhile. */
function adopt(change: RowChange): void {
  const { entity } = change;
  const after = change.after!;
  const cells = cellsOf(entity);
  const extra = peekExtra(entity)!;
  const base = extra.stored ?? cells;
  if (change.unknown.length > 0) setFilled(entity, change.unknown);
  const columns = change.kind === 'insert' ? change.unknown : change.columns;
  for (let index = 0; index < columns.length; index++) {
    const column = columns[index]!;
    const { slot } = column;
    if (base[slot] === after[slot]) continue;
    if (
      base === cells ||
      (cells[slot] === base[slot] && !column.foreignKeyOf.some(hasNewParent.bind(undefined, entity)))
    ) {
      cells[slot] = after[slot];
      forgetHanded(entity, column);
    }
    base[slot] = after[slot];
  }
}

/** Brings the entities and the identity map in line with the rows that were written. */
export function recordWritten(unit: Unit, { rows, replaced }: ChangeSet): void {
  const frame = unit.journal.current;
  const rekeyed = ({ model, before, after }: RowChange): boolean =>
    !before || !after || keyAt(before, model.primaryKey) !== keyAt(after, model.primaryKey);
  for (const changes of [replaced, rows]) {
    for (const change of changes) {
      if (change.before !== undefined && rekeyed(change)) unit.identity.remove(change.entity, change.before);
      if (change.kind !== 'delete') continue;
      unit.lookups.remove(change.entity);
      unit.watched.delete(change.entity);
      frame.gone.push(change.entity);
    }
  }
  unit.lookups.flushed();
  const indexed = !unit.lookups.isEmpty;
  for (const change of rows) {
    if (change.kind === 'delete') continue;
    adopt(change);
    if (replaced.length > 0 || rekeyed(change)) unit.identity.add(change.entity, change.after);
    if (indexed) unit.lookups.add(change.entity);
  }
  // A column that two relationships share has told one of them its parent only now.
  for (const { entity, model, kind } of rows) {
    if (kind === 'delete' || model.belongsTo.length < 2) continue;
    for (const relationship of model.belongsTo) {
      const unlinked = !hasOwnColumns(relationship) && pointerOf(entity, relationship) === undefined;
      if (unlinked && !isDeleted(entity)) enterLoadedList(unit, entity, relationship);
    }
  }
}
