import type { TableName } from '../../metadata/model.js';
import { Alter, type TablePlan } from '../../schema/alter-base.js';
import { spareName, storedForm, type Changes, type Step } from '../../schema/changes.js';
import { derivedName } from '../../schema/names.js';
import { inSafeOrder } from '../../schema/renames.js';
import { columnNamed, same, type ForeignKey, type Index, type TableColumn } from '../../schema/structure.js';
import type { Dialect } from '../dialect.js';
import { MysqlDdl } from './ddl.js';
import { UUID_PATTERN } from './introspect.js';

/** A column may count up only while it is a key, so that comes and goes in the same statement as the primary key. */
export class MysqlAlter extends Alter<MysqlDdl> {
  constructor(changes: Changes, dialect: Dialect) {
    super(changes, new MysqlDdl(dialect));
  }

  protected preamble(): Step[] {
    return [];
  }

  protected dropForeignKey(table: TableName, { name }: ForeignKey): string {
    return this.alter(table, `DROP FOREIGN KEY ${this.dialect.quote(name)}`);
  }

  protected dropIndex(table: TableName, { name }: Index): string {
    return this.alter(table, `DROP INDEX ${this.dialect.quote(name)}`);
  }

  protected dropPrimaryKey({ before }: TablePlan): string[] {
    const counters = before.columns.filter((column) => column.increment);
    const actions = counters.map((column) => `MODIFY ${this.ddl.column({ ...column, increment: undefined })}`);
    return [this.alter(before, [...actions, 'DROP PRIMARY KEY'].join(', '))];
  }

  protected addPrimaryKey({ before, after }: TablePlan): string[] {
    const counters = after.columns.filter((column) => column.increment);
    const actions = counters.map(
      (column) => `${columnNamed(before, column.name) ? 'MODIFY' : 'ADD COLUMN'} ${this.ddl.column(column)}`,
    );
    return [this.alter(after, [...actions, `ADD ${this.ddl.primaryKey(after)}`].join(', '))];
  }

  protected renameTable(from: TableName, to: TableName): string[] {
    return [`RENAME TABLE ${this.dialect.tableName(from)} TO ${this.dialect.tableName(to)}`];
  }

  protected renameIndexes(plans: readonly TablePlan[]): string[] {
    const { quote } = this.dialect;
    return plans.flatMap(({ original, renamedIndexes }) =>
      inSafeOrder(renamedIndexes, String, spareName).map(([from, to]) =>
        this.alter(original, `RENAME INDEX ${quote(from)} TO ${quote(to)}`),
      ),
    );
  }

  protected addColumn({ after }: TablePlan, column: TableColumn): string[] {
    return column.increment ? [] : [this.alter(after, `ADD COLUMN ${this.ddl.column(column)}`)];
  }

  protected changeColumn({ after, newKey }: TablePlan, from: TableColumn, to: TableColumn): string[] {
    const [old, next] = [from, to].map((column) => (newKey ? { ...column, increment: undefined } : column));
    if (same(storedForm(old!), storedForm(next!))) return [];
    const modify = (column: TableColumn): string => this.alter(after, `MODIFY ${this.ddl.column(column)}`);
    // An enum would become the positions of its members, and a number would pick a member by position.
    const byPosition =
      /^enum\(/i.test(from.type.sqlType) !== /^enum\(/i.test(to.type.sqlType) &&
      [from, to].some(({ type }) => !/^(enum|string|text)$/.test(type.type));
    const asText = { ...old!, type: { type: 'text', sqlType: 'longtext' } as const, default: undefined };
    return [...this.#guard(after, from, to), ...(byPosition ? [modify(asText)] : []), modify(next!)];
  }

  /** MySQL takes any small number for a boolean, and any short text for a UUID. A passing check refuses the rest. */
  #guard(table: TableName, from: TableColumn, { name, type: { type } }: TableColumn): string[] {
    if (from.type.type === type || (type !== 'boolean' && type !== 'uuid')) return [];
    const column = this.dialect.quote(name);
    const check = this.dialect.quote(derivedName([table.table, name, 'must_be', type]));
    const condition = type === 'uuid' ? `lower(${column}) REGEXP ${UUID_PATTERN}` : `${column} IN (0, 1)`;
    return [
      this.alter(table, `ADD CONSTRAINT ${check} CHECK (${condition})`),
      this.alter(table, `DROP CONSTRAINT ${check}`),
      ...(type === 'uuid' ? [`UPDATE ${this.dialect.tableName(table)} SET ${column} = lower(${column})`] : []),
    ];
  }
}
