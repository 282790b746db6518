import type { Place, Report } from '../diagnostics/report.js';

const KEY = /^( *)(?:- +)?([^\s:#{[]+) *:(?: +|$)/;
const EXPRESSION_PATH = /\/(?:(?:hybrids|columnProperties|checks)\/[^/]+(?:\/expr|\/set\/[^/]+)?|where)$/;
const FLOW_WITH_EXPRESSION = /^\{.*\b(?:expr|where|set) *:/;

/** Whether an expression belongs at the end of these keys. */
export function isExpressionPath(keys: readonly string[]): boolean {
  return EXPRESSION_PATH.test(`/${keys.join('/')}`);
}

/**
 * The value on the line of `place`, if that is an expression. It goes by indentation alone, because the parser's own
 * tree cannot be trusted around a fault.
 */
export function expressionAround({ source, start }: Place): Place | undefined {
  const { text } = source;
  const lineStart = text.lastIndexOf('\n', start - 1) + 1;
  const lineEnd = text.includes('\n', lineStart) ? text.indexOf('\n', lineStart) : text.length;
  const line = text.slice(lineStart, lineEnd).trimEnd();
  const item = /^( *)- +/.exec(line);
  const own = item ?? KEY.exec(line);
  if (own === null) return undefined;
  const value = line.slice(own[0].length);
  if (value === '' || /^[>|][-+\d]*$/.test(value)) return undefined;

  const keys = [own[2] ?? '-'];
  let indent = own[1]!.length + (item === null ? 0 : 1);
  for (let end = lineStart - 1; end > 0 && indent > 0;) {
    const from = text.lastIndexOf('\n', end - 1) + 1;
    const above = KEY.exec(text.slice(from, end));
    if (above !== null && above[1]!.length < indent) {
      keys.unshift(above[2]!);
      indent = above[1]!.length;
    }
    end = from - 1;
  }
  const isExpression = value.startsWith('{') ? FLOW_WITH_EXPRESSION.test(value) : isExpressionPath(keys);
  return isExpression ? { source, start: lineStart + own[0].length, end: lineStart + line.length } : undefined;
}

/** Reports an expression that YAML took for something else, and shows the block form that it cannot misread. */
export function reportMisread(place: Place, cause: string, report: Report): void {
  const { text } = place.source;
  const whole = expressionAround(place);
  const value = whole === undefined ? '{' : text.slice(whole.start, whole.end);
  const lead = text.slice(text.lastIndexOf('\n', place.start) + 1, whole?.start).trim();
  const fix = value.startsWith('{')
    ? 'Write the expression as a block, outside any { }:\n  expr: >-\n    your expression'
    : `Write the expression as a block:\n  ${lead} >-\n    ${value}`;
  report.add('misreadExpression', whole ?? place, `YAML does not read this expression as text: ${cause}.`, fix);
}
