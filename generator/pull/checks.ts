import Big from 'big.js';
import type { DialectName } from '../../runtime/metadata/definition.js';
import { parseSql, uncast, type SqlNode } from '../../runtime/schema/sql-tree.js';
import type { TypeName } from '../../runtime/values/types.js';
import type { Draft } from './draft.js';

/** Expression text. `level` is how tightly its outermost operator binds. */
interface Text {
  readonly text: string;
  readonly level: number;
}

interface Operand extends Text {
  readonly type?: TypeName | undefined;
  /** The attributes that make it NULL if they are. */
  readonly nulls: readonly string[];
  /** SQLite computes with decimals as integers: the SQL's value is this many powers of ten larger. */
  readonly shift?: number | undefined;
}

const [OR, AND, COMPARE, ADD, MULTIPLY, UNARY, PRIMARY] = [1, 2, 3, 4, 5, 6, 7];
const COMPARISONS: Record<string, string> = { '=': '===', '<>': '!==', '<': '<', '<=': '<=', '>': '>', '>=': '>=' };
const METHODS: Record<string, string> = {
  LOWER: 'toLowerCase',
  LCASE: 'toLowerCase',
  UPPER: 'toUpperCase',
  UCASE: 'toUpperCase',
};
const NUMBERS: readonly (TypeName | undefined)[] = ['int', 'bigint', 'float', 'decimal'];

class Untranslatable extends Error {}

const within = (inner: Text, level: number): string => (inner.level < level ? `(${inner.text})` : inner.text);
const not = (inner: Text): Text => ({ text: `!${within(inner, UNARY)}`, level: UNARY });
const quoted = (text: string): string => `'${JSON.stringify(text).slice(1, -1).replaceAll("'", "\\'")}'`;
const isCall = (node: SqlNode | undefined, name: string): node is SqlNode & { kind: 'call' } =>
  node?.kind === 'call' && node.name === name;

function joined(level: number, parts: readonly Text[]): Text {
  if (parts.length === 1) return parts[0]!;
  return { text: parts.map((part) => within(part, level)).join(level === OR ? ' || ' : ' && '), level };
}

function powerOfTen(node: SqlNode | undefined): number | undefined {
  return node?.kind === 'number' && /^10*$/.test(node.text) ? node.text.length - 1 : undefined;
}

/**
 * SQL has three truth values, and a check passes unless it is false. An expression has two. So each condition is
 * translated either as "is true" or, if `lenient`, as "is not false".
 */
class Translator {
  readonly #draft: Draft;
  readonly #dialect: DialectName;

  constructor(draft: Draft, dialect: DialectName) {
    this.#draft = draft;
    this.#dialect = dialect;
  }

  /** `present` are the attributes that are known not to be null here. */
  condition(node: SqlNode, lenient: boolean, present: readonly string[]): Text {
    if (node.kind !== 'call') {
      const value = this.#operand(node);
      if (value.type !== 'boolean') throw new Untranslatable();
      const text = value.nulls.length > 0 ? { text: `${value.text} === true`, level: COMPARE } : value;
      return this.#guarded(text, value.nulls, lenient, present, false);
    }
    const [left, right] = node.args as [SqlNode, SqlNode];
    switch (node.name) {
      case 'AND':
      case 'OR': {
        const level = node.name === 'OR' ? OR : AND;
        const known = [...present, ...this.#proves(left, level)];
        return joined(level, [this.condition(left, lenient, present), this.condition(right, lenient, known)]);
      }
      case 'NOT':
        return isCall(left, 'IS') ? this.#is(left.args, true, present) : not(this.condition(left, !lenient, present));
      case 'IS':
        return this.#is(node.args, false, present);
      case 'IN': {
        const [value, ...members] = node.args.map((member) => this.#compared(left, member)[1]) as [
          Operand,
          ...Operand[],
        ];
        if (members.some((member) => member.nulls.length > 0)) throw new Untranslatable();
        const text = `[${members.map((member) => member.text).join(', ')}].includes(${value.text})`;
        return this.#guarded({ text, level: PRIMARY }, value.nulls, lenient, present, false);
      }
    }
    const operator = COMPARISONS[node.name];
    if (operator === undefined) throw new Untranslatable();
    const [a, b] = this.#compared(left, right);
    // MariaDB reports the negation of a boolean as a comparison.
    if (operator === '===' && b.text === 'false' && a.nulls.length === 0) return not(a);
    const comparison = { text: `${within(a, ADD)} ${operator} ${within(b, ADD)}`, level: COMPARE };
    const holdsForNull = operator === '!==' || (operator === '===' && a.nulls.length > 0 && b.nulls.length > 0);
    return this.#guarded(comparison, [...a.nulls, ...b.nulls], lenient, present, holdsForNull);
  }

  #guarded(
    condition: Text,
    nulls: readonly string[],
    lenient: boolean,
    present: readonly string[],
    holdsForNull: boolean,
  ): Text {
    const unknown = lenient || holdsForNull ? [...new Set(nulls)].filter((name) => !present.includes(name)) : [];
    const tests = unknown.map((name) => ({ text: `${name} ${lenient ? '===' : '!=='} null`, level: COMPARE }));
    return joined(lenient ? OR : AND, [...tests, condition]);
  }

