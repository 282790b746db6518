import type { ColumnPropertyDefinition, ModelDefinition } from '../../runtime/metadata/definition.js';
import type { ModelIR, SchemaIR } from '../../templates/ir.js';
import type { Report } from '../diagnostics/report.js';
import type { CompiledModel } from '../expressions/index.js';
import { flagAt, type Node, scalarAt, textAt } from '../read/nodes.js';
import { checkBelongsTo, resolveBelongsTo } from './belongs-to.js';
import { resolveColumn } from './columns.js';
import { collectDeclarations } from './declarations.js';
import { compact, type Context, dialectTextAt, type Draft, familyOf, membersIn, notesOf } from './draft.js';
import { resolveExpressions } from './expressions.js';
import { resolveHas } from './has.js';
import { linkSubtypes, resolveDiscriminator } from './inheritance.js';
import { checkPrimaryKey, namePrimaryKey, resolveIndexes } from './keys.js';
import { resolveManyToMany } from './many-to-many.js';
import { collectMembers } from './members.js';
import { markReadonlyProxies, resolveProxies } from './proxies.js';
import { type Link, readLink } from './relationships.js';
import { checkStoredNames, tableOf } from './tables.js';
import { readExport } from './user-code.js';

/**
 * Resolves the documents of all files into the IR, or gives `undefined` if there is any fault. Each stage goes on
 * after a fault, and passes in silence over whatever an earlier one has reported.
 */
export function resolveSchema(
  documents: readonly Node[],
  report: Report,
  mayBeLost: Context['mayBeLost'],
): SchemaIR | undefined {
  const { models, enums, mixins } = collectDeclarations(documents, report);
  const isDeclared = (name: string): boolean => models.has(name) || enums.has(name) || mixins.has(name);
  const context: Context = { report, models, enums, mayBeLost: (name) => !isDeclared(name) && mayBeLost(name) };
  linkSubtypes(context);
  collectMembers(context, mixins);
  const roots = [...models.values()].filter((model) => model.base === undefined);
  const basesFirst = roots.flatMap(familyOf);

  for (const model of basesFirst) {
    for (const member of membersIn(model, 'columns')) resolveColumn(context, member);
    namePrimaryKey(context, model);
  }
  for (const root of roots) resolveDiscriminator(context, root);
  const links = basesFirst.flatMap((model) =>
    membersIn(model, 'relationships').flatMap((member) => readLink(context, member) ?? []),
  );
  const ofKind = (...kinds: Link['kind'][]): Link[] => links.filter(({ kind }) => kinds.includes(kind));
  resolveBelongsTo(context, ofKind('belongsTo'));
  for (const model of basesFirst) {
    checkPrimaryKey(context, model);
    resolveIndexes(context, model);
  }
  resolveHas(context, ofKind('hasOne', 'hasMany'), ofKind('belongsTo'));
  for (const link of ofKind('belongsTo')) checkBelongsTo(context, link);
  resolveManyToMany(context, ofKind('manyToMany'));
  checkStoredNames(context);
  const routes = resolveProxies(context);
  const compiled = resolveExpressions(context);
  markReadonlyProxies(context, routes, compiled);

  const resolved = [...models.values()].map((model) => modelIR(model, compiled.get(model.name)!, report));
  return report.count > 0 ? undefined : { models: resolved, enums: [...enums.values()] };
}

function modelIR(model: Draft, compiled: CompiledModel, report: Report): ModelIR {
  const subclass = scalarAt(model.node, 'class');
  const extras = [...model.members.values()].flatMap(({ name, extras }) => (extras ? [[name, extras] as const] : []));
  return compact<ModelIR>({
    definition: definitionOf(model, compiled),
    class: subclass && readExport(subclass, `The class of ${model.name}`, report),
    extras: Object.fromEntries(extras),
  });
}

function definitionOf(model: Draft, compiled: CompiledModel): ModelDefinition {
  const { name, node, primaryKey, unique, indexes } = model;
  const members = [...model.members.values()];
  return {
    name,
    ...compact<Pick<ModelDefinition, 'table'> & Partial<ModelDefinition>>({
      ...tableOf(model),
      readonly: flagAt(node, 'readonly'),
      extends: model.base?.name,
      discriminator: model.discriminator,
      discriminatorValue: model.discriminatorValue,
      renamedFrom: textAt(node, 'renamedFrom'),
      ...notesOf(node),
    }),
    primaryKey,
    columns: members.flatMap(({ column }) => column ?? []),
    ...compact<Partial<ModelDefinition>>({
      relationships: members.flatMap(({ name, relationship }) => {
        const where = compiled.views.get(name);
        return relationship === undefined ? [] : { ...relationship, ...(where && { where }) };
      }),
      proxies: members.flatMap(({ proxy }) => proxy ?? []),
      hybrids: members.flatMap(({ name, node }) => {
        const hybrid = compiled.hybrids.get(name);
        return hybrid === undefined ? [] : { name, ...hybrid, ...notesOf(node) };
      }),
      columnProperties: members.flatMap(({ name, node }) => {
        const property = compiled.columnProperties.get(name);
        const own = { sql: dialectTextAt(node, 'sql'), deferred: flagAt(node, 'deferred'), ...notesOf(node) };
        return property === undefined ? [] : compact<ColumnPropertyDefinition>({ name, ...property, ...own });
      }),
      unique,
      indexes,
      checks: [...compiled.checks].map(([name, expression]) => ({ name, expression })),
    }),
  };
}
