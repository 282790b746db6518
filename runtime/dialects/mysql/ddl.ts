import type { Run } from '../../drivers/driver.js';
import type { TableName } from '../../metadata/model.js';
import { Ddl, words, type ColumnRole } from '../../schema/ddl-base.js';
import { columnNamed, type Index, type IndexColumn, type Table, type TableColumn } from '../../schema/structure.js';
import type { TypeName, ValueType } from '../../values/types.js';

const TYPES: Partial<Record<TypeName, string>> = {
  float: 'double',
  boolean: 'tinyint(1)',
  uuid: 'char(36)',
  time: 'time(6)',
  datetime: 'datetime(3)',
};

/** The limits of a varchar and of an index, in characters of up to four bytes. */
const MAX_VARCHAR = 16_383;
const MAX_INDEXED = 768;

/** The two servers name the exact collation differently, and each reads only the comment that is meant for it. */
const EXACT = '/*M! COLLATE utf8mb4_nopad_bin */ /*!80017 COLLATE utf8mb4_0900_bin */';

export class MysqlDdl extends Ddl {
  readonly transactional = false;
  readonly forwardReferences = false;
  readonly exactCollation = 'utf8mb4_nopad_bin';
  readonly caseInsensitiveCollation = 'utf8mb4_unicode_520_ci';
  readonly now = { date: '(utc_date())', time: '(utc_time(3))', datetime: '(utc_timestamp(3))' };
  readonly newUuid = '(uuid())';

  sqlType({ type, length = 0, precision, scale }: ValueType, role: ColumnRole): string {
    switch (type) {
      case 'string':
      case 'enum':
        return length > MAX_VARCHAR ? 'longtext' : `varchar(${length})`;
      // A key cannot be of a type without a length.
      case 'text':
        return role.key ? 'varchar(255)' : 'longtext';
      case 'bytes':
        return role.key ? 'varbinary(255)' : 'longblob';
      case 'decimal':
        return `decimal(${precision},${scale})`;
      default:
        return TYPES[type] ?? type;
    }
  }

  override customType(dbType: string, { values }: ValueType): string {
    if (values === undefined || dbType.toLowerCase() !== 'enum') return dbType;
    return `enum(${values.map((value) => this.dialect.textLiteral(value)).join(',')})`;
  }

  /** Without `table`, the definition is complete in itself, as changing a table needs it to be. */
  column(column: TableColumn, table?: Table): string {
    const { collation, type, computed } = column;
    const inherited = table !== undefined && table.options === undefined;
    // MySQL takes a default for a long type only as an expression.
    const wrap = /text|blob|json/i.test(type.sqlType) && !column.default?.startsWith('(');
    return words(
      this.dialect.quote(column.name),
      type.sqlType,
      collation === this.exactCollation ? !inherited && EXACT : collation && `COLLATE ${this.dialect.quote(collation)}`,
      computed ? `GENERATED ALWAYS AS ${computed}` : column.nullable ? 'NULL' : 'NOT NULL',
      column.default !== undefined && `DEFAULT ${wrap ? `(${column.default})` : column.default}`,
      column.increment && 'AUTO_INCREMENT',
      column.extra,
    );
  }

  /** Long columns share what room the others leave. A unique index is never cut, which would make it stricter. */
  override indexColumns(
    columns: readonly IndexColumn[],
    of: readonly TableColumn[],
    unique: boolean,
  ): readonly IndexColumn[] {
    const widths = columns.map(({ name }) => {
      const { sqlType } = columnNamed({ columns: of }, name)!.type;
      return /text|blob/i.test(sqlType) ? Infinity : Number(/(?:char|binary)\((\d+)/i.exec(sqlType)?.[1] ?? 8);
    });
    if (unique || widths.reduce((sum, width) => sum + width) <= MAX_INDEXED) return columns;
    const share = Math.min(255, Math.floor(MAX_INDEXED / columns.length));
    return columns.map((column, at) => (widths[at]! > share ? { ...column, prefix: share } : column));
  }

  override primaryKey(table: Table): string {
    return super.primaryKey({ ...table, primaryKey: { ...table.primaryKey, name: undefined } });
  }

  protected override options(table: Table): string {
    return table.options ?? `ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 ${EXACT}`;
  }

  protected override isInline(): boolean {
    return true;
  }

  protected override inlineIndex(index: Index): string {
    return index.sql ?? words(index.unique && 'UNIQUE', 'KEY', this.dialect.quote(index.name), this.indexedList(index));
  }

  protected bytesLiteral(hex: string): string {
    return `X'${hex}'`;
  }

  async existing<T extends TableName>(tables: readonly T[], run: Run): Promise<T[]> {
    const schemas = [...new Set(tables.map((table) => table.schema))];
    const found: T[] = [];
    for (const schema of schemas) {
      const { rows } = await run(
        `SELECT table_name, @@lower_case_table_names FROM information_schema.tables WHERE table_schema = ${
          schema === undefined ? 'DATABASE()' : this.dialect.textLiteral(schema)
        }`,
        [],
        { once: true },
      );
      const fold = (name: string): string => (Number(rows[0]?.[1]) === 0 ? name : name.toLowerCase());
      const names = new Set(rows.map(([name]) => fold(String(name))));
      found.push(...tables.filter((table) => table.schema === schema && names.has(fold(table.table))));
    }
    return found;
  }

  async dropTables(tables: readonly TableName[], run: Run): Promise<void> {
    if (tables.length === 0) return;
    const names = tables.map((table) => this.dialect.tableName(table));
    await run('SET foreign_key_checks = 0', [], { once: true });
    try {
      await run(`DROP TABLE IF EXISTS ${names.join(', ')}`, [], { once: true });
    } finally {
      await run('SET foreign_key_checks = 1', [], { once: true });
    }
  }
}
