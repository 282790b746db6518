import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { NotLoadedError, StaleDataError, UniqueViolationError, ValidationError } from '../../runtime/errors.js';
import { Account, connect, Contract, Entry, inspect, Label, Step } from '../fixtures/ledger/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';
import { times, writes } from '../support/statements.js';

async function collectGarbage() {
  for (let round = 0; round < 3; round++) {
    await setImmediate();
    globalThis.gc();
  }
  return process.memoryUsage().heapUsed;
}

eachDatabase('the objects of a session', (target) => {
  const t = useDatabase(target, connect);
  const seed = () =>
    t.db.transaction((s) => {
      const values = {
        name: 'ann',
        email: 'a@x',
        history: 'long',
        settings: { b: 1, a: [2] },
        photo: Uint8Array.of(1, 2),
      };
      return s.add(
        new Account({
          ...values,
          entries: [1, 2].map((amount) => new Entry({ amount })),
          labels: [new Label({ name: 'vip' })],
        }),
      );
    });

  test('reading an attribute or its changes runs no SQL and dirties nothing', async () => {
    await seed();
    const session = t.session();
    const ann = await session.get(Account, 1, { load: { entries: true } });
    t.statements.length = 0;
    expect([ann.settings, ann.photo, ann.openedAt instanceof Date]).toEqual([
      { b: 1, a: [2] },
      Uint8Array.of(1, 2),
      true,
    ]);
    expect(() => ann.history).toThrow(NotLoadedError);
    expect(() => ann.labels.length).toThrow(NotLoadedError);
    expect([inspect(ann).changes, session.dirty, JSON.stringify(ann).length > 0]).toEqual([{}, [], true]);
    await session.commit();
    expect(t.statements).toEqual([]);
  });

  test('changes show old and new values and members', async () => {
    await seed();
    const session = t.session();
    const ann = await session.get(Account, 1, { load: { entries: true } });
    const [gone, added] = [ann.entries.shift(), new Entry({ amount: 3 })];
    ann.entries.push(added);
    ann.email = null;
    expect(inspect(ann).changes).toEqual({
      email: { from: 'a@x', to: null },
      entries: { added: [added], removed: [gone] },
    });
    expect(inspect(gone).changes.account).toEqual({ from: ann, to: null });
    expect(session.new).toEqual([added]);
  });

  test('JSON, dates and bytes that are changed in place are saved, also after a commit', async () => {
    await seed();
    const session = t.session();
    const ann = await session.get(Account, 1);
    const { settings } = ann;
    settings.a.push(3);
    ann.photo[0] = 9;
    ann.openedAt.setTime(0);
    await session.commit();
    await session.query(Account).all();
    ann.settings = settings;
    expect(session.dirty).toEqual([]);
    settings.b = 5;
    await session.commit();
    const again = await t.session().get(Account, 1);
    expect([again.settings, again.photo, again.openedAt]).toEqual([
      { b: 5, a: [2, 3] },
      Uint8Array.of(9, 2),
      new Date(0),
    ]);
    expect(again.changedAt).toEqual(ann.changedAt);
    expect(again.changedAt).not.toBeNull();
  });

  test('a query shows what others have committed, and never overwrites an edit', async () => {
    await seed();
    const session = t.session();
    const ann = await session.get(Account, 1);
    await t.rows("UPDATE account SET balance = 7, name = 'theirs'");
    ann.name = 'mine';
    await session.noAutoflush(() => session.query(Account).all());
    expect([ann.name, ann.balance]).toEqual(['mine', 7]);
    await session.commit();
    expect(await t.rows('SELECT name, balance FROM account')).toEqual([['mine', 7]]);
  });

  test('merging identical data leaves the object clean', async () => {
    const detached = await seed();
    const session = t.session();
    const merged = await session.merge(detached);
    expect(await session.merge(Account, { id: 1, name: 'ann', total: 3 })).toBe(merged);
    const sparse = new Account({ id: 1, name: 'ann' });
    expect([sparse.entries.length, await session.merge(sparse)]).toEqual([0, merged]);
    expect([merged === detached, merged.email, session.hasUncommittedChanges]).toEqual([false, 'a@x', false]);
  });

  test('merging copies values and children, and makes a new row for a new key', async () => {
    const detached = await seed();
    detached.balance = 4;
    detached.entries.at(1).amount = 20;
    detached.entries.splice(0, 1, new Entry({ amount: 30 }));
    await t.db.transaction(async (session) => {
      await session.merge(detached);
      await session.merge(Account, { id: 9, name: 'new' });
      // The parent object holds only this child, which must not replace the stored ones.
      await session.merge(new Entry({ amount: 40, account: new Account({ id: 1, name: 'ann' }) }));
    });
    expect(inspect(detached).state).toBe('detached');
    expect(await t.rows('SELECT id, balance FROM account ORDER BY id')).toEqual([
      [1, 4],
      [9, 0],
    ]);
    expect((await t.rows('SELECT amount FROM entry ORDER BY position')).flat().sort()).toEqual([20, 30, 40]);
  });

  test('merging an older version is stale', async () => {
    const old = await t.db.transaction((s) => s.add(new Contract({ text: 'a' })));
    await t.db.transaction((s) => s.query(Contract).update({ text: 'b' }));
    await expect(t.session().merge(old)).rejects.toThrow(StaleDataError);
  });

  test('unload never discards an edit, and refresh only when told to', async () => {
    await seed();
    const session = t.session();
    const ann = await session.get(Account, 1, { load: { entries: true, labels: true, history: true } });
    ann.history = 'edited';
    ann.labels.clear();
    session.unload(ann);
    expect(['history', 'labels', 'entries'].map((name) => inspect(ann).isLoaded(name))).toEqual([true, true, false]);
    expect(() => session.unload(ann, 'id')).toThrow(ValidationError);

    await t.rows("UPDATE account SET balance = 8, history = 'theirs'");
    await session.refresh(ann);
    expect([ann.balance, ann.history, ann.labels.length]).toEqual([8, 'edited', 0]);
    await session.refresh(ann, { discardChanges: true });
    expect([ann.history, ann.labels.length, session.hasUncommittedChanges]).toEqual(['theirs', 1, false]);
  });

  test('an expunged entity is detached, and its edits are not written', async () => {
    await seed();
    const session = t.session();
    const ann = await session.get(Account, 1);
    ann.balance = 5;
    session.expunge(ann);
    await session.commit();
    expect([inspect(ann).state, (await session.get(Account, 1)).balance]).toEqual(['detached', 0]);
    expect(() => session.add(ann)).toThrow(/The session has another object for Account 1/);
  });

  test('a weak session that flushes a chain of 42,000 rows stays flat in memory', async () => {
    const session = t.session({ weak: true });
    const heap = [];
    let last = null;
    let first;
    for (let batch = 0; batch < 42; batch++) {
      const steps = session.add(
        times(1000, (i) => (last = new Step({ note: `${batch}.${i}`.padEnd(500), previous: last }))),
      );
      first ??= new WeakRef(steps[0]);
      await session.flush();
      session.unload(steps);
      t.statements.length = 0;
      if (batch === 6 || batch === 41) heap.push(await collectGarbage());
    }
    await session.commit();
    expect(first.deref()).toBeUndefined();
    // Keeping the 35,000 rows in between would take over 25 MB.
    expect(heap[1] - heap[0]).toBeLessThan(6e6);
    expect(await t.rows('SELECT count(*), count(previous_id) FROM step')).toEqual([[42_000, 41_999]]);
  });

  test('a weak session loses no edit to the garbage collector', async () => {
    await seed();
    const session = t.session({ weak: true });
    (await session.get(Entry, 1)).amount = 11;
    (await session.get(Account, 1)).settings.b = 12;
    await collectGarbage();
    await session.commit();
    expect(await t.rows('SELECT amount FROM entry WHERE id = 1')).toEqual([[11]]);
    expect((await t.session().get(Account, 1)).settings.b).toBe(12);
  });

  test('an upsert of 1,200 rows updates the 50 that exist, in a few statements', async () => {
    const session = t.session();
    await session.insertMany(
      Account,
      times(50, (i) => ({ name: `n${i}`, email: `old${i}` })),
    );
    const [loaded] = await session.query(Account).where({ name: 'n3' }).all();
    const { token } = loaded;
    t.statements.length = 0;
    await session.upsert(
      Account,
      times(1200, (i) => ({ name: `n${i}`, balance: i })),
      { on: 'name' },
    );
    await session.commit();
    expect(writes(t.statements).length).toBeLessThanOrEqual(5);
    expect([loaded.balance, loaded.email, loaded.token]).toEqual([3, 'old3', token]);
    expect(await t.rows('SELECT count(*), count(DISTINCT token), count(email), max(balance) FROM account')).toEqual([
      [1200, 1200, 50, 1199],
    ]);
  });

  test('an upsert that collides on another unique key throws, and overwrites nothing', async () => {
    await seed();
    const session = t.session();
    const rows = [
      { name: 'fine', email: 'f@x', balance: 1 },
      { name: 'thief', email: 'a@x', balance: 9 },
    ];
    await expect(session.upsert(Account, rows, { on: 'name' })).rejects.toThrow(UniqueViolationError);
    await session.commit();
    expect(await t.rows('SELECT name, balance FROM account')).toEqual([['ann', 0]]);
  });

  test('an upsert counts versions, and can leave stored rows alone', async () => {
    const session = t.session();
    await session.insertMany(Contract, [{ text: 'a' }, { text: 'b' }]);
    await session.upsert(Contract, [{ id: 1, text: 'A' }]);
    await session.upsert(
      Contract,
      [
        { id: 2, text: 'B' },
        { id: 3, text: 'C' },
      ],
      { update: [] },
    );
    await session.commit();
    expect(await t.rows('SELECT text, version FROM contract ORDER BY id')).toEqual([
      ['A', 2],
      ['b', 1],
      ['C', 1],
    ]);
  });

  test('bad rows are refused before any SQL, with their place', async () => {
    const session = t.session();
    await expect(session.insertMany(Account, [{ name: 'a' }, { name: 5 }])).rejects.toThrow(
      'Account.name (row 1) takes a string, not 5.',
    );
    await expect(session.insertMany(Account, [{ nmae: 'a' }])).rejects.toThrow('Did you mean "name"?');
    await expect(session.insertMany(Account, [{}])).rejects.toThrow('Account.name is required, and row 0 has no value');
    await expect(session.upsert(Account, [{ name: 'a' }], { on: 'balance' })).rejects.toThrow(
      /only on a primary or unique key/,
    );
    await expect(session.upsert(Account, [{ name: 'a' }, { name: 'a' }], { on: 'name' })).rejects.toThrow(
      /Row 1 has the same/,
    );
    expect(t.statements).toEqual([]);
  });
});
