/** The relations to read, as `relation`. `$1` is a JSON array of schemas, beside the connection's own. */
const SCOPE = `
  WITH space AS (
    SELECT oid, nullif(nspname, current_schema())::text AS schema FROM pg_namespace
    WHERE nspname = current_schema() OR nspname IN (SELECT json_array_elements_text($1::json))
  ), extension AS (
    SELECT objid FROM pg_depend WHERE deptype = 'e'
  ), relation AS (
    SELECT c.oid, c.relname, c.relkind, c.relispartition, c.relpartbound, space.schema
    FROM pg_class c JOIN space ON space.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND c.oid NOT IN (SELECT objid FROM extension)
  )`;

const names = (numbers: string, table: string): string => `(
  SELECT json_agg(attname ORDER BY place) FROM unnest(${numbers}) WITH ORDINALITY AS listed (number, place)
  JOIN pg_attribute ON attrelid = ${table} AND attnum = number
)`;

export interface ColumnRow {
  name: string;
  type: string;
  /** What a domain is over. */
  base: string | null;
  members: string[] | null;
  collation: string | null;
  required: boolean;
  default: string | null;
  identity: boolean;
  generated: string;
  sequence: string | null;
}

export interface ConstraintRow {
  name: string;
  kind: 'p' | 'u' | 'x' | 'f' | 'c';
  columns: string[] | null;
  definition: string;
  check: string | null;
  target: { table: string; schema: string | null } | null;
  references: string[] | null;
  onDelete: string;
  onUpdate: string;
  deferrable: boolean;
  deferred: boolean;
}

export interface IndexRow {
  name: string;
  unique: boolean;
  plain: boolean;
  columns: string[] | null;
  options: number[];
  definition: string;
}

export interface RelationRow {
  table: string;
  schema: string | null;
  kind: string;
  partitioning: string | null;
  columns: ColumnRow[] | null;
  constraints: ConstraintRow[] | null;
  indexes: IndexRow[] | null;
}

/** One JSON text for each table and view. */
export const RELATIONS = `${SCOPE}
  SELECT json_build_object(
    'table', r.relname, 'schema', r.schema, 'kind', r.relkind, 'partitioning', pg_get_partkeydef(r.oid),
    'columns', (
      SELECT json_agg(json_build_object(
        'name', a.attname, 'type', format_type(a.atttypid, a.atttypmod),
        'base', CASE WHEN t.typtype = 'd' THEN format_type(t.typbasetype, t.typtypmod) END,
        'members', (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid),
        'collation', (SELECT nullif(collname, 'default') FROM pg_collation WHERE oid = a.attcollation),
        'required', a.attnotnull, 'default', pg_get_expr(d.adbin, d.adrelid),
        'identity', a.attidentity <> '', 'generated', a.attgenerated,
        'sequence', pg_get_serial_sequence(r.oid::regclass::text, a.attname)
      ) ORDER BY a.attnum)
      FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
      LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
      WHERE a.attrelid = r.oid AND a.attnum > 0 AND NOT a.attisdropped
    ),
    'constraints', (
      SELECT json_agg(json_build_object(
        'name', k.conname, 'kind', k.contype, 'columns', ${names('k.conkey', 'k.conrelid')},
        'definition', pg_get_constraintdef(k.oid), 'check', pg_get_expr(k.conbin, k.conrelid),
        'target', (
          SELECT json_build_object('table', relname, 'schema', nullif(nspname, current_schema()))
          FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = k.confrelid
        ),
        'references', ${names('k.confkey', 'k.confrelid')}, 'onDelete', k.confdeltype, 'onUpdate', k.confupdtype,
        'deferrable', k.condeferrable, 'deferred', k.condeferred
      ) ORDER BY k.conname)
      FROM pg_constraint k WHERE k.conrelid = r.oid AND k.contype IN ('p', 'u', 'x', 'f', 'c') AND k.conparentid = 0
    ),
    'indexes', (
      SELECT json_agg(json_build_object(
        'name', c.relname, 'unique', i.indisunique, 'definition', pg_get_indexdef(i.indexrelid),
        'plain', i.indexprs IS NULL AND i.indpred IS NULL,
        'columns', ${names('i.indkey::int2[]', 'i.indrelid')}, 'options', i.indoption::int2[]
      ) ORDER BY c.relname)
      FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
      WHERE i.indrelid = r.oid
        AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = i.indexrelid AND contype IN ('p', 'u', 'x'))
    )
  )::text
  FROM relation r WHERE r.relkind IN ('r', 'p', 'v', 'm') AND NOT r.relispartition`;

