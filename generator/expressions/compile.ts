import { argument, convert, OperandError, typeOf, type Readable } from '../../runtime/expression/build.js';
import { isNullLiteral } from '../../runtime/expression/literals.js';
import { conditions } from '../../runtime/expression/operators.js';
import { referencesIn } from '../../runtime/expression/raw-sql.js';
import type { Expression } from '../../runtime/expression/tree.js';
import type { ValueType } from '../../runtime/values/types.js';
import { Catalog, type Member } from './catalog.js';
import { Checker, type Place } from './checker.js';
import { Dependent, Fault, MAX_DEPTH, MAX_SIZE, tooDeep, type Span } from './fault.js';
import { value } from './meaning.js';
import { memberNamed, type Surroundings } from './members.js';
import { parse } from './parse.js';
import { compileSetters } from './setters.js';
import type { CompiledExpressions, CompiledModel, ExpressionFault, ModelSource, Text } from './source.js';

/** The scale of a decimal parameter that declares none. */
const PARAMETER_SCALE = 6;

/** What an expression amounts to, with all that it uses spelled out. */
interface Extent {
  size: number;
  depth: number;
  /** Whether it reads nothing but columns of its own row. */
  local: boolean;
}

/** One expression to check, in which bare names are `params` or attributes of `model`. */
export interface Job<T extends Text> {
  readonly label: string;
  readonly model: string;
  readonly source: T;
  readonly params?: readonly (ValueType & { readonly name: string })[] | undefined;
  readonly declared?: ValueType | undefined;
  readonly role?: 'condition' | 'check';
}

/** Checks all expressions of a schema, and infers their types. It reports the first fault of each expression. */
export function compileExpressions<T extends Text>(models: readonly ModelSource<T>[]): CompiledExpressions<T> {
  const compiler = new Compiler(models);
  for (const model of models) compiler.compileModel(model);
  compileSetters(compiler, models);
  return { models: compiler.models, faults: compiler.faults };
}

/** Compiles each attribute when it is first needed, so that they may be declared in any order. */
export class Compiler<T extends Text> {
  readonly catalog: Catalog<T>;
  readonly models = new Map<string, CompiledModel>();
  readonly faults: ExpressionFault<T>[] = [];
  /** By label. `undefined` for what failed. */
  readonly #finished = new Map<string, Extent | undefined>();
  readonly #active: string[] = [];
  #depth = 0;

  constructor(models: readonly ModelSource<T>[]) {
    this.catalog = new Catalog(models);
    for (const { name } of models) {
      this.models.set(name, { hybrids: new Map(), columnProperties: new Map(), checks: new Map(), views: new Map() });
    }
  }

  compileModel(model: ModelSource<T>): void {
    for (const member of this.catalog.membersOf(model.name)!.values())
      if (member.model === model) this.#compile(member);
    for (const { name, expr } of model.checks ?? []) {
      const check = this.check(
        { label: `The check "${name}" of ${model.name}`, model: model.name, source: expr, role: 'check' },
        asCondition,
      );
      if (check !== undefined) this.models.get(model.name)!.checks.set(name, check.expression);
    }
  }

