import { expect, onTestFinished, test } from 'vitest';
import { AfterCommitError, SessionError } from '../../runtime/errors.js';
import { Account, Audit, connect, Entry, inspect, Label } from '../fixtures/ledger/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';
import { starting, writes } from '../support/statements.js';

eachDatabase('events', (target) => {
  const t = useDatabase(target, connect);
  const opened = async (...names) => {
    const session = t.session();
    const accounts = session.add(
      names.map((name) => new Account({ name, entries: [new Entry({ amount: 1 }), new Entry({ amount: 2 })] })),
    );
    await session.commit();
    t.statements.length = 0;
    return [session, ...accounts];
  };

  test('beforeFlush sees old and new values, and its audit row goes in the same flush', async () => {
    const [session, ann] = await opened('ann');
    onTestFinished(
      t.db.on('beforeFlush', async ({ session: flushing }) => {
        for (const entity of flushing.dirty) {
          const { from, to } = inspect(entity).changes.balance;
          const earlier = await flushing.query(Audit).count();
          flushing.add(new Audit({ message: `${earlier}: ${flushing.info.user} ${from} to ${to}` }));
        }
      }),
    );
    session.info.user = 'root';
    ann.balance = 5;
    await session.flush();
    expect(writes(t.statements)).toHaveLength(2);
    await session.commit();
    expect(await t.rows('SELECT message FROM audit')).toEqual([['0: root 0 to 5']]);
  });

  test('beforeFlush can expunge an insert, undo a delete with its cascade, and mark an edit clean', async () => {
    const [session, ann, bob] = await opened('ann', 'bob');
    let doomed;
    session.on('beforeFlush', () => {
      doomed = session.deleted.length;
      session.expunge(session.new);
      session.add(bob);
      inspect(ann).markClean('balance');
    });
    ann.balance = 99;
    ann.entries.push(new Entry({ amount: 3 }));
    session.add(new Account({ name: 'cy' }));
    session.delete(bob);
    await session.commit();
    expect([doomed, writes(t.statements)]).toEqual([3, []]);
    expect([ann.balance, ann.entries.length, bob.entries.map((e) => e.amount)]).toEqual([99, 2, [1, 2]]);
    expect(await t.rows('SELECT name, balance FROM account ORDER BY id')).toEqual([
      ['ann', 0],
      ['bob', 0],
    ]);
  });

  test('row hooks may set their own columns, and run for their model only', async () => {
    const session = t.session();
    const seen = [];
    for (const event of ['beforeInsert', 'afterInsert', 'beforeUpdate', 'afterUpdate', 'beforeDelete', 'afterDelete']) {
      session.on(event, Account, ({ changes }) => void seen.push(`${event} ${changes.email?.to ?? ''}`.trim()));
    }
    session.on('beforeInsert', Account, ({ entity }) => void (entity.name = entity.name.toUpperCase()));
    session.on('afterInsert', Account, ({ entity }) => void (entity.email = `${entity.id}@bank`));
    session.on('beforeUpdate', Account, async ({ entity }) => void entity.balance++);
    const account = session.add(new Account({ name: 'ann', labels: [new Label({ name: 'x' })] }));
    await session.commit();
    expect(await t.rows('SELECT name, email, balance FROM account')).toEqual([['ANN', '1@bank', 1]]);
    session.delete(account);
    await session.commit();
    expect(seen).toEqual([
      'beforeInsert',
      'afterInsert',
      'beforeUpdate 1@bank',
      'afterUpdate 1@bank',
      'beforeDelete',
      'afterDelete',
    ]);
  });

  test('a query in a row hook is a clear error, and rolls the flush back', async () => {
    const session = t.session();
    session.on('afterInsert', () => session.query(Account).count());
    const audit = session.add(new Audit({ message: 'm' }));
    await expect(session.commit()).rejects.toThrow(/A row hook cannot use the session/);
    expect([await t.rows('SELECT id FROM audit'), inspect(audit).state]).toEqual([[], 'transient']);
  });

  test('hooks that never stop making changes end in an error', async () => {
    const [session, ann] = await opened('ann');
    session.on('afterUpdate', Account, ({ entity }) => void entity.balance++);
    ann.balance = 1;
    await expect(session.commit()).rejects.toThrow(/hooks keep making changes, such as to balance of Account 1/);
    expect(ann.balance).toBe(0);
  });

  test('listeners fire once for a change, from whichever side it was made', async () => {
    const [session, ann, bob] = await opened('ann', 'bob');
    const seen = [];
    session.on('collectionChange', Account, 'entries', ({ entity, action, item }) => {
      seen.push(`${entity.name} ${action} ${item.amount}, now ${item.account.name}'s`);
    });
    session.on('change', Entry, 'account', ({ from, to }) => seen.push(`${from.name} to ${to.name}`));
    const stop = session.on('change', Account, 'balance', ({ from, to }) => seen.push(`${from} to ${to}`));
    const entry = ann.entries.at(0);
    for (const move of [() => (entry.account = bob), () => bob.entries.push(entry), () => (entry.accountId = bob.id)]) {
      move();
      expect(seen).toEqual(["ann remove 1, now bob's", 'ann to bob', "bob add 1, now bob's"]);
      entry.account = ann;
      seen.length = 0;
    }
    ann.balance = 3;
    ann.balance = 3;
    stop();
    ann.balance = 4;
    expect(seen).toEqual(['0 to 3']);
  });

  test('two listeners that keep two relationships in step write each link once', async () => {
    const [session, ann] = await opened('ann');
    for (const [from, to] of [
      ['labels', 'pinned'],
      ['pinned', 'labels'],
    ]) {
      session.on('collectionChange', Account, from, ({ entity, action, item }) =>
        entity[to][action === 'add' ? 'push' : 'remove'](item),
      );
    }
    const [a, b] = [new Label({ name: 'a' }), new Label({ name: 'b' })];
    a.accounts.push(ann);
    ann.pinned.push(b);
    await session.commit();
    const links = () =>
      t.rows('SELECT label_id FROM account_label UNION ALL SELECT label_id FROM account_pin ORDER BY 1');
    expect(await links()).toEqual([[1], [1], [2], [2]]);
    ann.pinned.remove(a);
    await session.commit();
    expect(await links()).toEqual([[2], [2]]);
  });

  test('afterCommit runs once, and never for work that was rolled back', async () => {
    const session = t.session();
    const ran = [];
    session.afterCommit(() => ran.push('rolled back'));
    await session.rollback();
    session.add(new Audit({ message: 'm' }));
    session.afterCommit(async () => ran.push(await session.query(Audit).count()));
    await session.savepoint(() => session.afterCommit(() => ran.push('kept')));
    const failing = session.savepoint(() => {
      session.afterCommit(() => ran.push('dropped'));
      throw new Error('no');
    });
    await expect(failing).rejects.toThrow('no');
    expect(ran).toEqual([]);
    await session.commit();
    await session.commit();
    expect(ran).toEqual([1, 'kept']);
  });

  test('an error after the commit says that the work is stored, and is not retried', async () => {
    const work = (session) => {
      session.add(new Audit({ message: 'm' }));
      session.afterCommit(() => Promise.reject(new Error('mail is down')));
    };
    await expect(t.db.transaction(work, { retries: 3 })).rejects.toThrow(AfterCommitError);
    expect(await t.rows('SELECT count(*) FROM audit')).toEqual([[1]]);
  });

  test('the session events come in order, and a hook before rollback can read the changes', async () => {
    const [session, ann] = await opened('ann', 'bob');
    const seen = [];
    for (const event of [
      'beforeFlush',
      'afterFlush',
      'beforeCommit',
      'afterCommit',
      'beforeRollback',
      'afterRollback',
    ]) {
      session.on(event, () => void seen.push(`${event} ${inspect(ann).changes.name?.to ?? '-'}`));
    }
    ann.name = 'anne';
    await session.commit();
    ann.name = 'annie';
    await session.rollback();
    ann.name = 'bob';
    await expect(session.commit()).rejects.toThrow();
    expect(seen.join(', ')).toBe(
      'beforeFlush anne, afterFlush -, beforeCommit -, afterCommit -, beforeRollback annie, afterRollback -, ' +
        'beforeFlush bob, beforeRollback bob, afterRollback -',
    );
  });

  test.each(['beforeFlush', 'beforeInsert', 'afterInsert', 'afterFlush', 'beforeCommit'])(
    'a %s hook that throws rolls back',
    async (event) => {
      const session = t.session();
      const stop = session.on(event, () => Promise.reject(new Error('veto')));
      const audit = session.add(new Audit({ message: 'm' }));
      await expect(session.commit()).rejects.toThrow('veto');
      expect([starting(t.statements, 'COMMIT'), inspect(audit).state]).toEqual([[], 'transient']);
      stop();
      session.add(audit);
      await session.commit();
      expect(await t.rows('SELECT count(*) FROM audit')).toEqual([[1]]);
    },
  );

  test('a hook cannot end the transaction that it runs in', async () => {
    const session = t.session();
    session.on('beforeFlush', () => session.commit());
    session.add(new Audit({ message: 'm' }));
    await expect(session.flush()).rejects.toThrow(SessionError);
  });

  test('connect and query events show the connection and each statement', async () => {
    const seen = [];
    await using db = await connect(t.url, {
      onConnect: async ({ execute }) => seen.push(Number((await execute('SELECT 7'))[0][0])),
    });
    db.on('query', (event) => seen.push(event));
    await db.scope((session) => session.get(Audit, 5));
    expect(seen[0]).toBe(7);
    expect(seen.at(-1)).toEqual({ sql: expect.stringMatching(/audit/), params: [5], durationMs: expect.any(Number) });
  });

  test('a wrong event or attribute is refused with a suggestion', () => {
    expect(() => t.db.on('beforeFlsuh', () => {})).toThrow('Did you mean "beforeFlush"?');
    expect(() => t.db.on('change', Account, 'balanse', () => {})).toThrow('Did you mean "balance"?');
  });
});
