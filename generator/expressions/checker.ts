import { exists, literal, nullLiteral, OperandError, operation, SELF } from '../../runtime/expression/build.js';
import { fitsInt64, isNullLiteral, numberLiteral } from '../../runtime/expression/literals.js';
import type { Expression, Operator } from '../../runtime/expression/tree.js';
import { describeType, isNumeric, isText, typeOf } from '../../runtime/expression/typing.js';
import type { ValueType } from '../../runtime/values/types.js';
import { checkCall, checkElement, checkProperty } from './calls.js';
import { Fault, type Span } from './fault.js';
import { value, type Entity, type Meaning } from './meaning.js';
import { memberNamed, readMember, type Surroundings } from './members.js';
import { factsOf } from './narrowing.js';
import { typescript, type Parsed, type TypeScript } from './parse.js';

type Node = TypeScript.Expression;

/** What is known at one place in an expression. */
export interface Place {
  /** Parameters of the hybrid, and of the functions around this place. */
  readonly names: ReadonlyMap<string, Meaning>;
  /** The names that the tree has given to rows and arguments here. */
  readonly taken: ReadonlySet<string>;
  /** What is not null here. */
  readonly facts: ReadonlySet<string>;
  /** The declared type, if what stands here flows into the result. */
  readonly declared?: ValueType | undefined;
}

const BINARY: Readonly<Record<string, Operator>> = {
  '+': 'add',
  '-': 'subtract',
  '*': 'multiply',
  '/': 'divide',
  '%': 'remainder',
  '===': 'eq',
  '!==': 'ne',
  '<': 'lt',
  '<=': 'lte',
  '>': 'gt',
  '>=': 'gte',
  '&&': 'and',
  '||': 'or',
  '??': 'coalesce',
};

const KEEPS_TYPE = new Set<Operator>(['add', 'subtract', 'multiply', 'divide', 'remainder', 'coalesce']);
const INSTEAD: Readonly<Record<string, string>> = { '==': 'Use `===`.', '!=': 'Use `!==`.', '**': 'Multiply instead.' };

/** Turns the syntax tree of one expression into a typed tree, and throws a `Fault` at the first mistake. */
export class Checker {
  readonly parsed: Parsed;
  readonly around: Surroundings;
  readonly #self: Entity;
  readonly #enter: (span: Span) => () => void;

  /** `enter` is called on the way into each node, and what it returns on the way out. */
  constructor(parsed: Parsed, model: string, around: Surroundings, enter: (span: Span) => () => void) {
    this.parsed = parsed;
    this.around = around;
    this.#self = { kind: 'entity', row: SELF, model, missing: false };
    this.#enter = enter;
  }

  fault(kind: Fault['kind'], node: TypeScript.Node, message: string): Fault {
    return new Fault(kind, this.parsed.spanOf(node), message);
  }

  /** Runs a node constructor, and points its complaint at the operand's text, or else at `whole`. */
  build<T>(whole: TypeScript.Node, operands: readonly TypeScript.Node[], construct: () => T): T {
    try {
      return construct();
    } catch (error) {
      if (!(error instanceof OperandError)) throw error;
      throw this.fault('type', operands[error.operand ?? -1] ?? whole, error.message);
    }
  }

  /** A part that has to be a value. */
  value(node: Node, place: Place): Expression {
    return this.asValue(this.meaning(node, place), node, place);
  }

  /** A part that has to be a condition. An entity is one, and holds if it is there. */
  condition(node: Node, place: Place): Expression {
    const meaning = this.meaning(node, { ...place, declared: undefined });
    return meaning.kind === 'entity'
      ? exists(meaning.row)
      : this.asValue(meaning, node, { ...place, declared: undefined });
  }

