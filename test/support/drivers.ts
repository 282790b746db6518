import { onTestFinished } from 'vitest';
import type { Connection, Driver } from '../../runtime/drivers/driver.js';
import { openDriver, type DriverOptions } from '../../runtime/drivers/open.js';
import type { Scratch, Target } from './databases.js';

/** A driver that is closed after the test. */
export async function testDriver(url: string, options?: DriverOptions): Promise<Driver> {
  const driver = await openDriver(url, options);
  onTestFinished(() => driver.close());
  return driver;
}

/** A connection on which a transaction has begun. */
export async function transactionOn(driver: Driver): Promise<Connection> {
  const connection = await driver.acquire();
  for (const sql of driver.dialect.begin(undefined)) await connection.run(sql, []);
  return connection;
}

/** Ends every connection to a scratch database but the one behind `rows`, and gives their number once they are gone. */
export async function killConnections(target: Target, { rows }: Pick<Scratch, 'rows'>): Promise<number> {
  const list =
    target.dialect === 'postgres'
      ? "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'"
      : 'SELECT id FROM information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID()';
  const ids = (await rows(list)).map(([id]) => Number(id));
  for (const id of ids) {
    const kill = target.dialect === 'postgres' ? `SELECT pg_terminate_backend(${id})` : `KILL CONNECTION ${id}`;
    // One that was closing anyway may be gone by now.
    await rows(kill).catch(() => undefined);
  }
  while ((await rows(list)).some(([id]) => ids.includes(Number(id)))) await new Promise((done) => setTimeout(done, 5));
  return ids.length;
}
