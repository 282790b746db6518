import type { BelongsToDefinition, HasDefinition, ProxyDefinition } from '../../runtime/metadata/definition.js';
import type { CompiledModel } from '../expressions/index.js';
import { LIMITS } from '../read/limits.js';
import { entryAt, flagAt, scalarAt } from '../read/nodes.js';
import {
  allMembers,
  compact,
  type Context,
  type Draft,
  findMember,
  type Member,
  memberOf,
  membersIn,
  notesOf,
  rootOf,
  SECTIONS,
} from './draft.js';
import { isUniqueKey } from './keys.js';

/** Where a proxy leads, with the proxies that it passes spelled out. */
export interface Route {
  /** Relationships. */
  readonly path: readonly Member[];
  /** Absent where it shows the entities at the end of the path. */
  readonly leaf: Member | undefined;
  /** Itself and the proxies that it is made of. */
  readonly proxies: readonly Member[];
}

type Routes = Map<Member, Route | undefined>;

const isToMany = ({ relationship }: Member): boolean => ['hasMany', 'manyToMany'].includes(relationship!.kind);
const targetOf = ({ models }: Context, step: Member): Draft => models.get(step.relationship!.target)!;

export function resolveProxies(context: Context): Routes {
  const routes: Routes = new Map();
  for (const model of context.models.values()) {
    for (const member of membersIn(model, 'proxies')) routeOf(context, member, routes, []);
  }
  return routes;
}

function routeOf(context: Context, member: Member, routes: Routes, trail: readonly Member[]): Route | undefined {
  if (member.section === 'relationships')
    return member.relationship && { path: [member], leaf: undefined, proxies: [] };
  if (member.section !== 'proxies') return { path: [], leaf: member, proxies: [] };
  if (routes.has(member)) return routes.get(member);
  if (trail.includes(member)) {
    const cycle = [...trail.slice(trail.indexOf(member)), member].map(({ label }) => label).join(' -> ');
    context.report.add(
      'cycle',
      member.key,
      `Proxies lead to each other in a circle: ${cycle}.`,
      'End the chain at a real attribute.',
    );
    return undefined;
  }
  const route =
    trail.length < LIMITS.chain ? follow(context, member, routes, [...trail, member]) : tooLong(context, member);
  routes.set(member, route);
  return route;
}

function tooLong({ report }: Context, { key, label }: Member): undefined {
  report.add('limit', key, `${label} is part of a chain of more than ${LIMITS.chain} proxies.`, 'Shorten the chain.');
  return undefined;
}

function follow(context: Context, member: Member, routes: Routes, trail: readonly Member[]): Route | undefined {
  const { node, owner, label, name } = member;
  const [through, attribute] = [scalarAt(node, 'through'), scalarAt(node, 'attribute')];
  const refuse = (place: typeof through, message: string, fix: string): undefined =>
    void context.report.add('proxy', place!, message, fix);
  const first = through && findMember(context, owner, through, ['relationships', 'proxies'], label);
  const head = first && routeOf(context, first, routes, trail);
  if (head === undefined || attribute === undefined) return undefined;
  if (head.leaf !== undefined) {
    return refuse(
      through,
      `${label} goes through ${first!.label}, which gives values and not entities.`,
      'Go through a relationship.',
    );
  }
  const second = findMember(context, targetOf(context, head.path.at(-1)!), attribute, SECTIONS, label);
  const tail = second && routeOf(context, second, routes, trail);
  if (tail === undefined || (tail.leaf?.section === 'columns' && tail.leaf.column === undefined)) return undefined;
  const path = [...head.path, ...tail.path];
  const lists = path.filter(isToMany);
  if (path.length > LIMITS.chain) return tooLong(context, member);
  if (lists.length > 1) {
    const message = `${label} would be a list of lists: both ${lists[0]!.label} and ${lists[1]!.label} are to-many.`;
    return refuse(attribute, message, 'Show a single value or a to-one relationship, or use a query.');
  }
  if (entryAt(tail.leaf?.node, 'params') !== undefined) {
    return refuse(
      attribute,
      `${label} cannot show ${tail.leaf!.label}, which takes parameters.`,
      'Use a hybrid that calls it.',
    );
  }
  const own = { name, through: through!.text, attribute: attribute.text, reuse: flagAt(node, 'reuse') };
  member.proxy = compact<ProxyDefinition>({ ...own, ...notesOf(node) });
  return { path, leaf: tail.leaf, proxies: [member, ...head.proxies, ...tail.proxies] };
}

