import {
  addedColumns,
  askForValues,
  beforeRelabelling,
  droppedColumns,
  fillFor,
  isUnchangedCheck,
  isUnchangedIndex,
  isUnchangedKey,
  keptColumns,
  listChange,
  needsValues,
  newDiscriminator,
  renameColumns,
  storedForm,
  tableRenames,
  type Changes,
  type Step,
  type TableChange,
} from '../../schema/changes.js';
import { creation } from '../../schema/create.js';
import { readDefault } from '../../schema/defaults.js';
import {
  columnNamed,
  same,
  tableLabel,
  type ColumnType,
  type Index,
  type Table,
  type TableColumn,
} from '../../schema/structure.js';
import { holdsAll } from '../../schema/widening.js';
import type { Dialect } from '../dialect.js';
import { SqliteDdl } from './ddl.js';
import { holds } from './introspect.js';
import { countConstraints, type Rebuild } from './migrating.js';
import { storedName } from './names.js';

/** A value of one type as one of another. The new column's affinity turns text into numbers, and numbers into text. */
function converted(value: string, from: ColumnType, to: ColumnType): string {
  const fractional = from.type === 'float' || from.type === 'decimal';
  if (to.type === 'decimal' && fractional && !(from.scale! <= to.scale!)) return `round(${value}, ${to.scale})`;
  if (from.type === to.type) return value;
  switch (to.type) {
    case 'int':
    case 'bigint':
      return fractional ? `round(${value})` : value;
    case 'date':
    case 'time':
      return `coalesce(${to.type}(${value} || ''), ${value})`;
    case 'datetime':
      return from.type === 'date' ? `${value} || ' 00:00:00'` : value;
    case 'uuid':
      return `lower(${value})`;
    case 'bytes':
      return `CAST(${value} AS BLOB)`;
    case 'string':
    case 'text':
      if (from.type === 'decimal') return `iif(${value} IS NULL, NULL, printf('%.${from.scale}f', ${value}))`;
      return from.type === 'bytes' ? `CAST(${value} AS TEXT)` : value;
    default:
      return value;
  }
}

function fits(value: string, { type, length, precision, scale }: ColumnType): string {
  if (type === 'string') return `length(${value}) <= ${length}`;
  return holds(type, value) + (type === 'decimal' ? ` AND abs(${value}) < 1e${precision! - scale!}` : '');
}

function hasHiddenRowid({ columns, options = '' }: Table): boolean {
  return !/rowid/i.test(options) && !columns.some(({ name, increment }) => increment || /^rowid$/i.test(name));
}

/** SQLite changes little of a table in place. For the rest it is copied into a new one. */
class TableSteps {
  readonly #change: TableChange;
  readonly #ddl: SqliteDdl;
  readonly #table: string;
  readonly #rebuilt: boolean;

  constructor(change: TableChange, ddl: SqliteDdl) {
    this.#change = change;
    this.#ddl = ddl;
    this.#table = ddl.dialect.tableName(change.after);
    this.#rebuilt = this.#needsRebuild();
  }

  /** Whether `ADD COLUMN` takes a column as it is. */
  #isAddable(column: TableColumn): boolean {
    if (column.default === undefined) return column.nullable === true;
    return readDefault(column.default, column.type.type, this.#ddl).kind === 'literal';
  }

  #needsRebuild(): boolean {
    const change = this.#change;
    const { before, after } = change;
    const constraints = ({ indexes }: Table): Index[] => indexes.filter((index) => index.constraint);
    const lists = [
      listChange(before.checks, after.checks, isUnchangedCheck),
      listChange(before.foreignKeys, after.foreignKeys, isUnchangedKey),
      listChange(constraints(before), constraints(after), isUnchangedIndex),
    ];
    return (
      lists.some(({ removed, added }) => removed.length + added.length > 0) ||
      !same(before.primaryKey.columns, after.primaryKey.columns) ||
      newDiscriminator(change, this.#ddl.dialect) !== undefined ||
      droppedColumns(change).length > 0 ||
      addedColumns(change).some((column) => !this.#isAddable(column) || column.requiredFor?.default !== undefined) ||
      keptColumns(change).some(
        ([from, to]) =>
          !same(storedForm(from), storedForm(to)) || from.type.type !== to.type.type || fillFor(from, to) !== undefined,
      )
    );
  }

  #indexes(): { removed: Index[]; added: Index[] } {
    const { before, after } = this.#change;
    const { removed, added } = listChange(before.indexes, after.indexes, isUnchangedIndex);
    return { removed: removed.filter((index) => !index.constraint), added: added.filter((index) => !index.constraint) };
  }

  dropIndexes(): string[] {
    return this.#indexes().removed.map(({ name }) => `DROP INDEX ${this.#ddl.dialect.quote(name)}`);
  }

