import type { Place, Report } from '../diagnostics/report.js';
import { capitalize, folded, isIdentifier } from './spelling.js';

/** They mean something to JavaScript itself, or to every relationship in a query. */
export const RESERVED_ATTRIBUTES: ReadonlySet<string> = new Set([
  'constructor',
  '__proto__',
  'toJSON',
  'then',
  'is',
  'isNot',
  'joined',
]);

interface Named {
  readonly name: string;
  readonly key: Place;
}

function camelCase(name: string): string {
  const joined = name.replace(/[^\p{L}\p{N}]+(.?)/gu, (_, next: string) => next.toUpperCase());
  return /^\p{ID_Start}/u.test(joined) ? joined : `n${joined}`;
}

/** Lower-case names are left to JavaScript's keywords and to the helpers that `index.ts` exports. */
export function checkTypeName({ name, key }: Named, kind: 'model' | 'enum', report: Report): void {
  if (/^(?!\p{Ll})\p{ID_Start}\p{ID_Continue}*$/u.test(name)) return;
  const message = `The ${kind} name "${name}" must start with a capital letter, and hold only letters, digits and "_".`;
  const keep = kind === 'model' ? ' "table" can keep the name in the database.' : '';
  report.add('invalidName', key, message, `Call it "${capitalize(camelCase(name))}".${keep}`);
}

export function checkAttributeName({ name, key }: Named, owner: string, report: Report): void {
  const keep = '"column" can keep the name in the database.';
  if (RESERVED_ATTRIBUTES.has(name)) {
    report.add('invalidName', key, `${owner} cannot have an attribute called "${name}".`, `Rename it. ${keep}`);
  } else if (!isIdentifier(name)) {
    const message = `The attribute name "${name}" in ${owner} must start with a letter, and hold only letters, digits and "_".`;
    report.add('invalidName', key, message, `Call it "${camelCase(name)}". ${keep}`);
  }
}

/** A name for the database. It is always quoted, so only what no database stores is refused. */
export function checkStoredName(name: string, place: Place, label: string, report: Report): void {
  if (name !== '' && !name.includes('\0')) return;
  report.add('invalidName', place, `${label} has an empty name, or one with a NUL character.`, 'Give it a real name.');
}

/** Names that must differ from each other by more than case. */
export class Namespace {
  readonly #taken = new Map<string, Named>();
  readonly #report: Report;

  constructor(report: Report) {
    this.#report = report;
  }

  /** Reports any clash, and gives `false` if the very same name is taken. */
  claim(named: Named, owner = ''): boolean {
    const first = this.#taken.get(folded(named.name));
    if (first === undefined) {
      this.#taken.set(folded(named.name), named);
      return true;
    }
    const [label, place] = [owner + named.name, this.#report.nameOf(first.key)];
    if (first.name === named.name) {
      const message = `"${label}" is declared twice. The first is at ${place}.`;
      this.#report.add('duplicateName', named.key, message, `Rename or remove one "${named.name}".`);
      return false;
    }
    const message = `"${label}" differs only by case from "${first.name}" at ${place}.`;
    this.#report.add(
      'caseClash',
      named.key,
      message,
      'Rename one: databases and file systems may take them for the same.',
    );
    return true;
  }
}
