import type { Dialect } from '../dialects/dialect.js';
import type { TableName } from '../metadata/model.js';
import {
  addedColumns,
  askForValues,
  droppedColumns,
  fillFor,
  isRetyped,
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
  type ListChange,
  type Step,
  type TableChange,
} from './changes.js';
import { creation } from './create.js';
import type { Ddl } from './ddl-base.js';
import {
  pair,
  same,
  tableKey,
  type Check,
  type ForeignKey,
  type Index,
  type Table,
  type TableColumn,
} from './structure.js';
import { mentions } from './tokens.js';

/** What happens to one table, beside its columns. */
export interface TablePlan extends TableChange {
  readonly indexes: ListChange<Index>;
  readonly renamedIndexes: readonly (readonly [from: string, to: string])[];
  readonly checks: ListChange<Check>;
  readonly newKey: boolean;
  /** The columns on which no foreign key can stay while the table changes. */
  readonly disturbed: ReadonlySet<string>;
}

/** Plans a migration for a database that changes tables in place. */
export abstract class Alter<D extends Ddl> {
  protected readonly changes: Changes;
  protected readonly ddl: D;
  protected readonly dialect: Dialect;

  constructor(changes: Changes, ddl: D) {
    this.changes = changes;
    this.ddl = ddl;
    this.dialect = ddl.dialect;
  }

  protected abstract dropForeignKey(table: TableName, key: ForeignKey): string;
  protected abstract dropIndex(table: TableName, index: Index): string;
  protected abstract dropPrimaryKey(plan: TablePlan): string[];
  protected abstract addPrimaryKey(plan: TablePlan): string[];
  protected abstract renameTable(from: TableName, to: TableName): string[];
  protected abstract renameIndexes(plans: readonly TablePlan[]): string[];
  protected abstract addColumn(plan: TablePlan, column: TableColumn): string[];
  protected abstract changeColumn(plan: TablePlan, from: TableColumn, to: TableColumn): string[];
  /** What must run before all else. */
  protected abstract preamble(): Step[];

  protected alter(table: TableName, action: string): string {
    return `ALTER TABLE ${this.dialect.tableName(table)} ${action}`;
  }