/** Marks the proxies that cannot be written, which is known only once hybrids have their setters. */
export function markReadonlyProxies(
  context: Context,
  routes: Routes,
  compiled: ReadonlyMap<string, CompiledModel>,
): void {
  const { report } = context;
  for (const [member, route] of routes) {
    if (route === undefined) continue;
    const { node, label } = member;
    const { leaf, path } = route;
    const hybrid = leaf && compiled.get(leaf.owner.name)!.hybrids.get(leaf.name);
    if (leaf?.section === 'hybrids' && hybrid === undefined) continue;
    const assigned = leaf?.column ? [leaf.name] : hybrid?.set?.map(({ attribute }) => attribute);
    const obstacle = obstacleTo(context, route, assigned);
    if (obstacle !== undefined) member.proxy!.readonly = true;

    const asking = flagAt(node, 'reuse')
      ? 'reuse'
      : scalarAt(node, 'readonly')?.value === false
        ? 'readonly'
        : undefined;
    if (asking === undefined) continue;
    const { key } = entryAt(node, asking)!;
    if (asking === 'reuse' && !(leaf?.column && isUniqueKey(targetOf(context, path.at(-1)!), [leaf.name]))) {
      const message = `${label} has "reuse", but ${leaf?.label ?? path.at(-1)!.label} is not a unique column.`;
      report.add('proxy', key, message, 'Show a column that has "unique: true", or remove "reuse".');
    } else if (obstacle !== undefined) {
      report.add('proxy', key, `${label} cannot be written: ${obstacle}.`, `Change that, or remove "${asking}".`);
    }
  }
}

/** Why a value cannot be written along a route. `assigned` are the columns that writing the leaf sets. */
function obstacleTo(context: Context, route: Route, assigned: readonly string[] | undefined): string | undefined {
  const { path, leaf, proxies } = route;
  const forbidding = proxies.find(({ node }) => flagAt(node, 'readonly'));
  if (forbidding !== undefined) return `${forbidding.label} is marked readonly`;
  if (leaf !== undefined && (assigned === undefined || leaf.column?.version)) return `${leaf.label} is read-only`;
  for (const [index, step] of path.entries()) {
    const target = targetOf(context, step);
    const own = step.relationship!;
    const inverse = own.kind === 'hasOne' || own.kind === 'hasMany' ? memberOf(target, own.inverse)! : undefined;
    if (inverse !== undefined && (inverse.owner !== target || entryAt(step.node, 'where')))
      return `${step.label} is a view`;
    if (flagAt(rootOf(step.owner).node, 'readonly')) return `${step.owner.name} is a readonly model`;
    const next = path[index + 1]?.relationship;
    if (next === undefined && leaf === undefined) break;
    if (flagAt(rootOf(target).node, 'readonly')) return `${target.name} is a readonly model`;
    const { ordered, keyedBy } = own as HasDefinition;
    const filled = [
      ...((inverse?.relationship as BelongsToDefinition | undefined)?.foreignKey ?? []),
      ...(next === undefined ? assigned! : next.kind === 'belongsTo' ? next.foreignKey : []),
      ...[ordered?.by, keyedBy, target.discriminatorValue === undefined ? undefined : rootOf(target).discriminator],
    ];
    const missing = allMembers(target).find((other) => needsValue(other) && !filled.includes(other.name));
    if (missing !== undefined) return `a new ${target.name} also needs "${missing.name}", which has no default`;
  }
  return undefined;
}

function needsValue({ column }: Member): boolean {
  if (column === undefined || column.nullable || column.generated || column.version) return false;
  return column.default === undefined && !column.defaultNow && column.serverDefault === undefined;
}
