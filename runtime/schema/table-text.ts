import type { Dialect } from '../dialects/dialect.js';
import type { TableName } from '../metadata/model.js';
import { words } from './ddl-base.js';
import {
  flag,
  type Check,
  type ColumnType,
  type ForeignKey,
  type Index,
  type IndexColumn,
  type PrimaryKey,
  type ReferentialAction,
  type Table,
  type TableColumn,
} from './structure.js';
import { closing, codeOf, is, listItems, sourceOf, unquote, type Token } from './tokens.js';

type Draft<T> = { -readonly [K in keyof T]: T[K] };

/** The words that end a column's type. */
const CLAUSES = `CONSTRAINT PRIMARY NOT NULL UNIQUE CHECK DEFAULT COLLATE REFERENCES GENERATED AS AUTO_INCREMENT COMMENT
  INVISIBLE ON`.split(/\s+/);

class Cursor {
  readonly tokens: readonly Token[];
  at = 0;

  constructor(tokens: readonly Token[]) {
    this.tokens = tokens;
  }

  get token(): Token | undefined {
    return this.tokens[this.at];
  }

  take(...sequence: string[]): boolean {
    const found = sequence.every((text, offset) => is(this.tokens[this.at + offset], text));
    if (found) this.at += sequence.length;
    return found;
  }

  /** One token, or all of a parenthesis. */
  piece(): Token[] {
    const start = this.at;
    this.at = (is(this.token, '(') ? closing(this.tokens, start) : start) + 1;
    return this.tokens.slice(start, this.at);
  }
}

/** The columns of an index, if it consists of nothing but columns. */
export function readIndexColumns(list: readonly Token[], { name: dialect }: Dialect): IndexColumn[] | undefined {
  const columns: IndexColumn[] = [];
  for (const item of listItems(list, 0)) {
    const cursor = new Cursor(item);
    if (is(cursor.token, '(')) return undefined;
    const name = unquote(cursor.piece()[0]!, dialect);
    const prefix = dialect === 'mysql' && is(cursor.token, '(') ? Number(cursor.piece()[1]!.text) : undefined;
    const descending = flag(!cursor.take('ASC') && cursor.take('DESC'));
    if (cursor.token !== undefined) return undefined;
    columns.push({ name, prefix, descending });
  }
  return columns;
}

/** Reads `CREATE TABLE`, as SQLite keeps it and as MySQL shows it. What it does not understand, it keeps as text. */
class TableReader {
  readonly columns: TableColumn[] = [];
  readonly indexes: Index[] = [];
  readonly foreignKeys: ForeignKey[] = [];
  readonly checks: Check[] = [];
  primaryKey: PrimaryKey = { columns: [] };
  readonly #sql: string;
  readonly #dialect: Dialect;
  readonly #readType: (sqlType: string) => ColumnType;

  constructor(sql: string, dialect: Dialect, readType: (sqlType: string) => ColumnType) {
    this.#sql = sql;
    this.#dialect = dialect;
    this.#readType = readType;
  }

  item(cursor: Cursor): void {
    const mysql = this.#dialect.name === 'mysql';
    if (mysql && cursor.token!.kind !== 'name' && !is(cursor.token, 'CONSTRAINT', 'PRIMARY')) this.#mysqlIndex(cursor);
    else if (!is(cursor.token, 'CONSTRAINT', 'PRIMARY', 'UNIQUE', 'CHECK', 'FOREIGN')) this.#column(cursor);
    // SQLite needs no comma between two constraints.
    else while (cursor.token !== undefined) this.#constraint(cursor);
  }

  #text(tokens: readonly Token[]): string {
    return sourceOf(this.#sql, tokens);
  }

  #name(cursor: Cursor): string {
    return unquote(cursor.piece()[0]!, this.#dialect.name);
  }

  #names(list: readonly Token[]): string[] {
    return listItems(list, 0).map((item) => unquote(item[0]!, this.#dialect.name));
  }

  #onConflict(cursor: Cursor): string | undefined {
    return cursor.take('ON', 'CONFLICT') ? `ON CONFLICT ${this.#name(cursor)}` : undefined;
  }

