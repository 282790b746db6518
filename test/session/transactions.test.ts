import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import * as errors from '../../runtime/errors.js';
import * as ledger from '../fixtures/ledger/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';
import { starting, times } from '../support/statements.js';

const { Account, Audit, Contract, Deposit, Entry, Label, Vault, connect, inspect, sql } = ledger;
const { ForeignKeyViolationError, SessionError, StaleDataError, UniqueViolationError } = errors;

eachDatabase('transactions', (target) => {
  const t = useDatabase(target, connect);
  const names = async () => (await t.rows('SELECT name FROM account ORDER BY name')).flat();
  const seed = (name = 'ann') =>
    t.db.transaction((s) => {
      const entries = [1, 2].map((amount) => new Entry({ amount }));
      s.add(new Account({ name, settings: { theme: 'dark' }, entries, labels: [new Label({ name: 'vip' })] }));
    });

  test('a rollback puts back values, collections and positions, and new objects lose their keys', async () => {
    await seed();
    const session = t.session();
    const ann = await session.get(Account, 1, { load: { entries: true, labels: true } });
    const [first, second] = ann.entries;
    const added = new Entry({ amount: 7 });
    const bob = new Account({ name: 'bob', entries: [second], labels: [...ann.labels] });
    ann.balance = 10;
    ann.settings.theme = 'light';
    ann.entries.insert(0, added);
    ann.labels.clear();
    session.delete(first);
    await session.flush();
    expect([ann.total, bob.total, bob.region]).toEqual([7, 2, 'north']);
    ann.settings.theme = 'blue';
    await session.rollback();

    expect([ann.balance, ann.settings, ann.total, ann.changedAt]).toEqual([0, { theme: 'dark' }, 3, null]);
    expect(ann.entries.map((e) => [e.amount, e.position, e.account === ann])).toEqual([
      [1, 0, true],
      [2, 1, true],
    ]);
    expect([ann.labels.length, bob.entries.length, inspect(first).state]).toEqual([1, 0, 'persistent']);
    expect([inspect(bob).state, ...['id', 'token', 'region'].map((name) => inspect(bob).isLoaded(name))]).toEqual([
      'transient',
      false,
      false,
      false,
    ]);

    session.add([bob, added]);
    await session.commit();
    expect(await t.rows('SELECT amount FROM entry WHERE account_id = 1 ORDER BY position')).toEqual([[1], [2], [7]]);
    expect(await t.rows('SELECT count(*) FROM account_label')).toEqual([[2]]);
  });

  test('what was read after a write is read again after the rollback', async () => {
    await seed();
    const session = t.session();
    session.add(new Entry({ amount: 10, accountId: 1 }));
    await session.execute(sql`INSERT INTO audit (message) VALUES ('ghost')`);
    await session.execute(sql`UPDATE label SET name = 'renamed'`);
    const ann = await session.query(Account).load({ entries: true, labels: true }).one();
    const ghost = await session.query(Audit).one();
    expect([ann.entries.length, ann.total, ann.labels.at(0).name]).toEqual([3, 13, 'renamed']);
    await session.rollback();
    expect([ann.entries.length, ann.total, ann.labels.at(0).name]).toEqual([2, 3, 'vip']);
    expect([inspect(ghost).state, await session.get(Audit, 1)]).toEqual(['deleted', null]);
  });

  test.skipIf(target.dialect === 'mysql')(
    'a constraint that fails at COMMIT leaves the deleted object persistent',
    async () => {
      const session = t.session();
      const [spare, vault] = session.add([new Vault({ name: 'spare' }), new Vault({ name: 'main' })]);
      await session.commit();
      session.delete(spare);
      session.add(new Deposit({ vaultId: 999 }));
      await session.flush();
      await expect(session.commit()).rejects.toThrow(ForeignKeyViolationError);
      expect([inspect(spare).state, spare.name, await session.get(Vault, 1)]).toEqual(['persistent', 'spare', spare]);
      session.add(new Deposit({ vault }));
      await session.commit();
      expect(await t.rows('SELECT (SELECT count(*) FROM vault), vault_id FROM deposit')).toEqual([[2, 2]]);
    },
  );

  test('a session within another commits and rolls back without leaving anything behind', async () => {
    const outer = t.session();
    outer.add(new Account({ name: 'fixture' }));
    const inner = t.session({ within: outer });
    const visible = async (session) =>
      (
        await session
          .query(Account)
          .orderBy((a) => a.name)
          .all()
      ).map((a) => a.name);
    expect(await visible(inner)).toEqual(['fixture']);
    inner.add(new Account({ name: 'kept' }));
    await inner.commit();
    inner.add(new Account({ name: 'dropped' }));
    await inner.flush();
    await inner.rollback();
    await expect(t.db.transaction((s) => s.add(new Account({ name: 'kept' })), { within: outer })).rejects.toThrow(
      UniqueViolationError,
    );
    expect([await visible(inner), await visible(outer)]).toEqual([
      ['fixture', 'kept'],
      ['fixture', 'kept'],
    ]);
    await outer.rollback();
    expect([await names(), await visible(outer)]).toEqual([[], []]);
  });

  test('hasUncommittedChanges follows edits, flushes and their end', async () => {
    await seed();
    const session = t.session();
    const ann = await session.get(Account, 1);
    await session.flush();
    expect(session.hasUncommittedChanges).toBe(false);
    for (const end of ['commit', 'rollback']) {
      ann.balance++;
      expect(session.hasUncommittedChanges).toBe(true);
      await session.flush();
      expect(session.hasUncommittedChanges).toBe(true);
      await session[end]();
      expect(session.hasUncommittedChanges).toBe(false);
    }
  });

  test('a savepoint that fails undoes only its own work, in the database and in memory', async () => {
    const session = t.session();
    const ann = session.add(new Account({ name: 'ann' }));
    const failing = session.savepoint(async () => {
      ann.balance = 1;
      await session.savepoint(() => void session.add(new Account({ name: 'nested' })));
      session.add(new Account({ name: 'ann' }));
      await session.flush().catch(() => 'swallowed');
      session.add(new Account({ name: 'half' }));
    });
    await expect(failing).rejects.toThrow(UniqueViolationError);
    expect([ann.balance, inspect(ann).state, session.new]).toEqual([0, 'persistent', []]);
    const results = await Promise.allSettled(
      ['bob', 'ann', 'cy'].map((name) => session.savepoint((s) => s.add(new Account({ name })).name)),
    );
    expect(results.map(({ value }) => value)).toEqual(['bob', undefined, 'cy']);
    await session.commit();
    expect(await names()).toEqual(['ann', 'bob', 'cy']);
  });

  test('a transaction whose work was rolled back fails even if the error was caught', async () => {
    await seed();
    const work = async (session) => {
      session.add([new Account({ name: 'first half' }), new Account({ name: 'ann' })]);
      await session.flush().catch(() => 'swallowed');
      session.add(new Account({ name: 'second half' }));
    };
    await expect(t.db.transaction(work)).rejects.toThrow(UniqueViolationError);
    expect(await names()).toEqual(['ann']);
  });

  test.each([
    ['autoflush', (session) => [session.add(new Account({ name: 'ann' })), session.query(Account).all()][1]],
    ['statement', (session) => session.execute(sql`SELECT * FROM nowhere`)],
  ])('after a failed %s, commit refuses until rollback is called', async (_, fail) => {
    await seed();
    const session = t.session();
    session.add(new Account({ name: 'first half' }));
    await expect(fail(session)).rejects.toThrow(errors.DatabaseError);
    session.add(new Account({ name: 'second half' }));
    await expect(session.commit()).rejects.toThrow(SessionError);
    await session.rollback();
    session.add(new Account({ name: 'whole' }));
    await session.commit();
    expect(await names()).toEqual(['ann', 'whole']);
  });

  test('reads borrow a connection, and no session sees what another has not committed', async () => {
    const [writer, reader] = [t.session(), t.session()];
    expect([
      await reader.query(Account).count(),
      t.db.driver.borrowed,
      starting(t.statements, 'BEGIN', 'START'),
    ]).toEqual([0, 0, []]);
    writer.add(new Account({ name: 'ann' }));
    await writer.flush();
    expect(await reader.query(Account).count()).toBe(0);
    await writer.commit();
    expect(await reader.query(Account).count()).toBe(1);
  });

  test('calls that overlap take turns, and an edit made during a flush is kept for the next', async () => {
    const session = t.session();
    const ann = session.add(new Account({ name: 'ann' }));
    let edits = 0;
    const stop = session.on('query', ({ sql: text }) => {
      if (/^(INSERT|UPDATE)/i.test(text) && edits < 3) ann.entries.push(new Entry({ amount: (ann.balance = ++edits) }));
    });
    const [, count, , again] = await Promise.all([
      session.flush(),
      session.query(Account).count(),
      session.commit(),
      session.get(Account, 1),
    ]);
    stop();
    expect([count, again]).toEqual([1, ann]);
    expect(await t.rows('SELECT balance FROM account')).toEqual([[3]]);
    expect(await t.rows('SELECT amount FROM entry ORDER BY position')).toEqual([[1], [2], [3]]);
  });

  test.each([0, 1, 2, 3, 4])(
    'edits made while a flush waits for statement %i are cascaded and numbered',
    async (number) => {
      for (const name of ['ann', 'bob', 'cy']) await seed(name);
      const session = t.session();
      const [ann, bob, cy] = await session
        .query(Account)
        .orderBy((a) => a.id)
        .all();
      const deleted = [];
      session.on('beforeDelete', Entry, ({ entity }) => void deleted.push(entity.id));
      let count = 0;
      session.on('query', () => {
        if (count++ !== number) return;
        for (const account of [ann, bob]) account.entries.push(new Entry({ amount: 4 }));
        session.delete(cy);
      });
      ann.entries.push(new Entry({ amount: 3 }));
      await session.commit();
      const rows = await t.rows('SELECT account_id, position, amount FROM entry ORDER BY 1, 2');
      expect([rows.map((row) => row.join('')).join(' '), deleted]).toEqual(['101 112 123 134 201 212 224', [5, 6]]);
    },
  );

  test('the later of two edits of a versioned row is stale, whatever was queried in between', async () => {
    await t.db.transaction((s) => void s.add(new Contract({ text: 'draft' })));
    const [first, second] = [t.session(), t.session()];
    const [mine, theirs] = [await first.get(Contract, 1), await second.get(Contract, 1)];
    mine.text = 'mine';
    await first.commit();
    await second.query(Contract).all();
    theirs.text = 'theirs';
    await expect(second.commit()).rejects.toThrow(StaleDataError);
    second.delete(theirs);
    await expect(second.commit()).rejects.toThrow(StaleDataError);
    expect([mine.version, await t.rows('SELECT text, version FROM contract')]).toEqual([2, [['mine', 2]]]);

    await second.refresh(theirs);
    theirs.text += ' and theirs';
    await second.commit();
    expect(await t.rows('SELECT text, version FROM contract')).toEqual([['mine and theirs', 3]]);
  });

  test('updating a row that was deleted meanwhile is stale', async () => {
    await seed();
    const session = t.session();
    const ann = await session.get(Account, 1);
    await t.rows('DELETE FROM account');
    ann.balance = 1;
    await expect(session.commit()).rejects.toThrow(/Could not update Account 1: deleted by someone else/);
  });

  test('transactions that deadlock or cannot be serialized are run again', async () => {
    await seed('ann');
    await seed('bob');
    const addToBoth = (order) => async (session) => {
      for (const id of order) {
        (await session.get(Account, id)).balance += 1;
        await session.flush();
        await setImmediate();
      }
    };
    const options = { isolation: 'serializable', retries: 50 };
    await Promise.all(times(2, (i) => t.db.transaction(addToBoth(i === 0 ? [1, 2] : [2, 1]), options)));
    expect(await t.rows('SELECT balance FROM account')).toEqual([[2], [2]]);
  });

  test('a closed session refuses calls, and leaves its entities readable', async () => {
    await seed();
    const session = t.session();
    const entry = await session.get(Entry, 1, { load: { account: { labels: true } } });
    entry.amount = 50;
    await session.close();
    expect([inspect(entry).state, inspect(entry).session, entry.amount, entry.account.labels.length]).toEqual([
      'detached',
      null,
      1,
      1,
    ]);
    await expect(session.get(Entry, 1)).rejects.toThrow(/The session is closed/);
    expect(() => session.add(entry)).toThrow(SessionError);
  });
});
