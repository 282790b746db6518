import type { Cell, ValueType } from '../../values/types.js';
import { dateTimeText, decoderFor } from '../conversions.js';
import type { Dialect } from '../dialect.js';
import { doubleQuote, isolationLevel, qualifiedName } from '../standard.js';
import { deleteRows, insertRows, updateRows, upsertRows } from './writes.js';

export const postgresDialect: Dialect = {
  name: 'postgres',
  mariadb: false,
  maxParameters: 65535,
  maxNameLength: 63,
  hasDeferrableKeys: true,
  quote: doubleQuote,
  tableName: (name) => qualifiedName(name, doubleQuote),
  placeholder: (position) => `$${position + 1}`,
  textLiteral(text) {
    const literal = `'${text.replaceAll("'", "''")}'`;
    // The E form means the same whatever standard_conforming_strings is.
    return text.includes('\\') ? `E${literal.replaceAll('\\', '\\\\')}` : literal;
  },
  begin: (isolation) => [`BEGIN ISOLATION LEVEL ${isolationLevel(isolation)}`],
  lockRows: (alias) => `FOR UPDATE OF ${alias}`,
  selectable: (sql) => sql,
  decoder: decoderFor,
  encoder,
  insertRows: (run, insert) => insertRows(postgresDialect, run, insert),
  updateRows: (run, update) => updateRows(postgresDialect, run, update),
  deleteRows: (run, removal) => deleteRows(postgresDialect, run, removal),
  upsertRows: (run, upsert) => upsertRows(postgresDialect, run, upsert),
};

function encoder(type: ValueType, label: string): ((cell: Cell) => unknown) | undefined {
  // A `timestamp` column ignores the offset, and so holds UTC too.
  if (type.type === 'datetime') return (cell) => `${dateTimeText(cell as number, label)}+00`;
  // Digits suit a `boolean` column, and also an adopted one of integers or bits.
  return type.type === 'boolean' ? (cell) => (cell ? '1' : '0') : undefined;
}
