import type { DialectName } from '../metadata/definition.js';

/** A piece of SQL. `name` is a quoted identifier, `word` a bare one or a keyword, and `open` a quote that never ends. */
export interface Token {
  readonly kind: 'comment' | 'string' | 'name' | 'word' | 'number' | 'symbol' | 'open';
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

type Rule = readonly [Token['kind'] | 'space', RegExp];

const STRING: Rule = ['string', /'[^']*(?:''[^']*)*'/y];
const DOUBLE_QUOTED: Rule = ['name', /"[^"]*(?:""[^"]*)*"/y];
const BACKTICKED: Rule = ['name', /`[^`]*(?:``[^`]*)*`/y];
const BLOCK_COMMENT: Rule = ['comment', /\/\*[^]*?\*\//y];
const LINE_COMMENT: Rule = ['comment', /--[^\n]*/y];
const COMMON: readonly Rule[] = [
  ['space', /\s+/y],
  ['number', /0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/iy],
  ['word', /[a-z_\u0080-\uffff][\w$\u0080-\uffff]*/iy],
  ['open', /(?:['"`]|\/\*)[^]*/y],
  ['symbol', /<=>|::|<=|>=|<>|!=|==|\|\||[^]/y],
];

const RULES: Record<DialectName, readonly Rule[]> = {
  sqlite: [LINE_COMMENT, BLOCK_COMMENT, STRING, DOUBLE_QUOTED, BACKTICKED, ['name', /\[[^\]]*\]/y], ...COMMON],
  postgres: [
    LINE_COMMENT,
    ['comment', /\/\*(?:\/\*[^]*?\*\/|[^])*?\*\//y],
    ['string', /E'[^'\\]*(?:(?:''|\\[^])[^'\\]*)*'/iy],
    ['string', /(\$(?:[a-z_]\w*)?\$)[^]*?\1/iy],
    STRING,
    DOUBLE_QUOTED,
    ...COMMON,
  ],
  mysql: [
    ['comment', /(?:--(?=\s|$)|#)[^\n]*/y],
    // The server runs what such a comment holds.
    ['symbol', /\/\*M?![^]*?\*\//y],
    BLOCK_COMMENT,
    ['string', /'[^'\\]*(?:(?:''|\\[^])[^'\\]*)*'|"[^"\\]*(?:(?:""|\\[^])[^"\\]*)*"/y],
    BACKTICKED,
    ...COMMON,
  ],
};

/** Splits SQL by the dialect's rules for quotes and comments, and leaves out white space. */
export function tokenize(sql: string, dialect: DialectName): Token[] {
  const tokens: Token[] = [];
  for (let start = 0; start < sql.length;) {
    for (const [kind, pattern] of RULES[dialect]) {
      pattern.lastIndex = start;
      const text = pattern.exec(sql)?.[0];
      if (text === undefined) continue;
      if (kind !== 'space') tokens.push({ kind, text, start, end: start + text.length });
      start += text.length;
      break;
    }
  }
  return tokens;
}

/** The tokens without comments. */
export function codeOf(sql: string, dialect: DialectName): Token[] {
  return tokenize(sql, dialect).filter((token) => token.kind !== 'comment');
}

/** Whether a token is one of the keywords or symbols, which are given in upper case. */
export function is(token: Token | undefined, ...texts: string[]): boolean {
  return (token?.kind === 'word' || token?.kind === 'symbol') && texts.includes(token.text.toUpperCase());
}

const ESCAPES: Record<string, string> = { '0': '\0', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', Z: '\x1a' };

/** What a string or an identifier stands for. */
export function unquote({ kind, text }: Token, dialect: DialectName): string {
  if (kind !== 'name' && kind !== 'string') return text;
  if (text.startsWith('[')) return text.slice(1, -1);
  if (text.startsWith('$')) return text.slice(text.indexOf('$', 1) + 1, -text.indexOf('$', 1) - 1);
  const quote = text.at(-1)!;
  const prefixed = !text.startsWith(quote);
  const body = text.slice(prefixed ? 2 : 1, -1);
  if (!prefixed && !(kind === 'string' && dialect === 'mysql')) return body.replaceAll(quote + quote, quote);
  return body.replace(new RegExp(`${quote}${quote}|\\\\([^])`, 'g'), (_, escaped?: string) =>
    escaped === undefined ? quote : (ESCAPES[escaped] ?? escaped),
  );
}

function identifiers(sql: string, name: string, dialect: DialectName): Token[] {
  const fold = (text: string): string => (dialect === 'postgres' ? text : text.toLowerCase());
  return codeOf(sql, dialect).filter(
    (token, at, all) =>
      (token.kind === 'name' || (token.kind === 'word' && !is(all[at + 1], '(') && !is(all[at - 1], '::'))) &&
      fold(unquote(token, dialect)) === fold(name),
  );
}

/** Whether a piece of SQL names a column. */
export function mentions(sql: string, name: string, dialect: DialectName): boolean {
  return identifiers(sql, name, dialect).length > 0;
}

/** Replaces the columns that a piece of SQL names, all at once. The map gives their new names, quoted. */
export function replaceNames(sql: string, names: ReadonlyMap<string, string>, dialect: DialectName): string {
  const edits = [...names].flatMap(([from, to]) => identifiers(sql, from, dialect).map((token) => ({ token, to })));
  return edits
    .sort((a, b) => b.token.start - a.token.start)
    .reduce((text, { token, to }) => text.slice(0, token.start) + to + text.slice(token.end), sql);
}

/** The position of the parenthesis that closes the one at `open`. */
export function closing(tokens: readonly Token[], open: number): number {
  let depth = 0;
  for (let at = open; at < tokens.length; at++) {
    if (is(tokens[at], '(')) depth++;
    if (is(tokens[at], ')') && --depth === 0) return at;
  }
  return tokens.length - 1;
}

/** The items of the list in the parentheses that open at `open`. */
export function listItems(tokens: readonly Token[], open: number): Token[][] {
  const items: Token[][] = [[]];
  for (let at = open + 1, end = closing(tokens, open); at < end; at++) {
    const last = is(tokens[at], '(') ? closing(tokens, at) : at;
    if (is(tokens[at], ',')) items.push([]);
    else items.at(-1)!.push(...tokens.slice(at, last + 1));
    at = last;
  }
  return items;
}

/** The text that a run of tokens came from. */
export function sourceOf(sql: string, tokens: readonly Token[]): string {
  return tokens.length === 0 ? '' : sql.slice(tokens[0]!.start, tokens.at(-1)!.end);
}
