import type { IndexDefinition } from '../metadata/definition.js';
import type { BelongsTo, Column, ManyToMany, Model, Schema } from '../metadata/model.js';
import { checkSql } from '../sql/check.js';
import { describeColumn, isCharacterType, storageOf } from './columns.js';
import type { Ddl } from './ddl-base.js';
import { checkNameFits, Names } from './names.js';
import {
  flag,
  indexedNames,
  nameOf,
  same,
  sortedBy,
  tableKey,
  type Check,
  type ForeignKey,
  type Index,
  type IndexColumn,
  type Table,
  type TableColumn,
} from './structure.js';
import { mentions } from './tokens.js';

const ACTIONS = { restrict: 'NO ACTION', setNull: 'SET NULL', cascade: 'CASCADE' } as const;

const columnNames = (columns: readonly { column: string }[]): string[] => columns.map(({ column }) => column);

/** The tables that a schema needs in one database. Their order, and that of their parts, ignores the schema's own. */
export function describeTables(schema: Schema, ddl: Ddl): Table[] {
  const models = [...schema.models.values()];
  const roots = models.filter((model) => model.root === model && !model.readonly);
  const modelled = new Set(models.map(tableKey));
  const links = new Map<string, ManyToMany>();
  for (const relationship of models.flatMap((model) => model.relationships)) {
    if (relationship.kind !== 'manyToMany' || !relationship.owner) continue;
    if (!modelled.has(tableKey(relationship.through))) links.set(tableKey(relationship.through), relationship);
  }
  const drafts = sortedBy(
    [...roots.map((root) => modelTable(root, ddl)), ...[...links.values()].map((link) => linkTable(link, ddl))],
    tableKey,
  );
  const given = drafts.flatMap((table) => [table.table, ...table.indexes.map((index) => index.name)]);
  const names = new Names(given);
  return drafts.map((table) => complete(table, ddl, names));
}

function modelTable(root: Model, ddl: Ddl): Table {
  const { family } = root;
  const declared = family.flatMap((model) => model.columns.filter((column) => column.model === model));
  // Sibling subtypes may keep an attribute each in one column.
  const stored = declared.filter((column, at) => declared.findIndex((other) => other.column === column.column) === at);
  const columns = stored.map((column) =>
    describeColumn(column, ddl, column.model === root ? undefined : rowsOf(column.model, ddl)),
  );
  const checks = [
    ...columns.flatMap((column) => enumCheck(column, ddl)),
    ...family.flatMap((model) =>
      (model.definition.checks ?? []).map(({ name, expression }) => ({
        name,
        sql: checkSql(ddl.dialect, model, expression),
      })),
    ),
  ];
  const keys = family.flatMap((model) => model.belongsTo.filter((key) => key.model === model && !key.target.readonly));
  return {
    ...nameOf(root),
    model: root.name,
    renamedFrom: root.definition.renamedFrom,
    hierarchy: hierarchyOf(root, ddl),
    columns,
    primaryKey: { columns: columnNames(root.primaryKey) },
    indexes: family.flatMap((model) => [
      ...(model.definition.unique ?? []).map((index) => declaredIndex(model, index, true)),
      ...(model.definition.indexes ?? []).map((index) => declaredIndex(model, index, false)),
    ]),
    foreignKeys: keys.map((key) => foreignKey(key, checks, ddl)),
    checks,
  };
}

/** SQL that finds the rows of a subtype. */
function rowsOf({ discriminator, family }: Model, ddl: Ddl): string {
  const values = family.map((model) => ddl.literal(model.discriminatorValue!, discriminator!));
  return `${ddl.dialect.quote(discriminator!.column)} IN (${values.join(', ')})`;
}

function hierarchyOf({ discriminator, family }: Model, ddl: Ddl): Table['hierarchy'] {
  if (discriminator === undefined) return undefined;
  const members = family.map(({ name, definition, discriminatorValue }) => ({
    model: name,
    renamedFrom: definition.renamedFrom,
    value: ddl.literal(discriminatorValue!, discriminator),
  }));
  return { column: discriminator.column, members };
}

function enumCheck({ name, type }: TableColumn, { dialect }: Ddl): Check[] {
  if (type.values === undefined || !isCharacterType(type.sqlType)) return [];
  const members = type.values.map((value) => dialect.textLiteral(value)).join(', ');
  return [{ name: `${name}_enum`, sql: `${dialect.quote(name)} IN (${members})`, enumOf: name }];
}

