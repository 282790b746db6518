import type { Table } from '../../runtime/schema/structure.js';
import type { Namer } from './naming.js';
import type { Fields } from './yaml.js';

/** A model on its way from a table or a view to YAML. */
export interface Draft {
  readonly name: string;
  /** With the key that the model gets, and without the columns that it does not. */
  readonly table: Table;
  readonly readonly: boolean;
  /** Attribute names by column names. */
  readonly attributes: ReadonlyMap<string, string>;
  /** Has given the names of its attributes and relationships. */
  readonly namer: Namer;
  readonly relationships: Map<string, Fields>;
  /** What a schema cannot say about it. Each becomes a comment and a warning. */
  readonly notes: string[];
}

export function attributesOf({ attributes }: Draft, columns: readonly string[]): string[] {
  return columns.map((column) => attributes.get(column)!);
}

export function isSameSet(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((name) => b.includes(name));
}

/** The columns of the primary key and of each unique key. */
export function uniqueKeysOf({ primaryKey, indexes }: Table): (readonly string[])[] {
  const unique = indexes.filter((index) => index.unique && index.sql === undefined);
  return [primaryKey.columns, ...unique.map((index) => index.columns.map(({ name }) => name))];
}
