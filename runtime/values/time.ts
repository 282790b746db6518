const DATE = /^(\d{4})-(\d\d)-(\d\d)$/;
const TIME = /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d+))?)?$/;
const DATE_TIME =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d+))?)?\s?(?:Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?)?$/i;

const DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const MS_IN_400_YEARS = 146_097 * 86_400_000;

/** The years that every database stores and every format writes with four digits. */
export const FIRST_INSTANT = Date.parse('0001-01-01T00:00:00.000Z');
export const LAST_INSTANT = Date.parse('9999-12-31T23:59:59.999Z');

function midnight(year: number, month: number, day: number): number {
  const leap = month === 2 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  if (day < 1 || day > (DAYS_IN_MONTH[month - 1] ?? 0) + Number(leap)) return NaN;
  // Date.UTC reads the years 0 to 99 as 1900 to 1999, and the calendar repeats every 400 years.
  return Date.UTC(year + 400, month - 1, day) - MS_IN_400_YEARS;
}

/** Milliseconds since 1970 for ISO text, or NaN. Text without a zone is UTC. Digits past milliseconds are cut. */
export function parseDateTime(text: string): number {
  const match = DATE_TIME.exec(text);
  if (match === null) return NaN;
  const part = (index: number): number => Number(match[index] ?? 0);
  const offset = (match[8] === '-' ? -1 : 1) * (part(9) * 3600 + part(10) * 60 + part(11));
  const seconds = part(4) * 3600 + part(5) * 60 + part(6) - offset;
  const fraction = match[7] === undefined ? 0 : Number(match[7].padEnd(3, '0').slice(0, 3));
  return midnight(part(1), part(2), part(3)) + seconds * 1000 + fraction;
}

/** Whether `text` is a day of the calendar, as `YYYY-MM-DD`. */
export function isDate(text: string): boolean {
  const match = DATE.exec(text);
  return match !== null && midnight(Number(match[1]), Number(match[2]), Number(match[3])) >= FIRST_INSTANT;
}

/** The cell of a time of day, or `undefined` if `text` is none or is finer than microseconds. */
export function normalizeTime(text: string): string | undefined {
  const match = TIME.exec(text);
  if (match === null) return undefined;
  const fraction = (match[4] ?? '').replace(/0+$/, '');
  if (fraction.length > 6) return undefined;
  return `${match[1]}:${match[2]}:${match[3] ?? '00'}${fraction === '' ? '' : `.${fraction}`}`;
}
