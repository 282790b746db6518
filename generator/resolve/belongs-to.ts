import type { BelongsToDefinition, ColumnDefinition } from '../../runtime/metadata/definition.js';
import type { Place } from '../diagnostics/report.js';
import { LIMITS } from '../read/limits.js';
import { flagAt, nodeAt, type ScalarNode, scalarAt, scalarsOf, textAt } from '../read/nodes.js';
import {
  compact,
  type Context,
  type Draft,
  familyOf,
  findMember,
  type Member,
  memberOf,
  notesOf,
  rootOf,
} from './draft.js';
import { isUniqueKey } from './keys.js';
import { checkAttributeName } from './names.js';
import type { Link } from './relationships.js';
import { capitalize, snakeCase } from './spelling.js';
import { describeType } from './types.js';

/** One column of a foreign key. */
interface Pair {
  readonly link: Link;
  readonly place: Place;
  readonly from: Member;
  readonly to: string;
}

/** Resolves every `belongsTo`, and declares the key columns that the schema leaves out. */
export function resolveBelongsTo(context: Context, links: readonly Link[]): void {
  const pairs = links.flatMap((link) => nameKeys(context, link));
  const uses = new Map<Member, Pair[]>();
  for (const pair of pairs) uses.set(pair.from, [...(uses.get(pair.from) ?? []), pair]);
  for (const member of uses.keys()) implyColumn(context, member, uses, []);
  for (const pair of pairs) checkPair(context, pair);
}

function nameKeys(context: Context, link: Link): Pair[] {
  const { member, target, nullable, at } = link;
  const { node, name, label, owner } = member;
  const given = scalarsOf(nodeAt(node, 'references'));
  const references = given.length > 0 ? given.map(({ text }) => text) : rootOf(target).primaryKey;
  let keys: (Place & Pick<ScalarNode, 'text'>)[] = scalarsOf(nodeAt(node, 'foreignKey'));
  if (keys.length === 0) {
    keys = references.map((to) => ({ ...at, text: name + (references.length === 1 ? 'Id' : capitalize(to)) }));
  }
  const count = new Set(keys.map(({ text }) => text)).size;
  if (references.length === 0 || keys.length !== references.length || count !== keys.length) {
    owner.incomplete = true;
    if (references.length === 0) return [];
    const message = `${label} has ${count} foreign key column(s), but refers to ${references.length}: ${references.join(', ')}.`;
    context.report.add(
      'keyMismatch',
      keys[0]!,
      message,
      'List one "foreignKey" attribute for each, in the same order.',
    );
    return [];
  }
  const columns = keys.map((key) =>
    isFree(owner, key.text) ? declare(context, owner, key) : findMember(context, owner, key, ['columns'], label),
  );
  if (columns.includes(undefined)) return [];
  member.relationship = compact<BelongsToDefinition>({
    name,
    kind: 'belongsTo',
    target: target.name,
    nullable,
    foreignKey: keys.map(({ text }) => text),
    references,
    onDelete: (textAt(node, 'onDelete') as BelongsToDefinition['onDelete']) ?? (nullable ? 'setNull' : 'restrict'),
    deferrable: flagAt(node, 'deferrable'),
    deleteUnreferenced: flagAt(node, 'deleteUnreferenced'),
    ...notesOf(node),
  });
  return keys.map((place, index) => ({ link, place, from: columns[index]!, to: references[index]! }));
}

function isFree(model: Draft, name: string): boolean {
  return memberOf(model, name) === undefined && !familyOf(model).some(({ members }) => members.has(name));
}

function declare({ report }: Context, owner: Draft, key: Place & { text: string }): Member {
  const member: Member = { section: 'columns', name: key.text, label: `${owner.name}.${key.text}`, owner, key };
  checkAttributeName(member, owner.name, report);
  owner.members.set(member.name, member);
  return member;
}

