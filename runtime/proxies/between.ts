import { assignMembers } from '../collections/access.js';
import { removeMember } from '../collections/edits.js';
import { membersOf } from '../collections/members.js';
import type { Entity } from '../entities/entity.js';
import { notLoaded } from '../entities/fields.js';
import { checkLinkable } from '../entities/link-checks.js';
import { assignParent, pointerOf, setParent } from '../entities/parents.js';
import { classOf } from '../entities/registry.js';
import { extraOf, isStored, modelOf, unitOf } from '../entities/state.js';
import { ValidationError } from '../errors.js';
import type { Column, Has, ManyToMany, Relationship } from '../metadata/model.js';
import { deleteEntity } from '../session/deleting.js';
import { toCell } from '../values/convert.js';
import { keyOfCell } from '../values/keys.js';
import { isUnset, peekStep, type Route } from './route.js';

/** Throws unless a proxy can be given this value, so that nothing is created for one that is refused. */
export function checkValue(owner: Entity, { proxy, many, tail }: Route, value: unknown): void {
  if (proxy.readonly) throw new ValidationError(`${proxy.label} is read-only.`);
  const last = proxy.path.at(-1)!;
  if (value === null && (many === undefined || (tail.length > 0 && last.kind === 'belongsTo' && last.nullable))) return;
  if (proxy.leaf === undefined) checkLinkable(owner, { ...last, label: proxy.label }, value);
  else if (proxy.leaf.kind === 'column') toCell(proxy.leaf, value, proxy.label);
}

/** The entity at the end of a proxy's path for a value: the value itself, one that is reused, or a new one. */
function endFor(owner: Entity, { proxy }: Route, value: unknown): Entity {
  const { leaf, path, reuses } = proxy;
  if (leaf === undefined) return value as Entity;
  const { target } = path.at(-1)!;
  const column = leaf as Column;
  const key = reuses ? keyOfCell(toCell(column, value, proxy.label)) : null;
  const existing = key === null ? undefined : unitOf(owner)?.lookups.findLive(target, [column], key);
  if (existing !== undefined) return existing;
  const created = new (classOf(target))({ [leaf.name]: value });
  if (key !== null) extraOf(created).reusing = column;
  return created;
}

/** Creates the target of `steps[0]`, and everything from there to the value. */
export function createAlong(owner: Entity, route: Route, steps: readonly Relationship[], value: unknown): Entity {
  const empty = value === null && steps.length > 1 && !(route.proxy.leaf as Column | undefined)?.nullable;
  if (empty) return new (classOf(steps[0]!.target))({});
  let inner = endFor(owner, route, value);
  for (let index = steps.length - 1; index > 0; index--) {
    inner = new (classOf(steps[index - 1]!.target))({ [steps[index]!.name]: inner });
  }
  return inner;
}

function assignStep(entity: Entity, step: Relationship, target: Entity | null): void {
  if (step.kind === 'belongsTo') assignParent(entity, step, target);
  else assignMembers(entity, step, target);
}

/** Follows to-one steps, and creates the objects that are missing. */
export function followOrCreate(owner: Entity, route: Route, steps: readonly Relationship[]): Entity {
  let at = owner;
  for (const step of steps) {
    let next = peekStep(at, step);
    if (next === undefined && !isUnset(at, step)) throw notLoaded(owner, route.proxy);
    if (!next) assignStep(at, step, (next = new (classOf(step.target))({})));
    at = next;
  }
  return at;
}

/**
 * Takes an object that a proxy passes through out of its collection. It is deleted too if it only exists for that
 * purpose: if it cannot be without its parent, or if it is the link to something further on.
 */
export function removeBetween(holder: Entity, step: Has | ManyToMany, item: Entity, route: Route): void {
  const further = route.proxy.path.at(-1) !== step;
  const isValue = !further && route.proxy.leaf === undefined;
  const disposable = step.kind !== 'manyToMany' && !isValue && (further || !step.inverse.nullable);
  const unit = unitOf(item);
  if (disposable && unit !== undefined) return deleteEntity(unit, item);
  removeMember(membersOf(holder, step), item);
  if (!disposable) return;
  if (isStored(item)) extraOf(item).doomed = true;
  else for (const other of modelOf(item).belongsTo) if (pointerOf(item, other)) setParent(item, other, null);
}

/** Makes the value that `route.tail` leads to from `start` be `value`, which has been checked. */
export function writeThrough(owner: Entity, route: Route, start: Entity, value: unknown): void {
  const { tail, proxy } = route;
  const { leaf } = proxy;
  // Without a leaf, or with a shared one, the last link is what changes, and its old target is left as it is.
  const relinks = leaf === undefined || proxy.reuses;
  const chain = [start];
  for (const [index, step] of tail.entries()) {
    const at = chain[index]!;
    if (relinks && index === tail.length - 1) break;
    const next = peekStep(at, step);
    if (next === undefined && !isUnset(at, step)) throw notLoaded(owner, proxy);
    if (!next) {
      if (value !== null) assignStep(at, step, createAlong(owner, route, tail.slice(index), value));
      return;
    }
    chain.push(next);
  }
  const end = chain.at(-1)!;
  const keepsNull = leaf?.kind !== 'column' || leaf.nullable || leaf.type === 'json';
  if (chain.length > tail.length && (value !== null || keepsNull)) Reflect.set(end, leaf!.name, value);
  else if (value !== null) assignStep(end, tail.at(-1)!, endFor(owner, route, value));
  else clear(route, chain);
}

/** Cuts the last link of the chain that may be cut. */
function clear(route: Route, chain: readonly Entity[]): void {
  const index = route.tail.findLastIndex((step) => step.kind !== 'belongsTo' || step.nullable);
  if (index < 0) throw new ValidationError(`${route.proxy.label} is required, and cannot be null.`);
  const [step, holder, target] = [route.tail[index]!, chain[index]!, chain[index + 1]];
  if (step.kind === 'belongsTo' || target === undefined) assignStep(holder, step, null);
  else removeBetween(holder, step, target, route);
}
