import type { Dialect } from '../dialects/dialect.js';
import type { JsonPath } from '../expression/tree.js';
import { isText } from '../expression/typing.js';
import type { Column } from '../metadata/model.js';
import type { Cell, ValueType } from '../values/types.js';
import type { Statement, Values } from './statement.js';
import type { Constant, Fragment, Term } from './term.js';
import { comparesByColumn, computed, hasOwnRules, literalOf } from './term.js';

export type Arithmetic = 'add' | 'subtract' | 'multiply' | 'divide' | 'remainder';
export type Rounding = 'floor' | 'ceil' | 'round';
export type Search = 'startsWith' | 'endsWith' | 'includes';
export type DatePart = 'getUTCFullYear' | 'getUTCMonth' | 'getUTCDate' | 'getTime';
export type Form = Fragment | string;

/** The rows of an `inList`, each with one cell for each operand. */
export type ListReader = (values: Values) => readonly (readonly Cell[])[];

export const SIGNS = { add: '+', subtract: '-', multiply: '*', divide: '/', remainder: '%' } as const;

/** The code points that JavaScript's `trim` removes. */
export const WHITE_SPACE = [
  9, 10, 11, 12, 13, 32, 0xa0, 0x1680, 0x2000, 0x2001, 0x2002, 0x2003, 0x2004, 0x2005, 0x2006, 0x2007, 0x2008, 0x2009,
  0x200a, 0x2028, 0x2029, 0x202f, 0x205f, 0x3000, 0xfeff,
];

/**
 * The operations of the language as SQL. It holds what most databases share, and each dialect's subclass the rest.
 * Operands have the types that the node constructors gave them. Which results are null is the caller's concern.
 */
export abstract class StandardSyntax {
  protected readonly statement: Statement;
  protected readonly dialect: Dialect;

  constructor(statement: Statement) {
    this.statement = statement;
    this.dialect = statement.dialect;
  }

  /** A non-null literal. */
  protected abstract literal(cell: Cell, type: ValueType): string;
  /** A parameter's marker, or NULL, with what tells the database its type. */
  protected abstract typed(sql: string, type: ValueType): string;
  /** A string that compares by code point. */
  abstract exact(text: Term): string;
  /** Equality in which NULL equals NULL. */
  abstract same(a: string, b: string): string;
  abstract arithmetic(operator: Arithmetic, a: Term, b: Term, type: ValueType): Form;
  /** To another numeric type or scale, or to a string. */
  abstract cast(value: Term, type: ValueType): Form;
  abstract changeCase(text: Term, to: 'lower' | 'upper'): Form;
  abstract trim(text: Term): Form;
  /** A condition. */
  abstract search(operator: Search, text: Term, part: Term): string;
  abstract datePart(operator: DatePart, value: Term): string;
  /** Zero where there are no rows. */
  abstract sum(value: Term, quantifier: string): Form;
  abstract jsonRead(document: Term, path: JsonPath, type: ValueType): string;
  abstract jsonWrite(document: Term, path: readonly string[], value: Term): string;
  /** A condition. */
  abstract inList(operands: readonly Term[], list: ListReader): string;
  /** A whole float or decimal as an integer. */
  protected abstract integer(sql: string): string;

  constant(constant: Constant, type: ValueType): Term {
    if (!('cell' in constant))
      return { ...computed(type, false, this.typed(this.marker(constant, type), type)), constant };
    const { cell } = constant;
    const sql = cell === null ? this.typed('NULL', type) : this.literal(cell, type);
    return { ...computed(type, cell === null, sql), constant };
  }

  protected marker(constant: Extract<Constant, { key: string }>, type: ValueType): string {
    const encode = this.dialect.encoder(type, 'A value of the query');
    const read = (values: Values): unknown => {
      const cell = constant.read(values);
      return encode === undefined || cell === null ? cell : encode(cell);
    };
    return this.statement.bind(read, `${constant.key} as ${type.type}`);
  }

  /** An operand of anything but a comparison, freed from the peculiar type or collation that its column may have. */
  operand(term: Term): Term {
    return isText(term) && hasOwnRules(term)
      ? computed(term, term.nullable, { sql: this.exact(term), normal: true })
      : term;
  }

  /** Operands in forms that compare rightly. Plain columns stay as they are, so that their indexes apply. */
  comparable(terms: readonly Term[]): string[] {
    if (!isText(terms[0]!) || comparesByColumn(terms)) return terms.map((term) => term.sql);
    const deciding = terms.find((term) => !term.column && !term.constant) ?? terms[0];
    return terms.map((term) =>
      term === deciding || hasOwnRules(term) || !(term.column ?? term.constant) ? this.exact(term) : term.sql,
    );
  }

