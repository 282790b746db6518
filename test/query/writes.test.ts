import { expect, test } from 'vitest';
import { eachDatabase } from '../support/databases.js';
import { Assignment, inspect, Item, names, Order, Span, Team, useMarket, User } from './market.js';

eachDatabase('set-based writes', (target) => {
  const t = useMarket(target);
  const work = () => t.statements.filter((sql) => !/^(BEGIN|START|SET|COMMIT)/.test(sql));

  test('an update and a delete through relationships are one statement each, and load nothing', async () => {
    const session = t.session();
    expect(
      await session
        .query(User)
        .where((u) => u.team.name.eq('red').and(u.tagNames.includes('vip')))
        .update({ nick: 'star' }),
    ).toBe(1);
    expect(
      await session
        .query(Assignment)
        .where((a) => a.role.name.eq('admin'))
        .delete(),
    ).toBe(2);
    await session.commit();
    expect(work()).toHaveLength(2);
    expect(await t.rows('SELECT "nick" FROM "user" ORDER BY "id"')).toEqual([['star'], [null], ['c'], [null]]);
    expect(await t.rows('SELECT "user_id", "role_id" FROM "assignment"')).toEqual([[1, 2]]);
  });

  test('loaded objects show an update, and leave their lists on a delete', async () => {
    const session = t.session();
    const order = (await session.get(Order, 1, { load: { items: true } }))!;
    const [foo, bar] = order.items;
    const red = session.query(Item).where((i) => i.order.user.team.name.eq('red'));
    await red.update((i) => ({ price: i.price.multiply('1.015'), name: i.order.user.name.concat(':', i.name) }));
    expect(order.items.map((item) => [item.name, item.price])).toEqual([
      ['ann:foo', '10.15'],
      ['ann:bar', '50.24'],
    ]);

    expect(await red.where({ name: 'ann:foo' }).delete()).toBe(1);
    expect(inspect(foo!).state).toBe('deleted');
    expect([order.items.toArray(), bar!.position]).toEqual([[bar], 0]);
    await session.commit();
    expect(await t.rows('SELECT "name", "position" FROM "item" WHERE "order_id" = 1')).toEqual([['ann:bar', 0]]);
  });

  test('an update raises the version and sets onUpdate columns', async () => {
    const session = t.session();
    const order = (await session.get(Order, 3))!;
    await session
      .query(Order)
      .where((o) => o.items.joined().name.eq('foo'))
      .update({ stage: 'void' });
    await session.query(Order).where({ id: 3 }).update({ number: 30 });
    expect([order.stage, order.version, order.touchedAt]).toEqual(['void', 3, expect.any(Date)]);
    await session.commit();
    expect(await t.rows('SELECT "version" FROM "purchase" ORDER BY "id"')).toEqual([[2], [1], [3], [1]]);
  });

  test('every new value is computed from the row as it was', async () => {
    const session = t.session();
    await session.insertMany(Span, [
      { start: 1, end: 5 },
      { start: 2, end: 7 },
    ]);
    const spans = session.query(Span);
    await spans.update((s) => ({ start: s.end, end: s.start }));
    await spans.update((s) => ({ start: s.start.add(spans.select((other) => other.start.sum()).asValue()) }));
    await session.commit();
    expect(await t.rows('SELECT "start", "end" FROM "span" ORDER BY "id"')).toEqual([
      [17, 1],
      [19, 2],
    ]);
  });

  test('writable hybrids, JSON and belongsTo can be set', async () => {
    const session = t.session();
    const span = new Span({ start: 3, end: 4 });
    session.add(span);
    await session.query(Span).update({ length: 10 });
    expect(span.end).toBe(13);

    const dan = (await session.get(User, 4))!;
    const green = new Team({ name: 'green' });
    session.add(green);
    await session
      .query(User)
      .where({ id: 4 })
      .update({ settings: { size: 2 }, theme: 'dark', team: green });
    expect([dan.settings, dan.team]).toEqual([{ size: 2, theme: 'dark' }, green]);
    await session
      .query(User)
      .where((u) => u.team.name.eq('red'))
      .update({ team: null, age: null });
    await session.commit();
    expect(await t.rows('SELECT "team_id" FROM "user" ORDER BY "id"')).toEqual([[null], [null], [2], [3]]);
  });

  test('an order and a limit choose the rows, and the members of a list can be written', async () => {
    const session = t.session();
    expect(await session.query(User).orderBy({ age: 'desc' }).limit(2).update({ nick: 'old' })).toBe(2);
    expect(names(await session.query(User).where({ nick: 'old' }).orderBy({ id: 'asc' }).all())).toEqual([
      'ann',
      'dan',
    ]);
    const bob = (await session.get(User, 2))!;
    expect(await bob.tags.query().update({ name: 'fresh' })).toBe(1);
    expect(await session.query(Assignment).orderBy({ userId: 'desc' }).limit(1).delete()).toBe(1);
    await session.commit();
    expect(await t.rows('SELECT "name" FROM "tag" ORDER BY "id"')).toEqual([['vip'], ['fresh']]);
    expect(await t.rows('SELECT "user_id" FROM "assignment"')).toEqual([[1], [1]]);
  });

  test('concurrent updates through a relationship lose no increment, and claim a row once', async () => {
    const red = (session: ReturnType<typeof t.session>) => session.query(User).where((u) => u.team.name.eq('red'));
    const claims = await Promise.all(
      Array.from({ length: 8 }, (_, index) =>
        t.db.transaction(async (session) => {
          const claimed = await red(session)
            .where({ id: 2, nick: null })
            .update({ nick: `n${index}` });
          await red(session)
            .where({ id: 1 })
            .update((u) => ({ age: u.age.add(u.team.id) }));
          return claimed;
        }),
      ),
    );
    expect(claims.filter(Boolean)).toEqual([1]);
    expect(await t.rows('SELECT "age" FROM "user" WHERE "id" = 1')).toEqual([[38]]);
  });

  test('a write that the schema does not allow throws before any SQL', async () => {
    const users = t.session().query(User);
    await expect(users.update({})).rejects.toThrow(/nothing to set/);
    await expect(users.update({ name: undefined as never })).rejects.toThrow(/User.name was given undefined/);
    await expect(users.update({ name: null as never })).rejects.toThrow(/User.name is required/);
    await expect(users.update({ nick: 'x'.repeat(21) })).rejects.toThrow(/User.nick holds 20 characters/);
    await expect(users.update({ name: { set: 'x' } as never })).rejects.toThrow(/User.name takes a string/);
    await expect(users.update({ label: 'x' as never })).rejects.toThrow(/User.label is read-only/);
    await expect(users.update({ id: 9 })).rejects.toThrow(/cannot set User.id/);
    await expect(users.update((u) => ({ age: u.name as never }))).rejects.toThrow(/User.age: This is a string/);
    await expect(users.update((u) => ({ name: u.tags.joined().name }))).rejects.toThrow(/may be several/);
    expect(t.statements).toEqual([]);
  });

  test('forUpdate starts a transaction, waits for the other writer and shows what that wrote', async () => {
    const [first, second] = [t.session(), t.session()];
    const seen = (await second.get(Order, 1))!;
    const lock = (session: typeof first) =>
      session
        .query(Order)
        .where((o) => o.items.joined().name.eq('bar').and(o.user.team.name.eq('red')))
        .forUpdate()
        .one();
    (await lock(first)).number = 100;
    const waiting = lock(second);
    await first.commit();
    expect(await waiting).toBe(seen);
    seen.number++;
    await second.commit();
    expect(await t.rows('SELECT "number" FROM "purchase" WHERE "id" = 1')).toEqual([[101]]);
  });

  test.skipIf(target.dialect === 'sqlite')('skipLocked passes a locked row, and noWait fails on it', async () => {
    const next = () => t.session().query(Team).orderBy({ id: 'asc' }).forUpdate({ skipLocked: true }).first();
    expect([(await next())?.id, (await next())?.id, await next()]).toEqual([1, 2, null]);
    await expect(t.session().query(Team).forUpdate({ noWait: true }).all()).rejects.toThrow(/lock/i);
  });
});