/** Rows of kind, name, table, schema, SQL and stage. Those of a stage below 5 come before the tables. */
export const OTHERS = `${SCOPE}
  SELECT kind, name::text, on_table::text, schema, sql, stage::text FROM (
    SELECT 'extension' AS kind, extname AS name, NULL AS on_table, NULL AS schema, 1 AS stage, oid,
      format('CREATE EXTENSION IF NOT EXISTS %I', extname) AS sql
    FROM pg_extension WHERE extname <> 'plpgsql'
    UNION ALL
    SELECT 'type', typname, NULL, schema, 2, t.oid, CASE typtype
      WHEN 'e' THEN format('CREATE TYPE %s AS ENUM (%s)', t.oid::regtype,
        (SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid))
      WHEN 'd' THEN concat_ws(' ', 'CREATE DOMAIN', t.oid::regtype, 'AS', format_type(typbasetype, typtypmod),
        'DEFAULT ' || typdefault,
        (SELECT string_agg(pg_get_constraintdef(oid), ' ') FROM pg_constraint WHERE contypid = t.oid AND contype = 'c'),
        CASE WHEN typnotnull THEN 'NOT NULL' END)
      WHEN 'c' THEN format('CREATE TYPE %s AS (%s)', t.oid::regtype,
        (SELECT string_agg(format('%I %s', attname, format_type(atttypid, atttypmod)), ', ' ORDER BY attnum)
         FROM pg_attribute WHERE attrelid = typrelid AND NOT attisdropped))
      END
    FROM pg_type t JOIN space ON space.oid = typnamespace
    WHERE (typtype IN ('e', 'd', 'r') OR typrelid IN (SELECT oid FROM pg_class WHERE relkind = 'c'))
      AND t.oid NOT IN (SELECT objid FROM extension)
    UNION ALL
    SELECT 'sequence', relname, NULL, schema, 3, oid,
      format('CREATE SEQUENCE %s START %s INCREMENT %s', oid::regclass, seqstart, seqincrement)
    FROM relation JOIN pg_sequence ON seqrelid = oid
    WHERE NOT EXISTS (SELECT FROM pg_depend WHERE objid = seqrelid AND deptype IN ('a', 'i'))
    UNION ALL
    SELECT 'function', proname, NULL, schema,
      CASE WHEN EXISTS (SELECT FROM pg_depend WHERE objid = p.oid AND refobjid IN (
        SELECT oid FROM relation UNION SELECT unnest(ARRAY[oid, typarray]) FROM pg_type WHERE typrelid IN (SELECT oid FROM relation)
      )) THEN 6 ELSE 4 END,
      p.oid, CASE WHEN prokind IN ('f', 'p') THEN pg_get_functiondef(p.oid) END
    FROM pg_proc p JOIN space ON space.oid = pronamespace
    WHERE p.oid NOT IN (SELECT objid FROM pg_depend WHERE deptype IN ('e', 'i'))
    UNION ALL
    SELECT 'partition', relname, NULL, schema, 5, oid,
      format('CREATE TABLE %s PARTITION OF %s %s', oid::regclass, inhparent::regclass, pg_get_expr(relpartbound, oid))
        || coalesce(' PARTITION BY ' || pg_get_partkeydef(oid), '')
    FROM relation JOIN pg_inherits ON inhrelid = oid WHERE relispartition
    UNION ALL
    SELECT 'inheritance from', inhparent::regclass::text::name, relname, schema, 5, oid,
      format('ALTER TABLE %s INHERIT %s', oid::regclass, inhparent::regclass)
    FROM relation JOIN pg_inherits ON inhrelid = oid WHERE NOT relispartition
    UNION ALL
    SELECT 'foreign table', relname, NULL, schema, 5, oid, NULL FROM relation WHERE relkind = 'f'
    UNION ALL
    SELECT 'view', relname, NULL, schema, 6, oid, format('CREATE %sVIEW %s AS %s',
      CASE relkind WHEN 'm' THEN 'MATERIALIZED ' END, oid::regclass, rtrim(pg_get_viewdef(oid), ';'))
    FROM relation WHERE relkind IN ('v', 'm')
    UNION ALL
    SELECT 'trigger', tgname, relname, schema, 7, t.oid, pg_get_triggerdef(t.oid)
    FROM pg_trigger t JOIN relation ON relation.oid = tgrelid WHERE NOT tgisinternal AND tgparentid = 0
    UNION ALL
    SELECT 'policy', polname, relname, schema, 8, p.oid, NULL FROM pg_policy p JOIN relation ON relation.oid = polrelid
  ) AS found ORDER BY stage, oid`;
