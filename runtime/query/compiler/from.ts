import { queriesOf } from '../../dialects/queries.js';
import { embedded } from '../../expression/build.js';
import type { Embedded, Row } from '../../expression/tree.js';
import type { Model, Relationship } from '../../metadata/model.js';
import { tuple } from '../../sql/lists.js';
import { conditionSql, orderSql, valueSql } from '../../sql/render.js';
import type { Source } from '../../sql/scope.js';
import { columnSql, Scope } from '../../sql/scope.js';
import type { Statement } from '../../sql/statement.js';
import type { PlannedJoin } from './joins.js';
import type { Part, Select } from './select.js';
import { repeatsRows } from './select.js';
import type { Rendering } from './translator.js';

/** Renders the `embedded` nodes that queries make. */
export function embed(node: Embedded, scope: Scope): string {
  return (node.content as Rendering)(scope);
}

/** The primary key columns of a row. */
export function keySql(source: Source): string[] {
  return source.model.primaryKey.map((column) => columnSql(source, column));
}

/** The FROM and WHERE clauses of a query, with its joins made. */
export class From {
  readonly scope: Scope;
  readonly #select: Select;
  readonly #joined = new Map<PlannedJoin, Source>();
  readonly #conditions: string[] = [];

  constructor(statement: Statement, select: Select, parent?: Scope) {
    this.#select = select;
    // A join would lose the order of the user's own SELECT, and a subquery does not.
    const joins = select.source === undefined || select.order.length > 0 || select.groups !== undefined;
    this.scope = new Scope(statement, select.model, { variable: select.variable, joins, ...(parent && { parent }) });
    if (select.owner !== undefined) {
      const { relationship, key } = select.owner;
      const columns = this.scope.reachedBy(relationship);
      this.#conditions.push(...columns.map((sql, index) => `${sql} = ${valueSql(this.scope, key[index]!)}`));
    }
    for (const join of select.joins) this.#join(join);
    for (const { expression } of select.filters) this.#conditions.push(conditionSql(this.scope, expression));
  }

  /** The joins that were planned, as opposed to those that a path added. */
  get planned(): ReadonlyMap<PlannedJoin, Source> {
    return this.#joined;
  }

  /** Where a row is in the FROM clause. */
  sourceOf(row: Row): Source {
    if (row.kind === 'variable') return this.scope.variable(row.name)!;
    if (row.kind !== 'related') return this.scope.self;
    const text = JSON.stringify(row);
    const planned = this.#select.joins.find((join) => JSON.stringify(join.row) === text);
    if (planned !== undefined) return this.#join(planned);
    const from = this.sourceOf(row.from);
    return from.scope.join(from, from.model.attributes.get(row.relationship) as Relationship, { kind: 'left' });
  }

  /** The row from which to read an entity's fields. A join with a condition must not change its column properties. */
  entityAt(source: Source, model: Model): Source {
    if (!this.#select.joins.some((join) => join.variable === undefined && join.kind === 'left' && join.on))
      return source;
    return { ...source, scope: new Scope(this.scope.statement, model, { alias: source.alias, joins: false }) };
  }

  /** ` FROM … WHERE …`. Rendering an expression may add a join, so call it last. */
  sql(conditions: readonly string[] = []): string {
    const { scope } = this;
    const { source, model } = this.#select;
    let from = scope.from();
    if (source !== undefined) {
      const { dialect } = scope.statement;
      from = queriesOf(dialect).orderedTable(source(scope)) + from.slice(dialect.tableName(model).length);
    }
    return ` FROM ${from}${this.where(conditions)}`;
  }

  /** ` WHERE …`, or nothing. */
  where(conditions: readonly string[] = []): string {
    return this.scope.where([...this.#conditions, ...conditions]);
  }

  #join(join: PlannedJoin): Source {
    let source = this.#joined.get(join);
    if (source === undefined) {
      const { kind, variable, on, via } = join;
      source = via
        ? this.scope.join(this.sourceOf(via.from), via.relationship, { kind, variable, on })
        : this.scope.joinModel(join.model, { kind, variable: variable!, on });
      this.#joined.set(join, source);
    }
    return source;
  }
}

/**
 * A query of entities in a form that gives each of them once. Joins that repeat rows move into a subquery, so that
 * LIMIT, COUNT and FOR UPDATE work on entities, and no column has to be compared for DISTINCT.
 */
export function withoutRepeats(select: Select): Select {
  if (select.output !== undefined || !repeatsRows(select)) return select;
  const joined: Select = { ...select, owner: undefined, filters: select.filters.filter((filter) => filter.needsJoins) };
  const rootIn = (scope: Scope): Source => scope.variable(select.variable)!;

  const matches: Rendering = (scope) => {
    const inner = new From(scope.statement, joined, scope);
    return `(${tuple(keySql(rootIn(scope)))} IN (SELECT ${keySql(inner.scope.root).join(', ')}${inner.sql()}))`;
  };
  // An entity takes the place of its first row among the joined rows in their order.
  const firstValue = ({ expression }: Part): Rendering => {
    return (scope) => {
      const inner = new From(scope.statement, joined, scope);
      const outer = keySql(rootIn(scope));
      const same = keySql(inner.scope.root).map((sql, index) => `${sql} = ${outer[index]}`);
      const value = valueSql(inner.scope, expression);
      const order = select.order
        .filter((term) => term.needsJoins)
        .map((term) => orderSql(inner.scope, term.expression, term));
      return `(SELECT ${value}${inner.sql(same)} ORDER BY ${order.join(', ')} LIMIT 1)`;
    };
  };
  return {
    ...select,
    joins: [],
    filters: [
      ...select.filters.filter((filter) => !filter.needsJoins),
      { expression: embedded(matches, { type: 'boolean' }), needsJoins: false },
    ],
    order: select.order.map((term) =>
      term.needsJoins ? { ...term, expression: embedded(firstValue(term), term.expression), needsJoins: false } : term,
    ),
  };
}
