import { afterAll, beforeAll, expect, test } from 'vitest';
import type { Query } from '../../runtime/index.js';
import { eachDatabase, useScratch } from '../support/databases.js';
import { connect, Order, User } from './market.js';

const USERS = 5000;

eachDatabase('query plans', (target) => {
  const scratch = useScratch(target);
  let db: Awaited<ReturnType<typeof connect>>;
  beforeAll(async () => {
    db = await connect(scratch.url);
    await db.createTables();
    await db.transaction(async (session) => {
      const ids = Array.from({ length: USERS }, (_, index) => index + 1);
      await session.insertMany(
        User,
        ids.map((id) => ({ id, name: `user ${id}`, age: id % 100 === 0 ? null : id })),
      );
      await session.insertMany(
        Order,
        ids.map((id) => ({ userId: id, number: id })),
      );
    });
    await scratch.rows(target.dialect === 'mysql' ? 'ANALYZE TABLE "user", "purchase"' : 'ANALYZE');
  });
  afterAll(() => db?.close());

  /** The steps of the database's plan, as text. */
  async function planOf(query: Pick<Query<User>, 'toSQL'>): Promise<string> {
    const { sql, params } = query.toSQL();
    const { rows } = await db.driver.run(`EXPLAIN ${target.dialect === 'sqlite' ? 'QUERY PLAN ' : ''}${sql}`, params, {
      raw: true,
    });
    // MySQL's columns are id, select_type, table, type, possible_keys, key and more. Possible keys prove nothing.
    const steps = rows.map((row) =>
      (target.dialect === 'mysql' ? [row[2], row[3], row[5], row.at(-1)] : row).join(' '),
    );
    // The empty team table and the list of an `in` are rightly read whole.
    return steps.filter((step) => !/team|json_each|json_table|<subquery/i.test(step)).join('\n');
  }

  const users = () => db.session().query(User);
  const ids = (query: Query<User>) => query.select((u) => ({ id: u.id, nick: u.nick }));
  const FULL_READ = {
    sqlite: /SCAN _t\d+$|TEMP B-TREE/m,
    postgres: /Seq Scan|(?<!Incremental )Sort {2}/,
    mysql: / ALL |filesort/,
  }[target.dialect];

  test.each<[string, () => Pick<Query<User>, 'toSQL'>, RegExp]>([
    ['eq on a string', () => ids(users().where({ name: 'user 7' })), /user_name/],
    ['eq on a nullable column', () => ids(users().where({ age: 7 })), /user_age/],
    ['eq(null)', () => ids(users().where({ age: null })), /user_age/],
    ['in on integers', () => ids(users().where((u) => u.age.in([7, 8, 9]))), /user_age/],
    ['in on strings', () => ids(users().where((u) => u.name.in(['user 7', 'user 8']))), /user_name/],
    ['a range', () => ids(users().where((u) => u.age.between(7, 20))), /user_age/],
    [
      'a to-many join',
      () =>
        ids(
          users()
            .where({ name: 'user 7' })
            .join((u) => u.orders),
        ),
      /purchase_user_id/,
    ],
    [
      'a to-one path',
      () =>
        db
          .session()
          .query(Order)
          .where((o) => o.user.name.eq('user 7')),
      /purchase_user_id/,
    ],
    [
      'some',
      () =>
        ids(
          users()
            .where({ age: 7 })
            .where((u) => u.orders.some()),
        ),
      /purchase_user_id/,
    ],
    ['orderBy with limit', () => ids(users().orderBy({ name: 'desc' }).limit(5)), /user_name/],
    ['orderBy with limit on a nullable column', () => ids(users().orderBy({ age: 'asc' }).limit(5)), /user_age/],
    ['the same, descending', () => ids(users().orderBy({ age: 'desc' }).limit(5)), /user_age/],
  ])('%s uses an index', async (_, query, index) => {
    const plan = await planOf(query());
    expect(plan).toMatch(index);
    expect(plan).not.toMatch(FULL_READ);
  });

  test('a column without an index shows as a full read', async () => {
    expect(await planOf(ids(users().where({ nick: 'x' })))).toMatch(FULL_READ);
  });
});
