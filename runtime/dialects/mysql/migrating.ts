import { MysqlAdapter, MysqlQueryCompiler, sql, type Kysely, type MigrationLockOptions } from 'kysely';
import { TimeoutError } from '../../errors.js';
import type { Engine } from '../../migrations/engine.js';

const KYSELY_LOCK = 'ea586330-2c93-47c8-908d-981d9d270f9d';

/** Kysely's own adapter goes on without the lock when the wait for it runs out, or is cut short. */
class CheckedAdapter extends MysqlAdapter {
  override async acquireMigrationLock(db: Kysely<unknown>, options: MigrationLockOptions): Promise<void> {
    await super.acquireMigrationLock(db, options);
    const { rows } = await sql<{
      held: unknown;
    }>`SELECT is_used_lock(${sql.lit(KYSELY_LOCK)}) = connection_id() AS held`.execute(db);
    if (Number(rows[0]?.held) !== 1)
      throw new TimeoutError('Another process is still migrating. Try again when it has ended.');
  }
}

export const mysqlEngine: Engine = {
  adapter: () => new CheckedAdapter(),
  compiler: () => new MysqlQueryCompiler(),
  session: (_run, work) => work(),
};
