export type { Generated } from 'kysely';

interface SqlValues {
  bigint: bigint | number | string;
  decimal: number | string;
  boolean: boolean | number;
  date: Date | string;
  time: string;
  datetime: Date | string;
  json: unknown;
  bytes: Uint8Array;
}

/** What `session.kysely` gives and takes for a column: the driver's own value, whose form depends on the database. */
export type SqlValue<Type extends keyof SqlValues> = SqlValues[Type];
