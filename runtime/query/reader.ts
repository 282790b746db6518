import { createHash } from 'node:crypto';
import type { Awaitable } from '../awaitable.js';
import type { Entity } from '../entities/entity.js';
import type { Schema } from '../metadata/model.js';
import type { Reading } from './compiler/plan.js';
import type { QueryHost } from './host.js';

/** A session, and how one query and its loads read through it. */
export interface Reader {
  readonly host: QueryHost;
  /** Set if results may come from the cache. */
  readonly ttlMs?: number | undefined;
  /** Receives the entities that the session did not have. */
  readonly created?: Entity[] | undefined;
}

/** Runs a SELECT inside a call, or takes its rows from the result cache. */
export function readRows({ host, ttlMs }: Reader, reading: Reading, params: unknown[]): Awaitable<unknown[][]> {
  // A transaction must see its own writes, and nobody else may.
  if (ttlMs === undefined || host.inTransaction) {
    const result = host.read(reading.sql, params);
    return result instanceof Promise ? result.then(({ rows }) => rows) : result.rows;
  }
  const read = async (): Promise<unknown[][]> => (await host.read(reading.sql, params)).rows;
  return host.caches.results.through(resultKey(reading.sql, params), knownTables(host.schema, reading), ttlMs, read);
}

/** A digest, because a list may make a parameter very long. */
function resultKey(sql: string, params: readonly unknown[]): string {
  const text = JSON.stringify([sql, params], (_key, value: unknown) =>
    typeof value === 'bigint' ? { bigint: String(value) } : value,
  );
  return createHash('sha256').update(text).digest('base64');
}

const viewsBySchema = new WeakMap<Schema, readonly string[]>();

/** A view may read any table. */
function knownTables(schema: Schema, { tables }: Reading): Reading['tables'] {
  let views = viewsBySchema.get(schema);
  if (views === undefined) {
    views = [...schema.models.values()].filter((model) => model.readonly).map((model) => model.table);
    viewsBySchema.set(schema, views);
  }
  return views.some((view) => tables?.has(view)) ? undefined : tables;
}