/** A column that is declared for the user is stored and converted like the one it refers to. */
function implyColumn(context: Context, member: Member, uses: Map<Member, Pair[]>, trail: readonly Member[]): void {
  const pairs = uses.get(member);
  if (pairs === undefined || member.node !== undefined) return;
  if (trail.includes(member) || trail.length > LIMITS.chain) {
    const message = `${member.label} gets its type from a chain of foreign keys that does not end.`;
    return context.report.add('cycle', member.key, message, `Declare "${member.name}" under "columns".`);
  }
  const referenced = memberOf(pairs[0]!.link.target, pairs[0]!.to);
  if (referenced !== undefined) implyColumn(context, referenced, uses, [...trail, member]);
  uses.delete(member);
  if (referenced?.column === undefined) return;
  const { type, length, precision, scale, values, dbType, caseInsensitive, collation, generated } = referenced.column;
  member.column = compact<ColumnDefinition>({
    name: member.name,
    column: snakeCase(member.name),
    type,
    nullable: pairs.every(({ link }) => link.nullable) && !member.owner.primaryKey.includes(member.name),
    length,
    precision,
    scale,
    enum: referenced.column.enum,
    values,
    // A key's own `serial` would make this column count up too.
    dbType: generated && /serial/i.test(JSON.stringify(dbType ?? '')) ? undefined : dbType,
    caseInsensitive,
    collation,
  });
  if (referenced.extras !== undefined) member.extras = referenced.extras;
}

function checkPair({ report }: Context, { link, place, from, to }: Pair): void {
  const referenced = memberOf(link.target, to);
  const [own, other] = [from.column, referenced?.column];
  if (own === undefined || other === undefined) return;
  if (own.type !== other.type || own.enum !== other.enum || own.scale !== other.scale) {
    const [found, wanted] = [describeType(own), describeType(other)];
    const message = `${from.label} has type ${found}, but ${link.member.label} points it at ${referenced!.label}, which has type ${wanted}.`;
    report.add(
      'keyMismatch',
      place,
      message,
      `Give "${from.name}" the type ${wanted}, or remove it and it is declared for you.`,
    );
  }
  for (const { label, column } of [from, referenced!]) {
    const fault = column!.deferred ? 'deferred' : column!.version ? 'a version' : undefined;
    if (fault === undefined) continue;
    report.add(
      'wrongOption',
      place,
      `${label} is a key of ${link.member.label}, so it cannot be ${fault}.`,
      'Remove that option.',
    );
  }
}

/** What can be judged only once all columns and unique keys are known. */
export function checkBelongsTo(context: Context, { member, target, at }: Link): void {
  const { report } = context;
  const { relationship, node, label, owner } = member;
  if (relationship?.kind !== 'belongsTo') return;
  const given = scalarsOf(nodeAt(node, 'references'));
  const found = given.map((name) => findMember(context, target, name, ['columns'], label));
  const isView = flagAt(rootOf(target).node, 'readonly');
  if (given.length > 0 && !found.includes(undefined) && !isView && !isUniqueKey(target, relationship.references)) {
    const names = relationship.references.join(', ');
    const message = `${label} refers to ${names} of ${target.name}, which is not unique.`;
    report.add('keyMismatch', given[0]!, message, `Add "unique: [[${names}]]" to ${target.name}.`);
  }
  const columns = relationship.foreignKey.map((name) => memberOf(owner, name)!.column);
  const keys = relationship.foreignKey.join(', ');
  if (!columns.includes(undefined) && columns.some((column) => column!.nullable) !== (relationship.nullable ?? false)) {
    const [message, fix] = relationship.nullable
      ? [
          `${label} is optional, but its key (${keys}) cannot be null.`,
          `Remove the "?" here, or put one after the key's type.`,
        ]
      : [
          `${label} is required, but its key (${keys}) is nullable.`,
          `Write "${target.name}?", or make the key required.`,
        ];
    report.add('keyMismatch', at, message, fix);
  }
  if (relationship.onDelete === 'setNull' && !relationship.nullable) {
    const message = `${label} is required, so a delete cannot set it to null.`;
    report.add(
      'wrongOption',
      scalarAt(node, 'onDelete')!,
      message,
      `Write "${target.name}?", or use restrict or cascade.`,
    );
  }
}
