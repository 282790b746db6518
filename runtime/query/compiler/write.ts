import type { Dialect } from '../../dialects/dialect.js';
import type { WriteTarget } from '../../dialects/queries.js';
import { queriesOf } from '../../dialects/queries.js';
import { ValidationError } from '../../errors.js';
import type { Assignment } from '../../expression/assignments.js';
import { parameter } from '../../expression/build.js';
import type { Column } from '../../metadata/model.js';
import { assignedSql, fieldSql } from '../../sql/render.js';
import { columnSql, Scope } from '../../sql/scope.js';
import type { CompiledSql, Statement } from '../../sql/statement.js';
import { nowCell } from '../../values/defaults.js';
import type { Spec } from '../builder/spec.js';
import { From, keySql, withoutRepeats } from './from.js';
import type { Input, Inputs } from './inputs.js';
import { begin } from './plan.js';
import { isWindowed, selectStatement } from './render.js';
import type { Select } from './select.js';
import { repeatsRows } from './select.js';

/** How a set-based update or delete runs. */
export interface WritePlan extends CompiledSql {
  readonly inputs: readonly Input[];
  /** The columns that an update sets. */
  readonly columns: readonly Column[];
  /** Reads and locks the rows that it is about to write. */
  select(columns: readonly Column[]): CompiledSql;
}

/** Compiles an update if the query has changes, and otherwise a delete. */
export function compileWrite(dialect: Dialect, spec: Spec): WritePlan {
  const { model, extras } = spec;
  const kind = extras.changes === undefined ? 'delete' : 'update';
  if (model.readonly) throw new ValidationError(`${model.name} is readonly, so a query cannot ${kind} its rows.`);
  if (extras.selection || extras.source) throw new ValidationError(`${kind} cannot follow select or fromSql.`);
  const { statement, translator, select: translated } = begin(dialect, spec);
  if (translated.assignsFromJoins && repeatsRows(translated)) {
    throw new ValidationError(
      `An update of ${model.name} cannot take values from joined rows when there may be several. Use an aggregate.`,
    );
  }
  const select: Select = { ...withoutRepeats(translated), lock: translated.lock ?? 'wait' };
  const assignments = kind === 'update' ? withTimestamps(select, translator.inputs) : [];
  const version = model.columns.find((column) => column.version && !assignments.some((set) => set.column === column));
  const bumped = kind === 'update' && version ? [version] : [];

  const target = directTarget(statement, select, assignments) ?? targetByKeys(statement, select, assignments);
  const bumps = bumped.map(
    (column) => [dialect.quote(column.column), `${target.alias}.${dialect.quote(column.column)} + 1`] as const,
  );
  const sql =
    kind === 'delete'
      ? queriesOf(dialect).delete(target)
      : queriesOf(dialect).update({ ...target, set: [...target.set, ...bumps] });
  const selects = new Map<string, CompiledSql>();
  return {
    ...statement.finish(sql),
    inputs: translator.inputs.list,
    columns: [...assignments.map(({ column }) => column), ...bumped],
    select: (columns) => {
      const list = ({ scope }: From): string[] => columns.map((column) => fieldSql(scope.root, column));
      const name = columns.map(({ slot }) => slot).join();
      if (!selects.has(name))
        selects.set(name, statement.finish(selectStatement(statement, select, { list, unordered: true })));
      return selects.get(name)!;
    },
  };
}

function withTimestamps({ model, assignments }: Select, inputs: Inputs): Assignment[] {
  for (const { column } of assignments) {
    if (model.primaryKey.includes(column) || column === model.discriminator) {
      throw new ValidationError(`update cannot set ${column.label}, because that decides which entity a row is.`);
    }
  }
  const stamped = model.columns.filter(
    (column) => column.onUpdateNow && !assignments.some((set) => set.column === column),
  );
  const now = (column: Column): number => inputs.add(column.label, { constant: -1, convert: () => nowCell(column) });
  return [...assignments, ...stamped.map((column) => ({ column, value: parameter(now(column), column) }))];
}

/** A plain UPDATE or DELETE, if the statement reads nothing but the row that it writes. */
function directTarget(
  statement: Statement,
  select: Select,
  assignments: readonly Assignment[],
): WriteTarget | undefined {
  if (isWindowed(select) || select.lock !== 'wait' || select.owner?.relationship.kind === 'manyToMany')
    return undefined;
  const { dialect } = statement;
  const from = new From(statement, select);
  const { root } = from.scope;
  const set = assignments.map(
    ({ column, value }) => [dialect.quote(column.column), assignedSql(from.scope, column, value)] as const,
  );
  const where = from.where();
  const hasSubquery = [where, ...set.map(([, sql]) => sql)].some((sql) => /\bSELECT\b/i.test(sql));
  const readsAnotherChange = assignments.some(({ column }, index) =>
    set.some(([, sql], at) => at !== index && sql.includes(columnSql(root, column))),
  );
  if (from.scope.joins.length > 0 || hasSubquery || (readsAnotherChange && queriesOf(dialect).assignsInOrder(dialect)))
    return undefined;
  return { table: dialect.tableName(select.model), alias: root.alias, set, where };
}

/**
 * A write that is joined to a locking SELECT of the keys and the new values. That SELECT can join, sort and limit, and
 * sees no row that the statement has already changed.
 */
function targetByKeys(statement: Statement, select: Select, assignments: readonly Assignment[]): WriteTarget {
  const { dialect } = statement;
  const target = new Scope(statement, select.model, { joins: false });
  const alias = statement.alias();
  const keys = keySql(target.root);
  const computed = assignments.filter(({ value }) => value.kind !== 'parameter' && value.kind !== 'literal');
  const list = ({ scope }: From): string[] => [
    ...keySql(scope.root).map((sql, index) => `${sql} AS k${index}`),
    ...computed.map(({ column, value }, index) => `${assignedSql(scope, column, value)} AS v${index}`),
  ];
  const atMost = queriesOf(dialect).materializingLimit;
  const set = assignments.map((assignment) => {
    const index = computed.indexOf(assignment);
    const { column, value } = assignment;
    return [
      dialect.quote(column.column),
      index < 0 ? assignedSql(target, column, value) : `${alias}.v${index}`,
    ] as const;
  });
  return {
    table: dialect.tableName(select.model),
    alias: target.root.alias,
    set,
    where: '',
    rows: {
      sql: selectStatement(statement, select, { list, unordered: true, atMost }),
      alias,
      keys,
      on: keys.map((sql, index) => `${sql} = ${alias}.k${index}`).join(' AND '),
    },
  };
}
