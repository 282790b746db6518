import type { Driver, Run } from '../drivers/driver.js';
import { MigrationError } from '../errors.js';
import { readCatalog } from '../schema/catalog.js';
import { findDrift } from './drift.js';
import { requireMigrations } from './files.js';
import { conflicts, History } from './history.js';
import { directoryOf, withDriver, type MigrationOptions, type MigrationTarget } from './migrate.js';
import { readSnapshot, schemasOf, storedTables, type Snapshot } from './snapshot.js';

/** How a database stands to a folder of migrations. */
export interface MigrationStatus {
  readonly applied: readonly { readonly name: string; readonly appliedAt: Date }[];
  readonly pending: readonly string[];
  /** What `migrate` would refuse, such as an edited file, and a migration that stopped halfway. */
  readonly problems: readonly string[];
  /** How the database differs from the snapshot. While migrations are pending, that includes what they will change. */
  readonly drift: readonly string[];
}

export function runOn(driver: Driver): Run {
  return (sql, params, options) => driver.run(sql, params, options);
}

export function checkDialect(snapshot: Snapshot, dialect: string, directory: string): void {
  if (snapshot.dialect === dialect) return;
  throw new MigrationError(
    `The migrations in ${directory} are for ${snapshot.dialect}, not for ${dialect}. Each kind of database needs a folder of its own.`,
  );
}

/** Compares a database with the migration files and the snapshot. It writes nothing. */
export async function migrationStatus(
  target: MigrationTarget,
  options: MigrationOptions = {},
): Promise<MigrationStatus> {
  const directory = directoryOf(options);
  const files = await requireMigrations(directory);
  const snapshot = await readSnapshot(directory);
  return withDriver(target, options.connection, async (driver) => {
    const { dialect } = driver;
    if (snapshot !== undefined) checkDialect(snapshot, dialect.name, directory);
    const recorded = await new History(runOn(driver), dialect).read();
    const { applied, progress } = recorded;
    const expected = snapshot && storedTables(snapshot);
    const catalog = expected && (await readCatalog(runOn(driver), dialect, schemasOf(expected)));
    return {
      applied: applied.map(({ name, timestamp }) => ({ name, appliedAt: new Date(timestamp) })),
      pending: files.map(({ name }) => name).filter((name) => !applied.some((record) => record.name === name)),
      problems: [
        ...conflicts(files, recorded),
        ...(progress && files.some(({ name }) => name === progress.migration)
          ? [
              `${progress.migration} stopped after ${progress.done} of its statements. "modelwright migrate up" goes on from there.`,
            ]
          : []),
      ],
      drift: expected && catalog ? findDrift(expected, catalog.tables, dialect) : [],
    };
  });
}
