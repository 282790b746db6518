import type { Arithmetic, Rounding } from '../../sql/standard-syntax.js';
import { SIGNS } from '../../sql/standard-syntax.js';
import type { Statement } from '../../sql/statement.js';
import type { Fragment, Term } from '../../sql/term.js';
import { numberSql } from '../../sql/term.js';
import { toWide, unscaled } from './wide-integers.js';

/** The digits that a float holds exactly, and those that fit a 64-bit integer. */
export const FLOAT_DIGITS = 15;
const INTEGER_DIGITS = 18;

/** Millions of values with so many digits add up within 64 bits. Beyond that SQLite's `sum` fails, and never rounds. */
const SUMMABLE_DIGITS = 12;

/** A decimal as an integer without its point. */
export interface Scaled extends Fragment {
  readonly digits: number;
}

const wide = (sql: string): Scaled => ({ sql, digits: Infinity, wide: true });
const power = (exponent: number): Scaled => ({ sql: String(10n ** BigInt(exponent)), digits: exponent + 1 });

/**
 * Exact decimals for SQLite, which stores them as floats. They are computed as integers without the point: natively
 * where the types prove that 64 bits are enough, and else by registered functions. A check cannot rely on those, so it
 * always computes natively, and SQLite falls back to floats if a value does overflow.
 */
export class Decimals {
  readonly #statement: Statement;

  constructor(statement: Statement) {
    this.#statement = statement;
  }

  /** A decimal at a scale that is at least its own. */
  scaled(term: Term, scale = term.scale ?? 0): Scaled {
    const { constant, sql, digits, column } = term;
    if (constant !== undefined && 'key' in constant) {
      const read = this.#statement.bind(
        (values) => toWide(unscaled(constant.read(values) as string, scale)),
        `${constant.key} at ${scale}`,
      );
      return wide(read);
    }
    if (constant !== undefined) {
      return constant.cell === null
        ? { sql: 'NULL', digits: 1 }
        : this.#integer(unscaled(constant.cell as string, scale));
    }
    const own = term.scale ?? 0;
    if (digits !== undefined) return this.#shifted({ sql, digits, wide: term.wide }, scale - own);
    const precision = column?.precision ?? Infinity;
    if (precision > FLOAT_DIGITS && !this.#statement.portable)
      return this.#shifted(wide(`mw_unscaled(${sql}, ${own})`), scale - own);
    const whole = `CAST(round(${own === 0 ? sql : `${sql} * ${power(own).sql}`}) AS INTEGER)`;
    return this.#shifted({ sql: whole, digits: precision }, scale - own);
  }

  /** Decimals at one scale and in one form, so that SQLite's own comparisons apply. */
  alike(terms: readonly Term[]): { sql: string[]; form: Omit<Scaled, 'sql'> } {
    const scale = Math.max(...terms.map((term) => term.scale ?? 0));
    const all = terms.map((term) => this.scaled(term, scale));
    const anyWide = all.some((value) => value.wide);
    return {
      sql: all.map((value) => (anyWide ? this.widened(value) : value.sql)),
      form: { digits: Math.max(...all.map((value) => value.digits)), wide: anyWide },
    };
  }

  widened(value: Scaled): string {
    return value.wide ? value.sql : `mw_wide(${value.sql})`;
  }

  arithmetic(operator: Arithmetic, a: Term, b: Term, scale: number): Scaled {
    if (operator === 'divide') return this.#rounded(this.scaled(a, scale + (b.scale ?? 0)), this.scaled(b));
    if (operator === 'multiply') return this.#apply(operator, this.scaled(a), this.scaled(b));
    return this.#apply(operator, this.scaled(a, scale), this.scaled(b, scale));
  }

  negate(term: Term): Scaled {
    const value = this.scaled(term);
    return value.wide ? wide(`mw_subtract(0, ${value.sql})`) : { ...value, sql: `(-${value.sql})` };
  }

  abs(term: Term): Scaled {
    const value = this.scaled(term);
    return { ...value, sql: `${value.wide ? 'mw_abs' : 'abs'}(${value.sql})` };
  }

