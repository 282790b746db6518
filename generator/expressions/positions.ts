/** A YAML scalar as the `yaml` package reads it. */
export interface ScalarSource {
  /** `PLAIN`, `QUOTE_SINGLE`, `QUOTE_DOUBLE`, `BLOCK_FOLDED` or `BLOCK_LITERAL`. */
  readonly type?: string | undefined;
  /** Offsets in the file: where it starts, with any quote or block header, and where its value ends. */
  readonly range?: readonly [start: number, end: number, ...rest: number[]] | null | undefined;
}

const ESCAPE_LENGTHS: Readonly<Record<string, number>> = { x: 4, u: 6, U: 10 };

const isSpace = (character: string | undefined): boolean => character !== undefined && ' \t\r\n'.includes(character);

/**
 * The offset in `file` of the character at `offset` in the scalar's `text`. Folding and indentation change only white
 * space, so the two are walked side by side over all else.
 */
export function offsetInScalar(file: string, scalar: ScalarSource, text: string, offset: number): number {
  const [start, end] = scalar.range ?? [0, 0];
  let at = start;
  if (scalar.type?.startsWith('QUOTE')) at++;
  else if (scalar.type?.startsWith('BLOCK')) at = Math.min(end, file.indexOf('\n', start) + 1 || end);
  // A position in white space, such as the end of a range, is the one just after the character before it.
  const inSpace = offset >= text.length || isSpace(text[offset]);
  let target = Math.min(offset, text.length);
  while (inSpace && target > 0 && isSpace(text[target - 1])) target--;

  for (let index = 0; at < end && !(inSpace && index >= target);) {
    const escape = scalar.type === 'QUOTE_DOUBLE' && file[at] === '\\' ? file[at + 1] : undefined;
    const width = escape !== undefined ? (ESCAPE_LENGTHS[escape] ?? 2) : isDoubledQuote(file, at, scalar) ? 2 : 1;
    const written = file.slice(at, at + width);
    if (isSpace(file[at]) || isEscapedSpace(written)) at += width;
    else if (isSpace(text[index])) index++;
    else if (index >= target) break;
    else {
      index += escape === 'U' && parseInt(written.slice(2), 16) > 0xffff ? 2 : 1;
      at += width;
    }
  }
  return Math.min(at, end);
}

function isDoubledQuote(file: string, at: number, { type }: ScalarSource): boolean {
  return type === 'QUOTE_SINGLE' && file.startsWith("''", at);
}

function isEscapedSpace(written: string): boolean {
  return /^\\(?:[ \t\r\ntrn]|[xuU]0*(?:9|[aAdD]|20))$/.test(written);
}
