import { ValidationError } from '../../errors.js';
import { NULL_FORM } from '../builder/constants.js';
import type { Clause, Extras, SelectionTerm, Spec } from '../builder/spec.js';
import { NO_EXTRAS } from '../builder/spec.js';
import type { BoundRow, Constant, RowTerm, Term, Terms } from '../builder/terms.js';

let visits = 0;

/**
 * A query without its values. Queries with the same `key` have the same SQL, and their `constants` correspond by
 * position. This runs for every query, so it only joins short strings.
 */
export class Shape {
  readonly key: string;
  readonly constants: Constant[] = [];
  /** How many rows are bound around the term at hand. */
  depth = 0;
  readonly #visit = visits++;
  /** A selected value must be recognised as a key of the groups, so there equal constants count as one. */
  #merges = false;

  constructor(spec: Spec) {
    this.key = this.#spec(spec);
  }

  /** The same text for terms that mean the same. */
  term(term: Term): string {
    switch (term.kind) {
      case 'constant':
        return this.#constant(term);
      case 'attribute':
        return `${this.row(term.row)}.${term.attribute.name}${term.args.length === 0 ? '' : this.#terms(term.args)}`;
      case 'operation':
        return term.operator + this.#terms(term.args);
      case 'in':
        return `in${this.#terms(term.args)}${this.#constant(term.list)}`;
      case 'is':
        return `is(${this.row(term.row)},${this.#constant(term.entity)})`;
      case 'group':
        return `${term.aggregate}${term.distinct ? '!' : '*'}${this.#terms(term.args)}`;
      case 'subquery':
        return `${term.use}${this.#terms(term.args)}{${this.#spec(term.spec)}}`;
      case 'template':
        return `sql${JSON.stringify([term.parts, term.type])}${this.#terms(term.args)}`;
      case 'members': {
        const owner = `${this.row(term.from)}.${term.relationship.name}:${term.aggregate}`;
        return owner + this.inside(term.member, () => this.#terms(term.filters) + this.#terms(term.args));
      }
    }
  }

  /** The same text for rows that are the same. */
  row(row: RowTerm): string {
    if (row.kind === 'named') return `${this.row(row.from)}@${JSON.stringify(row.alias)}`;
    if (row.kind !== 'bound') {
      const path = `${this.row(row.from)}${row.kind === 'joined' ? '+' : '.'}${row.relationship.name}`;
      return row.alias === undefined ? path : path + JSON.stringify(row.alias);
    }
    if (row.depth >= 0) return `r${row.depth}`;
    throw new ValidationError(`A row of ${row.model.name} was used outside the callback that was given it.`);
  }

  /** Runs `work` with `row` bound one level deeper than the rows that are bound now. */
  inside<T>(row: BoundRow, work: () => T): T {
    row.depth = this.depth++;
    try {
      return work();
    } finally {
      this.depth--;
      row.depth = -1;
    }
  }

  #terms(terms: Terms): string {
    let key = '(';
    for (const term of terms) key += `${this.term(term)},`;
    return `${key})`;
  }

  #constant(term: Constant): string {
    if (term.form === NULL_FORM) return NULL_FORM;
    if (term.visit !== this.#visit) {
      const equal = this.#merges ? this.constants.findIndex((other) => isSame(other, term)) : -1;
      term.visit = this.#visit;
      term.index = equal >= 0 ? equal : this.constants.push(term) - 1;
    }
    return `$${term.index}${term.form}`;
  }

  #clause({ row, body }: Clause): string {
    return this.inside(row, () => this.term(body));
  }

  #spec(spec: Spec): string {
    const { extras } = spec;
    if (extras.groups.length > 0 || extras.distinct) this.#merges = true;
    let key = spec.model.name;
    for (const filter of spec.filters) key += ` ?${this.#clause(filter)}`;
    for (const { row, body } of spec.order) {
      key += ` ${body.descending ? '>' : '<'}${body.nulls ?? ''} ${this.#clause({ row, body: body.term })}`;
    }
    if (spec.limit !== undefined) key += ` L${this.#constant(spec.limit)}`;
    if (spec.offset !== undefined) key += ` O${this.#constant(spec.offset)}`;
    return extras === NO_EXTRAS ? key : key + this.#extras(extras);
  }

  #extras({ joins, selection, groups, having, distinct, lock, source, owner, changes, after }: Extras): string {
    let key = '';
    for (const { row, body } of joins) {
      const { kind, target, on } = body;
      key += ` ${kind} ${target.model.name} ${this.inside(row, () => `${this.row(target)} ${on ? this.term(on) : ''}`)}`;
    }
    if (selection) key += ` select ${this.inside(selection.row, () => this.#selection(selection.body))}`;
    for (const { row, body } of groups) key += ` group ${this.inside(row, () => this.#selection(body))}`;
    for (const filter of having) key += ` having ${this.#clause(filter)}`;
    if (distinct) key += ' distinct';
    if (lock) key += ` lock ${lock}`;
    if (source) key += ` from ${this.term(source)}`;
    if (owner) key += ` of ${owner.relationship.label} ${this.#constant(owner.entity)}`;
    if (after) key += ` after ${this.#terms(after)}`;
    for (const { attribute, value } of changes?.body ?? []) {
      key += ` set ${attribute.name} ${this.#clause({ row: changes!.row, body: value })}`;
    }
    return key;
  }

  #selection(selection: SelectionTerm): string {
    if (selection.kind === 'value') return this.term(selection.term);
    if (selection.kind === 'entity') return this.row(selection.row);
    return `{${selection.entries.map(([name, item]) => `${JSON.stringify(name)}:${this.#selection(item)}`).join()}}`;
  }
}

function isSame(a: Constant, b: Constant): boolean {
  return a.param === b.param && (a.param !== undefined || isSameValue(a.value, b.value));
}

function isSameValue(a: unknown, b: unknown): boolean {
  if (a instanceof Date && b instanceof Date) return a.getTime() === b.getTime();
  if (!Array.isArray(a) || !Array.isArray(b)) return a === b;
  return a.length === b.length && a.every((item, index) => isSameValue(item, b[index]));
}
