import type { Dialect } from '../../runtime/dialects/dialect.js';
import type { Driver } from '../../runtime/drivers/driver.js';
import { MigrationError } from '../../runtime/errors.js';
import type { Schema } from '../../runtime/metadata/model.js';
import { findDrift } from '../../runtime/migrations/drift.js';
import type { MigrationFile } from '../../runtime/migrations/files.js';
import { conflicts, History } from '../../runtime/migrations/history.js';
import { Runner } from '../../runtime/migrations/runner.js';
import { schemasOf, storedTables } from '../../runtime/migrations/snapshot.js';
import { checkDialect, runOn } from '../../runtime/migrations/status.js';
import { readCatalog, type Catalog, type OtherObject } from '../../runtime/schema/catalog.js';
import type { Step } from '../../runtime/schema/changes.js';
import { creation } from '../../runtime/schema/create.js';
import { ddlOf } from '../../runtime/schema/ddl.js';
import { describeTables } from '../../runtime/schema/tables.js';
import { didYouMean } from '../../runtime/values/suggest.js';
import { UsageError } from '../diagnostics/errors.js';
import { adopt } from './adopt.js';
import { addMigration, nextName, readFolder, renderSnapshot, writeSnapshot, type Folder } from './folder.js';
import { planMigration } from './plan.js';

export interface Baseline {
  readonly directory: string;
  /** Asked for only where the first migration is yet to be written. */
  readonly schema: () => Promise<Schema>;
  /** The last migration that the database has the effects of. */
  readonly upTo?: string | undefined;
  /** Goes on even if the database differs from the snapshot. */
  readonly force?: boolean | undefined;
}

export interface Baselined {
  /** The migration that was written from the database, if one was. */
  readonly path: string | undefined;
  readonly recorded: readonly string[];
  readonly warnings: readonly string[];
}

const bulleted = (lines: readonly string[]): string => lines.map((line) => `\n  - ${line}`).join('');

function notCreated({ kind, name }: OtherObject): string {
  return `The ${kind} ${name} is not in the first migration, so a new database will lack it. Add it in a later one.`;
}

/** The steps that make an empty database like this one. */
function recreation({ tables, others }: Catalog, dialect: Dialect): Step[] {
  const ddl = ddlOf(dialect);
  const { now, later } = creation(tables, ddl);
  const create = (early: boolean): Step[] =>
    others
      .filter((other) => Boolean(other.early) === early)
      .map((other) => other.sql ?? { comment: notCreated(other) });
  // The body of a function may use tables that come after it.
  const lenient = others.some(({ kind, early }) => early && kind === 'function')
    ? ['SET LOCAL check_function_bodies = off']
    : [];
  return [...lenient, ...ddl.prerequisites(tables), ...create(true), ...now, ...later, ...create(false)];
}

async function writeFirst(driver: Driver, folder: Folder, request: Baseline): Promise<Omit<Baselined, 'recorded'>> {
  const { dialect } = driver;
  const schema = await request.schema();
  const declared = describeTables(schema, ddlOf(dialect));
  const catalog = await readCatalog(runOn(driver), dialect, schemasOf([...schema.models.values(), ...declared]));
  const state = adopt(declared, catalog.tables, dialect);
  if (state.tables.length === 0) {
    throw new MigrationError(
      'The database has none of the tables of the schemas, so there is nothing to adopt. Check the URL, or run "modelwright migrate new".',
    );
  }
  const steps = recreation({ ...catalog, tables: storedTables(state) }, dialect);
  const warnings = catalog.others.filter(({ sql }) => sql === undefined).map(notCreated);
  if (planMigration(state, schema, dialect).steps.length > 0) {
    warnings.push(
      'The schemas have things that the database lacks. "modelwright migrate new" writes the migration that adds them.',
    );
  }
  return {
    path: await addMigration(folder, nextName(folder, request.upTo ?? 'baseline'), dialect.name, steps, state),
    warnings,
  };
}

