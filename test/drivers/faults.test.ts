import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { beforeEach, expect, it, onTestFinished } from 'vitest';
import { CommitUnknownError, ConnectionError } from '../../runtime/errors.js';
import { connect, Purse, Transfer } from '../fixtures/bank/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';
import { killConnections } from '../support/drivers.js';
import { startProxy } from '../support/proxy.js';

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));
// One bundle starts several times faster than the sources do.
const WORKER = buildSync({
  entryPoints: [path('commit-forever.ts')],
  alias: { 'modelwright/runtime': path('../../runtime/index.ts') },
  external: ['better-sqlite3', 'pg', 'mysql2'],
  bundle: true,
  platform: 'node',
  format: 'esm',
  write: false,
}).outputFiles[0]!.text;

/** Kills a committing process when it has said `signal` a few times, and counts the commits that it confirmed. */
async function killAt(url: string, signal: string): Promise<number> {
  const worker = spawn(process.execPath, ['--input-type=module', '-', url], { stdio: ['pipe', 'pipe', 'inherit'] });
  worker.stdin.end(WORKER);
  onTestFinished(() => void worker.kill('SIGKILL'));
  const exit = once(worker, 'exit');
  let confirmed = 0;
  for await (const line of createInterface(worker.stdout)) {
    if (line === 'committed') confirmed++;
    if (line === signal && confirmed >= 5) worker.kill('SIGKILL');
  }
  expect(await exit).toEqual([null, 'SIGKILL']);
  return confirmed;
}

eachDatabase('faults', (target) => {
  const t = useDatabase(target, connect);
  const balances = async (): Promise<unknown[]> => (await t.rows('SELECT balance FROM purse ORDER BY id')).flat();
  beforeEach(async () => void (await t.rows('INSERT INTO purse (id, balance) VALUES (1, 100), (2, 0)')));

  it('a process that is killed while it commits leaves whole transactions, and all that it confirmed', async () => {
    const counts = await Promise.all(['halfway', 'committing'].map((signal) => killAt(t.url, signal)));
    const confirmed = counts[0]! + counts[1]!;
    // The lock waits out a COMMIT that the server is still working on.
    await t.db.transaction((session) => session.query(Purse).forUpdate().all());
    const [[moved]] = (await t.rows('SELECT count(*) FROM transfer')) as [[number]];
    expect(await balances()).toEqual([100 - moved, moved]);
    expect([confirmed, confirmed + 1, confirmed + 2]).toContain(moved / 20);
  });

  if (target.dialect === 'sqlite') return;

  it('a connection that was killed while idle is replaced', async () => {
    const session = t.session();
    await Promise.all([1, 2, 3].map(() => t.session().query(Purse).count()));
    expect(await killConnections(target, t)).toBeGreaterThan(0);
    const purse = (await session.get(Purse, 1))!;
    expect(await killConnections(target, t)).toBeGreaterThan(0);
    purse.balance = 99;
    await session.commit();
    expect(await balances()).toEqual([99, 0]);
  });

  it('a connection that is killed in a transaction throws, writes nothing, and leaves the session usable', async () => {
    const session = t.session();
    const [source, sink] = [(await session.get(Purse, 1))!, (await session.get(Purse, 2))!];
    source.balance -= 10;
    await session.flush();
    await killConnections(target, t);
    sink.balance += 10;
    await expect(session.commit()).rejects.toMatchObject({ name: ConnectionError.name });
    expect([await balances(), source.balance, sink.balance]).toEqual([[100, 0], 100, 0]);

    source.balance -= 10;
    sink.balance += 10;
    await session.commit();
    expect(await balances()).toEqual([90, 10]);
  });

  it.each([
    ['request', 0],
    ['reply', 1],
  ] as const)(
    'losing the %s of a COMMIT says that the outcome is unknown, and is not retried',
    async (when, stored) => {
      const proxy = await startProxy(t.url);
      const db = await connect(proxy.url);
      onTestFinished(() => db.close());
      let attempts = 0;
      const transfer = db.transaction(
        async (session) => {
          attempts++;
          session.add(new Transfer({ source: 1, target: 2, amount: 5 }));
          await session.flush();
          proxy.cutAt('COMMIT', when);
        },
        { retries: 3 },
      );
      await expect(transfer).rejects.toThrow(CommitUnknownError);
      expect([attempts, db.driver.borrowed]).toEqual([1, 0]);
      expect(await db.transaction((session) => session.query(Transfer).count())).toBe(stored);
    },
  );
});
