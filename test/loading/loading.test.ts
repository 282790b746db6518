import { expect, test } from 'vitest';
import { NotLoadedError } from '../../runtime/index.js';
import { Assignment, inspect, Item, names, Node, Order, useMarket, User } from '../query/market.js';
import { eachDatabase } from '../support/databases.js';

eachDatabase('loading', (target) => {
  const t = useMarket(target);
  const users = (session = t.session()) => session.query(User).orderBy({ id: 'asc' });

  test('each relationship takes one statement, whatever its kind', async () => {
    const found = await users()
      .load({ team: true, profile: true })
      .load({ tags: true, orders: { items: { vendor: true } } })
      .all();
    expect(t.statements).toHaveLength(6);
    expect(
      found.map((user) => [
        user.team?.name,
        user.profile?.id,
        names(user.tags),
        user.orders.map((order) => names(order.items)),
      ]),
    ).toEqual([
      ['red', 1, ['new', 'vip'], [['baz'], ['foo', 'bar']]],
      ['red', undefined, ['new'], [['foo']]],
      ['blue', 2, [], [[]]],
      [undefined, undefined, ['vip'], []],
    ]);
    expect(found[0]!.orders.at(1)!.items.at(0)!.vendor).toBe(found[2]!.team);
  });

  test('the number of statements does not grow with the rows', async () => {
    const count = 3000;
    await t.db.transaction(async (session) => {
      await session.insertMany(
        Order,
        Array.from({ length: count }, (_, index) => ({ id: 100 + index, userId: 4, number: index })),
      );
      await session.insertMany(
        Item,
        Array.from({ length: count }, (_, index) => ({ orderId: 100 + index, name: `n${index}`, price: 1 })),
      );
    });
    t.statements.length = 0;
    const dan = await t.session().get(User, 4, { load: { orders: { items: true } } });
    expect(t.statements).toHaveLength(3);
    expect(dan!.orders.filter((order) => order.items.at(0)?.name === `n${order.number}`)).toHaveLength(count);
  });

  test('what is loaded is not read again, and keeps its edits', async () => {
    const session = t.session();
    const ann = (await session.get(User, 1, { load: { tags: true } }))!;
    await session.noAutoflush(async () => {
      ann.tags.clear();
      ann.orders.push(new Order({ number: 0 }));
      ann.teamId = 2;
      t.statements.length = 0;
      await session.load(ann, { tags: true, orders: { items: true }, team: true });
    });
    expect(t.statements).toHaveLength(3);
    expect([ann.tags.length, ann.orders.map((order) => order.number), ann.team!.name]).toEqual([0, [2, 1, 0], 'blue']);
  });

  test('a hint may name a proxy, a hybrid or a filtered relationship', async () => {
    const [ann] = await users()
      .load({ roleNames: true, teamName: true, spent: true, openOrders: true, color: true })
      .all();
    expect([[...ann!.roleNames], ann!.teamName, ann!.spent, ann!.color]).toEqual([
      ['admin', 'editor'],
      'red',
      '69.80',
      'blue',
    ]);
    expect(ann!.openOrders.map((order) => order.number)).toEqual([2]);
    expect(inspect(ann!).isLoaded('tags')).toBe(false);

    const bob = await users()
      .where({ id: 2 })
      .load({ roles: { assignments: true } })
      .one();
    expect(bob.roles.at(0)!.assignments.length).toBe(2);
  });

  test('a deferred column or column property loads only when it is asked for', async () => {
    const session = t.session();
    const found = await users(session).all();
    expect(t.statements.join()).not.toMatch(/bio|count/);
    expect(() => found[0]!.bio).toThrow(NotLoadedError);
    found[1]!.bio = 'Mine';
    await session.noAutoflush(() => session.load(found, { bio: true, orderCount: true }));
    expect(t.statements).toHaveLength(2);
    expect(found.map((user) => [user.bio, user.orderCount])).toEqual([
      ['Long ago', 2],
      ['Mine', 1],
      [null, 1],
      [null, 0],
    ]);
  });

  test('calls in the same tick share their statements, and a wrong one fails alone', async () => {
    const session = t.session();
    const found = await users(session).all();
    t.statements.length = 0;
    const resolve = async (user: User) => {
      await Promise.resolve();
      const { orders } = await session.load(user, { orders: true });
      return Promise.all(orders.map(async (order) => (await session.load(order, { total: true })).total));
    };
    const wrong = expect(session.load(found, { ordres: true } as never)).rejects.toThrow(/Did you mean "orders"/);
    expect(await Promise.all(found.map(resolve))).toEqual([['0.30', '69.50'], ['49.50'], ['0.00'], []]);
    await wrong;
    expect(t.statements).toHaveLength(2);
  });

  test('a path that returns to a model that it has passed loads and ends', async () => {
    const session = t.session();
    const bob = await session
      .query(User)
      .where({ id: 2 })
      .load({ assignments: { role: { assignments: { user: { assignments: true } } } } })
      .one();
    const colleagues = bob.assignments.at(0)!.role.assignments.map((assignment) => assignment.user);
    expect(colleagues.map((user) => [user.name, user.assignments.length])).toEqual([
      ['ann', 2],
      ['bob', 1],
    ]);
    expect(colleagues[1]).toBe(bob);
    expect(bob.assignments.at(0)).toBe(await session.get(Assignment, { userId: 2, roleId: 1 }));
  });

  const addNodes = async (rows: { id: number; name: string; parentId: number | null; ownerId?: number }[]) => {
    await t.db.transaction((session) => session.insertMany(Node, rows));
    t.statements.length = 0;
  };
  const outline = (node: Node): string => `${node.name}(${node.children.map(outline).join(' ')})`;

  test('a whole tree loads in one statement, and further hints apply to every level', async () => {
    const parents = [null, 1, 1, 2, 4, null, 6];
    await addNodes(
      [...'rbacdxy'].map((name, index) => ({ id: index + 1, name, parentId: parents[index]!, ownerId: 2 })),
    );
    const session = t.session();
    const root = (await session.get(Node, 1))!;
    await session.load(root, { children: { $recursive: true } });
    expect([outline(root), t.statements.length]).toEqual(['r(a() b(c(d())))', 2]);

    const other = (await t.session().get(Node, 1, { load: { children: true } }))!;
    await inspect(other).session!.load(other, { children: { $recursive: true, owner: true, links: true } });
    const leaf = other.children.at(1)!.children.at(0)!.children.at(0)!;
    expect([leaf.name, leaf.owner!.name, leaf.links.length]).toEqual(['d', 'blue', 0]);
  });

  test('a chain of 3,000 levels loads to its end, downwards and upwards', async () => {
    await addNodes(Array.from({ length: 3000 }, (_, index) => ({ id: index + 1, name: 'n', parentId: index || null })));
    let down = (await t.session().get(Node, 1, { load: { children: { $recursive: true } } }))!;
    while (down.children.length > 0) down = down.children.at(0)!;
    let up = (await t.session().get(Node, 3000, { load: { parent: { $recursive: true } } }))!;
    while (up.parent !== null) up = up.parent;
    expect([down.id, up.id, t.statements.length]).toEqual([3000, 1, 4]);
    await t.rows('UPDATE "node" SET "parent_id" = NULL');
  });

  test('a recursive load ends on a cycle', async () => {
    await addNodes([1, 2, 3].map((id) => ({ id, name: `n${id}`, parentId: null })));
    await t.rows('INSERT INTO "node_link" ("source_id", "target_id") VALUES (1, 2), (2, 3), (3, 1), (3, 2)');
    const first = (await t.session().get(Node, 1, { load: { links: { $recursive: true } } }))!;
    expect(names(first.links.at(0)!.links.at(0)!.links)).toEqual(['n1', 'n2']);
    expect(t.statements).toHaveLength(2);
  });

  test('a wrong hint is refused where it is given', () => {
    const endless: Record<string, unknown> = {};
    endless.children = endless;
    expect(() => users().load({ orders: { itmes: true } } as never)).toThrow(
      /Order has no attribute "itmes". Did you mean "items"/,
    );
    expect(() => users().load({ orders: { $recursive: true } })).toThrow(/User.orders is none/);
    expect(() => users().load({ bio: {} } as never)).toThrow(/User.bio must be true/);
    expect(() => users().load(['orders'] as never)).toThrow(/must be an object/);
    expect(() =>
      t
        .session()
        .query(Node)
        .load(endless as never),
    ).toThrow(/Use \$recursive/);
    expect(() =>
      users()
        .select((u) => u.name)
        .load({ team: true }),
    ).toThrow(/cannot follow select/);
  });
});
