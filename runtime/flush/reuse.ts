import { addMember, removeMember, reorderMembers } from '../collections/edits.js';
import { allMembers, membersOf } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { assignCell } from '../entities/fields.js';
import { forgetHanded } from '../entities/handed.js';
import { writeKeys } from '../entities/keys.js';
import { parentOf, setParent } from '../entities/parents.js';
import { cellsOf, describeEntity, extraOf, isDeleted, isStored, modelOf, setScope } from '../entities/state.js';
import { UniqueViolationError } from '../errors.js';
import { atomically } from '../events/notifications.js';
import { groupBy } from '../grouping.js';
import { selectCells } from '../loading/select.js';
import { type Column, type Field, isView } from '../metadata/model.js';
import { discard } from '../session/deleting.js';
import type { Unit } from '../session/unit.js';
import { cellsAt, type Key, keyAt, keyOfCell } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { insertOf } from './changes.js';
import { RowHooks } from './row-hooks.js';

type Row = Cell[];

function keyIn(column: Column, cell: Cell | undefined): Key {
  return column.caseInsensitive && typeof cell === 'string' ? cell.toLowerCase() : keyOfCell(cell ?? null);
}

/** The columns that the program gave a provisional entity, beyond the one that it was created with. */
function givenColumns(entity: Entity, column: Column): Column[] {
  const { defaulted } = extraOf(entity);
  const isGiven = (other: Column): boolean => cellsOf(entity)[other.slot] !== undefined && !defaulted?.includes(other);
  return modelOf(entity).columns.filter((other) => other !== column && isGiven(other));
}

/** Points everything that points at a provisional entity at the session's real one, and drops the former. */
function replaceWith(unit: Unit, provisional: Entity, real: Entity, column: Column): void {
  for (const given of givenColumns(provisional, column)) {
    if (given.foreignKeyOf.length === 0) assignCell(real, given, cellsOf(provisional)[given.slot] as Cell);
  }
  for (const relationship of modelOf(provisional).belongsTo) {
    const parent = parentOf(provisional, relationship);
    if (parent) setParent(real, relationship, parent);
  }
  for (const { relationship, items } of allMembers(provisional)) {
    if (isView(relationship)) continue;
    for (const other of items.slice()) {
      if (relationship.kind !== 'manyToMany') setParent(other, relationship.inverse, real);
      else {
        const list = membersOf(other, relationship.inverse);
        const order = [...new Set(list.items.map((item) => (item === provisional ? real : item)))];
        removeMember(list, provisional);
        addMember(list, real);
        reorderMembers(list, order);
      }
    }
  }
  discard(unit, provisional);
}

/** Makes a provisional entity the object of a stored row. What the program gave it becomes an edit of that row. */
function become(unit: Unit, entity: Entity, row: Row, column: Column): void {
  const model = modelOf(entity);
  const cells = cellsOf(entity);
  const keeps = (field: Field): boolean =>
    field.kind === 'column' &&
    (given.includes(field) || field.foreignKeyOf.some((relationship) => parentOf(entity, relationship)));
  const given = givenColumns(entity, column);
  extraOf(entity).filled = model.columns.filter((c) => cells[c.slot] === undefined && !keeps(c));
  unit.lookups.remove(entity);
  for (const field of model.fields) {
    if (keeps(field)) continue;
    cells[field.slot] = row[field.slot];
    forgetHanded(entity, field);
  }
  Object.assign(extraOf(entity), { stored: row, born: false });
  unit.pending.delete(entity);
  setScope(entity, unit.scopes(model).persistent);
  unit.identity.add(entity);
  unit.lookups.add(entity);
  unit.dirty.add(entity);
  for (const members of allMembers(entity)) {
    members.edit().added = new Set(members.items);
    members.loaded = false;
    const { relationship } = members;
    if (relationship.kind === 'manyToMany') continue;
    const { foreignKey, references } = relationship.inverse;
    for (const child of members.items) writeKeys(child, foreignKey, cellsAt(cells, references));
  }
}

class Resolver {
  readonly #unit: Unit;
  readonly #column: Column;

  constructor(unit: Unit, column: Column) {
    this.#unit = unit;
    this.#column = column;
  }

  #keyOf(entity: Entity): Key {
    return keyIn(this.#column, cellsOf(entity)[this.#column.slot]);
  }