function declaredIndex(model: Model, definition: IndexDefinition, unique: boolean): Index {
  const columns = definition.columns.map((name) => ({
    name: (model.attributes.get(name) as Column).column,
    descending: flag(definition.descending?.includes(name)),
  }));
  return { name: definition.name ?? '', columns, unique: flag(unique) };
}

function foreignKey(relationship: BelongsTo, checks: readonly Check[], { dialect }: Ddl): ForeignKey {
  const { foreignKey: from, references, target, onDelete } = relationship;
  // MySQL wants the referenced columns in the order of the key that they make up.
  const order = target.uniqueKeys.find(
    (key) => key.length === references.length && key.every((column) => references.includes(column)),
  );
  const to = order ?? references;
  // The session clears the key itself, so it is only the database's own action that is given up here.
  const cannotClear =
    from.some((column) => !column.nullable) ||
    (dialect.name === 'mysql' &&
      from.some(({ column }) => checks.some((check) => mentions(check.sql, column, dialect.name))));
  return {
    name: '',
    columns: to.map((column) => from[references.indexOf(column)]!.column),
    target: nameOf(target),
    references: columnNames(to),
    onDelete: onDelete === 'setNull' && cannotClear ? 'NO ACTION' : ACTIONS[onDelete],
    deferrable: flag(relationship.deferrable && dialect.hasDeferrableKeys),
  };
}

function linkTable({ through, model, target, label }: ManyToMany, ddl: Ddl): Table {
  const sides = [
    { names: columnNames(through.from), of: model, role: 'from' },
    { names: columnNames(through.to), of: target, role: 'to' },
  ];
  const columns = sides.flatMap(({ names, of, role }) =>
    names.map((name, at) => {
      checkNameFits(ddl.dialect, name, label);
      return { name, ...storageOf(of.primaryKey[at]!, ddl, true), attribute: `${role}.${at}` };
    }),
  );
  return {
    ...nameOf(through),
    model: label,
    link: true,
    columns,
    primaryKey: { columns: columns.map(({ name }) => name) },
    indexes: [],
    foreignKeys: sides
      .filter(({ of }) => !of.readonly)
      .map(({ names, of }) => ({
        name: '',
        columns: names,
        target: nameOf(of),
        references: columnNames(of.primaryKey),
        onDelete: 'CASCADE',
      })),
    checks: [],
  };
}

function distinct<T>(items: readonly T[]): T[] {
  return items.filter((item, at) => items.findIndex((other) => same(other, item)) === at);
}

/** Gives every foreign key an index, and every index and constraint a name. */
function complete(table: Table, ddl: Ddl, names: Names): Table {
  const place = table.model!;
  for (const name of [table.table, table.schema ?? '', ...table.indexes.map((index) => index.name)]) {
    checkNameFits(ddl.dialect, name, place);
  }
  const fit = (index: Index): Index => ({
    ...index,
    columns: ddl.indexColumns(index.columns, table.columns, index.unique === true),
  });
  const primary: IndexColumn[] = table.primaryKey.columns.map((name) => ({ name }));
  const indexes = distinct(table.indexes)
    .filter((index) => !(index.unique && index.name === '' && same(index.columns, primary)))
    .map(fit);
  const foreignKeys = sortedBy(distinct(table.foreignKeys), (key) => JSON.stringify([key.columns, key.target]));
  // The widest keys come first, since their indexes may serve narrower ones.
  for (const key of foreignKeys.toSorted((a, b) => b.columns.length - a.columns.length)) {
    const served = [primary, ...indexes.map((index) => index.columns)].some((columns) =>
      key.columns.every((name, at) => columns[at]?.name === name && columns[at].prefix === undefined),
    );
    if (!served) indexes.push(fit({ name: '', columns: key.columns.map((name) => ({ name })), implied: true }));
  }
  const derive = (...parts: string[]): string => names.derive([table.table, ...parts]);
  return {
    ...table,
    primaryKey: { ...table.primaryKey, name: ddl.dialect.name === 'postgres' ? derive('pkey') : undefined },
    indexes: sortedBy(
      sortedBy(indexes, (index) => JSON.stringify(index.columns)).map((index) => ({
        ...index,
        name: index.name || derive(...indexedNames(index), index.unique ? 'key' : 'idx'),
      })),
      (index) => index.name,
    ),
    foreignKeys: foreignKeys.map((key) => ({ ...key, name: derive(...key.columns, 'fkey') })),
    checks: sortedBy(table.checks, (check) => check.name).map((check) => ({ ...check, name: derive(check.name) })),
  };
}
