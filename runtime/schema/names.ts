import { createHash } from 'node:crypto';
import type { Dialect } from '../dialects/dialect.js';
import { ConfigurationError } from '../errors.js';

/** PostgreSQL's limit, which is the lowest. Every database gets the same names. */
const MAX_BYTES = 63;

function withDigest(name: string, identity: string): string {
  const points = [...name];
  while (Buffer.byteLength(points.join('')) > MAX_BYTES - 9) points.pop();
  return `${points.join('')}_${createHash('sha256').update(identity).digest('hex').slice(0, 8)}`;
}

/** The name that an index or a constraint gets from its parts, unless another has taken it. */
export function derivedName(parts: readonly string[]): string {
  const name = parts.join('_');
  return Buffer.byteLength(name) > MAX_BYTES ? withDigest(name, name) : name;
}

/** Hands out names that fit every database, and that differ from each other by more than case. */
export class Names {
  readonly #taken = new Set<string>();

  constructor(taken: Iterable<string>) {
    for (const name of taken) this.#taken.add(name.toLowerCase());
  }

  derive(parts: readonly string[]): string {
    let name = derivedName(parts);
    for (let attempt = 0; this.#taken.has(name.toLowerCase()); attempt++) {
      name = withDigest(parts.join('_'), JSON.stringify([parts, attempt]));
    }
    this.#taken.add(name.toLowerCase());
    return name;
  }
}

/** PostgreSQL would cut a long name short with no more than a notice. */
export function checkNameFits(dialect: Dialect, name: string, place: string): void {
  const length = dialect.name === 'postgres' ? Buffer.byteLength(name) : [...name].length;
  if (length <= dialect.maxNameLength) return;
  throw new ConfigurationError(
    `${place}: the name "${name}" is longer than the ${dialect.maxNameLength} that ${dialect.name} allows. Give it a shorter one.`,
  );
}
