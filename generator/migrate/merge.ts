import type { Ddl } from '../../runtime/schema/ddl-base.js';
import {
  columnNamed,
  indexedNames,
  isSameIndex,
  isSameReference,
  pair,
  same,
  tableLabel,
  type Check,
  type ForeignKey,
  type Index,
  type Table,
  type TableColumn,
} from '../../runtime/schema/structure.js';
import { mentions } from '../../runtime/schema/tokens.js';

/** One table three times, all in the new names: as the schemas had it, as they have it now, and as the database has it. */
export interface Versions {
  readonly old: Table;
  readonly next: Table;
  readonly stored: Table;
}

type Test<T> = (a: T, b: T) => boolean;

interface Part<T> {
  /** Find a declared part among the stored ones. */
  readonly finds: readonly Test<T>[];
  /** Find a declared part among those declared later. */
  readonly continues: readonly Test<T>[];
  /** A stored part after the change from one declaration to the next. */
  update(old: T, next: T, stored: T): T;
  /** A stored part that the schemas have come to declare. */
  claim(next: T, stored: T): T;
}

function mergeList<T>(old: readonly T[], next: readonly T[], stored: readonly T[], part: Part<T>): T[] {
  const held = pair(old, stored, ...part.finds);
  const earlier = new Map([...pair(old, next, ...part.continues)].map(([a, b]) => [b, a]));
  const managed = new Set(held.values());
  const foreign = stored.filter((item) => !managed.has(item));
  const claimed = pair(
    next.filter((item) => !earlier.has(item)),
    foreign,
    ...part.finds,
  );
  const declared = next.flatMap((item) => {
    const before = earlier.get(item);
    if (before === undefined) return [claimed.has(item) ? part.claim(item, claimed.get(item)!) : item];
    const twin = held.get(before);
    return twin === undefined ? [] : [part.update(before, item, twin)];
  });
  const taken = new Set(claimed.values());
  return [...declared, ...foreign.filter((item) => !taken.has(item))];
}

/** The database's own value, unless the schemas have changed theirs. */
function pick<T>(old: T, next: T, stored: T): T {
  return same(old, next) ? stored : next;
}

/** A name that the database had from elsewhere is kept. */
function pickName<T>(old: T, next: T, stored: T): T {
  return stored === old ? next : stored;
}

const sameName = (a: { name: string }, b: { name: string }): boolean => a.name === b.name;

function mergeColumn(old: TableColumn, next: TableColumn, stored: TableColumn): TableColumn {
  const retyped = old.type.sqlType !== next.type.sqlType || old.type.type !== next.type.type;
  const type = retyped
    ? next.type
    : { ...stored.type, ...(!same(old.type, next.type) && { ...next.type, sqlType: stored.type.sqlType }) };
  return {
    ...stored,
    attribute: next.attribute,
    renamedFrom: next.renamedFrom,
    requiredFor: next.requiredFor,
    type,
    collation:
      retyped && next.collation === undefined && old.collation !== undefined
        ? undefined
        : pick(old.collation, next.collation, stored.collation),
    nullable: pick(old.nullable, next.nullable, stored.nullable),
    default: pick(old.default, next.default, stored.default),
    increment: pick(old.increment, next.increment, stored.increment),
    sequence: pick(old.increment, next.increment, true) && old.increment ? stored.sequence : undefined,
  };
}

const INDEXES: Part<Index> = {
  finds: [(a, b) => sameName(a, b) && isSameIndex(a, b), isSameIndex],
  continues: [(a, b) => sameName(a, b) && isSameIndex(a, b), isSameIndex],
  update: (old, next, stored) => ({
    ...stored,
    name: pickName(old.name, next.name, stored.name),
    // A constraint cannot say where its nulls go.
    columns: stored.constraint ? stored.columns : pick(old.columns, next.columns, stored.columns),
    implied: pickName(old.implied, next.implied, stored.implied),
  }),
  claim: (_, stored) => stored,
};

