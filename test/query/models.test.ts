import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { connect as connectReports, Region, Sale } from '../fixtures/reports/generated/index.js';
import { eachDatabase, useScratch } from '../support/databases.js';
import {
  Architect,
  connect,
  Engineer,
  Manager,
  names,
  Office,
  Order,
  Spending,
  Team,
  useEmptyMarket,
  User,
  Worker,
} from './market.js';

eachDatabase('single-table inheritance in queries', (target) => {
  const t = useEmptyMarket(target);
  beforeEach(() =>
    t.db.transaction(async (session) => {
      const [oslo, rome] = [new Office({ city: 'Oslo' }), new Office({ city: 'Rome' })];
      session.add(oslo);
      session.add(rome);
      const workers = [
        new Worker({ name: 'wim', office: oslo }),
        new Engineer({ name: 'eli', language: 'ts', office: oslo }),
        new Architect({ name: 'ada', language: 'ml' }),
        new Manager({ name: 'max', level: 2, office: rome, team: new Team({ name: 'red' }) }),
      ];
      for (const worker of workers) session.add(worker);
    }),
  );

  test('the base gives each row as its own class, and a subtype leaves its siblings out', async () => {
    const session = t.session();
    const all = await session.query(Worker).orderBy({ name: 'asc' }).all();
    expect(all.map((worker) => worker.constructor)).toEqual([Architect, Engineer, Manager, Worker]);
    expect([
      await session.query(Engineer).count(),
      await session.query(Architect).count(),
      await session.query(Manager).count(),
    ]).toEqual([2, 1, 1]);
    expect(await session.get(Engineer, all[2]!.id)).toBeNull();
    expect(await t.session().get(Engineer, all[2]!.id)).toBeNull();
  });

  test('joins, subqueries and lists of a subtype leave its siblings out', async () => {
    const session = t.session();
    const offices = session.query(Office).orderBy({ city: 'asc' });
    const cities = offices.select((o) => o.city);
    expect(await cities.join((o) => o.engineers).all()).toEqual(['Oslo']);
    expect(await cities.join(Manager, { as: 'boss', on: (boss, o) => boss.office.is(o) }).all()).toEqual(['Rome']);
    expect(await cities.where((o) => o.id.in(session.query(Engineer).select((e) => e.officeId))).all()).toEqual([
      'Oslo',
    ]);
    expect(
      await offices
        .leftJoin((o) => o.engineers)
        .select((o) => o.engineers.joined().name)
        .all(),
    ).toEqual(['eli', null]);
    expect(await offices.select((o) => o.engineers.count()).all()).toEqual([1, 0]);
    expect((await offices.load({ engineers: true }).all()).map((office) => names(office.engineers))).toEqual([
      ['eli'],
      [],
    ]);
  });

  test('an update or a delete of a subtype leaves its siblings alone', async () => {
    const session = t.session();
    expect(await session.query(Engineer).update({ name: 'renamed' })).toBe(2);
    expect(
      await session
        .query(Manager)
        .where((m) => m.office.city.ne('Paris'))
        .delete(),
    ).toBe(1);
    await session.commit();
    expect(await t.rows('SELECT "name" FROM "worker" ORDER BY "name"')).toEqual([['renamed'], ['renamed'], ['wim']]);
  });

  test("a subtype's relationship loads on the entities that have it", async () => {
    const session = t.session();
    const all = await session.query(Worker).all();
    await session.load(all as Manager[], { team: true });
    expect(all.find((worker) => worker instanceof Manager)!.team!.name).toBe('red');
  });
});

eachDatabase('a readonly model over a view', (target) => {
  const scratch = useScratch(target);

  test('is queried, joined and loaded, is never written, and is not cached past a commit', async () => {
    const db = await connect(scratch.url);
    try {
      await db.createTables();
      await scratch.rows(
        'CREATE VIEW "spending" AS SELECT "user_id", count(*) AS "orders" FROM "purchase" GROUP BY "user_id"',
      );
      const buy = (name: string, count: number) =>
        db.transaction(async (session) =>
          session.add(new User({ name, orders: Array.from({ length: count }, (_, number) => new Order({ number })) })),
        );
      await buy('ann', 2);
      await buy('bob', 1);
      await using session = db.session();
      const spendings = session.query(Spending);
      const top = await spendings
        .where((s) => s.user.orders.joined().number.gte(0))
        .orderBy({ orders: 'desc' })
        .load({ user: true })
        .all();
      expect(top.map(({ user, orders }) => [user.name, orders])).toEqual([
        ['ann', 2],
        ['bob', 1],
      ]);
      await expect(spendings.update({ orders: 0 } as never)).rejects.toThrow(/Spending is readonly/);
      await expect(spendings.delete()).rejects.toThrow(/Spending is readonly/);

      const cached = spendings.cache({ ttlMs: 60_000 });
      expect(await cached.count()).toBe(2);
      await buy('cat', 1);
      expect(await cached.count()).toBe(3);
    } finally {
      await db.close();
    }
  });
});

eachDatabase('tables in a named schema', (target) => {
  const scratch = useScratch(target);
  // A schema of MySQL is a database beside the scratch one, so dropping that does not remove it.
  const dropSchema = () =>
    target.dialect === 'mysql' ? scratch.rows('DROP DATABASE IF EXISTS mw_reports') : undefined;
  beforeAll(dropSchema);
  afterAll(dropSchema);

  test('are read, joined, loaded, updated and deleted', async () => {
    const db = await connectReports(scratch.url);
    try {
      await db.createTables();
      await using session = db.session();
      session.add(
        new Region({ id: 1, name: 'north', sales: [new Sale({ id: 1, amount: 5 }), new Sale({ id: 2, amount: 7 })] }),
      );
      await session.commit();
      const north = session.query(Sale).where((s) => s.region.name.eq('north'));
      expect(await north.update((s) => ({ amount: s.amount.add(1) }))).toBe(2);
      expect(await north.where({ amount: 6 }).delete()).toBe(1);
      expect(await session.query(Sale).where({ amount: 0 }).delete()).toBe(0);
      await session.commit();
      await using other = db.session();
      const region = await other
        .query(Region)
        .where((r) => r.sales.some())
        .load({ sales: true })
        .one();
      expect(region.sales.map((sale) => sale.amount)).toEqual([8]);
      if (target.dialect !== 'sqlite')
        expect(await scratch.rows('SELECT "amount" FROM "mw_reports"."sale"')).toEqual([[8]]);
    } finally {
      await db.close();
    }
  });
});
