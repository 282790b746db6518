import type { CellRows } from '../dialects/dialect.js';
import { rereadDependents } from '../flush/derived.js';
import { groupBy } from '../grouping.js';
import { selectCells } from '../loading/select.js';
import { type Column, type Has, isView, type Model, type Relationship } from '../metadata/model.js';
import type { BulkWrite } from '../query/host.js';
import { keyOf } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { loadedCollections, reloadMembers, rereadTables } from './rereading.js';
import type { Unit } from './unit.js';

/** A model's table, and those that the database changes by itself when rows of it are deleted. */
export function tablesBelow({ root }: Model): Set<Model> {
  const roots = new Set([root]);
  for (const { family } of roots) {
    for (const relationship of family.flatMap((model) => model.relationships)) {
      if (relationship.kind === 'belongsTo' || relationship.kind === 'manyToMany') continue;
      if (relationship.inverse.onDelete !== 'restrict') roots.add(relationship.target.root);
    }
  }
  return roots;
}

/** The ordered lists that rows of a model's table are in. */
export function listsHolding({ root }: Model): Has[] {
  return root.fields.flatMap((field) => (field.kind === 'column' && field.positionOf ? [field.positionOf] : []));
}

/** Each key once, without those that name no parent. */
export function distinctParents(keys: CellRows): CellRows {
  return [...new Map(keys.filter((key) => !key.includes(null)).map((key) => [keyOf(key), key])).values()];
}

export async function lockParents({ host }: Unit, { model, inverse }: Has, keys: CellRows): Promise<void> {
  if (keys.length > 0) await selectCells(host, model, model.primaryKey, inverse.references, keys, { lock: true });
}

/** Closes the gaps and settles the ties in some stored lists, without making entities of their rows. */
export async function renumberStored({ host }: Unit, list: Has, parents: CellRows): Promise<void> {
  if (parents.length === 0) return;
  const { target, inverse } = list;
  const { by, from } = list.ordered!;
  const { primaryKey } = target;
  const fields = [by, ...primaryKey, ...inverse.foreignKey];
  // A locking read comes in the order of the primary key, which the stable sort below keeps among ties.
  const rows = await selectCells(host, target, fields, inverse.foreignKey, parents, { lock: true });
  const [parking, final]: [Cell[][], Cell[][]] = [[], []];
  for (const members of groupBy(rows, (row) => keyOf(row.slice(1 + primaryKey.length))).values()) {
    members.sort((a, b) => Number(a[0]) - Number(b[0]));
    const beyond = Math.max(Number(members.at(-1)![0]), from + members.length) + 1;
    members.forEach((row, index) => {
      if (row[0] === from + index) return;
      const key = row.slice(1, 1 + primaryKey.length);
      parking.push([...key, beyond + index]);
      final.push([...key.map((cell, at) => (primaryKey[at] === by ? beyond + index : cell)), from + index]);
    });
  }
  for (const update of parking.length === 0 ? [] : [parking, final]) {
    await host.dialect.updateRows(host.run, { table: target, match: primaryKey, set: [by], rows: update });
  }
}

/** Runs a write that the session cannot follow row by row. If any part of it fails, the transaction does. */
export async function inBulk<T>(unit: Unit, write: () => Promise<T>): Promise<T> {
  await unit.host.begin();
  try {
    return await write();
  } catch (error) {
    return unit.host.transaction.fail(error);
  }
}

/** Notes that rows of a model have been written without their entities. */
export function noteBulk(unit: Unit, model: Model): void {
  unit.host.noteWrite(model.table);
  unit.journal.current.untracked = true;
}

/** Brings the session's objects up to date after rows were added (`columns` absent) or had some columns set. */
export async function followBulk(unit: Unit, model: Model, columns?: readonly Column[]): Promise<void> {
  const reorders = (relationship: Relationship): boolean => {
    if (relationship.kind === 'belongsTo' || relationship.target.root !== model.root || isView(relationship))
      return false;
    const key = relationship.kind === 'manyToMany' ? [] : relationship.inverse.foreignKey;
    if (columns === undefined) return key.length > 0;
    const { orderBy, target } = relationship;
    const terms = orderBy.map(({ attribute }) => target.attributes.get(attribute)!);
    return [...key, ...terms].some((term) => term.kind !== 'column' || columns.includes(term));
  };
  const lists = loadedCollections(unit, reorders);
  await rereadTables(unit, [model.root]);
  await reloadMembers(unit, lists);
  await rereadDependents(unit, new Set([model.root]));
}

/** Runs the one statement of `query.update` or `query.delete`. */
export function runSetBased(unit: Unit, write: BulkWrite): Promise<number> {
  const { host } = unit;
  const { model, kind, columns } = write;
  const disturbs = ({ ordered, inverse }: Has): boolean =>
    kind === 'delete' || [ordered!.by, ...inverse.foreignKey].some((column) => columns.includes(column));
  return inBulk(unit, async () => {
    const disturbed: [Has, CellRows][] = [];
    for (const list of listsHolding(model).filter(disturbs)) {
      const parents = distinctParents(await write.select(list.inverse.foreignKey));
      await lockParents(unit, list, parents);
      disturbed.push([list, parents]);
    }
    const moving = kind === 'update' && disturbed.length > 0 ? await write.select(model.primaryKey) : [];
    const { affected } = await host.run(write.sql, write.params);
    if (affected === 0) return 0;
    noteBulk(unit, model);
    for (const [list, parents] of disturbed) {
      const joined =
        moving.length === 0 ? [] : await selectCells(host, model, list.inverse.foreignKey, model.primaryKey, moving);
      await renumberStored(unit, list, distinctParents([...parents, ...joined]));
    }
    if (kind === 'update') await followBulk(unit, model, columns);
    else {
      host.noteDelete(model);
      await rereadTables(unit, tablesBelow(model));
      await rereadDependents(unit, tablesBelow(model));
    }
    return affected;
  });
}
