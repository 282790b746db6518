import type { Column, Model } from '../metadata/model.js';
import { normalizeTime } from './time.js';
import type { Cell, ValueType } from './types.js';

/** The present moment as a cell of a `datetime`, `date` or `time`, in UTC. */
export function nowCell({ type }: ValueType): Cell {
  if (type === 'datetime') return Date.now();
  const iso = new Date().toISOString();
  return type === 'date' ? iso.slice(0, 10) : normalizeTime(iso.slice(11, -1))!;
}

/** What a column of a new row holds if nothing is given, or `undefined` if that is for the flush or the user to say. */
export function defaultCell(model: Model, column: Column): Cell | undefined {
  if (column === model.discriminator) return model.discriminatorValue;
  if (column.defaultNow) return nowCell(column);
  if (column.default !== undefined) {
    if (column.type === 'bigint') return BigInt(column.default);
    return column.type === 'bytes' ? new Uint8Array(Buffer.from(column.default as string, 'base64')) : column.default;
  }
  if (column.serverDefault !== undefined || column.generated !== undefined) return undefined;
  if (column.version) return column.type === 'bigint' ? 1n : 1;
  return column.nullable ? null : undefined;
}
