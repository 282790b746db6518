import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import type { Driver, Runner } from '../../runtime/drivers/driver.js';
import * as errors from '../../runtime/errors.js';
import { eachDatabase, useScratch } from '../support/databases.js';
import { testDriver, transactionOn } from '../support/drivers.js';

const failure = (work: () => unknown): Promise<Error> =>
  Promise.resolve()
    .then(work)
    .then(
      () => expect.fail('it did not fail'),
      (error: Error) => error,
    );
const count = async (runner: Runner): Promise<number> =>
  Number((await runner.run('SELECT count(*) FROM item', [])).rows[0]![0]);
const open = (runner: Runner, size = 100): AsyncIterator<unknown[][]> =>
  runner.stream('SELECT id FROM item ORDER BY id', [], size)[Symbol.asyncIterator]();

async function rest(stream: AsyncIterator<unknown[][]>): Promise<unknown[][][]> {
  const pieces = [];
  for (let next = await stream.next(); !next.done; next = await stream.next()) pieces.push(next.value);
  return pieces;
}

const IDS = Array.from({ length: 250 }, (_, index) => index + 1);
const CREATE = `CREATE TABLE item (id int PRIMARY KEY, stock int NOT NULL DEFAULT 0 CHECK (stock >= 0), parent int,
  FOREIGN KEY (parent) REFERENCES item (id) ON DELETE RESTRICT)`;
const FILL = `INSERT INTO item (id) VALUES ${IDS.map((id) => `(${id})`).join(', ')}`;

