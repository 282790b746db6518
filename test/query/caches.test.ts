import { beforeEach, describe, expect, test, vi } from 'vitest';
import type { Params } from '../../runtime/index.js';
import { MAX_SHAPES, QueryCaches } from '../../runtime/query/caches.js';
import { QueryBuilder } from '../../runtime/query/query.js';
import { ResultCache } from '../../runtime/query/result-cache.js';
import { eachDatabase } from '../support/databases.js';
import { Item, names, Order, prepare, sql, Tag, Team, useMarket, User } from './market.js';

eachDatabase('caches', (target) => {
  const t = useMarket(target);
  const caches = () => QueryBuilder.hostOf(t.session().query(User) as never).caches;
  const selects = () => t.statements.filter((text) => text.startsWith('SELECT')).length;

  describe('of statements', () => {
    test('one shape that runs 1,000 times in two sessions compiles once, with its own values each time', async () => {
      const sessions = [t.session(), t.session()];
      const before = caches().compilations;
      for (let run = 0; run < 1000; run++) {
        const [session, id] = [sessions[run % 2]!, (run % 3) + 1];
        const user = await session
          .query(User)
          .where((u) => u.id.gte(id).and(u.team.name.ne(`x${run}`)))
          .orderBy({ id: 'asc' })
          .limit(run + 1)
          .first();
        expect(user).toBe(await session.get(User, id));
      }
      expect(caches().compilations - before).toBe(1);
    });

    test('queries that differ only in how they share values do not share a statement wrongly', async () => {
      const users = t.session().query(User);
      const shared = users.where((u) => {
        const shifted = u.age.add(5);
        return shifted.gt(30).and(shifted.lt(40));
      });
      expect(names(await shared.all())).toEqual(['ann']);
      expect(
        names(
          await users
            .where((u) => u.age.add(5).gt(30).and(u.age.add(-5).lt(40)))
            .orderBy({ id: 'asc' })
            .all(),
        ),
      ).toEqual(['ann', 'dan']);
      const times = (factor: string | number) =>
        t
          .session()
          .query(Item)
          .where({ id: 1 })
          .select((i) => i.price.multiply(factor))
          .one();
      expect([await times(2), await times('0.5'), await times(0.125), await times(3)]).toEqual([
        '20.00',
        '5.000',
        '1.25000',
        '30.00',
      ]);
    });
  });

  describe('prepare', () => {
    test('builds once, and runs with any session and arguments', async () => {
      const build = vi.fn();
      const inTeam = prepare(
        User,
        (users, { team, ids, most }: Params<{ team: Team | null; ids: number[]; most: number }>) => {
          build();
          return users
            .where({ team })
            .where((u) => u.id.in(ids))
            .orderBy({ id: 'desc' })
            .limit(most);
        },
      );
      const [a, b] = [t.session(), t.session()];
      const [red, blue] = [await a.get(Team, 1), await b.get(Team, 2)];
      const first = inTeam(a, { team: red, ids: [1, 2], most: 1 });
      const second = inTeam(b, { team: blue, ids: [1, 2, 3], most: 9 });
      expect([await first.one(), await second.one()]).toEqual([await a.get(User, 2), await b.get(User, 3)]);
      expect(
        await inTeam(a, { team: red, ids: [1, 2], most: 5 })
          .where({ name: 'ann' })
          .count(),
      ).toBe(1);
      expect(build).toHaveBeenCalledTimes(1);
      expect(names(await inTeam(a, { team: null, ids: [4], most: 1 }).all())).toEqual(['dan']);
    });

    test('checks its arguments on every run', async () => {
      const byNick = prepare(User, (users, { nick }: Params<{ nick: string | null }>) => users.where({ nick }));
      const session = t.session();
      expect([await byNick(session, { nick: 'a' }).count(), await byNick(session, { nick: null }).count()]).toEqual([
        1, 2,
      ]);
      expect(() => byNick(session, {} as never)).toThrow(/"nick" of a prepared query was given undefined/);
      expect(() => byNick(session, { nick: { ne: '' } as never })).toThrow(/User.nick was given an object/);
      await expect(byNick(session, { nick: 1 as never }).all()).rejects.toThrow(/User.nick takes a string/);
      const pasted = prepare(User, (users, { nick }: Params<{ nick: string }>) => users.where({ nick: `${nick}!` }));
      expect(() => pasted(session, { nick: 'a' })).toThrow(/has no value yet/);
    });
  });

  describe('of results', () => {
    // Emptying the tables between tests goes around the database, so no entry may outlive its test.
    beforeEach(() => caches().invalidate('all'));
    const vips = (session = t.session()) =>
      session
        .query(User)
        .where((u) => u.tagNames.includes('vip'))
        .orderBy({ id: 'asc' })
        .load({ orders: true })
        .cache({ ttlMs: 60_000 });

    test('a repeat runs no SQL, loads included, and gives each session its own objects', async () => {
      const [first] = await vips().all();
      first!.name = 'edited';
      t.statements.length = 0;
      const [second] = await vips().all();
      expect(t.statements).toEqual([]);
      expect([second!.name, second!.orders.length]).toEqual(['ann', 2]);
      second!.name = 'edited too';
      expect(names(await vips().all())).toEqual(['ann', 'dan']);
    });

    test('a commit clears the results that read its tables, and no others', async () => {
      const items = () => t.session().query(Item).cache({ ttlMs: 60_000 }).count();
      await Promise.all([vips().all(), items()]);
      await t.db.transaction(async (session) => (await session.get(User, 2))!.tags.push((await session.get(Tag, 1))!));
      t.statements.length = 0;
      expect(await items()).toBe(4);
      expect(selects()).toBe(0);
      expect(names(await vips().all())).toEqual(['ann', 'bob', 'dan']);
    });

    test("a set-based write, the database's own cascade and raw SQL clear them too", async () => {
      const items = () => t.session().query(Item).cache({ ttlMs: 60_000 }).count();
      expect(await items()).toBe(4);
      await t.db.transaction((session) => session.query(Order).where({ number: 1 }).delete());
      expect(await items()).toBe(2);
      await t.db.transaction((session) => session.execute(sql`delete from item`));
      expect(await items()).toBe(0);
    });

    test('a transaction neither reads the cache nor writes to it', async () => {
      await vips().all();
      const session = t.session();
      session.add(new User({ name: 'eve', tagNames: ['vip'] }));
      expect(await vips(session).all()).toHaveLength(3);
      expect(await vips(session).count()).toBe(3);
      await session.rollback();
      expect([(await vips().all()).length, await vips().count()]).toEqual([2, 2]);
    });

    test('a result older than its time to live is read again', async () => {
      await vips().count();
      await t.rows('DELETE FROM "user_tag"');
      expect([await vips().count(), await vips().cache({ ttlMs: 0 }).count()]).toEqual([2, 0]);
    });
  });
});

