import { createRequire } from 'node:module';
import type { ts as TypeScript } from 'ts-morph';
import { Fault, MAX_DEPTH, MAX_LENGTH, tooDeep, type Span } from './fault.js';

export type { TypeScript };

let loaded: typeof TypeScript | undefined;

/** TypeScript's own parser. It takes long to load, so a schema without expressions never does. */
export function typescript(): typeof TypeScript {
  return (loaded ??= (createRequire(import.meta.url)('ts-morph') as { ts: typeof TypeScript }).ts);
}

/** Whether strict code cannot use a word as a name. */
export function isReservedWord(word: string): boolean {
  const ts = typescript();
  const kind = ts.createScanner(ts.ScriptTarget.Latest, true, ts.LanguageVariant.Standard, word).scan();
  return kind >= ts.SyntaxKind.FirstReservedWord && kind <= ts.SyntaxKind.LastFutureReservedWord;
}

/** The syntax tree of one expression. */
export interface Parsed {
  readonly root: TypeScript.Expression;
  /** Where a node is in the expression's text. */
  spanOf(node: TypeScript.Node): Span;
  /** A node as it was written. */
  textOf(node: TypeScript.Node): string;
  /** The name that an identifier has in the expression's text. */
  nameOf(node: TypeScript.MemberName): string;
}

const ASSIGNS = 'An expression cannot assign. Compare with `===`, or give the hybrid a "set".';

/** Tokens that are no part of the language. Refusing them early also spares the parser its costliest guesswork. */
const REFUSED: Readonly<Record<string, string>> = {
  '{': 'Blocks and objects are not supported. Write a single expression.',
  ';': 'Statements are not supported. Write a single expression, without a semicolon.',
  '...': 'Spreading is not supported. List the values.',
  '@': 'Decorators are not supported. Remove it.',
};

const CLOSERS: Readonly<Record<string, string>> = { '(': ')', '[': ']' };

/** Parses an expression. `isName` says which reserved words, such as `class`, are attributes or parameters here. */
export function parse(text: string, isName: (word: string) => boolean): Parsed {
  const ts = typescript();
  const whole = { start: 0, end: text.length };
  if (text.length > MAX_LENGTH) {
    throw new Fault('limit', whole, `The expression is longer than ${MAX_LENGTH} characters. Split it into hybrids.`);
  }
  const { masked, keywords } = scan(text, isName);
  let file: TypeScript.SourceFile;
  try {
    file = ts.createSourceFile('expression.ts', `(${masked}\n)`, ts.ScriptTarget.Latest);
  } catch (error) {
    throw error instanceof RangeError ? tooDeep(whole) : error;
  }
  const clamped = (start: number, end: number): Span => ({
    start: Math.max(0, Math.min(start - 1, text.trimEnd().length)),
    end: Math.max(0, Math.min(end - 1, text.length)),
  });
  const [first] = (file as unknown as { parseDiagnostics: TypeScript.DiagnosticWithLocation[] }).parseDiagnostics;
  if (first !== undefined) {
    const message = ts
      .flattenDiagnosticMessageText(first.messageText, ' ')
      .replace(/^'\)' expected/, 'An operator is missing');
    throw new Fault('syntax', clamped(first.start, first.start + first.length), `${message} Correct the expression.`);
  }
  const [statement] = file.statements;
  if (
    file.statements.length !== 1 ||
    !ts.isExpressionStatement(statement!) ||
    !ts.isParenthesizedExpression(statement.expression)
  ) {
    throw new Fault('syntax', whole, 'This is not a single expression. Correct the expression.');
  }
  const spanOf = (node: TypeScript.Node): Span => clamped(node.getStart(file), node.end);
  return {
    root: statement.expression.expression,
    spanOf,
    textOf: (node) => node.getText(file),
    nameOf: (node) => keywords.get(spanOf(node).start) ?? node.text,
  };
}

/** Checks the tokens and their nesting, and hides the reserved words that are names from the parser. */
function scan(text: string, isName: (word: string) => boolean): { masked: string; keywords: Map<number, string> } {
  const ts = typescript();
  const { SyntaxKind: Kind } = ts;
  const scanner = ts.createScanner(ts.ScriptTarget.Latest, true, ts.LanguageVariant.Standard, text);
  const span = (): Span => ({ start: scanner.getTokenStart(), end: scanner.getTokenEnd() });
  const open: { closer: string; span: Span }[] = [];
  const keywords = new Map<number, string>();
  let masked = text;
  let recent = '';
  let angles = 0;

  for (let kind = scanner.scan(); kind !== Kind.EndOfFileToken; kind = scanner.scan()) {
    if (kind === Kind.CloseBraceToken && open.at(-1)?.closer === '}') {
      open.pop();
      kind = scanner.reScanTemplateToken(false);
    }
    const token = scanner.getTokenText();
    const punctuation = kind >= Kind.FirstPunctuation && kind <= Kind.LastPunctuation;
    if (scanner.isUnterminated()) throw new Fault('syntax', span(), 'This text never ends. Add its closing quote.');
    if (kind >= Kind.FirstAssignment && kind <= Kind.LastAssignment) {
      // The scanner leaves it to the parser to join `>` with what follows.
      if (!(recent.endsWith('>') && text[span().start - 1] === '>')) throw new Fault('unsupported', span(), ASSIGNS);
    } else if (punctuation && Object.hasOwn(REFUSED, token)) throw new Fault('unsupported', span(), REFUSED[token]!);
    if (kind === Kind.EqualsGreaterThanToken && !/\((?:x|\(x\))$/.test(recent)) {
      const fix = 'Write it as in `lines.some((line) => line.quantity > 1)`.';
      throw new Fault(
        'unsupported',
        span(),
        `A function takes one plain parameter, and is passed to a list's method. ${fix}`,
      );
    }

    if (kind === Kind.TemplateHead || kind === Kind.TemplateMiddle) open.push({ closer: '}', span: span() });
    else if (punctuation && Object.hasOwn(CLOSERS, token)) open.push({ closer: CLOSERS[token]!, span: span() });
    else if (punctuation && ')]}'.includes(token) && open.pop()?.closer !== token) {
      throw new Fault('syntax', span(), `This "${token}" closes nothing. Check the brackets.`);
    }
    // The parser tries each `<` of `a < b < c` as the start of type arguments, which nest too.
    angles = token === '&&' || token === '||' ? 0 : angles + Number(punctuation && /^<<?$/.test(token));
    if (open.length > MAX_DEPTH || angles > MAX_DEPTH) throw tooDeep(span());

    const keyword = kind >= Kind.FirstKeyword && kind <= Kind.LastKeyword;
    const reserved = keyword && kind <= Kind.LastReservedWord;
    const constant = ['true', 'false', 'null', 'this'].includes(token);
    if (keyword && !constant && (!reserved || isName(token))) {
      const { start, end } = span();
      keywords.set(start, token);
      masked = masked.slice(0, start) + '_'.repeat(end - start) + masked.slice(end);
    } else if (reserved && !constant && !recent.endsWith('.')) {
      throw new Fault('unsupported', span(), `"${token}" is not part of the expression language. Remove it.`);
    }
    recent = (recent + (punctuation ? token : kind === Kind.Identifier || keyword ? 'x' : '0')).slice(-4);
  }
  const unclosed = open.at(-1);
  if (unclosed) throw new Fault('syntax', unclosed.span, `This bracket is never closed. Add a "${unclosed.closer}".`);
  if (recent === '') throw new Fault('syntax', { start: 0, end: text.length }, 'The expression is empty. Write one.');
  return { masked, keywords };
}
