import type { BelongsToDefinition, HasDefinition } from '../../runtime/metadata/definition.js';
import { listOf } from '../diagnostics/suggest.js';
import { entryAt, flagAt, nodeAt, numberAt, scalarAt, shortFormOr, textAt } from '../read/nodes.js';
import { allMembers, compact, type Context, findMember, lineage, type Member, notesOf, rootOf } from './draft.js';
import { isUniqueKey } from './keys.js';
import { type Link, readOrderBy } from './relationships.js';

/** Resolves every `hasOne` and `hasMany` against its `belongsTo`. */
export function resolveHas(context: Context, links: readonly Link[], owners: readonly Link[]): void {
  /** The list that has each `belongsTo` as its inverse, and each column as its position. */
  const claims = new Map<Member, Member>();
  for (const link of links) resolveOne(context, link, claims);
  for (const { member, target } of owners) {
    const named = scalarAt(member.node, 'inverse');
    const other = named && findMember(context, target, named, ['relationships'], `The inverse of ${member.label}`);
    if (other?.relationship === undefined || claims.get(member) === other) continue;
    const message = `${other.label} is not the other side of ${member.label}.`;
    context.report.add(
      'missingInverse',
      named!,
      message,
      `Name a hasOne or hasMany of ${member.owner.name}, or remove "inverse".`,
    );
  }
}

function resolveOne(context: Context, link: Link, claims: Map<Member, Member>): void {
  const { report } = context;
  const { member, target, kind, at } = link;
  const { node, label } = member;
  const orderBy = readOrderBy(context, link);
  const ordered = readOrdered(context, link, claims);
  const keyedBy = readKeyedBy(context, link);
  const inverse = findInverse(context, link);
  if (inverse === undefined) return;
  const { foreignKey, target: parent } = inverse.relationship as BelongsToDefinition;

  const isView = entryAt(node, 'where') !== undefined || inverse.owner !== target;
  const refuse = (key: string, cause: string): void => {
    const entry = entryAt(node, key);
    if (entry === undefined || scalarAt(node, key)?.value === false) return;
    report.add('wrongOption', entry.key, `${label} cannot have "${key}", because ${cause}.`, `Remove "${key}".`);
  };
  if (isView) {
    const cause = `it is a read-only view of some of the children`;
    for (const key of ['ordered', 'keyedBy', 'deleteOrphans', 'passiveDeletes']) refuse(key, cause);
  } else if (ordered !== undefined) {
    for (const key of ['orderBy', 'keyedBy']) refuse(key, 'it is "ordered"');
    if (foreignKey.includes(ordered.by)) refuse('ordered', `"${ordered.by}" is its foreign key`);
  }
  if (isView ? kind === 'hasOne' : parent !== member.owner.name) {
    const fix = isView ? `Point it to ${inverse.owner.name}.` : `Declare "${member.name}" on ${parent}.`;
    return report.add('missingInverse', at, `${label} and ${inverse.label} do not join the same two models.`, fix);
  }
  if (!isView && claims.has(inverse)) {
    const message = `${label} and ${claims.get(inverse)!.label} are both the other side of ${inverse.label}.`;
    return report.add('ambiguousInverse', at, message, 'Remove one, or make one a filtered view with "where".');
  }
  if (!isView) claims.set(inverse, member);
  if (kind === 'hasOne' && !isUniqueKey(target, foreignKey)) target.unique.push({ columns: foreignKey });
  member.relationship = compact<HasDefinition>({
    name: member.name,
    kind: kind as HasDefinition['kind'],
    target: target.name,
    inverse: inverse.name,
    deleteOrphans: flagAt(node, 'deleteOrphans'),
    passiveDeletes: flagAt(node, 'passiveDeletes'),
    orderBy,
    ordered,
    keyedBy,
    ...notesOf(node),
  });
}

function findInverse(context: Context, { member, target, at }: Link): Member | undefined {
  const { report } = context;
  const { owner, label } = member;
  const parents = lineage(owner).map(({ name }) => name);
  const declared = allMembers(target).filter((other) => other.section === 'relationships');
  const isBroken = (other: Member): boolean =>
    other.relationship === undefined && (other.node!.faulty === true || entryAt(other.node, 'belongsTo') !== undefined);
  const candidates = declared.filter(
    ({ relationship }) => relationship?.kind === 'belongsTo' && parents.includes(relationship.target),
  );
  const add = `Add a relationship with "belongsTo: ${owner.name}" to ${target.name}.`;

  const named = scalarAt(member.node, 'inverse');
  if (named !== undefined) {
    const found = findMember(context, target, named, ['relationships'], `The inverse of ${label}`);
    if (found === undefined || isBroken(found)) return undefined;
    if (candidates.includes(found)) return found;
    const fix = candidates.length > 0 ? `Use ${listOf(candidates.map(({ name }) => name))}.` : add;
    report.add('missingInverse', named, `${found.label} is not a belongsTo that points to ${owner.name}.`, fix);
    return undefined;
  }
  const naming = candidates.filter((other) => textAt(other.node, 'inverse') === member.name);
  const meant = naming.length > 0 ? naming : candidates;
  if (meant.length === 1) return meant[0];
  if (meant.length > 1) {
    const message = `${label} could be the other side of ${listOf(meant.map((other) => other.label))}.`;
    report.add('ambiguousInverse', at, message, `Add ${listOf(meant.map(({ name }) => `"inverse: ${name}"`))}.`);
  } else if (
    !declared.some(isBroken) &&
    ![...lineage(target), ...lineage(owner)].some(({ incomplete }) => incomplete)
  ) {
    report.add(
      'missingInverse',
      at,
      `${label} has no other side: ${target.name} has no belongsTo that points to ${owner.name}.`,
      add,
    );
  }
  return undefined;
}

function readOrdered(
  context: Context,
  { member, target }: Link,
  claims: Map<Member, Member>,
): HasDefinition['ordered'] {
  const node = nodeAt(member.node, 'ordered');
  const by = shortFormOr(node, 'by');
  const position = by && findMember(context, target, by, ['columns'], `The position of ${member.label}`);
  const column = position?.column;
  if (position === undefined || column === undefined) return undefined;
  const isSpecial = column.generated || column.version || column.deferred || position.extras?.codec;
  const other = claims.get(position);
  if (column.type !== 'int' || isSpecial || rootOf(target).discriminator === column.name) {
    const message = `${position.label} cannot hold the positions of ${member.label}.`;
    context.report.add('wrongOption', by!, message, 'Use a plain int column that has no other job.');
  } else if (other !== undefined) {
    const message = `${position.label} already holds the positions of ${other.label}.`;
    context.report.add('wrongOption', by!, message, 'Give each ordered list a column of its own.');
  }
  claims.set(position, member);
  return { by: position.name, from: numberAt(node, 'from') ?? 0 };
}

function readKeyedBy(context: Context, { member, target }: Link): string | undefined {
  const reference = scalarAt(member.node, 'keyedBy');
  const key = reference && findMember(context, target, reference, ['columns'], `The keyedBy of ${member.label}`);
  if (key?.column?.deferred || key?.column?.type === 'json') {
    const message = `${key.label} cannot be the key of ${member.label}, because it is ${key.column.deferred ? 'deferred' : 'json'}.`;
    context.report.add('wrongOption', reference!, message, 'Use another column.');
  }
  return key?.column && key.name;
}
