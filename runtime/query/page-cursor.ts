import { createHash } from 'node:crypto';
import { ValidationError } from '../errors.js';
import type { Cell } from '../values/types.js';

/** It finds damage and a cursor of another order. It is no signature: a cursor's values are only ever bound. */
function checksum(order: string, payload: string): string {
  return createHash('sha256').update(`${order}\n${payload}`).digest('base64url').slice(0, 11);
}

function tagged(cell: Cell): unknown {
  if (typeof cell === 'bigint') return ['bigint', String(cell)];
  return cell instanceof Uint8Array ? ['bytes', Buffer.from(cell).toString('base64')] : cell;
}

function untagged(item: unknown): Cell {
  if (typeof item !== 'object' || item === null) return item as Cell;
  const [tag, text] = item as [string, string];
  return tag === 'bigint' ? BigInt(text) : Buffer.from(text, 'base64');
}

/** The place of a row in an order, as text for a URL. */
export function writeCursor(order: string, cells: readonly Cell[]): string {
  const payload = Buffer.from(JSON.stringify(cells.map(tagged))).toString('base64url');
  return `${payload}.${checksum(order, payload)}`;
}

/** The cells that `writeCursor` was given. */
export function readCursor(order: string, cursor: unknown): Cell[] {
  const message = 'The page cursor is damaged, or is from a query with another order. Start again from the first page.';
  const payload = typeof cursor === 'string' ? cursor.split('.')[0]! : '';
  if (cursor !== `${payload}.${checksum(order, payload)}`) throw new ValidationError(message);
  try {
    return (JSON.parse(Buffer.from(payload, 'base64url').toString()) as unknown[]).map(untagged);
  } catch (cause) {
    throw new ValidationError(message, { cause });
  }
}
