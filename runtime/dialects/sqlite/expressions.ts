import type { JsonPath } from '../../expression/tree.js';
import { isInteger, isText } from '../../expression/typing.js';
import type { Column } from '../../metadata/model.js';
import { jsonList, jsonWriter, tuple, type JsonWriter } from '../../sql/lists.js';
import type { Arithmetic, DatePart, Form, ListReader, Rounding, Search } from '../../sql/standard-syntax.js';
import {
  dateTimeText,
  floatText,
  jsonPathText,
  SIGNS,
  StandardSyntax,
  WHITE_SPACE,
} from '../../sql/standard-syntax.js';
import type { Constant, Fragment, Term } from '../../sql/term.js';
import { comparesByColumn, computed, derived, hasOwnRules, numberSql } from '../../sql/term.js';
import type { Cell, ValueType } from '../../values/types.js';
import { comparableFloat, Decimals, FLOAT_DIGITS } from './decimals.js';
import { toWide, unscaled } from './wide-integers.js';

const FORMATS = { getUTCFullYear: '%Y', getUTCMonth: '%m', getUTCDate: '%d' };

const isDecimal = ({ type }: ValueType): boolean => type === 'decimal';

/** Whether a decimal is the float that a column holds, or is compared with. */
const isStored = (term: Term): boolean => term.column !== undefined || term.constant !== undefined;

/** The language's operations in SQLite. */
export class SqliteSyntax extends StandardSyntax {
  readonly #decimals = new Decimals(this.statement);

  protected literal(cell: Cell, type: ValueType): string {
    if (type.type === 'boolean') return cell ? '1' : '0';
    if (type.type === 'float') return numberSql(floatText(cell as number));
    if (isDecimal(type)) return numberSql(comparableFloat(cell as string));
    if (isInteger(type)) return numberSql(cell as number);
    return this.dialect.textLiteral(type.type === 'datetime' ? dateTimeText(cell as number) : String(cell));
  }

  /** The driver binds every number as a float. */
  protected typed(sql: string, type: ValueType): string {
    return type.type === 'int' || type.type === 'boolean' ? this.integer(sql) : sql;
  }

  protected integer(sql: string): string {
    return `CAST(${sql} AS INTEGER)`;
  }

  override constant(constant: Constant, type: ValueType): Term {
    if (!isDecimal(type) || 'cell' in constant) return super.constant(constant, type);
    const float = derived(constant, 'float', (cell) => comparableFloat(cell as string));
    return { ...computed(type, false, super.constant(float, { type: 'float' }).sql), constant };
  }

  exact(text: Term): string {
    return hasOwnRules(text) ? `(${text.sql} COLLATE BINARY)` : text.sql;
  }

  same(a: string, b: string): string {
    return `${a} IS ${b}`;
  }

  override comparable(terms: readonly Term[]): string[] {
    if (isText(terms[0]!) && !comparesByColumn(terms)) return terms.map((term) => this.exact(term));
    const direct = terms.every(isStored) && terms.some((term) => term.column);
    return isDecimal(terms[0]!) && !direct ? this.#decimals.alike(terms).sql : terms.map((term) => term.sql);
  }

  override alike(terms: readonly Term[]): { sql: string[]; form: Omit<Fragment, 'sql'> } {
    return isDecimal(terms[0]!) ? this.#decimals.alike(terms) : super.alike(terms);
  }

