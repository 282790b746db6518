import { textFor } from '../dialects/standard.js';
import { ConfigurationError } from '../errors.js';
import type { Column } from '../metadata/model.js';
import type { Ddl, TimeType } from './ddl-base.js';
import { checkNameFits } from './names.js';
import { flag, type ColumnType, type TableColumn } from './structure.js';

/** An enum's column has room to spare, so that a new member seldom changes its type. */
export const ENUM_LENGTH = 255;

/** Whether a type holds any text, so that it takes a collation, and needs a check to hold an enum. */
export function isCharacterType(sqlType: string): boolean {
  return /^(n?(var)?char(acter)?( varying)?|(tiny|medium|long)?text)\s*(\(\d+\))?$/i.test(sqlType);
}

/** The column at the end of a chain of foreign keys. Databases want both ends of a key to have one type. */
function origin(column: Column): Column {
  const passed = new Set<Column>();
  let current = column;
  while (!passed.has(current)) {
    passed.add(current);
    const [key] = current.foreignKeyOf;
    if (key !== undefined) current = key.references[key.foreignKey.indexOf(current)]!;
  }
  return current;
}

/** The type and collation of a column, or with `inLink` of the column in a link table that points at it. */
export function storageOf(column: Column, ddl: Ddl, inLink = false): Pick<TableColumn, 'type' | 'collation'> {
  const { name } = ddl.dialect;
  const { primaryKey } = column.model;
  const source = origin(column);
  const { type, values } = column;
  const longest = Math.max(ENUM_LENGTH, ...(values ?? []).map((value) => [...value].length));
  const length = type === 'enum' ? longest : type === 'string' ? (column.length ?? 255) : undefined;
  const logical = {
    type,
    ...(length !== undefined && { length }),
    ...(type === 'decimal' && { precision: column.precision ?? 15, scale: column.scale ?? 0 }),
    ...(values !== undefined && { values }),
  };
  const increment = !inLink && column.generated === 'increment';
  const usual = ddl.sqlType(logical, {
    increment,
    onlyKey: !inLink && primaryKey.length === 1 && primaryKey[0] === column,
    key: primaryKey.includes(column) || column.foreignKeyOf.length > 0 || column.referencedBy.length > 0,
  });
  // SQLite generates keys only in a column of one exact type.
  const dbType = increment && name === 'sqlite' ? undefined : textFor(column.dbType ?? source.dbType, name);
  const stored: ColumnType =
    dbType === undefined
      ? { ...logical, sqlType: usual }
      : { ...logical, sqlType: ddl.customType(dbType, logical), custom: true };

  const rules = column.collation === undefined && column.caseInsensitive === undefined ? source : column;
  const standard = rules.caseInsensitive ? ddl.caseInsensitiveCollation : ddl.exactCollation;
  const collatable = isCharacterType(stored.sqlType) || (name === 'mysql' && /^(enum|set)\(/i.test(stored.sqlType));
  return { type: stored, collation: textFor(rules.collation, name) ?? (collatable ? standard : undefined) };
}

function ownDefault(column: Column, ddl: Ddl): string | undefined {
  if (column.generated === 'uuid') return ddl.newUuid;
  if (column.defaultNow) return ddl.now[column.type as TimeType];
  if (column.default !== undefined) return ddl.literal(column.default, column);
  return column.version ? '1' : undefined;
}

function serverDefault(column: Column, ddl: Ddl): string | undefined {
  const { name } = ddl.dialect;
  const sql = textFor(column.serverDefault, name)?.trim();
  if (sql === undefined && column.serverDefault !== undefined && !column.nullable && column.default === undefined) {
    throw new ConfigurationError(`${column.label} has no serverDefault for ${name}. Add one.`);
  }
  return sql && `(${sql})`;
}

/** `subtypeRows` is the SQL that finds the rows of the subtype that declares the column, if one does. */
export function describeColumn(column: Column, ddl: Ddl, subtypeRows: string | undefined): TableColumn {
  checkNameFits(ddl.dialect, column.column, column.label);
  const own = ownDefault(column, ddl);
  const server = serverDefault(column, ddl);
  const ofSubtype = subtypeRows !== undefined;
  return {
    name: column.column,
    ...storageOf(column, ddl),
    nullable: flag(column.nullable || ofSubtype),
    // A default in the table would fill the column in the rows of other subtypes too.
    default: server ?? (ofSubtype ? undefined : own),
    increment: flag(column.generated === 'increment'),
    attribute: column.name,
    renamedFrom: column.renamedFrom,
    requiredFor: ofSubtype && !column.nullable ? { rows: subtypeRows, default: server ?? own } : undefined,
  };
}
