import type { Cell, ValueType } from '../values/types.js';
import { dateTimeText } from './standard-syntax.js';

/** Gives the JSON text of a cell. */
export type JsonWriter = (cell: Cell) => string;

/** Bytes as hexadecimal digits. */
export function hexOf(cell: Cell): string {
  const bytes = cell as Uint8Array;
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('hex');
}

/** Writes integers with all their digits, moments as UTC text, bytes as hexadecimal text and booleans as 1 or 0. */
export function jsonWriter({ type }: ValueType): JsonWriter {
  switch (type) {
    case 'int':
    case 'bigint':
      return String;
    // Plain digits would be read as an integer, which a large float is not exactly.
    case 'float':
      return (cell) => (cell as number).toExponential();
    case 'boolean':
      return (cell) => (cell ? '1' : '0');
    case 'datetime':
      return (cell) => `"${dateTimeText(cell as number)}"`;
    case 'bytes':
      return (cell) => `"${hexOf(cell)}"`;
    default:
      return (cell) => JSON.stringify(cell);
  }
}

/** A JSON array of values if there is one writer, and of arrays if there are several. */
export function jsonList(rows: readonly (readonly Cell[])[], writers: readonly JsonWriter[]): string {
  const [only] = writers as [JsonWriter];
  const items =
    writers.length === 1
      ? rows.map((row) => only(row[0]!))
      : rows.map((row) => `[${writers.map((write, at) => write(row[at]!)).join(',')}]`);
  return `[${items.join(',')}]`;
}

/** One operand as it is, and several as a row value. */
export function tuple(operands: readonly string[]): string {
  return operands.length === 1 ? operands[0]! : `(${operands.join(', ')})`;
}
