import pluralize from 'pluralize';
import { capitalize, folded, snakeCase } from '../resolve/spelling.js';

function wordsOf(name: string): string[] {
  return snakeCase(name.normalize('NFC').replace(/(\p{Lu})IDs?$/u, '$1_ID'))
    .split(/[^\p{ID_Continue}]+|_+/u)
    .filter((word) => word !== '');
}

/** `ArtistId`, `artist_id` and `ARTIST ID` all give `artistId`. */
export function camelCase(name: string, fallback: string): string {
  const joined = wordsOf(name)
    .map((word, at) => (at === 0 ? word : capitalize(word)))
    .join('');
  return /^\p{ID_Start}/u.test(joined) ? joined : fallback + joined;
}

export function pascalCase(name: string, fallback: string): string {
  const joined = capitalize(camelCase(name, fallback));
  return /^\p{Ll}/u.test(joined) ? fallback + joined : joined;
}

/** Only the last word changes, and only if it looks English. */
function inflect(name: string, change: (word: string) => string): string {
  return name.replace(/[A-Z]?[a-z]{2,}$/, (word) => (/data$/i.test(word) ? word : change(word)));
}

export const singular = (name: string): string => inflect(name, pluralize.singular);
export const plural = (name: string): string => inflect(name, pluralize.plural);

/** Hands out names that differ from each other by more than case. */
export class Namer {
  readonly #taken: Set<string>;

  constructor(reserved: Iterable<string> = []) {
    this.#taken = new Set([...reserved].map(folded));
  }

  /** The first of the candidates that is free, or else the last with a number. */
  take(...candidates: string[]): string {
    let name = candidates.find((candidate) => !this.#taken.has(folded(candidate)));
    for (let count = 2; name === undefined || this.#taken.has(folded(name)); count++)
      name = `${candidates.at(-1)}${count}`;
    this.#taken.add(folded(name));
    return name;
  }
}
