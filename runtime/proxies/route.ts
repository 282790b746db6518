import { knownTargets } from '../collections/membership.js';
import type { Entity } from '../entities/entity.js';
import { notLoaded } from '../entities/fields.js';
import { parentOf, readParent } from '../entities/parents.js';
import { cellsOf } from '../entities/state.js';
import { type AssociationProxy, type Has, isToMany, type ManyToMany, type Relationship } from '../metadata/model.js';
import { keyAt } from '../values/keys.js';

/** A proxy's path, split at its to-many step. A scalar proxy has only `tail`. */
export interface Route {
  readonly proxy: AssociationProxy;
  /** The to-one steps from the proxy's entity to the owner of the collection. */
  readonly head: readonly Relationship[];
  readonly many: Has | ManyToMany | undefined;
  /** The to-one steps from a member, or from the entity of a scalar proxy, to the entity that has the value. */
  readonly tail: readonly Relationship[];
}

const routes = new WeakMap<AssociationProxy, Route>();

export function routeOf(proxy: AssociationProxy): Route {
  let route = routes.get(proxy);
  if (route === undefined) {
    const { path } = proxy;
    const at = path.findIndex(isToMany);
    const many = path[at] as Has | ManyToMany | undefined;
    route = { proxy, head: path.slice(0, Math.max(at, 0)), many, tail: path.slice(at + 1) };
    routes.set(proxy, route);
  }
  return route;
}

/** One to-one step: its target, `null` for none, or `undefined` if it is not loaded. */
export function peekStep(entity: Entity, step: Relationship): Entity | null | undefined {
  if (step.kind === 'belongsTo') return parentOf(entity, step) && readParent(entity, step);
  const targets = knownTargets(entity, step);
  return targets && (targets[0] ?? null);
}

/** Whether a new entity has not been given this parent yet, as opposed to one that is not loaded. */
export function isUnset(entity: Entity, step: Relationship): boolean {
  return step.kind === 'belongsTo' && keyAt(cellsOf(entity), step.foreignKey) === undefined;
}

/** Follows to-one steps. It is `null` where one is missing, and throws where one is not loaded. */
export function follow(owner: Entity, route: Route, start: Entity, steps: readonly Relationship[]): Entity | null {
  let at: Entity | null | undefined = start;
  for (const step of steps) {
    const next: Entity | null | undefined = peekStep(at, step);
    if (next === undefined && !isUnset(at, step)) throw notLoaded(owner, route.proxy);
    if (!next) return null;
    at = next;
  }
  return at;
}

/** The value that a proxy shows for a member, or for the entity of a scalar proxy. */
export function valueThrough(owner: Entity, route: Route, start: Entity): unknown {
  const end = follow(owner, route, start, route.tail);
  const { leaf } = route.proxy;
  return end === null || leaf === undefined ? end : Reflect.get(end, leaf.name);
}