  /** Of the entities that the session has for one value, keeps one. It gives those that have yet to find their row. */
  #withoutTwins(provisionals: readonly Entity[]): Entity[] {
    const [unit, column] = [this.#unit, this.#column];
    const owners = new Map<Key, Entity>();
    for (const entity of [...unit.pending, ...unit.dirty]) {
      if (unit.isProvisional(entity) || isDeleted(entity) || !modelOf(entity).columns.includes(column)) continue;
      owners.set(this.#keyOf(entity), entity);
    }
    return provisionals.filter((entity) => {
      const twin = owners.get(this.#keyOf(entity));
      if (twin === undefined) owners.set(this.#keyOf(entity), entity);
      else replaceWith(unit, entity, twin, column);
      return twin === undefined;
    });
  }

  /** Gives entities their stored rows, and gives back those that have none. */
  async #find(entities: readonly Entity[], inserted: boolean): Promise<Entity[]> {
    const [unit, column] = [this.#unit, this.#column];
    const model = modelOf(entities[0]!);
    const keys = entities.map((entity) => [cellsOf(entity)[column.slot] as Cell]);
    const lock = inserted && unit.host.isolatedFromCommits;
    const rows = await selectCells(unit.host, model, model.eagerFields, [column], keys, { lock });
    const byKey = new Map(rows.map((row) => [keyIn(column, row[column.slot]), row]));
    // A collation may match values that differ in more than case. Asked for one at a time, there is no doubt.
    const inexact = column.caseInsensitive === true || column.collation !== undefined;
    const missing: Entity[] = [];
    for (const entity of entities) {
      const row = entities.length === 1 ? rows[0] : byKey.get(this.#keyOf(entity));
      if (row !== undefined) atomically(() => this.#take(entity, row));
      else if (inserted && inexact && entities.length > 1) missing.push(...(await this.#find([entity], true)));
      else missing.push(entity);
    }
    return missing;
  }

  #take(entity: Entity, row: Row): void {
    const [unit, column] = [this.#unit, this.#column];
    const model = modelOf(entity);
    const holder = unit.identity.table(model).get(keyAt(row, model.primaryKey)!);
    if (holder === undefined) become(unit, entity, row, column);
    // If the row is giving its value up in this flush, an ordinary insert takes it.
    else if (!isDeleted(holder) && this.#keyOf(holder) === keyIn(column, row[column.slot])) {
      replaceWith(unit, entity, holder, column);
    }
  }

  async resolve(provisionals: readonly Entity[]): Promise<void> {
    const [unit, column] = [this.#unit, this.#column];
    const distinct = atomically(() => this.#withoutTwins(provisionals));
    if (distinct.length === 0) return;
    const awaitsParent = (entity: Entity): boolean =>
      modelOf(entity).belongsTo.some((relationship) => {
        const parent = parentOf(entity, relationship);
        return parent ? !isStored(parent) : false;
      });
    const missing = (await this.#find(distinct, false)).filter((entity) => !awaitsParent(entity));
    if (missing.length === 0) return;

    // Inserting in one order keeps two transactions that want the same new values from deadlocking.
    missing.sort((a, b) => (this.#keyOf(a)! < this.#keyOf(b)! ? -1 : 1));
    const hooks = new RowHooks(unit);
    await hooks.before(missing);
    const changes = missing.map(insertOf);
    unit.host.noteWrite(column.model.table);
    for (const [columns, batch] of groupBy(changes, (change) => change.columns)) {
      const rows = batch.map(({ after }) => cellsAt(after!, columns));
      const insert = { table: column.model, columns, rows, skipDuplicatesOn: [column] };
      await unit.host.dialect.insertRows(unit.host.run, insert);
    }
    const [lost] = await this.#find(missing, true);
    if (lost !== undefined) {
      throw new UniqueViolationError(`${describeEntity(lost)} collides with another row on more than ${column.label}.`);
    }
    await hooks.after();
  }
}

/** Finds or inserts the rows that proxies with `reuse` have asked for. */
export async function resolveReuse(unit: Unit): Promise<void> {
  const provisionals: Entity[] = [];
  for (const entity of unit.pending) if (unit.isProvisional(entity)) provisionals.push(entity);
  const groups = [...groupBy(provisionals, (entity) => extraOf(entity).reusing!)];
  for (const [column, group] of groups.sort(([a], [b]) => (a.label < b.label ? -1 : 1))) {
    await new Resolver(unit, column).resolve(group);
  }
}
