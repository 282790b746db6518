import type { Run } from '../../drivers/driver.js';
import type { TableName } from '../../metadata/model.js';
import type { Catalog, Introspector, OtherObject, View } from '../../schema/catalog.js';
import { flag, type ColumnType, type Table, type TableColumn } from '../../schema/structure.js';
import { readTableText } from '../../schema/table-text.js';
import { codeOf, is, unquote } from '../../schema/tokens.js';
import type { TypeName } from '../../values/types.js';
import type { Dialect } from '../dialect.js';

export const UUID_PATTERN = `'(?-i)^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$'`;

/** Each pattern with its type, and whether that is the type's usual spelling. */
const TYPES: readonly (readonly [RegExp, TypeName, boolean?])[] = [
  [/^tinyint\(1\)$/, 'boolean', true],
  [/^int$/, 'int', true],
  [/^bigint$/, 'bigint', true],
  [/^(big)?int /, 'bigint'],
  [/^((tiny|small|medium)int|year)/, 'int'],
  [/^double$/, 'float', true],
  [/^(float|double)/, 'float'],
  [/^decimal\S*$/, 'decimal', true],
  [/^decimal/, 'decimal'],
  [/^varchar/, 'string', true],
  [/^char/, 'string'],
  [/^longtext$/, 'text', true],
  [/^json$/, 'json', true],
  [/^uuid$/, 'uuid'],
  [/^date$/, 'date', true],
  [/^datetime\(3\)$/, 'datetime', true],
  [/^(datetime|timestamp)/, 'datetime'],
  [/^time\(6\)$/, 'time', true],
  [/^time/, 'time'],
  [/^longblob$/, 'bytes', true],
  [/^(\w*blob|\w*binary|bit|geom\w*|(multi)?(point|linestring|polygon)|vector)\b/, 'bytes'],
];

