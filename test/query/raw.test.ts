import { expect, test } from 'vitest';
import { eachDatabase } from '../support/databases.js';
import { names, sql, Tag, Team, useMarket, User } from './market.js';

eachDatabase('raw SQL', (target) => {
  const t = useMarket(target);

  test('fromSql gives tracked entities in its own order, and binds a list', async () => {
    const session = t.session();
    const ann = await session.get(User, 1);
    const raw = session
      .query(User)
      .fromSql(sql`select * from ${sql.table('user')} where id in (${[1, 2, 3]}) order by name desc`);
    const found = await raw.load({ tags: true }).all();
    expect(found.map((user) => [user.name, user.teamTitle, user.tags.length])).toEqual([
      ['cat', 'blue', 0],
      ['bob', 'red', 1],
      ['ann', 'red', 2],
    ]);
    expect(found[2]).toBe(ann);
    expect(await raw.where((u) => u.tags.joined().name.eq('vip')).count()).toBe(1);
    found[0]!.name = 'kat';
    await session.commit();
    expect(await t.rows('SELECT "name" FROM "user" WHERE "id" = 3')).toEqual([['kat']]);
  });

  test('fromSql keeps a limit of its own', async () => {
    const top = t
      .session()
      .query(Tag)
      .fromSql(sql`select * from tag order by name limit 1`);
    expect(names(await top.all())).toEqual(['new']);
  });

  test('execute flushes first, binds lists, dates and booleans, and is part of the transaction', async () => {
    const session = t.session();
    session.add(new Tag({ name: "it's" }));
    const tags = (list: string[]) =>
      session.execute(sql<{ name: string }>`select name from tag where name in (${list}) order by name`);
    expect(await tags(["it's", 'vip'])).toEqual([{ name: "it's" }, { name: 'vip' }]);
    expect(await tags([])).toEqual([]);
    expect(await session.execute(sql`select id from tag where id not in (${[]}) and id NOT IN ( ${[1, 3]} )`)).toEqual([
      { id: 2 },
    ]);
    expect(
      await session.execute(sql`select id from purchase where placed_at = ${new Date('2025-02-01T00:00:00Z')}`),
    ).toEqual([{ id: 2 }]);
    expect(await session.execute(sql`select name from ${sql.table('user')} where active = ${false}`)).toEqual([
      { name: 'dan' },
    ]);
    await session.execute(sql`update team set name = ${'pink'}`);
    await session.rollback();
    expect(names(await session.query(Team).orderBy({ id: 'asc' }).all())).toEqual(['red', 'blue']);
  });

  test('execute refuses plain text and undefined', async () => {
    await expect(t.session().execute('select 1' as never)).rejects.toThrow(/sql tag/);
    await expect(t.session().execute(sql`select ${undefined}`)).rejects.toThrow(
      /Value 1 of a sql template is undefined/,
    );
    expect(t.statements).toEqual([]);
  });

  test('a row_number() filter works through Kysely, and its query can give entities', async () => {
    const session = t.session();
    session.add(new User({ name: 'eve', age: 50, teamId: 2 }));
    const ranked = session.kysely
      .selectFrom('user')
      .selectAll()
      .select((eb) =>
        eb.fn
          .agg<number>('row_number')
          .over((over) => over.partitionBy('team_id').orderBy('id', 'desc'))
          .as('place'),
      );
    const newest = session.kysely.selectFrom(ranked.as('ranked')).where('place', '=', 1).orderBy('name');
    expect(await newest.select('name').execute()).toEqual([{ name: 'bob' }, { name: 'dan' }, { name: 'eve' }]);
    expect(
      names(
        await session
          .query(User)
          .fromSql(sql`${newest.selectAll()}`)
          .orderBy({ id: 'asc' })
          .all(),
      ),
    ).toEqual(['bob', 'dan', 'eve']);
  });

  test("Kysely writes in the session's transaction, and cannot start its own", async () => {
    const session = t.session();
    const result = await session.kysely.updateTable('team').set({ name: 'grey' }).executeTakeFirstOrThrow();
    expect(result.numUpdatedRows).toBe(2n);
    expect(await t.rows(`SELECT count(*) FROM "team" WHERE "name" = 'grey'`)).toEqual([[0]]);
    await expect(session.kysely.transaction().execute(async () => 1)).rejects.toThrow(/session's transaction/);
    await session.commit();
    expect(await t.rows(`SELECT count(*) FROM "team" WHERE "name" = 'grey'`)).toEqual([[2]]);
  });
});
