import type { ColumnDefinition } from '../runtime/metadata/definition.js';
import type { Codec } from '../runtime/values/types.js';
import type { ColumnExtrasIR } from './ir.js';

const STAND_IN: Codec = { encode: (value) => value, decode: (stored) => stored };

/** A column as expressions must see it. They need to know that it has a codec, and the user's own is never loaded. */
export function withCodec(column: ColumnDefinition, extras: ColumnExtrasIR | undefined): ColumnDefinition {
  return extras?.codec === undefined ? column : { ...column, codec: STAND_IN };
}
