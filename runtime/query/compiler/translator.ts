import { ValidationError } from '../../errors.js';
import * as build from '../../expression/build.js';
import type { Expression, Operator } from '../../expression/tree.js';
import type { Column } from '../../metadata/model.js';
import { conditionSql, valueSql } from '../../sql/render.js';
import type { Scope } from '../../sql/scope.js';
import type { Codec, ValueType } from '../../values/types.js';
import { labelOf, LIST_WITH_NULL_FORM, NULL_FORM } from '../builder/constants.js';
import type { Clause, Spec } from '../builder/spec.js';
import type { BoundRow, Members, RowTerm, Template, Term } from '../builder/terms.js';
import { rawParameter } from '../template.js';
import type { Grouping } from './grouping.js';
import type { Neighbour } from './inputs.js';
import { Inputs } from './inputs.js';
import type { Joins, Place } from './joins.js';
import { baseOf, relatedPlace } from './joins.js';
import type { Shape } from './shape.js';

type Of<Kind extends Term['kind']> = Extract<Term, { kind: Kind }>;

/** What an `embedded` node of a query holds. */
export type Rendering = (scope: Scope) => string;

/** Translates a query inside another. `operand` is what an `in` looks for. */
export type Subqueries = (
  translator: Translator,
  use: Of<'subquery'>['use'],
  spec: Spec,
  operand?: Expression,
) => Expression;

/** Operators whose constants are strings or counts, whatever the receiver is. */
const OWN_TYPES = new Set<Operator>(['concat', 'slice', 'and', 'or', 'not']);
const SEARCHES = new Set<Operator>(['startsWith', 'endsWith', 'includes']);

/** The codec of the column whose values a term gives. */
export function codecOf(term: Term): Codec | undefined {
  if (term.kind === 'attribute') return term.attribute.kind === 'column' ? term.attribute.codec : undefined;
  if (term.kind === 'subquery') {
    const selected = term.spec.extras.selection?.body;
    return term.use === 'value' && selected?.kind === 'value' ? codecOf(selected.term) : undefined;
  }
  if (term.kind === 'operation') return term.operator === 'coalesce' ? codecOf(term.args[0]!) : undefined;
  const extreme = 'aggregate' in term && (term.aggregate === 'min' || term.aggregate === 'max');
  return extreme ? codecOf(term.args[0]!) : undefined;
}

function neighbourOf(term: Term, expression: Expression): Neighbour {
  const codec = codecOf(term);
  const hidden = term.kind === 'attribute' && term.attribute.kind === 'column' && term.attribute.hidden === true;
  return { ...build.typeOf(expression), label: labelOf(term), hidden, ...(codec && { codec }) };
}

/** Gives the terms of one statement, subqueries included, their types. */
export class Translator {
  readonly shape: Shape;
  readonly inputs = new Inputs();
  /** The joins of the query whose row is bound at each depth. The member of a collection has none. */
  readonly #frames: (Joins | undefined)[] = [];
  readonly #subqueries: Subqueries;
  #grouping: Grouping | undefined;

  constructor(shape: Shape, subqueries: Subqueries) {
    this.shape = shape;
    this.#subqueries = subqueries;
  }

  /** Runs `work` for a query whose row is one level deeper than those that are bound now. */
  inQuery<T>(joins: Joins, work: () => T): T {
    this.#frames[this.shape.depth++] = joins;
    const result = work();
    this.shape.depth--;
    return result;
  }

  /** Runs `work` with a callback's row standing for the row of the query at `depth`, before or after its grouping. */
  bound<T>(row: BoundRow, depth: number, grouping: Grouping | undefined, work: () => T): T {
    const outer = row.depth;
    row.depth = depth;
    try {
      return this.#grouped(grouping, work);
    } finally {
      row.depth = outer;
    }
  }

  /** The expression of a clause of the query at `depth`. */
  clause({ row, body }: Clause, depth: number, grouping?: Grouping): Expression {
    return this.bound(row, depth, grouping, () => this.term(body));
  }