  /** At any scale, rounded half away from zero. */
  rescaled(term: Term, scale: number): Scaled {
    const dropped = (term.scale ?? 0) - scale;
    return dropped <= 0
      ? this.scaled(term, scale)
      : this.#rounded(this.scaled(term), this.#integer(10n ** BigInt(dropped)));
  }

  /** Gives a native integer. */
  rounding(operator: Rounding, term: Term): string {
    const unit = 10n ** BigInt(term.scale ?? 0);
    const lift = { floor: 0n, ceil: unit - 1n, round: unit / 2n }[operator];
    const value = this.scaled(term);
    const { sql } = lift === 0n ? value : this.#apply('add', value, this.#integer(lift));
    if (!this.#statement.portable) return `mw_integer(mw_floor(${sql}, ${this.#integer(unit).sql}))`;
    return `(${sql} / ${unit} - (${sql} % ${unit} < 0))`;
  }

  sum(term: Term, quantifier: string): Scaled {
    const value = this.scaled(term);
    if (value.digits > SUMMABLE_DIGITS) return wide(`mw_sum(${quantifier}${value.sql})`);
    return { sql: `coalesce(sum(${quantifier}${value.sql}), 0)`, digits: INTEGER_DIGITS + 1 };
  }

  /** The nearest float, which is how a column holds it. */
  float(term: Term): string {
    const value = this.scaled(term);
    const exact = value.digits <= FLOAT_DIGITS && term.scale! <= FLOAT_DIGITS;
    return exact || this.#statement.portable
      ? `(${value.sql} / 1e${term.scale})`
      : `mw_real(${value.sql}, ${term.scale})`;
  }

  /** With all the digits of its scale. */
  text(term: Term): string {
    const { sql } = this.scaled(term);
    const scale = term.scale ?? 0;
    if (!this.#statement.portable) return `mw_decimal(${sql}, ${scale})`;
    if (scale === 0) return `CAST(${sql} AS TEXT)`;
    const unit = power(scale).sql;
    const sign = `CASE WHEN ${sql} < 0 THEN '-' ELSE '' END`;
    return `(${sign} || (abs(${sql}) / ${unit}) || printf('.%0${scale}d', abs(${sql}) % ${unit}))`;
  }

  #integer(value: bigint): Scaled {
    const digits = String(value < 0n ? -value : value).length;
    return digits > INTEGER_DIGITS && !this.#statement.portable
      ? wide(`'${toWide(value)}'`)
      : { sql: numberSql(value), digits };
  }

  #shifted(value: Scaled, places: number): Scaled {
    return places === 0
      ? value
      : this.#apply('multiply', value, { ...this.#integer(10n ** BigInt(places)), digits: places });
  }

  #apply(operator: Exclude<Arithmetic, 'divide'>, a: Scaled, b: Scaled): Scaled {
    const larger = Math.max(a.digits, b.digits);
    const digits = operator === 'multiply' ? a.digits + b.digits : operator === 'remainder' ? larger : larger + 1;
    const native = this.#statement.portable || (digits <= INTEGER_DIGITS && !a.wide && !b.wide);
    return native
      ? { sql: `(${a.sql} ${SIGNS[operator]} ${b.sql})`, digits }
      : wide(`mw_${operator}(${a.sql}, ${b.sql})`);
  }

  /** A quotient, rounded half away from zero. */
  #rounded(a: Scaled, b: Scaled): Scaled {
    if (!this.#statement.portable) return wide(`mw_divide(${a.sql}, ${b.sql})`);
    return { sql: `(${a.sql} / ${b.sql} + ${a.sql} % ${b.sql} * 2 / ${b.sql})`, digits: a.digits };
  }
}

/**
 * A float that compares with every stored decimal as this one does. Stored ones have at most 15 digits, so a longer one
 * is replaced by a value half-way between its two neighbours.
 */
export function comparableFloat(decimal: string): number {
  const first = decimal.search(/[1-9]/);
  let seen = 0;
  if (first < 0 || decimal.slice(first).replace('.', '').replace(/0+$/, '').length <= FLOAT_DIGITS)
    return Number(decimal);
  const rest = decimal
    .slice(first)
    .replace(/\d/g, (digit) => (++seen <= FLOAT_DIGITS ? digit : seen === FLOAT_DIGITS + 1 ? '5' : '0'));
  return Number(decimal.slice(0, first) + rest);
}
