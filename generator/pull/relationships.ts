import {
  columnNamed,
  same,
  tableKey,
  tableLabel,
  type ForeignKey,
  type Table,
} from '../../runtime/schema/structure.js';
import { capitalize, snakeCase } from '../resolve/spelling.js';
import { attributesOf, isSameSet, uniqueKeysOf, type Draft } from './draft.js';
import { camelCase, plural } from './naming.js';
import { oneOrMany } from './yaml.js';

export type Drafts = ReadonlyMap<string, Draft>;

const lowered = ({ name }: Draft): string => camelCase(name, 'item');

/** `artistId` and `countryCode` give `artist` and `country`, if those end in the name of what they point at. */
export function roleOf(column: string, referenced = 'id'): string | undefined {
  const name = camelCase(column, 'column');
  const suffix = ['Id', capitalize(camelCase(referenced, 'column'))].find((end) => name.endsWith(end));
  return suffix === undefined ? undefined : name.slice(0, -suffix.length);
}

/** Whether a table holds nothing but pairs of rows of two tables, and so needs no model. */
export function isLinkTable(table: Table, all: readonly Table[]): boolean {
  const names = table.columns.map(({ name }) => name);
  const key = table.primaryKey.columns;
  const pointsAtKey = ({ target, references, onUpdate, deferrable }: ForeignKey): boolean => {
    const found = all.find((other) => tableKey(other) === tableKey(target));
    return (
      found !== undefined &&
      found !== table &&
      isSameSet(references, found.primaryKey.columns) &&
      !deferrable &&
      onUpdate !== 'SET NULL'
    );
  };
  return (
    table.foreignKeys.length === 2 &&
    table.foreignKeys.every(pointsAtKey) &&
    isSameSet(
      names,
      table.foreignKeys.flatMap(({ columns }) => columns),
    ) &&
    (key.length === 0 || isSameSet(key, names)) &&
    table.checks.length === 0 &&
    table.indexes.every(
      (index) => index.sql === undefined && (!index.unique || index.columns.length === names.length),
    ) &&
    !all.some((other) => other.foreignKeys.some(({ target }) => tableKey(target) === tableKey(table)))
  );
}

function describeKey({ columns, target }: ForeignKey): string {
  return `The foreign key (${columns.join(', ')}) to ${tableLabel(target)}`;
}

/** Adds the `belongsTo` of a foreign key. Gives what adds its other side, which comes once all those have names. */
function addBelongsTo(draft: Draft, key: ForeignKey, drafts: Drafts): (() => void) | undefined {
  const target = drafts.get(tableKey(key.target));
  const isMapped = (of: Draft, columns: readonly string[]): boolean => columns.every((name) => of.attributes.has(name));
  const isKey = target && uniqueKeysOf(target.table).some((columns) => isSameSet(columns, key.references));
  if (!target || !isKey || !isMapped(draft, key.columns) || !isMapped(target, key.references)) {
    draft.notes.push(`${describeKey(key)} is not mapped: it does not point at a key of a model.`);
    return undefined;
  }
  const foreignKey = attributesOf(draft, key.columns);
  const references = attributesOf(target, key.references);
  const role = foreignKey.length === 1 ? roleOf(foreignKey[0]!, references[0]) : undefined;
  const name = draft.namer.take(...(role ? [role] : []), lowered(target), `${role ?? foreignKey[0]}${target.name}`);
  const optional = key.columns.some((column) => columnNamed(draft.table, column)!.nullable);
  const action =
    key.onDelete === 'CASCADE' ? 'cascade' : key.onDelete === 'SET NULL' && optional ? 'setNull' : 'restrict';
  draft.relationships.set(name, {
    belongsTo: target.name + (optional ? '?' : ''),
    foreignKey: same(foreignKey, [`${name}Id`]) ? undefined : oneOrMany(foreignKey),
    references: same(key.references, target.table.primaryKey.columns) ? undefined : oneOrMany(references),
    onDelete: action === (optional ? 'setNull' : 'restrict') ? undefined : action,
    deferrable: key.deferrable,
  });
  if (key.onDelete === 'SET DEFAULT')
    draft.notes.push(`${describeKey(key)} has ON DELETE SET DEFAULT, which is mapped as restrict.`);
  if (key.onUpdate && key.onUpdate !== 'RESTRICT')
    draft.notes.push(`${describeKey(key)} has ON UPDATE ${key.onUpdate}, which is not mapped.`);

  return () => {
    const single = uniqueKeysOf(draft.table).some((columns) => isSameSet(columns, key.columns));
    const several =
      draft.table.foreignKeys.filter((other) => tableKey(other.target) === tableKey(key.target)).length > 1;
    const [plain, qualified] = [lowered(draft), name + draft.name].map((text) => (single ? text : plural(text)));
    const natural = draft === target && name === 'parent' && !single ? ['children'] : several ? [] : [plain!];
    target.relationships.set(target.namer.take(...natural, qualified!), {
      [single ? 'hasOne' : 'hasMany']: draft.name,
      inverse: several ? name : undefined,
    });
  };
}

