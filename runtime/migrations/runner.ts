import { Migrator, MIGRATION_LOCK_ID } from 'kysely';
import type { Dialect } from '../dialects/dialect.js';
import type { Driver, Run } from '../drivers/driver.js';
import { MigrationError, TimeoutError } from '../errors.js';
import { HISTORY_TABLE, LOCK_TABLE } from '../schema/catalog.js';
import { engineOf, type Engine } from './engine.js';
import type { Workplace } from './execute.js';
import type { MigrationFile } from './files.js';
import { conflicts, History, type Recorded } from './history.js';
import { kyselyOn } from './kysely.js';
import { parseScript } from './script.js';

/** As long as Kysely waits for its lock on the servers. */
const LOCK_WAIT_MS = 60 * 60 * 1000;

/** Takes turns with other processes in moving a database through its migrations. */
export class Runner implements Workplace {
  readonly run: Run;
  readonly dialect: Dialect;
  readonly engine: Engine;
  readonly history: History;
  readonly #files: readonly MigrationFile[];
  #inTransaction = false;

  private constructor(run: Run, dialect: Dialect, files: readonly MigrationFile[]) {
    this.run = run;
    this.dialect = dialect;
    this.engine = engineOf(dialect);
    this.history = new History(run, dialect);
    this.#files = files;
  }

  /** Gives `work` a connection of its own, which holds Kysely's lock. */
  static async locked<T>(
    driver: Driver,
    files: readonly MigrationFile[],
    work: (runner: Runner) => Promise<T>,
  ): Promise<T> {
    const connection = await driver.acquire();
    const runner = new Runner((sql, params, options) => connection.run(sql, params, options), driver.dialect, files);
    const { engine, run } = runner;
    const lock = [kyselyOn(run, engine), { lockTable: LOCK_TABLE, lockRowId: MIGRATION_LOCK_ID }] as const;
    try {
      return await engine.session(run, async () => {
        // The migrator takes the lock again. It is held from here so that it covers our own reads and writes too.
        await engine.adapter().acquireMigrationLock(...lock);
        try {
          return await work(runner);
        } finally {
          await runner.rollback();
          // If this fails the connection is lost, and the lock with it.
          await engine
            .adapter()
            .releaseMigrationLock(...lock)
            .catch(() => undefined);
        }
      });
    } finally {
      // A migration may have changed the connection's settings, so nobody else gets it.
      connection.release(true);
    }
  }

  async begin(): Promise<void> {
    const deadline = Date.now() + LOCK_WAIT_MS;
    while (!this.#inTransaction) {
      try {
        for (const sql of this.dialect.begin(undefined)) await this.run(sql, []);
        this.#inTransaction = true;
      } catch (error) {
        // On SQLite the transaction is the lock, and another process may hold it for a whole migration.
        if (!(error instanceof TimeoutError) || this.dialect.name !== 'sqlite' || Date.now() > deadline) throw error;
      }
    }
  }

  async commit(): Promise<void> {
    if (this.#inTransaction) await this.run('COMMIT', []);
    this.#inTransaction = false;
  }

  async rollback(): Promise<void> {
    if (!this.#inTransaction) return;
    this.#inTransaction = false;
    try {
      await this.run('ROLLBACK', []);
    } catch {
      // The connection is lost, which ends the transaction too. The error that led here says why.
    }
  }

  /** Reads what is applied, and checks it against the files. On SQLite, it holds until the next `commit`. */
  async survey(): Promise<Recorded & { readonly pending: readonly MigrationFile[] }> {
    if (this.dialect.name === 'sqlite') await this.begin();
    const recorded = await this.history.read();
    const found = conflicts(this.#files, recorded);
    if (found.length > 0) {
      // The folder of another kind of database would otherwise pass for edited files.
      for (const { text, path } of this.#files.slice(0, 1)) parseScript(text, this.dialect.name, path);
      throw new MigrationError(found.join('\n'));
    }
    const { applied, progress } = recorded;
    const pending = this.#files.slice(applied.length);
    // A migration that stopped at its first statement has left no trace, and may have been replaced by another.
    return { applied, pending, progress: progress?.migration === pending[0]?.name ? progress : undefined };
  }

  /** Has Kysely's migrator run `up` for the first pending file. The record of it commits with whatever `up` leaves open. */
  async advance(file: MigrationFile, up: () => Promise<void>): Promise<void> {
    await this.history.create();
    const migration = {
      up: async () => {
        await up();
        await this.begin();
      },
    };
    const migrator = new Migrator({
      db: kyselyOn(this.run, this.engine),
      provider: {
        getMigrations: () => Promise.resolve(Object.fromEntries(this.#files.map(({ name }) => [name, migration]))),
      },
      migrationTableName: HISTORY_TABLE,
      migrationLockTableName: LOCK_TABLE,
      disableTransactions: true,
      // `survey` has checked the order by name. Kysely would check it by the clocks of the machines that migrated.
      allowUnorderedMigrations: true,
    });
    const { error } = await migrator.migrateUp();
    if (error !== undefined) throw error;
    await this.history.seal(file);
    await this.commit();
  }
}