  /** The attributes that are not null wherever the right side of an `||` or an `&&` with this left side is looked at. */
  #proves(node: SqlNode, level: number): readonly string[] {
    if (isCall(node, level === OR ? 'OR' : 'AND')) return node.args.flatMap((side) => this.#proves(side, level));
    const test = level === OR ? node : isCall(node, 'NOT') ? node.args[0] : undefined;
    return isCall(test, 'IS') && isCall(test.args[1], 'NULL') ? this.#operand(test.args[0]!).nulls : [];
  }

  #is([left, right]: readonly SqlNode[], negated: boolean, present: readonly string[]): Text {
    if (left!.kind === 'call' && (isCall(right, 'TRUE') || isCall(right, 'FALSE'))) {
      const inner = this.condition(left!, right.name === 'FALSE', present);
      return negated === (right.name === 'TRUE') ? not(inner) : inner;
    }
    const [a, b] = isCall(right, 'NULL')
      ? [this.#operand(left!), { text: 'null', level: PRIMARY }]
      : this.#compared(left!, right!);
    return { text: `${within(a, ADD)} ${negated ? '!==' : '==='} ${within(b, ADD)}`, level: COMPARE };
  }

  /** Two operands in like terms: a constant takes the type and the scale of the other side. */
  #compared(left: SqlNode, right: SqlNode): [Operand, Operand] {
    const [a, b] = [this.#operand(left), this.#operand(right)];
    return [this.#like(left, a, b), this.#like(right, b, a)];
  }

  #like(node: SqlNode, own: Operand, other: Operand): Operand {
    const bare = uncast(node);
    const gap = (other.shift ?? 0) - (own.shift ?? 0);
    if (bare.kind === 'number' && other.type === 'boolean' && /^[01]$/.test(bare.text))
      return { ...own, text: String(bare.text === '1') };
    if (gap <= 0) return own;
    if (bare.kind === 'number') return { ...own, text: new Big(`${own.text}e-${gap}`).toFixed(), shift: other.shift };
    if (isCall(bare, '*') && powerOfTen(bare.args[1]) === gap)
      return { ...this.#operand(bare.args[0]!), shift: other.shift };
    throw new Untranslatable();
  }

  #operand(node: SqlNode): Operand {
    const constant = (text: string, type?: TypeName): Operand => ({
      text,
      type,
      level: text.startsWith('-') ? UNARY : PRIMARY,
      nulls: [],
    });
    switch (node.kind) {
      case 'number':
        return constant(new Big(node.text).toFixed(), node.text.includes('.') ? 'decimal' : 'int');
      case 'string':
        return constant(quoted(node.text));
      case 'column': {
        const { table, attributes } = this.#draft;
        const alike = (name: string): boolean =>
          this.#dialect !== 'postgres' && name.toLowerCase() === node.text.toLowerCase();
        const column = table.columns.find(({ name }) => name === node.text || alike(name));
        if (column === undefined) throw new Untranslatable();
        const text = attributes.get(column.name)!;
        return { text, level: PRIMARY, type: column.type.type, nulls: column.nullable ? [text] : [] };
      }
      case 'cast':
        return this.#cast(node.value, node.type);
      case 'call':
        return node.name === 'TRUE' || node.name === 'FALSE'
          ? constant(node.name.toLowerCase())
          : this.#call(node.name, node.args);
      case 'hex':
        throw new Untranslatable();
    }
  }