function addManyToMany(link: Table, links: readonly Table[], drafts: Drafts): void {
  const order = link.primaryKey.columns.length > 0 ? link.primaryKey.columns : link.columns.map(({ name }) => name);
  const keys = link.foreignKeys.toSorted((a, b) => order.indexOf(a.columns[0]!) - order.indexOf(b.columns[0]!));
  const [from, to] = keys.map((key) => {
    const draft = drafts.get(tableKey(key.target))!;
    const { columns: primary } = draft.table.primaryKey;
    return {
      draft,
      columns: primary.map((name) => key.columns[key.references.indexOf(name)]!),
      key: attributesOf(draft, primary),
    };
  });
  const ends = (table: Table): string[] => table.foreignKeys.map(({ target }) => tableKey(target)).sort();
  const several = links.filter((other) => same(ends(other), ends(link))).length > 1;
  // Each side is named after the column that leads to it.
  const nameIn = (owner: Draft, end: NonNullable<typeof to>): string => {
    const role = (end.columns.length === 1 && roleOf(end.columns[0]!, end.key[0])) || lowered(end.draft);
    const byTable = camelCase(link.table, 'link');
    const own = byTable.replace(new RegExp(`^(${plural(lowered(owner))}|${lowered(owner)})(?=\\p{Lu})`, 'u'), '');
    return owner.namer.take(
      ...(several && role === lowered(end.draft) ? [plural(camelCase(own, 'link'))] : []),
      plural(role),
      plural(byTable),
    );
  };
  const name = nameIn(from!.draft, to!);
  const usual = ({ columns, key }: NonNullable<typeof to>, prefix: string): boolean =>
    same(
      columns,
      key.map((attribute) => `${snakeCase(prefix)}_${snakeCase(attribute)}`),
    );
  const named = !usual(from!, from!.draft.name) || !usual(to!, from!.draft === to!.draft ? name : to!.draft.name);
  const schema = link.schema === from!.draft.table.schema ? undefined : link.schema;
  const through = {
    table: link.table,
    schema,
    ...(named && { from: oneOrMany(from!.columns), to: oneOrMany(to!.columns) }),
  };
  from!.draft.relationships.set(name, { manyToMany: to!.draft.name, through: named || schema ? through : link.table });
  to!.draft.relationships.set(nameIn(to!.draft, from!), { manyToMany: from!.draft.name, inverse: name });
  if (link.primaryKey.columns.length === 0)
    from!.draft.notes.push(`The link table ${tableLabel(link)} has no primary key, so it may hold a pair twice.`);
}

/** Gives the models both sides of each foreign key and link table. */
export function addRelationships(drafts: Drafts, links: readonly Table[]): void {
  const inverses = [...drafts.values()].flatMap((draft) => {
    const place = (key: ForeignKey): number => draft.table.columns.findIndex(({ name }) => name === key.columns[0]);
    return draft.table.foreignKeys
      .toSorted((a, b) => place(a) - place(b))
      .map((key) => addBelongsTo(draft, key, drafts));
  });
  for (const addInverse of inverses) addInverse?.();
  for (const link of links) addManyToMany(link, links, drafts);
}