  asValue(meaning: Meaning, node: TypeScript.Node, { declared }: Place): Expression {
    switch (meaning.kind) {
      case 'value':
        return meaning.node;
      case 'entity':
        throw this.fault(
          'type',
          node,
          `This is a ${meaning.model}, but a value is needed here. Read one of its attributes.`,
        );
      case 'list':
        throw this.fault(
          'type',
          node,
          'This is a list, but a value is needed here. Use `length`, `some` or `sum` on it.',
        );
      case 'method':
        throw this.fault('type', node, `${meaning.hybrid.name} is a method. Call it with its arguments.`);
      case 'json':
        if (declared === undefined) {
          throw this.fault(
            'type',
            node,
            'A JSON path needs a declared type. Make it a hybrid of its own, with a "type".',
          );
        }
        if (!isText(declared) && !['int', 'float', 'boolean'].includes(declared.type)) {
          const fix = 'Declare it as a string, an enum, an int, a float or a boolean.';
          throw this.fault('type', node, `A JSON path cannot give ${describeType(declared)}. ${fix}`);
        }
        return { kind: 'jsonRead', ...typeOf(declared, true), document: meaning.document, path: meaning.path };
    }
  }

  meaning(node: Node, place: Place): Meaning {
    const leave = this.#enter(this.parsed.spanOf(node));
    try {
      return this.#meaning(node, place);
    } finally {
      leave();
    }
  }

