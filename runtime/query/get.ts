import type { Awaitable } from '../awaitable.js';
import type { Entity } from '../entities/entity.js';
import { ValidationError } from '../errors.js';
import { parseHint } from '../loading/hint-tree.js';
import { loadHints } from '../loading/load.js';
import { compileByKeys } from '../loading/select.js';
import type { Column, Model } from '../metadata/model.js';
import { describeValue, toCell } from '../values/convert.js';
import type { Cell } from '../values/types.js';
import type { QueryHost } from './host.js';

/** A string that is too long for its column is the key of no row, which is no error. */
function keyCell(column: Column, value: unknown): Cell {
  const tooLong = typeof value === 'string' && value.length > (column.length ?? Infinity) && column.codec === undefined;
  return toCell(tooLong ? { type: 'text' } : column, value, column.label);
}

function keyCells({ name, primaryKey }: Model, key: unknown): Cell[] {
  if (primaryKey.length === 1) return [keyCell(primaryKey[0]!, key)];
  const names = primaryKey.map((column) => column.name);
  if (
    typeof key !== 'object' ||
    key === null ||
    Array.isArray(key) ||
    Object.keys(key).some((own) => !names.includes(own))
  ) {
    throw new ValidationError(
      `The key of ${name} is an object with exactly ${names.join(' and ')}, not ${describeValue(key)}.`,
    );
  }
  return primaryKey.map((column) => keyCell(column, (key as Record<string, unknown>)[column.name]));
}

function fetch(host: QueryHost, model: Model, key: Cell[]): Awaitable<Entity | null> {
  const known = host.find(model, key);
  if (known !== undefined) return known;
  let reading = host.caches.byKey.get(model);
  if (reading === undefined) {
    reading = compileByKeys(host.dialect, model, model.eagerFields, model.primaryKey, { single: true, lock: false });
    host.caches.byKey.set(model, reading);
  }
  const result = host.read(reading.sql, reading.bind(key));
  if (result instanceof Promise) return result.then(({ rows }) => host.hydrate(model, rows)[0] ?? null);
  return host.hydrate(model, result.rows)[0] ?? null;
}

/** The entity with a primary key, or `null`. One that the session has costs no SQL. */
export function getByKey(host: QueryHost, model: Model, key: unknown, hint?: unknown): Promise<Entity | null> {
  try {
    const cells = keyCells(model, key);
    if (hint === undefined) return host.call(() => fetch(host, model, cells));
    const parsed = parseHint(model, hint);
    return host.call(async () => {
      const entity = await fetch(host, model, cells);
      if (entity !== null) await loadHints({ host }, [{ entities: [entity], hint: parsed }]);
      return entity;
    });
  } catch (error) {
    return Promise.reject(error);
  }
}
