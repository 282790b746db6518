import { expect, test } from 'vitest';
import { MultipleResultsError, NoResultError, type Query } from '../../runtime/index.js';
import { eachDatabase } from '../support/databases.js';
import { and, Assignment, Item, names, not, or, Order, Span, sql, Team, useMarket, User } from './market.js';

eachDatabase('filters', (target) => {
  const t = useMarket(target);
  const users = async (filter: Parameters<Query<User>['where']>[0]) =>
    names(await t.session().query(User).where(filter).orderBy({ id: 'asc' }).all());

  test('null equals null, and ne and not keep the rows that hold one', async () => {
    expect(await users({ nick: null })).toEqual(['bob', 'dan']);
    expect(await users((u) => u.nick.ne('a'))).toEqual(['bob', 'cat', 'dan']);
    expect(await users((u) => not(u.age.gt(25)))).toEqual(['bob', 'cat']);
    expect(await users((u) => u.age.in([20, null]))).toEqual(['bob', 'cat']);
    expect(await users((u) => u.age.notIn([20]))).toEqual(['ann', 'cat', 'dan']);
    expect(await users((u) => u.age.between(20, 30).and(u.active))).toEqual(['ann', 'bob']);
    expect(await users(() => or())).toEqual([]);
    expect(await users(() => and())).toHaveLength(4);
  });

  test('a value is compared as it is given, without being rounded to its column', async () => {
    const items = t.session().query(Item);
    expect(await users((u) => u.age.gt(29.5))).toEqual(['ann', 'dan']);
    expect(await users((u) => u.age.lt(2 ** 40))).toHaveLength(3);
    expect(await users({ nick: 'x'.repeat(300) })).toEqual([]);
    expect(await items.where({ price: 49.5 }).count()).toBe(2);
    expect(await items.where({ price: '49.504' }).count()).toBe(0);
    expect(await items.where((i) => i.price.lt('49.501')).count()).toBe(4);
    expect(await items.where((i) => i.price.in(['49.504', 0.1])).count()).toBe(1);
    expect(await items.where((i) => i.price.multiply(i.quantity).eq('0.3')).count()).toBe(1);
  });

  test('every type of column can be filtered on, alone and in a list', async () => {
    const session = t.session();
    const token = '123e4567-e89b-12d3-a456-426614174000';
    const values = { serial: 2n ** 62n + 1n, weight: 0.1, token, day: '2024-02-29', blob: Uint8Array.of(0, 255) };
    session.add(new Span({ start: 1, end: 2, ...values }));
    session.add(new Span({ start: 1, end: 2, serial: 2n ** 62n }));
    const spans = session.query(Span);
    expect(await spans.where(values).count()).toBe(1);
    const { serial, weight, day, blob } = values;
    const listed = spans.where((s) =>
      and(s.serial.in([serial]), s.weight.in([weight]), s.token.in([token]), s.day.in([day]), s.blob.in([blob])),
    );
    expect(
      await listed.select(({ serial, weight, token, day, blob }) => ({ serial, weight, token, day, blob })).all(),
    ).toEqual([values]);
    expect(
      await session
        .query(Order)
        .where({ placedAt: new Date('2024-01-31T23:30:00.250Z'), stage: 'paid' })
        .count(),
    ).toBe(1);
  });

  test('text with quotes, wildcards and placeholders is bound and matches only itself', async () => {
    const session = t.session();
    const name = `'; DROP TABLE tag; -- %_\\ ? $1`;
    session.add(new User({ name }));
    const query = session.query(User).where((u) => u.name.eq(name).and(u.name.includes('%_\\'), u.name.in([name])));
    expect(names(await query.all())).toEqual([name]);
    expect(query.toSQL().sql).not.toContain('DROP');
    expect(await users((u) => u.name.startsWith('_'))).toEqual([]);
  });

  test('a to-one compares with an entity, even one that only the flush gives a key', async () => {
    const session = t.session();
    const green = new Team({ name: 'green' });
    const members = session.query(User).where({ team: green });
    session.add(new User({ name: 'eve', team: green }));
    expect(names(await members.all())).toEqual(['eve']);
    expect(members.joins.filter((join) => !join.implied)).toEqual([]);
    expect(
      await session
        .query(User)
        .where((u) => u.team.isNot(green))
        .count(),
    ).toBe(4);
    await expect(
      session
        .query(User)
        .where({ team: new Team({ name: 'loose' }) })
        .all(),
    ).rejects.toThrow(/has no value yet/);
    await session.rollback();
    expect(await users({ team: null })).toEqual(['dan']);
    expect(await users((u) => u.profile.is(null))).toEqual(['bob', 'dan']);
  });

  test('a to-many is filtered through subqueries', async () => {
    expect(await users((u) => u.orders.some())).toEqual(['ann', 'bob', 'cat']);
    expect(await users((u) => u.orders.every((o) => o.stage.eq('open')))).toEqual(['bob', 'dan']);
    expect(await users((u) => u.orders.none((o) => o.items.some((i) => i.name.eq('foo'))))).toEqual(['cat', 'dan']);
    expect(await users((u) => u.orders.count((o) => o.number.lte(u.id.add(1))).eq(2))).toEqual(['ann']);
    expect(await users((u) => u.team.users.some((mate) => mate.isNot(u).and(mate.age.lt(u.age))))).toEqual(['ann']);
    expect(
      await users((u) =>
        u.orders
          .filter((o) => o.stage.eq('open'))
          .max((o) => o.total)
          .gt(1),
      ),
    ).toEqual(['bob']);
  });

  test('proxies, hybrids and column properties filter and sort like columns', async () => {
    expect(await users((u) => u.tagNames.includes('vip'))).toEqual(['ann', 'dan']);
    expect(await users({ tagNames: 'new' })).toEqual(['ann', 'bob']);
    expect(await users((u) => u.tagNames.every((name) => name.startsWith('n')))).toEqual(['bob', 'cat']);
    expect(await users((u) => u.roleNames.some((name) => name.endsWith('tor')))).toEqual(['ann']);
    expect(await users((u) => u.roles.some((role) => role.name.eq('admin')))).toEqual(['ann', 'bob']);
    expect(await users((u) => u.color.isNull())).toEqual(['bob', 'cat', 'dan']);
    expect(await users({ teamName: 'red', orderCount: 1 })).toEqual(['bob']);
    expect(await users((u) => or(u.label.endsWith('/none'), u.spent.eq('69.80')))).toEqual(['ann', 'dan']);
    expect(await users((u) => u.olderThan(25))).toEqual(['ann', 'dan']);
    const sorted = t
      .session()
      .query(User)
      .orderBy((u) => [u.teamName, u.spent.desc()]);
    expect(names(await sorted.all())).toEqual(['dan', 'cat', 'ann', 'bob']);
  });

  test('a list proxy whose first step leads nowhere is an empty list', async () => {
    expect(await users((u) => u.mates.every((mate) => mate.age.gt(10)))).toEqual(['ann', 'bob', 'dan']);
    expect(
      await users((u) =>
        u.mates
          .count()
          .eq(0)
          .and(u.mates.sum((mate) => mate.spent).eq(0)),
      ),
    ).toEqual(['dan']);
  });

  test('nulls sort first unless asked otherwise', async () => {
    const query = t.session().query(User);
    expect(names(await query.orderBy((u) => u.age).all())).toEqual(['cat', 'bob', 'ann', 'dan']);
    expect(names(await query.orderBy({ age: 'desc' }).all())).toEqual(['dan', 'ann', 'bob', 'cat']);
    expect(
      names(
        await query
          .orderBy((u) => u.age.asc({ nulls: 'last' }))
          .offset(2)
          .all(),
      ),
    ).toEqual(['dan', 'cat']);
    expect(
      names(
        await query
          .orderBy((u) => u.age.desc({ nulls: 'first' }))
          .limit(2)
          .all(),
      ),
    ).toEqual(['cat', 'dan']);
  });

  test('one wants exactly one result, and first gives null for none', async () => {
    const named = (...wanted: string[]) =>
      t
        .session()
        .query(User)
        .where((u) => u.name.in(wanted));
    await expect(named().one()).rejects.toThrow(NoResultError);
    expect((await named('ann').one()).name).toBe('ann');
    await expect(named('ann', 'bob').one()).rejects.toThrow(MultipleResultsError);
    await expect(named('ann', 'bob').oneOrNull()).rejects.toThrow(MultipleResultsError);
    expect(await named().oneOrNull()).toBeNull();
    expect(await named().first()).toBeNull();
    expect(await named('ann').limit(0).first()).toBeNull();
    expect([await named().exists(), await named('ann').exists(), await named('ann').offset(1).exists()]).toEqual([
      false,
      true,
      false,
    ]);
    expect(await named('ann', 'bob', 'cat').offset(1).limit(5).count()).toBe(2);
  });

  test('in takes 0, 1 and 100,000 values with one statement, also for a composite key', async () => {
    const session = t.session();
    const ids = (count: number) => Array.from({ length: count }, (_, index) => index + 1);
    const counts = [];
    for (const count of [0, 1, 100_000]) {
      const pairs = ids(count).map((id) => [id, 1] as const);
      counts.push(
        await session
          .query(User)
          .where((u) => u.id.in(ids(count)))
          .count(),
        await session
          .query(Assignment)
          .whereIn((a) => [a.userId, a.roleId], pairs)
          .count(),
      );
    }
    expect(counts).toEqual([0, 0, 1, 1, 4, 2]);
    expect(new Set(t.statements).size).toBe(2);
  });

  test('thousands of conditions can be combined', async () => {
    const ages = Array.from({ length: 2000 }, (_, index) => index + 25);
    expect(await users((u) => or(...ages.map((age) => u.age.eq(age))))).toEqual(['ann', 'dan']);
    expect(await users((u) => ages.reduce((all, age) => all.and(u.age.ne(age)), and()))).toEqual(['bob', 'cat']);
  });

  test('a query can be a list, a value or a condition of another', async () => {
    const session = t.session();
    const [orders, all] = [session.query(Order), session.query(User)];
    expect(await users((u) => u.id.in(orders.where({ stage: 'open' }).select((o) => o.userId)))).toEqual([
      'ann',
      'bob',
    ]);
    expect(
      await users((u) =>
        u.id.in(
          orders
            .orderBy({ number: 'desc' })
            .limit(1)
            .select((o) => o.userId),
        ),
      ),
    ).toEqual(['cat']);
    expect(await users((u) => u.age.notIn(all.where({ active: true }).select((other) => other.age)))).toEqual([
      'cat',
      'dan',
    ]);
    expect(await users((u) => not(orders.where((o) => o.user.is(u)).asExists()))).toEqual(['dan']);
    const aboveTeamAverage = all.where((u) =>
      u.age.gt(
        all
          .where((mate) => mate.teamId.eq(u.teamId))
          .select((mate) => mate.age.avg())
          .asValue(),
      ),
    );
    expect(names(await aboveTeamAverage.all())).toEqual(['ann']);
  });

  test('a sql template is a condition or a typed value, and its rows and values stay what they are', async () => {
    expect(await users((u) => sql`length(${u.team.name}) = ${4}`)).toEqual(['cat']);
    expect(await users((u) => not(sql`${u.age} in (${[20, 30]})`))).toEqual(['cat', 'dan']);
    expect(await users((u) => sql.typed('int')`${u.age} * 2 -- twice`.gt(70))).toEqual(['dan']);
  });

  test('a list of members is queried in its own order without being loaded', async () => {
    const ann = (await t.session().get(User, 1))!;
    expect((await ann.orders.query().all()).map((order) => order.number)).toEqual([2, 1]);
    expect(names(await ann.tags.query().all())).toEqual(['new', 'vip']);
    expect(await ann.tags.query().where({ name: 'vip' }).count()).toBe(1);
    expect(
      await ann.openOrders
        .query()
        .select((o) => o.number)
        .all(),
    ).toEqual([2]);
  });

  test('get finds by a plain or a composite key, and runs no SQL for what the session has', async () => {
    const session = t.session();
    const found = await session.get(Assignment, { userId: 1, roleId: 2 });
    expect(found?.active).toBe(false);
    expect(await session.get(Assignment, { roleId: 2, userId: 1 })).toBe(found);
    expect(t.statements).toHaveLength(1);
    expect(await session.get(User, 2 ** 40)).toBeNull();
  });

  test('changing a list or a date after building a query does not change the query', async () => {
    const [ids, since] = [[1], new Date('2025-01-01')];
    const query = t
      .session()
      .query(Order)
      .where((o) => o.userId.in(ids).and(o.placedAt.gt(since)));
    ids.push(2);
    since.setUTCFullYear(2000);
    expect(await query.count()).toBe(1);
  });
});
