import Big from 'big.js';

const PLAIN = /^-?(?:0|[1-9]\d*)(?:\.(\d+))?$/;
const NEGATIVE_ZERO = /^-0(?:\.0*)?$/;
// The exponent is bounded, because writing out 1e999999999 would exhaust the memory.
const NUMERIC = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,3})?$/i;

const unsigned = (text: string): string => (NEGATIVE_ZERO.test(text) ? text.slice(1) : text);

/** Pads plain decimal text to `scale`, which is all that most values need. */
function padded(text: string, scale: number): string | undefined {
  const match = PLAIN.exec(text);
  const digits = match?.[1]?.length ?? 0;
  if (match === null || digits > scale) return undefined;
  return unsigned(digits === scale ? text : text + (digits === 0 ? '.' : '') + '0'.repeat(scale - digits));
}

const parse = (text: string): Big => new Big(text.startsWith('+') ? text.slice(1) : text);

/** Decimal text with exactly `scale` digits after the point, rounded half away from zero. */
export function toScale(value: string | number | bigint, scale: number): string {
  const text = String(value);
  return padded(text, scale) ?? unsigned(parse(text).toFixed(scale, Big.roundHalfUp));
}

/** Whether `text` spells a finite decimal number. */
export function isDecimal(text: string): boolean {
  return NUMERIC.test(text);
}

/** Like `toScale`, but `undefined` where digits would be lost. Without a scale, the text keeps the digits it has. */
export function exactlyAtScale(text: string, scale: number | undefined): string | undefined {
  if (scale === undefined) return unsigned(PLAIN.test(text) ? text : parse(text).toFixed());
  const plain = padded(text, scale);
  if (plain !== undefined) return plain;
  const rounded = toScale(text, scale);
  return parse(text).eq(rounded) ? rounded : undefined;
}
