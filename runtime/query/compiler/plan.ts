import type { Dialect } from '../../dialects/dialect.js';
import { selectSql } from '../../sql/render.js';
import type { Join } from '../../sql/scope.js';
import type { CompiledSql } from '../../sql/statement.js';
import { Statement } from '../../sql/statement.js';
import type { Cell, ValueType } from '../../values/types.js';
import type { Spec } from '../builder/spec.js';
import type { JoinInfo } from '../types/query.js';
import type { From } from './from.js';
import { embed, withoutRepeats } from './from.js';
import type { PlannedJoin } from './joins.js';
import type { Input } from './inputs.js';
import { afterRow, positionOf } from './keyset.js';
import { isWindowed, placeholderList, resultList, selectStatement, subqueries } from './render.js';
import type { Output, Select } from './select.js';
import { translateSelect } from './select.js';
import { Shape } from './shape.js';
import { Translator } from './translator.js';

/** A SELECT that can run many times. */
export interface Reading extends CompiledSql {
  /** The tables that it reads. Absent if they are not all known, as with a view or the user's own SQL. */
  readonly tables: ReadonlySet<string> | undefined;
}

/** How a query runs. It holds none of the values of the query that it was compiled from. */
export interface Plan extends Reading {
  readonly inputs: readonly Input[];
  readonly output: Output | undefined;
  /** In a query that pages, the values of the order's terms end each row. These decode them. */
  readonly position: readonly ((value: unknown) => Cell)[];
}

/** The statements that one shape of query can run. `two` is for telling one result from several. */
export type Purpose = 'all' | 'first' | 'two' | 'count' | 'exists';

/** Converts a value of a select list, which may be NULL, to its cell. */
export function cellReader(dialect: Dialect, type: ValueType, label: string): (value: unknown) => Cell {
  const decode = dialect.decoder(type, label);
  return decode === undefined ? (value) => value as Cell : (value) => (value === null ? null : decode(value));
}

/** The text of a statement, with what a cache has to know of it. */
export function finishReading(statement: Statement, sql: string): Reading {
  return { ...statement.finish(sql), tables: statement.hasRawSql ? undefined : statement.tables };
}

/** Works out a query's types, and starts a statement for it. */
export function begin(dialect: Dialect, spec: Spec): { statement: Statement; translator: Translator; select: Select } {
  // Taking the shape numbers the constants, and another query that shares them may have renumbered them since.
  const translator = new Translator(new Shape(spec), subqueries);
  return { statement: new Statement(dialect, embed), translator, select: translateSelect(translator, spec) };
}

/** Compiles a query. */
export function compilePlan(dialect: Dialect, spec: Spec, purpose: Purpose): Plan {
  const { statement, translator, select: translated } = begin(dialect, spec);
  const { after } = spec.extras;
  const once = withoutRepeats(translated);
  const select = after === undefined ? once : afterRow(once, after, translator.inputs);
  const position = after === undefined ? [] : select.order.map(({ expression }) => positionOf(expression));
  const sql =
    purpose === 'count'
      ? countStatement(statement, { ...select, lock: undefined })
      : selectStatement(statement, select, {
          list: (from, groupBy) =>
            purpose === 'exists'
              ? placeholderList(select)
              : [...resultList(select, from, groupBy), ...position.map((value) => selectSql(from.scope, value))],
          atMost: purpose === 'all' ? undefined : purpose === 'two' ? 2 : 1,
          unordered: purpose === 'exists',
        });
  return {
    ...finishReading(statement, sql),
    inputs: translator.inputs.list,
    output: select.output,
    position: position.map((value) => cellReader(dialect, value, 'A term of the order')),
  };
}

function countStatement(statement: Statement, select: Select): string {
  if (select.groups === undefined && !isWindowed(select)) {
    return selectStatement(statement, select, { list: () => ['count(*)'], unordered: true });
  }
  const rows = selectStatement(statement, { ...select, order: [] }, { list: () => placeholderList(select) });
  return `SELECT count(*) FROM (${rows}) AS ${statement.alias()}`;
}

/** The joins of a query, with those that its paths and hybrids imply. */
export function describeJoins(dialect: Dialect, spec: Spec): JoinInfo[] {
  const { statement, select } = begin(dialect, spec);
  let from!: From;
  selectStatement(statement, select, { list: (made, groupBy) => resultList(select, (from = made), groupBy) });
  const { joins } = from.scope;
  const plannedOf = (join: Join): PlannedJoin | undefined =>
    [...from.planned].find(([, source]) => source.alias === join.source.alias)?.[0];
  const pathOf = (join: Join): string => {
    const parent = joins.find(({ source }) => source.alias === join.from?.alias);
    const name = join.relationship?.name ?? plannedOf(join)!.alias!;
    return parent === undefined ? name : `${pathOf(parent)}.${name}`;
  };
  return joins.map((join) => ({
    path: pathOf(join),
    alias: plannedOf(join)?.alias,
    model: join.source.model.name,
    kind: join.kind,
    implied: plannedOf(join)?.implied ?? true,
  }));
}