  /** Runs `work`, and records the fault that it may throw. */
  reporting<R>(label: string, source: T, work: () => R): R | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof Fault)
        this.faults.push({ kind: error.kind, message: `${label}: ${error.message}`, source, ...error.span });
      else if (!(error instanceof Dependent)) throw error;
      return undefined;
    }
  }

  /** Checks one expression. `finish` converts the result to what its place needs. */
  check(job: Job<T>, finish: (node: Expression) => Expression): (Extent & { expression: Expression }) | undefined {
    return this.reporting(job.label, job.source, () => {
      const extent = { size: 0, depth: 0, local: true };
      const checker = this.checker(job, extent);
      const params = job.params ?? [];
      const place: Place = {
        names: new Map(params.map((param) => [param.name, value(argument(param.name, param))])),
        taken: new Set(params.map((param) => param.name)),
        facts: new Set(),
        declared: job.declared,
      };
      const { root } = checker.parsed;
      const node = job.role === undefined ? checker.value(root, place) : checker.condition(root, place);
      return { ...extent, expression: checker.build(root, [], () => finish(node)) };
    });
  }

  /** Parses the job's text, and gives a checker that keeps `extent` up to date. */
  checker(job: Job<T>, extent: Extent = { size: 0, depth: 0, local: true }): Checker {
    const members = this.catalog.membersOf(job.model);
    const isName = (word: string): boolean =>
      members?.has(word) || (job.params ?? []).some(({ name }) => name === word);
    const base = this.#depth;
    const enter = (span: Span): (() => void) => {
      this.#grow(extent, { size: 1, depth: 1, local: true }, base, span, job);
      this.#depth++;
      return () => this.#depth--;
    };
    return new Checker(parse(job.source.text, isName), job.model, this.#surroundings(job, extent, base), enter);
  }

  #surroundings(job: Job<T>, extent: Extent, base: number): Surroundings {
    return {
      catalog: this.catalog,
      use: (member, span) => {
        const used = this.#used(member as Member<T>, span);
        this.#grow(extent, { ...used, local: used.local && member.kind === 'hybrid' }, base, span, job);
        const { hybrids, columnProperties } = this.models.get(member.model.name)!;
        const { name } = (member as Extract<Member, { source: unknown }>).source;
        return { name, ...(hybrids.get(name) ?? columnProperties.get(name)!) } satisfies Readable;
      },
      follow: (member, span) => {
        if (job.role === 'check') throw notLocal(span);
        this.#grow(extent, { ...this.#used(member as Member<T>, span), local: false }, base, span, job);
      },
    };
  }

  #grow(extent: Extent, added: Extent, base: number, span: Span, { role }: Job<T>): void {
    extent.size += added.size;
    extent.depth = Math.max(extent.depth, this.#depth - base + added.depth);
    extent.local &&= added.local;
    if (this.#depth + added.depth > MAX_DEPTH) throw tooDeep(span);
    if (role === 'check' && !added.local) throw notLocal(span);
    if (extent.size > MAX_SIZE) {
      throw new Fault(
        'limit',
        span,
        `The expression has more than ${MAX_SIZE} parts, with those that it uses. Simplify it.`,
      );
    }
  }

  #used(member: Member<T>, span: Span): Extent {
    const position = this.#active.indexOf(labelOf(member));
    if (position >= 0) {
      const circle = [this.#active.at(-1)!, ...this.#active.slice(position)].join(' -> ');
      throw new Fault('cycle', span, `It depends on itself: ${circle}. Remove one of these uses.`);
    }
    if (this.#active.length >= MAX_DEPTH) throw tooDeep(span);
    const extent = this.#compile(member);
    if (extent === undefined) throw new Dependent();
    return extent;
  }

  #compile(member: Member<T>): Extent | undefined {
    const label = labelOf(member);
    if (this.#finished.has(label)) return this.#finished.get(label);
    this.#active.push(label);
    const extent = this.#attribute(member, label);
    this.#active.pop();
    this.#finished.set(label, extent);
    return extent;
  }

  #attribute(member: Member<T>, label: string): Extent | undefined {
    const model = member.model.name;
    const compiled = this.models.get(model)!;
    if (member.kind === 'hybrid') {
      const { name, expr, type } = member.source;
      const params = member.source.params?.map((param) =>
        param.type === 'decimal' ? { ...param, scale: param.scale ?? PARAMETER_SCALE } : param,
      );
      const result = this.check({ label, model, source: expr, params, declared: type }, (node) =>
        asDeclared(node, type),
      );
      if (result) compiled.hybrids.set(name, { expression: result.expression, ...(params && { params }) });
      return result;
    }
    if (member.kind === 'columnProperty') {
      const { name, expr, type, sql = [] } = member.source;
      if (expr === undefined && type?.type === 'decimal' && type.scale === undefined && sql[0] !== undefined) {
        const message = `${label}: The scale of a decimal that raw SQL gives cannot be inferred. Add "scale".`;
        this.faults.push({ kind: 'type', message, source: sql[0], start: 0, end: sql[0].text.length });
        return undefined;
      }
      if (expr === undefined)
        return type && this.#rawProperty(label, model, sql, () => compiled.columnProperties.set(name, type));
      const result = this.check({ label, model, source: expr, declared: type }, (node) => asDeclared(node, type));
      if (result) compiled.columnProperties.set(name, { ...typeOf(result.expression), expression: result.expression });
      return result;
    }
    const view = member.kind === 'relationship' && member.model.views?.find(({ name }) => name === member.source.name);
    if (!view) return { size: 0, depth: 0, local: true };
    const result = this.check(
      { label, model: member.source.target, source: view.expr, role: 'condition' },
      asCondition,
    );
    if (result) compiled.views.set(view.name, result.expression);
    return result;
  }

  #rawProperty(label: string, model: string, texts: readonly T[], accept: () => void): Extent | undefined {
    const extent = { size: 1, depth: 1, local: false };
    const checked = texts.map((source) =>
      this.reporting(label, source, () => {
        const around = this.#surroundings({ label, model, source }, extent, this.#depth);
        for (const { name, offset } of referencesIn(source.text)) {
          const span = { start: offset, end: offset + name.length };
          const member = memberNamed(this.catalog, model, name, span);
          if (member.kind === 'columnProperty' || (member.kind === 'hybrid' && !member.source.params))
            around.use(member, span);
          else if (member.kind !== 'column') {
            throw new Fault('type', span, `{${name}} is not a value. Name a column, a hybrid or a column property.`);
          }
        }
        return true;
      }),
    );
    if (!checked.every(Boolean)) return undefined;
    accept();
    return extent;
  }
}

function labelOf(member: Member): string {
  return `${member.model.name}.${member.kind === 'broken' ? '' : member.source.name}`;
}

function notLocal(span: Span): Fault {
  const fix = 'Use its columns, and hybrids that read only those.';
  return new Fault('unsupported', span, `A check can read nothing but its own row. ${fix}`);
}

function asCondition(node: Expression): Expression {
  return conditions([node])[0]!;
}

function asDeclared(node: Expression, type: ValueType | undefined): Expression {
  if (type === undefined && isNullLiteral(node) && node.type === 'string') {
    throw new OperandError('This is always null, so its type is unknown. Declare a "type".');
  }
  const converted = type === undefined ? node : convert(node, type, true);
  if (converted.type === 'json') throw new OperandError('The result cannot be JSON. Read a typed key inside it.');
  return type?.nullable ? { ...converted, nullable: true } : converted;
}
