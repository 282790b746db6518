/**
 * SQLite has no integers beyond 64 bits. Larger ones are held as text that sorts as the numbers do: a letter for the
 * sign, the count of digits, and the digits, the last two inverted for a negative number.
 */

const invert = (digits: string): string => digits.replace(/\d/g, (digit) => String(9 - Number(digit)));

/** An integer of up to 999 digits as sortable text. */
export function toWide(value: bigint): string {
  const digits = String(value < 0n ? -value : value);
  const body = String(digits.length).padStart(3, '0') + digits;
  return value < 0n ? `n${invert(body)}` : `p${body}`;
}

/** The integer that SQLite passed, natively or as sortable text. */
export function fromWide(value: bigint | number | string): bigint {
  if (typeof value !== 'string') return BigInt(value);
  return value.startsWith('p') ? BigInt(value.slice(4)) : -BigInt(invert(value.slice(4)));
}

/** The digits of a decimal without its point, at a scale that is at least its own. */
export function unscaled(decimal: string, scale: number): bigint {
  const [whole, fraction = ''] = decimal.split('.');
  return BigInt(whole + fraction.padEnd(scale, '0').slice(0, scale));
}
