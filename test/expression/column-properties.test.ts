import { expect, test } from 'vitest';
import { NotLoadedError } from '../../runtime/errors.js';
import { Account, connect, Entry, Manager, Staff, User } from '../fixtures/hybrids/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';

eachDatabase('column properties', (target) => {
  const t = useDatabase(target, connect);

  async function save(...entities: (User | Account | Staff)[]): Promise<void> {
    const session = t.session();
    for (const entity of entities) session.add(entity);
    await session.commit();
    t.statements.length = 0;
  }

  test("give the first row's value in the parent's one SELECT, and null without rows", async () => {
    const account = new Account({ name: 'busy', entries: [new Entry({ amount: 1, memo: 'second' })] });
    await save(account, new Account({ name: 'idle' }));
    const editor = t.session();
    const stored = await editor.query(Account).where({ name: 'busy' }).load({ entries: true }).one();
    stored.entries.unshift(new Entry({ amount: 2, memo: 'first' }));
    await editor.commit();

    t.statements.length = 0;
    const accounts = await t
      .session()
      .query(Account)
      .orderBy((a) => a.name.asc())
      .all();
    expect(accounts.map((a) => a.firstMemo)).toEqual(['first', null]);
    expect(t.statements).toHaveLength(1);
  });

  test("use the joined side's value in a self-join", async () => {
    const user = (name: string, referrer: User | null = null): User => new User({ name, code: name, referrer });
    const [few, many] = [user('few'), user('many')];
    const a = user('a', few);
    // By their own counts the order would be the reverse: `a` has three referrals, and `b` and `c` have none.
    await save(few, many, a, user('b', many), user('c', many), user('x', a), user('y', a), user('z', a));
    const query = t
      .session()
      .query(User)
      .where((u) => u.name.in(['a', 'b', 'c']));
    const byPath = await query.orderBy((u) => [u.referrer.storedReferralCount.desc(), u.name.asc()]).all();
    expect(byPath.map((u) => u.name)).toEqual(['b', 'c', 'a']);
    const byAlias = query
      .orderBy((u) => u.name.asc())
      .select((u) => ({
        own: u.storedReferralCount,
        joined: u.referrer.joined('other').storedReferralCount,
        raw: u.referrer.joined('other').nameLength,
      }));
    expect(await byAlias.all()).toEqual([
      { own: 3, joined: 1, raw: 3 },
      { own: 0, joined: 2, raw: 4 },
      { own: 0, joined: 2, raw: 4 },
    ]);
  });

  test('are null on a joined side that is missing', async () => {
    await save(new User({ name: 'Jack', code: 'JK' }));
    const query = t.session().query(User);
    const row = await query
      .select((u) => ({ count: u.referrer.storedReferralCount, name: u.referrer.referrerName }))
      .one();
    expect(row).toEqual({ count: null, name: null });
  });

  test('are current after a flush that adds, changes, moves or deletes what they read', async () => {
    const session = t.session();
    const [a, b] = [new Account({ name: 'a' }), new Account({ name: 'b' })];
    session.add(a);
    session.add(b);
    const balances = async (): Promise<string[]> => {
      await session.flush();
      return [a.storedBalance, b.storedBalance];
    };
    expect(await balances()).toEqual(['0.00', '0.00']);
    const entry = new Entry({ amount: '9.90', memo: 'tea' });
    a.entries.push(entry);
    expect(await balances()).toEqual(['9.90', '0.00']);
    expect(a.firstMemo).toBe('tea');
    entry.credit = false;
    expect(await balances()).toEqual(['-9.90', '0.00']);
    entry.account = b;
    expect(await balances()).toEqual(['0.00', '-9.90']);
    session.delete(entry);
    expect(await balances()).toEqual(['0.00', '0.00']);
  });

  test('load only when asked for if they are deferred', async () => {
    await save(new Account({ name: 'a', entries: [new Entry({ amount: 1 }), new Entry({ amount: 25 })] }));
    const session = t.session();
    const account = await session.query(Account).one();
    expect(t.statements.join()).not.toMatch(/max\(/);
    expect(() => account.largest).toThrow(NotLoadedError);
    await session.load(account, { largest: true });
    expect(account.largest).toBe('25.00');
  });

  test('run raw SQL for the dialect, and leave braces inside its strings alone', async () => {
    await save(
      new User({ name: 'Zoë', code: '1' }),
      new User({ name: 'Zoë', code: '2' }),
      new User({ name: 'Al', code: '3' }),
    );
    const users = await t
      .session()
      .query(User)
      .orderBy((u) => [u.nameLength.asc(), u.id.asc()])
      .load({ namesakes: true })
      .all();
    expect(users.map((u) => [u.nameLength, u.namesakes])).toEqual([
      [2, 0],
      [3, 1],
      [3, 1],
    ]);
  });

  test('of a subtype are loaded by a query of the base', async () => {
    await save(new Staff(), new Manager({ budget: 500 }));
    const [, manager] = await t
      .session()
      .query(Staff)
      .orderBy((s) => s.id.asc())
      .all();
    expect(manager).toBeInstanceOf(Manager);
    expect([(manager as Manager).spare, (manager as Manager).tier]).toEqual([490, 'high']);
  });
});
