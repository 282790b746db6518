import { stripVTControlCharacters } from 'node:util';

/** A fault in a schema, in the configuration or in the output folder. */
export interface Diagnostic {
  /** Such as `MW204`. Stable across releases, unlike the message. */
  readonly code: string;
  readonly message: string;
  /** What to do about it. */
  readonly fix: string;
  /** Relative to the working directory, with forward slashes. */
  readonly file: string;
  /** Counted from 1. */
  readonly line: number;
  /** Counted from 1. */
  readonly column: number;
  /** The source lines around the fault, with the place marked. Absent where the fault is the file as a whole. */
  readonly frame?: string;
}

/** Diagnostics as text for people: place, code, message, code frame and fix. */
export function formatDiagnostics(diagnostics: readonly Diagnostic[], { color = false } = {}): string {
  const paint = (code: number, text: string): string => (color ? `\x1b[${code}m${text}\x1b[39m` : text);
  return diagnostics
    .map(({ file, line, column, code, message, frame, fix }) => {
      const place = `${paint(36, printable(file))}:${line}:${column}`;
      const head = `${place} - ${paint(31, 'error')} ${code}: ${printable(message)}`;
      const body = frame === undefined ? '' : `\n${frame.replace(/\^+$/gm, (marks) => paint(31, marks))}\n\n`;
      return `${head}\n${body}  ${paint(32, 'Fix:')} ${printable(fix).replaceAll('\n', '\n       ')}\n`;
    })
    .join('\n');
}

/** Messages quote the user's text, which must not be able to drive a terminal. */
function printable(text: string): string {
  return stripVTControlCharacters(text).replace(/[^\P{Cc}\n]/gu, ' ');
}
