import type {
  ColumnDefinition,
  Described,
  DialectText,
  IndexDefinition,
  ProxyDefinition,
  RelationshipDefinition,
} from '../../runtime/metadata/definition.js';
import type { ColumnExtrasIR, EnumIR } from '../../templates/ir.js';
import type { Place, Report } from '../diagnostics/report.js';
import { advice, listOf } from '../diagnostics/suggest.js';
import { entriesOf, type Node, nodeAt, plainValue, textAt } from '../read/nodes.js';

export const SECTIONS = ['columns', 'relationships', 'proxies', 'hybrids', 'columnProperties'] as const;
export type Section = (typeof SECTIONS)[number];

export type Mutable<T> = { -readonly [K in keyof T]: T[K] };

/** An attribute as it is declared. It has at most one of the resolved forms, and none if it has a fault. */
export interface Member {
  readonly section: Section;
  readonly name: string;
  /** `Model.attribute`. */
  readonly label: string;
  readonly owner: Draft;
  readonly key: Place;
  /** Absent on a foreign key or a discriminator that is declared for the user. */
  readonly node?: Node;
  column?: Mutable<ColumnDefinition>;
  extras?: ColumnExtrasIR;
  relationship?: Mutable<RelationshipDefinition>;
  proxy?: Mutable<ProxyDefinition>;
}

/** A model on its way from YAML to the IR. The stages of the resolver fill it in. */
export interface Draft {
  readonly name: string;
  readonly key: Place;
  readonly node: Node;
  base?: Draft;
  readonly subtypes: Draft[];
  /** Its own attributes and those of its mixins. */
  readonly members: Map<string, Member>;
  /** Its own node and those of its mixins: where its keys, indexes and checks are. */
  readonly parts: Node[];
  /** Whether a fault may have cost it attributes, so that a missing one is no fault of its own. */
  incomplete: boolean;
  primaryKey: string[];
  readonly unique: IndexDefinition[];
  readonly indexes: IndexDefinition[];
  discriminator?: string;
  discriminatorValue?: string | number;
}

export interface Context {
  readonly report: Report;
  /** Sorted by name. */
  readonly models: ReadonlyMap<string, Draft>;
  readonly enums: ReadonlyMap<string, EnumIR>;
  /** Whether a declaration of this name may have been lost to a fault that is already reported. */
  mayBeLost(name: string): boolean;
}

/** The model and its bases, nearest first. */
export function lineage(model: Draft): Draft[] {
  return model.base === undefined ? [model] : [model, ...lineage(model.base)];
}

/** The model and all below it, bases first. */
export function familyOf(model: Draft): Draft[] {
  return [model, ...model.subtypes.flatMap(familyOf)];
}

export function rootOf(model: Draft): Draft {
  return model.base === undefined ? model : rootOf(model.base);
}

export function memberOf(model: Draft, name: string): Member | undefined {
  return model.members.get(name) ?? (model.base && memberOf(model.base, name));
}

/** Inherited ones first. */
export function allMembers(model: Draft): Member[] {
  return [...(model.base === undefined ? [] : allMembers(model.base)), ...model.members.values()];
}

export function membersIn(model: Draft, section: Section): Member[] {
  return [...model.members.values()].filter((member) => member.section === section);
}

const NOUNS: Readonly<Record<Section, string>> = {
  columns: 'column',
  relationships: 'relationship',
  proxies: 'proxy',
  hybrids: 'hybrid',
  columnProperties: 'column property',
};

/** The attribute that `user` refers to, which must be in one of `sections`. */
export function findMember(
  context: Context,
  model: Draft,
  reference: Place & { readonly text: string },
  sections: readonly Section[],
  user: string,
): Member | undefined {
  const { text: name } = reference;
  const member = memberOf(model, name);
  if (member !== undefined && sections.includes(member.section)) return member;
  if (member === undefined && lineage(model).some(({ incomplete }) => incomplete)) return undefined;
  const noun = sections.length === SECTIONS.length ? 'attribute' : listOf(sections.map((section) => NOUNS[section]));
  const candidates = allMembers(model).flatMap((other) => (sections.includes(other.section) ? [other.name] : []));
  const otherwise = candidates.length > 0 ? `Use ${listOf(candidates)}.` : `Declare the ${noun} on ${model.name}.`;
  const [hint, fix] = advice(name, candidates, otherwise);
  const message =
    member === undefined
      ? `${user} names "${name}", but ${model.name} has no such ${noun}.${hint}`
      : `${user} needs a ${noun}, but ${member.label} is a ${NOUNS[member.section]}.${hint}`;
  context.report.add('unknownAttribute', reference, message, fix);
  return undefined;
}

export function findModel(context: Context, name: string, place: Place, user: string): Draft | undefined {
  const model = context.models.get(name);
  if (model !== undefined || context.mayBeLost(name)) return model;
  const [hint, fix] = advice(name, context.models.keys(), `Declare "${name}" under "models", or pass its file too.`);
  context.report.add('unknownModel', place, `${user} unknown model "${name}".${hint}`, fix);
  return undefined;
}

/** Leaves out what is absent, off or empty, so that a definition lists only what its schema says. */
export function compact<T extends object>(fields: { [K in keyof T]: T[K] | undefined }): T {
  const isSaid = (value: unknown): boolean =>
    value !== undefined && value !== false && !(Array.isArray(value) && value.length === 0);
  const result: Partial<T> = {};
  for (const key in fields) if (isSaid(fields[key])) result[key] = fields[key];
  return result as T;
}

export function docOf(node: Node | undefined): string | undefined {
  return textAt(node, 'doc')?.trim() || undefined;
}

export function notesOf(node: Node | undefined): Omit<Described, 'name'> {
  const info = nodeAt(node, 'info');
  return compact({ doc: docOf(node), info: info && (plainValue(info) as Record<string, unknown>) });
}

export function dialectTextAt(node: Node | undefined, key: string): DialectText | undefined {
  const value = nodeAt(node, key);
  if (value?.kind !== 'map') return textAt(node, key)?.trim();
  return Object.fromEntries(entriesOf(value).map(({ name }) => [name, textAt(value, name)?.trim()]));
}
