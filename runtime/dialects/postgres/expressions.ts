import type { JsonPath } from '../../expression/tree.js';
import { isInteger, isText } from '../../expression/typing.js';
import type { Column } from '../../metadata/model.js';
import { hexOf, jsonList, jsonWriter, tuple, type JsonWriter } from '../../sql/lists.js';
import type { Arithmetic, DatePart, Form, ListReader, Search } from '../../sql/standard-syntax.js';
import { SIGNS, StandardSyntax, WHITE_SPACE } from '../../sql/standard-syntax.js';
import type { Term } from '../../sql/term.js';
import { computed, derived, hasOwnRules, literalOf, numberSql, unlessNull } from '../../sql/term.js';
import type { Cell, TypeName, ValueType } from '../../values/types.js';
import { textFor } from '../standard.js';

const TYPES: Record<TypeName, string> = {
  int: 'bigint',
  float: 'float8',
  bigint: 'bigint',
  decimal: 'numeric',
  boolean: 'boolean',
  string: 'text',
  text: 'text',
  uuid: 'uuid',
  date: 'date',
  time: 'time',
  datetime: 'timestamptz',
  json: 'jsonb',
  bytes: 'bytea',
  enum: 'text',
};

const SPACES = `E'${WHITE_SPACE.map((code) => `\\u${code.toString(16).padStart(4, '0')}`).join('')}'`;

/** The language's operations in PostgreSQL. */
export class PostgresSyntax extends StandardSyntax {
  protected literal(cell: Cell, type: ValueType): string {
    if (type.type === 'boolean') return cell ? 'TRUE' : 'FALSE';
    if (isInteger(type) || type.type === 'decimal') return numberSql(cell as string);
    const text = this.dialect.textLiteral(
      type.type === 'datetime' ? new Date(cell as number).toISOString() : String(cell),
    );
    return isText(type) ? text : this.typed(text, type);
  }

  protected typed(sql: string, { type }: ValueType): string {
    return `${sql}::${TYPES[type]}`;
  }

  protected integer(sql: string): string {
    return `${sql}::bigint`;
  }

  exact(text: Term): string {
    return text.normal ? text.sql : `(${hasOwnRules(text) ? `${text.sql}::text` : text.sql} COLLATE "C")`;
  }

  same(a: string, b: string): string {
    return `${a} IS NOT DISTINCT FROM ${b}`;
  }

  override operand(term: Term): Term {
    const whole = term.type === 'decimal' && term.scale === 0 && literalOf(term) !== undefined;
    return whole ? { ...term, sql: `${term.sql}::numeric` } : super.operand(term);
  }

  override comparable(terms: readonly Term[]): string[] {
    const column = terms.find((term) => term.column?.dbType !== undefined);
    if (column === undefined || isInteger(column)) return super.comparable(terms);
    if (!terms.every((term) => term === column || term.constant)) {
      return super.comparable(terms.map((term) => this.operand(term)));
    }
    // Without a cast a parameter takes the column's own type, such as an enum or `timestamp`.
    return terms.map(({ sql, constant }) =>
      constant !== undefined && 'key' in constant
        ? this.marker({ ...constant, key: `${constant.key} for ${column.sql}` }, column)
        : sql,
    );
  }

