import { describe, expect, test } from 'vitest';
import { type Query, ValidationError } from '../../runtime/index.js';
import { eachDatabase } from '../support/databases.js';
import { Assignment, inspect, Item, names, Order, Span, Team, useMarket, User } from './market.js';

async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

async function allPages<R>(query: Pick<Query<User, R>, 'page'>, size: number): Promise<R[][]> {
  const pages: R[][] = [];
  let after: string | null = null;
  do {
    const page: { items: R[]; next: string | null } = await query.page({ size, after });
    pages.push(page.items);
    after = page.next;
  } while (after !== null && pages.length < 100);
  return pages;
}

eachDatabase('reading in pieces', (target) => {
  const t = useMarket(target);
  const addSpans = (count: number) =>
    t.db.transaction((session) =>
      session.insertMany(
        Span,
        Array.from({ length: count }, (_, index) => ({ start: index % 2, end: index })),
      ),
    );

  describe('page', () => {
    test('gives every row once in any order, through nulls and ties', async () => {
      const users = t.session().query(User);
      const orders: Query<User>[] = [
        users.orderBy({ nick: 'asc' }),
        users.orderBy({ nick: 'desc', active: 'asc' }),
        users.orderBy((u) => u.nick.asc({ nulls: 'last' })),
        users.orderBy((u) => [u.teamName.desc({ nulls: 'first' }), u.spent]),
        users.orderBy((u) => u.age.divide(7)),
        users.orderBy((u) => u.orders.joined().placedAt.desc()),
        users.orderBy((u) => u.orders.joined().items.joined().price),
      ];
      for (const query of orders) {
        const expected = names(await query.orderBy({ id: 'asc' }).all());
        expect((await allPages(query, 1)).map(names)).toEqual(expected.map((name) => [name]));
      }
      expect(t.statements.join()).not.toContain('OFFSET');
    });

    test('works on composite keys, on selections, and on bigints and bytes', async () => {
      const session = t.session();
      const pairs = session.query(Assignment).select((a) => a.userId.multiply(10).add(a.roleId));
      expect(await allPages(pairs, 2)).toEqual([[11, 12], [21]]);
      await session.insertMany(
        Span,
        [3, 1, 2].map((n) => ({ start: n, end: 0, serial: 2n ** 60n + BigInt(n >> 1), blob: Uint8Array.of(n) })),
      );
      expect(
        await allPages(
          session
            .query(Span)
            .orderBy({ serial: 'asc', blob: 'asc' })
            .select((s) => s.start),
          1,
        ),
      ).toEqual([[1], [2], [3]]);
    });

    test('keeps its place among moments that differ by less than a millisecond', async () => {
      if (target.dialect === 'postgres') await t.rows('ALTER TABLE "purchase" ALTER "placed_at" TYPE timestamptz(6)');
      if (target.dialect === 'mysql') await t.rows('ALTER TABLE "purchase" MODIFY "placed_at" datetime(6)');
      for (const id of [1, 2, 3, 4]) {
        await t.rows(`UPDATE "purchase" SET "placed_at" = '2025-01-01 00:00:00.00010${5 - id}' WHERE "id" = ${id}`);
      }
      const ids = t
        .session()
        .query(Order)
        .select((o) => o.id);
      expect((await allPages(ids.orderBy({ placedAt: 'asc' }), 1)).flat()).toEqual([4, 3, 2, 1]);
      expect((await allPages(ids.orderBy({ placedAt: 'desc' }), 1)).flat()).toEqual([1, 2, 3, 4]);
    });

    test('neither skips nor repeats a row when an earlier one is deleted meanwhile', async () => {
      const session = t.session();
      const first = await session.query(Item).load({ order: true }).page({ size: 2 });
      expect(first.items.map((item) => item.order.number)).toEqual([1, 1]);
      session.delete(first.items[0]!);
      const second = await session.query(Item).page({ size: 2, after: first.next });
      expect([second.items.map((item) => item.id), second.next]).toEqual([[3, 4], null]);
    });

    test('refuses a damaged cursor, or one of another order, before any SQL', async () => {
      const byName = t.session().query(User).orderBy({ name: 'asc' });
      const next = (await byName.page({ size: 1 })).next!;
      t.statements.length = 0;
      for (const after of ['', 'x', next.slice(0, -1), `A${next.slice(1)}`, `${next}.`, 7, {}]) {
        await expect(byName.page({ size: 1, after: after as string })).rejects.toThrow(/page cursor is damaged/);
      }
      await expect(t.session().query(User).orderBy({ nick: 'asc' }).page({ size: 1, after: next })).rejects.toThrow(
        ValidationError,
      );
      await expect(byName.page({ size: 0 })).rejects.toThrow(/at least 1/);
      await expect(
        byName
          .select((u) => u.name)
          .distinct()
          .page({ size: 1 }),
      ).rejects.toThrow(/cannot select groups/);
      expect(t.statements).toEqual([]);
    });
  });

  describe('batches', () => {
    test('gives each row once, loaded, while the loop edits the filtered column and commits', async () => {
      await t.db.transaction((session) =>
        session.insertMany(
          Order,
          Array.from({ length: 10_000 }, (_, index) => ({
            userId: 4,
            number: index,
            stage: index % 2 ? ('paid' as const) : ('open' as const),
          })),
        ),
      );
      const session = t.session();
      const seen: number[][] = [];
      for await (const batch of session
        .query(Order)
        .where({ userId: 4, stage: 'open' })
        .load({ user: true, items: true })
        .batches(1000)) {
        expect(batch.every((order) => order.user.name === 'dan' && order.items.length === 0)).toBe(true);
        seen.push(batch.map((order) => order.number));
        for (const order of batch) order.stage = 'void';
        await session.commit();
      }
      expect(seen.map((batch) => batch.length)).toEqual([1000, 1000, 1000, 1000, 1000]);
      expect(seen.flat()).toEqual(Array.from({ length: 5000 }, (_, index) => index * 2));
      expect(t.statements.join()).not.toContain('OFFSET');
      expect(await t.rows(`SELECT count(*) FROM "purchase" WHERE "user_id" = 4 AND "stage" = 'void'`)).toEqual([
        [5000],
      ]);
    });

    test('lets workers split the range of keys, and keeps to a limit and an offset', async () => {
      await addSpans(100);
      const { low, high } = await t
        .session()
        .query(Span)
        .select((s) => ({ low: s.id.min(), high: s.id.max() }))
        .one();
      const middle = (low! + high!) >> 1;
      const worker = (from: number, to: number) =>
        collect(
          t
            .session()
            .query(Span)
            .where((s) => s.id.between(from, to))
            .batches(30),
        );
      const parts = await Promise.all([worker(low!, middle), worker(middle + 1, high!)]);
      expect(parts.flat(2).map((span) => span.end)).toEqual([...Array(100).keys()]);
      expect(
        await collect(
          t
            .session()
            .query(Span)
            .select((s) => s.end)
            .offset(10)
            .limit(5)
            .batches(2),
        ),
      ).toEqual([[10, 11], [12, 13], [14]]);
    });
  });

  describe('stream', () => {
    test('releases what it has passed, but keeps edits and what the session had', async () => {
      await addSpans(25);
      const session = t.session();
      const held = (await session.get(Span, 2))!;
      const seen: Span[] = [];
      for await (const span of session.query(Span).orderBy({ id: 'asc' }).stream({ size: 10 })) {
        if (span.id === 3) span.start = 99;
        seen.push(span);
      }
      expect(seen.map((span) => span.end)).toEqual([...Array(25).keys()]);
      expect(seen[1]).toBe(held);
      expect(seen.slice(0, 3).map((span) => inspect(span).state)).toEqual(['detached', 'persistent', 'persistent']);
      await session.commit();
      expect(await t.rows('SELECT "id" FROM "span" WHERE "start" = 99')).toEqual([[3]]);
    });

    test('loads hints for each piece, and keeps entities when asked to', async () => {
      const session = t.session();
      const users = await collect(
        session.query(User).orderBy({ id: 'asc' }).load({ tags: true }).stream({ size: 3, keep: true }),
      );
      expect(users.map((user) => names(user.tags))).toEqual([['new', 'vip'], ['new'], [], ['vip']]);
      expect(inspect(users[0]!).state).toBe('persistent');
      expect(
        await collect(
          session
            .query(Team)
            .orderBy({ id: 'asc' })
            .select((team) => team.budget)
            .stream(),
        ),
      ).toEqual(['100.50', null]);
    });

    test('gives the connection back when the loop is left early or throws', async () => {
      await addSpans(3000);
      const spans = t.session().query(Span).orderBy({ id: 'asc' });
      for await (const span of spans.stream({ size: 10 })) {
        expect([span.end, t.db.driver.borrowed]).toEqual([0, 1]);
        break;
      }
      expect(t.db.driver.borrowed).toBe(0);
      const failing = async () => {
        for await (const span of spans.stream({ size: 10 })) throw new Error(`Stopped at ${span.end}`);
      };
      await expect(failing()).rejects.toThrow('Stopped at 0');
      expect(t.db.driver.borrowed).toBe(0);
      expect(await spans.count()).toBe(3000);
    });
  });
});
