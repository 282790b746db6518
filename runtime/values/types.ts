/** The kinds of value that a column or an expression can have. */
export type TypeName =
  | 'int'
  | 'float'
  | 'bigint'
  | 'decimal'
  | 'boolean'
  | 'string'
  | 'text'
  | 'uuid'
  | 'date'
  | 'time'
  | 'datetime'
  | 'json'
  | 'bytes'
  | 'enum';

/** A type with its parameters. Columns, column properties and expression nodes all have these fields. */
export interface ValueType {
  readonly type: TypeName;
  readonly nullable?: boolean;
  /** The most code points that a `string` holds. Absent on a computed value, which has no limit. */
  readonly length?: number;
  /** The most digits that a `decimal` holds. Absent on a computed value. */
  readonly precision?: number;
  /** Digits after the point of a `decimal`. */
  readonly scale?: number;
  /** The name of an enum. */
  readonly enum?: string;
  /** The members of an enum. */
  readonly values?: readonly string[];
}

/**
 * A value as the runtime keeps it: the same on every database, and never changed in place.
 *
 * | Type | Cell |
 * | --- | --- |
 * | `int`, `float` | a number |
 * | `bigint` | a bigint |
 * | `decimal` | text at its scale, without a negative zero: `1.50` |
 * | `boolean` | a boolean |
 * | `string`, `text`, `enum` | the text |
 * | `uuid` | lower-case text with dashes |
 * | `date` | `YYYY-MM-DD` |
 * | `time` | `HH:MM:SS`, with a fraction of up to six digits and no trailing zeros if it has one |
 * | `datetime` | milliseconds since 1970, UTC |
 * | `json` | JSON text |
 * | `bytes` | a `Uint8Array` that the user never sees |
 *
 * SQL's NULL is `null`. Dialects convert between cells and the driver's values; attributes convert between cells and
 * the user's values.
 */
export type Cell = string | number | bigint | boolean | Uint8Array | null;

/** The user's own conversion for a column. `Stored` is what the column's declared type is in TypeScript. */
export interface Codec<Value = unknown, Stored = unknown> {
  /** Never called with `null`. */
  encode(value: Value): Stored;
  /** Never called with `null`. */
  decode(stored: Stored): Value;
}

/** The type that a codec gives its attribute. */
export type CodecValue<C> = C extends { decode(stored: never): infer Value } ? Value : never;
