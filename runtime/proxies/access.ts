import { toArray } from '../collections/edits.js';
import type { Entity } from '../entities/entity.js';
import { isEntity } from '../entities/state.js';
import { ValidationError } from '../errors.js';
import { type AssociationProxy, isView } from '../metadata/model.js';
import { checkValue, writeThrough } from './between.js';
import { ifLoaded, ListProxy, OrderedListProxy, ReadonlyListProxy } from './lists.js';
import { checkEntries, MapProxy, ReadonlyMapProxy } from './maps.js';
import { type Route, routeOf, valueThrough } from './route.js';

const isKeyed = ({ many }: Route): boolean => many?.kind === 'hasMany' && many.keyedBy !== undefined && !isView(many);

/** A scalar proxy's value, or a view of the collection that has the shape of what the proxy goes through. */
export function readProxy(owner: Entity, proxy: AssociationProxy): unknown {
  const route = routeOf(proxy);
  const { many } = route;
  if (many === undefined) return valueThrough(owner, route, owner);
  if (isKeyed(route)) return proxy.readonly ? new ReadonlyMapProxy(owner, route) : new MapProxy(owner, route);
  if (proxy.readonly || isView(many)) return new ReadonlyListProxy(owner, route);
  return many.kind === 'hasMany' && many.ordered ? new OrderedListProxy(owner, route) : new ListProxy(owner, route);
}

/** What a proxy shows as a plain value, an array or a `Map`, or `undefined` if that is not all loaded. */
export function loadedProxyValue(owner: Entity, proxy: AssociationProxy): unknown {
  return ifLoaded(() => {
    const value = readProxy(owner, proxy);
    if (value instanceof ReadonlyMapProxy) return new Map(value);
    return value instanceof ReadonlyListProxy ? value.toArray() : value;
  });
}

/** Checks a value for a proxy, and gives it in a form that can be read again. */
export function checkProxyValue(
  owner: Entity,
  proxy: AssociationProxy,
  value: unknown,
): { value: unknown; linked: readonly Entity[] } {
  if (proxy.readonly) throw new ValidationError(`${proxy.label} is read-only.`);
  const route = routeOf(proxy);
  if (isKeyed(route)) {
    const entries = checkEntries(owner, route, value);
    return { value: entries, linked: entries.map(([, each]) => each).filter(isEntity) };
  }
  const values = route.many === undefined ? [value] : toArray(proxy.label, value);
  for (const each of values) checkValue(owner, route, each);
  return { value: route.many === undefined ? value : values, linked: values.filter(isEntity) };
}

export function writeProxy(owner: Entity, proxy: AssociationProxy, given: unknown): void {
  const route = routeOf(proxy);
  const { value } = checkProxyValue(owner, proxy, given);
  if (route.many === undefined) writeThrough(owner, route, owner, value);
  else (readProxy(owner, proxy) as ListProxy<unknown>).replace(value as Iterable<unknown>);
}
