import type { JsonPath } from './tree.js';

interface JsonTypes {
  string: string;
  int: number;
  float: number;
  boolean: boolean;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function step(from: unknown, key: string | number): unknown {
  if (typeof key === 'number') return Array.isArray(from) ? from[key] : undefined;
  return isObject(from) && Object.hasOwn(from, key) ? from[key] : undefined;
}

/** What a document holds at `path` if that is of the type, or among the enum's values. Otherwise `null`. */
export function jsonRead<Type extends keyof JsonTypes>(
  document: unknown,
  path: JsonPath,
  type: Type,
): JsonTypes[Type] | null;
export function jsonRead<const Value extends string>(
  document: unknown,
  path: JsonPath,
  values: readonly Value[],
): Value | null;
export function jsonRead(document: unknown, path: JsonPath, type: keyof JsonTypes | readonly unknown[]): unknown {
  const found = path.reduce(step, document);
  if (typeof type !== 'string') return type.includes(found) ? found : null;
  if (type === 'int') return Number.isSafeInteger(found) ? (found as number) + 0 : null;
  return typeof found === (type === 'float' ? 'number' : type) ? found : null;
}

/** A copy of a document with `value` at `path`, or without that key for `null`. What is in the way becomes an object. */
export function jsonWrite<Document>(
  document: Document,
  path: readonly string[],
  value: unknown,
): NonNullable<Document> {
  const [key, ...rest] = path as [string, ...string[]];
  const entries = new Map(isObject(document) ? Object.entries(document) : []);
  const written = rest.length === 0 ? value : jsonWrite(entries.get(key), rest, value);
  if (written === null) entries.delete(key);
  else entries.set(key, written);
  return Object.fromEntries(entries) as NonNullable<Document>;
}
