import type { Run } from '../../drivers/driver.js';
import type { Catalog, Introspector, OtherObject, View } from '../../schema/catalog.js';
import {
  flag,
  type ColumnType,
  type ForeignKey,
  type Index,
  type ReferentialAction,
  type Table,
  type TableColumn,
} from '../../schema/structure.js';
import { closing, codeOf, is, listItems, sourceOf } from '../../schema/tokens.js';
import type { TypeName } from '../../values/types.js';
import type { Dialect } from '../dialect.js';
import {
  OTHERS,
  RELATIONS,
  type ColumnRow,
  type ConstraintRow,
  type IndexRow,
  type RelationRow,
} from './introspect-queries.js';

/** Each pattern with its type, and whether that is the type's usual spelling. */
const TYPES: readonly (readonly [RegExp, TypeName, boolean?])[] = [
  [/^integer$/, 'int', true],
  [/^smallint$/, 'int'],
  [/^bigint$/, 'bigint', true],
  [/^double precision$/, 'float', true],
  [/^real$/, 'float'],
  [/^numeric\(\d+,\d+\)$/, 'decimal', true],
  [/^numeric$/, 'decimal'],
  [/^boolean$/, 'boolean', true],
  [/^varchar\(\d+\)$/, 'string', true],
  [/^char\(\d+\)$/, 'string'],
  [/^(text|varchar)$/, 'text', true],
  [/^uuid$/, 'uuid', true],
  [/^date$/, 'date', true],
  [/^time$/, 'time', true],
  [/^time\(\d\)$/, 'time'],
  [/^timestamptz\(3\)$/, 'datetime', true],
  [/^timestamp(tz)?(\(\d\))?$/, 'datetime'],
  [/^jsonb$/, 'json', true],
  [/^json$/, 'json'],
  [/^bytea$/, 'bytes', true],
];

const ALIASES = new Map(
  Object.entries({
    int: 'integer',
    int4: 'integer',
    serial: 'integer',
    int2: 'smallint',
    int8: 'bigint',
    bigserial: 'bigint',
    float4: 'real',
    float8: 'double precision',
    float: 'double precision',
    bool: 'boolean',
    decimal: 'numeric',
    character: 'char',
    'character varying': 'varchar',
    varbit: 'bit varying',
  }),
);

