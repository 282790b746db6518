import type { OrderTerm, RelationshipDefinition } from '../../runtime/metadata/definition.js';
import { listOf } from '../diagnostics/suggest.js';
import { entriesOf, entryAt, isDamaged, nodeAt, type ScalarNode, scalarAt, scalarsOf } from '../read/nodes.js';
import { type Context, type Draft, findMember, findModel, type Member } from './draft.js';
import { readTerm } from './keys.js';

type Kind = RelationshipDefinition['kind'];

/** A relationship whose kind and target are known. */
export interface Link {
  readonly member: Member;
  readonly kind: Kind;
  readonly target: Draft;
  readonly nullable: boolean;
  /** Where the target is named. */
  readonly at: ScalarNode;
}

const OPTIONS: Readonly<Record<Kind, readonly string[]>> = {
  belongsTo: ['foreignKey', 'references', 'onDelete', 'deferrable', 'deleteUnreferenced', 'inverse'],
  hasOne: ['inverse', 'deleteOrphans', 'passiveDeletes'],
  hasMany: ['inverse', 'deleteOrphans', 'passiveDeletes', 'orderBy', 'ordered', 'keyedBy', 'where'],
  manyToMany: ['through', 'inverse', 'orderBy', 'deleteUnreferenced'],
};
const KINDS = Object.keys(OPTIONS) as Kind[];

export function readLink(context: Context, member: Member): Link | undefined {
  const link = readTarget(context, member);
  // Its foreign key is lost with it.
  if (link === undefined && !KINDS.slice(1).some((kind) => entryAt(member.node, kind))) member.owner.incomplete = true;
  return link;
}

function readTarget(context: Context, member: Member): Link | undefined {
  const { report } = context;
  const { node, label, key } = member;
  if (node!.faulty) return undefined;
  const [kind, second] = KINDS.filter((name) => entryAt(node, name) !== undefined);
  if (kind === undefined) {
    if (!isDamaged(node!))
      report.add('missingKey', key, `${label} names no target.`, `Add ${listOf(KINDS)}, with a model.`);
    return undefined;
  }
  if (second !== undefined) {
    report.add(
      'wrongOption',
      entryAt(node, second)!.key,
      `${label} cannot be both ${kind} and ${second}.`,
      'Remove one.',
    );
    return undefined;
  }
  for (const { name, key: place } of entriesOf(node)) {
    const owners = KINDS.filter((other) => OPTIONS[other].includes(name));
    if (owners.length === 0 || owners.includes(kind)) continue;
    const message = `"${name}" is for ${listOf(owners, 'and')}, and ${label} is a ${kind}.`;
    report.add('wrongOption', place, message, `Remove "${name}", or move it to the ${listOf(owners)} side.`);
  }
  const at = scalarAt(node, kind);
  if (at === undefined) return undefined;
  const nullable = at.text.endsWith('?');
  // A hasOne may always be missing, so a "?" there does no harm.
  if (nullable && (kind === 'hasMany' || kind === 'manyToMany')) {
    report.add('wrongOption', at, `${label} is a list, which may be empty but is never null.`, 'Remove the "?".');
  }
  const target = findModel(context, nullable ? at.text.slice(0, -1).trim() : at.text, at, `${label} points to`);
  return target && { member, kind, target, nullable, at };
}

export function readOrderBy(context: Context, { member, target }: Link): OrderTerm[] {
  const user = `The orderBy of ${member.label}`;
  return scalarsOf(nodeAt(member.node, 'orderBy')).flatMap((node) => {
    const { reference, descending } = readTerm(node);
    const found = findMember(context, target, reference, ['columns', 'hybrids', 'columnProperties'], user);
    if (found === undefined) return [];
    if (entryAt(found.node, 'params') !== undefined || found.column?.type === 'json') {
      const cause = found.column === undefined ? 'takes parameters' : 'is json, which has no order';
      context.report.add(
        'wrongOption',
        node,
        `${user} names ${found.label}, which ${cause}.`,
        'Order by another attribute.',
      );
    }
    return [compactTerm(found.name, descending)];
  });
}

function compactTerm(attribute: string, descending: boolean): OrderTerm {
  return descending ? { attribute, descending } : { attribute };
}