  #mysqlIndex(cursor: Cursor): void {
    const { tokens } = cursor;
    const unique = flag(cursor.take('UNIQUE'));
    const plain = cursor.take('KEY');
    const name = tokens.find((token) => token.kind === 'name');
    cursor.piece();
    const columns = plain && is(cursor.token, '(') ? readIndexColumns(cursor.piece(), this.#dialect) : undefined;
    if (cursor.take('USING')) cursor.piece();
    // A unique key over part of a value is stricter than one over all of it.
    const describable =
      columns !== undefined && cursor.token === undefined && !(unique && columns.some((c) => c.prefix));
    this.indexes.push({
      name: name === undefined ? '' : unquote(name, 'mysql'),
      unique,
      ...(describable ? { columns } : { columns: [], sql: this.#text(tokens) }),
    });
  }

  #constraint(cursor: Cursor): void {
    const name = cursor.take('CONSTRAINT') ? this.#name(cursor) : '';
    if (cursor.take('CHECK')) this.checks.push({ name, sql: this.#text(cursor.piece().slice(1, -1)) });
    else if (cursor.take('FOREIGN', 'KEY')) this.#reference(cursor, name, this.#names(cursor.piece()));
    else if (is(cursor.token, 'PRIMARY', 'UNIQUE')) {
      const primary = cursor.take('PRIMARY', 'KEY') || !cursor.take('UNIQUE');
      const list = cursor.piece();
      const conflict = this.#onConflict(cursor);
      const columns = conflict === undefined ? readIndexColumns(list, this.#dialect) : undefined;
      const sql = words(this.#text(list), conflict);
      if (primary) {
        const plain = columns?.every((column) => !column.prefix && !column.descending);
        this.primaryKey = { columns: this.#names(list), sql: plain ? undefined : sql };
      } else this.#unique(name, columns, sql);
    } else cursor.piece();
  }

  #unique(name: string, columns: IndexColumn[] | undefined, sql: string): void {
    this.indexes.push({
      name,
      unique: true,
      constraint: true,
      columns: columns ?? [],
      sql: columns ? undefined : `UNIQUE ${sql}`,
    });
  }

  #reference(cursor: Cursor, name: string, columns: string[]): void {
    cursor.take('REFERENCES');
    const first = this.#name(cursor);
    const target: TableName = cursor.take('.') ? { schema: first, table: this.#name(cursor) } : { table: first };
    const references = is(cursor.token, '(') ? this.#names(cursor.piece()) : [];
    const key: Draft<ForeignKey> = { name, columns, target, references, onDelete: 'NO ACTION' };
    const action = (): ReferentialAction => {
      const text = is(cursor.token, 'SET', 'NO') ? `${this.#name(cursor)} ${this.#name(cursor)}` : this.#name(cursor);
      // The two are one to MySQL.
      return (
        this.#dialect.name === 'mysql' && text === 'RESTRICT' ? 'NO ACTION' : text.toUpperCase()
      ) as ReferentialAction;
    };
    for (;;) {
      if (cursor.take('ON', 'DELETE')) key.onDelete = action();
      else if (cursor.take('ON', 'UPDATE')) key.onUpdate = action();
      else if (cursor.take('DEFERRABLE', 'INITIALLY', 'DEFERRED')) key.deferrable = true;
      else if (cursor.take('MATCH') || cursor.take('INITIALLY')) cursor.piece();
      else if (!cursor.take('NOT', 'DEFERRABLE') && !cursor.take('DEFERRABLE')) break;
    }
    this.foreignKeys.push(key.onUpdate === 'NO ACTION' ? { ...key, onUpdate: undefined } : key);
  }

  /** The tokens up to the next clause. */
  #untilClause(cursor: Cursor): Token[] {
    const tokens: Token[] = [];
    while (cursor.token !== undefined && !is(cursor.token, ...CLAUSES) && !cursor.token.text.startsWith('/*')) {
      if (is(cursor.token, 'CHARACTER') && is(cursor.tokens[cursor.at + 1], 'SET')) break;
      tokens.push(...cursor.piece());
    }
    return tokens;
  }

  #column(cursor: Cursor): void {
    const name = this.#name(cursor);
    const quoted = this.#dialect.quote(name);
    const mysql = this.#dialect.name === 'mysql';
    const column: Draft<TableColumn> = {
      name,
      type: this.#readType(this.#text(this.#untilClause(cursor))),
      nullable: true,
    };
    while (cursor.token !== undefined) {
      const label = cursor.take('CONSTRAINT') ? this.#name(cursor) : '';
      if (cursor.take('NOT', 'NULL')) Object.assign(column, { nullable: undefined, extra: this.#onConflict(cursor) });
      else if (cursor.take('NULL')) this.#onConflict(cursor);
      else if (cursor.take('AUTO_INCREMENT')) column.increment = true;
      else if (cursor.take('CHARACTER', 'SET')) cursor.piece();
      else if (cursor.take('COLLATE')) column.collation = this.#name(cursor);
      else if (cursor.take('DEFAULT')) column.default = this.#text([...cursor.piece(), ...this.#untilClause(cursor)]);
      else if (cursor.take('GENERATED', 'ALWAYS', 'AS') || cursor.take('AS')) {
        column.computed = this.#text(this.#untilClause(cursor));
      } else if (cursor.take('PRIMARY', 'KEY')) {
        if (!cursor.take('ASC')) cursor.take('DESC');
        const conflict = this.#onConflict(cursor);
        const list = `(${words(quoted, cursor.take('AUTOINCREMENT') && 'AUTOINCREMENT')})`;
        this.primaryKey = { columns: [name], sql: conflict && words(list, conflict) };
      } else if (cursor.take('UNIQUE')) {
        const conflict = this.#onConflict(cursor);
        this.#unique(label, conflict === undefined ? [{ name }] : undefined, `(${quoted}) ${conflict}`);
      } else if (is(cursor.token, 'REFERENCES')) this.#reference(cursor, label, [name]);
      // In MariaDB a column's check is part of the column, and goes when that is restated without it.
      else if (!mysql && cursor.take('CHECK'))
        this.checks.push({ name: label, sql: this.#text(cursor.piece().slice(1, -1)) });
      else if (cursor.token !== undefined) {
        const clause = this.#text([...cursor.piece(), ...this.#untilClause(cursor)]);
        if (mysql) column.extra = words(column.extra, clause);
      }
    }
    this.columns.push(column.default?.toUpperCase() === 'NULL' ? { ...column, default: undefined } : column);
  }
}

export function readTableText(
  name: TableName,
  sql: string,
  dialect: Dialect,
  readType: (sqlType: string) => ColumnType,
): Table {
  const tokens = codeOf(sql, dialect.name);
  const open = tokens.findIndex((token) => is(token, '('));
  const reader = new TableReader(sql, dialect, readType);
  for (const item of listItems(tokens, open)) reader.item(new Cursor(item));
  const { columns, primaryKey, indexes, foreignKeys, checks } = reader;
  const options = sourceOf(sql, tokens.slice(closing(tokens, open) + 1)) || undefined;
  return { ...name, columns, primaryKey, indexes, foreignKeys, checks, options };
}
