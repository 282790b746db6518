import { MigrationError } from '../errors.js';
import type { DialectName } from '../metadata/definition.js';
import { is, tokenize, type Token } from '../schema/tokens.js';

/** The version of the directives in a migration file. A file that names none has the first. */
export const SCRIPT_FORMAT = 1;

export interface Statement {
  readonly kind: 'statement';
  readonly sql: string;
  readonly line: number;
}

/** A comment of the form `-- modelwright:name {"json": "data"}`. */
export interface Directive {
  readonly kind: 'directive';
  readonly name: string;
  readonly data: unknown;
  readonly line: number;
}

export interface Script {
  readonly parts: readonly (Statement | Directive)[];
  /** False if the file asks to run outside a transaction. */
  readonly transactional: boolean;
}

const DIRECTIVE = /^--\s*modelwright:(\S+)(.*)/s;
const ROUTINES = ['TRIGGER', 'PROCEDURE', 'FUNCTION', 'EVENT'];

/** Whether a semicolon after these tokens lies inside the body of a trigger or a routine, or inside parentheses. */
function isInsideBody(tokens: readonly Token[]): boolean {
  const kind = tokens.find((token) => is(token, ...ROUTINES, 'RULE', 'TABLE', 'VIEW', 'INDEX'));
  if (!is(tokens[0], 'CREATE') || !is(kind, ...ROUTINES, 'RULE')) return false;
  let depth = 0;
  tokens.forEach((token, at) => {
    if (is(token, '(') || (is(token, 'BEGIN') && !is(tokens[at - 1], '.', ',', '(', 'OF', 'SET'))) depth++;
    // The END of a CASE expression never follows a semicolon.
    const endsBlock =
      is(token, 'END') && is(tokens[at - 1], ';', 'BEGIN') && !is(tokens[at + 1], 'IF', 'LOOP', 'WHILE', 'CASE');
    if (is(token, ')') || endsBlock) depth--;
  });
  return depth > 0;
}

function objection([first, second]: readonly Token[], count: number): string | undefined {
  if (is(first, 'DELIMITER')) return 'DELIMITER is not SQL. Leave it out, and put the body between BEGIN and END.';
  const controls =
    is(first, 'BEGIN', 'COMMIT', 'END', 'ABORT') ||
    (is(first, 'START') && is(second, 'TRANSACTION')) ||
    (is(first, 'ROLLBACK') && count < 3);
  return controls
    ? 'A migration cannot begin or end a transaction: it is given one. Remove this statement.'
    : undefined;
}

/** Splits a migration file into statements and directives. `file` names it in messages. */
export function parseScript(text: string, dialect: DialectName, file: string): Script {
  const parts: (Statement | Directive)[] = [];
  let transactional = true;
  let rebuilding = false;
  let pending: Token[] = [];
  let counted = { offset: 0, line: 1 };
  const lineOf = ({ start }: Token): number => {
    if (start < counted.offset) counted = { offset: 0, line: 1 };
    counted = { offset: start, line: counted.line + text.slice(counted.offset, start).split('\n').length - 1 };
    return counted.line;
  };
  const fault = (token: Token, message: string): MigrationError =>
    new MigrationError(`${file}:${lineOf(token)}: ${message}`);
  const endStatement = (): void => {
    const [first] = pending;
    if (first === undefined) return;
    const refusal = objection(pending, pending.length);
    if (refusal !== undefined) throw fault(first, refusal);
    parts.push({ kind: 'statement', sql: text.slice(first.start, pending.at(-1)!.end), line: lineOf(first) });
    pending = [];
  };
  const directive = (token: Token, name: string, json: string): void => {
    if (pending.length > 0) throw fault(token, 'The statement before this line lacks its semicolon.');
    let data: Record<string, unknown> | null;
    try {
      data = JSON.parse(json.trim() || '{}') as typeof data;
    } catch {
      throw fault(token, `What follows modelwright:${name} is not JSON.`);
    }
    const expected =
      dialect === 'sqlite' && (rebuilding ? name === 'end' : name === 'rebuild' && typeof data?.['table'] === 'string');
    if (name === 'migration') {
      if (data?.['format'] !== SCRIPT_FORMAT) {
        throw fault(
          token,
          `This file has format ${String(data?.['format'])}, and this release reads format ${SCRIPT_FORMAT}. Upgrade Modelwright.`,
        );
      }
      if (data['dialect'] !== dialect)
        throw fault(token, `This migration is for ${String(data['dialect'])}, not for ${dialect}.`);
    } else if (name === 'no-transaction') transactional = false;
    else if (expected) {
      rebuilding = !rebuilding;
      parts.push({ kind: 'directive', name, data, line: lineOf(token) });
    } else throw fault(token, `The directive modelwright:${name} is unknown, incomplete or out of place.`);
    if (dialect === 'sqlite' && !transactional) throw fault(token, 'On SQLite every migration runs in a transaction.');
  };

  const tokens = tokenize(text, dialect);
  for (const token of tokens) {
    const found = token.kind === 'comment' ? DIRECTIVE.exec(token.text) : null;
    if (found) directive(token, found[1]!, found[2]!);
    else if (token.kind === 'open') throw fault(token, 'This quote or comment is never closed.');
    else if (is(token, ';') && !isInsideBody(pending)) endStatement();
    else if (token.kind !== 'comment') pending.push(token);
  }
  endStatement();
  if (rebuilding) throw fault(tokens.at(-1)!, 'A rebuild lacks its "-- modelwright:end".');
  return { parts, transactional };
}
