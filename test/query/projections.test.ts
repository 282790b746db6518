import { expect, test } from 'vitest';
import { eachDatabase } from '../support/databases.js';
import { Item, Order, Span, Team, useMarket, User } from './market.js';

eachDatabase('projections', (target) => {
  const t = useMarket(target);
  const users = () => t.session().query(User);

  test('values come back with the types that properties have', async () => {
    const row = await t
      .session()
      .query(Order)
      .where({ number: 1 })
      .select((o) => ({
        at: o.placedAt,
        month: o.placedAt.getUTCMonth(),
        paid: o.stage.eq('paid'),
        total: o.total,
        taxed: o.total.multiply('1.075'),
        half: o.number.divide(2),
        never: o.number.divide(0),
        size: o.items.count().gt(1).ifElse('big', 'small'),
        buyer: {
          shout: o.user.name.toUpperCase().concat('#', o.user.id),
          letters: o.user.name.length,
          bio: o.user.bio,
        },
      }))
      .one();
    expect(row).toEqual({
      at: new Date('2024-01-31T23:30:00.250Z'),
      month: 0,
      paid: true,
      total: '69.50',
      taxed: '74.71250',
      half: 0.5,
      never: null,
      size: 'big',
      buyer: { shout: 'ANN#1', letters: 3, bio: 'Long ago' },
    });
  });

  test('a selected row is the tracked entity, or null where it is missing', async () => {
    const session = t.session();
    const rows = await session
      .query(User)
      .orderBy({ id: 'asc' })
      .select((u) => ({ user: u, team: u.team, orders: u.orders.count() }))
      .all();
    expect(rows.map(({ user, team, orders }) => [user.name, team?.name, orders])).toEqual([
      ['ann', 'red', 2],
      ['bob', 'red', 1],
      ['cat', 'blue', 1],
      ['dan', undefined, 0],
    ]);
    expect(rows[0]!.team).toBe(await session.get(Team, 1));
    expect(rows[3]!.team).toBeNull();
  });

  test('aggregates without groups give one row, even of no rows', async () => {
    const items = t
      .session()
      .query(Item)
      .select((i) => ({
        n: i.id.count(),
        kinds: i.name.countDistinct(),
        sum: i.price.sum(),
        avg: i.price.avg(),
        last: i.name.max(),
      }));
    expect(await items.one()).toEqual({ n: 4, kinds: 3, sum: '109.10', avg: '27.275000', last: 'foo' });
    expect(await items.where({ name: 'none' }).one()).toEqual({ n: 0, kinds: 0, sum: '0.00', avg: null, last: null });
    expect(await items.count()).toBe(1);
  });

  test('groups are filtered, sorted and counted', async () => {
    const teams = users()
      .groupBy((u) => u.team.name)
      .select((u) => ({ team: u.team.name, size: u.id.count(), spent: u.spent.sum() }));
    expect(await teams.orderBy((u) => [u.id.count().desc(), u.team.name]).all()).toEqual([
      { team: 'red', size: 2, spent: '119.30' },
      { team: null, size: 1, spent: '0.00' },
      { team: 'blue', size: 1, spent: '0.00' },
    ]);
    expect([await teams.count(), await teams.having((u) => u.age.max().gte(30)).count()]).toEqual([3, 2]);
  });

  test('a key may be computed from values, subqueries and conditions', async () => {
    const decades = users()
      .groupBy((u) => u.age.divide(25).floor())
      .having((u) => u.age.divide(25).floor().isNotNull())
      .orderBy((u) => u.age.divide(25).floor().desc());
    expect(
      await decades.select((u) => ({ from: u.age.divide(25).floor().multiply(25), n: u.id.count() })).all(),
    ).toEqual([
      { from: 25, n: 2 },
      { from: 0, n: 1 },
    ]);

    const buyers = users()
      .groupBy((u) => [u.orders.some(), u.orderCount])
      .orderBy((u) => u.orderCount);
    expect(
      await buyers.select((u) => ({ buys: u.orders.some(), orders: u.orderCount, n: u.id.count() })).all(),
    ).toEqual([
      { buys: false, orders: 0, n: 1 },
      { buys: true, orders: 1, n: 2 },
      { buys: true, orders: 2, n: 1 },
    ]);
  });

  test('grouping by a row allows all that belongs to it', async () => {
    const rows = await t
      .session()
      .query(Order)
      .groupBy((o) => o.user)
      .orderBy((o) => o.user.label)
      .select((o) => ({ user: o.user, team: o.user.team.name, spent: o.user.spent, orders: o.id.count() }))
      .all();
    expect(rows.map(({ user, ...rest }) => [user.name, ...Object.values(rest)])).toEqual([
      ['ann', 'red', '69.80', 2],
      ['bob', 'red', '49.50', 1],
      ['cat', 'blue', '0.00', 1],
    ]);
  });

  test('a computed key may be an enum, a uuid, a moment or a boolean that is null', async () => {
    const session = t.session();
    const token = '123e4567-e89b-12d3-a456-426614174000';
    const epoch = new Date(0);
    await session.insertMany(
      Span,
      [true, true, false, null].map((flag) => ({ start: 0, end: 0, flag })),
    );
    const flags = session
      .query(Span)
      .select((s) => ({ flag: s.flag.coalesce(s.flag), token: s.token.coalesce(token) }))
      .distinct();
    expect(await flags.orderBy((s) => s.flag.coalesce(s.flag)).all()).toEqual(
      [null, false, true].map((flag) => ({ flag, token })),
    );
    const stages = session
      .query(Order)
      .where({ number: 4 })
      .select((o) => ({ stage: o.stage.coalesce('open'), at: o.placedAt.coalesce(epoch) }));
    expect(await stages.distinct().all()).toEqual([{ stage: 'void', at: epoch }]);
    expect(
      await session
        .query(Span)
        .where((s) => s.flag.not())
        .count(),
    ).toBe(2);
  });

  test("a column with a codec is filtered, selected and updated in the user's own type", async () => {
    const session = t.session();
    session.add(new Span({ start: 0, end: 0, letters: ['b', 'a'] }));
    const spans = session.query(Span);
    expect(await spans.where({ letters: ['a', 'b'] }).update({ letters: ['z', 'y'] })).toBe(1);
    const found = spans.where((s) => s.letters.in([['x'], ['y', 'z']]));
    expect(await found.select((s) => ({ last: s.letters.max() })).one()).toEqual({ last: ['y', 'z'] });
    await session.commit();
    expect(await t.rows('SELECT "letters" FROM "span"')).toEqual([['yz']]);
  });

  test('a value that differs within a group is refused on every database', async () => {
    await expect(
      users()
        .groupBy((u) => u.teamId)
        .select((u) => u.name)
        .all(),
    ).rejects.toThrow(/User.name may differ within a group/);
    await expect(
      users()
        .select((u) => ({ name: u.name, n: u.id.count() }))
        .all(),
    ).rejects.toThrow(/User.name may differ/);
    await expect(
      users()
        .groupBy((u) => u.age.add(1))
        .select((u) => u.age.add(2))
        .all(),
    ).rejects.toThrow(/User.age may differ/);
    await expect(
      users()
        .groupBy((u) => u.teamId)
        .all(),
    ).rejects.toThrow(/must say what to give, with select/);
    expect(t.statements).toEqual([]);
  });

  test('distinct gives each result once, in order', async () => {
    const prices = t
      .session()
      .query(Item)
      .select((i) => i.price.multiply(2))
      .distinct()
      .orderBy((i) => i.price.multiply(2).desc());
    expect(await prices.all()).toEqual(['99.00', '20.00', '0.20']);
    expect(await prices.count()).toBe(3);
    expect(
      await users()
        .select((u) => u.teamName)
        .distinct()
        .orderBy((u) => u.teamName)
        .all(),
    ).toEqual([null, 'blue', 'red']);
  });
});
