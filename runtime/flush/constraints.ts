import type { Cells } from '../entities/state.js';
import { groupBy } from '../grouping.js';
import type { BelongsTo, Column } from '../metadata/model.js';
import { type Key, keyAt } from '../values/keys.js';
import type { RowChange } from './changes.js';

/** A reason why the statement for `first` must run before the one for `then`. */
export type Constraint =
  /** `then` points at the key that `first` gets. */
  | { readonly kind: 'reference'; readonly first: RowChange; readonly then: RowChange; readonly via: BelongsTo }
  /** `first` stops pointing at the key that `then` gives up. */
  | { readonly kind: 'release'; readonly first: RowChange; readonly then: RowChange; readonly via: BelongsTo }
  /** `then` takes the unique value that `first` gives up. */
  | { readonly kind: 'unique'; readonly first: RowChange; readonly then: RowChange; readonly key: readonly Column[] };

/** A key as a case-insensitive column compares it. */
function foldedKey(cells: Cells, columns: readonly Column[]): Key | undefined {
  if (!columns.some((column) => column.caseInsensitive)) return keyAt(cells, columns);
  const folded = cells.slice();
  for (const { slot, caseInsensitive } of columns) {
    const cell = cells[slot];
    if (caseInsensitive && typeof cell === 'string') folded[slot] = cell.toLowerCase();
  }
  return keyAt(folded, columns);
}

const rewrites = (change: RowChange, columns: readonly Column[]): boolean =>
  change.kind !== 'update' || columns.some((column) => change.columns.includes(column));

/** The changes that give up a value of some columns, by that value. */
function givenUp(changes: readonly RowChange[], columns: readonly Column[]): Map<Key | undefined, RowChange> {
  const found = new Map<Key | undefined, RowChange>();
  for (const change of changes) {
    if (change.before === undefined || !rewrites(change, columns)) continue;
    const key = foldedKey(change.before, columns);
    if (key === null || key === undefined) continue;
    if (change.after === undefined || foldedKey(change.after, columns) !== key) found.set(key, change);
  }
  return found;
}

/** Everything that the foreign keys and the unique keys demand of the order of some changes. */
export function constraintsAmong(changes: readonly RowChange[]): Constraint[] {
  const constraints: Constraint[] = [];
  for (const change of changes) {
    change.parents?.forEach((first, index) => {
      const via = change.model.belongsTo[index]!;
      // A row may point at itself, as long as its key is known before it is written.
      if (first === undefined || (first === change && keyAt(change.after!, via.references) !== undefined)) return;
      constraints.push({ kind: 'reference', first, then: change, via });
    });
  }

  // Only a row that is stored can give anything up.
  if (changes.every((change) => change.before === undefined)) return constraints;
  const tables = groupBy(changes, (change) => change.model.root);
  for (const [root, rows] of tables) {
    for (const key of root.uniqueKeys) {
      const holders = givenUp(rows, key);
      for (const then of holders.size === 0 ? [] : rows) {
        const first = then.after && rewrites(then, key) ? holders.get(foldedKey(then.after, key)) : undefined;
        if (first !== undefined && first !== then) constraints.push({ kind: 'unique', first, then, key });
      }
    }
    for (const via of new Set(root.family.flatMap((model) => model.belongsTo))) {
      const parents = givenUp(tables.get(via.target.root) ?? [], via.references);
      for (const first of parents.size === 0 ? [] : rows) {
        if (first.before === undefined || !rewrites(first, via.foreignKey)) continue;
        const moved = first.before.slice();
        via.foreignKey.forEach((column, index) => (moved[via.references[index]!.slot] = first.before![column.slot]));
        const then = parents.get(foldedKey(moved, via.references));
        // MySQL refuses to delete a row that points at itself, so an optional key is cleared first.
        if (then !== undefined && (then !== first || via.nullable))
          constraints.push({ kind: 'release', first, then, via });
      }
    }
  }
  return constraints;
}
