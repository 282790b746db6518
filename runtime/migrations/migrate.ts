import { fileURLToPath } from 'node:url';
import type { Driver } from '../drivers/driver.js';
import { openDriver, type DriverOptions } from '../drivers/open.js';
import { ConfigurationError, MigrationError } from '../errors.js';
import { ddlOf } from '../schema/ddl.js';
import { codeOf, is, unquote } from '../schema/tokens.js';
import { didYouMean } from '../values/suggest.js';
import { runAtomically, runStepwise } from './execute.js';
import { requireMigrations, type MigrationFile } from './files.js';
import { Runner } from './runner.js';
import { parseScript, type Script } from './script.js';

/** Where the migrations are, and how to connect. */
export interface MigrationOptions {
  /** The folder of the migration files. Default: `migrations`, in the working directory. */
  readonly directory?: string | URL | undefined;
  /** Settings such as `ssl`, as `connect` takes them. */
  readonly connection?: DriverOptions | undefined;
}

export interface MigrateOptions extends MigrationOptions {
  /** Takes the statement at which a migration stopped as done, and goes on after it. */
  readonly skipFailed?: boolean | undefined;
  /** Called after each migration has been committed. */
  readonly onApplied?: ((name: string) => void) | undefined;
}

export interface MigrateResult {
  /** The migrations that this call applied, in order. */
  readonly applied: readonly string[];
}

/** A database's URL, or what `connect` gave. */
export type MigrationTarget = string | { close(): Promise<void>; createTables(): Promise<void> };

export function directoryOf(options: MigrationOptions, known: readonly string[] = []): string {
  if (typeof options !== 'object')
    throw new ConfigurationError(`Pass an object of options, such as { directory: 'migrations' }.`);
  const names = ['directory', 'connection', ...known];
  const unknown = Object.keys(options).find((key) => !names.includes(key));
  if (unknown !== undefined)
    throw new ConfigurationError(`"${unknown}" is not an option.${didYouMean(unknown, names)}`);
  const { directory = 'migrations' } = options;
  return directory instanceof URL ? fileURLToPath(directory) : directory;
}

/** A database that was opened for `work` is closed after it. */
export async function withDriver<T>(
  target: MigrationTarget,
  options: DriverOptions | undefined,
  work: (driver: Driver) => Promise<T>,
): Promise<T> {
  if (typeof target === 'object' && target !== null && 'driver' in target) return work(target.driver as Driver);
  if (typeof target !== 'string') throw new ConfigurationError('Pass the URL of a database, or what connect() gave.');
  const driver = await openDriver(target, options);
  try {
    return await work(driver);
  } finally {
    await driver.close();
  }
}

/** Tables that a first migration would create, and that are there, mean a database that needs a baseline instead. */
async function refuseUnrecorded({ dialect, run }: Runner, file: MigrationFile, script: Script): Promise<void> {
  const first = script.parts.find((part) => part.kind === 'statement');
  const [create, table, name, next] = codeOf(first?.sql ?? '', dialect.name);
  if (!is(create, 'CREATE') || !is(table, 'TABLE') || name === undefined || !is(next, '(')) return;
  const [found] = await ddlOf(dialect).existing([{ table: unquote(name, dialect.name) }], run);
  if (found === undefined) return;
  throw new MigrationError(
    `${file.path} creates the table ${found.table}, which the database has already. If it has all the effects of ` +
      'that migration, record so with "modelwright migrate baseline".',
  );
}

/**
 * Applies the migrations that a database has not had, each in a transaction of its own where the database allows.
 * Several processes may call it at once: they take turns, and each migration runs once.
 *
 * @throws MigrationError if a statement fails, or an applied file was edited. The migrations before it stay applied.
 * @example
 * await migrate(process.env.DATABASE_URL, { directory: new URL('../migrations', import.meta.url) });
 */
export async function migrate(target: MigrationTarget, options: MigrateOptions = {}): Promise<MigrateResult> {
  const files = await requireMigrations(directoryOf(options, ['skipFailed', 'onApplied']));
  return withDriver(target, options.connection, (driver) =>
    Runner.locked(driver, files, async (runner) => {
      const { dialect } = runner;
      const applied: string[] = [];
      for (let skipFailed = options.skipFailed === true; ; skipFailed = false) {
        const { pending, progress } = await runner.survey();
        if (skipFailed && progress === undefined)
          throw new MigrationError('No migration stopped halfway, so there is no statement to skip.');
        // A fault in any pending file is found before the first one runs.
        const [script] = pending
          .slice(0, applied.length === 0 ? undefined : 1)
          .map(({ text, path }) => parseScript(text, dialect.name, path));
        const [file] = pending;
        if (file === undefined || script === undefined) return { applied };
        if (pending.length === files.length && !progress?.done) await refuseUnrecorded(runner, file, script);
        const atomic = ddlOf(dialect).transactional && script.transactional && progress === undefined;
        await runner.advance(file, () =>
          atomic ? runAtomically(runner, file, script) : runStepwise(runner, file, script, progress, skipFailed),
        );
        applied.push(file.name);
        options.onApplied?.(file.name);
      }
    }),
  );
}
