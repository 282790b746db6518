import type { DialectName } from '../metadata/definition.js';
import { closing, codeOf, is, unquote, type Token } from './tokens.js';

/** An SQL expression as a database reports it. Operators and functions are both calls, named in upper case. */
export type SqlNode =
  | { readonly kind: 'string' | 'number' | 'hex' | 'column'; readonly text: string }
  | { readonly kind: 'cast'; readonly value: SqlNode; readonly type: string }
  | { readonly kind: 'call'; readonly name: string; readonly args: readonly SqlNode[] };

export const call = (name: string, ...args: SqlNode[]): SqlNode => ({ kind: 'call', name, args });

const COMPARISON = 4;
const UNARY = 8;
const BINARY: Record<string, number> = {
  OR: 1,
  AND: 2,
  ...Object.fromEntries(['=', '==', '<>', '!=', '<', '<=', '>', '>=', '<=>'].map((name) => [name, COMPARISON])),
  '+': 5,
  '-': 5,
  '*': 6,
  '/': 6,
  '%': 6,
  MOD: 6,
  '||': 7,
};
const SPELLINGS: Record<string, string> = { '==': '=', '!=': '<>', MOD: '%', '<=>': 'IS' };
const CONSTANTS = ['NULL', 'TRUE', 'FALSE', 'CURRENT_DATE', 'CURRENT_TIME', 'CURRENT_TIMESTAMP', 'LOCALTIMESTAMP'];
const TYPE_WORDS = ['VARYING', 'PRECISION', 'WITH', 'WITHOUT', 'TIME', 'ZONE'];

class Unreadable extends Error {}

class Parser {
  readonly #tokens: readonly Token[];
  readonly #dialect: DialectName;
  #at = 0;

  constructor(sql: string, dialect: DialectName) {
    this.#tokens = codeOf(sql, dialect);
    this.#dialect = dialect;
  }

  whole(): SqlNode {
    const node = this.#expression(0);
    if (this.#at < this.#tokens.length) throw new Unreadable();
    return node;
  }

  #take(...sequence: string[]): boolean {
    const found = sequence.every((text, offset) => is(this.#tokens[this.#at + offset], text));
    if (found) this.#at += sequence.length;
    return found;
  }

  #expect(text: string): void {
    if (!this.#take(text)) throw new Unreadable();
  }

  #list(end: string): SqlNode[] {
    const items: SqlNode[] = [];
    while (!this.#take(end)) {
      if (items.length > 0) this.#expect(',');
      items.push(this.#expression(0));
    }
    return items;
  }

  #expression(above: number): SqlNode {
    let left = this.#prefixed();
    for (;;) {
      const token = this.#tokens[this.#at];
      const name = token?.text.toUpperCase() ?? '';
      const level = is(token, ...Object.keys(BINARY)) ? BINARY[name]! : 0;
      const next = level > above ? this.#binary(name, level, left) : above < COMPARISON && this.#predicate(left);
      if (!next) return left;
      left = next;
    }
  }

  #binary(name: string, level: number, left: SqlNode): SqlNode {
    this.#at++;
    const right = this.#expression(level);
    // PostgreSQL reports IN as a comparison with an array.
    const array = right.kind === 'call' && ['ANY', 'ALL'].includes(right.name) && uncast(right.args[0]!);
    if (!array) return call(SPELLINGS[name] ?? name, left, right);
    const form = `${name} ${right.name}`;
    if (array.kind !== 'call' || array.name !== 'ARRAY' || !['= ANY', '<> ALL'].includes(form)) throw new Unreadable();
    return negated(form === '<> ALL', call('IN', left, ...array.args));
  }

