import { inspect, type InspectOptions } from 'node:util';
import { knownTargets } from '../collections/membership.js';
import { keyText } from '../collections/keyed.js';
import { type Attribute, type Field, isView, type Relationship } from '../metadata/model.js';
import { loadedProxyValue } from '../proxies/access.js';
import { fromCell } from '../values/convert.js';
import type { Entity } from './entity.js';
import { currentCell } from './fields.js';
import { parentOf } from './parents.js';
import { cellsOf, isEntity, modelOf, peekExtra } from './state.js';

/** Deeper than this an entity shows only its own values, since `JSON.stringify` has a stack to overflow. */
const MAX_DEPTH = 200;

/** A field's value without handing it out, which would make every flush compare it. */
function peekField(entity: Entity, field: Field): unknown {
  const cell = currentCell(entity, field);
  return cell === undefined ? undefined : (peekExtra(entity)?.handed?.[field.slot]?.value ?? fromCell(field, cell));
}

/** What an attribute holds, with collections as arrays and maps, or `undefined` if that is not loaded or not shown. */
function peek(entity: Entity, attribute: Attribute): unknown {
  switch (attribute.kind) {
    case 'column':
      return attribute.hidden ? undefined : peekField(entity, attribute);
    case 'columnProperty':
      return peekField(entity, attribute);
    case 'hybrid':
      return undefined;
    case 'proxy':
      return attribute.leaf?.kind === 'column' && attribute.leaf.hidden
        ? undefined
        : loadedProxyValue(entity, attribute);
    case 'belongsTo':
      return parentOf(entity, attribute);
    case 'hasOne': {
      const targets = knownTargets(entity, attribute);
      return targets && (targets[0] ?? null);
    }
    default: {
      const targets = knownTargets(entity, attribute);
      const key = attribute.kind === 'hasMany' && !isView(attribute) ? attribute.keyedBy : undefined;
      if (targets === undefined || key === undefined) return targets?.slice();
      return new Map(targets.map((item) => [fromCell(key, cellsOf(item)[key.slot] ?? null), item]));
    }
  }
}

interface Trail {
  /** The entities that the one being written is inside of. */
  readonly above: Set<Entity>;
  /** The relationship that led here. Its other side would only repeat the entity above. */
  readonly from: Relationship | undefined;
  /** Whether only links to children have been followed so far. */
  readonly descending: boolean;
}

const leadsDown = (step: Relationship): boolean => step.kind === 'hasMany' || step.kind === 'hasOne';

function plain(value: unknown, convert: (entity: Entity) => unknown): unknown {
  if (isEntity(value)) return convert(value);
  if (typeof value === 'bigint') return value.toString();
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  if (Array.isArray(value)) return value.map((each) => plain(each, convert));
  if (!(value instanceof Map)) return value;
  return Object.fromEntries([...value].map(([key, each]) => [keyText(key), plain(each, convert)]));
}

/**
 * Collections are followed from the entity down through its children. Once the path has gone to a parent or across a
 * many-to-many, only further parents are, or one row would bring everything that the session has loaded with it.
 */
function write(entity: Entity, { above, from, descending }: Trail): Record<string, unknown> {
  const json: Record<string, unknown> = {};
  const repeated = above.has(entity);
  const expand = !repeated && above.size < MAX_DEPTH;
  above.add(entity);
  for (const attribute of modelOf(entity).attributes.values()) {
    const leadsOn = 'link' in attribute || (attribute.kind === 'proxy' && attribute.leaf === undefined);
    const path = !leadsOn ? [] : attribute.kind === 'proxy' ? attribute.path : [attribute as Relationship];
    const upwards = path.every((step) => step.kind === 'belongsTo');
    if (leadsOn && (!expand || !(descending || upwards) || (attribute === from?.inverse && leadsDown(from)))) continue;
    const value = peek(entity, attribute);
    if (value === undefined) continue;
    const next = { above, from: path.at(-1), descending: descending && path.every(leadsDown) };
    json[attribute.name] = plain(value, (target) => write(target, next));
  }
  if (!repeated) above.delete(entity);
  return json;
}

export function entityToJSON(entity: Entity): Record<string, unknown> {
  return write(entity, { above: new Set(), from: undefined, descending: true });
}

const displaying = new Set<Entity>();

/** What `console.log` shows. */
export function displayEntity(entity: Entity, depth: number | null, options: InspectOptions): string {
  const { name, attributes } = modelOf(entity);
  if ((depth !== null && depth < 0) || displaying.has(entity) || displaying.size >= MAX_DEPTH) return `[${name}]`;
  // Without a limit on the depth, every path through a loaded graph would be printed.
  if (depth === null || depth === Infinity) return `${name} ${inspect(entityToJSON(entity), options)}`;
  const values: Record<string, unknown> = {};
  for (const attribute of attributes.values()) {
    const value = peek(entity, attribute);
    if (value !== undefined) values[attribute.name] = value;
  }
  displaying.add(entity);
  try {
    return `${name} ${inspect(values, { ...options, depth })}`;
  } finally {
    displaying.delete(entity);
  }
}