  /** Constraints go first and come back last. Whatever holds data is dropped at the very end. */
  steps(): Step[] {
    const { created, kept, dropped, replaced } = this.changes;
    const { ddl, dialect } = this;
    const plans = kept.map((change) => this.#plan(change));
    const keys = plans.map((plan) => ({ plan, ...this.#foreignKeys(plan, plans) }));
    const fresh = creation(created, ddl, true);
    const needed = ddl.prerequisites([...created, ...kept.map(({ after }) => after)]);
    const present = ddl.prerequisites([...dropped, ...replaced, ...kept.map(({ original }) => original)]);
    const dropTables = (tables: readonly Table[]): string[] =>
      tables.map((table) => `DROP TABLE ${dialect.tableName(table)}`);
    const steps = [
      ...needed.filter((statement) => !present.includes(statement)),
      ...keys.flatMap(({ plan, removed }) => removed.map((key) => this.dropForeignKey(plan.original, key))),
      ...[...replaced, ...dropped].flatMap((table) => table.foreignKeys.map((key) => this.dropForeignKey(table, key))),
      ...plans.flatMap((plan) => [
        ...plan.checks.removed.map(({ name }) => this.alter(plan.original, `DROP CONSTRAINT ${dialect.quote(name)}`)),
        ...plan.indexes.removed.map((index) => this.dropIndex(plan.original, index)),
      ]),
      ...dropTables(replaced),
      ...this.renameIndexes(plans),
      ...tableRenames(kept).flatMap(([from, to]) => this.renameTable(from, to)),
      ...plans.flatMap((plan) => renameColumns(plan, dialect)),
      ...plans.flatMap((plan) =>
        plan.newKey && plan.before.primaryKey.columns.length > 0 ? this.dropPrimaryKey(plan) : [],
      ),
      ...fresh.now,
      ...plans.flatMap((plan) => this.#columns(plan)),
      ...plans.flatMap((plan) => [
        ...(plan.newKey ? this.addPrimaryKey(plan) : []),
        ...plan.indexes.added.map((index) => ddl.createIndex(plan.after, index)),
        ...plan.checks.added.map((check) => this.alter(plan.after, `ADD ${ddl.check(check)}`)),
      ]),
      ...fresh.later,
      ...keys.flatMap(({ plan, added }) => added.map((key) => ddl.addForeignKey(plan.after, key))),
      ...plans.flatMap((plan) =>
        // A computed column goes before the columns that it reads.
        droppedColumns(plan)
          .sort((a, b) => Number(!a.computed) - Number(!b.computed))
          .map(({ name }) => this.alter(plan.after, `DROP COLUMN ${dialect.quote(name)}`)),
      ),
      ...dropTables(dropped),
    ];
    return steps.length === 0 ? steps : [...this.preamble(), ...steps];
  }

  #plan(change: TableChange): TablePlan {
    const { original, before, after } = change;
    const retyped = keptColumns(change).flatMap(([from, to]) => (isRetyped(from, to) ? [to.name] : []));
    const recounted = keptColumns(change).flatMap(([from, to]) => (from.increment === to.increment ? [] : [to.name]));
    const moved = before.columns.flatMap(({ name }, at) => (name === original.columns[at]!.name ? [] : [name]));
    const unsettled = [...retyped, ...moved, ...[newDiscriminator(change, this.dialect)?.column ?? []].flat()];
    const indexPairs = pair(before.indexes, after.indexes, isUnchangedIndex, (a, b) =>
      isUnchangedIndex({ ...a, name: b.name }, b),
    );
    const indexes = listChange(before.indexes, after.indexes, (a, b) => indexPairs.get(a) === b);
    const newKey = !same(before.primaryKey.columns, after.primaryKey.columns);
    return {
      ...change,
      indexes,
      renamedIndexes: [...indexPairs].map(([a, b]) => [a.name, b.name]),
      checks: listChange(
        before.checks,
        after.checks,
        (a, b) => isUnchangedCheck(a, b) && !unsettled.some((name) => mentions(a.sql, name, this.dialect.name)),
      ),
      newKey,
      disturbed: new Set([
        ...retyped,
        ...recounted,
        ...indexes.removed.flatMap((index) => index.columns[0]?.name ?? []),
        ...(newKey ? before.primaryKey.columns : []),
      ]),
    };
  }

  #foreignKeys(plan: TablePlan, plans: readonly TablePlan[]): ListChange<ForeignKey> {
    // MySQL renames the keys that it named itself along with their table.
    const moves = tableKey(plan.original) !== tableKey(plan.after);
    return listChange(plan.before.foreignKeys, plan.after.foreignKeys, (a, b) => {
      const target = plans.find(({ after }) => tableKey(after) === tableKey(a.target));
      const disturbed =
        a.columns.some((name) => plan.disturbed.has(name)) || a.references.some((name) => target?.disturbed.has(name));
      return isUnchangedKey(a, b) && !disturbed && !moves;
    });
  }

  /**
   * A required column takes nulls until its rows have values. Added in one step, MySQL would fill it with zeros and
   * empty text. A UUID is a value for each row, which MySQL does not give while it adds a column.
   */
  #columns(plan: TablePlan): Step[] {
    const { after } = plan;
    const table = this.dialect.tableName(after);
    const first: Step[] = [];
    const fills: Step[] = [];
    const last: Step[] = [];
    const change = (from: TableColumn, to: TableColumn): string[] =>
      same(storedForm(from), storedForm(to)) && same(from.type.values, to.type.values)
        ? []
        : this.changeColumn(plan, from, to);
    const fill = (column: TableColumn, value: string, rows?: string): void => {
      const name = this.dialect.quote(column.name);
      fills.push(
        `UPDATE ${table} SET ${name} = ${value} WHERE ${name} IS NULL${rows === undefined ? '' : ` AND ${rows}`}`,
      );
    };
    const settle = (from: TableColumn | undefined, interim: TableColumn, to: TableColumn): void => {
      const filling = interim.nullable && fillFor(from, to);
      if (filling) fill(to, filling.value, filling.rows);
      else if (from === undefined && interim.default !== to.default) fill(to, to.default!);
      if (needsValues(from, to)) fills.push(askForValues(after, to, this.dialect));
      last.push(...change(interim, to));
    };
    for (const [from, to] of keptColumns(plan)) {
      const interim = {
        ...to,
        nullable: to.nullable ?? from.nullable,
        increment: from.nullable ? undefined : to.increment,
      };
      first.push(...change(from, interim));
      settle(from, interim, to);
    }
    for (const column of addedColumns(plan)) {
      const staged = needsValues(undefined, column) || column.default === this.ddl.newUuid;
      const interim = staged ? { ...column, nullable: true as const, default: undefined } : column;
      first.push(...this.addColumn(plan, interim));
      settle(undefined, interim, column);
    }
    const relabel = newDiscriminator(plan, this.dialect);
    if (relabel) first.push(`UPDATE ${table} SET ${this.dialect.quote(relabel.column)} = ${relabel.sql}`);
    return [...first, ...fills, ...last];
  }
}
