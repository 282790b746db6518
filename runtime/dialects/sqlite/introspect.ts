import type { Run } from '../../drivers/driver.js';
import { DatabaseError } from '../../errors.js';
import type { Catalog, Introspector, OtherObject, View } from '../../schema/catalog.js';
import { flag, type ColumnType, type Index, type Table } from '../../schema/structure.js';
import { readIndexColumns, readTableText } from '../../schema/table-text.js';
import { closing, codeOf, is, sourceOf } from '../../schema/tokens.js';
import type { TypeName } from '../../values/types.js';
import type { Dialect } from '../dialect.js';

const TYPES: readonly (readonly [RegExp, TypeName])[] = [
  [/^(BIGINT|INT8|UNSIGNEDBIGINT)$/, 'bigint'],
  [/^(BOOL|BOOLEAN)$/, 'boolean'],
  [/^(TINY|SMALL|MEDIUM)?INT(EGER|2|4)?(UNSIGNED)?$/, 'int'],
  [/^(REAL|FLOAT|DOUBLE(PRECISION)?)$/, 'float'],
  [/^(DECIMAL|NUMERIC)$/, 'decimal'],
  [/^(UUID|GUID|UNIQUEIDENTIFIER)$/, 'uuid'],
  [/^(DATETIME|TIMESTAMP(TZ)?)$/, 'datetime'],
  [/^DATE$/, 'date'],
  [/^TIME$/, 'time'],
  [/^JSON(_TEXT)?$/, 'json'],
  [/CHAR|CLOB|TEXT/, 'text'],
  [/^BLOB$/, 'bytes'],
];

const canonicalType = (sqlType: string): string => sqlType.replace(/\s+/g, '').toUpperCase();

