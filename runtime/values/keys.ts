import { isDeepStrictEqual } from 'node:util';
import type { Cell, ValueType } from './types.js';

/** A value that is equal, as a `Map` key, exactly when the cells that it was made from are. */
export type Key = string | number | bigint | boolean | null;

/** The key of a single cell. */
export function keyOfCell(cell: Cell): Key {
  return typeof cell === 'object' && cell !== null ? Buffer.from(cell).toString('hex') : cell;
}

/** The key of a tuple of cells. Keys compare only between tuples of the same column types. */
export function keyOf(cells: readonly Cell[]): Key {
  if (cells.length === 1) return keyOfCell(cells[0]!);
  let key = '';
  for (const cell of cells) {
    const part = keyOfCell(cell);
    key += typeof part === 'string' ? `${part.length}:${part},` : `${part},`;
  }
  return key;
}

/** The key that some slots of a row hold: `null` if one of them is NULL, else `undefined` if one is not known. */
export function keyAt(
  cells: readonly (Cell | undefined)[],
  columns: readonly { readonly slot: number }[],
): Key | undefined {
  if (columns.length === 1) {
    const cell = cells[columns[0]!.slot];
    return cell === undefined ? undefined : keyOfCell(cell);
  }
  const parts = columns.map((column) => cells[column.slot]);
  if (parts.includes(null)) return null;
  return parts.includes(undefined) ? undefined : keyOf(parts as Cell[]);
}

/** The cells in some slots of a row, which the caller knows to be there. */
export function cellsAt(cells: readonly (Cell | undefined)[], columns: readonly { readonly slot: number }[]): Cell[] {
  return columns.map((column) => cells[column.slot] as Cell);
}

export function sameCell(a: Cell | undefined, b: Cell | undefined): boolean {
  return a === b || (a instanceof Uint8Array && b instanceof Uint8Array && Buffer.compare(a, b) === 0);
}

/** Like `sameCell`, but JSON that a database has spaced or ordered differently counts as the same. */
export function sameValue({ type }: ValueType, a: Cell | undefined, b: Cell | undefined): boolean {
  if (sameCell(a, b)) return true;
  if (type !== 'json' || typeof a !== 'string' || typeof b !== 'string') return false;
  try {
    return isDeepStrictEqual(JSON.parse(a), JSON.parse(b));
  } catch {
    // An adopted column may hold text that is not JSON, and must still take a value that is.
    return false;
  }
}
