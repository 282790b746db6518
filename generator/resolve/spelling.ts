export { isIdentifier, snakeCase } from '../../templates/spelling.js';

export function capitalize(name: string): string {
  return name.replace(/^./u, (first) => first.toUpperCase());
}

/** What two names that a database or a file system takes for the same have in common. */
export function folded(name: string): string {
  return name.normalize('NFC').toLowerCase();
}
