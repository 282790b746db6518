import { argument, attribute, convert, SELF } from '../../runtime/expression/build.js';
import type { Expression, JsonPath } from '../../runtime/expression/tree.js';
import { describeType, isText, OperandError } from '../../runtime/expression/typing.js';
import type { ColumnDefinition, HybridDefinition } from '../../runtime/metadata/definition.js';
import type { ValueType } from '../../runtime/values/types.js';
import type { Compiler } from './compile.js';
import { Dependent, Fault, MAX_DEPTH, tooDeep } from './fault.js';
import { memberNamed } from './members.js';
import type { HybridSource, ModelSource, Text } from './source.js';

type Assignments = NonNullable<HybridDefinition['set']>;

/** What one key of `set` writes to. */
interface Target {
  readonly name: string;
  readonly type: ValueType;
  /** Keys inside a JSON column. */
  readonly path: readonly string[];
}

/** Gives the compiled hybrids their `set`. A setter may read any attribute, so this comes after all of those. */
export function compileSetters<T extends Text>(compiler: Compiler<T>, models: readonly ModelSource<T>[]): void {
  const done = new Map<HybridSource<T>, Assignments | 'failed' | undefined>();
  const active: HybridSource<T>[] = [];

  const setterOf = (model: string, source: HybridSource<T>): Assignments | 'failed' | undefined => {
    if (done.has(source)) return done.get(source);
    const { hybrids } = compiler.models.get(model)!;
    const hybrid = hybrids.get(source.name);
    if (hybrid === undefined) return 'failed';
    active.push(source);
    const set = source.set === undefined ? implied(model, hybrid) : declared(model, source, hybrid.expression);
    active.pop();
    done.set(source, set);
    if (set !== undefined && set !== 'failed') hybrids.set(source.name, { ...hybrid, set });
    return set;
  };

  /** A hybrid that is nothing but a JSON path, perhaps with a default, writes to that path. */
  const implied = (
    model: string,
    { expression, params }: Pick<HybridDefinition, 'expression' | 'params'>,
  ): Assignments | undefined => {
    const read =
      expression.kind === 'operation' && expression.operator === 'coalesce' ? expression.args[0]! : expression;
    if (params !== undefined || read.kind !== 'jsonRead' || !isKeyPath(read.path)) return undefined;
    const { document, path } = read;
    if (document.kind !== 'attribute' || document.row.kind !== 'self') return undefined;
    const member = compiler.catalog.membersOf(model)!.get(document.name);
    if (member?.kind !== 'column' || member.source.codec !== undefined) return undefined;
    return [{ attribute: document.name, expression: jsonWrite(document, path, argument('value', expression)) }];
  };

  const declared = (model: string, source: HybridSource<T>, type: ValueType): Assignments | 'failed' => {
    const label = `${model}.${source.name}`;
    const written = new Map<string, Expression>();
    const results = source.set!.map(({ target: key, expr }) => {
      const target = compiler.reporting(label, key, () => targetOf(model, source, key, written));
      if (target === undefined) return false;
      const params = [{ ...type, name: 'value' }];
      const inJson = target.path.length > 0;
      const result = compiler.check({ label, model, source: expr, params }, (node) =>
        inJson ? forJson(node) : convert(node, target.type),
      );
      if (result === undefined) return false;
      const document = written.get(target.name) ?? attribute(SELF, { ...target.type, name: target.name });
      written.set(target.name, inJson ? jsonWrite(document, target.path, result.expression) : result.expression);
      return true;
    });
    return results.every(Boolean)
      ? [...written].map(([name, expression]) => ({ attribute: name, expression }))
      : 'failed';
  };

  const targetOf = (
    model: string,
    owner: HybridSource<T>,
    key: T,
    written: ReadonlyMap<string, Expression>,
  ): Target => {
    const span = { start: 0, end: key.text.length };
    const refuse = (message: string): Fault => new Fault('type', span, message);
    if (owner.params !== undefined)
      throw refuse('A hybrid with "params" is a method, and cannot be assigned. Remove "set".');
    const [name, ...path] = key.text.split('.') as [string, ...string[]];
    const member = memberNamed(compiler.catalog, model, name, { start: 0, end: name.length });
    if (member.kind === 'column') return columnTarget(member.source, path, written.get(name), refuse);
    if (member.kind !== 'hybrid' || path.length > 0) {
      throw refuse(
        `"${key.text}" cannot be set. Name a column, a key inside a JSON column, or a hybrid that has "set".`,
      );
    }
    if (active.includes(member.source)) {
      const circle = [owner, ...active.slice(active.indexOf(member.source))].map((hybrid) => hybrid.name).join(' -> ');
      throw new Fault('cycle', span, `It sets itself: ${circle}. Set a column instead.`);
    }
    if (active.length >= MAX_DEPTH) throw tooDeep(span);
    const set = setterOf(member.model.name, member.source);
    if (set === 'failed') throw new Dependent();
    if (set === undefined) throw refuse(`${name} is read-only. Give it a "set" too, or set a column.`);
    return { name, path, type: compiler.models.get(member.model.name)!.hybrids.get(name)!.expression };
  };

  for (const model of models) for (const hybrid of model.hybrids ?? []) setterOf(model.name, hybrid);
}

function columnTarget(
  column: ColumnDefinition,
  path: readonly string[],
  earlier: Expression | undefined,
  refuse: (message: string) => Fault,
): Target {
  const { name } = column;
  if (column.codec !== undefined)
    throw refuse(`${name} has a codec, which the database cannot run. Set it in a subclass.`);
  if (column.version) throw refuse(`${name} is the version, which only the flush sets. Remove it.`);
  if (path.length > 0 && column.type !== 'json')
    throw refuse(`${name} is ${describeType(column)}, and has no keys. Set it as a whole.`);
  if (path.some((step) => !isJsonKey(step)))
    throw refuse(
      'A key inside JSON cannot be empty, or hold quotes, brackets or a backslash. Write it as in settings.theme.',
    );
  if (earlier !== undefined && path.length === 0) throw refuse(`${name} is set twice. Set it once.`);
  return { name, type: column, path };
}

function isJsonKey(key: string): boolean {
  return key !== '' && !/["'[\]\\\p{Cc}\p{Surrogate}]/u.test(key);
}

function isKeyPath(path: JsonPath): path is readonly string[] {
  return path.every((step) => typeof step === 'string');
}

function forJson(node: Expression): Expression {
  if (isText(node) || ['int', 'float', 'boolean'].includes(node.type)) return node;
  throw new OperandError(`JSON cannot hold ${describeType(node)}. Write a string, an int, a float or a boolean.`);
}

function jsonWrite(document: Expression, path: readonly string[], value: Expression): Expression {
  return { kind: 'jsonWrite', type: 'json', document, path, value };
}