  /** Operands in one form, so that either can be the result, and how that result is held. */
  alike(terms: readonly Term[]): { sql: string[]; form: Omit<Fragment, 'sql'> } {
    return { sql: terms.map((term) => term.sql), form: {} };
  }

  negate(value: Term): Form {
    return `(-${value.sql})`;
  }

  abs(value: Term): Form {
    return `abs(${value.sql})`;
  }

  /** The least or greatest of integers that are not null. */
  bound(operator: 'min' | 'max', operands: readonly string[]): string {
    return `${operator === 'min' ? 'least' : 'greatest'}(${operands.join(', ')})`;
  }

  /** The least or greatest of numbers, or NULL if one of them is. */
  extreme(operator: 'min' | 'max', terms: readonly Term[]): Form {
    const { sql, form } = this.alike(terms);
    return { ...form, sql: this.bound(operator, sql) };
  }

  rounding(operator: Rounding, { sql, type }: Term): string {
    if (type !== 'float') return this.integer(operator === 'round' ? `floor(${sql} + 0.5)` : `${operator}(${sql})`);
    // Adding a half to a float would itself round, and lift 0.49999999999999994 to 1.
    return this.integerOfFloat(operator === 'round' ? `ceil(floor(${sql} * 2.0) / 2)` : `${operator}(${sql})`);
  }

  protected integerOfFloat(sql: string): string {
    return this.integer(sql);
  }

  /** Dividing by zero is an error in PostgreSQL, and in MySQL's writes. */
  protected divisor(term: Term): string {
    return Number(literalOf(term) ?? 0) === 0 ? `nullif(${term.sql}, 0)` : term.sql;
  }

  protected booleanText({ sql }: Term): string {
    return `CASE ${sql} WHEN TRUE THEN 'true' WHEN FALSE THEN 'false' END`;
  }

  concat(parts: readonly Term[]): string {
    return `(${parts.map((part) => part.sql).join(' || ')})`;
  }

  length(text: Term): string {
    return `char_length(${text.sql})`;
  }

  /** `from` counts from 1. Neither number is negative. */
  substring(text: Term, from: string, count: string | undefined): string {
    return `substr(${text.sql}, ${from}${count === undefined ? '' : `, ${count}`})`;
  }

  /** The least or greatest value of a group. */
  extremeOfRows(operator: 'min' | 'max', value: Term): Form {
    return `${operator}(${this.sortable(value)})`;
  }

  /** What follows ASC or DESC on a term that may be NULL, and any term that has to come before it. */
  nullOrder(sql: string, descending: boolean, nullsFirst: boolean): string {
    const nulls = nullsFirst === descending ? ` NULLS ${nullsFirst ? 'FIRST' : 'LAST'}` : '';
    return `${sql}${descending ? ' DESC' : ''}${nulls}`;
  }

  /** In the form that a column of its type has. */
  plain(term: Term): string {
    return term.sql;
  }

  /** In a form that sorts and groups rightly. */
  sortable(term: Term): string {
    // What the parser folds into a bare constant would be taken for the position of a result column.
    const foldable = term.type === 'boolean' ? !term.column : /^[-(). \d]+$/.test(term.sql);
    if (foldable || literalOf(term) !== undefined) return `coalesce(${term.sql}, NULL)`;
    return isText(term) && !term.column ? this.exact(term) : term.sql;
  }

  selected(term: Term): string {
    return this.dialect.selectable(this.sortable(term), term.column ?? term);
  }

  /** As the new value of a column. */
  assigned(term: Term, column: Column): string {
    const { constant } = term;
    if (constant === undefined || 'cell' in constant) return this.plain(term);
    // It takes the column's own type, so it cannot share a placeholder with another use of the value.
    return this.marker({ ...constant, key: `${constant.key} for ${column.label}` }, column);
  }
}

/** A path as SQLite and MySQL spell it. The compiler refuses keys that would need escapes. */
export function jsonPathText(path: JsonPath): string {
  return `$${path.map((step) => (typeof step === 'number' ? `[${step}]` : `."${step}"`)).join('')}`;
}

/** A moment as `YYYY-MM-DD HH:MM:SS`, with milliseconds if it has any. */
export function dateTimeText(time: number): string {
  return new Date(time)
    .toISOString()
    .replace('T', ' ')
    .replace(/(\.000)?Z$/, '');
}

/** A float as text that no database takes for an integer or a decimal. */
export function floatText(value: number): string {
  return String(value).includes('e') ? String(value) : `${value}e0`;
}
