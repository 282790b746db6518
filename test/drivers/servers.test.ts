import mysql from 'mysql2/promise';
import pg from 'pg';
import { beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import type { Runner } from '../../runtime/drivers/driver.js';
import { MAX_STATEMENTS } from '../../runtime/drivers/statement-cache.js';
import { ConnectionError, DatabaseError, DeadlockError, TimeoutError } from '../../runtime/errors.js';
import { eachDatabase, useScratch } from '../support/databases.js';
import { killConnections, testDriver, transactionOn } from '../support/drivers.js';
import { startProxy } from '../support/proxy.js';

eachDatabase(
  'pooled connections',
  (target) => {
    const scratch = useScratch(target);
    const postgres = target.dialect === 'postgres';
    const value = async (runner: Runner, sql: string): Promise<unknown> => (await runner.run(sql, [])).rows[0]![0];
    const connectionId = (runner: Runner) => value(runner, `SELECT ${postgres ? 'pg_backend_pid' : 'CONNECTION_ID'}()`);
    const preparedCount = async (runner: Runner): Promise<number> => {
      if (postgres) return Number(await value(runner, 'SELECT count(*) FROM pg_prepared_statements'));
      const { rows } = await runner.run(
        "SHOW SESSION STATUS WHERE Variable_name IN ('Com_stmt_close', 'Com_stmt_prepare')",
        [],
      );
      return Number(rows[1]![1]) - Number(rows[0]![1]);
    };
    beforeAll(
      async () =>
        void (await scratch.rows(
          'CREATE TABLE item (id int PRIMARY KEY, n int); INSERT INTO item VALUES (1, 0), (2, 0)',
        )),
    );

    it('opens no more connections than the limit', async () => {
      const driver = await testDriver(scratch.url, { pool: { max: 3 } });
      const ids = await Promise.all(Array.from({ length: 30 }, () => connectionId(driver)));
      expect(new Set(ids).size).toBeLessThanOrEqual(3);
    });

    it('closes connections that stay idle', async () => {
      const driver = await testDriver(scratch.url, { pool: { max: 1, idleTimeoutMs: 20 } });
      const id = Number(await connectionId(driver));
      const listed = postgres
        ? `pg_stat_activity WHERE pid = ${id}`
        : `information_schema.processlist WHERE id = ${id}`;
      await vi.waitFor(async () => expect(await scratch.rows(`SELECT 1 FROM ${listed}`)).toEqual([]), 30_000);
      expect(await connectionId(driver)).not.toBe(id);
    });

    it('replaces idle connections whose loss only shows on their next use', async () => {
      const proxy = await startProxy(scratch.url);
      const driver = await testDriver(proxy.url, { pool: { max: 3 } });
      await Promise.all([1, 2, 3].map(() => connectionId(driver)));
      proxy.forgetConnections();
      expect(await value(driver, 'SELECT id FROM item WHERE id = 1')).toBe(1);
      proxy.forgetConnections();
      const streamed = [];
      for await (const piece of driver.stream('SELECT id FROM item ORDER BY id', [], 1)) streamed.push(piece);
      expect(streamed).toEqual([[[1]], [[2]]]);
      proxy.forgetConnections();
      const connection = await transactionOn(driver);
      proxy.forgetConnections();
      await expect(connection.run('SELECT 1', [])).rejects.toThrow(ConnectionError);
      await expect(connection.run('COMMIT', [])).rejects.toThrow(ConnectionError);
      connection.release();
      expect(driver.borrowed).toBe(0);
    });

    it('fails a stream whose connection is killed, instead of ending it short', async () => {
      const driver = await testDriver(scratch.url);
      const many = `SELECT 1 FROM ${Array.from({ length: 26 }, (_, n) => `item t${n}`).join(', ')}`;
      const read = async (): Promise<void> => {
        let killed = false;
        for await (const piece of driver.stream(many, [], 10_000)) {
          expect(piece).toHaveLength(10_000);
          killed ||= (await killConnections(target, scratch)) > 0;
        }
      };
      await expect(read()).rejects.toThrow(ConnectionError);
      expect(driver.borrowed).toBe(0);
    });

    it('ends a statement that runs too long, and goes on', async () => {
      const driver = await testDriver(scratch.url, { statementTimeoutMs: 300, pool: { max: 1 } });
      const sleep = `SELECT ${postgres ? 'pg_sleep' : 'SLEEP'}(30) FROM item`;
      await expect(driver.run(sleep, [])).rejects.toThrow(TimeoutError);
      expect(await value(driver, 'SELECT 1')).toBe(1);
    });

    it('reports a deadlock to one of two transactions, which can then write nothing until it rolls back', async () => {
      const driver = await testDriver(scratch.url, {
        onConnect: (run) => postgres && run("SET deadlock_timeout = '20ms'", []),
      });
      const pair = [await transactionOn(driver), await transactionOn(driver)];
      for (const [index, each] of pair.entries()) await each.run(`UPDATE item SET n = 1 WHERE id = ${index + 1}`, []);
      const outcomes = await Promise.allSettled(
        pair.map((each, index) => each.run(`UPDATE item SET n = 1 WHERE id = ${2 - index}`, [])),
      );
      const reasons = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? [outcome.reason] : []));
      expect(reasons).toEqual([expect.any(DeadlockError)]);
      const loser = pair[outcomes.findIndex(({ status }) => status === 'rejected')]!;
      await expect(loser.run('INSERT INTO item VALUES (3, 0)', [])).rejects.toThrow(DatabaseError);
      await loser.run('ROLLBACK', []);
      expect(Number(await value(loser, 'SELECT count(*) FROM item'))).toBe(2);
    });

    it('keeps a bounded number of statements prepared on the server', async () => {
      const driver = await testDriver(scratch.url, { pool: { max: 1 } });
      for (let n = 0; n < 600; n++) expect(await value(driver, `SELECT ${n}`)).toBe(n);
      const count = await preparedCount(driver);
      expect(count).toBeGreaterThanOrEqual(MAX_STATEMENTS);
      expect(count).toBeLessThan(MAX_STATEMENTS + 40);
    });

    it('keeps none when prepared statements are off', async () => {
      const driver = await testDriver(scratch.url, { pool: { max: 1 }, preparedStatements: false });
      const sql = `SELECT id FROM item WHERE id = ${driver.dialect.placeholder(0)}`;
      expect((await driver.run(sql, [2])).rows).toEqual([[2]]);
      const connection = await transactionOn(driver);
      for (let turn = 0; turn < 6; turn++) await connection.run(sql, [1]);
      expect(await preparedCount(connection)).toBe(0);
    });

    it("borrows from the user's pool, whatever its settings, and leaves it open", async () => {
      const externalPool = postgres
        ? new pg.Pool({ connectionString: scratch.url, max: 1, types: { getTypeParser: () => () => 'mangled' } })
        : mysql.createPool({
            uri: scratch.url,
            connectionLimit: 1,
            decimalNumbers: true,
            nestTables: true,
            typeCast: () => 'mangled',
          });
      onTestFinished(() => externalPool.end());
      const driver = await testDriver(`${target.dialect}:`, { externalPool, pool: { acquireTimeoutMs: 500 } });
      expect((await driver.run('SELECT id, 1.50 FROM item WHERE id = 1', [])).rows).toEqual([[1, '1.50']]);
      const held = await driver.acquire();
      await expect(driver.acquire()).rejects.toThrow(TimeoutError);
      held.release();
      await driver.close();
      expect(await value(await testDriver(`${target.dialect}:`, { externalPool }), 'SELECT 1')).toBe(1);
    });

    if (postgres) {
      it('does not let the COMMIT of a failed transaction pass for a success', async () => {
        const connection = await transactionOn(await testDriver(scratch.url));
        await expect(connection.run('SELECT 1 / 0', [])).rejects.toThrow(DatabaseError);
        await expect(connection.run('COMMIT', [])).rejects.toThrow(/rolled back/);
      });

      it('prepares a statement again after someone has deallocated it', async () => {
        const driver = await testDriver(scratch.url, { pool: { max: 1 } });
        await value(driver, 'SELECT 7');
        await driver.run('DEALLOCATE ALL', []);
        expect(await value(driver, 'SELECT 7')).toBe(7);
      });
    }
  },
  ['postgres', 'mysql'],
);
