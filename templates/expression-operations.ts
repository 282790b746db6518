import { isNonZeroLiteral } from '../runtime/expression/operators.js';
import type { Cast, Operation } from '../runtime/expression/tree.js';
import { isInteger, isText } from '../runtime/expression/typing.js';
import type { ValueType } from '../runtime/values/types.js';
import {
  beforeDefault,
  eitherOf,
  from,
  isWide,
  orFalse,
  orNull,
  SAFE_BITS,
  type Code,
  type Writer,
} from './expression-code.js';

const SIGNS = { add: '+', subtract: '-', multiply: '*', divide: '/', remainder: '%' } as const;
const COMPARISONS = { lt: '<', lte: '<=', gt: '>', gte: '>=' } as const;

const certain = (text: string, facts: Partial<Code> = {}): Code => ({ ...facts, text, guards: [] });
const mayBeNull = (code: Code): boolean => code.guards.length > 0;

/** The function that orders values of a type, where JavaScript's own `<` would not do. */
export function orderOf(type: ValueType): string | undefined {
  if (isText(type)) return '$.ops.compareText';
  if (type.type === 'decimal') return '$.ops.decimal.compare';
  return type.type === 'datetime' ? '$.ops.compareDates' : type.type === 'bytes' ? '$.ops.compareBytes' : undefined;
}

/** The same, where JavaScript's own `===` would not do. */
function equalityOf({ args }: Operation): string | undefined {
  const first = args[0]!;
  const sameText = isText(first) || (first.type === 'decimal' && args.every((arg) => arg.scale === first.scale));
  return sameText ? undefined : orderOf(first);
}

/** An operator applied to the code of its operands. */
export function operationCode(writer: Writer, node: Operation, operands: readonly Code[]): Code {
  const { operator } = node;
  const [a, b] = operands as [Code, Code];
  switch (operator) {
    case 'add':
    case 'subtract':
    case 'multiply':
    case 'divide':
    case 'remainder':
      return arithmetic(writer, operator, node, a, b);
    case 'negate':
    case 'abs':
    case 'min':
    case 'max':
    case 'floor':
    case 'ceil':
    case 'round':
      return mathematics(writer, node, operands);
    case 'eq':
    case 'ne':
      return equality(node, writer.alike(operands));
    case 'lt':
    case 'lte':
    case 'gt':
    case 'gte': {
      const order = orderOf(node.args[0]!);
      const [left, right] = order === undefined ? [a.text, b.text] : [`${order}(${a.text}, ${b.text})`, '0'];
      return certain(orFalse(from(operands, `(${left} ${COMPARISONS[operator]} ${right})`)));
    }
    case 'oneOf': {
      const all = writer.alike(operands);
      const [value, ...options] = all.map((code) => code.text);
      const order = equalityOf(node);
      return certain(orFalse(from(all, `$.ops.oneOf(${value}, [${options.join(', ')}]${order ? `, ${order}` : ''})`)));
    }
    case 'isNull':
      return certain(mayBeNull(a) ? `(${orNull(a)} === null)` : 'false');
    case 'and':
    case 'or':
      return certain(logical(operator, operands.map(orFalse)));
    case 'not': {
      if (isConstant(orFalse(a))) return certain(String(orFalse(a) === 'false'));
      const [inner] = node.args;
      const testsNull = inner?.kind === 'operation' && inner.operator === 'isNull';
      return certain(testsNull ? a.text.replace(/=== null\)$/, '!== null)') : `(!${orFalse(a)})`);
    }
    case 'if': {
      const branches = writer.alike(operands.slice(1));
      if (isConstant(orFalse(a))) return branches[orFalse(a) === 'true' ? 0 : 1]!;
      const text = `(${orFalse(a)} ? ${branches.map(orNull).join(' : ')})`;
      return branches.some(mayBeNull) ? writer.nullable(text, eitherOf(branches)) : certain(text, eitherOf(branches));
    }
    case 'coalesce': {
      const reached = operands.slice(0, operands.findIndex((code) => !mayBeNull(code)) + 1 || undefined);
      const options = writer.alike(reached.filter((code) => code.whole !== 'null'));
      if (options.length <= 1) return options[0] ?? a;
      const text = `(${[...options.slice(0, -1).map(beforeDefault), orNull(options.at(-1)!)].join(' ?? ')})`;
      return options.every(mayBeNull) ? writer.nullable(text, eitherOf(options)) : certain(text, eitherOf(options));
    }
    case 'concat':
      return from(operands, `(${operands.map((code) => code.text).join(' + ')})`);
    case 'length':
      return from(operands, `$.ops.length(${a.text})`, { bits: 32 });
    case 'toLowerCase':
    case 'toUpperCase':
    case 'trim':
      return from(operands, `${a.text}.${operator}()`);
    case 'slice': {
      const positions = operands
        .slice(1)
        .map((code) => (code.big ? `${writer.global('Number')}(${code.text})` : code.text));
      return from(operands, `$.ops.slice(${a.text}, ${positions.join(', ')})`);
    }
    case 'startsWith':
    case 'endsWith':
    case 'includes':
      return certain(orFalse(from(operands, `${a.text}.${operator}(${b.text})`)));
    case 'getUTCFullYear':
    case 'getUTCMonth':
    case 'getUTCDate':
    case 'getTime': {
      const moment = node.args[0]!.type === 'date' ? `new ${writer.global('Date')}(${a.text})` : a.text;
      return from(operands, `${moment}.${operator}()`, { bits: operator === 'getTime' ? 48 : 14 });
    }
  }
}