  /** A clause that must be a condition. */
  condition(clause: Clause, depth: number, grouping?: Grouping): Expression {
    const expression = this.clause(clause, depth, grouping);
    return labelled(clause.body, () => build.operation('and', expression));
  }

  place(row: RowTerm): Place {
    const { depth } = baseOf(row);
    const joins = this.#frames[depth];
    if (joins !== undefined) return joins.place(row);
    if (row.kind === 'bound') return { row: { kind: 'variable', name: `r${depth}` }, missing: false };
    if (row.kind === 'related') return relatedPlace(this.place(row.from), row.relationship);
    throw new ValidationError(
      `${row.model.name} cannot be joined from a member inside some, every or an aggregate. Nest another some there.`,
    );
  }

  term(term: Term): Expression {
    const grouping = this.#grouping;
    if (!grouping?.covers(term)) return this.#translate(term);
    return grouping.valueOf(
      term,
      this.#grouped(undefined, () => this.#translate(term)),
    );
  }

  /** The user's own SQL, without parentheses around it. */
  template({ parts, args }: Template): Rendering {
    const renderings = args.map((arg): Rendering => {
      if (arg.kind === 'constant') {
        const index = this.inputs.add('raw', { constant: arg.index, convert: (value) => value });
        return ({ statement }) => statement.bind((values) => rawParameter(statement.dialect, values[index]));
      }
      const expression = this.term(arg);
      return (scope) => valueSql(scope, expression);
    });
    return (scope) => {
      scope.statement.hasRawSql = true;
      const values = renderings.map((render, index) => (isNull(args[index]!) ? 'NULL' : render(scope)));
      const text = parts.map((part, index) => part + (values[index] ?? '')).join('');
      return text.includes('--') ? `${text}\n` : text;
    };
  }

