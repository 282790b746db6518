import type { ValueType } from '../../runtime/values/types.js';
import { withCodec } from '../../templates/codecs.js';
import type { Fault } from '../diagnostics/codes.js';
import type { Place } from '../diagnostics/report.js';
import {
  type ColumnPropertySource,
  type CompiledModel,
  compileExpressions,
  type ExpressionFault,
  type FaultKind,
  type HybridSource,
  type ModelSource,
  offsetInScalar,
} from '../expressions/index.js';
import { isReservedWord } from '../expressions/parse.js';
import { reportMisread } from '../read/misread.js';
import {
  entriesOf,
  entryAt,
  isDamaged,
  type Node,
  nodeAt,
  type ScalarNode,
  scalarAt,
  shortFormOr,
} from '../read/nodes.js';
import { type Context, type Draft, lineage, type Member, membersIn } from './draft.js';
import { checkStoredName, Namespace } from './names.js';
import { isIdentifier } from './spelling.js';
import { tableOf } from './tables.js';
import { readType } from './types.js';

const FAULTS: Readonly<Record<FaultKind, Fault>> = {
  syntax: 'expressionSyntax',
  'unknown-name': 'expressionName',
  type: 'expressionType',
  unsupported: 'expressionUnsupported',
  cycle: 'cycle',
  limit: 'limit',
};

/** Not keywords, but a parameter of such a name would break the generated method. */
const UNUSABLE_PARAMETER = /^([$\p{Lu}].*|arguments|await|eval|globalThis|undefined)$/u;

/** Hands all expression text to the expression compiler, and reports its faults at their places in the files. */
export function resolveExpressions(context: Context): ReadonlyMap<string, CompiledModel> {
  const drafts = [...context.models.values()];
  const owners = new Map<ScalarNode, Draft>();
  const { models, faults } = compileExpressions(drafts.map((model) => sourceOf(context, model, owners)));
  for (const fault of faults) {
    const owner = owners.get(fault.source);
    if (fault.kind === 'unknown-name' && owner && lineage(owner).some(({ incomplete }) => incomplete)) continue;
    reportFault(context, fault);
  }
  return models;
}

function reportFault(
  { report }: Context,
  { kind, message, source: node, start, end }: ExpressionFault<ScalarNode>,
): void {
  if (
    kind === 'syntax' &&
    node.style === 'PLAIN' &&
    /^ +#.*['"`]/.test(node.source.text.slice(node.end, node.end + 200))
  ) {
    return reportMisread(node, '" #" starts a comment', report);
  }
  const offset = (inText: number): number =>
    offsetInScalar(node.source.text, { type: node.style, range: [node.start, node.end] }, node.text, inText);
  // The last sentence is the fix. "Did you mean" belongs on the first line too.
  const [, cause, last] = /^(.*[.?]) ([A-Z].*)$/s.exec(message) ?? [];
  const meant = /^Did you mean (".*")\?$/.exec(last ?? '')?.[1];
  const fix = meant === undefined ? (last ?? 'Correct the expression.') : `Write ${meant}.`;
  const place = { source: node.source, start: offset(start), end: offset(end) };
  report.add(FAULTS[kind], place, meant === undefined ? (cause ?? message) : message, fix);
}

type Read = (node: ScalarNode | undefined) => ScalarNode | undefined;

function sourceOf(context: Context, model: Draft, owners: Map<ScalarNode, Draft>): ModelSource<ScalarNode> {
  const read: Read = (node) => {
    if (node === undefined || node.faulty) return undefined;
    owners.set(node, model);
    if (!node.marked) return node;
    reportMisread(node, 'its start is taken for a tag or an anchor', context.report);
    return undefined;
  };
  const members = [...model.members.values()];
  const hybrids = membersIn(model, 'hybrids').flatMap((member) => hybridOf(context, member, read) ?? []);
  const columnProperties = membersIn(model, 'columnProperties').flatMap(
    (member) => propertyOf(context, member, read) ?? [],
  );
  const computed = new Set([...hybrids, ...columnProperties].map(({ name }) => name));
  const views = members.flatMap(({ name, node, relationship }) => {
    const expr = relationship?.kind === 'hasMany' ? read(scalarAt(node, 'where')) : undefined;
    return expr === undefined ? [] : [{ name, expr }];
  });
  return {
    name: model.name,
    ...(model.base && { extends: model.base.name }),
    columns: members.flatMap(({ column, extras }) => (column ? withCodec(column, extras) : [])),
    relationships: members.flatMap(({ relationship }) => relationship ?? []),
    proxies: members.flatMap(({ proxy }) => proxy ?? []),
    hybrids,
    columnProperties,
    checks: checksOf(context, model, read),
    views,
    broken: members.flatMap((member) =>
      (member.column ?? member.relationship ?? member.proxy) || computed.has(member.name) ? [] : [member.name],
    ),
  };
}

