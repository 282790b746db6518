import { ValidationError } from '../../errors.js';
import { groupAggregate, literal, nullLiteral, operation } from '../../expression/build.js';
import type { Expression } from '../../expression/tree.js';
import type { Column } from '../../metadata/model.js';
import { isToMany } from '../../metadata/model.js';
import type { RowTerm, Term } from '../builder/terms.js';
import { baseOf, pathKey } from './joins.js';
import type { Shape } from './shape.js';

/**
 * The groups of a query. It refuses a value that differs within a group, which SQLite and MySQL would pick at random,
 * and writes the others so that PostgreSQL accepts them.
 */
export class Grouping {
  /** What GROUP BY lists. */
  readonly keys: Expression[] = [];
  readonly #shape: Shape;
  readonly #depth: number;
  readonly #terms = new Set<string>();
  readonly #columns = new Set<string>();

  constructor(shape: Shape, depth: number) {
    this.#shape = shape;
    this.#depth = depth;
  }

  /** Groups by one more value. */
  add(term: Term, expression: Expression): void {
    const key = this.#shape.term(term);
    if (this.#terms.has(key)) return;
    this.#terms.add(key);
    this.keys.push(expression);
    if (isColumn(term)) this.#columns.add(`${pathKey(term.row)} ${term.attribute.name}`);
  }

  /**
   * Whether a term has one value in each group. If it does not, its operands still may.
   *
   * @throws {ValidationError} if it reads a row of this query that differs within a group.
   */
  covers(term: Term): boolean {
    if (term.kind === 'constant') return false;
    if (this.#terms.has(this.#shape.term(term))) return true;
    const row = term.kind === 'members' ? term.from : 'row' in term ? term.row : undefined;
    if (row === undefined || baseOf(row).depth !== this.#depth) return false;
    this.demand(row, term.kind === 'attribute' ? term.attribute.label : `A value of ${row.model.name}`);
    return true;
  }

  /** Throws unless each group has one such row. */
  demand(row: RowTerm, label: string): void {
    if (this.#fixes(row)) return;
    throw new ValidationError(
      `${label} may differ within a group, or among rows that distinct merges. Group by it, select it, or aggregate it with min or max.`,
    );
  }

  /** The group's value of a term that it `covers`. */
  valueOf(term: Term, expression: Expression): Expression {
    if (isColumn(term) || expression.type === 'json' || expression.type === 'bytes') {
      this.add(term, expression);
      return expression;
    }
    // Databases recognise a computed key only by its exact text, and MySQL never in HAVING. An aggregate is always allowed.
    if (expression.type !== 'boolean') return groupAggregate('min', expression);
    const [one, zero] = [literal(1, { type: 'int' }), literal(0, { type: 'int' })];
    const truth = operation('eq', groupAggregate('min', operation('if', expression, one, zero)), one);
    if (!expression.nullable) return truth;
    return operation('if', operation('eq', groupAggregate('count', expression), zero), nullLiteral(truth), truth);
  }

  #fixes(row: RowTerm): boolean {
    if (this.#hasAll(row, row.model.primaryKey)) return true;
    if (row.kind === 'bound' || row.kind === 'named' || isToMany(row.relationship)) return false;
    const { from, relationship } = row;
    return this.#fixes(from) || (relationship.kind === 'belongsTo' && this.#hasAll(from, relationship.foreignKey));
  }

  #hasAll(row: RowTerm, columns: readonly Column[]): boolean {
    return columns.every(({ name }) => this.#columns.has(`${pathKey(row)} ${name}`));
  }
}

function isColumn(term: Term): term is Extract<Term, { kind: 'attribute' }> {
  return term.kind === 'attribute' && term.attribute.kind === 'column';
}