eachDatabase('connections', (target) => {
  const scratch = useScratch(target);
  beforeAll(async () => void (await scratch.rows(CREATE)));
  beforeEach(async () => {
    await scratch.empty();
    await scratch.rows(FILL);
  });

  it.each([
    ['INSERT INTO item (id) VALUES (1)', errors.UniqueViolationError],
    ['INSERT INTO item (id, parent) VALUES (900, 901)', errors.ForeignKeyViolationError],
    ['DELETE FROM item WHERE id = 1', errors.ForeignKeyViolationError],
    ['UPDATE item SET stock = NULL', errors.NotNullViolationError],
    ['UPDATE item SET stock = -1', errors.CheckViolationError],
    ['SELECT abs(-9223372036854775807 - 1) FROM item', errors.ValidationError],
    ['SELECT * FROM nowhere', errors.DatabaseError],
  ])("gives %s a typed error with the driver's as its cause", async (sql, type) => {
    await scratch.rows('UPDATE item SET parent = 1 WHERE id = 2');
    const connection = await transactionOn(await testDriver(scratch.url));
    const error = await failure(() => connection.run(sql, []));
    expect(error.name).toBe(type.name);
    expect(error.cause).toBeInstanceOf(Error);
    expect(error.cause).not.toBeInstanceOf(errors.ModelwrightError);
  });

  it('shows a transaction to others only once it has committed', async () => {
    const driver = await testDriver(scratch.url);
    const connection = await transactionOn(driver);
    expect((await connection.run('DELETE FROM item WHERE id > 10', [])).affected).toBe(240);
    expect([await count(connection), await count(driver), driver.borrowed]).toEqual([10, 250, 1]);
    await connection.run('COMMIT', []);
    connection.release();
    expect([await count(driver), driver.borrowed]).toEqual([10, 0]);
  });

  it('rolls back a transaction that was left open, and refuses a released connection', async () => {
    const driver = await testDriver(scratch.url, { pool: { max: 1 } });
    const connection = await transactionOn(driver);
    await connection.run('DELETE FROM item', []);
    connection.release();
    connection.release();
    expect(await failure(() => connection.run('COMMIT', []))).toBeInstanceOf(errors.ConnectionError);
    expect([await count(driver), driver.borrowed]).toEqual([250, 0]);
  });

  it('serves waiting transactions in order, and times out a wait that cannot end', async () => {
    const driver = await testDriver(scratch.url, { pool: { max: 1, acquireTimeoutMs: 50 } });
    const first = await driver.acquire();
    expect(await failure(() => driver.acquire())).toBeInstanceOf(errors.TimeoutError);
    const order: number[] = [];
    const waiting = [1, 2, 3].map(async (turn) => {
      const connection = await driver.acquire();
      order.push(turn);
      connection.release();
    });
    first.release();
    await Promise.all(waiting);
    expect([order, driver.borrowed]).toEqual([[1, 2, 3], 0]);
  });

  it('waits for a lock without stalling its holder, and times out if it stays', async () => {
    const holder = await transactionOn(await testDriver(scratch.url));
    await holder.run('UPDATE item SET stock = 1 WHERE id = 1', []);
    const write = async (driver: Driver): Promise<void> => {
      const connection = await transactionOn(driver);
      await connection.run('UPDATE item SET stock = stock + 1 WHERE id = 1', []);
      await connection.run('COMMIT', []);
    };
    const patient = write(await testDriver(scratch.url, { lockTimeoutMs: 60_000 }));
    const hasty = await testDriver(scratch.url, { lockTimeoutMs: 50 });
    expect(await failure(() => write(hasty))).toBeInstanceOf(errors.TimeoutError);
    await holder.run('COMMIT', []);
    await patient;
    expect(await scratch.rows('SELECT stock FROM item WHERE id = 1')).toEqual([[2]]);
  });

  it('closes while transactions, streams and waiters are open, and stores nothing of them', async () => {
    const driver = await testDriver(scratch.url, { pool: { max: 2 } });
    const connection = await transactionOn(driver);
    await connection.run('DELETE FROM item', []);
    const stream = open(driver, 1);
    await stream.next();
    const waiter = failure(() => driver.acquire());
    await Promise.resolve();
    await driver.close();
    const late = [
      await waiter,
      await failure(() => connection.run('COMMIT', [])),
      await failure(() => rest(stream)),
      await failure(() => count(driver)),
    ];
    expect(late.map(String)).toEqual(Array(4).fill('ConnectionError: The database has been closed.'));
    expect(await scratch.rows('SELECT count(*) FROM item')).toEqual([[250]]);
  });

  it('runs onConnect once on each connection, before it is used', async () => {
    let calls = 0;
    const driver = await testDriver(scratch.url, {
      onConnect: (run) => run(`CREATE TEMPORARY TABLE mark AS SELECT ${++calls} AS n`, []),
    });
    const connection = await transactionOn(driver);
    const marks = [];
    for (const runner of [connection, driver, driver]) marks.push((await runner.run('SELECT n FROM mark', [])).rows);
    expect(marks).toEqual([[[1]], [[2]], [[2]]]);
    const refuse = (): never => {
      throw new RangeError('refused');
    };
    await expect(testDriver(scratch.url, { onConnect: refuse })).rejects.toThrow(RangeError);
  });

  it('names the columns of raw SQL, binds dates and booleans, and rounds no integer', async () => {
    const driver = await testDriver(scratch.url);
    const [first, second] = [0, 1].map((position) => driver.dialect.placeholder(position));
    const sql = `SELECT id, 9007199254740993 AS wide FROM item WHERE id = 1 AND ${first} AND ${second} > '2000'`;
    const { rows, columns } = await driver.run(sql, [true, new Date()], { raw: true });
    expect([columns, rows.map(([id, wide]) => [id, String(wide)])]).toEqual([
      ['id', 'wide'],
      [[1, '9007199254740993']],
    ]);
  });

  it('keeps running statements after their table has changed, also in a transaction', async () => {
    await scratch.rows('CREATE TABLE shape (a int); INSERT INTO shape VALUES (1)');
    const driver = await testDriver(scratch.url, { pool: { max: 1 } });
    const read = async (runner: Runner): Promise<unknown> => {
      for (let turn = 0; turn < 5; turn++) await runner.run('SELECT * FROM shape', []);
      return (await runner.run('SELECT * FROM shape', [])).rows;
    };
    expect(await read(driver)).toEqual([[1]]);
    await scratch.rows('ALTER TABLE shape ADD b int DEFAULT 2');
    expect(await read(driver)).toEqual([[1, 2]]);
    await scratch.rows("ALTER TABLE shape ADD c varchar(5) DEFAULT 'x'");
    const connection = await transactionOn(driver);
    expect(await read(connection)).toEqual([[1, 2, 'x']]);
    await connection.run('ALTER TABLE shape DROP COLUMN b', []);
    expect(await read(connection)).toEqual([[1, 'x']]);
  });

  describe('streams', () => {
    it('come in pieces, and give back their connection at the end, on an early exit and on an error', async () => {
      const driver = await testDriver(scratch.url);
      const pieces = await rest(open(driver));
      expect(pieces.map((piece) => piece.length)).toEqual([100, 100, 50]);
      expect(pieces.flat(2)).toEqual(IDS);
      for await (const piece of driver.stream('SELECT a.id FROM item a, item b, item c', [], 10)) {
        expect([piece.length, driver.borrowed]).toEqual([10, 1]);
        break;
      }
      const broken = driver.stream('SELECT * FROM nowhere', [], 10)[Symbol.asyncIterator]();
      await expect(broken.next()).rejects.toThrow(errors.DatabaseError);
      expect([driver.borrowed, await count(driver)]).toEqual([0, 250]);
    });

    it('let other work go on, even with a pool of one', async () => {
      const driver = await testDriver(scratch.url, { pool: { max: 1 } });
      const stream = open(driver);
      await stream.next();
      const connection = await transactionOn(driver);
      await connection.run('DELETE FROM item', []);
      await connection.run('COMMIT', []);
      connection.release();
      expect(await count(driver)).toBe(0);
      expect((await rest(stream)).flat(2)).toEqual(IDS.slice(100));
    });

    it('in a transaction, outlast its writes and its commit', async () => {
      const driver = await testDriver(scratch.url);
      const connection = await transactionOn(driver);
      await connection.run('DELETE FROM item WHERE id = 250', []);
      const [stream, dropped] = [open(connection), open(connection)];
      await stream.next();
      await dropped.next();
      await dropped.return?.();
      await connection.run('DELETE FROM item', []);
      await connection.run('COMMIT', []);
      connection.release();
      expect((await rest(stream)).flat(2)).toEqual(IDS.slice(100, 249));
      expect(driver.borrowed).toBe(0);
    });

    it('in a transaction, fail after its rollback instead of ending short', async () => {
      const connection = await transactionOn(await testDriver(scratch.url));
      const stream = open(connection, 10);
      await stream.next();
      await connection.run('ROLLBACK', []);
      await expect(rest(stream)).rejects.toThrow(errors.SessionError);
      expect(await count(connection)).toBe(250);
    });
  });

  if (target.dialect === 'sqlite') {
    it('uses the write-ahead log, and answers reads without a promise', async () => {
      const driver = await testDriver(scratch.url);
      expect(driver.run('PRAGMA journal_mode', [])).toMatchObject({ rows: [['wal']] });
    });

    it('accepts nothing but ROLLBACK after SQLite has rolled back by itself', async () => {
      const connection = await transactionOn(await testDriver(scratch.url));
      await connection.run('DELETE FROM item WHERE id > 1', []);
      expect(() => connection.run('INSERT OR ROLLBACK INTO item (id) VALUES (1)', [])).toThrow(
        errors.UniqueViolationError,
      );
      expect(() => connection.run('DELETE FROM item', [])).toThrow(errors.UniqueViolationError);
      await connection.run('ROLLBACK', []);
      expect(await count(connection)).toBe(250);
    });

    it('in memory, makes reads wait for an open transaction, and lets it write past a stream', async () => {
      const driver = await testDriver('sqlite::memory:', { lockTimeoutMs: 50 });
      for (const sql of [CREATE, FILL]) await driver.run(sql, []);
      const stream = open(driver);
      await stream.next();
      const connection = await transactionOn(driver);
      await connection.run('DELETE FROM item', []);
      expect(String(await failure(() => count(driver)))).toMatch(/^TimeoutError: .*another session's transaction/);
      const waiting = count(driver);
      await connection.run('ROLLBACK', []);
      connection.release();
      expect([await waiting, (await rest(stream)).flat(2), driver.borrowed]).toEqual([250, IDS.slice(100), 0]);
    });
  }
});
