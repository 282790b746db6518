import { Composer, type Document, Lexer, Parser, type YAMLError } from 'yaml';
import type { Place, Report, Source } from '../diagnostics/report.js';
import { LIMITS } from './limits.js';
import { expressionAround, reportMisread } from './misread.js';
import type { Node } from './nodes.js';
import { TreeBuilder } from './tree.js';

/** Each misread expression costs another pass over the file. */
const MOST_PASSES = 25;
/** After a syntax error the parser is guessing, and most further errors are echoes of the first. */
const MOST_SYNTAX_ERRORS = 5;

/** The documents of a YAML file, or `undefined` if its syntax is too broken to go on with. */
export function parseYaml(source: Source, report: Report): Node[] | undefined {
  let { text } = source;
  const blanked = new Set<number>();
  for (let pass = 1; ; pass++) {
    const documents = compose(text, source, report);
    if (documents === undefined) return undefined;
    const faults = documents
      .flatMap(({ errors, warnings }) => [...errors, ...warnings])
      .sort((a, b) => a.pos[0] - b.pos[0]);
    const [first] = faults;
    if (first === undefined) {
      const builder = new TreeBuilder(source, report, blanked);
      const nodes = documents.flatMap(({ contents }) => (contents === null ? [] : [builder.document(contents)]));
      return builder.overflowed ? undefined : nodes;
    }
    const expression = expressionAround(placeOf(first, source));
    if (expression === undefined || blanked.has(expression.start) || pass === MOST_PASSES) {
      reportSyntax(faults, source, report);
      return undefined;
    }
    // A misread expression also derails the lines after it. With it blanked out, their own faults can be found.
    reportMisread(expression, causeOf(first), report);
    blanked.add(expression.start);
    text = text.slice(0, expression.start) + 'x'.padEnd(expression.end - expression.start) + text.slice(expression.end);
  }
}

/** Drives the parser token by token, so that deep nesting is refused before anything recurses into it. */
function compose(text: string, source: Source, report: Report): Document.Parsed[] | undefined {
  const parser = new Parser();
  // The core schema keeps `no` and `on` as text, even under a %YAML 1.1 directive.
  const composer = new Composer({ schema: 'core', merge: false, uniqueKeys: false, resolveKnownTags: false });
  const documents: Document.Parsed[] = [];
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) documents.push(...composer.next(token));
    if (parser.stack.length > LIMITS.nesting + 2) {
      const place = { source, start: parser.offset - lexeme.length, end: parser.offset };
      report.add('limit', place, `Maps and lists nest more than ${LIMITS.nesting} deep.`, 'Flatten the value.');
      return undefined;
    }
  }
  for (const token of parser.end()) documents.push(...composer.next(token));
  documents.push(...composer.end(true, text.length));
  return documents;
}

function placeOf({ pos: [start, end] }: YAMLError, source: Source): Place {
  return { source, start: Math.min(Math.max(start, 0), source.text.length), end };
}

function causeOf({ code, message }: YAMLError): string {
  if (code === 'TAG_RESOLVE_FAILED') return '"!" starts a tag';
  if (code === 'BLOCK_AS_IMPLICIT_KEY' || code === 'BLOCK_IN_FLOW') return '": " starts a map';
  return message.charAt(0).toLowerCase() + message.slice(1);
}

function reportSyntax(faults: readonly YAMLError[], source: Source, report: Report): void {
  const oddIndent = /^ *(\t|[\u00a0\u2000-\u200b\u3000])\s*[^\s#]/m.exec(source.text);
  if (oddIndent !== null && (oddIndent[1] !== '\t' || faults.some(({ code }) => code === 'TAB_AS_INDENT'))) {
    const start = source.text.indexOf(oddIndent[1]!, oddIndent.index);
    const what = oddIndent[1] === '\t' ? 'a tab' : 'a non-breaking or wide space';
    const message = `The line is indented with ${what}, which YAML does not allow.`;
    report.add('syntax', { source, start, end: start + 1 }, message, 'Indent the whole file with plain spaces.');
    return;
  }
  let [shown, lastEnd] = [0, -1];
  for (const fault of faults) {
    const place = placeOf(fault, source);
    const isEcho = lastEnd >= 0 && source.text.slice(lastEnd, place.start).split('\n', 4).length < 4;
    lastEnd = Math.max(lastEnd, place.end);
    if (isEcho) continue;
    report.add(
      'syntax',
      place,
      `Invalid YAML: ${fault.message}.`,
      fixFor(fault, source.text.slice(place.start, place.start + 200)),
    );
    if (++shown === MOST_SYNTAX_ERRORS) return;
  }
}

function fixFor({ code, message }: YAMLError, text: string): string {
  if (text.startsWith('```')) return 'Remove the Markdown fences.';
  if (/^.*:[\u00a0\u3000]/.test(text))
    return 'Replace the non-breaking or wide space after the colon with a plain one.';
  if (/end with a|closing/.test(message)) return 'Close the bracket or quote that was opened on this line or above.';
  if (code === 'TAG_RESOLVE_FAILED' || code === 'BAD_SCALAR_START') return 'Put the value in quotes.';
  if (code === 'BAD_DQ_ESCAPE') return 'Double the backslash, or use single quotes.';
  return 'Check that keys of one level line up, and that each has a colon and a space. Quote text that holds ": ".';
}
