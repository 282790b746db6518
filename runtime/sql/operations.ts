import type { Operation, Operator } from '../expression/tree.js';
import { valueOf } from './clauses.js';
import type { Form, StandardSyntax } from './standard-syntax.js';
import type { Term } from './term.js';
import { computed, literalOf, predicate, unlessNull } from './term.js';

const COMPARISONS = { eq: '=', ne: '<>', lt: '<', lte: '<=', gt: '>', gte: '>=' } as const;

/** No string is longer, and every database takes it as a position. */
const MAX_POSITION = 1_000_000_000;

const mayBeNull = (term: Term): boolean => Boolean(term.nullable || term.loose);

/** An operator applied to its rendered operands. */
export function operationTerm(syntax: StandardSyntax, node: Operation, terms: readonly Term[]): Term {
  const { operator } = node;
  switch (operator) {
    case 'and':
      return predicate(terms.map((term) => term.sql).join(' AND '), terms.some(mayBeNull));
    case 'or':
      return { type: 'boolean', sql: `(${terms.map((term) => term.sql).join(' OR ')})`, loose: terms.some(mayBeNull) };
    case 'not':
      return negation(terms[0]!, node);
    case 'isNull':
      return predicate(`${valueOf(terms[0]!).sql} IS NULL`);
    case 'eq':
    case 'ne':
    case 'lt':
    case 'lte':
    case 'gt':
    case 'gte':
      return comparison(syntax, operator, terms.map(valueOf));
    case 'oneOf': {
      const values = terms.map(valueOf);
      const [value, ...options] = syntax.comparable(values);
      return predicate(`${value} IN (${options.join(', ')})`, values.some(mayBeNull));
    }
    case 'startsWith':
    case 'endsWith':
    case 'includes':
      return predicate(syntax.search(operator, terms[0]!, terms[1]!), terms.some(mayBeNull));
    case 'if':
    case 'coalesce': {
      const options = terms.slice(operator === 'if' ? 1 : 0).map((term) => syntax.operand(valueOf(term)));
      const { sql, form } = syntax.alike(options);
      if (operator === 'coalesce') {
        return computed(node, options.every(mayBeNull), { ...form, sql: `coalesce(${sql.join(', ')})` });
      }
      const choice = `CASE WHEN ${terms[0]!.sql} THEN ${sql[0]} ELSE ${sql[1]} END`;
      return computed(node, options.some(mayBeNull), { ...form, sql: choice });
    }
    default: {
      const operands = terms.map((term) => syntax.operand(term));
      const divides = (operator === 'divide' || operator === 'remainder') && Number(literalOf(terms[1]!) ?? 0) === 0;
      return computed(node, divides || operands.some(mayBeNull), calculation(syntax, node, operands));
    }
  }
}

function negation(term: Term, { args: [operand] }: Operation): Term {
  if (operand?.kind === 'operation' && operand.operator === 'isNull') {
    return predicate(`${term.sql.slice(0, -' IS NULL'.length)} IS NOT NULL`);
  }
  const sql = term.open ? `(${term.sql})` : term.sql;
  return predicate(mayBeNull(term) ? `${sql} IS NOT TRUE` : `NOT ${sql}`);
}

function comparison(syntax: StandardSyntax, operator: keyof typeof COMPARISONS, terms: readonly Term[]): Term {
  const [a, b] = syntax.comparable(terms) as [string, string];
  if (operator === 'eq' && terms.every(mayBeNull)) return predicate(syntax.same(a, b));
  if (operator === 'ne' && terms.some(mayBeNull)) return predicate(`NOT (${syntax.same(a, b)})`);
  return predicate(`${a} ${COMPARISONS[operator]} ${b}`, terms.some(mayBeNull));
}

/** The operators that give NULL for a NULL operand. */
function calculation(syntax: StandardSyntax, node: Operation, operands: readonly Term[]): Form {
  const [a, b] = operands as [Term, Term];
  const operator: Operator = node.operator;
  switch (operator) {
    case 'add':
    case 'subtract':
    case 'multiply':
    case 'divide':
    case 'remainder':
      return syntax.arithmetic(operator, a, b, node);
    case 'negate':
      return syntax.negate(a);
    case 'abs':
      return syntax.abs(a);
    case 'min':
    case 'max':
      return syntax.extreme(operator, operands);
    case 'floor':
    case 'ceil':
    case 'round':
      return syntax.rounding(operator, a);
    case 'concat':
      return syntax.concat(operands);
    case 'length':
      return syntax.length(a);
    case 'toLowerCase':
      return syntax.changeCase(a, 'lower');
    case 'toUpperCase':
      return syntax.changeCase(a, 'upper');
    case 'trim':
      return syntax.trim(a);
    case 'slice':
      return slice(syntax, a, operands.slice(1));
    case 'getUTCFullYear':
    case 'getUTCMonth':
    case 'getUTCDate':
    case 'getTime':
      return syntax.datePart(operator, a);
    default:
      throw new TypeError(`${operator} is not a calculation.`);
  }
}

/** JavaScript's `slice`: a negative position counts from the end, and positions past either end stop there. */
function slice(syntax: StandardSyntax, text: Term, positions: readonly Term[]): string {
  const length = syntax.length(text);
  const [start = 0, end] = positions.map((position): string | number => {
    const known = literalOf(position);
    if (typeof known === 'number' && known >= 0) return Math.min(known, MAX_POSITION);
    const fromEnd = syntax.bound('max', [`${length} + ${position.sql}`, '0']);
    if (typeof known === 'number') return fromEnd;
    return `CASE WHEN ${position.sql} < 0 THEN ${fromEnd} ELSE ${syntax.bound('min', [position.sql, `${MAX_POSITION}`])} END`;
  });
  const from = typeof start === 'number' ? String(start + 1) : `${start} + 1`;
  let count: string | undefined;
  if (typeof start === 'number' && typeof end === 'number') count = String(Math.max(end - start, 0));
  else if (end !== undefined) count = syntax.bound('max', [`${end} - ${start}`, '0']);
  return unlessNull(positions, syntax.substring(text, from, count));
}
