import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import type { DriverOptions } from '../../runtime/drivers/open.js';
import { ConnectionError } from '../../runtime/errors.js';
import { connect, Purse } from '../fixtures/bank/generated/index.js';
import { eachDatabase } from '../support/databases.js';
import { testDriver } from '../support/drivers.js';
import { canStartPostgres, startCluster, type Cluster } from '../support/postgres-cluster.js';

const [ON_REPLICA, ON_PRIMARY] = [1, 2];

eachDatabase(
  'a server of our own',
  () => {
    describe.runIf(canStartPostgres)('with a streaming replica', () => {
      let cluster: Cluster;
      let db: Awaited<ReturnType<typeof connect>>;
      const session = (): ReturnType<typeof db.session> => {
        const opened = db.session();
        onTestFinished(() => opened.close());
        return opened;
      };
      /** Purse 1 has another balance on each server, and so tells where a read went. */
      const source = async (reader = session()): Promise<number> =>
        (
          await reader
            .query(Purse)
            .where({ id: 1 })
            .select((p) => ({ balance: p.balance }))
            .one()
        ).balance;

      beforeAll(async () => {
        cluster = await startCluster();
        const { primary, replica } = cluster;
        db = await connect(primary.url, { replicas: [replica.url] });
        await db.createTables();
        await db.transaction(async (writer) => writer.add(new Purse({ id: 1, balance: ON_REPLICA })));
        await vi.waitFor(async () => expect(await replica.rows('SELECT id FROM purse')).toEqual([[1]]), 30_000);
        await replica.rows('SELECT pg_wal_replay_pause()');
        await vi.waitFor(
          async () => expect(await replica.rows('SELECT pg_get_wal_replay_pause_state()')).toEqual([['paused']]),
          30_000,
        );
        await primary.rows(`UPDATE purse SET balance = ${ON_PRIMARY}`);
      });
      afterAll(async () => {
        await db?.close();
        await cluster?.stop();
      });

      it('reads from the replica outside a transaction', async () => {
        expect(await source()).toBe(ON_REPLICA);
        expect((await session().get(Purse, 1))?.balance).toBe(ON_REPLICA);
        const streamed = [];
        for await (const purse of session().query(Purse).stream()) streamed.push(purse.balance);
        expect(streamed).toEqual([ON_REPLICA]);
      });

      it('reads from the primary in a transaction, and to lock', async () => {
        expect(await db.transaction((reader) => source(reader))).toBe(ON_PRIMARY);
        expect((await session().query(Purse).where({ id: 1 }).forUpdate().one()).balance).toBe(ON_PRIMARY);
      });

      it('keeps a session that has written on the primary, and no other', async () => {
        const writer = session();
        expect(await source(writer)).toBe(ON_REPLICA);
        writer.add(new Purse({ id: 2, balance: 0 }));
        await writer.commit();
        expect([await source(writer), await writer.query(Purse).count()]).toEqual([ON_PRIMARY, 2]);
        expect([await source(), await session().query(Purse).count()]).toEqual([ON_REPLICA, 1]);
      });

      it('shows the replica the writes once it has caught up', async () => {
        await cluster.replica.rows('SELECT pg_wal_replay_resume()');
        await vi.waitFor(async () => expect(await source()).toBe(ON_PRIMARY), 30_000);
      });

      it('reads from the primary while the replica is down', async () => {
        await cluster.replica.stop();
        const streamed = [];
        for await (const purse of session().query(Purse).where({ id: 1 }).stream()) streamed.push(purse.balance);
        expect(streamed).toEqual([ON_PRIMARY]);
        expect(await source()).toBe(ON_PRIMARY);
      });

      it('uses TLS when asked to, and checks the certificate', async () => {
        const encrypted = async (query: string, options?: DriverOptions): Promise<unknown> => {
          const driver = await testDriver(cluster.primary.url + query, options);
          return (await driver.run('SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()', [])).rows[0]![0];
        };
        const ca = readFileSync(cluster.certificate, 'utf8');
        expect(await encrypted('')).toBe(false);
        expect(await encrypted('?sslmode=disable', { ssl: { ca, servername: 'localhost' } })).toBe(true);
        await expect(encrypted('', { ssl: true })).rejects.toThrow(/self.signed certificate/);
        await expect(encrypted('', { ssl: { ca, servername: 'other.invalid' } })).rejects.toThrow(ConnectionError);
      });

      it('does not show a password that was refused', async () => {
        const error: unknown = await connect(cluster.primary.url.replace('s3cret', 'wr0ng')).catch((e: unknown) => e);
        expect(String(error)).toMatch(/^ConnectionError: .*password authentication failed/);
        expect(inspect(error, { depth: 9 })).not.toContain('wr0ng');
      });
    });
  },
  ['postgres'],
);
