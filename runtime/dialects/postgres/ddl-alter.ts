import type { TableName } from '../../metadata/model.js';
import { Alter, type TablePlan } from '../../schema/alter-base.js';
import { isRetyped, spareName, type Changes, type Step } from '../../schema/changes.js';
import { isCharacterType } from '../../schema/columns.js';
import { words } from '../../schema/ddl-base.js';
import { inSafeOrder } from '../../schema/renames.js';
import { tableKey, type ColumnType, type ForeignKey, type Index, type TableColumn } from '../../schema/structure.js';
import type { Dialect } from '../dialect.js';
import { PostgresDdl } from './ddl.js';

const NUMBERS = ['int', 'bigint', 'float', 'decimal'];
const TIMES = ['date', 'time', 'datetime'];

/** How a column's values become those of another type. Nothing, where PostgreSQL converts them without being told. */
function conversion(column: string, from: ColumnType, to: ColumnType): string | undefined {
  const both = (types: readonly string[]): boolean => types.includes(from.type) && types.includes(to.type);
  if (from.sqlType === to.sqlType || both(NUMBERS) || both(TIMES)) return undefined;
  const text = from.type === 'bytes' ? `convert_from(${column}, 'UTF8')` : `${column}::text`;
  // A cast to a type with a length would cut a long value short, where assigning it fails.
  if (isCharacterType(to.sqlType)) return from.type === 'bytes' ? text : undefined;
  if (to.type === 'bytes') return `convert_to(${text}, 'UTF8')`;
  return from.type === 'boolean' && NUMBERS.includes(to.type) ? `${column}::integer` : `${text}::${to.sqlType}`;
}

export class PostgresAlter extends Alter<PostgresDdl> {
  constructor(changes: Changes, dialect: Dialect) {
    super(changes, new PostgresDdl(dialect));
  }

  protected preamble(): Step[] {
    const convertsTimes = this.changes.kept.some(({ before, after }) =>
      after.columns.some(({ name, type }) =>
        before.columns.some(
          (old) =>
            old.name === name && old.type.sqlType !== type.sqlType && [old.type.type, type.type].includes('datetime'),
        ),
      ),
    );
    // A table cannot be altered while checks of its changed rows wait for the commit.
    const defers = this.changes.kept.some(({ before }) => before.foreignKeys.some((key) => key.deferrable));
    return [...(convertsTimes ? [`SET TIME ZONE 'UTC'`] : []), ...(defers ? ['SET CONSTRAINTS ALL IMMEDIATE'] : [])];
  }

  protected dropForeignKey(table: TableName, { name }: ForeignKey): string {
    return this.#dropConstraint(table, name);
  }

  #dropConstraint(table: TableName, name: string): string {
    return this.alter(table, `DROP CONSTRAINT ${this.dialect.quote(name)}`);
  }

  protected dropIndex(table: TableName, { name, constraint }: Index): string {
    if (constraint) return this.#dropConstraint(table, name);
    return `DROP INDEX ${this.dialect.tableName({ schema: table.schema, table: name })}`;
  }

  protected dropPrimaryKey({ after }: TablePlan): string[] {
    return [this.#dropConstraint(after, after.primaryKey.name!)];
  }

  protected addPrimaryKey({ after }: TablePlan): string[] {
    return [this.alter(after, `ADD ${this.ddl.primaryKey(after)}`)];
  }

  protected renameTable(from: TableName, to: TableName): string[] {
    const { quote } = this.dialect;
    const moved = { table: from.table, schema: to.schema };
    const rename = from.table === to.table ? [] : [this.alter(moved, `RENAME TO ${quote(to.table)}`)];
    if (from.schema === to.schema) return rename;
    if (to.schema !== undefined) return [this.alter(from, `SET SCHEMA ${quote(to.schema)}`), ...rename];
    const head = this.dialect.textLiteral(this.alter(from, 'SET SCHEMA '));
    return [`DO ${this.dialect.textLiteral(`BEGIN EXECUTE ${head} || quote_ident(current_schema()); END`)}`, ...rename];
  }

  /** Indexes share their names with all others in the schema. A primary key takes the name of its index. */
  protected renameIndexes(plans: readonly TablePlan[]): string[] {
    const renames = plans.flatMap(({ original: { schema, primaryKey }, after, renamedIndexes }) =>
      [
        ...renamedIndexes,
        ...(primaryKey.name === undefined ? [] : [[primaryKey.name, after.primaryKey.name!] as const]),
      ].map(
        ([from, to]) =>
          [
            { schema, table: from },
            { schema, table: to },
          ] as const,
      ),
    );
    return inSafeOrder<TableName>(renames, tableKey, ({ schema, table }) => ({ schema, table: spareName(table) })).map(
      ([from, to]) => `ALTER INDEX ${this.dialect.tableName(from)} RENAME TO ${this.dialect.quote(to.table)}`,
    );
  }

  protected addColumn({ after }: TablePlan, column: TableColumn): string[] {
    return [this.alter(after, `ADD COLUMN ${this.ddl.column(column)}`)];
  }

  protected changeColumn({ after }: TablePlan, from: TableColumn, to: TableColumn): string[] {
    const { dialect } = this;
    const name = dialect.quote(to.name);
    const table = dialect.tableName(after);
    const change = (action: string): string => this.alter(after, `ALTER COLUMN ${name} ${action}`);
    const retyped = isRetyped(from, to);
    const using = conversion(name, from.type, to.type);
    // A default of the old type would be converted too, or refused.
    const defaultGoes = from.default !== undefined && (to.default === undefined || using !== undefined);
    const isNative = !retyped && to.type.custom && !isCharacterType(to.type.sqlType);
    const members = isNative ? (to.type.values ?? []).filter((value) => !from.type.values?.includes(value)) : [];
    const sequence = `pg_get_serial_sequence(${dialect.textLiteral(table)}, ${dialect.textLiteral(to.name)})`;
    return [
      ...members.map((value) => `ALTER TYPE ${to.type.sqlType} ADD VALUE IF NOT EXISTS ${dialect.textLiteral(value)}`),
      from.increment && !to.increment && change('DROP IDENTITY IF EXISTS'),
      (defaultGoes || (from.sequence !== undefined && !to.increment)) && change('DROP DEFAULT'),
      retyped && change(words('TYPE', this.ddl.collatedType(to), using && `USING ${using}`)),
      retyped && to.increment && from.sequence && `ALTER SEQUENCE IF EXISTS ${from.sequence} AS ${to.type.sqlType}`,
      to.default !== undefined && (defaultGoes || to.default !== from.default) && change(`SET DEFAULT ${to.default}`),
      from.nullable !== to.nullable && change(to.nullable ? 'DROP NOT NULL' : 'SET NOT NULL'),
      ...(to.increment && !from.increment
        ? [
            change('ADD GENERATED BY DEFAULT AS IDENTITY'),
            `SELECT setval(${sequence}, max(${name})) FROM ${table} WHERE ${name} > 0`,
          ]
        : []),
    ].filter((statement): statement is string => Boolean(statement));
  }
}
