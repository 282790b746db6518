import { ValidationError } from '../errors.js';
import { readsOf } from '../expression/dependencies.js';
import type { Attribute, Field, Hybrid, Model, Relationship } from '../metadata/model.js';
import { attributeNamed } from '../metadata/lookup.js';
import { describeValue } from '../values/convert.js';

/** A load hint with its proxies and hybrids spelled out. */
export interface Hint {
  readonly fields: Set<Field>;
  readonly relationships: Map<Relationship, Hint>;
  /** Whether the relationship that leads here is followed again from every target. */
  recursive: boolean;
}

/** Far beyond any real hint. It stops an object that contains itself. */
const MAX_DEPTH = 100;

function copyOf(hint: Hint | undefined): Hint {
  const relationships = new Map<Relationship, Hint>();
  for (const [relationship, nested] of hint?.relationships ?? []) relationships.set(relationship, copyOf(nested));
  return { fields: new Set(hint?.fields), relationships, recursive: hint?.recursive ?? false };
}

function at(hint: Hint, path: readonly Relationship[]): Hint {
  let current = hint;
  for (const relationship of path) {
    if (!current.relationships.has(relationship)) current.relationships.set(relationship, copyOf(undefined));
    current = current.relationships.get(relationship)!;
  }
  return current;
}

function addValue(hint: Hint, attribute: Field | Hybrid): void {
  if (attribute.kind !== 'hybrid') return void hint.fields.add(attribute);
  for (const { path, field } of readsOf(attribute.model, attribute.expression)) {
    const holder = at(hint, path);
    if (field !== undefined) holder.fields.add(field);
  }
}

/** A hint may name what only a subtype has. It then applies to the entities of that subtype. */
function attributesNamed(model: Model, name: string): Attribute[] {
  const found = new Set(model.family.flatMap((member) => member.attributes.get(name) ?? []));
  return found.size > 0 ? [...found] : [attributeNamed(model, name)];
}

function addAll(hint: Hint, model: Model, given: unknown, via: Attribute | undefined, depth: number): void {
  const place = via?.label ?? model.name;
  if (typeof given !== 'object' || given === null || Array.isArray(given)) {
    const expected = via === undefined ? 'an object such as { lines: true }' : 'true or an object';
    throw new ValidationError(`The load hint for ${place} must be ${expected}, not ${describeValue(given)}.`);
  }
  if (depth > MAX_DEPTH)
    throw new ValidationError(`A load hint is over ${MAX_DEPTH} levels deep at ${place}. Use $recursive.`);
  for (const [name, value] of Object.entries(given)) {
    if (name === '$recursive') {
      if (via === undefined || !('target' in via) || via.target.root !== via.model.root) {
        throw new ValidationError(`$recursive needs a relationship from a model to itself, and ${place} is none.`);
      }
      hint.recursive ||= value === true;
      continue;
    }
    for (const attribute of attributesNamed(model, name)) {
      if (value !== false && value !== undefined) add(hint, attribute, value, depth);
    }
  }
}

function add(hint: Hint, attribute: Attribute, value: unknown, depth: number): void {
  const path = attribute.kind === 'proxy' ? attribute.path : 'target' in attribute ? [attribute] : [];
  const leaf = attribute.kind === 'proxy' ? attribute.leaf : 'target' in attribute ? undefined : attribute;
  const end = at(hint, path);
  if (leaf !== undefined) addValue(end, leaf);
  if (value === true) return;
  if (leaf !== undefined)
    throw new ValidationError(`The load hint for ${attribute.label} must be true: it leads to no entity.`);
  addAll(end, path.at(-1)!.target, value, attribute, depth + 1);
}

/** Checks a hint from the user, and merges it with an `earlier` one. */
export function parseHint(model: Model, given: unknown, earlier?: Hint): Hint {
  const hint = copyOf(earlier);
  addAll(hint, model, given, undefined, 0);
  return hint;
}
