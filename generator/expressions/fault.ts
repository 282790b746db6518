import type { FaultKind } from './source.js';

/** A part of an expression's text. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** Ends the checking of one expression. Its message is a sentence on what is wrong, and then one on what to do. */
export class Fault extends Error {
  readonly kind: FaultKind;
  readonly span: Span;

  constructor(kind: FaultKind, span: Span, message: string) {
    super(message);
    this.kind = kind;
    this.span = span;
  }
}

/** Ends the checking of an expression that uses something whose own fault is reported elsewhere. */
export class Dependent extends Error {}

/** The most characters in one expression. */
export const MAX_LENGTH = 10_000;

/** The most levels in one expression, counting those of the hybrids and column properties that it uses. */
export const MAX_DEPTH = 128;

/** The most operations in one expression, once the hybrids and column properties that it uses are spelled out. */
export const MAX_SIZE = 10_000;

/** The fault of nesting past `MAX_DEPTH`. */
export function tooDeep(span: Span): Fault {
  const message = `The expression is nested more than ${MAX_DEPTH} levels deep, with those that it uses. Simplify it.`;
  return new Fault('limit', span, message);
}