/** TypeScript narrows nothing in code that a constant condition makes unreachable, so such code is left out. */
function isConstant(condition: string): boolean {
  return condition === 'true' || condition === 'false';
}

function logical(operator: 'and' | 'or', conditions: readonly string[]): string {
  const [decisive, neutral] = operator === 'and' ? ['false', 'true'] : ['true', 'false'];
  const open = conditions.filter((condition) => condition !== neutral);
  if (open.includes(decisive)) return decisive;
  return open.length === 0 ? neutral : `(${open.join(operator === 'and' ? ' && ' : ' || ')})`;
}

function equality(node: Operation, operands: readonly Code[]): Code {
  const [a, b] = operands.map(orNull);
  const order = equalityOf(node);
  const sign = node.operator === 'eq' ? '===' : '!==';
  if (order === undefined) return certain(`(${a} ${sign} ${b})`);
  if (!operands.some(mayBeNull)) return certain(`(${order}(${a}, ${b}) ${sign} 0)`);
  return certain(`(${node.operator === 'eq' ? '' : '!'}$.ops.same(${a}, ${b}, ${order}))`);
}

function nonZero(writer: Writer, code: Code, { type }: ValueType): Code {
  if (!code.reference || type === 'decimal') return writer.nullable(`$.ops.nonZero(${orNull(code)})`, eitherOf([code]));
  return from([code], code.text, {
    ...eitherOf([code]),
    guards: [{ subject: code.text, absent: code.big ? '0n' : '0' }],
  });
}

function arithmetic(writer: Writer, operator: keyof typeof SIGNS, node: Operation, a: Code, right: Code): Code {
  const divides = (operator === 'divide' || operator === 'remainder') && !isNonZeroLiteral(node.args[1]!);
  const b = divides ? nonZero(writer, right, node) : right;
  if (node.type === 'decimal') return from([a, b], `$.ops.decimal.${operator}(${a.text}, ${b.text}, ${node.scale})`);
  const plain = `(${a.text} ${SIGNS[operator]} ${b.text})`;
  if (node.type === 'float')
    return from([a, b], operator === 'remainder' ? `$.ops.remainder(${a.text}, ${b.text})` : plain);

  const sizes = [a.bits!, b.bits!] as const;
  const bits =
    operator === 'multiply'
      ? sizes[0] + sizes[1]
      : operator === 'remainder'
        ? Math.min(...sizes)
        : Math.max(...sizes) + 1;
  const narrow = !isWide(a) && !isWide(b);
  // A product or a remainder can be a negative zero, which no database has.
  if (narrow && bits <= SAFE_BITS)
    return from([a, b], operator === 'add' || operator === 'subtract' ? plain : `$.ops.int${plain}`, { bits });
  const text = `(${writer.big(a).text} ${SIGNS[operator]} ${writer.big(b).text})`;
  return from([a, b], text, { bits, big: true, onNumbers: narrow ? plain : undefined });
}

function mathematics(writer: Writer, { operator, args }: Operation, given: readonly Code[]): Code {
  const operands = writer.alike(given);
  const [{ text, big }] = operands as [Code];
  const decimal = args[0]!.type === 'decimal';
  const list = operands.map((code) => code.text).join(', ');
  const native = `${writer.global('Math')}.${operator}(${list})`;
  if (operator === 'floor' || operator === 'ceil' || operator === 'round') {
    return from(operands, decimal ? `$.ops.decimal.${operator}(${text})` : native, { bits: 64, big: decimal });
  }
  const facts = eitherOf(operands);
  if (operator === 'min' || operator === 'max') {
    return from(
      operands,
      decimal || big ? `$.ops.${operator}([${list}], ${orderOf(args[0]!) ?? '$.ops.compare'})!` : native,
      facts,
    );
  }
  if (decimal) return from(operands, `$.ops.decimal.${operator}(${text})`);
  if (operator === 'abs') return from(operands, big ? `$.ops.abs(${text})` : native, facts);
  return from(operands, big ? `(-${text})` : `(0 - ${text})`, facts);
}

/** A value as another type. */
export function castCode(writer: Writer, node: Cast, code: Code): Code {
  const source = node.value;
  if (isInteger(node)) return node.type === 'bigint' ? writer.big(code) : code;
  if (node.type === 'float')
    return code.big || source.type === 'decimal'
      ? from([code], `${writer.global('Number')}(${code.text})`)
      : { ...code, bits: undefined };
  const [{ text }] = writer.alike([code]) as [Code];
  if (node.type === 'decimal') return from([code], `$.ops.decimal.rescale(${text}, ${node.scale})`);
  return isInteger(source) || source.type === 'boolean' ? from([code], `${writer.global('String')}(${text})`) : code;
}
