import { ValidationError } from '../../errors.js';
import type { Cell, ValueType } from '../../values/types.js';
import { dateTimeText, decoderFor } from '../conversions.js';
import type { Dialect } from '../dialect.js';
import { doubleQuote, isolationLevel } from '../standard.js';
import { storedName } from './names.js';
import { deleteRows, insertRows, updateRows, upsertRows } from './writes.js';

/** SQLite keeps a decimal as a float, which gives back any number of this many digits. */
const EXACT_DIGITS = 15;

export const sqliteDialect: Dialect = {
  name: 'sqlite',
  mariadb: false,
  maxParameters: 32766,
  // SQLite has no limit. This one keeps names readable.
  maxNameLength: 128,
  hasDeferrableKeys: true,
  quote: doubleQuote,
  tableName: (name) => doubleQuote(storedName(name)),
  placeholder: () => '?',
  textLiteral,
  begin(isolation) {
    // There is one writer at a time, which satisfies every level.
    isolationLevel(isolation);
    return ['BEGIN IMMEDIATE'];
  },
  lockRows: () => '',
  selectable: (sql, type) => (type.type === 'bigint' ? `CAST(${sql} AS TEXT)` : sql),
  decoder: decoderFor,
  encoder,
  insertRows: (run, insert) => insertRows(sqliteDialect, run, insert),
  updateRows: (run, update) => updateRows(sqliteDialect, run, update),
  deleteRows: (run, removal) => deleteRows(sqliteDialect, run, removal),
  upsertRows: (run, upsert) => upsertRows(sqliteDialect, run, upsert),
};

function textLiteral(text: string): string {
  const literal = `'${text.replaceAll("'", "''")}'`;
  // A NUL would end the statement.
  return text.includes('\0') ? `(${literal.replaceAll('\0', "' || char(0) || '")})` : literal;
}

function encoder(type: ValueType, label: string): ((cell: Cell) => unknown) | undefined {
  switch (type.type) {
    case 'boolean':
      return (cell) => (cell ? 1 : 0);
    case 'datetime':
      return (cell) => dateTimeText(cell as number, label);
    case 'decimal':
      return (cell) => decimalAsFloat(cell as string, label);
    default:
      return undefined;
  }
}

function decimalAsFloat(text: string, label: string): number {
  if (text.length > EXACT_DIGITS && text.replace(/^[-0.]+|\./g, '').length > EXACT_DIGITS) {
    throw new ValidationError(`${label} cannot be ${text}: SQLite keeps decimals exact up to ${EXACT_DIGITS} digits.`);
  }
  return Number(text);
}