test('a result that raced with a commit is not stored', async () => {
  const cache = new ResultCache();
  const tables = new Set(['tag']);
  const raced = await cache.through('key', tables, Infinity, async () => {
    cache.invalidate(tables);
    return [['before the commit']];
  });
  expect(raced).toEqual([['before the commit']]);
  expect(await cache.through('key', tables, Infinity, () => [['after']])).toEqual([['after']]);
  expect(await cache.through('key', tables, Infinity, () => [['unread']])).toEqual([['after']]);
});

test('both caches are bounded, and keep what is in use', async () => {
  const caches = new QueryCaches();
  const used = caches.plans('used');
  const read = (key: string, value: string) => caches.results.through(key, undefined, Infinity, () => [[value]]);
  await Promise.all([read('used', 'first'), read('idle', 'first')]);
  for (let index = 0; index < MAX_SHAPES * 2; index++) {
    caches.plans(`shape ${index}`);
    caches.plans('used');
    await Promise.all([read(`result ${index}`, 'any'), read('used', 'again')]);
  }
  expect(caches.shapes).toBeLessThanOrEqual(MAX_SHAPES);
  expect(caches.plans('used')).toBe(used);
  expect([await read('used', 'again'), await read('idle', 'again')]).toEqual([[['first']], [['again']]]);
});
