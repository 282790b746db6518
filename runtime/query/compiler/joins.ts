import { ValidationError } from '../../errors.js';
import { aggregate, exists, operation } from '../../expression/build.js';
import type { Expression, Row } from '../../expression/tree.js';
import type { Model, Relationship } from '../../metadata/model.js';
import { isToMany } from '../../metadata/model.js';
import type { JoinKind } from '../../sql/scope.js';
import type { Clause, JoinTerm } from '../builder/spec.js';
import type { BoundRow, NamedRow, PathRow, RowTerm } from '../builder/terms.js';

/** A row of a query, for expressions to read. */
export interface Place {
  readonly row: Row;
  readonly missing: boolean;
  /** The nearest left join on the way to it. */
  readonly left?: Entry | undefined;
  /** Whether it means something only where the query's own joins are made. */
  readonly needsJoins?: boolean | undefined;
}

/** A join to make. */
export interface PlannedJoin {
  readonly kind: JoinKind;
  readonly model: Model;
  readonly row: Row;
  /** Absent for a model that is joined on a condition alone. */
  readonly via: { readonly from: Row; readonly relationship: Relationship } | undefined;
  readonly variable: string | undefined;
  readonly alias: string | undefined;
  readonly on: Expression | undefined;
  readonly implied: boolean;
}

interface Entry {
  readonly join: Omit<PlannedJoin, 'on'>;
  readonly conditions: Expression[];
  /** The inner joins that continue this left join. A row of this one counts only if it has a partner in each. */
  readonly required: Entry[];
  place: Place;
}

/** The callback's row that a path starts from. */
export function baseOf(row: RowTerm): BoundRow {
  return row.kind === 'bound' ? row : baseOf(row.from);
}

/** The same text for all ways to spell one row of a query. */
export function pathKey(row: RowTerm): string {
  if (row.kind === 'bound') return '';
  const alias = row.alias === undefined ? '' : JSON.stringify(row.alias);
  return row.kind === 'named' ? `@${alias}` : `${pathKey(row.from)}.${row.relationship.name}${alias}`;
}

/** The row at the end of a to-one relationship. */
export function relatedPlace(from: Place, relationship: Relationship): Place {
  return {
    ...from,
    row: { kind: 'related', from: from.row, relationship: relationship.name },
    missing: from.missing || relationship.kind !== 'belongsTo' || relationship.nullable,
  };
}

/** The joins of one query. Each path is joined once, however often and in whatever order it is asked for. */
export class Joins {
  readonly #root: Place;
  readonly #variable: string;
  readonly #translate: (on: Clause) => Expression;
  readonly #declared = new Map<string, Clause<JoinTerm>[]>();
  readonly #entries = new Map<string, Entry>();
  readonly #order: Entry[] = [];
  /** Goes up whenever a row is read that `needsJoins`. */
  uses = 0;

  constructor(variable: string, declared: readonly Clause<JoinTerm>[], translate: (on: Clause) => Expression) {
    this.#root = { row: { kind: 'variable', name: variable }, missing: false };
    this.#variable = variable;
    this.#translate = translate;
    for (const clause of declared) {
      const key = pathKey(clause.body.target);
      this.#declared.set(key, [...(this.#declared.get(key) ?? []), clause]);
    }
  }

  /** Where a row is. It is joined first if it has to be. */
  place(row: RowTerm): Place {
    const place = this.#locate(row);
    if (place.needsJoins) this.uses++;
    return place;
  }

  /** All joins, each after those that it reads. Call it once every term is translated. */
  planned(): PlannedJoin[] {
    return this.#order.map((entry) => ({ ...entry.join, on: conditionOf(entry) }));
  }

  #locate(row: RowTerm): Place {
    if (row.kind === 'bound') return this.#root;
    const key = pathKey(row);
    if (row.kind === 'related' && !this.#declared.has(key))
      return relatedPlace(this.#locate(row.from), row.relationship);
    return (this.#entries.get(key) ?? this.#join(row, key)).place;
  }

  #join(row: PathRow | NamedRow, key: string): Entry {
    const from = this.#locate(row.from);
    // Making the parent's join translates its condition, which may be what first asks for this one.
    if (this.#entries.has(key))
      throw new ValidationError(`The condition of a join reads ${key.slice(1)}, which is joined through it.`);
    const declared = this.#declared.get(key) ?? [];
    if (declared.some(({ body }) => body.target.model !== row.model)) {
      throw new ValidationError(`Two different models are joined under the name ${JSON.stringify(row.alias)}.`);
    }
    const askedLeft = declared.length > 0 && declared.every(({ body }) => body.kind === 'left');
    const left = askedLeft || from.left !== undefined;
    const relationship = row.kind === 'named' ? undefined : row.relationship;
    const isPath = relationship !== undefined && !isToMany(relationship) && row.alias === undefined;
    const variable = isPath ? undefined : `${this.#variable}${key}`;
    const own: Row = isPath ? relatedPlace(from, relationship).row : { kind: 'variable', name: variable! };
    const ons = declared.flatMap(({ row: bound, body }) => (body.on ? [{ row: bound, body: body.on }] : []));
    const needsJoins = from.needsJoins || !isPath || left;
    const entry: Entry = {
      join: {
        kind: left ? 'left' : 'inner',
        model: row.model,
        row: own,
        via: relationship && { from: from.row, relationship },
        variable,
        alias: row.alias,
        implied: declared.length === 0,
      },
      conditions: [],
      required: [],
      place: { row: own, missing: left, needsJoins },
    };
    if (left) entry.place = { ...entry.place, left: entry };
    if (!askedLeft) from.left?.required.push(entry);
    this.#entries.set(key, entry);
    entry.conditions.push(...ons.map(this.#translate));
    this.#order.push(entry);
    return entry;
  }
}

function conditionOf(entry: Entry): Expression | undefined {
  const all = [...entry.conditions, ...entry.required.map(hasPartner)];
  return all.length === 0 ? undefined : operation('and', ...all);
}

/** This gives `a LEFT JOIN (b JOIN c)` without the parentheses, behind which SQLite would use no index. */
function hasPartner(entry: Entry): Expression {
  const { via, variable, row } = entry.join;
  const condition = conditionOf(entry) ?? operation('and');
  if (variable === undefined) return operation('and', exists(row), condition);
  return aggregate('some', { from: via!.from, relationship: via!.relationship.name, variable }, condition);
}

/** Whether a join can give several rows for one row of the query's model. */
export function multiplies({ via }: PlannedJoin): boolean {
  return via === undefined || isToMany(via.relationship);
}
