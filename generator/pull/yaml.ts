/** YAML that is written as it is, such as a number with more digits than JavaScript keeps. */
export class Verbatim {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type Value = string | number | boolean | Verbatim | undefined | readonly Value[] | Fields;
export interface Fields {
  readonly [key: string]: Value;
}

const KEYWORD = /^(true|false|null|yes|no|on|off)$/i;

/** JSON is YAML, but for some characters that YAML wants escaped. */
export function escaped(json: string): string {
  return json.replace(
    /[\x7f-\xa0\u2028\u2029\ufeff\ufffe\uffff]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function scalar(text: string, inFlow = true): string {
  const plain = inFlow
    ? /^[\p{L}_]([\p{L}\p{N}_ ()./-]*[\p{L}\p{N}_)])?\??$/u
    : /^[\p{L}_(][\p{L}\p{N}_ ()./'<>=!&|*+%,?-]*(?<! )$/u;
  return plain.test(text) && !KEYWORD.test(text) ? text : escaped(JSON.stringify(text));
}

/** A value on one line. Fields that are `undefined` are left out. */
export function flow(value: Value): string {
  if (typeof value === 'string') return scalar(value);
  if (value instanceof Verbatim) return value.text;
  if (typeof value !== 'object') return String(value);
  if (Array.isArray(value)) return `[${value.map(flow).join(', ')}]`;
  const fields = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{ ${fields.map(([key, item]) => `${key}: ${flow(item)}`).join(', ')} }`;
}

export function entry(key: string, value: Value): string[] {
  return value === undefined ? [] : [`${scalar(key)}: ${flow(value)}`];
}

export function section(key: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : [`${scalar(key)}:`, ...lines.map((line) => `  ${line}`)];
}

/** Whatever the text holds, it stays one comment on one line. */
export function comment(text: string): string {
  return `# ${text.replace(/[\s\p{Cc}\ufffe\uffff]+/gu, ' ')}`;
}

/** A list of one is written as its item. */
export function oneOrMany(items: readonly string[]): Value {
  return items.length === 1 ? items[0] : items;
}
