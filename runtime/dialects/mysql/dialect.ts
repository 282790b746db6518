import type { Cell, ValueType } from '../../values/types.js';
import { dateTimeText, decoderFor } from '../conversions.js';
import type { Dialect } from '../dialect.js';
import { isolationLevel, qualifiedName } from '../standard.js';
import { insertRows, upsertRows } from './inserts.js';
import { deleteRows, updateRows } from './updates.js';

/** What a server says about itself. */
export interface MysqlServer {
  readonly mariadb: boolean;
  /** `max_allowed_packet` */
  readonly maxPacketBytes: number;
  /** `auto_increment_increment` */
  readonly keyStep: number;
}

export type MysqlDialect = Dialect & MysqlServer;

/** The dialect of one MySQL or MariaDB server. */
export function mysqlDialect(server: MysqlServer): MysqlDialect {
  const dialect: MysqlDialect = {
    ...server,
    name: 'mysql',
    maxParameters: 65535,
    maxNameLength: 64,
    hasDeferrableKeys: false,
    quote,
    tableName: (name) => qualifiedName(name, quote),
    placeholder: () => '?',
    textLiteral: (text) => `'${text.replaceAll('\\', '\\\\').replaceAll("'", "''").replaceAll('\0', '\\0')}'`,
    begin(isolation) {
      const level = isolationLevel(isolation);
      // READ COMMITTED is set once for each connection.
      if (level === 'READ COMMITTED') return ['START TRANSACTION'];
      return [`SET TRANSACTION ISOLATION LEVEL ${level}`, 'START TRANSACTION'];
    },
    lockRows: (alias) => (server.mariadb ? 'FOR UPDATE' : `FOR UPDATE OF ${alias}`),
    // The driver would parse JSON, after which its null is the same as SQL's.
    selectable: (sql, type) => (type.type === 'json' ? `CAST(${sql} AS CHAR)` : sql),
    decoder: decoderFor,
    encoder,
    insertRows: (run, insert) => insertRows(dialect, run, insert),
    updateRows: (run, update) => updateRows(dialect, run, update),
    deleteRows: (run, removal) => deleteRows(dialect, run, removal),
    upsertRows: (run, upsert) => upsertRows(dialect, run, upsert),
  };
  return dialect;
}

function quote(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

function encoder(type: ValueType, label: string): ((cell: Cell) => unknown) | undefined {
  switch (type.type) {
    case 'boolean':
      return (cell) => (cell ? 1 : 0);
    case 'datetime':
      return (cell) => dateTimeText(cell as number, label);
    case 'bytes':
      return (cell) => Buffer.from(cell as Uint8Array);
    default:
      return undefined;
  }
}
