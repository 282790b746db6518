import { existsSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { MigrationError } from '../../runtime/errors.js';
import type { DialectName } from '../../runtime/metadata/definition.js';
import { linkSchema } from '../../runtime/metadata/link.js';
import type { Schema } from '../../runtime/metadata/model.js';
import { migrate, withDriver } from '../../runtime/migrations/migrate.js';
import { migrationStatus } from '../../runtime/migrations/status.js';
import { counted } from '../cli/terminal.js';
import { UsageError } from '../diagnostics/errors.js';
import { loadSettings, type Options, type Settings } from '../settings.js';
import { acceptDrift, baseline } from './baseline.js';
import { newMigration } from './new.js';

export interface MigrateFlags extends Pick<Options, 'cwd' | 'config' | 'paths'> {
  readonly dir?: string;
  readonly url?: string;
  readonly dialect?: DialectName;
  readonly allowDataLoss?: boolean;
  readonly empty?: boolean;
  readonly skipFailed?: boolean;
  readonly check?: boolean;
  readonly force?: boolean;
}

async function prepare(flags: MigrateFlags): Promise<{ settings: Settings; directory: string }> {
  const settings = await loadSettings({ cwd: flags.cwd, config: flags.config, paths: flags.paths });
  return {
    settings,
    directory: shown(flags.dir === undefined ? settings.migrations : resolve(settings.cwd, flags.dir)),
  };
}

/** A path as the user would write it. */
export function shown(path: string): string {
  const near = relative('.', path);
  return near.startsWith('..') ? path : near || '.';
}

export function urlOf(flags: { readonly url?: string }, settings: Settings): string {
  const url = flags.url ?? settings.url;
  if (!url) throw new UsageError('Name the database with --url, or in DATABASE_URL.');
  return url;
}

/** The SQLite file that a URL names, if it is not there. Opening it would create it. */
function missingFile(url: string): string | undefined {
  const path = /^sqlite:(?:\/\/)?(.+)/is.exec(url)?.[1];
  return path === undefined || path === ':memory:' || existsSync(path) ? undefined : path;
}

export function existingUrl(url: string): string {
  const path = missingFile(url);
  if (path === undefined) return url;
  throw new MigrationError(`There is no SQLite file ${path}.`);
}

export function printWarnings(warnings: readonly string[]): void {
  for (const warning of warnings) console.error(`warning: ${warning}`);
}

function printList(title: string, lines: readonly string[]): void {
  if (lines.length > 0) console.log([title, ...lines.map((line) => `  ${line}`)].join('\n'));
}

async function schemaOf({ paths, cwd }: Settings): Promise<Schema> {
  // Applying migrations needs no compiler.
  const { compileOrThrow } = await import('../compile.js');
  return linkSchema((await compileOrThrow(paths, cwd)).models.map((model) => model.definition));
}

export async function newCommand(name: string, flags: MigrateFlags): Promise<void> {
  const { settings, directory } = await prepare(flags);
  const { allowDataLoss, empty, dialect = settings.dialect } = flags;
  const { path, warnings } = await newMigration({
    name,
    directory,
    dialect,
    allowDataLoss,
    empty,
    schema: await schemaOf(settings),
  });
  printWarnings(warnings);
  console.log(path === undefined ? 'Nothing to do: the migrations cover the schemas.' : `Wrote ${path}.`);
}

export async function upCommand(flags: MigrateFlags): Promise<void> {
  const { settings, directory } = await prepare(flags);
  const onApplied = (name: string): void => console.log(`Applied ${name}.`);
  const { applied } = await migrate(urlOf(flags, settings), { directory, skipFailed: flags.skipFailed, onApplied });
  if (applied.length === 0) console.log('Nothing to do: no migration is pending.');
}

export async function statusCommand(flags: MigrateFlags): Promise<void> {
  const { settings, directory } = await prepare(flags);
  const url = urlOf(flags, settings);
  const missing = missingFile(url);
  if (missing !== undefined) console.log(`There is no SQLite file ${missing} yet.`);
  const { applied, pending, problems, drift } = await migrationStatus(missing ? 'sqlite::memory:' : url, { directory });
  console.log(`${counted(applied.length, 'migration')} applied, ${pending.length} pending.`);
  printList('Pending:', pending);
  printList('Problems:', problems);
  printList(pending.length === 0 ? 'Drift:' : 'Differences from the snapshot, which include what is pending:', drift);
  if (drift.length === 0) console.log('No drift.');
  if (problems.length > 0 || (pending.length === 0 ? drift.length > 0 : flags.check)) process.exitCode = 1;
}

export async function baselineCommand(upTo: string | undefined, flags: MigrateFlags): Promise<void> {
  const { settings, directory } = await prepare(flags);
  const { path, recorded, warnings } = await withDriver(existingUrl(urlOf(flags, settings)), {}, (driver) =>
    baseline(driver, { directory, upTo, force: flags.force, schema: () => schemaOf(settings) }),
  );
  printWarnings(warnings);
  if (path !== undefined) console.log(`Wrote ${path}.`);
  for (const name of recorded) console.log(`Recorded ${name} as applied, without running it.`);
}

export async function acceptCommand(flags: MigrateFlags): Promise<void> {
  const { settings, directory } = await prepare(flags);
  const drift = await withDriver(existingUrl(urlOf(flags, settings)), {}, (driver) => acceptDrift(driver, directory));
  printList('The snapshot now agrees with the database on these:', drift);
  if (drift.length === 0) console.log('Nothing to do: there is no drift.');
}
