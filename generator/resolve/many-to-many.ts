import type { ManyToManyDefinition } from '../../runtime/metadata/definition.js';
import { listOf } from '../diagnostics/suggest.js';
import { entryAt, flagAt, isDamaged, nodeAt, scalarAt, scalarsOf, shortFormOr, textAt } from '../read/nodes.js';
import { compact, type Context, type Draft, findMember, type Member, type Mutable, notesOf, rootOf } from './draft.js';
import { checkStoredName } from './names.js';
import { type Link, readOrderBy } from './relationships.js';
import { folded, snakeCase } from './spelling.js';

type Through = ManyToManyDefinition['through'];

const hasThrough = ({ node }: Member): boolean => entryAt(node, 'through') !== undefined;
const tableOf = ({ node }: Member): string | undefined => shortFormOr(nodeAt(node, 'through'), 'table')?.text;
const reversed = (through: Through): Through => ({ ...through, from: through.to, to: through.from });

/** Resolves every `manyToMany`: one side owns the link table, and the other, if there is one, sees it reversed. */
export function resolveManyToMany(context: Context, links: readonly Link[]): void {
  const byMember = new Map(links.map((link) => [link.member, link]));
  const partnersOf = ({ member, target }: Link): Link[] =>
    [...target.members.values()].flatMap((other) => {
      const link = byMember.get(other);
      return link?.target === member.owner && other !== member ? [link] : [];
    });
  const inverses: [Link, Link | undefined][] = [];
  for (const link of links) {
    const { member } = link;
    // Where both sides name the same table, the first owns it.
    const twin = partnersOf(link).find(
      (other) => other.member.relationship && tableOf(other.member) === tableOf(member),
    );
    if (!hasThrough(member) || twin !== undefined) inverses.push([link, twin]);
    else define(context, link, readThrough(context, link), { owner: true });
  }
  for (const [link, twin] of inverses) {
    const other = twin ?? findOwner(context, link, partnersOf(link));
    if (other?.member.relationship !== undefined) pair(context, link, other);
  }
  for (const { member, target } of links) {
    const named = hasThrough(member) ? scalarAt(member.node, 'inverse') : undefined;
    const other = named && findMember(context, target, named, ['relationships'], `The inverse of ${member.label}`);
    const own = member.relationship as ManyToManyDefinition | undefined;
    if (other?.relationship === undefined || own === undefined || own.inverse === other.name) continue;
    const fix = `Make ${other.label} a manyToMany without "through", or remove "inverse" here.`;
    context.report.add('missingInverse', named!, `${other.label} is not the other side of ${member.label}.`, fix);
  }
}

function define(context: Context, link: Link, through: Through | undefined, side: Partial<ManyToManyDefinition>): void {
  const { member, target } = link;
  const orderBy = readOrderBy(context, link);
  if (through === undefined) return;
  member.relationship = compact<ManyToManyDefinition>({
    name: member.name,
    kind: 'manyToMany',
    target: target.name,
    through,
    ...side,
    orderBy,
    deleteUnreferenced: flagAt(member.node, 'deleteUnreferenced'),
    ...notesOf(member.node),
  });
}

function pair(context: Context, link: Link, { member: other }: Link): void {
  const { member, at } = link;
  const owner = other.relationship as Mutable<ManyToManyDefinition>;
  if (owner.inverse !== undefined) {
    const message = `${member.label} and ${member.owner.name}.${owner.inverse} are both the other side of ${other.label}.`;
    return context.report.add(
      'ambiguousInverse',
      at,
      message,
      'Remove one, or give it a link table of its own with "through".',
    );
  }
  const through = reversed(owner.through);
  for (const side of ['from', 'to'] as const) {
    const given = scalarsOf(nodeAt(nodeAt(member.node, 'through'), side));
    if (given.length === 0 || given.map(({ text }) => text).join() === through[side].join()) continue;
    const message = `${member.label} and ${other.label} disagree on the columns of "${through.table}".`;
    context.report.add('keyMismatch', given[0]!, message, `Replace "through" here with "inverse: ${other.name}".`);
  }
  owner.inverse = member.name;
  define(context, link, through, { inverse: other.name });
}

function findOwner(context: Context, { member, target, at }: Link, partners: readonly Link[]): Link | undefined {
  const { report } = context;
  const { label, owner } = member;
  const owners = partners.filter((other) => hasThrough(other.member));
  const table = `${snakeCase(owner.name)}_${snakeCase(target.name)}`;
  const named = scalarAt(member.node, 'inverse');
  if (named !== undefined) {
    const found = findMember(context, target, named, ['relationships'], `The inverse of ${label}`);
    const link = owners.find((other) => other.member === found);
    if (found === undefined || link !== undefined || isDamaged(found.node!)) return link;
    if (hasThrough(found) && !context.models.has(textAt(found.node, 'manyToMany') ?? '')) return undefined;
    const message = `${found.label} is not a manyToMany that points to ${owner.name} and has "through".`;
    report.add('missingInverse', named, message, `Give exactly one side a link table, such as "through: ${table}".`);
    return undefined;
  }
  const naming = owners.filter((other) => textAt(other.member.node, 'inverse') === member.name);
  const meant = naming.length > 0 ? naming : owners;
  if (meant.length === 1) return meant[0];
  if (meant.length > 1) {
    const message = `${label} could be the other side of ${listOf(meant.map((other) => other.member.label))}.`;
    report.add(
      'ambiguousInverse',
      at,
      message,
      `Add ${listOf(meant.map((other) => `"inverse: ${other.member.name}"`))}.`,
    );
  } else if (!isDamaged(member.node!)) {
    report.add('missingKey', at, `${label} has no link table.`, `Add "through: ${table}" to one side.`);
  }
  return undefined;
}

function readThrough({ report }: Context, { member, target }: Link): Through | undefined {
  const { owner, label } = member;
  const node = nodeAt(member.node, 'through');
  const table = shortFormOr(node, 'table');
  if (table === undefined) return undefined;
  checkStoredName(table.text, table, `The link table of ${label}`, report);
  const columns = (side: 'from' | 'to', model: Draft, prefix: string): string[] => {
    const { primaryKey } = rootOf(model);
    const given = scalarsOf(nodeAt(node, side));
    for (const name of given) checkStoredName(name.text, name, `A link column of ${label}`, report);
    if (given.length === 0) return primaryKey.map((key) => `${snakeCase(prefix)}_${snakeCase(key)}`);
    if (given.length !== primaryKey.length && primaryKey.length > 0) {
      const message = `"${side}" of ${label} has ${given.length} column(s), but the key of ${model.name} has ${primaryKey.length}.`;
      report.add('keyMismatch', given[0]!, message, `List one column for each of ${listOf(primaryKey, 'and')}.`);
    }
    return given.map(({ text }) => text);
  };
  const [from, to] = [
    columns('from', owner, owner.name),
    columns('to', target, target === owner ? member.name : target.name),
  ];
  if (new Set([...from, ...to].map(folded)).size < from.length + to.length) {
    const message = `The link table of ${label} would have two columns with one name: ${[...from, ...to].join(', ')}.`;
    report.add('columnClash', table, message, 'Name them apart, with "through: { table, from, to }".');
  }
  const schema = textAt(node, 'schema') ?? textAt(rootOf(owner).node, 'schema');
  return compact<Through>({ table: table.text, schema, from, to });
}
