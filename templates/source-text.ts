import { isIdentifier } from './spelling.js';

/** TypeScript that `literal` puts in as it is. */
export class Code {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** Plain data as a TypeScript expression. All text from a schema enters the generated code here or in `docs`. */
export function literal(value: unknown): string {
  if (value instanceof Code) return value.text;
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value !== 'object' || value === null) {
    return JSON.stringify(value).replace(/[\u2028\u2029\u202a-\u202e\u2066-\u2069]/g, escapeCharacter);
  }
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  // As a plain key, `__proto__` would set the object's prototype.
  const keyOf = (name: string): string => (name === '__proto__' ? `['__proto__']` : propertyName(name));
  return `{ ${entries.map(([name, item]) => `${keyOf(name)}: ${literal(item)}`).join(', ')} }`;
}

function escapeCharacter(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

export function propertyName(name: string): string {
  return isIdentifier(name) ? name : literal(name);
}

/** The `docs` of a structure. The text can neither end the comment nor become a directive to the compiler. */
export function docs(text: string | undefined): string[] {
  if (text === undefined) return [];
  const safe = text.replace(/\r\n?|[\u2028\u2029]/g, '\n').replaceAll('*/', '*\\/');
  // A star at the start of a line would be taken for the comment's margin.
  return [
    safe
      .replace(/@(?=ts-|jsx|internal)/g, '\\@')
      .replace(/^\*(?= )/gm, '-')
      .replace(/^\*/gm, '\\*'),
  ];
}
