import type { Dialect } from '../../runtime/dialects/dialect.js';
import type { Driver, Run } from '../../runtime/drivers/driver.js';
import { ConfigurationError } from '../../runtime/errors.js';
import { runOn } from '../../runtime/migrations/status.js';
import { readCatalog, type Catalog } from '../../runtime/schema/catalog.js';
import { ddlOf } from '../../runtime/schema/ddl.js';
import {
  columnNamed,
  same,
  tableKey,
  tableLabel,
  type Table,
  type TableColumn,
} from '../../runtime/schema/structure.js';
import { compileSources } from '../compile.js';
import { RESERVED_ATTRIBUTES } from '../resolve/names.js';
import { snakeCase } from '../resolve/spelling.js';
import { ColumnWriter } from './columns.js';
import { uniqueKeysOf, type Draft } from './draft.js';
import { modelFile, type Writing } from './model.js';
import { camelCase, Namer, pascalCase, singular } from './naming.js';
import { addRelationships, isLinkTable, roleOf } from './relationships.js';
import { keyOfView, observed, withMatchingKeys } from './survey.js';
import { comment } from './yaml.js';

export interface PulledFile {
  readonly name: string;
  readonly text: string;
}

export interface Pulled {
  readonly files: readonly PulledFile[];
  readonly models: number;
  readonly warnings: readonly string[];
}

/** A table or a view, with the key that its model gets if it can have one. */
interface Source {
  readonly table: Table;
  readonly readonly: boolean;
  readonly key: readonly string[] | undefined;
  readonly notes: string[];
}

function whyLeftOut({ name, type, computed }: TableColumn): string | undefined {
  if (computed) return `The computed column ${name} is not mapped: ${computed}`;
  // MySQL's driver turns these into objects, which are neither text nor bytes.
  const isParsed = type.type === 'bytes' && /^(geom|multi|point|linestring|polygon|vector)/.test(type.sqlType);
  return isParsed && type.custom ? `The ${type.sqlType} column ${name} is not mapped.` : undefined;
}

function tableSource(table: Table): Source {
  const fits = (key: readonly string[], declared: boolean): boolean =>
    key.length > 0 &&
    key
      .map((name) => columnNamed(table, name))
      .every(
        (column) => column && column.type.type !== 'json' && !whyLeftOut(column) && (declared || !column.nullable),
      );
  const key = uniqueKeysOf(table).find((columns, at) => fits(columns, at === 0));
  const notes =
    key === undefined || key === table.primaryKey.columns
      ? []
      : [`It has no primary key, so its unique key (${key.join(', ')}) stands in for one.`];
  return { table, readonly: false, key, notes };
}

async function viewSource(run: Run, dialect: Dialect, listed: Catalog['views'][number]): Promise<Source> {
  const view = await observed(run, dialect, listed);
  const key = await keyOfView(run, dialect, { ...view, columns: view.columns.filter((column) => !whyLeftOut(column)) });
  const columns = view.columns.map(({ name, type, nullable }) => ({ name, type, nullable }));
  const table = {
    table: view.table,
    schema: view.schema,
    columns,
    primaryKey: { columns: [] },
    indexes: [],
    foreignKeys: [],
    checks: [],
  };
  return {
    table,
    readonly: true,
    key,
    notes: [`A view has no key. (${key?.join(', ')}) tells its rows apart now: check that it always will.`],
  };
}

function draftOf({ table, readonly, key = [], notes }: Source, typeNames: Namer): Draft {
  const written = pascalCase(table.table, 'Table');
  const name = typeNames.take(singular(written), pascalCase(table.schema ?? '', '') + singular(written), written);
  notes.push(...table.columns.flatMap((column) => whyLeftOut(column) ?? []));
  const columns = table.columns
    .filter((column) => whyLeftOut(column) === undefined)
    .map((column) => (key.includes(column.name) ? { ...column, nullable: undefined } : column));
  const namer = new Namer(RESERVED_ATTRIBUTES);
  const hasId = columns.some((column) => camelCase(column.name, 'column') === 'id');
  const attributes = columns.map((column): [string, string] => {
    const plain = camelCase(column.name, 'column');
    const reference = table.foreignKeys.find((found) => same(found.columns, [column.name]));
    const isOwnId =
      !hasId && !reference && same(key, [column.name]) && roleOf(column.name) === camelCase(name, 'table');
    // A key such as ReportsTo leaves its name to the relationship.
    const isRole =
      reference !== undefined && plain !== 'id' && roleOf(column.name, reference.references[0]) === undefined;
    return [column.name, namer.take(isOwnId ? 'id' : isRole ? `${plain}Id` : plain, plain, `${plain}Value`)];
  });
  return {
    name,
    table: { ...table, columns, primaryKey: { columns: key } },
    readonly,
    attributes: new Map(attributes),
    namer,
    relationships: new Map(),
    notes,
  };
}

