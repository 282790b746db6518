import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { NotLoadedError, ValidationError } from '../../runtime/errors.js';
import { Account, connect, Entry, Interval, not, User } from '../fixtures/hybrids/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';

describe('a hybrid in memory', () => {
  test('is plain TypeScript where nothing more is needed', () => {
    const source = readFileSync(new URL('../fixtures/hybrids/generated/interval.ts', import.meta.url), 'utf8');
    expect(source).toContain('return this.end - this.start;');
    expect(source).toContain('return this.start <= point && point <= this.end;');
  });

  test('follows the present values of an entity that has no session', () => {
    const interval = new Interval({ start: 5, end: 10 });
    expect([interval.length, interval.radius, interval.title]).toEqual([5, 2.5, 'plain 5..10']);
    interval.end = 11;
    interval.class = 'wide';
    expect([interval.length, interval.title, interval.contains(11), interval.contains(12)]).toEqual([
      6,
      'wide 5..11',
      true,
      false,
    ]);
  });

  test('is set from the values before the assignment, also through another hybrid and in the constructor', () => {
    const interval = new Interval({ start: 5, end: 10 });
    interval.origin = 100;
    expect([interval.start, interval.end]).toEqual([100, 105]);
    interval.radius = 1.5;
    expect(interval.end).toBe(103);
    expect(new Interval({ length: 4, start: 1, end: 1 }).end).toBe(5);
  });

  test('rounds what it sets to the scale of the column', () => {
    const entry = new Entry({ amount: '10.00' });
    expect(entry.gross).toBe('11.90');
    entry.gross = 100;
    expect(entry.amount).toBe('84.03');
  });

  test('refuses a wrong value or argument by name, and changes nothing', () => {
    const interval = new Interval({ start: 5, end: 10 });
    expect(() => (interval.length = 1.5)).toThrow(/Interval\.length takes a whole number/);
    expect(() => (interval.origin = Number.MAX_SAFE_INTEGER)).toThrow(ValidationError);
    expect([interval.start, interval.end]).toEqual([5, 10]);
    expect(() => new Account({ name: 'a' }).exceeds('much')).toThrow(/Account\.exceeds\(limit\) takes a decimal/);
  });

  test('throws where an integer outgrows a number, and never gives a negative zero', () => {
    expect(() => new Interval({ start: 2 ** 31 - 1, end: 2 ** 31 - 1 }).area).toThrow(/cannot hold exactly/);
    expect(new Interval({ start: 0, end: -1 }).area).toBe(0);
  });
});