function canonicalType(sqlType: string): string {
  if (sqlType.includes('"')) return sqlType;
  return sqlType
    .toLowerCase()
    .replace(/\s*([(,])\s*/g, '$1')
    .replace(/^public\./, '')
    .replace(/ without time zone/, '')
    .replace(/^(\w+)(\(\d\))? with time zone/, '$1tz$2')
    .replace(/^[^([]+/, (name) => ALIASES.get(name) ?? name)
    .replace(/^numeric\((\d+)\)/, 'numeric($1,0)');
}

/** What a `numeric` without limits is taken for, unless its rows need more. */
const UNLIMITED = { precision: 38, scale: 6 };

function readType({ type: text, base, members }: ColumnRow): ColumnType {
  const sqlType = canonicalType(text);
  if (members !== null) return { type: 'enum', values: members, sqlType, custom: true };
  const plain = canonicalType(base ?? text);
  const [, type = 'text', usual] = TYPES.find(([pattern]) => pattern.test(plain)) ?? [];
  const [first, second = 0] = (plain.match(/\d+/g) ?? []).map(Number);
  return {
    type,
    ...(type === 'string' && { length: first! }),
    ...(type === 'decimal' && (first === undefined ? UNLIMITED : { precision: first, scale: second })),
    sqlType,
    custom: flag(!usual || base !== null),
  };
}

function readColumn(row: ColumnRow): TableColumn {
  const serial = row.sequence !== null && row.default?.startsWith('nextval(') === true;
  return {
    name: row.name,
    type: readType(row),
    collation: row.collation ?? undefined,
    nullable: flag(!row.required),
    default: serial || row.generated ? undefined : (row.default ?? undefined),
    increment: flag(row.identity || serial),
    sequence: serial ? row.sequence! : undefined,
    computed: row.generated ? `(${row.default}) ${row.generated === 's' ? 'STORED' : 'VIRTUAL'}` : undefined,
  };
}

function readIndex({ name, unique, plain, columns, options, definition }: IndexRow): Index {
  const tokens = codeOf(definition, 'postgres');
  const rest = tokens.slice(tokens.findIndex((token) => is(token, 'USING')));
  const describable =
    plain &&
    is(rest[1], 'BTREE') &&
    closing(rest, 2) === rest.length - 1 &&
    listItems(rest, 2).every((item) => item.slice(1).every((token) => is(token, 'DESC', 'NULLS', 'FIRST', 'LAST')));
  if (!describable) return { name, unique: flag(unique), columns: [], sql: sourceOf(definition, rest) };
  // The first bit of an option is DESC, and the second NULLS FIRST.
  const nulls = [undefined, 'last', 'first', undefined] as const;
  return {
    name,
    unique: flag(unique),
    columns: columns!.map((column, at) => ({
      name: column,
      descending: flag(options[at]! & 1),
      nulls: nulls[options[at]!],
    })),
  };
}

/** Whether a key's definition ends with its one list of columns. */
function isPlainKey({ kind, definition }: ConstraintRow): boolean {
  const tokens = codeOf(definition, 'postgres');
  const open = kind === 'p' ? 2 : 1;
  return kind !== 'x' && is(tokens[open], '(') && closing(tokens, open) === tokens.length - 1;
}

function readKey(row: ConstraintRow): Index {
  const plain = isPlainKey(row);
  return {
    name: row.name,
    unique: flag(row.kind === 'u'),
    constraint: true,
    columns: plain ? row.columns!.map((name) => ({ name })) : [],
    sql: plain ? undefined : row.definition,
  };
}

const ACTIONS: Record<string, ReferentialAction> = { r: 'RESTRICT', c: 'CASCADE', n: 'SET NULL', d: 'SET DEFAULT' };

function readForeignKey(row: ConstraintRow): ForeignKey {
  return {
    name: row.name,
    columns: row.columns!,
    target: { table: row.target!.table, schema: row.target!.schema ?? undefined },
    references: row.references!,
    onDelete: ACTIONS[row.onDelete] ?? 'NO ACTION',
    onUpdate: ACTIONS[row.onUpdate],
    deferrable: flag(row.deferred),
  };
}

function readTable(row: RelationRow): Table {
  const of = (...kinds: string[]): ConstraintRow[] =>
    (row.constraints ?? []).filter(({ kind }) => kinds.includes(kind));
  const [key] = of('p');
  return {
    table: row.table,
    schema: row.schema ?? undefined,
    columns: (row.columns ?? []).map(readColumn),
    primaryKey: {
      name: key?.name,
      columns: key?.columns ?? [],
      sql: key === undefined || isPlainKey(key) ? undefined : key.definition.replace('PRIMARY KEY ', ''),
    },
    indexes: [...of('u', 'x').map(readKey), ...(row.indexes ?? []).map(readIndex)],
    foreignKeys: of('f').map(readForeignKey),
    checks: of('c').map(({ name, check }) => ({ name, sql: check! })),
    options: row.partitioning === null ? undefined : `PARTITION BY ${row.partitioning}`,
  };
}

async function read(run: Run, _dialect: Dialect, schemas: readonly string[]): Promise<Catalog> {
  const params = [JSON.stringify(schemas)];
  const relations = (await run(RELATIONS, params, { once: true })).rows.map(
    ([text]) => JSON.parse(String(text)) as RelationRow,
  );
  const others = (await run(OTHERS, params, { once: true })).rows as (string | null)[][];
  const isView = ({ kind }: RelationRow): boolean => kind === 'v' || kind === 'm';
  return {
    tables: relations.filter((row) => !isView(row)).map(readTable),
    views: relations.filter(isView).map(readTable),
    others: others.map(([kind, name, table, schema, sql, stage]): OtherObject => ({
      kind: kind!,
      name: name!,
      on: table ? { table, schema: schema ?? undefined } : undefined,
      sql: sql?.trim(),
      early: flag(Number(stage) < 5),
    })),
  };
}

async function observe(run: Run, dialect: Dialect, source: View): Promise<Map<string, ColumnType>> {
  const better = new Map<string, ColumnType>();
  for (const { name, type } of source.columns) {
    if (type.sqlType !== 'numeric') continue;
    const sql = `SELECT max(scale(${dialect.quote(name)}))::text FROM ${dialect.tableName(source)}`;
    const scale = Number((await run(sql, [], { once: true })).rows[0]![0]);
    if (scale > UNLIMITED.scale) better.set(name, { ...type, precision: 65, scale: Math.min(scale, 30) });
  }
  return better;
}

export const postgresIntrospector: Introspector = { read, canonicalType, observe };
