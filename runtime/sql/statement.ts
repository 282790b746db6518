import type { Dialect } from '../dialects/dialect.js';
import type { Embedded } from '../expression/tree.js';
import type { Cell, ValueType } from '../values/types.js';
import type { Scope } from './scope.js';

/** The values of one run of a statement, by the `index` of its nodes: cells, and lists for `inList`. */
export type Values = readonly unknown[];

/** SQL text that can run many times. */
export interface CompiledSql {
  readonly sql: string;
  /** The driver's parameters for one run, in the order of the placeholders. */
  bind(values: Values): unknown[];
}

/** Renders the content of an `embedded` node. The text must be safe as an operand, so usually in parentheses. */
export type Embed = (node: Embedded, scope: Scope) => string;

// No database takes a NUL in the text of a statement, so it cannot be mistaken for anything else.
const MARKERS = /\0(\d+)\0/g;

/**
 * What the parts of one statement share: its aliases and its parameters. Parts hold markers in place of placeholders,
 * so they can be rendered in any order, and be repeated or dropped.
 *
 * @example
 * const statement = new Statement(dialect);
 * const scope = new Scope(statement, model);
 * const list = model.eagerFields.map((field) => fieldSql(scope.root, field));
 * const where = scope.where([conditionSql(scope, filter)]);
 * const { sql, bind } = statement.finish(`SELECT ${list.join(', ')} FROM ${scope.from()}${where}`);
 */
export class Statement {
  readonly dialect: Dialect;
  readonly embed: Embed | undefined;
  /** The bare names of all tables that the parts read, link tables included. */
  readonly tables = new Set<string>();
  /** Whether a part holds the raw `sql` of a column property, which may read any table. */
  hasRawSql = false;
  /** Whether the SQL is stored in the database, where other programs run it without this one's functions. */
  portable = false;
  readonly #readers: ((values: Values) => unknown)[] = [];
  readonly #markers = new Map<string, string>();
  #aliases = 0;

  constructor(dialect: Dialect, embed?: Embed) {
    this.dialect = dialect;
    this.embed = embed;
  }

  /** A new alias, which needs no quotes. The underscore keeps it apart from aliases in the user's own SQL. */
  alias(): string {
    return `_t${this.#aliases++}`;
  }

  /** A marker for the driver's parameter that `read` gives. Calls with the same `key` share one marker. */
  bind(read: (values: Values) => unknown, key?: string): string {
    let marker = key === undefined ? undefined : this.#markers.get(key);
    if (marker === undefined) {
      marker = `\0${this.#readers.push(read) - 1}\0`;
      if (key !== undefined) this.#markers.set(key, marker);
    }
    return marker;
  }

  /** A marker for the cell at `index`, encoded as for a column of the given type, with no cast around it. */
  parameter(index: number, type: ValueType, label = 'A value of the query'): string {
    const encode = this.dialect.encoder(type, label);
    if (encode === undefined) return this.bind((values) => values[index]);
    return this.bind((values) => (values[index] === null ? null : encode(values[index] as Cell)));
  }

  /** Turns the markers into the dialect's placeholders. It may be called for several texts. */
  finish(text: string): CompiledSql {
    const { dialect } = this;
    const numbered = dialect.placeholder(0) !== dialect.placeholder(1);
    const positions = new Map<string, number>();
    const readers: ((values: Values) => unknown)[] = [];
    const sql = text.replace(MARKERS, (_marker, id: string) => {
      const position = (numbered ? positions.get(id) : undefined) ?? readers.push(this.#readers[Number(id)]!) - 1;
      positions.set(id, position);
      return dialect.placeholder(position);
    });
    return { sql, bind: (values) => readers.map((read) => read(values)) };
  }
}
