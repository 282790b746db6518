import { expect, test } from 'vitest';
import type { Query } from '../../runtime/index.js';
import { eachDatabase } from '../support/databases.js';
import {
  AnExtraordinarilyLongNameForAModelThatNeverEnds as Long,
  Item,
  names,
  Order,
  Role,
  Team,
  useMarket,
  User,
} from './market.js';

eachDatabase('joins', (target) => {
  const t = useMarket(target);
  const byId = () => t.session().query(User).orderBy({ id: 'asc' });
  const joinsOf = (sql: string, table: string) => sql.match(new RegExp(`JOIN .${table}. `, 'g'))?.length ?? 0;

  test('two helpers that filter on one path share its join, and leave the first query as it was', async () => {
    const startingWith = (query: Query<User>, prefix: string) =>
      query.join((u) => u.tags).where((u) => u.tags.joined().name.startsWith(prefix));
    const endingWith = (query: Query<User>, suffix: string) =>
      query.where((u) => u.tags.joined().name.endsWith(suffix)).join((u) => u.tags);

    const all = byId();
    const before = all.toSQL();
    const both = endingWith(startingWith(all, 'v'), 'p');

    expect(names(await both.all())).toEqual(['ann', 'dan']);
    expect(await endingWith(startingWith(all, 'v'), 'w').count()).toBe(0);
    expect(joinsOf(both.toSQL().sql, 'tag')).toBe(1);
    expect(both.joins.filter((join) => join.model === 'Tag')).toEqual([
      { path: 'tags', alias: undefined, model: 'Tag', kind: 'inner', implied: false },
    ]);
    expect(all.toSQL()).toEqual(before);
    expect(all.joins.filter((join) => join.model === 'Tag')).toEqual([]);
    expect(await all.count()).toBe(4);
  });

  test('conditions on one joined row must hold together, and aliases are separate rows', async () => {
    const ann = byId().where({ name: 'ann' });
    const bought = (alias?: string) =>
      ann
        .where((u) => u.orders.joined().items.joined().name.eq('foo'))
        .where((u) => u.orders.joined().items.joined(alias).price.eq('49.50'));
    expect(await bought().all()).toEqual([]);
    expect(names(await bought('other').all())).toEqual(['ann']);
    expect(joinsOf(bought('other').toSQL().sql, 'purchase')).toBe(1);
    expect(joinsOf(bought('other').toSQL().sql, 'item')).toBe(2);
  });

  test('to-one paths join once for a common prefix, also from inside a hybrid', async () => {
    const query = t
      .session()
      .query(Item)
      .where((i) => i.order.user.label.eq('bob/red').and(i.order.number.gt(0)))
      .orderBy((i) => i.order.user.team.name);
    expect(query.joins.map(({ path, kind, implied }) => [path, kind, implied])).toEqual([
      ['order', 'left', true],
      ['order.user', 'left', true],
      ['order.user.team', 'left', true],
    ]);
    expect((await query.one()).id).toBe(4);
  });

  test('an inner join of a to-one path is the row that the path means', async () => {
    const query = byId()
      .where((u) => u.team.name.ne('red'))
      .join((u) => u.team);
    expect(names(await query.all())).toEqual(['cat']);
    expect(joinsOf(query.toSQL().sql, 'team')).toBe(1);
    expect(
      await byId()
        .where((u) => u.team.name.ne('red').and(u.team.joined().id.ne(0)))
        .count(),
    ).toBe(1);
  });

  test('long paths and long aliases stay within the limit on names', async () => {
    const session = t.session();
    await session.insertMany(
      Long,
      [1, 2, 3, 4].map((id) => ({ id, anExtraordinarilyLongNameForTheRowBeforeId: id > 1 ? id - 1 : null })),
    );
    const prefix = `"'\`${'x'.repeat(300)}`;
    const found = await session
      .query(Long)
      .where((row) =>
        row.anExtraordinarilyLongNameForTheRowBefore.anExtraordinarilyLongNameForTheRowBefore.anExtraordinarilyLongNameForTheRowBefore.id.eq(
          1,
        ),
      )
      .where((row) =>
        row.anExtraordinarilyLongNameForTheRowBefore
          .joined(`${prefix}a`)
          .id.eq(row.anExtraordinarilyLongNameForTheRowBefore.joined(`${prefix}b`).id),
      )
      .one();
    expect(found.id).toBe(4);
  });

  test('a left join with a condition finds the roles that lack an active assignment', async () => {
    const unfilled = t
      .session()
      .query(Role)
      .leftJoin((r) => r.assignments, { on: (a) => a.active })
      .where((r) => r.assignments.joined().is(null));
    expect(names(await unfilled.orderBy({ name: 'asc' }).all())).toEqual(['editor', 'guest']);
  });

  test('a left join of a many-to-many gives a row of nulls only where no target passes', async () => {
    const rows = await byId()
      .leftJoin((u) => u.tags, { on: (tag) => tag.name.eq('vip') })
      .select((u) => u.tags.joined().name)
      .all();
    expect(rows).toEqual(['vip', null, null, 'vip']);
  });

  test('an inner join below a left join keeps the parents without children', async () => {
    const query = byId()
      .leftJoin((u) => u.orders)
      .join((u) => u.orders.joined().items);
    const rows = await query
      .orderBy((u) => u.orders.joined().items.joined().id)
      .select((u) => ({ user: u.name, order: u.orders.joined().number }))
      .all();
    expect(rows.map(({ user, order }) => `${user} ${order}`)).toEqual([
      'ann 1',
      'ann 1',
      'ann 2',
      'bob 3',
      'cat null',
      'dan null',
    ]);

    const vendors = query
      .join((u) => u.orders.joined().items.joined().vendor)
      .select((u) => u.orders.joined().items.joined().name);
    expect(await vendors.all()).toEqual(['foo', null, null, null]);
  });

  test('a proxy of entities joins what it passes through', async () => {
    const roles = byId().leftJoin((u) => u.roles, { on: (role) => role.name.eq('editor') });
    expect(await roles.select((u) => u.roles.joined().name).all()).toEqual(['editor', null, null, null]);
  });

  test("a condition on a to-one join does not change the entity's own column properties", async () => {
    const found = await byId()
      .leftJoin((u) => u.team, { on: (team) => team.name.eq('blue') })
      .where((u) => u.team.is(null))
      .all();
    expect(found.map((user) => [user.name, user.teamTitle])).toEqual([
      ['ann', 'red'],
      ['bob', 'red'],
      ['dan', null],
    ]);
  });

  test('models without a relationship join on a condition', async () => {
    const query = byId().join(Team, { as: 'liked', on: (team, u) => team.name.eq(u.color) });
    expect(await query.select((u, { liked }) => ({ name: u.name, id: liked.id })).all()).toEqual([
      { name: 'ann', id: 2 },
    ]);
    expect(query.joins).toContainEqual({ path: 'liked', alias: 'liked', model: 'Team', kind: 'inner', implied: false });

    const oldest = byId()
      .leftJoin(User, { as: 'elder', on: (elder, u) => elder.age.gt(u.age) })
      .where((_, { elder }) => elder.is(null));
    expect(names(await oldest.all())).toEqual(['cat', 'dan']);
  });

  test("ordering by the joined side of a self-join uses that side's column property", async () => {
    const mates = t
      .session()
      .query(User)
      .join(User, { as: 'mate', on: (mate, u) => mate.teamId.eq(u.teamId).and(mate.isNot(u)) });
    expect(names(await mates.orderBy((_, { mate }) => mate.orderCount.desc()).all())).toEqual(['bob', 'ann']);
  });

  test('limit and count count parents, and each comes with all its children in their order', async () => {
    const session = t.session();
    for (let index = 0; index < 8; index++) {
      session.add(new User({ name: `many${index}`, orders: [11, 13, 12].map((number) => new Order({ number })) }));
    }
    await session.commit();
    const query = t
      .session()
      .query(User)
      .where((u) => u.orders.joined().number.gt(11))
      .orderBy({ name: 'asc' });
    const found = await query.load({ orders: true }).limit(5).all();
    expect(names(found)).toEqual(['many0', 'many1', 'many2', 'many3', 'many4']);
    expect(found.map((user) => user.orders.map((order) => order.number))).toEqual(Array(5).fill([13, 12, 11]));
    expect([await query.count(), await query.limit(5).count()]).toEqual([8, 5]);
    expect(await query.select((u) => u.id).count()).toBe(16);
  });

  test('entities that are ordered by a joined value take the place of their first row', async () => {
    const orders = t.session().query(Order);
    const numbers = async (query: Query<Order>) => (await query.all()).map((order) => order.number);
    expect(await numbers(orders.orderBy((o) => o.items.joined().price))).toEqual([2, 1, 3]);
    expect(
      await numbers(orders.orderBy((o) => [o.items.joined().price.desc(), o.items.joined().name.desc()]).limit(2)),
    ).toEqual([3, 1]);
    expect(
      await numbers(orders.where((o) => o.items.joined().name.eq('foo')).orderBy((o) => o.items.joined().price.desc())),
    ).toEqual([3, 1]);
  });

  test("a join's condition may read a row that is joined later, and a subquery may read a joined row", async () => {
    const session = t.session();
    const query = byId()
      .join((u) => u.tags, { on: (tag, u) => tag.id.eq(u.orders.joined().number) })
      .join((u) => u.orders, { on: (order) => order.user.team.name.eq('red') })
      .where((u) =>
        session
          .query(Item)
          .where((i) => i.order.is(u.orders.joined()).and(i.name.eq('baz')))
          .asExists(),
      );
    expect(names(await query.all())).toEqual(['ann']);
    expect(await query.select((u) => u.tags.joined().name).all()).toEqual(['new']);
  });

  test('a join that makes no sense is refused', async () => {
    expect(() => byId().join((u) => u.name as never)).toThrow(/must give a relationship/);
    expect(() => byId().join(Team, { as: 'team' } as never)).toThrow(/needs a name in "as" and a condition in "on"/);
    await expect(
      byId()
        .where((u) => u.orders.some((o) => o.items.joined().name.eq('x')))
        .all(),
    ).rejects.toThrow(/Nest another some/);
  });
});