function canonicalType(sqlType: string): string {
  if (/^(enum|set)\s*\(/i.test(sqlType)) {
    return JSON.stringify(
      codeOf(sqlType, 'mysql').map((t) => (t.kind === 'string' ? unquote(t, 'mysql') : t.text.toLowerCase())),
    );
  }
  return sqlType
    .toLowerCase()
    .replace(/\s*([(,])\s*/g, '$1')
    .replace(/^bool(ean)?$/, 'tinyint(1)')
    .replace(/^integer/, 'int')
    .replace(/^numeric/, 'decimal')
    .replace(/^(?:real|double precision)/, 'double')
    .replace(/^n(?=(var)?char)/, '')
    .replace(/^(?!tinyint\(1\)$)(\w*int|year)\(\d+\)/, '$1')
    .replace(/^(time|datetime|timestamp)\(0\)/, '$1');
}

function readType(text: string): ColumnType {
  if (/^(enum|set)\(/i.test(text)) {
    const values = codeOf(text, 'mysql').flatMap((token) => (token.kind === 'string' ? [unquote(token, 'mysql')] : []));
    return /^enum/i.test(text)
      ? { type: 'enum', values, sqlType: text, custom: true }
      : { type: 'text', sqlType: text, custom: true };
  }
  const sqlType = canonicalType(text);
  const [, type = 'text', usual] = TYPES.find(([pattern]) => pattern.test(sqlType)) ?? [];
  const [first = 0, second = 0] = (sqlType.match(/\d+/g) ?? []).map(Number);
  return {
    type,
    ...(type === 'string' && { length: Math.max(first, 1) }),
    ...(type === 'decimal' && { precision: first, scale: second }),
    sqlType,
    custom: flag(!usual),
  };
}

async function select(run: Run, sql: string): Promise<string[][]> {
  const { rows } = await run(sql, [], { once: true });
  return rows.map((row) =>
    row.map((value) =>
      value === null ? '' : value instanceof Uint8Array ? Buffer.from(value).toString() : String(value),
    ),
  );
}

function refine(column: TableColumn, collation: string | undefined, dialect: Dialect): TableColumn {
  // MariaDB's json is a name for longtext with this check.
  const jsonCheck = `CHECK (json_valid(${dialect.quote(column.name)}))`;
  if (column.type.sqlType === 'longtext' && column.extra?.endsWith(jsonCheck)) {
    const extra = column.extra.slice(0, -jsonCheck.length).trim() || undefined;
    return { ...column, type: readType('json'), collation: undefined, extra };
  }
  const exact = collation === 'utf8mb4_0900_bin' ? 'utf8mb4_nopad_bin' : collation;
  // MariaDB shows a call without the parentheses that MySQL needs.
  const isCall = /^(?!current_timestamp)\w+\(/i.test(column.default ?? '');
  return { ...column, collation: exact || undefined, default: isCall ? `(${column.default})` : column.default };
}

/** MariaDB shows an emoji in a default as a question mark, and bytes as text. Restating that would change the default. */
async function withTrueDefault(
  run: Run,
  dialect: Dialect,
  table: TableName,
  column: TableColumn,
): Promise<TableColumn> {
  if (!/^'.*[?\ufffd]/s.test(column.default ?? '') || !/^(var)?(char|binary)/.test(column.type.sqlType)) return column;
  const isBytes = column.type.type === 'bytes';
  const value = `DEFAULT(t.${dialect.quote(column.name)})`;
  const [row] = await select(
    run,
    `SELECT ${isBytes ? `hex(${value})` : value} FROM (SELECT 1) one LEFT JOIN (SELECT * FROM ${dialect.tableName(table)} LIMIT 0) t ON TRUE`,
  );
  const text = row![0];
  return text ? { ...column, default: isBytes ? `X'${text}'` : dialect.textLiteral(text) } : column;
}

async function readTable(
  run: Run,
  dialect: Dialect,
  name: TableName,
  own: string,
  collations: Map<string, string>,
): Promise<Table> {
  const [row] = await select(run, `SHOW CREATE TABLE ${dialect.tableName(name)}`);
  const table = readTableText(name, row![1]!, dialect, readType);
  const columns: TableColumn[] = [];
  for (const column of table.columns) {
    const refined = refine(column, collations.get(column.name), dialect);
    columns.push(dialect.mariadb ? await withTrueDefault(run, dialect, name, refined) : refined);
  }
  return {
    ...table,
    columns,
    foreignKeys: table.foreignKeys.map((key) => {
      const schema = key.target.schema ?? name.schema;
      return { ...key, target: { table: key.target.table, schema: schema === own ? undefined : schema } };
    }),
    options: table.options?.replace(/ AUTO_INCREMENT=\d+/, ''),
  };
}

/** Views that others read from come first. */
function inOrderOfUse(views: readonly OtherObject[], dialect: Dialect): OtherObject[] {
  const ordered = new Set<OtherObject>();
  const visited = new Set<OtherObject>();
  const visit = (view: OtherObject): void => {
    if (visited.has(view)) return;
    visited.add(view);
    for (const other of views) if (view.sql?.includes(dialect.quote(other.name))) visit(other);
    ordered.add(view);
  };
  views.forEach(visit);
  return [...ordered];
}

async function readOthers(run: Run, dialect: Dialect, schema: string | undefined, own: string): Promise<OtherObject[]> {
  const literal = dialect.textLiteral(schema ?? own);
  const from = (view: string, column: string, order: string): string =>
    `FROM information_schema.${view} WHERE ${column} = ${literal} ORDER BY ${order}`;
  const named = (table: string): string => dialect.tableName({ table, schema });
  const routines: OtherObject[] = [];
  for (const [type, name] of await select(
    run,
    `SELECT routine_type, routine_name ${from('routines', 'routine_schema', '2')}`,
  )) {
    const [row] = await select(run, `SHOW CREATE ${type} ${named(name!)}`);
    const sql = schema === undefined ? row?.[2]?.replace(/^CREATE DEFINER=\S+/, 'CREATE') : undefined;
    routines.push({ kind: type!.toLowerCase(), name: name!, sql: sql || undefined });
  }
  const views = await select(run, `SELECT table_name, view_definition ${from('views', 'table_schema', '1')}`);
  const triggers = await select(
    run,
    `SELECT trigger_name, action_timing, event_manipulation, event_object_table, action_statement ${from('triggers', 'trigger_schema', 'action_order, 1')}`,
  );
  return [
    ...routines,
    ...inOrderOfUse(
      views.map(([name = '', query]) => ({
        kind: 'view',
        name,
        sql: query ? `CREATE VIEW ${named(name)} AS ${query.replaceAll(`${dialect.quote(own)}.`, '')}` : undefined,
      })),
      dialect,
    ),
    ...triggers.map(([name = '', timing, event, table = '', body = '']) => {
      const block = is(codeOf(body, 'mysql')[0], 'BEGIN') ? body : `BEGIN ${body}; END`;
      const sql = `CREATE TRIGGER ${named(name)} ${timing} ${event} ON ${named(table)} FOR EACH ROW ${block}`;
      return { kind: 'trigger', name, on: { table, schema }, sql };
    }),
  ];
}

async function read(run: Run, dialect: Dialect, schemas: readonly string[]): Promise<Catalog> {
  const own = (await select(run, 'SELECT DATABASE()'))[0]![0]!;
  const tables: Table[] = [];
  const views: View[] = [];
  const others: OtherObject[] = [];
  for (const schema of [undefined, ...schemas.filter((name) => name !== own)]) {
    const where = `WHERE table_schema = ${dialect.textLiteral(schema ?? own)}`;
    const columns = await select(
      run,
      `SELECT table_name, column_name, collation_name, column_type, is_nullable FROM information_schema.columns ${where} ORDER BY ordinal_position`,
    );
    for (const [table = '', kind = ''] of await select(
      run,
      `SELECT table_name, table_type FROM information_schema.tables ${where}`,
    )) {
      const rows = columns.filter((row) => row[0] === table);
      if (kind === 'VIEW') {
        const listed = rows.map(([, name = '', , type = '', nullable]) => ({
          name,
          type: readType(type),
          nullable: flag(nullable === 'YES'),
        }));
        views.push({ table, schema, columns: listed });
      } else if (kind === 'SEQUENCE') others.push({ kind: 'sequence', name: table, early: true });
      else
        tables.push(
          await readTable(run, dialect, { table, schema }, own, new Map(rows.map((row) => [row[1]!, row[2]!]))),
        );
    }
    others.push(...(await readOthers(run, dialect, schema, own)));
  }
  return { tables, views, others };
}

async function observe(run: Run, dialect: Dialect, source: View): Promise<Map<string, ColumnType>> {
  const better = new Map<string, ColumnType>();
  for (const { name, type } of source.columns) {
    const column = dialect.quote(name);
    const isAny = async (condition: string): Promise<boolean> =>
      (await select(run, `SELECT 1 FROM ${dialect.tableName(source)} WHERE ${condition} LIMIT 1`)).length > 0;
    if (type.sqlType === 'char(36)') {
      if (!(await isAny(`${column} NOT REGEXP ${UUID_PATTERN}`)))
        better.set(name, { type: 'uuid', sqlType: type.sqlType });
    } else if (type.type === 'boolean' && (await isAny(`${column} NOT IN (0, 1)`))) {
      better.set(name, { type: 'int', sqlType: type.sqlType, custom: true });
    }
  }
  return better;
}

export const mysqlIntrospector: Introspector = { read, canonicalType, observe };