eachDatabase('hybrids', (target) => {
  const t = useDatabase(target, connect);

  async function save(...entities: (User | Account | Interval)[]): Promise<void> {
    const session = t.session();
    for (const entity of entities) session.add(entity);
    await session.commit();
  }

  const accounts = (): Account[] => [
    new Account({
      name: 'busy',
      entries: [
        new Entry({ amount: 100 }),
        new Entry({ amount: 50 }),
        new Entry({ amount: 30, credit: false, memo: 'rent' }),
      ],
    }),
    new Account({ name: 'idle' }),
  ];

  const storedSettings = async (): Promise<unknown[]> =>
    (await t.rows('SELECT "settings" FROM "user" ORDER BY "id"')).map(([value]) =>
      typeof value === 'string' ? JSON.parse(value) : value,
    );

  test('count the users who cite a code, as a getter, in a filter and as a column property', async () => {
    const jack = new User({ name: 'Jack', code: 'JK' });
    await save(jack, new User({ name: 'Jill', code: 'JL', referrer: jack }));
    const session = t.session();
    const users = await session
      .query(User)
      .orderBy((u) => u.name.asc())
      .load({ referralCount: true })
      .all();
    expect(users.map((u) => [u.name, u.referralCount, u.storedReferralCount])).toEqual([
      ['Jack', 1, 1],
      ['Jill', 0, 0],
    ]);
    const having = async (count: number): Promise<string[]> =>
      (
        await session
          .query(User)
          .where((u) => u.referralCount.eq(count))
          .all()
      ).map((u) => u.name);
    expect([await having(1), await having(0)]).toEqual([['Jack'], ['Jill']]);
  });

  test('give a balance of credits less debits, and zero for no entries', async () => {
    const [busy, idle] = accounts() as [Account, Account];
    expect([busy.balance, idle.balance]).toEqual(['120.00', '0.00']);
    await save(busy, idle);
    const query = t
      .session()
      .query(Account)
      .orderBy((a) => a.balance.desc());
    expect(await query.select((a) => ({ name: a.name, balance: a.balance })).all()).toEqual([
      { name: 'busy', balance: '120.00' },
      { name: 'idle', balance: '0.00' },
    ]);
    expect(await query.where((a) => a.exceeds('119.999')).count()).toBe(1);
    expect(await query.where((a) => a.exceeds(120)).count()).toBe(0);
    expect([busy.exceeds('119.999'), busy.exceeds(120)]).toEqual([true, false]);
  });

  test('give true or false, never 1 or 0', async () => {
    const jack = new User({ name: 'Jack', code: 'JK' });
    await save(jack, new User({ name: 'Jill', code: 'JL', referrer: jack }));
    const query = t
      .session()
      .query(User)
      .orderBy((u) => u.name.asc());
    expect(await query.select((u) => ({ referred: u.isReferred, muted: u.muted })).all()).toStrictEqual([
      { referred: false, muted: true },
      { referred: true, muted: true },
    ]);
    expect((await query.all()).map((u) => u.isPopular)).toStrictEqual([true, false]);
  });

  test('throw on a relationship that is not loaded, until a hint loads what they read', async () => {
    await save(...accounts());
    const session = t.session();
    const busy = await session.query(Account).where({ name: 'busy' }).one();
    expect(() => busy.balance).toThrow(NotLoadedError);
    await session.load(busy, { balance: true });
    expect(busy.balance).toBe('120.00');
  });

  test('group rows, also by a subquery or a path', async () => {
    const jack = new User({ name: 'Jack', code: 'JK' });
    await save(
      jack,
      new User({ name: 'Jill', code: 'JL', referrer: jack }),
      new User({ name: 'Joe', code: 'JO', referrer: jack }),
    );
    const query = t.session().query(User);
    const byCount = query.groupBy((u) => u.referralCount).orderBy((u) => u.referralCount.asc());
    expect(await byCount.select((u) => ({ referrals: u.referralCount, users: u.id.count() })).all()).toEqual([
      { referrals: 0, users: 2 },
      { referrals: 2, users: 1 },
    ]);
    const byName = query.groupBy((u) => u.referrerName).orderBy((u) => u.referrerName.asc());
    expect(await byName.select((u) => ({ referrer: u.referrerName, users: u.id.count() })).all()).toEqual([
      { referrer: 'Jack', users: 2 },
      { referrer: 'nobody', users: 1 },
    ]);
  });

  test('compare a case-insensitive column exactly, unless it stands alone beside a value', async () => {
    const users = ['Ann', 'ann'].map((handle) => new User({ name: 'Ann', code: handle, handle }));
    await save(...users);
    expect(users.map((u) => u.goesByName)).toEqual([true, false]);
    const query = t.session().query(User);
    expect(await query.where((u) => u.goesByName).count()).toBe(1);
    expect(await query.where((u) => u.handle.trim().eq('ann')).count()).toBe(1);
    expect(await query.where((u) => u.handle.includes('A')).count()).toBe(1);
    expect(await query.where((u) => u.handle.startsWith('a')).count()).toBe(1);
    expect(await query.where((u) => u.handle.eq('ANN')).count()).toBe(2);
  });

  test('keep every digit of a decimal that a subquery only passes on', async () => {
    await save(...accounts());
    const query = t.session().query(Account).where({ name: 'busy' });
    const { fees } = await query.select((a) => ({ fees: a.fees('123456789012.345678') })).one();
    expect(fees).toBe('370370367037.037034');
  });

  test('average floats to within their last digits', async () => {
    const account = new Account({
      name: 'a',
      entries: [0.1, 0.2, null, 0.3].map((weight) => new Entry({ amount: 1, weight })),
    });
    await save(account);
    const { mean } = await t
      .session()
      .query(Account)
      .select((a) => ({ mean: a.averageWeight }))
      .one();
    expect(mean).toBeCloseTo(0.2, 14);
    expect(account.averageWeight).toBeCloseTo(0.2, 14);
  });

  test('are set by a bulk update, and loaded objects show the new values', async () => {
    await save(new Interval({ start: 1, end: 2 }), new Interval({ start: 10, end: 30 }));
    const query = t
      .session()
      .query(Interval)
      .orderBy((i) => i.id.asc());
    const loaded = await query.all();
    const all = query.where((i) => i.id.gt(0));
    expect(await all.where((i) => i.length.gt(5)).update({ length: 7 })).toBe(1);
    expect(loaded.map((i) => [i.start, i.end, i.length])).toEqual([
      [1, 2, 1],
      [10, 17, 7],
    ]);
    await all.update({ origin: 100 });
    await all.where({ end: 101 }).update({ radius: 2 });
    expect(loaded.map((i) => [i.start, i.end])).toEqual([
      [100, 104],
      [100, 107],
    ]);
    expect(await query.select((i) => ({ start: i.start, end: i.end })).all()).toEqual([
      { start: 100, end: 104 },
      { start: 100, end: 107 },
    ]);
    await expect(async () => all.update({ length: 1, end: 5 })).rejects.toThrow(/sets Interval\.end twice/);
  });

  test('round a decimal that a bulk update sets as the setter does', async () => {
    await save(new Account({ name: 'a', entries: [new Entry({ amount: 1, memo: 'x' })] }));
    const session = t.session();
    await session.query(Entry).update({ gross: '100' });
    await session.commit();
    expect((await t.rows('SELECT "amount" FROM "entry"')).flat().map(Number)).toEqual([84.03]);
  });

  test('read, write and filter a typed key inside JSON', async () => {
    const ann = new User({ name: 'Ann', code: 'A', settings: { display: { theme: 'dark', size: 9 }, other: [1] } });
    const bob = new User({ name: 'Bob', code: 'B' });
    const cy = new User({ name: 'Cy', code: 'C', settings: { display: { theme: 'neon', size: '9' } } });
    expect([ann, bob, cy].map((u) => [u.theme, u.fontSize])).toEqual([
      ['dark', 9],
      [null, 12],
      [null, 12],
    ]);
    const session = t.session();
    for (const user of [ann, bob, cy]) session.add(user);
    await session.commit();

    bob.theme = 'dark';
    bob.muted = false;
    ann.theme = null;
    expect(() => (cy.theme = 'neon' as never)).toThrow(/User\.theme takes one of "light", "dark"/);
    await session.commit();
    expect((await storedSettings()).slice(0, 2)).toEqual([
      { display: { size: 9 }, other: [1] },
      { display: { theme: 'dark' }, mail: true },
    ]);
    const query = session.query(User).orderBy((u) => u.name.asc());
    expect(await query.where((u) => u.theme.eq('dark')).all()).toEqual([bob]);
    expect((await query.where((u) => not(u.fontSize.lt(10))).all()).map((u) => u.name)).toEqual(['Bob', 'Cy']);
  });

  test('write keys inside JSON by a bulk update just as the setters do', async () => {
    const documents = [
      null,
      { display: { theme: 'light', size: 9 }, other: [null] },
      { display: 3, motto: 'old' },
      [1],
    ];
    const users = (): User[] =>
      documents.map((settings, index) => new User({ name: 'u', code: String(index), settings }));
    await save(...users());
    const inMemory = users();
    const session = t.session();
    const loaded = await session
      .query(User)
      .orderBy((u) => u.id.asc())
      .all();
    for (const values of [
      { theme: 'dark', fontSize: 14, muted: true, motto: '{"a": "😀\\"}' },
      { theme: null, motto: null, subscribed: true },
    ] as const) {
      for (const user of inMemory) Object.assign(user, values);
      await session.query(User).update(values);
      await session.commit();
      expect(await storedSettings()).toEqual(inMemory.map((user) => user.settings));
      expect(loaded.map((user) => [user.theme, user.fontSize])).toEqual(documents.map(() => [values.theme, 14]));
    }
    expect(inMemory[1]!.settings).toEqual({ display: { size: 14 }, other: [null], mail: true });
  });
});