  #predicate(left: SqlNode): SqlNode | false {
    if (this.#take('IS')) {
      const not = this.#take('NOT') !== this.#take('DISTINCT', 'FROM');
      return negated(not, call('IS', left, this.#expression(COMPARISON)));
    }
    const not = is(this.#tokens[this.#at + 1], 'IN', 'BETWEEN') && this.#take('NOT');
    if (this.#take('IN', '(')) return negated(not, call('IN', left, ...this.#list(')')));
    if (!this.#take('BETWEEN')) return false;
    const low = this.#expression(COMPARISON);
    this.#expect('AND');
    return negated(not, call('AND', call('>=', left, low), call('<=', left, this.#expression(COMPARISON))));
  }

  #prefixed(): SqlNode {
    if (this.#take('NOT')) return call('NOT', this.#expression(COMPARISON - 1));
    if (this.#take('!')) return call('NOT', this.#expression(UNARY));
    if (this.#take('+')) return this.#expression(UNARY);
    if (this.#take('-')) {
      const value = this.#expression(UNARY);
      return value.kind === 'number' ? { kind: 'number', text: `-${value.text}` } : call('NEGATE', value);
    }
    let node = this.#primary();
    for (;;) {
      if (this.#take('::')) node = { kind: 'cast', value: node, type: this.#typeName() };
      else if (this.#take('AT', 'TIME', 'ZONE')) node = call('TIMEZONE', this.#primary(), node);
      else if (this.#take('COLLATE')) node = call('COLLATE', node, this.#primary());
      else return node;
    }
  }

  #typeName(): string {
    const start = this.#at++;
    for (;;) {
      if (is(this.#tokens[this.#at], '(')) this.#at = closing(this.#tokens, this.#at) + 1;
      else if (this.#take('.') || is(this.#tokens[this.#at], ...TYPE_WORDS)) this.#at++;
      else if (!this.#take('[', ']')) return this.#spell(start);
    }
  }

  #spell(start: number): string {
    return this.#tokens
      .slice(start, this.#at)
      .map((token) => token.text.toLowerCase())
      .join(' ');
  }

  #primary(): SqlNode {
    if (this.#take('(')) {
      const inner = this.#expression(0);
      this.#expect(')');
      return inner;
    }
    if (this.#take('ARRAY', '[')) return call('ARRAY', ...this.#list(']'));
    if (this.#take('CASE', 'WHEN')) return this.#cases();
    if (this.#take('CAST', '(')) {
      const end = closing(this.#tokens, this.#at - 1);
      const value = this.#expression(0);
      this.#expect('AS');
      const start = this.#at;
      this.#at = end;
      const type = this.#spell(start);
      this.#expect(')');
      return { kind: 'cast', value, type };
    }
    const token = this.#tokens[this.#at++];
    const next = this.#tokens[this.#at];
    if (token === undefined || token.kind === 'symbol' || token.kind === 'open') throw new Unreadable();
    const text = unquote(token, this.#dialect);
    if (token.kind === 'number')
      return /^0x/i.test(text) ? { kind: 'hex', text: text.slice(2) } : { kind: 'number', text };
    if (token.kind !== 'word') return { kind: token.kind === 'name' ? 'column' : 'string', text };
    if (this.#take('(')) return call(text.toUpperCase(), ...this.#list(')'));
    if (next?.kind === 'string') {
      // A prefix makes hexadecimal bytes, or names a type or a character set.
      this.#at++;
      if (/^b$/i.test(text)) throw new Unreadable();
      return { kind: /^x$/i.test(text) ? 'hex' : 'string', text: unquote(next, this.#dialect) };
    }
    return is(token, ...CONSTANTS) ? call(text.toUpperCase()) : { kind: 'column', text };
  }

  #cases(): SqlNode {
    const condition = this.#expression(0);
    this.#expect('THEN');
    const value = this.#expression(0);
    if (this.#take('WHEN')) return call('IF', condition, value, this.#cases());
    const otherwise = this.#take('ELSE') ? this.#expression(0) : call('NULL');
    this.#expect('END');
    return call('IF', condition, value, otherwise);
  }
}

function negated(not: boolean, node: SqlNode): SqlNode {
  return not ? call('NOT', node) : node;
}

export function uncast(node: SqlNode): SqlNode {
  return node.kind === 'cast' ? uncast(node.value) : node;
}

/** Reads the SQL of a default or a check. Gives nothing for a construct that it does not know. */
export function parseSql(sql: string, dialect: DialectName): SqlNode | undefined {
  try {
    return new Parser(sql, dialect).whole();
  } catch (error) {
    if (error instanceof Unreadable) return undefined;
    throw error;
  }
}

/** The column and the members of a check that only lists the texts that a column may hold. */
export function readEnumCheck(sql: string, dialect: DialectName): { column: string; values: string[] } | undefined {
  const node = parseSql(sql, dialect);
  if (node?.kind !== 'call' || !['IN', '='].includes(node.name)) return undefined;
  const [column, ...members] = node.args.map(uncast);
  const values = members.flatMap((member) => (member.kind === 'string' ? [member.text] : []));
  return column?.kind === 'column' && values.length === members.length ? { column: column.text, values } : undefined;
}
