import { closest } from '../../runtime/values/suggest.js';

export { closest };

/** `a, b or c`, cut short where the list is long. */
export function listOf(items: Iterable<string>, conjunction = 'or'): string {
  const all = [...items];
  if (all.length > 30) return `${all.slice(0, 30).join(', ')} and ${all.length - 30} more`;
  return all.length < 2 ? all.join('') : `${all.slice(0, -1).join(', ')} ${conjunction} ${all.at(-1)}`;
}

/** The two halves of a diagnostic about an unknown name: what to add to its message, and its fix. */
export function advice(name: string, candidates: Iterable<string>, otherwise: string): [hint: string, fix: string] {
  const match = closest(name, candidates);
  return match === undefined ? ['', otherwise] : [` Did you mean "${match}"?`, `Replace "${name}" with "${match}".`];
}