  /** Columns come before the copy where they can, so that SQL added by hand can fill them from those that go. */
  #addedFirst(): TableColumn[] {
    return addedColumns(this.#change).flatMap((column) => {
      if (this.#isAddable(column)) return [column];
      return column.default === undefined && !column.increment ? [{ ...column, nullable: true as const }] : [];
    });
  }

  addColumns(): Step[] {
    const { before, after } = this.#change;
    const unfilled = after.columns.filter((column) => needsValues(columnNamed(before, column.name), column));
    return [
      ...this.#addedFirst().map((column) => `ALTER TABLE ${this.#table} ADD COLUMN ${this.#ddl.column(column, after)}`),
      ...unfilled.map((column) => askForValues(after, column, this.#ddl.dialect)),
    ];
  }

  finish(): Step[] {
    const { after } = this.#change;
    const create = (indexes: readonly Index[]): string[] => indexes.map((index) => this.#ddl.createIndex(after, index));
    if (!this.#rebuilt) return create(this.#indexes().added);
    return [...this.#rebuild(), ...create(after.indexes.filter((index) => !index.constraint)), { directive: 'end' }];
  }

  #source(column: TableColumn): string | undefined {
    const change = this.#change;
    const { dialect } = this.#ddl;
    const from = columnNamed(change.before, column.name);
    const present = from ?? this.#addedFirst().find(({ name }) => name === column.name);
    if (present === undefined || column.computed) return undefined;
    const value = converted(beforeRelabelling(dialect.quote(column.name), change, dialect), present.type, column.type);
    const fill = present.nullable && fillFor(from, column);
    if (!fill) return value;
    const initial =
      fill.rows === undefined
        ? fill.value
        : `iif(${beforeRelabelling(fill.rows, change, dialect)}, ${fill.value}, NULL)`;
    return `coalesce(${value}, ${initial})`;
  }

  /** SQLite stores any value in any column, so the migration itself must refuse those that do not fit a new type. */
  #guards(copy: string): string[] {
    const { dialect } = this.#ddl;
    const narrowed = keptColumns(this.#change).filter(
      ([from, to]) => to.type.type !== 'enum' && !same(from.type, to.type) && !holdsAll(from.type, to.type, 'sqlite'),
    );
    return narrowed.flatMap(([, { name, type }]) => {
      const column = dialect.quote(name);
      const message = dialect.quote(
        `every value of ${tableLabel(this.#change.after)}.${name} must fit ${type.sqlType}`,
      );
      return [
        `CREATE TEMP TABLE "misfits" ("count" CONSTRAINT ${message} CHECK ("count" = 0))`,
        `INSERT INTO temp."misfits" SELECT count(*) FROM ${copy} WHERE ${column} IS NOT NULL AND NOT (${fits(column, type)})`,
        'DROP TABLE temp."misfits"',
      ];
    });
  }

  #rebuild(): Step[] {
    const { before, after } = this.#change;
    const ddl = this.#ddl;
    const { quote, textLiteral, tableName } = ddl.dialect;
    const spare = { table: `_new_${storedName(after)}` };
    const copy = tableName(spare);
    const copied = after.columns.flatMap((column) => {
      const source = this.#source(column);
      return source === undefined ? [] : [{ name: column.name, source }];
    });
    // A full-text index may know the rows by their rowid. And with no column left to copy, each row is still a row.
    if (copied.length === 0 || [before, after].every(hasHiddenRowid)) copied.push({ name: 'rowid', source: 'rowid' });
    const data: Rebuild = {
      table: storedName(after),
      dropsColumns: droppedColumns(this.#change).map(({ name }) => name),
      dropsConstraints: Math.max(0, countConstraints(before) - countConstraints(after)),
    };
    const counts = after.columns.some(({ name, increment }) => increment && columnNamed(before, name)?.increment);
    const keepCounter = `INSERT INTO sqlite_sequence (name, seq) SELECT ${textLiteral(spare.table)}, seq FROM sqlite_sequence WHERE name = ${textLiteral(data.table)} COLLATE NOCASE`;
    return [
      { directive: 'rebuild', data },
      ddl.tableDefinition({ ...after, ...spare, schema: undefined }),
      ...(counts ? [keepCounter] : []),
      // An adopted table may say ON CONFLICT IGNORE, which would leave rows behind.
      `INSERT OR ABORT INTO ${copy} ${ddl.list(copied.map(({ name }) => name))}\n  SELECT ${copied.map(({ source }) => source).join(', ')} FROM ${this.#table}`,
      ...this.#guards(copy),
      `DROP TABLE ${this.#table}`,
      // Otherwise the rename is refused, because views of the table are broken until it is done.
      'PRAGMA legacy_alter_table = ON',
      `ALTER TABLE ${copy} RENAME TO ${quote(data.table)}`,
      'PRAGMA legacy_alter_table = OFF',
    ];
  }
}

export function sqliteSteps({ created, kept, dropped, replaced }: Changes, dialect: Dialect): Step[] {
  const ddl = new SqliteDdl(dialect);
  const tables = kept.map((change) => new TableSteps(change, ddl));
  const drop = (table: Table): string => `DROP TABLE ${dialect.tableName(table)}`;
  const steps = [
    ...tables.flatMap((table) => table.dropIndexes()),
    ...replaced.map(drop),
    ...tableRenames(kept).map(
      ([from, to]) => `ALTER TABLE ${dialect.tableName(from)} RENAME TO ${dialect.tableName(to)}`,
    ),
    ...kept.flatMap((change) => renameColumns(change, dialect)),
    ...creation(created, ddl).now,
    ...tables.flatMap((table) => table.addColumns()),
    ...tables.flatMap((table) => table.finish()),
    ...dropped.map(drop),
  ];
  // The runner turns foreign keys off itself. This is for a file that is run in some other way.
  const drops = steps.some((step) => typeof step === 'string' && step.startsWith('DROP TABLE'));
  return drops ? ['PRAGMA foreign_keys = OFF', ...steps] : steps;
}
