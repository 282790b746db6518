import { expect, test } from 'vitest';
import { CheckViolationError } from '../../runtime/errors.js';
import { Account, connect, Entry, Manager, Staff } from '../fixtures/hybrids/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';

eachDatabase('checks', (target) => {
  const t = useDatabase(target, connect);

  const commit = (entity: Account | Staff): Promise<void> =>
    t.db.transaction(async (session) => void session.add(entity));
  const commitEntry = (init: ConstructorParameters<typeof Entry>[0]): Promise<void> =>
    commit(new Account({ name: 'a', entries: [new Entry(init)] }));

  test('refuse a row for which the condition is false', async () => {
    await expect(commitEntry({ amount: 0 })).rejects.toThrow(CheckViolationError);
    await expect(commitEntry({ amount: 1, credit: false, memo: '\u00a0\t' })).rejects.toThrow(/entry_debit_has_memo/);
    expect(await t.rows('SELECT "id" FROM "entry"')).toEqual([]);
  });

  test('refuse a null where plain SQL would let it pass', async () => {
    await expect(commitEntry({ amount: 1, credit: false, memo: null })).rejects.toThrow(CheckViolationError);
  });

  test('compute decimals exactly, also for another program that writes to the database', async () => {
    await commitEntry({ amount: '0.15' });
    const insert = (amount: string): Promise<unknown> =>
      t.rows(
        `INSERT INTO "entry" ("position", "amount", "credit", "account_id") SELECT 1, ${amount}, TRUE, "id" FROM "account"`,
      );
    await expect(insert('0.16')).rejects.toThrow(/entry_whole_nickels/);
    await insert('1.15');
    expect((await t.rows('SELECT "amount" FROM "entry" ORDER BY "id"')).flat().map(Number)).toEqual([0.15, 1.15]);
  });

  test('of a subtype apply to its rows only', async () => {
    await commit(new Staff());
    await commit(new Manager({ budget: 1 }));
    await expect(commit(new Manager({ budget: 0 }))).rejects.toThrow(CheckViolationError);
    expect(await t.rows('SELECT "budget" FROM "staff" ORDER BY "id"')).toEqual([[null], [1]]);
  });
});
