import { attribute, type Readable } from '../../runtime/expression/build.js';
import { typeOf } from '../../runtime/expression/typing.js';
import type { RelationshipDefinition } from '../../runtime/metadata/definition.js';
import { didYouMean } from '../../runtime/values/suggest.js';
import type { Catalog, Member } from './catalog.js';
import { Dependent, Fault, type Span } from './fault.js';
import { value, type Entity, type Meaning } from './meaning.js';
import { factKey } from './narrowing.js';
import type { Text } from './source.js';

/** Proxies that lead to each other in a circle are reported where they are declared. */
const MAX_PROXY_STEPS = 64;

/** What reading attributes needs from the compilation as a whole. */
export interface Surroundings {
  readonly catalog: Catalog;
  /** Compiles a hybrid or a column property that is used at `span`, if that is still to do. */
  use(member: Member, span: Span): Readable;
  /** Notes that the expression follows a relationship at `span`. */
  follow(member: Member & { kind: 'relationship' }, span: Span): void;
}

/** Whether a relationship leads to any number of entities. */
function isToMany({ kind }: RelationshipDefinition): boolean {
  return kind === 'hasMany' || kind === 'manyToMany';
}

/** Finds an attribute of a model, or says which one may have been meant among its own and the `others`. */
export function memberNamed<T extends Text>(
  catalog: Catalog<T>,
  model: string,
  name: string,
  span: Span,
  others: readonly string[] = [],
): Member<T> {
  const members = catalog.membersOf(model);
  const member = members?.get(name);
  if (members === undefined || member?.kind === 'broken') throw new Dependent();
  if (member !== undefined) return member;
  const hint = didYouMean(name, [...others, ...members.keys()]) || ' Use one of its attributes.';
  throw new Fault('unknown-name', span, `${model} has no attribute "${name}".${hint}`);
}

/** What `owner.name` stands for, given the `facts` of what is not null. Proxies are spelled out. */
export function readMember(
  around: Surroundings,
  owner: Entity,
  name: string,
  span: Span,
  facts: ReadonlySet<string>,
  steps = 0,
): Meaning {
  const member = memberNamed(around.catalog, owner.model, name, span);
  if (member.kind === 'relationship') {
    around.follow(member, span);
    const relationship = member.source;
    if (isToMany(relationship)) return { kind: 'list', owner, relationship, shows: [] };
    const row = { kind: 'related', from: owner.row, relationship: name } as const;
    const optional = relationship.kind !== 'belongsTo' || (relationship.nullable ?? false);
    const missing = (owner.missing || optional) && !facts.has(factKey(row));
    return { kind: 'entity', row, model: relationship.target, missing };
  }
  if (member.kind === 'proxy') {
    if (steps > MAX_PROXY_STEPS) throw new Dependent();
    const through = readMember(around, owner, member.source.through, span, facts, steps + 1);
    const { attribute: shown } = member.source;
    if (through.kind === 'list') return { ...through, shows: [...through.shows, shown] };
    if (through.kind !== 'entity') throw new Dependent();
    const target = readMember(around, through, shown, span, facts, steps + 1);
    return target.kind === 'list' && !owner.missing ? { ...target, emptyIfMissing: true } : target;
  }
  const read = member.kind === 'column' ? member.source : around.use(member, span);
  if ('params' in read && read.params !== undefined) return { kind: 'method', owner, hybrid: read };
  const node = attribute(owner.row, read, owner.missing);
  return value(
    facts.has(factKey(owner.row, name)) ? { kind: 'attribute', ...typeOf(node, false), row: node.row, name } : node,
  );
}
