import { isStringLike } from '../../expression/coerce.js';
import type { JsonPath } from '../../expression/tree.js';
import { isInteger, isText } from '../../expression/typing.js';
import { jsonList, jsonWriter, tuple } from '../../sql/lists.js';
import type { Arithmetic, DatePart, Form, ListReader, Search } from '../../sql/standard-syntax.js';
import {
  dateTimeText,
  floatText,
  jsonPathText,
  SIGNS,
  StandardSyntax,
  WHITE_SPACE,
} from '../../sql/standard-syntax.js';
import type { Term } from '../../sql/term.js';
import { computed, derived, hasOwnRules, literalOf, numberSql } from '../../sql/term.js';
import type { Cell, TypeName, ValueType } from '../../values/types.js';

const TYPES: Partial<Record<TypeName, string>> = {
  int: 'SIGNED',
  bigint: 'SIGNED',
  boolean: 'SIGNED',
  float: 'DOUBLE',
  date: 'DATE',
  time: 'TIME(6)',
  datetime: 'DATETIME(3)',
};

const SPACES = `[${WHITE_SPACE.map((code) => `\\x{${code.toString(16)}}`).join('')}]+`;

/** The longest string that the server puts in an indexed temporary table. */
const MAX_MATERIALIZED = 255;

function sqlType({ type, scale = 0 }: ValueType): string | undefined {
  return type === 'decimal' ? `DECIMAL(65, ${scale})` : TYPES[type];
}

