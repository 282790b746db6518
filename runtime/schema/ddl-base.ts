import type { Dialect } from '../dialects/dialect.js';
import type { Run } from '../drivers/driver.js';
import type { TableName } from '../metadata/model.js';
import type { ValueType } from '../values/types.js';
import type { Check, ForeignKey, Index, IndexColumn, Table, TableColumn } from './structure.js';

/** What a column does in its table, where that decides its type. */
export interface ColumnRole {
  readonly increment: boolean;
  /** Whether it is the whole primary key. */
  readonly onlyKey: boolean;
  /** Whether it is part of a primary key, or of either end of a foreign key. */
  readonly key: boolean;
}

export type TimeType = 'date' | 'time' | 'datetime';

/** Writes table structures as SQL. Each dialect's subclass has what differs. */
export abstract class Ddl {
  readonly dialect: Dialect;

  constructor(dialect: Dialect) {
    this.dialect = dialect;
  }

  /** Whether a rollback undoes DDL. */
  abstract readonly transactional: boolean;
  /** Whether a foreign key may name a table that is created later. */
  abstract readonly forwardReferences: boolean;
  /** The collation that compares by code point. Absent where a column has it without asking. */
  abstract readonly exactCollation: string | undefined;
  abstract readonly caseInsensitiveCollation: string;
  /** Defaults for the current time, in UTC. */
  abstract readonly now: Readonly<Record<TimeType, string>>;
  /** A default that gives each row a UUID. */
  abstract readonly newUuid: string;

  abstract sqlType(type: ValueType, role: ColumnRole): string;
  abstract column(column: TableColumn, table: Table): string;
  /** Drops tables whatever foreign keys they have among them. */
  abstract dropTables(tables: readonly TableName[], run: Run): Promise<void>;
  /** Which of the names are taken by a table or a view. */
  abstract existing<T extends TableName>(tables: readonly T[], run: Run): Promise<T[]>;
  protected abstract bytesLiteral(hex: string): string;

  /** The type that a column with a `dbType` gets. */
  customType(dbType: string, type: ValueType): string {
    void type;
    return dbType;
  }

  /** A new or changed column as an adopted table can take it. */
  fitColumn(column: TableColumn, table: Table): TableColumn {
    void table;
    return column;
  }

  /** A default as SQL, from the form that it has in a column's definition. */
  literal(value: string | number | boolean, type: ValueType): string {
    if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
    if (type.type === 'datetime') return this.dialect.textLiteral(this.datetimeText(new Date(value)));
    if (type.type === 'bytes') return this.bytesLiteral(Buffer.from(String(value), 'base64').toString('hex'));
    const numeric = ['int', 'float', 'bigint', 'decimal'].includes(type.type);
    return numeric ? String(value) : this.dialect.textLiteral(String(value));
  }

  protected datetimeText(date: Date): string {
    return date
      .toISOString()
      .replace('T', ' ')
      .replace(/(\.000)?Z$/, '');
  }

  /** Adds what this database needs to know about each column of an index. */
  indexColumns(columns: readonly IndexColumn[], of: readonly TableColumn[], unique: boolean): readonly IndexColumn[] {
    void [of, unique];
    return columns;
  }

  /** The statements that must have run before these tables can be created. They may run twice. */
  prerequisites(tables: readonly Table[]): string[] {
    const schemas = new Set(tables.flatMap((table) => table.schema ?? []));
    return [...schemas].map((schema) => `CREATE SCHEMA IF NOT EXISTS ${this.dialect.quote(schema)}`);
  }

  /** Creates a table and its indexes. */
  createTable(table: Table): string[] {
    const indexes = table.indexes.filter((index) => !this.isInline(index));
    return [this.tableDefinition(table), ...indexes.map((index) => this.createIndex(table, index))];
  }

  tableDefinition(table: Table): string {
    const parts = [
      ...table.columns.map((column) => this.column(column, table)),
      this.primaryKey(table),
      ...table.indexes.filter((index) => this.isInline(index)).map((index) => this.inlineIndex(index)),
      ...table.foreignKeys.map((key) => this.foreignKey(key)),
      ...table.checks.map((check) => this.check(check)),
    ].filter((part) => part !== '');
    return words(`CREATE TABLE ${this.dialect.tableName(table)} (\n  ${parts.join(',\n  ')}\n)`, this.options(table));
  }

  protected options(table: Table): string | undefined {
    return table.options;
  }

  primaryKey({ primaryKey: { name, columns, sql } }: Table): string {
    return columns.length === 0 ? '' : words(this.constraint(name), 'PRIMARY KEY', sql ?? this.list(columns));
  }

  /** Whether an index is part of the table's own definition. */
  protected isInline(index: Index): boolean {
    return index.constraint === true;
  }

  protected inlineIndex(index: Index): string {
    return words(this.constraint(index.name), index.sql ?? `UNIQUE ${this.indexedList(index)}`);
  }

  createIndex(table: TableName, index: Index): string {
    const on = this.dialect.tableName(table);
    if (this.isInline(index)) return `ALTER TABLE ${on} ADD ${this.inlineIndex(index)}`;
    const head = words('CREATE', index.unique && 'UNIQUE', `INDEX ${this.dialect.quote(index.name)} ON ${on}`);
    return words(head, index.sql ?? this.indexedList(index));
  }

  indexedList({ columns }: Index): string {
    const terms = columns.map(({ name, prefix, descending, nulls }) =>
      words(
        this.dialect.quote(name) + (prefix === undefined ? '' : `(${prefix})`),
        descending && 'DESC',
        nulls && `NULLS ${nulls.toUpperCase()}`,
      ),
    );
    return `(${terms.join(', ')})`;
  }

  foreignKey(key: ForeignKey): string {
    return words(
      this.constraint(key.name),
      `FOREIGN KEY ${this.list(key.columns)} REFERENCES ${this.dialect.tableName(key.target)}`,
      key.references.length > 0 && this.list(key.references),
      `ON DELETE ${key.onDelete}`,
      key.onUpdate && `ON UPDATE ${key.onUpdate}`,
      key.deferrable && 'DEFERRABLE INITIALLY DEFERRED',
    );
  }

  addForeignKey(table: TableName, key: ForeignKey): string {
    return `ALTER TABLE ${this.dialect.tableName(table)} ADD ${this.foreignKey(key)}`;
  }

  check({ name, sql }: Check): string {
    return words(this.constraint(name), `CHECK (${sql})`);
  }

  protected constraint(name: string | undefined): string {
    return name ? `CONSTRAINT ${this.dialect.quote(name)}` : '';
  }

  list(names: readonly string[]): string {
    return `(${names.map((name) => this.dialect.quote(name)).join(', ')})`;
  }
}

/** Joins the parts of a clause that are there. */
export function words(...parts: readonly (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}
