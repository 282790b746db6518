import { queriesOf } from '../../dialects/queries.js';
import { ValidationError } from '../../errors.js';
import { embedded, operation } from '../../expression/build.js';
import type { Expression } from '../../expression/tree.js';
import { conditionSql, fieldSql, groupSql, orderSql, selectSql, valueSql } from '../../sql/render.js';
import type { Scope } from '../../sql/scope.js';
import type { Statement } from '../../sql/statement.js';
import { From, withoutRepeats } from './from.js';
import type { Output, Select } from './select.js';
import { translateSelect } from './select.js';
import type { Subqueries } from './translator.js';

/** What to make of a query. */
export interface SelectOptions {
  /** The select list. It adds to `groupBy` the positions, from 1, that must be grouped too. */
  list(from: From, groupBy: number[]): string[];
  readonly parent?: Scope;
  /** The most rows that the caller reads. */
  readonly atMost?: number | undefined;
  /** Whether the order matters only for deciding which rows a limit keeps. */
  readonly unordered?: boolean;
}

/** The SELECT of a query that `withoutRepeats` has seen. */
export function selectStatement(statement: Statement, select: Select, options: SelectOptions): string {
  const from = new From(statement, select, options.parent);
  const { scope } = from;
  const positions: number[] = [];
  const list = options.list(from, positions);
  const groups = select.groups && [...select.groups.map((key) => groupSql(scope, key)), ...positions];
  const having = select.having.map((filter) => conditionSql(scope, filter));
  const sorts = !options.unordered || isWindowed(select);
  const order = sorts ? select.order.map((term) => orderSql(scope, term.expression, term)) : [];
  return (
    `SELECT ${list.join(', ')}${from.sql()}` +
    clause('GROUP BY', groups ?? [], ', ') +
    clause('HAVING', having, ' AND ') +
    clause('ORDER BY', [...new Set(order)], ', ') +
    windowSql(statement, select, options.atMost) +
    lockSql(scope, select)
  );
}

function clause(keyword: string, parts: readonly (string | number)[], separator: string): string {
  return parts.length === 0 ? '' : ` ${keyword} ${parts.join(separator)}`;
}

/** Whether a query has a limit or an offset. */
export function isWindowed({ limit, offset }: Select): boolean {
  return limit !== undefined || offset !== undefined;
}

function windowSql(statement: Statement, { limit, offset }: Select, atMost = Infinity): string {
  const syntax = queriesOf(statement.dialect);
  const count = (index: number, cap: number): string =>
    syntax.rowCount(statement.bind((values) => syntax.rowCountParameter(Math.min(values[index] as number, cap))));
  const constant = atMost < Infinity ? String(atMost) : offset === undefined ? undefined : syntax.noLimit;
  const most = limit === undefined ? constant : count(limit, atMost);
  if (most === undefined) return '';
  return ` LIMIT ${most}${offset === undefined ? '' : ` OFFSET ${count(offset, Infinity)}`}`;
}

function lockSql({ statement, root }: Scope, { lock }: Select): string {
  const sql = lock === undefined ? '' : statement.dialect.lockRows(root.alias);
  return sql && ` ${sql}${lock === 'skipLocked' ? ' SKIP LOCKED' : lock === 'noWait' ? ' NOWAIT' : ''}`;
}

/** The select list of a query's results. Entities take their eager fields, and objects their entries in order. */
export function resultList(select: Select, from: From, groupBy: number[]): string[] {
  const list: string[] = [];
  const add = (output: Output): void => {
    if (output.kind === 'value') list.push(selectSql(from.scope, output.expression));
    else if (output.kind === 'object') for (const [, item] of output.entries) add(item);
    else {
      const source = from.entityAt(from.sourceOf(output.row), output.model);
      for (const field of output.model.eagerFields) groupBy.push(list.push(fieldSql(source, field)));
    }
  };
  add(select.output ?? { kind: 'entity', row: { kind: 'variable', name: select.variable }, model: select.model });
  return list;
}

/** A select list that leaves the number of rows as it is. Aggregates without keys give one row, even of none. */
export function placeholderList({ groups }: Select): string[] {
  return [groups?.length === 0 ? 'count(*) AS n' : '1 AS n'];
}

/** A query inside another as an expression. */
export const subqueries: Subqueries = (translator, use, spec, operand) => {
  const select = withoutRepeats(translateSelect(translator, spec));
  const render = (parent: Scope, options: Omit<SelectOptions, 'parent'>): string =>
    selectStatement(parent.statement, select, { ...options, parent });
  if (use === 'exists') {
    const exists = (scope: Scope): string =>
      `(EXISTS (${render(scope, { list: () => placeholderList(select), unordered: true })}))`;
    return embedded(exists, { type: 'boolean' });
  }
  if (select.output?.kind !== 'value') {
    throw new ValidationError(`A subquery of ${spec.model.name} must select one value, as in select((row) => row.id).`);
  }
  const value: Expression = select.output.expression;
  const list = ({ scope }: From): string[] => [`${valueSql(scope, value)} AS v`];
  if (use === 'value') {
    return embedded((scope: Scope) => `(${render(scope, { list, atMost: 1 })})`, { ...value, nullable: true });
  }
  // This only checks that the two can be compared.
  operation('eq', operand!, value);
  const among = (scope: Scope): string => {
    const rows = render(scope, { list, unordered: true });
    // MySQL takes no LIMIT directly inside IN.
    const table = isWindowed(select) ? `SELECT v FROM (${rows}) AS ${scope.statement.alias()}` : rows;
    return `(${valueSql(scope, operand!)} IN (${table}))`;
  };
  return operation('and', embedded(among, { type: 'boolean', nullable: Boolean(operand!.nullable || value.nullable) }));
};