  #grouped<T>(grouping: Grouping | undefined, work: () => T): T {
    const outer = this.#grouping;
    this.#grouping = grouping;
    const result = work();
    this.#grouping = outer;
    return result;
  }

  #translate(term: Term): Expression {
    switch (term.kind) {
      case 'constant':
        return this.inputs.operand(term, undefined);
      case 'attribute':
        return this.#attribute(term);
      case 'operation':
        return this.#operation(term);
      case 'in':
        return this.#in(term);
      case 'is':
        return this.#is(term);
      case 'members':
        return this.#members(term);
      case 'group': {
        if (this.#grouping === undefined) {
          throw new ValidationError(
            `${term.aggregate}() of a group belongs in select, having or orderBy, and in no other aggregate.`,
          );
        }
        const value = this.#grouped(undefined, () => this.term(term.args[0]!));
        return labelled(term, () => build.groupAggregate(term.aggregate, value, term.distinct));
      }
      case 'subquery': {
        const operand = term.args[0] && this.term(term.args[0]);
        return this.#grouped(undefined, () =>
          labelled(term, () => this.#subqueries(this, term.use, term.spec, operand)),
        );
      }
      case 'template': {
        const render = this.template(term);
        return build.embedded((scope: Scope) => `(${render(scope)})`, term.type);
      }
    }
  }

  #attribute(term: Of<'attribute'>): Expression {
    const { attribute } = term;
    const { row, missing } = this.place(term.row);
    const params = attribute.kind === 'hybrid' ? attribute.params : undefined;
    const args = term.args.map((arg, index) => {
      const param = params![index];
      if (arg.kind !== 'constant' || param === undefined) return this.term(arg);
      return this.inputs.typed(arg, param, `The argument ${param.name} of ${attribute.label}`);
    });
    return labelled(term, () => build.attribute(row, attribute, missing, args));
  }

  #operation(term: Of<'operation'>): Expression {
    const { operator } = term;
    const given = term.args.map((arg) => (arg.kind === 'constant' ? undefined : this.term(arg)));
    const lead = given.findIndex((arg, index) => arg !== undefined && (operator !== 'if' || index > 0));
    let neighbour = lead < 0 || OWN_TYPES.has(operator) ? undefined : neighbourOf(term.args[lead]!, given[lead]!);
    if (SEARCHES.has(operator)) neighbour = { type: 'string', label: labelOf(term.args[0]) };
    return labelled(term, () => {
      const args = term.args.map((arg, index) =>
        arg.kind === 'constant' ? this.inputs.operand(arg, neighbour) : given[index]!,
      );
      return operator === 'and' || operator === 'or' ? chain(operator, args) : build.operation(operator, ...args);
    });
  }

  #in(term: Of<'in'>): Expression {
    const args = term.args.map((arg) => this.term(arg));
    const index = this.inputs.items(
      term.list,
      args.map((arg, at) => neighbourOf(term.args[at]!, arg)),
    );
    const found = labelled(term, () => build.inList(args, index));
    const findsNull = term.list.form === LIST_WITH_NULL_FORM && args.length === 1;
    return findsNull ? build.operation('or', found, build.operation('isNull', args[0]!)) : found;
  }

  #is({ row, entity }: Of<'is'>): Expression {
    const place = this.place(row);
    let holder = place;
    let [own, theirs]: (readonly Column[])[] = [row.model.primaryKey, row.model.primaryKey];
    // The foreign key says as much as the target's own key, and needs no join.
    if (row.kind === 'related' && row.relationship.kind === 'belongsTo' && !place.needsJoins) {
      holder = this.place(row.from);
      [own, theirs] = [row.relationship.foreignKey, row.relationship.references];
    }
    const cells = own!.map((column) => build.attribute(holder.row, column, holder.missing));
    if (isNull(entity)) return build.operation('or', ...cells.map((cell) => build.operation('isNull', cell)));
    const keys = theirs!.map((column) => this.inputs.keyOf(entity, row.model, column));
    return build.operation('and', ...cells.map((cell, index) => build.operation('eq', cell, keys[index]!)));
  }

  #members(term: Members): Expression {
    const owner = this.place(term.from);
    const variable = `r${this.shape.depth}`;
    this.#frames[this.shape.depth] = undefined;
    return this.shape.inside(term.member, () =>
      this.#grouped(undefined, () => {
        const filters = term.filters.map((filter) => this.term(filter));
        const value = term.args[0] && this.term(term.args[0]);
        return labelled(term, () => {
          const filter = filters.length > 0 && { filter: build.operation('and', ...filters) };
          const collection = { from: owner.row, relationship: term.relationship.name, variable, ...filter };
          return build.aggregate(term.aggregate, collection, value, owner.missing);
        });
      }),
    );
  }
}

/** The most conditions that are joined without parentheses. */
export const MAX_CHAIN = 100;

/** SQLite parses a chain into a tree as deep as it is long, and refuses one that is deeper than 1,000. */
function chain(operator: 'and' | 'or', conditions: readonly Expression[]): Expression {
  if (conditions.length <= MAX_CHAIN) return build.operation(operator, ...conditions);
  const parts: Expression[] = [];
  for (let start = 0; start < conditions.length; start += MAX_CHAIN) {
    const part = build.operation(operator, ...conditions.slice(start, start + MAX_CHAIN));
    parts.push(build.embedded((scope: Scope) => `(${conditionSql(scope, part)})`, { type: 'boolean', nullable: true }));
  }
  return chain(operator, parts);
}

function isNull(term: Term): boolean {
  return term.kind === 'constant' && term.form === NULL_FORM;
}

/** The rules of the language do not know whose operand is at fault. */
export function labelled<T extends ValueType | readonly unknown[]>(term: Term, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof build.OperandError)) throw error;
    let subject = term;
    while (subject.kind !== 'attribute' && 'args' in subject && subject.args.length > 0) subject = subject.args[0]!;
    const use = term.kind === 'operation' ? ` in ${term.operator}` : '';
    throw new ValidationError(`${labelOf(subject)}${use}: ${error.message}`);
  }
}
