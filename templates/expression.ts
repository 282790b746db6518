import { typeOf } from '../runtime/expression/typing.js';
import type {
  AttributeRead,
  Collection,
  CollectionAggregate,
  Expression,
  Literal,
  Row,
} from '../runtime/expression/tree.js';
import type { HybridDefinition, ModelDefinition } from '../runtime/metadata/definition.js';
import type { TypeName, ValueType } from '../runtime/values/types.js';
import {
  arrow,
  from,
  orFalse,
  orNull,
  SAFE_BITS,
  Writer,
  type Code,
  type ExpressionContext,
} from './expression-code.js';
import { castCode, operationCode, orderOf } from './expression-operations.js';

export type { ExpressionContext };

/** The statements of a hybrid's getter, or of its method if it has parameters. */
export function getterBody(hybrid: HybridDefinition, context: ExpressionContext): string {
  const label = `${context.model}.${hybrid.name}`;
  const checks = (hybrid.params ?? []).map((param) => accept(param.name, param, `${label}(${param.name})`));
  return [...checks, `return ${orNull(new Translator(context).result(hybrid.expression))};`].join('\n');
}

/** The statements of a hybrid's setter, whose parameter is named `value`. */
export function setterBody(hybrid: HybridDefinition, context: ExpressionContext): string {
  const translator = new Translator(context);
  const set = hybrid.set ?? [];
  const values = set.map(({ expression }) => orNull(translator.result(expression)));
  const check = accept('value', hybrid.expression, `${context.model}.${hybrid.name}`);
  const [only] = set;
  if (
    set.length === 1 &&
    (!only!.expression.nullable || translator.declared(context.model, only!.attribute).nullable)
  ) {
    return `${check}\nthis.${only!.attribute} = ${values[0]};`;
  }
  return `${check}\n$.ops.assign(this, { ${set.map(({ attribute }, index) => `${attribute}: ${values[index]}`).join(', ')} });`;
}

function accept(name: string, type: ValueType, label: string): string {
  return `${name} = $.ops.argument(${name}, ${JSON.stringify(typeOf(type))}, ${JSON.stringify(label)});`;
}

const STORED_TYPES: Partial<Record<TypeName, string>> = {
  int: 'number',
  float: 'number',
  bigint: 'bigint',
  boolean: 'boolean',
  datetime: 'globalThis.Date',
  json: 'unknown',
  bytes: 'globalThis.Uint8Array',
};

/** Code for an entity. `chain` reaches it with `?.`, and gives `undefined` if it is missing. */
interface Reached extends Code {
  readonly model: string;
  readonly chain?: string | undefined;
}

class Translator extends Writer {
  readonly #variables = new Map<string, string>();

  /** A value in the form that an attribute of its type has. */
  result(node: Expression): Code {
    const code = this.#code(node);
    if (node.type === 'int') return this.number(code);
    return node.type === 'bigint' && code.bits! > 63 ? from([code], `$.ops.int64(${code.text})`) : code;
  }