function keyless({ table, readonly }: Source): string {
  const columns = table.columns.map(({ name, type }) => `${name} ${type.sqlType}`.trim()).join(', ');
  const why = readonly ? 'no columns tell its rows apart, or it cannot be read' : 'it has no primary key';
  return `The ${readonly ? 'view' : 'table'} ${tableLabel(table)} (${columns}) is not mapped: ${why}.`;
}

/** Describes a database as YAML files. What they cannot say is a comment in them, and a warning. */
export async function pull(driver: Driver, schemas: readonly string[] = []): Promise<Pulled> {
  const { dialect } = driver;
  const run = runOn(driver);
  const catalog = await readCatalog(run, dialect, schemas);
  const found = [...catalog.tables, ...catalog.views];
  if (found.length === 0)
    throw new ConfigurationError('The database has no tables. Check the URL, or name their schema with --schema.');
  const seen: Table[] = [];
  for (const table of catalog.tables) seen.push(await observed(run, dialect, table));
  const tables = withMatchingKeys(seen, dialect);
  const keyed = tables.filter((table) => tableSource(table).key === table.primaryKey.columns);
  const links = tables.filter(
    (table) =>
      isLinkTable(table, tables) &&
      table.foreignKeys.every(({ target }) => keyed.some((other) => tableKey(other) === tableKey(target))),
  );
  const sources = tables.filter((table) => !links.includes(table)).map(tableSource);
  for (const view of catalog.views) sources.push(await viewSource(run, dialect, view));

  const typeNames = new Namer();
  const drafts = new Map(
    sources.filter(({ key }) => key).map((source) => [tableKey(source.table), draftOf(source, typeNames)]),
  );
  addRelationships(drafts, links);
  const unmapped = sources.filter(({ key }) => !key).map(keyless);
  for (const { kind, name, on } of catalog.others) {
    const isMapped =
      kind === 'view' ||
      (kind === 'type' &&
        tables.some((table) => table.columns.some(({ type }) => type.values && type.sqlType === name)));
    if (!isMapped) ((on && drafts.get(tableKey(on))?.notes) ?? unmapped).push(`The ${kind} ${name} is not mapped.`);
  }

  const ddl = ddlOf(dialect);
  const names = [
    ...found.map(({ table }) => table),
    ...tables.flatMap(({ indexes }) => indexes.map(({ name }) => name)),
  ].map((name) => name.toLowerCase());
  const writing: Writing = {
    ddl,
    columns: new ColumnWriter(ddl, [...drafts.values()], typeNames),
    hasOwnName: ({ name }) => names.indexOf(name.toLowerCase()) === names.lastIndexOf(name.toLowerCase()),
  };
  const fileNames = new Namer();
  const fileName = (name: string): string => `${fileNames.take(snakeCase(name).replaceAll('_', '-'))}.yaml`;
  const files = [...drafts.values()].map((draft) => ({ name: fileName(draft.name), text: modelFile(draft, writing) }));
  if (unmapped.length > 0) files.push({ name: fileName('unmapped'), text: `${unmapped.map(comment).join('\n')}\n` });

  const { diagnostics } = compileSources(files.map(({ name, text }) => ({ path: name, text })));
  const warnings = [
    ...schemas
      .filter((name) => !found.some(({ schema }) => schema === name))
      .map((name) => `No table was found under the schema ${name}.`),
    ...[...drafts.values()].flatMap(({ table, notes }) =>
      notes.map((note) => `${tableLabel(table)}: ${note.replace(/\s+/g, ' ')}`),
    ),
    ...unmapped,
    ...writing.columns.warnings(),
    ...diagnostics.map(({ file, message }) => `${file} needs an edit before it compiles: ${message}`),
  ];
  return { files, models: drafts.size, warnings };
}