/** `null` if the node declares a type that has a fault. */
function declaredType(context: Context, { node, label }: Member): ValueType | undefined | null {
  if (entryAt(node, 'type') !== undefined) return readType(context, node, label) ?? null;
  for (const key of ['nullable', 'precision', 'scale']) {
    const entry = entryAt(node, key);
    if (entry !== undefined)
      context.report.add('wrongOption', entry.key, `${label} has "${key}" but no "type".`, 'Add "type".');
  }
  return undefined;
}

function hybridOf(context: Context, member: Member, read: Read): HybridSource<ScalarNode> | undefined {
  const { report } = context;
  const { node, name, label } = member;
  const expr = read(shortFormOr(node, 'expr'));
  const type = declaredType(context, member);
  const params = entriesOf(nodeAt(node, 'params')).map((param) => {
    const declared = readType(context, param.value, `The parameter "${param.name}" of ${label}`);
    if (isIdentifier(param.name) && !isReservedWord(param.name) && !UNUSABLE_PARAMETER.test(param.name)) {
      return declared && { name: param.name, ...declared };
    }
    const message = `"${param.name}" cannot be the name of a parameter of ${label}.`;
    return void report.add(
      'invalidName',
      param.key,
      message,
      'Use a name that starts in lower case and is not a keyword.',
    );
  });
  const set = entriesOf(nodeAt(node, 'set')).map(({ key, value }) => {
    const assigned = value.kind === 'scalar' ? read(value) : undefined;
    return assigned && { target: key as ScalarNode, expr: assigned };
  });
  const isMethod = entryAt(node, 'params') !== undefined;
  if (isMethod && set.length > 0) {
    const message = `${label} has "params", so it is a method and cannot be assigned.`;
    return void report.add('wrongOption', entryAt(node, 'set')!.key, message, 'Remove "set" or "params".');
  }
  if (expr === undefined || type === null || isDamaged(node!) || !isWhole(params) || !isWhole(set)) return undefined;
  return { name, expr, type, params: isMethod ? params : undefined, set: set.length > 0 ? set : undefined };
}

function isWhole<T>(items: (T | undefined)[]): items is T[] {
  return !items.includes(undefined);
}

function propertyOf(context: Context, member: Member, read: Read): ColumnPropertySource<ScalarNode> | undefined {
  const { report } = context;
  const { node, name, label, key } = member;
  const expr = read(shortFormOr(node, 'expr'));
  const type = declaredType(context, member);
  if (type === null || isDamaged(node!)) return undefined;
  const sql = entryAt(node, 'sql');
  if (sql === undefined) {
    if (node!.kind === 'map' && entryAt(node, 'expr') === undefined) {
      report.add('missingKey', key, `${label} needs "expr" or "sql".`, 'Add an expression, or SQL with a "type".');
    }
    return expr && { name, expr, type };
  }
  if (expr !== undefined)
    return void report.add('wrongOption', sql.key, `${label} cannot have both "expr" and "sql".`, 'Remove one.');
  if (type === undefined) {
    return void report.add(
      'missingKey',
      key,
      `${label} has "sql", so it needs "type".`,
      'Add "type", with a "?" if the SQL can give NULL.',
    );
  }
  const texts = sql.value.kind === 'map' ? entriesOf(sql.value).map(({ value }) => value) : [sql.value];
  return { name, type, sql: texts as ScalarNode[] };
}

function checksOf({ report }: Context, model: Draft, read: Read): { name: string; expr: ScalarNode }[] {
  const names = new Namespace(report);
  const prefix =
    model.base === undefined ? tableOf(model).table : `${tableOf(model).table}_${model.name.toLowerCase()}`;
  let unnamed = 0;
  return model.parts.flatMap((part) => {
    const node = nodeAt(part, 'checks');
    const entries: { name: string; key: Place; value: Node }[] =
      node?.kind === 'list'
        ? node.items.map((value) => ({ name: `${prefix}_check_${++unnamed}`, key: value, value }))
        : entriesOf(node);
    return entries.flatMap((entry) => {
      checkStoredName(entry.name, entry.key, `A check of ${model.name}`, report);
      const expr = entry.value.kind === 'scalar' ? read(entry.value) : undefined;
      return names.claim(entry, `${model.name}.checks.`) && expr !== undefined ? [{ name: entry.name, expr }] : [];
    });
  });
}
