import { typeOf } from '../expression/typing.js';
import type { StoredColumn } from '../metadata/model.js';
import type { Cell, ValueType } from '../values/types.js';
import type { Values } from './statement.js';

/** SQL that is safe as an operand, with what a dialect knows about the form of its value. */
export interface Fragment {
  readonly sql: string;
  /** It has the width or the collation that the language computes in, and needs no conversion. */
  readonly normal?: boolean | undefined;
  /** On SQLite: the decimal is an integer without its point, and has at most so many digits. */
  readonly digits?: number | undefined;
  /** On SQLite: that integer is held as text, because it may not fit 64 bits. */
  readonly wide?: boolean | undefined;
}

/** A literal, or a parameter that `key` tells from all others. */
export type Constant = { readonly cell: Cell } | { readonly key: string; read(values: Values): Cell };

/** A rendered expression. It is nullable if it really can be null where it stands, whatever its node says. */
export interface Term extends Fragment, ValueType {
  /** A condition that is NULL in some cases where it means false. */
  readonly loose?: boolean | undefined;
  /** A condition that is safe next to AND and OR, but needs parentheses anywhere else. */
  readonly open?: boolean | undefined;
  /** Set if it is nothing but a column, which an index can serve. */
  readonly column?: StoredColumn | undefined;
  readonly constant?: Constant | undefined;
}

/** How to sort. */
export interface Direction {
  readonly descending?: boolean | undefined;
  readonly nulls?: 'first' | 'last' | undefined;
}

/** A computed value of the given type. */
export function computed(type: ValueType, nullable: boolean | undefined, form: Fragment | string): Term {
  const { sql, normal, digits, wide }: Fragment = typeof form === 'string' ? { sql: form } : form;
  return { ...typeOf(type, nullable ?? false), sql, normal, digits, wide };
}

/** A condition without parentheses around it. */
export function predicate(sql: string, loose: boolean | undefined = false): Term {
  return { type: 'boolean', sql, loose, open: true };
}

/** A column of a row that may be `missing`. */
export function columnTerm(sql: string, column: StoredColumn, missing: boolean): Term {
  return { ...typeOf(column, missing || column.nullable), sql, column };
}

/** Whether it is a column that compares by rules other than the language's. */
export function hasOwnRules({ column }: Term): boolean {
  return column !== undefined && Boolean(column.caseInsensitive || column.collation || column.dbType);
}

/** Whether the terms are columns of one collation and constants, so that the columns' own comparison decides. */
export function comparesByColumn(terms: readonly Term[]): boolean {
  const collations = terms.flatMap(({ column }) =>
    column ? JSON.stringify([column.caseInsensitive, column.collation]) : [],
  );
  return new Set(collations).size === 1 && terms.every((term) => term.column ?? term.constant);
}

/** The value of a literal. `undefined` for anything else. */
export function literalOf({ constant }: Term): Cell | undefined {
  return constant !== undefined && 'cell' in constant ? constant.cell : undefined;
}

/** Another constant, worked out from this one before the statement runs. `name` says how. */
export function derived(constant: Constant, name: string, derive: (cell: Cell) => Cell): Constant {
  if ('cell' in constant) return { cell: constant.cell === null ? null : derive(constant.cell) };
  return { key: `${name}(${constant.key})`, read: (values) => derive(constant.read(values)) };
}

/** A number as an operand. */
export function numberSql(value: number | bigint | string): string {
  return String(value).startsWith('-') ? `(${value})` : String(value);
}

/** `sql`, but NULL where one of the terms is. */
export function unlessNull(terms: readonly Term[], sql: string): string {
  const tests = terms.filter((term) => term.nullable).map((term) => `${term.sql} IS NOT NULL`);
  return tests.length === 0 ? sql : `CASE WHEN ${tests.join(' AND ')} THEN ${sql} END`;
}