  /** Only a cast that changes no value can be left out. */
  #cast(value: SqlNode, type: string): Operand {
    const numeric = /^(numeric|decimal \( 65|double|float8|bigint|integer|signed)/.test(type);
    const bare = uncast(value);
    if (bare.kind === 'string') {
      return this.#operand(numeric && /^-?\d+(\.\d+)?$/.test(bare.text) ? { kind: 'number', text: bare.text } : bare);
    }
    const product = isCall(value, 'ROUND') && value.args.length === 1 ? value.args[0] : undefined;
    if (isCall(product, '*') && product.args[0]!.kind === 'column') {
      const scaled = this.#operand(product.args[0]!);
      const shift = powerOfTen(product.args[1]);
      const column = this.#draft.table.columns.find(({ name }) => this.#draft.attributes.get(name) === scaled.text);
      if (shift !== undefined && column?.type.scale === shift) return { ...scaled, shift };
    }
    const inner = this.#operand(value);
    const widens = /^(bigint|integer|signed)/.test(type)
      ? inner.type === 'int' || inner.type === 'bigint'
      : NUMBERS.includes(inner.type);
    if (numeric ? widens : type === 'text' && ['string', 'text', 'enum'].includes(inner.type!)) return inner;
    throw new Untranslatable();
  }

  #call(name: string, args: readonly SqlNode[]): Operand {
    const [first, second] = args;
    if (args.length === 2 && ['+', '-', '*', '%'].includes(name)) {
      const level = name === '+' || name === '-' ? ADD : MULTIPLY;
      const [a, b] = name === '*' ? [this.#operand(first!), this.#operand(second!)] : this.#compared(first!, second!);
      if (!NUMBERS.includes(a.type) || !NUMBERS.includes(b.type)) throw new Untranslatable();
      return {
        text: `${within(a, level)} ${name} ${within(b, level + 1)}`,
        level,
        type: a.type === 'int' ? b.type : a.type,
        nulls: [...a.nulls, ...b.nulls],
        shift: name === '*' ? (a.shift ?? 0) + (b.shift ?? 0) : a.shift,
      };
    }
    if (args.length === 2 && (name === 'COALESCE' || name === 'IFNULL')) {
      const [a, b] = this.#compared(first!, second!);
      if (b.nulls.length === 0)
        return { ...a, text: `(${within(a, ADD)} ?? ${within(b, ADD)})`, level: PRIMARY, nulls: [] };
    }
    if (args.length !== 1) throw new Untranslatable();
    const value = this.#operand(first!);
    const member = (access: string): string =>
      `${within(value, PRIMARY)}${value.nulls.length > 0 ? '?.' : '.'}${access}`;
    if (name === 'NEGATE') return { ...value, text: `-${within(value, PRIMARY)}`, level: UNARY };
    if (name === 'ABS') return { ...value, text: `Math.abs(${value.text})`, level: PRIMARY };
    if (Object.hasOwn(METHODS, name)) return { ...value, text: member(`${METHODS[name]}()`), level: PRIMARY };
    // MySQL's length counts bytes.
    if (name === 'CHAR_LENGTH' || (name === 'LENGTH' && this.#dialect !== 'mysql')) {
      return { ...value, text: member('length'), type: 'int', level: PRIMARY };
    }
    throw new Untranslatable();
  }
}

/** An expression that allows the same rows as the SQL of a check. Nothing, if it uses a construct that has no equal. */
export function translateCheck(sql: string, draft: Draft, dialect: DialectName): string | undefined {
  const node = parseSql(sql, dialect);
  try {
    return node && new Translator(draft, dialect).condition(node, true, []).text;
  } catch (error) {
    if (error instanceof Untranslatable) return undefined;
    throw error;
  }
}
