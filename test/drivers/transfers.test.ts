import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Account, connect, Purse, Transfer } from '../fixtures/bank/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';

const ACCOUNTS = 40;
const OPENING_BALANCE = 1000;
const account = fc.integer({ min: 1, max: ACCOUNTS });
const ORDERS = fc.sample(
  fc
    .record({ source: account, target: account, amount: fc.integer({ min: 1, max: 50 }) })
    .filter((o) => o.source !== o.target),
  { seed: 1, numRuns: 5000, unbiased: true },
);
type Order = (typeof ORDERS)[number];

eachDatabase('5,000 transfers by 50 concurrent tasks', (target) => {
  const t = useDatabase(target, connect, { lockTimeoutMs: 60_000, pool: { acquireTimeoutMs: 60_000 } });
  const ids = Array.from({ length: ACCOUNTS }, (_, index) => index + 1);

  async function expectEachOnce(table: string, transfer: (order: Order) => Promise<void>): Promise<void> {
    const queue = ORDERS.values();
    const task = async (): Promise<void> => {
      for (const order of queue) await transfer(order);
    };
    await Promise.all(Array.from({ length: 50 }, task));

    const balanceOf = (id: number): number =>
      ORDERS.reduce((sum, o) => sum + (o.target === id ? o.amount : o.source === id ? -o.amount : 0), OPENING_BALANCE);
    expect((await t.rows(`SELECT balance FROM ${table} ORDER BY id`)).flat()).toEqual(ids.map(balanceOf));
    expect(await t.rows('SELECT count(*) FROM transfer')).toEqual([[ORDERS.length]]);
    expect(t.db.driver.borrowed).toBe(0);
  }

  it('each count once, with versions and retries', async () => {
    await t.db.transaction(async (session) =>
      ids.forEach((id) => session.add(new Account({ id, balance: OPENING_BALANCE }))),
    );
    let attempts = 0;
    await expectEachOnce('account', (order) =>
      t.db.transaction(
        async (session) => {
          attempts++;
          const pair = await session
            .query(Account)
            .where((a) => a.id.in([order.source, order.target]))
            .all();
          for (const each of pair) each.balance += each.id === order.target ? order.amount : -order.amount;
          session.add(new Transfer(order));
        },
        { retries: 50 },
      ),
    );
    // SQLite runs one transaction at a time, so nothing conflicts there.
    expect(attempts > ORDERS.length).toBe(target.dialect !== 'sqlite');
  });

  it('each count once, with row locks and no retries', async () => {
    await t.db.transaction(async (session) =>
      ids.forEach((id) => session.add(new Purse({ id, balance: OPENING_BALANCE }))),
    );
    await expectEachOnce('purse', (order) =>
      t.db.transaction(async (session) => {
        // Locking in one order rules out deadlocks.
        for (const id of [order.source, order.target].sort((a, b) => a - b)) {
          const purse = await session.query(Purse).where({ id }).forUpdate().one();
          purse.balance += id === order.target ? order.amount : -order.amount;
        }
        session.add(new Transfer(order));
      }),
    );
  });
});
