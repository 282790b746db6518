import type { Members } from '../collections/members.js';
import { renumber } from '../collections/positions.js';
import { store } from '../entities/cells.js';
import { cellsOf, describeEntity, isDeleted, isStored, storedCells } from '../entities/state.js';
import { StaleDataError } from '../errors.js';
import { atomically } from '../events/notifications.js';
import { groupBy } from '../grouping.js';
import { selectCells } from '../loading/select.js';
import { type Has, versionOf } from '../metadata/model.js';
import { reloadMembers } from '../session/rereading.js';
import type { Unit } from '../session/unit.js';
import { cellsAt, type Key, keyAt, keyOf } from '../values/keys.js';
import type { Cell } from '../values/types.js';
import { listExtents } from './summaries.js';

/** Gives every edited list that is loaded its positions. */
export function renumberAll(unit: Unit): void {
  if (unit.collections.size > 0) atomically(() => unit.collections.forEach(renumber));
}

const ownerKey = ({ owner, relationship }: Members): Cell[] =>
  cellsAt(storedCells(owner), (relationship as Has).inverse.references);

function stale(unit: Unit, members: Members, what: string): StaleDataError {
  unit.host.reloadAfterRollback(members);
  const list = `${members.relationship.label} of ${describeEntity(members.owner)}`;
  return new StaleDataError(`${list} was ${what} by someone else since it was loaded. Make the edit again.`);
}

/** Throws unless the database still has each list as it was loaded. */
async function verify(unit: Unit, relationship: Has, lists: readonly Members[]): Promise<void> {
  if (lists.length === 0) return;
  const { target, inverse, ordered } = relationship;
  const { primaryKey } = target;
  const fields = [ordered!.by, ...primaryKey, ...inverse.foreignKey];
  // Above READ COMMITTED only a locking read sees, or reports, what others have committed since.
  const lock = unit.host.isolatedFromCommits;
  const rows = await selectCells(unit.host, target, fields, inverse.foreignKey, lists.map(ownerKey), { lock });
  const byList = groupBy(rows, (row) => keyOf(row.slice(1 + primaryKey.length)));
  for (const members of lists) {
    const stored = byList.get(keyOf(ownerKey(members))) ?? [];
    const positions = new Map<Key | undefined, Cell>(
      stored.map((row) => [keyOf(row.slice(1, 1 + primaryKey.length)), row[0]!]),
    );
    const before = members.edits!.before ?? [];
    const same = before.every((item) => {
      const cells = storedCells(item);
      return positions.get(keyAt(cells, primaryKey)) === cells[ordered!.by.slot];
    });
    if (!same || before.length !== stored.length) throw stale(unit, members, 'changed');
  }
}

/** Numbers what was pushed onto lists that are not loaded, and gives those that turn out to need loading. */
async function append(unit: Unit, relationship: Has, lists: readonly Members[]): Promise<Members[]> {
  const { by, from } = relationship.ordered!;
  const onlyGrew = (members: Members): boolean =>
    !unit.host.isolatedFromCommits &&
    !members.removed?.size &&
    [...(members.added ?? [])].every((item) => cellsOf(item)[by.slot] === undefined);
  const grown = new Set(lists.filter(onlyGrew));
  const extents = await listExtents(unit.host, relationship, [...grown].map(ownerKey));
  return lists.filter((members) => {
    const extent = extents.get(keyOf(ownerKey(members))) ?? { length: 0, gapless: true };
    if (!grown.has(members) || !extent.gapless) return true;
    let position = from + extent.length;
    atomically(() => members.added?.forEach((item) => store(item, by, position++)));
    return false;
  });
}

/** The edited lists of stored owners that are not among `prepared`, or that have been edited again while unloaded. */
export function unpreparedLists(unit: Unit, prepared: ReadonlySet<Members>): Members[] {
  return [...unit.collections].filter((members) => {
    const { owner, relationship, loaded, added = [], removed } = members;
    const ordered = relationship.kind === 'hasMany' ? relationship.ordered : undefined;
    if (ordered === undefined || !isStored(owner) || isDeleted(owner)) return false;
    if (!prepared.has(members)) return true;
    return !loaded && (!!removed?.size || [...added].some((item) => cellsOf(item)[ordered.by.slot] === undefined));
  });
}

/**
 * Locks the owners of some edited lists, checks those that are loaded against the database, and works
 * out the positions in the others. It gives the lists that it had to load for that.
 */
export async function prepareLists(unit: Unit, edited: readonly Members[]): Promise<Members[]> {
  const borrowed: Members[] = [];
  // Every session locks in the same order.
  const groups = [...groupBy(edited, (members) => members.relationship as Has)];
  for (const [relationship, lists] of groups.sort(([a], [b]) => (a.label < b.label ? -1 : 1))) {
    const { primaryKey } = relationship.model;
    const keyOfOwner = ({ owner }: Members): Cell[] => cellsAt(storedCells(owner), primaryKey);
    const rows = await selectCells(unit.host, relationship.model, primaryKey, primaryKey, lists.map(keyOfOwner), {
      lock: true,
    });
    const locked = new Set(rows.map(keyOf));
    const lost = lists.find((members) => !locked.has(keyOf(keyOfOwner(members))));
    if (lost !== undefined) throw stale(unit, lost, 'deleted');

    const loaded = lists.filter((members) => members.loaded);
    const needed = await append(
      unit,
      relationship,
      lists.filter((members) => !members.loaded),
    );
    await reloadMembers(unit, needed);
    borrowed.push(...needed);
    const mayLag = versionOf(relationship.target) !== undefined || unit.host.isolatedFromCommits;
    await verify(unit, relationship, mayLag ? [...loaded, ...needed] : loaded);
  }
  renumberAll(unit);
  return borrowed;
}

/** The highest position that any member of an edited list has, stored or in memory. */
export function highestPosition(unit: Unit): number {
  let highest = 0;
  for (const members of unit.collections) {
    const ordered = members.relationship.kind === 'hasMany' ? members.relationship.ordered : undefined;
    if (ordered === undefined) continue;
    const { slot } = ordered.by;
    for (const item of members.edits?.before ?? []) highest = Math.max(highest, Number(storedCells(item)[slot] ?? 0));
    const last = members.items.at(-1);
    if (last !== undefined) highest = Math.max(highest, Number(cellsOf(last)[slot] ?? 0));
  }
  return highest;
}
