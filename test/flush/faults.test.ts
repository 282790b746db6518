import { expect, test, vi } from 'vitest';
import { DatabaseError } from '../../runtime/errors.js';
import { Account, Audit, connect, Entry, inspect, Label, Step } from '../fixtures/ledger/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';
import { times } from '../support/statements.js';

const TABLES = ['account', 'entry', 'label', 'account_label', 'step', 'audit'];

eachDatabase('a flush that fails', (target) => {
  const t = useDatabase(target, connect);
  const dump = () => Promise.all(TABLES.map((table) => t.rows(`SELECT * FROM ${table} ORDER BY 1, 2`)));

  /** Has the database itself refuse one statement of the next transaction, by damaging its text. */
  function sabotage(number) {
    const acquire = t.db.driver.acquire.bind(t.db.driver);
    const outcome = { statement: undefined };
    let count = 0;
    vi.spyOn(t.db.driver, 'acquire').mockImplementationOnce(async () => {
      const connection = await acquire();
      return {
        release: (broken) => connection.release(broken),
        run(sql, params, options) {
          if (count++ !== number) return connection.run(sql, params, options);
          outcome.statement = sql;
          return connection.run('THIS IS NOT SQL', []);
        },
      };
    });
    return outcome;
  }

  test('at any statement leaves the database and memory as they were, and can be done again', async () => {
    const failed = [];
    for (let number = 0; failed.at(-1) !== 'COMMIT'; number++) {
      const tag = (name) => `${name}${number}`;
      const session = t.session();
      const labels = times(3, (i) => new Label({ name: `l${i}` }));
      const entries = () => times(4, (amount) => new Entry({ amount }));
      const accounts = session.add(
        ['a', 'b', 'c', 'd'].map((name) => new Account({ name: tag(name), entries: entries(), labels })),
      );
      await session.commit();
      const [a, b, c, d] = accounts;
      session.unload(d, 'entries');
      const all = [...accounts, ...labels, ...a.entries, ...b.entries, ...c.entries];
      const memory = () => all.map((entity) => [inspect(entity).state, JSON.stringify(entity)]);
      const [rowsBefore, memoryBefore] = [await dump(), memory()];

      const work = () => {
        [a.name, b.name] = [b.name, a.name];
        a.entries.reverse();
        b.entries.insert(0, a.entries.at(0));
        b.entries.pop();
        d.entries.push(new Entry({ amount: 50 }));
        a.labels.remove(labels[0]);
        b.labels.push(new Label({ name: 'new' }));
        session.delete([c, labels[2]]);
        const step = new Step({ note: tag('loop') });
        step.previous = step;
        return session.add([step, new Audit({ message: 'm' }), new Account({ name: tag('c'), entries: entries() })]);
      };

      const outcome = sabotage(number);
      const drafts = work();
      await expect(session.commit()).rejects.toThrow(DatabaseError);
      failed.push(outcome.statement);
      expect(t.db.driver.borrowed).toBe(0);
      expect(await dump()).toEqual(rowsBefore);
      expect(memory()).toEqual(memoryBefore);
      expect(drafts.map((draft) => [inspect(draft).state, inspect(draft).isLoaded('id')])).toEqual(
        times(3, () => ['transient', false]),
      );

      work();
      await session.commit();
      const stored = await t.rows(
        `SELECT name, amount FROM entry JOIN account ON account.id = account_id WHERE account.id >= ${a.id} ORDER BY name, position`,
      );
      expect(stored.map(([name, amount]) => name[0] + amount).join(' ')).toBe(
        'a3 a0 a1 a2 b2 b1 b0 c0 c1 c2 c3 d0 d1 d2 d3 d50',
      );
      expect([a.labels.length, b.labels.length, a.total, d.total]).toEqual([1, 3, 3, 56]);
    }
    expect(failed.length).toBeGreaterThan(20);
  });
});