/** The language's operations in MariaDB and MySQL. */
export class MysqlSyntax extends StandardSyntax {
  get #exactCollation(): string {
    return this.dialect.mariadb ? 'utf8mb4_nopad_bin' : 'utf8mb4_0900_bin';
  }

  protected literal(cell: Cell, type: ValueType): string {
    if (type.type === 'boolean') return cell ? 'TRUE' : 'FALSE';
    if (isInteger(type) || type.type === 'decimal') return numberSql(cell as string);
    if (type.type === 'float') return numberSql(floatText(cell as number));
    return this.typed(
      this.dialect.textLiteral(type.type === 'datetime' ? dateTimeText(cell as number) : String(cell)),
      type,
    );
  }

  protected typed(sql: string, type: ValueType): string {
    const name = sqlType(type);
    return name === undefined ? sql : `CAST(${sql} AS ${name})`;
  }

  /** Unlike a cast, DIV refuses a value beyond 64 bits. */
  protected integer(sql: string): string {
    return `(${sql} DIV 1)`;
  }

  /** DIV would keep only 17 digits of a float. */
  protected override integerOfFloat(sql: string): string {
    return `CAST(${sql} AS SIGNED)`;
  }

  exact(text: Term): string {
    return text.normal ? text.sql : `(CONVERT(${text.sql} USING utf8mb4) COLLATE ${this.#exactCollation})`;
  }

  same(a: string, b: string): string {
    return `${a} <=> ${b}`;
  }

  override operand(term: Term): Term {
    const whole = term.type === 'decimal' && term.scale === 0 && literalOf(term) !== undefined;
    if (whole) return { ...term, sql: this.typed(term.sql, term) };
    // The column may be unsigned.
    if (isInteger(term) && hasOwnRules(term)) return computed(term, term.nullable, this.typed(term.sql, term));
    return super.operand(term);
  }

  arithmetic(operator: Arithmetic, a: Term, b: Term, { type, scale }: ValueType): Form {
    const right = operator === 'divide' || operator === 'remainder' ? this.divisor(b) : b.sql;
    if (type === 'float' && operator === 'remainder') return `(${a.sql} - ${b.sql} * truncate(${a.sql} / ${right}, 0))`;
    // `/` cuts digits off, at a scale that depends on a setting. One more than the result has is enough to round.
    if (type === 'decimal' && operator === 'divide') return `round(${a.sql} * 1.00000 / ${right}, ${scale})`;
    // A remainder can be a negative zero, which MariaDB holds to be less than zero until something is added to it.
    if (type === 'decimal' && operator === 'remainder') return `(${a.sql} % ${right} + 0)`;
    return `(${a.sql} ${SIGNS[operator]} ${right})`;
  }

  cast(value: Term, type: ValueType): Form {
    if (!isText(type)) return this.typed(value.sql, type);
    if (value.type === 'boolean') return this.booleanText(value);
    return `CAST(${value.type === 'decimal' ? this.typed(value.sql, value) : value.sql} AS CHAR)`;
  }

  override concat(parts: readonly Term[]): string {
    return `concat(${parts.map((part) => part.sql).join(', ')})`;
  }

  /** Each collation has the letters of its own version of Unicode, so this takes the newest. */
  changeCase(text: Term, to: 'lower' | 'upper'): Form {
    const collation = this.dialect.mariadb ? 'utf8mb4_uca1400_ai_ci' : 'utf8mb4_0900_ai_ci';
    const changed = `${to}(CONVERT(${text.sql} USING utf8mb4) COLLATE ${collation})`;
    return { sql: `(${changed} COLLATE ${this.#exactCollation})`, normal: true };
  }

  trim(text: Term): Form {
    return `regexp_replace(${this.exact(text)}, ${this.dialect.textLiteral(`\\A${SPACES}|${SPACES}\\z`)}, '')`;
  }

  search(operator: Search, text: Term, part: Term): string {
    const [whole, piece] = [this.exact(text), this.operand(part).sql];
    if (operator === 'includes') return `locate(${piece}, ${whole}) > 0`;
    const test = `${operator === 'endsWith' ? 'right' : 'left'}(${whole}, char_length(${piece})) = ${piece}`;
    if (operator === 'endsWith' || !text.column || text.column.dbType || !part.constant || this.statement.portable)
      return test;
    // A range lets an index serve it. LIKE would too, but then misses rows where an emoji follows the prefix.
    const limit = this.constant(derived(part.constant, 'after', stringAfter), { type: 'string' }).sql;
    return `${text.sql} >= ${piece} AND (${limit} IS NULL OR ${text.sql} < ${limit}) AND ${test}`;
  }

  datePart(operator: DatePart, { sql }: Term): string {
    if (operator === 'getTime') return this.integer(`floor(timestampdiff(MICROSECOND, '1970-01-01', ${sql}) * 0.001)`);
    if (operator === 'getUTCMonth') return `(month(${sql}) - 1)`;
    return `${operator === 'getUTCDate' ? 'dayofmonth' : 'year'}(${sql})`;
  }

  sum(value: Term, quantifier: string): Form {
    const sql = `coalesce(sum(${quantifier}${value.sql}), 0)`;
    return isInteger(value) ? this.integer(sql) : sql;
  }

  override nullOrder(sql: string, descending: boolean, nullsFirst: boolean): string {
    const nulls = nullsFirst === descending ? `${sql} IS ${nullsFirst ? 'NOT ' : ''}NULL, ` : '';
    return `${nulls}${sql}${descending ? ' DESC' : ''}`;
  }

  jsonRead(document: Term, path: JsonPath, type: ValueType): string {
    const at = (steps: JsonPath): string =>
      `json_extract(${document.sql}, ${this.dialect.textLiteral(jsonPathText(steps))})`;
    // `[0]` would give a value that is no array itself.
    const guards = path.flatMap((step, index) =>
      step === 0 ? [`json_type(${at(path.slice(0, index))}) = 'ARRAY'`] : [],
    );
    const kinds = isText(type)
      ? "'STRING'"
      : type.type === 'boolean'
        ? "'BOOLEAN'"
        : "'INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL'";
    guards.push(`json_type(${at(path)}) IN (${kinds})`);
    let value = `json_unquote(${at(path)}) COLLATE ${this.#exactCollation}`;
    if (type.type === 'boolean') value = `${value} = 'true'`;
    else if (!isText(type)) value = `CAST(${value} AS DOUBLE)`;
    if (type.type === 'int') {
      guards.push(`${value} = floor(${value})`, `abs(${value}) <= ${Number.MAX_SAFE_INTEGER}`);
      value = this.typed(value, type);
    }
    return `CASE WHEN ${guards.join(' AND ')} THEN ${value} END`;
  }

  jsonWrite(document: Term, path: readonly string[], value: Term): string {
    const leaf = value.type === 'boolean' ? `json_extract(${this.booleanText(value)}, '$')` : value.sql;
    // MariaDB takes a string that was read from JSON for JSON itself, unless it is converted.
    const patch = path.reduceRight(
      (inner, key) => `json_object(${this.dialect.textLiteral(key)}, ${inner})`,
      isText(value) ? `CAST(${leaf} AS CHAR)` : leaf,
    );
    return `json_merge_patch(coalesce(${document.sql}, '{}'), ${patch} COLLATE utf8mb4_bin)`;
  }

  inList(operands: readonly Term[], list: ListReader): string {
    const writers = operands.map(jsonWriter);
    const limits = operands.map(lengthLimit);
    const fits = (row: readonly Cell[]): boolean =>
      limits.every((limit, at) => limit === undefined || isWithin(row[at] as string, limit));
    // JSON_TABLE would cut a longer string short, and so find rows that do not match.
    const limited = limits.some((limit) => limit !== undefined);
    const marker = this.statement.bind((values) =>
      jsonList(limited ? list(values).filter(fits) : list(values), writers),
    );
    const table = this.statement.alias();
    const columns = operands.map((operand, at) => this.#listColumn(operand, `${table}.v${at}`));
    const declared = columns.map(({ type }, at) => `v${at} ${type} PATH '${operands.length === 1 ? '$' : `$[${at}]`}'`);
    const rows = `json_table(${marker}, '$[*]' COLUMNS (${declared.join(', ')})) AS ${table}`;
    const left = tuple(operands.map((operand) => this.sortable(operand)));
    return `${left} IN (SELECT ${columns.map(({ sql }) => sql).join(', ')} FROM ${rows})`;
  }

  #listColumn(operand: Term, sql: string): { type: string; sql: string } {
    if (operand.type === 'bytes') return { type: 'LONGTEXT', sql: `unhex(${sql})` };
    // What JSON_UNQUOTE gives takes on the collation of the column that it is compared with.
    if (operand.type === 'uuid' ? operand.column : isText(operand) && hasOwnRules(operand))
      return { type: 'JSON', sql: `json_unquote(${sql})` };
    if (!isStringLike(operand))
      return { type: sqlType(operand)!.replace('SIGNED', 'BIGINT').replace(/, \d+/, ', 30'), sql };
    const limit = lengthLimit(operand);
    const type = limit === undefined ? 'LONGTEXT' : `VARCHAR(${limit})`;
    return { type: `${type} CHARACTER SET utf8mb4 COLLATE ${this.#exactCollation}`, sql };
  }
}

function lengthLimit(operand: Term): number | undefined {
  const length = isText(operand) && !hasOwnRules(operand) ? operand.column?.length : undefined;
  return length !== undefined && length <= MAX_MATERIALIZED ? length : undefined;
}

function isWithin(text: string, limit: number): boolean {
  return text.length <= limit || [...text].length <= limit;
}

/** A string above all that start with `prefix`, in exact and in case-insensitive collations alike, if one is known. */
function stringAfter(prefix: Cell): Cell {
  const stem = /^[^]*[0-8A-Ya-y]/.exec(String(prefix))?.[0];
  return stem === undefined ? null : stem.slice(0, -1) + String.fromCharCode(stem.charCodeAt(stem.length - 1) + 1);
}