  /** A decimal is turned into an integer while its column's precision, or all the digits of a constant, are known. */
  override operand(term: Term): Term {
    return isDecimal(term) && isStored(term)
      ? computed(term, term.nullable, this.#decimals.scaled(term))
      : super.operand(term);
  }

  arithmetic(operator: Arithmetic, a: Term, b: Term, type: ValueType): Form {
    if (isDecimal(type)) return this.#decimals.arithmetic(operator, a, b, type.scale!);
    if (type.type !== 'float') return `(${a.sql} ${SIGNS[operator]} ${b.sql})`;
    // A column of another affinity may hold a whole float as an integer.
    const left = a.normal || a.constant ? a.sql : `CAST(${a.sql} AS REAL)`;
    const sql =
      operator === 'remainder'
        ? `(${left} - ${b.sql} * trunc(${left} / ${b.sql}))`
        : `(${left} ${SIGNS[operator]} ${b.sql})`;
    return { sql, normal: true };
  }

  override negate(value: Term): Form {
    return isDecimal(value) ? this.#decimals.negate(value) : super.negate(value);
  }

  override abs(value: Term): Form {
    return isDecimal(value) ? this.#decimals.abs(value) : super.abs(value);
  }

  override bound(operator: 'min' | 'max', operands: readonly string[]): string {
    return `${operator}(${operands.join(', ')})`;
  }

  override rounding(operator: Rounding, value: Term): string {
    return isDecimal(value) ? this.#decimals.rounding(operator, value) : super.rounding(operator, value);
  }

  cast(value: Term, type: ValueType): Form {
    if (isDecimal(type)) {
      const digits = value.type === 'int' && value.column ? String(Number.MAX_SAFE_INTEGER).length : 19;
      const decimal = isDecimal(value) ? value : computed({ type: 'decimal' }, false, { sql: value.sql, digits });
      return this.#decimals.rescaled(decimal, type.scale!);
    }
    if (type.type === 'float') {
      return { sql: isDecimal(value) ? this.#decimals.float(value) : `CAST(${value.sql} AS REAL)`, normal: true };
    }
    if (value.type === 'boolean') return this.booleanText(value);
    return isDecimal(value) ? this.#decimals.text(value) : `CAST(${value.sql} AS TEXT)`;
  }

  override length(text: Term): string {
    return `length(${text.sql})`;
  }

  changeCase(text: Term, to: 'lower' | 'upper'): Form {
    return `mw_${to}(${text.sql})`;
  }

  trim(text: Term): Form {
    return `trim(${text.sql}, char(${WHITE_SPACE.join(', ')}))`;
  }

  /** LIKE would ignore the case of ASCII letters. */
  search(operator: Search, text: Term, part: Term): string {
    const [whole, piece] = [text.sql, this.exact(part)];
    if (operator === 'includes') return `instr(${whole}, ${piece}) > 0`;
    if (operator === 'endsWith') return `substr(${whole}, length(${whole}) - length(${piece}) + 1) = ${piece}`;
    const test = `instr(${whole}, ${piece}) = 1`;
    if (!text.column || text.column.dbType || !part.constant || this.statement.portable) return test;
    // The range lets an index serve it. U+10FFFF is no character, and sorts after all that are.
    return `${whole} BETWEEN ${piece} AND ${piece} || char(1114111, 1114111) AND ${test}`;
  }

  datePart(operator: DatePart, { sql }: Term): string {
    if (operator === 'getTime') return this.integer(`round((julianday(${sql}) - 2440587.5) * 86400000)`);
    const part = this.integer(`strftime('${FORMATS[operator]}', ${sql})`);
    return operator === 'getUTCMonth' ? `(${part} - 1)` : part;
  }

  sum(value: Term, quantifier: string): Form {
    if (isDecimal(value)) return this.#decimals.sum(value, quantifier);
    return value.type === 'float' ? `total(${quantifier}${value.sql})` : `coalesce(sum(${quantifier}${value.sql}), 0)`;
  }

  override extremeOfRows(operator: 'min' | 'max', value: Term): Form {
    const form = isDecimal(value) ? this.#decimals.scaled(value) : { sql: value.sql };
    return { ...form, sql: `${operator}(${form.sql})` };
  }

  jsonRead(document: Term, path: JsonPath, type: ValueType): string {
    const place = `${document.sql}, ${this.dialect.textLiteral(jsonPathText(path))}`;
    const kinds = isText(type) ? "'text'" : type.type === 'boolean' ? "'true', 'false'" : "'integer', 'real'";
    const guards = [`json_type(${place}) IN (${kinds})`];
    let value = `json_extract(${place})`;
    if (type.type === 'float') value = `CAST(${value} AS REAL)`;
    if (type.type === 'int') {
      const limit = Number.MAX_SAFE_INTEGER;
      guards.push(`${value} = ${this.integer(value)}`, `${value} BETWEEN -${limit} AND ${limit}`);
      value = this.integer(value);
    }
    return `CASE WHEN ${guards.join(' AND ')} THEN ${value} END`;
  }

  jsonWrite(document: Term, path: readonly string[], value: Term): string {
    const leaf = value.type === 'boolean' ? `json(${this.booleanText(value)})` : value.sql;
    const patch = path.reduceRight((inner, key) => `json_object(${this.dialect.textLiteral(key)}, ${inner})`, leaf);
    return `json_patch(coalesce(${document.sql}, '{}'), ${patch})`;
  }

  inList(operands: readonly Term[], list: ListReader): string {
    const writers = operands.map(listWriter);
    const marker = this.statement.bind((values) => jsonList(list(values), writers));
    const left = operands.map((operand) =>
      isDecimal(operand) && !operand.column ? this.#decimals.widened(this.#decimals.scaled(operand)) : operand.sql,
    );
    const cells = operands.map(({ type }, at) => {
      const cell = operands.length === 1 ? 'value' : `value ->> ${at}`;
      return type === 'bytes' ? `unhex(${cell})` : cell;
    });
    return `${tuple(left)} IN (SELECT ${cells.join(', ')} FROM json_each(${marker}))`;
  }

  override plain(term: Term): string {
    return term.digits === undefined ? term.sql : this.#decimals.float(term);
  }

  override sortable(term: Term): string {
    return super.sortable(isDecimal(term) && !isStored(term) ? { ...term, ...this.#decimals.scaled(term) } : term);
  }

  override selected(term: Term): string {
    return isDecimal(term) && !term.column ? this.#decimals.text(term) : super.selected(term);
  }

  /** Other databases refuse a decimal that is too long for its column. SQLite would store the nearest float. */
  override assigned(term: Term, column: Column): string {
    if (!isDecimal(term) || (term.constant !== undefined && 'key' in term.constant))
      return super.assigned(term, column);
    const { sql } = this.#decimals.scaled(term);
    const label = this.dialect.textLiteral(column.label);
    return `mw_stored(${sql}, ${column.precision ?? FLOAT_DIGITS}, ${column.scale ?? 0}, ${label})`;
  }
}

function listWriter(operand: Term): JsonWriter {
  if (!isDecimal(operand)) return jsonWriter(operand);
  if (operand.column) return (cell) => String(comparableFloat(cell as string));
  const scale = operand.scale ?? 0;
  // A value with more digits than the operand equals none of its values.
  const longer = (decimal: string): boolean => /[1-9]/.test(decimal.split('.')[1]?.slice(scale) ?? '');
  return (cell) => (longer(cell as string) ? '""' : `"${toWide(unscaled(cell as string, scale))}"`);
}