const FOREIGN_KEYS: Part<ForeignKey> = {
  finds: [(a, b) => sameName(a, b) && isSameReference(a, b), isSameReference],
  continues: [(a, b) => sameName(a, b) && isSameReference(a, b), isSameReference],
  update: (old, next, stored) => ({
    ...stored,
    name: pickName(old.name, next.name, stored.name),
    onDelete: pick(old.onDelete, next.onDelete, stored.onDelete),
    deferrable: pick(old.deferrable, next.deferrable, stored.deferrable),
  }),
  claim: (_, stored) => stored,
};

const CHECKS: Part<Check> = {
  finds: [(a, b) => a.name === (b.declaredAs ?? b.name)],
  continues: [(a, b) => a.sql === b.sql && sameName(a, b), (a, b) => a.sql === b.sql],
  update: (old, next, stored) => ({
    ...stored,
    name: pickName(old.name, next.name, stored.name),
    declaredAs: stored.declaredAs && next.name,
  }),
  claim: (next) => next,
};

/**
 * Makes in a stored table the changes that were made in the schemas, and leaves all else as the database has it.
 * Whatever no schema describes stays, unless it needs a column that goes: `warn` is told of each such thing.
 */
export function mergeTable({ old, next, stored }: Versions, ddl: Ddl, warn: (message: string) => void): Table {
  if (same(old, stored)) return next;
  const merged = mergeList(old.columns, next.columns, stored.columns, {
    finds: [sameName],
    continues: [sameName],
    update: mergeColumn,
    claim: (column, found) => mergeColumn(column, column, found),
  }).map((column) =>
    same(column.type, columnNamed(stored, column.name)?.type) ? column : ddl.fitColumn(column, stored),
  );
  // The database's order is kept, since a view or a trigger may count on it.
  const place = ({ name }: TableColumn): number => {
    const at = stored.columns.findIndex((column) => column.name === name);
    return at < 0 ? stored.columns.length : at;
  };
  const gone = stored.columns.map(({ name }) => name).filter((name) => !merged.some((column) => column.name === name));
  const surviving = <T>(
    items: readonly T[],
    label: (item: T) => string,
    uses: (item: T) => [names: readonly string[], sql?: string | undefined],
  ): T[] =>
    items.filter((item) => {
      const [names, sql = ''] = uses(item);
      const needed = gone.find((name) => names.includes(name) || mentions(sql, name, ddl.dialect.name));
      if (needed !== undefined)
        warn(`${label(item)} is dropped with the column ${tableLabel(next)}.${needed}, though no schema describes it.`);
      return needed === undefined;
    });
  const columns = surviving(
    merged,
    ({ name }) => `The computed column ${name}`,
    ({ computed }) => [[], computed],
  );
  const keyName = pickName(old.primaryKey.name, next.primaryKey.name, stored.primaryKey.name);
  const primaryKey = pick(old.primaryKey.columns, next.primaryKey.columns, undefined)
    ? next.primaryKey
    : stored.primaryKey;
  return {
    ...next,
    columns: columns.sort((a, b) => place(a) - place(b)),
    primaryKey: { ...primaryKey, name: keyName ?? primaryKey.name },
    indexes: surviving(
      mergeList(old.indexes, next.indexes, stored.indexes, INDEXES),
      ({ name }) => `The index ${name}`,
      (index) => [indexedNames(index), index.sql?.replace(/^[^(]*/, '')],
    ),
    foreignKeys: surviving(
      mergeList(old.foreignKeys, next.foreignKeys, stored.foreignKeys, FOREIGN_KEYS),
      ({ name }) => `The foreign key ${name}`,
      (key) => [key.columns],
    ),
    checks: surviving(
      mergeList(old.checks, next.checks, stored.checks, CHECKS),
      ({ name, sql }) => `The check ${name || sql}`,
      ({ sql }) => [[], sql],
    ),
    options: stored.options,
  };
}
