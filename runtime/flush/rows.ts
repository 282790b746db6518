import type { Cells } from '../entities/state.js';
import type { Column } from '../metadata/model.js';
import type { Cell } from '../values/types.js';
import type { RowChange } from './changes.js';
import type { Batch, Plan } from './plan.js';

function copyParentKeys({ model, after }: RowChange, parents: readonly (RowChange | undefined)[]): void {
  parents.forEach((parent, index) => {
    const { foreignKey, references } = model.belongsTo[index]!;
    for (let at = 0; parent !== undefined && at < foreignKey.length; at++) {
      after![foreignKey[at]!.slot] ??= parent.after![references[at]!.slot];
    }
  });
}

/** Puts the cells that a statement writes at the end of a row, with the keys that its parents have by now. */
function fillValues(row: Cell[], change: RowChange, { phase, columns }: Batch, { parked, postponed }: Plan): Cell[] {
  const start = row.length - columns.length;
  if (phase === 'park') {
    for (let at = 0; at < columns.length; at++) row[start + at] = parked.get(change)!.get(columns[at]!)!;
    return row;
  }
  if (change.parents !== undefined) copyParentKeys(change, change.parents);
  const later = phase === 'main' && postponed.size > 0 ? postponed.get(change) : undefined;
  for (let at = 0; at < columns.length; at++) {
    row[start + at] = later?.has(columns[at]!) ? null : (change.after![columns[at]!.slot] as Cell);
  }
  return row;
}

/** The cells that a row has in the database just before a statement. */
function presentCells(change: RowChange, phase: Batch['phase'], plan: Plan): Cells {
  if (phase === 'patch') return change.after!;
  const parked = phase === 'main' && plan.parked.size > 0 ? plan.parked.get(change) : undefined;
  if (parked === undefined) return change.before!;
  const cells = change.before!.slice();
  for (const [column, cell] of parked) cells[column.slot] = cell;
  return cells;
}

/** The rows of a batch's statement: the cells that it matches on, and then those that it writes. */
export function rowsOf(batch: Batch, match: readonly Column[], plan: Plan): Cell[][] {
  const writes = batch.kind !== 'delete';
  return batch.changes.map((change) => {
    // An array that grows by `push` reserves three times the room, which adds up over a large flush.
    const row = new Array<Cell>(match.length + (writes ? batch.columns.length : 0));
    const present = match.length === 0 ? undefined : presentCells(change, batch.phase, plan);
    for (let at = 0; at < match.length; at++) {
      row[at] = (match[at]!.version ? change.version : present![match[at]!.slot]) as Cell;
    }
    return writes ? fillValues(row, change, batch, plan) : row;
  });
}

/** Puts what an INSERT returned into its changes. */
export function takeReturned(changes: readonly RowChange[], columns: readonly Column[], returned: Cell[][]): void {
  for (let at = 0; at < columns.length; at++) {
    const { slot } = columns[at]!;
    for (let index = 0; index < changes.length; index++) changes[index]!.after![slot] = returned[index]![at];
  }
}