  /** Columns, literals and some functions have only 32 bits. */
  #widened(term: Term): string {
    return isInteger(term) && !term.normal ? `${term.sql}::bigint` : term.sql;
  }

  arithmetic(operator: Arithmetic, a: Term, b: Term, { type, scale = 0 }: ValueType): Form {
    const right = operator === 'divide' || operator === 'remainder' ? this.divisor(b) : b.sql;
    if (type === 'float' && operator === 'remainder') return `(${a.sql} - ${b.sql} * trunc(${a.sql} / ${right}))`;
    if (type === 'decimal' && operator === 'divide') {
      // `/` rounds at a scale of its own choice, and rounding that again could go the wrong way.
      return `round(div(${a.sql} * 1e${scale + 1}, ${right}) * 1e-${scale + 1}, ${scale})`;
    }
    return { sql: `(${b.normal ? a.sql : this.#widened(a)} ${SIGNS[operator]} ${right})`, normal: true };
  }

  override negate(value: Term): Form {
    return { sql: `(-${this.#widened(value)})`, normal: true };
  }

  override abs(value: Term): Form {
    return { sql: `abs(${this.#widened(value)})`, normal: true };
  }

  override extreme(operator: 'min' | 'max', terms: readonly Term[]): Form {
    const operands = terms.map((term) => term.sql);
    return unlessNull(terms, this.bound(operator, operands));
  }

  cast(value: Term, type: ValueType): Form {
    if (value.type === 'decimal' && type.type === 'decimal') return `round(${value.sql}, ${type.scale})`;
    if (value.type === 'decimal' && isText(type)) return `round(${value.sql}, ${value.scale})::text`;
    if (value.type === 'date') return `to_char(${value.sql}::timestamp, 'YYYY-MM-DD')`;
    return this.typed(value.sql, type);
  }

  /** The "C" collation knows the case of ASCII letters only. */
  changeCase(text: Term, to: 'lower' | 'upper'): Form {
    return { sql: `(${to}(${text.sql} COLLATE "und-x-icu") COLLATE "C")`, normal: true };
  }

  trim(text: Term): Form {
    return `btrim(${text.sql}, ${SPACES})`;
  }

  override substring(text: Term, from: string, count: string | undefined): string {
    const narrowed = (sql: string): string => (/^\d+$/.test(sql) ? sql : `(${sql})::int`);
    return super.substring(text, narrowed(from), count && narrowed(count));
  }

  search(operator: Search, text: Term, part: Term): string {
    const [whole, piece] = [this.operand(text).sql, this.operand(part).sql];
    if (operator === 'includes') return `strpos(${whole}, ${piece}) > 0`;
    if (operator === 'endsWith') return `right(${whole}, char_length(${piece})) = ${piece}`;
    if (part.constant === undefined) return `starts_with(${whole}, ${piece})`;
    const pattern = derived(part.constant, 'prefix', (cell) => `${String(cell).replace(/[\\%_]/g, '\\$&')}%`);
    return `${whole} LIKE ${this.constant(pattern, { type: 'string' }).sql}`;
  }

  /** Seconds since 1970 do not depend on the session's zone, whether or not the column has one. */
  datePart(operator: DatePart, value: Term): string {
    const epoch = `extract(epoch FROM ${value.sql})`;
    if (operator === 'getTime') return `floor(${epoch} * 1000)::bigint`;
    const utc = value.type === 'date' ? value.sql : `to_timestamp(floor(${epoch})) AT TIME ZONE 'UTC'`;
    if (operator === 'getUTCMonth') return `(extract(month FROM ${utc})::int - 1)`;
    return `extract(${operator === 'getUTCDate' ? 'day' : 'year'} FROM ${utc})::int`;
  }

  sum(value: Term, quantifier: string): Form {
    const sql = `coalesce(sum(${quantifier}${value.sql}), 0)`;
    return isInteger(value) ? this.integer(sql) : sql;
  }

  override extremeOfRows(operator: 'min' | 'max', value: Term): Form {
    return value.type === 'uuid'
      ? `${operator}(${value.sql}::text COLLATE "C")::uuid`
      : super.extremeOfRows(operator, value);
  }

  override nullOrder(sql: string, descending: boolean, nullsFirst: boolean): string {
    return `${sql}${descending ? ' DESC' : ''} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
  }

  jsonRead(document: Term, path: JsonPath, type: ValueType): string {
    const guards: string[] = [];
    let found = `${document.sql}::jsonb`;
    for (const step of path) {
      // `-> 0` would give a scalar itself.
      if (typeof step === 'number') guards.push(`jsonb_typeof(${found}) = 'array'`);
      found += ` -> ${typeof step === 'number' ? step : this.dialect.textLiteral(step)}`;
    }
    const kind = isText(type) ? 'string' : type.type === 'boolean' ? 'boolean' : 'number';
    guards.push(`jsonb_typeof(${found}) = '${kind}'`);
    let value = `(${found} #>> '{}')`;
    if (type.type === 'int') {
      const number = `${value}::numeric`;
      value = `CASE WHEN ${number} % 1 = 0 AND abs(${number}) <= ${Number.MAX_SAFE_INTEGER} THEN ${number}::bigint END`;
    } else if (kind !== 'string') value = this.typed(value, type);
    return `CASE WHEN ${guards.join(' AND ')} THEN ${value} END`;
  }

  jsonWrite(document: Term, [key, ...rest]: readonly string[], value: Term): string {
    const name = this.dialect.textLiteral(key!);
    const object = `CASE WHEN jsonb_typeof(${document.sql}::jsonb) = 'object' THEN ${document.sql}::jsonb ELSE '{}' END`;
    if (rest.length === 0) {
      return `((${object} - ${name}) || jsonb_strip_nulls(jsonb_build_object(${name}, ${this.typed(value.sql, value)})))`;
    }
    const inner = computed(document, true, `(${document.sql}::jsonb -> ${name})`);
    return `(${object} || jsonb_build_object(${name}, ${this.jsonWrite(inner, rest, value)}))`;
  }

  inList(operands: readonly Term[], list: ListReader): string {
    const writers = operands.map(textWriter);
    const left = operands.map((operand) => this.sortable(operand));
    if (operands.length === 1) {
      const [[operand], [write]] = [operands as [Term], writers as [JsonWriter]];
      const element = isText(operand) ? quotedElement : write;
      const marker = this.statement.bind(
        (values) =>
          `{${list(values)
            .map((row) => element(row[0]!))
            .join(',')}}`,
      );
      const inferred = operand.column?.dbType !== undefined && !isInteger(operand);
      return `${left[0]} = ANY(${inferred ? marker : `${this.typed(marker, operand)}[]`})`;
    }
    const marker = this.statement.bind((values) => jsonList(list(values), writers));
    const row = this.statement.alias();
    const cells = operands.map((operand, at) => `(${row} ->> ${at})::${this.#typeFor(operand)}`);
    return `${tuple(left)} IN (SELECT ${cells.join(', ')} FROM jsonb_array_elements(${marker}::jsonb) AS ${row})`;
  }

  /** Text is not converted to a type such as a native enum without being asked to. */
  override assigned(term: Term, column: Column): string {
    const sql = super.assigned(term, column);
    return isText(column) && column.dbType && !term.constant
      ? `${sql}::${this.#typeFor({ type: column.type, column })}`
      : sql;
  }

  /** A cast to a type with a length would cut the value short, and so find rows that do not match. */
  #typeFor({ type, column }: Pick<Term, 'type' | 'column'>): string {
    const own = textFor(column?.dbType, 'postgres');
    if (own === undefined || isInteger({ type })) return TYPES[type];
    return /^char(acter)?\s*(\(|$)/i.test(own) ? 'bpchar' : own.replace(/\s*\(.*\)/, '');
  }
}

function quotedElement(cell: Cell): string {
  return `"${String(cell).replace(/["\\]/g, '\\$&')}"`;
}

/** JSON whose text PostgreSQL casts to the type. */
function textWriter(type: ValueType): JsonWriter {
  if (type.type === 'datetime') return (cell) => `"${new Date(cell as number).toISOString()}"`;
  return type.type === 'bytes' ? (cell) => `"\\\\x${hexOf(cell)}"` : jsonWriter(type);
}
