import type { Run } from '../../drivers/driver.js';
import type { TableName } from '../../metadata/model.js';
import { Ddl, words, type ColumnRole } from '../../schema/ddl-base.js';
import type { Table, TableColumn } from '../../schema/structure.js';
import type { TypeName, ValueType } from '../../values/types.js';

/** A STRICT table takes only these names. */
const STRICT_TYPES: Partial<Record<TypeName, string>> = {
  int: 'INTEGER',
  bigint: 'INTEGER',
  boolean: 'INTEGER',
  float: 'REAL',
  decimal: 'REAL',
  bytes: 'BLOB',
};

const randomHex = (bytes: number): string => `hex(randomblob(${bytes}))`;

export class SqliteDdl extends Ddl {
  readonly transactional = true;
  readonly forwardReferences = true;
  readonly exactCollation = undefined;
  readonly caseInsensitiveCollation = 'NOCASE';
  readonly now = {
    date: 'CURRENT_DATE',
    time: 'CURRENT_TIME',
    datetime: `(replace(strftime('%Y-%m-%d %H:%M:%f', 'now'), '.000', ''))`,
  };
  readonly newUuid =
    `(lower(${randomHex(4)} || '-' || ${randomHex(2)} || '-4' || substr(${randomHex(2)}, 2) || '-' || ` +
    `substr('89ab', 1 + (random() & 3), 1) || substr(${randomHex(2)}, 2) || '-' || ${randomHex(6)}))`;

  sqlType({ type, length, precision, scale }: ValueType, role: ColumnRole): string {
    if (role.increment) return 'INTEGER';
    switch (type) {
      case 'int':
        // A primary key of exactly the type INTEGER would make up a value where an insert gives none.
        return role.onlyKey ? 'INT' : 'INTEGER';
      case 'float':
        return 'REAL';
      case 'decimal':
        return `DECIMAL(${precision},${scale})`;
      case 'string':
      case 'enum':
        return `VARCHAR(${length})`;
      case 'json':
        // A column of the type JSON has numeric affinity, and would store the document 1.0 as the number 1.
        return 'JSON_TEXT';
      case 'bytes':
        return 'BLOB';
      default:
        return type.toUpperCase();
    }
  }

  column(column: TableColumn, table: Table): string {
    return words(
      this.dialect.quote(column.name),
      column.type.sqlType,
      column.collation && `COLLATE ${this.dialect.quote(column.collation)}`,
      !column.nullable && words('NOT NULL', column.extra),
      column.increment && table.primaryKey.sql === undefined && 'PRIMARY KEY AUTOINCREMENT',
      column.default !== undefined && `DEFAULT ${column.default}`,
      column.computed && `GENERATED ALWAYS AS ${column.computed}`,
    );
  }

  override primaryKey(table: Table): string {
    if (table.primaryKey.sql === undefined && table.columns.some((column) => column.increment)) return '';
    return super.primaryKey({ ...table, primaryKey: { ...table.primaryKey, name: undefined } });
  }

  override fitColumn(column: TableColumn, { options = '' }: Table): TableColumn {
    if (!/\bstrict\b/i.test(options) || column.type.custom || column.type.sqlType === 'INT') return column;
    return { ...column, type: { ...column.type, sqlType: STRICT_TYPES[column.type.type] ?? 'TEXT' } };
  }

  override prerequisites(): string[] {
    return [];
  }

  protected bytesLiteral(hex: string): string {
    return `X'${hex}'`;
  }

  async existing<T extends TableName>(tables: readonly T[], run: Run): Promise<T[]> {
    const { rows } = await run(`SELECT name FROM sqlite_master WHERE type IN ('table', 'view')`, []);
    const names = new Set(rows.map(([name]) => this.dialect.quote(String(name)).toLowerCase()));
    return tables.filter((table) => names.has(this.dialect.tableName(table).toLowerCase()));
  }

  async dropTables(tables: readonly TableName[], run: Run): Promise<void> {
    // With foreign keys on, dropping a table deletes its rows first, and with them the rows of tables that stay.
    await withoutForeignKeys(run, async () => {
      for (const table of tables)
        await run(`DROP TABLE IF EXISTS ${this.dialect.tableName(table)}`, [], { once: true });
    });
  }
}

/** The setting has no effect inside a transaction, so `work` must begin and end its own. */
export async function withoutForeignKeys<T>(run: Run, work: () => Promise<T>): Promise<T> {
  const { rows } = await run('PRAGMA foreign_keys', [], { once: true });
  await run('PRAGMA foreign_keys = OFF', [], { once: true });
  try {
    return await work();
  } finally {
    await run(`PRAGMA foreign_keys = ${Number(rows[0]?.[0])}`, [], { once: true });
  }
}