export function readType(sqlType: string): ColumnType {
  const [, name = '', first, second] = /^([^(]*)(?:\((\d+)(?:,(\d+))?\))?/.exec(canonicalType(sqlType))!;
  const type = TYPES.find(([pattern]) => pattern.test(name))?.[1];
  if (type === undefined) return { type: 'text', sqlType, custom: true };
  if (type === 'text' && Number(first) > 0) return { type: 'string', length: Number(first), sqlType };
  if (type !== 'decimal') return { type, sqlType };
  if (first === undefined) return { type: 'float', sqlType, custom: true };
  return { type, precision: Number(first), scale: Number(second ?? 0), sqlType };
}

function readIndex(name: string, sql: string, dialect: Dialect): Index {
  const tokens = codeOf(sql, 'sqlite');
  const rest = tokens.slice(tokens.findIndex((token) => is(token, '(')));
  const columns = closing(rest, 0) === rest.length - 1 ? readIndexColumns(rest, dialect) : undefined;
  return {
    name,
    unique: flag(is(tokens[1], 'UNIQUE')),
    columns: columns ?? [],
    sql: columns ? undefined : sourceOf(sql, rest),
  };
}

const alike = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/** SQLite ignores the case of names, and lets a foreign key leave out the columns that it points at. */
function resolve(table: Table, all: readonly Table[]): Table {
  const spell = (names: readonly string[], of: Table | undefined): string[] =>
    names.map((name) => of?.columns.find((column) => alike(column.name, name))?.name ?? name);
  const key = spell(table.primaryKey.columns, table);
  const hasRowid = !/without\s+rowid/i.test(table.options ?? '');
  return {
    ...table,
    columns: table.columns.map((column) => {
      const isRowid = hasRowid && key.length === 1 && key[0] === column.name && alike(column.type.sqlType, 'INTEGER');
      const collation = column.collation?.toUpperCase();
      return {
        ...column,
        collation: collation === 'BINARY' ? undefined : collation,
        ...(isRowid && { increment: true, nullable: undefined }),
      };
    }),
    primaryKey: { ...table.primaryKey, columns: key },
    indexes: table.indexes.map((index) => ({
      ...index,
      columns: index.columns.map((column) => ({ ...column, name: spell([column.name], table)[0]! })),
    })),
    foreignKeys: table.foreignKeys.map((reference) => {
      const target = all.find((other) => alike(other.table, reference.target.table));
      const references = reference.references.length > 0 ? reference.references : (target?.primaryKey.columns ?? []);
      return {
        ...reference,
        columns: spell(reference.columns, table),
        target: { table: target?.table ?? reference.target.table },
        references: spell(references, target),
      };
    }),
  };
}

async function readView(run: Run, table: string): Promise<View> {
  try {
    const { rows } = await run('SELECT name, type FROM pragma_table_info(?)', [table], { once: true });
    return {
      table,
      columns: rows.map(([name, type]) => ({ name: String(name), type: readType(String(type)), nullable: true })),
    };
  } catch (error) {
    if (error instanceof DatabaseError) return { table, columns: [] };
    throw error;
  }
}

/** A table in a schema is stored under both names with a dot between them. */
function qualify(catalog: Catalog, schemas: readonly string[]): Catalog {
  const split = <T extends { table: string }>(named: T): T => {
    const schema = schemas.find((name) => named.table.startsWith(`${name}.`));
    return schema === undefined ? named : { ...named, schema, table: named.table.slice(schema.length + 1) };
  };
  return {
    tables: catalog.tables.map((table) => ({
      ...split(table),
      foreignKeys: table.foreignKeys.map((key) => ({ ...key, target: split(key.target) })),
    })),
    views: catalog.views.map(split),
    others: catalog.others.map((other) => ({ ...other, on: other.on && split(other.on) })),
  };
}

async function read(run: Run, dialect: Dialect, schemas: readonly string[]): Promise<Catalog> {
  const result = await run(
    `SELECT type, name, tbl_name, sql FROM sqlite_master
     WHERE sql IS NOT NULL AND substr(name, 1, 7) <> 'sqlite_'
       AND name NOT IN (SELECT name FROM pragma_table_list WHERE type = 'shadow')
     ORDER BY type = 'trigger', rowid`,
    [],
    { once: true },
  );
  const rows = result.rows as [type: string, name: string, table: string, sql: string][];
  const tables: Table[] = [];
  const views: View[] = [];
  const others: OtherObject[] = [];
  for (const [type, name, on, text] of rows) {
    const sql = sourceOf(text, codeOf(text, 'sqlite'));
    if (type === 'table' && !/^CREATE\s+VIRTUAL/i.test(sql)) {
      const table = readTableText({ table: name }, sql, dialect, readType);
      const own = rows.filter((row) => row[0] === 'index' && alike(row[2], name));
      tables.push({ ...table, indexes: [...table.indexes, ...own.map((row) => readIndex(row[1], row[3], dialect))] });
    } else if (type === 'trigger') others.push({ kind: type, name, on: { table: on }, sql });
    else if (type !== 'index') others.push({ kind: type === 'table' ? 'virtual table' : type, name, sql });
    if (type === 'view') views.push(await readView(run, name));
  }
  return qualify({ tables: tables.map((table) => resolve(table, tables)), views, others }, schemas);
}

/** For each type, the SQL that says whether the value `c` is one. */
const HOLDS: Partial<Record<TypeName, (c: string) => string>> = {
  int: (c) => `typeof(${c}) = 'integer' AND ${c} BETWEEN -2147483648 AND 2147483647`,
  bigint: (c) => `typeof(${c}) = 'integer'`,
  float: (c) => `typeof(${c}) IN ('integer', 'real')`,
  decimal: (c) => `typeof(${c}) IN ('integer', 'real')`,
  boolean: (c) => `${c} IN (0, 1)`,
  uuid: (c) => `${c} GLOB '????????-????-????-????-????????????' AND ${c} NOT GLOB '*[^0-9a-f-]*'`,
  date: (c) => `date(${c}) IS ${c}`,
  time: (c) => `${c} GLOB '[0-9][0-9]:*' AND time(${c}) IS NOT NULL`,
  datetime: (c) => `${c} GLOB '[0-9][0-9][0-9][0-9]-*' AND datetime(${c}) IS NOT NULL`,
  json: (c) => `json_valid(${c})`,
  bytes: (c) => `typeof(${c}) = 'blob'`,
};

/** SQL that says whether a value that is not null belongs to a type. SQLite itself stores any value in any column. */
export function holds(type: TypeName, value: string): string {
  return HOLDS[type]?.(value) ?? `typeof(${value}) = 'text'`;
}

const FALLBACKS: readonly TypeName[] = ['int', 'bigint', 'float', 'bytes'];

async function observe(run: Run, dialect: Dialect, source: View): Promise<Map<string, ColumnType>> {
  const better = new Map<string, ColumnType>();
  const firstFit = async (column: string, types: readonly TypeName[]): Promise<TypeName | undefined> => {
    for (const type of types) {
      const misfit = `SELECT 1 FROM ${dialect.tableName(source)} WHERE ${column} IS NOT NULL AND NOT (${holds(type, column)})`;
      if ((await run(`${misfit} LIMIT 1`, [], { once: true })).rows.length === 0) return type;
    }
    return undefined;
  };
  for (const { name, type: declared } of source.columns) {
    const type = (await firstFit(dialect.quote(name), [declared.type, ...FALLBACKS])) ?? 'text';
    if (type === declared.type) continue;
    const widened = declared.type === 'int' && type === 'bigint';
    better.set(name, { type, sqlType: declared.sqlType, custom: flag(!widened) });
  }
  return better;
}

export const sqliteIntrospector: Introspector = { read, canonicalType, observe };