  #meaning(node: Node, place: Place): Meaning {
    const ts = typescript();
    const inner = { ...place, declared: undefined };
    if (ts.isParenthesizedExpression(node)) return this.meaning(node.expression, place);
    if (ts.isIdentifier(node)) return this.#name(node, place);
    if (node.kind === ts.SyntaxKind.ThisKeyword) return this.#self;
    if (ts.isPropertyAccessExpression(node)) return checkProperty(this, node, inner);
    if (ts.isElementAccessExpression(node)) return checkElement(this, node, inner);
    if (ts.isCallExpression(node)) return checkCall(this, node, place);
    if (ts.isBinaryExpression(node)) return value(this.#binary(node, place));
    if (ts.isPrefixUnaryExpression(node)) return value(this.#unary(node, place));
    if (ts.isConditionalExpression(node)) return value(this.#conditional(node, place));
    if (ts.isTemplateExpression(node)) return value(this.#template(node, place));
    const constant = this.#literal(node, '');
    if (constant !== undefined) return value(constant);
    if (ts.isNonNullExpression(node)) {
      throw this.fault('unsupported', node, 'A `!` after a value is not supported. Use `??` to give it a default.');
    }
    if (ts.isArrayLiteralExpression(node)) {
      throw this.fault('unsupported', node, 'An array can only be searched. Write `[a, b].includes(x)`.');
    }
    throw this.fault(
      'unsupported',
      node,
      'This is not part of the expression language. Use a column property with "sql".',
    );
  }

  #name(node: TypeScript.Identifier, place: Place): Meaning {
    const name = this.parsed.nameOf(node);
    const span = this.parsed.spanOf(node);
    const local = place.names.get(name);
    if (local !== undefined) return local;
    if (name === 'undefined' && !this.isAttribute(name)) {
      throw this.fault('unsupported', node, 'A missing value is `null` here, even after `?.`. Write `null`.');
    }
    memberNamed(this.around.catalog, this.#self.model, name, span, [...place.names.keys()]);
    return readMember(this.around, this.#self, name, span, place.facts);
  }

  /** Whether the expression's own model has an attribute of this name. */
  isAttribute(name: string): boolean {
    return this.around.catalog.membersOf(this.#self.model)?.has(name) ?? false;
  }

  #literal(node: Node, sign: '' | '-'): Expression | undefined {
    const ts = typescript();
    if (ts.isNumericLiteral(node) || ts.isBigIntLiteral(node)) {
      const written = this.parsed.textOf(node).replaceAll('_', '').replace(/n$/, '');
      const digits = sign + (/^0[box]/i.test(written) ? BigInt(written).toString() : written);
      if (ts.isNumericLiteral(node)) return this.build(node, [], () => numberLiteral(digits));
      if (fitsInt64(BigInt(digits))) return literal(BigInt(digits).toString(), { type: 'bigint' });
      throw this.fault('type', node, 'This does not fit the 64 bits of a bigint. Use a smaller number.');
    }
    if (sign !== '') return undefined;
    if (ts.isStringLiteralLike(node)) return this.text(node);
    if (node.kind === ts.SyntaxKind.NullKeyword) return nullLiteral();
    const truth = node.kind === ts.SyntaxKind.TrueKeyword;
    return truth || node.kind === ts.SyntaxKind.FalseKeyword ? literal(truth, { type: 'boolean' }) : undefined;
  }

  text(node: TypeScript.LiteralLikeNode): Expression {
    if (!/[\0\p{Surrogate}]/u.test(node.text)) return literal(node.text, { type: 'string' });
    throw this.fault('type', node, 'Databases cannot hold a NUL character or half of a surrogate pair. Remove it.');
  }

  #template(node: TypeScript.TemplateExpression, place: Place): Expression {
    const inner = { ...place, declared: place.declared && isText(place.declared) ? place.declared : undefined };
    const pieces = [node.head, ...node.templateSpans.flatMap((span) => [span.expression, span.literal])].filter(
      (piece) => !typescript().isTemplateLiteralToken(piece) || piece.text !== '',
    );
    const parts = pieces.map((piece) =>
      typescript().isTemplateLiteralToken(piece) ? this.text(piece) : this.value(piece, inner),
    );
    return this.build(node, pieces, () => operation('concat', ...parts));
  }

  #unary(node: TypeScript.PrefixUnaryExpression, place: Place): Expression {
    const ts = typescript();
    if (node.operator === ts.SyntaxKind.ExclamationToken) {
      const operand = this.condition(node.operand, place);
      return this.build(node, [node.operand], () => operation('not', operand));
    }
    if (node.operator !== ts.SyntaxKind.MinusToken) {
      throw this.fault(
        'unsupported',
        node,
        `The operator \`${ts.tokenToString(node.operator)}\` is not supported before a value. Remove it.`,
      );
    }
    const operand = this.#literal(node.operand, '-');
    if (operand !== undefined) return operand;
    const negated = this.value(node.operand, place);
    return this.build(node, [node.operand], () => operation('negate', negated));
  }

  #conditional(node: TypeScript.ConditionalExpression, place: Place): Expression {
    const condition = this.condition(node.condition, place);
    const whenTrue = this.value(node.whenTrue, knowing(place, condition, true));
    const whenFalse = this.value(node.whenFalse, knowing(place, condition, false));
    const operands = [node.condition, node.whenTrue, node.whenFalse];
    return this.build(node, operands, () => operation('if', condition, whenTrue, whenFalse));
  }

  #binary(node: TypeScript.BinaryExpression, place: Place): Expression {
    const token = typescript().tokenToString(node.operatorToken.kind)!;
    const operator = BINARY[token];
    if (operator === undefined) {
      const fix = INSTEAD[token] ?? 'Use a column property with "sql".';
      throw this.fault('unsupported', node.operatorToken, `The operator \`${token}\` is not supported. ${fix}`);
    }
    const sides = [node.left, node.right];
    if (operator === 'and' || operator === 'or') {
      const left = this.condition(node.left, place);
      const right = this.condition(node.right, knowing(place, left, operator === 'and'));
      return this.build(node, sides, () => operation(operator, left, right));
    }
    const keeps =
      KEEPS_TYPE.has(operator) &&
      place.declared &&
      (operator === 'coalesce' || isNumeric(place.declared) || isText(place.declared));
    const inner = { ...place, declared: keeps ? place.declared : undefined };
    const meanings = sides.map((side) => this.meaning(side, inner));
    const entity = meanings.find((meaning) => meaning.kind === 'entity');
    const withNull = meanings.some((meaning) => meaning.kind === 'value' && isNullLiteral(meaning.node));
    if (entity !== undefined && withNull && (operator === 'eq' || operator === 'ne')) {
      return operator === 'ne' ? exists(entity.row) : operation('not', exists(entity.row));
    }
    const operands = meanings.map((meaning, index) => this.asValue(meaning, sides[index]!, inner));
    return this.build(node, sides, () => operation(operator, ...operands));
  }
}

function knowing(place: Place, condition: Expression, outcome: boolean): Place {
  return { ...place, facts: new Set([...place.facts, ...factsOf(condition, outcome)]) };
}