  #find<Item extends { name: string }>(
    model: string,
    list: (model: ModelDefinition) => readonly Item[] | undefined,
    name: string,
  ): Item | undefined {
    const definition = this.context.models(model)!;
    const own = list(definition)?.find((item) => item.name === name);
    return own ?? (definition.extends === undefined ? undefined : this.#find(definition.extends, list, name));
  }

  /** The type that an attribute has wherever it is read. */
  declared(model: string, name: string): ValueType {
    const field = this.#find<ValueType & { name: string }>(
      model,
      (own) => [...own.columns, ...(own.columnProperties ?? [])],
      name,
    );
    return field ?? this.#find(model, (own) => own.hybrids, name)!.expression;
  }

  #code(node: Expression): Code {
    switch (node.kind) {
      case 'literal':
        return this.#literal(node);
      case 'argument':
        return this.#reference([], node.name, node.nullable, sizeOf(node, SAFE_BITS));
      case 'attribute':
        return this.#attribute(node);
      case 'operation':
        return operationCode(
          this,
          node,
          node.args.map((operand) => this.#code(operand)),
        );
      case 'cast':
        return castCode(this, node, this.#code(node.value));
      case 'jsonRead': {
        const type = JSON.stringify(node.values ?? (node.type === 'text' ? 'string' : node.type));
        const read = `$.ops.jsonRead(${orNull(this.#code(node.document))}, ${JSON.stringify(node.path)}, ${type})`;
        return this.nullable(read, sizeOf(node, SAFE_BITS));
      }
      case 'jsonWrite': {
        const [document, value] = [node.document, node.value].map((part) => orNull(this.result(part)));
        return from([], `$.ops.jsonWrite(${document}, ${JSON.stringify(node.path)}, ${value})`);
      }
      case 'exists':
        return from([], orFalse(from([this.#row(node.row, true)], 'true')));
      case 'aggregate':
        return this.#aggregate(node);
      default:
        throw new TypeError(`A schema cannot hold a node of the kind ${node.kind}.`);
    }
  }

  #literal(node: Literal): Code {
    const { type, value } = node;
    if (value === null)
      return { ...this.nullable(`(null as ${STORED_TYPES[type] ?? 'string'} | null)`, sizeOf(node, 0)), whole: 'null' };
    if (type === 'datetime')
      return from([], `new ${this.global('Date')}(${JSON.stringify(new Date(value as number))})`);
    if (type !== 'int' && type !== 'bigint') return from([], type === 'float' ? `(${value})` : JSON.stringify(value));
    const bits = BigInt(String(value).replace('-', '')).toString(2).length;
    return from([], `(${value}${type === 'bigint' ? 'n' : ''})`, { bits, big: type === 'bigint' });
  }

  #reference(owners: readonly Code[], text: string, nullable: boolean | undefined, facts: Partial<Code> = {}): Code {
    const guards = nullable ? [{ subject: text, absent: 'null' }] : [];
    const whole = owners.every((owner) => owner.guards.length === 0) ? text : undefined;
    return from(owners, text, { whole: nullable ? whole : undefined, ...facts, guards, reference: true });
  }

  /** `doubt` is false where the expression itself has ruled out that the row is missing. */
  #row(row: Row, doubt: boolean): Reached {
    if (row.kind === 'self')
      return { text: 'this', guards: [], reference: true, chain: 'this', model: this.context.model };
    if (row.kind === 'variable')
      return { text: row.name, guards: [], reference: true, chain: row.name, model: this.#variables.get(row.name)! };
    if (row.kind === 'at') {
      const { list, model } = this.#members(row.of, doubt);
      const end = from([list], `${list.text}.at(${row.index})`);
      if (!doubt) return { ...from([end], `${end.text}!`), model };
      return { ...this.nullable(orNull(end)), whole: undefined, chain: orNull(end), model };
    }
    const owner = this.#row(row.from, doubt);
    const relationship = this.#find(owner.model, (own) => own.relationships, row.relationship)!;
    const model = relationship.target;
    const optional = relationship.kind !== 'belongsTo' || relationship.nullable === true;
    const text = `${owner.text}.${row.relationship}`;
    if (this.context.strictLoading) {
      const typed = from([owner], `(${text} as ${this.context.typeName(model)}${optional && doubt ? ' | null' : ''})`);
      return optional && doubt ? { ...this.nullable(orNull(typed)), chain: orNull(typed), model } : { ...typed, model };
    }
    if (optional && !doubt) return { ...from([owner], `${text}!`), model };
    return { ...this.#reference([owner], text, optional), chain: chained(owner, row.relationship), model };
  }

  #attribute(node: AttributeRead): Code {
    const doubt = node.nullable ?? false;
    const owner = this.#row(node.row, doubt);
    const column = this.#find(owner.model, (own) => own.columns, node.name);
    const { nullable } = this.declared(owner.model, node.name);
    const size = sizeOf(node, column !== undefined && column.dbType === undefined ? 32 : SAFE_BITS);
    const args = node.args && `(${node.args.map((operand) => orNull(this.result(operand))).join(', ')})`;
    const member = node.name + (args ?? '');
    let text = `${owner.text}.${member}`;
    if (column?.codec !== undefined) {
      const type =
        node.values?.map((value) => JSON.stringify(value)).join(' | ') ?? STORED_TYPES[node.type] ?? 'string';
      text = `$.ops.stored<${type}${nullable ? ' | null' : ''}>(${owner.text}, ${JSON.stringify(node.name)})`;
    }
    if (nullable && !doubt) return from([owner], `${text}!`, size);
    const chain = owner.guards.length > 0 && column?.codec === undefined ? chained(owner, member) : undefined;
    const facts = { ...size, ...(chain !== undefined && { whole: `(${chain} ?? null)` }) };
    // TypeScript narrows a chain of properties, but not a call.
    if (owner.reference && args === undefined && column?.codec === undefined)
      return this.#reference([owner], text, nullable, facts);
    return nullable ? this.nullable(facts.whole ?? orNull(from([owner], text)), size) : from([owner], text, facts);
  }

  #members(of: Collection, doubt: boolean): { list: Code; model: string } {
    const owner = this.#row(of.from, doubt);
    const relationship = this.#find(owner.model, (own) => own.relationships, of.relationship)!;
    const model = relationship.target;
    let text = `${owner.text}.${of.relationship}`;
    if (this.context.strictLoading || ('keyedBy' in relationship && relationship.keyedBy !== undefined)) {
      text = `$.ops.members<${this.context.typeName(model)}>(${text})`;
    }
    if (of.filter !== undefined) text += `.filter(${this.#callback(of, model, of.filter, orFalse).text})`;
    return { list: from([owner], text), model };
  }

  #callback(
    { variable }: Collection,
    model: string,
    body: Expression,
    close: (code: Code) => string,
  ): { text: string; body: Code } {
    this.#variables.set(variable, model);
    const code = this.#code(body);
    return { text: arrow(variable, close(code)), body: code };
  }

  #aggregate(node: CollectionAggregate): Code {
    const { aggregate, of, value } = node;
    const tests = aggregate === 'some' || aggregate === 'every';
    const { list, model } = this.#members(of, tests || (node.nullable ?? false));
    if (value === undefined) return from([list], `${list.text}.length`, { bits: 32 });
    const callback = this.#callback(of, model, value, tests ? orFalse : orNull);
    if (tests) return from([], orFalse(from([list], `${list.text}.${aggregate}(${callback.text})`)));

    const values = `${list.text}.map(${callback.text})`;
    const { bits, big } = callback.body;
    const total = value.type === 'float' ? '$.ops.sum' : '$.ops.sumIntegers';
    const orMissing = (text: string, facts?: Partial<Code>): Code => this.nullable(orNull(from([list], text)), facts);
    if (aggregate === 'min' || aggregate === 'max') {
      return orMissing(`$.ops.${aggregate}(${values}, ${orderOf(value) ?? '$.ops.compare'})`, { bits, big });
    }
    if (value.type === 'decimal') {
      const text = `$.ops.decimal.${aggregate}(${values}, ${node.scale})`;
      return aggregate === 'sum' ? from([list], text) : orMissing(text);
    }
    if (aggregate === 'avg') return orMissing(`$.ops.avg(${values}, ${total})`);
    return from([list], `${total}(${values})`, value.type === 'float' ? {} : { bits: bits! + 32, big: true });
  }
}

function chained({ chain, guards }: Reached, member: string): string | undefined {
  return chain && `${chain}${guards.length > 0 ? '?.' : '.'}${member}`;
}

function sizeOf({ type }: ValueType, intBits: number): Pick<Code, 'bits' | 'big'> {
  return type === 'int' ? { bits: intBits } : type === 'bigint' ? { bits: 63, big: true } : {};
}