/** The migrations that a database is said to have had, once that has been checked as far as it can be. */
async function covered(
  driver: Driver,
  { directory, files, snapshot }: Folder,
  { upTo, force }: Baseline,
): Promise<MigrationFile[]> {
  const { dialect } = driver;
  const names = files.map(({ name }) => name);
  checkDialect(snapshot!, dialect.name, directory);
  if (upTo === undefined && names.length > 1) {
    throw new UsageError(
      `Name the last migration that this database has the effects of, as in "modelwright migrate baseline ${names[0]}".`,
    );
  }
  const last = upTo === undefined ? 0 : names.indexOf(upTo.replace(/\.sql$/, ''));
  if (last < 0) throw new UsageError(`There is no migration ${upTo}.${didYouMean(upTo!, names)}`);
  const expected = storedTables(snapshot!);
  const { tables } = await readCatalog(runOn(driver), dialect, schemasOf(expected));
  if (tables.length === 0)
    throw new MigrationError('The database has no tables. Run "modelwright migrate up" to create them.');
  const drift = force || names[last]! < snapshot!.migration ? [] : findDrift(expected, tables, dialect);
  if (drift.length === 0) return files.slice(0, last + 1);
  throw new MigrationError(
    `The database is not as ${names[last]} leaves it:${bulleted(drift)}\n` +
      `To adopt it as it is, remove ${directory} and run this command again: it then writes the first migration from the database. ` +
      'To go on in spite of the differences, add --force.',
  );
}

/** Records migrations as applied without running them. If there are none, it writes the first from the database. */
export async function baseline(driver: Driver, request: Baseline): Promise<Baselined> {
  let folder = await readFolder(request.directory);
  const { applied, progress } = await new History(runOn(driver), driver.dialect).read();
  const known = applied.at(-1)?.name ?? (progress?.done ? progress.migration : undefined);
  if (known !== undefined)
    throw new MigrationError(`The database has had migrations already, up to ${known}, so it needs no baseline.`);
  const written = folder.files.length === 0 ? await writeFirst(driver, folder, request) : undefined;
  if (written !== undefined) folder = await readFolder(request.directory);
  const files = written === undefined ? await covered(driver, folder, request) : folder.files;
  await Runner.locked(driver, folder.files, async (runner) => {
    for (const file of files)
      if ((await runner.survey()).pending[0] === file) await runner.advance(file, () => Promise.resolve());
  });
  return { path: written?.path, recorded: files.map(({ name }) => name), warnings: written?.warnings ?? [] };
}

/** Makes the snapshot agree with a database that has had every migration. Gives the differences that it took in. */
export async function acceptDrift(driver: Driver, directory: string): Promise<string[]> {
  const { dialect } = driver;
  const { files, snapshot } = await readFolder(directory);
  if (snapshot === undefined)
    throw new MigrationError(`There are no migrations in ${directory}. Run "modelwright migrate baseline".`);
  checkDialect(snapshot, dialect.name, directory);
  const recorded = await new History(runOn(driver), dialect).read();
  const found = conflicts(files, recorded);
  if (found.length > 0) throw new MigrationError(found.join('\n'));
  if (recorded.applied.length < files.length)
    throw new MigrationError('Migrations are pending. Run "modelwright migrate up" first.');
  const expected = storedTables(snapshot);
  const { tables } = await readCatalog(runOn(driver), dialect, schemasOf(expected));
  const drift = findDrift(expected, tables, dialect);
  if (drift.length === 0) return drift;
  // A table without drift stays as the snapshot has it, with its ties to the schemas.
  const settled = (table: (typeof tables)[number]): (typeof tables)[number] =>
    expected.find((known) => findDrift([known], [table], dialect).length === 0) ?? table;
  await writeSnapshot(
    directory,
    renderSnapshot(dialect.name, snapshot.migration, adopt(snapshot.tables, tables.map(settled), dialect)),
  );
  return drift;
}
