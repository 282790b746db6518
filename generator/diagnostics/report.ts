import { createRequire } from 'node:module';
import { relative, sep } from 'node:path';
import type * as CodeFrame from '@babel/code-frame';
import { CODES, type Fault } from './codes.js';
import type { Diagnostic } from './diagnostic.js';

/** A decoded file. Its lines end in `\n`. */
export interface Source {
  readonly path: string;
  readonly text: string;
}

/** A stretch of a source, in UTF-16 offsets. */
export interface Place {
  readonly source: Source;
  readonly start: number;
  readonly end: number;
}

const WIDEST_FRAME = 160;

/** Collects the faults of a run, so that all are shown at once. */
export class Report {
  readonly #cwd: string;
  readonly #found = new Map<string, Diagnostic>();

  constructor(cwd: string) {
    this.#cwd = cwd;
  }

  get count(): number {
    return this.#found.size;
  }

  /** In the order of files and lines. */
  get diagnostics(): Diagnostic[] {
    return [...this.#found.values()].sort(
      (a, b) => Number(a.file > b.file) - Number(a.file < b.file) || a.line - b.line || a.column - b.column,
    );
  }

  add(fault: Fault, place: Place, message: string, fix: string): void {
    const { line, column } = positionOf(place);
    const file = this.pathOf(place.source.path);
    this.include({ code: CODES[fault], message, fix, file, line, column, frame: frameOf(place, line, column) });
  }

  addForFile(fault: Fault, path: string, message: string, fix: string): void {
    this.include({ code: CODES[fault], message, fix, file: this.pathOf(path), line: 1, column: 1 });
  }

  /** A fault in a mixin is met once for each model that uses it, and shown once. */
  include(diagnostic: Diagnostic): void {
    const { file, line, column, code, fix } = diagnostic;
    const key = [file, line, column, code, fix].join('\n');
    if (!this.#found.has(key)) this.#found.set(key, diagnostic);
  }

  /** `file:line:column`, for a message that mentions a second place. */
  nameOf(place: Place): string {
    const { line, column } = positionOf(place);
    return `${this.pathOf(place.source.path)}:${line}:${column}`;
  }

  pathOf(path: string): string {
    return relative(this.#cwd, path).split(sep).join('/') || '.';
  }
}

const lineStarts = new WeakMap<Source, number[]>();

function startsOf(source: Source): number[] {
  let starts = lineStarts.get(source);
  if (starts === undefined) {
    starts = [0];
    for (const match of source.text.matchAll(/\n/g)) starts.push(match.index + 1);
    lineStarts.set(source, starts);
  }
  return starts;
}

function positionOf({ source, start }: Place): { line: number; column: number } {
  const starts = startsOf(source);
  let [low, high] = [0, starts.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (starts[middle]! <= start) low = middle;
    else high = middle - 1;
  }
  return { line: low + 1, column: start - starts[low]! + 1 };
}

function frameOf({ source, start, end }: Place, line: number, column: number): string {
  // Loaded on the first fault, to keep it out of runs that have none.
  const { codeFrameColumns } = createRequire(import.meta.url)('@babel/code-frame') as typeof CodeFrame;
  const starts = startsOf(source);
  const first = Math.max(1, line - 2);
  const skipped = column > WIDEST_FRAME ? column - WIDEST_FRAME / 2 : 0;
  const lines = starts.slice(first - 1, line + 1).map((from, index) => {
    const to = (starts[first + index] ?? source.text.length + 1) - 1;
    const text = source.text.slice(from + skipped, Math.min(to, from + skipped + WIDEST_FRAME));
    return text.replace(/[^\P{Cc}\t]|[\u2028\u2029]/gu, '\ufffd');
  });
  const from = column - skipped;
  const to = Math.max(from + 1, Math.min(from + end - start, lines[line - first]!.length + 1));
  const options = { highlightCode: false, linesAbove: 2, linesBelow: 1, startLine: first };
  return codeFrameColumns(lines.join('\n'), { start: { line, column: from }, end: { line, column: to } }, options);
}
