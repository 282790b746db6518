import { beforeEach } from 'vitest';
import {
  Assignment,
  connect,
  Item,
  Order,
  Profile,
  Role,
  Tag,
  Team,
  User,
} from '../fixtures/market/generated/index.js';
import { type Target, useDatabase } from '../support/databases.js';

export * from '../fixtures/market/generated/index.js';

/** The `name` of each entity, in order. */
export const names = (entities: Iterable<{ name: string }>): string[] => [...entities].map(({ name }) => name);

/** The market's tables, empty before each test. */
export const useEmptyMarket = (target: Target) => useDatabase(target, connect);

/**
 * The market's tables with these rows before each test. Keys count from 1 in the order shown.
 *
 * | User | nick | age | team | tags | orders (number: items) |
 * | --- | --- | --- | --- | --- | --- |
 * | ann | a | 30 | red | new, vip | 1 paid: foo 10.00 x2, bar 49.50; 2 open: baz 0.10 x3 |
 * | bob | | 20 | red | new | 3 open: foo 49.50 |
 * | cat | c | | blue | | 4 void: none |
 * | dan, not active | | 40 | | vip | |
 */
export function useMarket(target: Target) {
  const t = useEmptyMarket(target);
  beforeEach(async () => {
    await t.db.transaction(async (session) => {
      await session.insertMany(Team, [{ name: 'red', budget: '100.50' }, { name: 'blue' }]);
      await session.insertMany(User, [
        { name: 'ann', nick: 'a', age: 30, teamId: 1, bio: 'Long ago' },
        { name: 'bob', age: 20, teamId: 1 },
        { name: 'cat', nick: 'c', teamId: 2 },
        { name: 'dan', age: 40, active: false },
      ]);
      await session.insertMany(Profile, [{ userId: 1, color: 'blue' }, { userId: 3 }]);
      await session.insertMany(Tag, [{ name: 'vip' }, { name: 'new' }]);
      await session.kysely
        .insertInto('user_tag')
        .values(
          [
            [1, 1],
            [1, 2],
            [2, 2],
            [4, 1],
          ].map(([user, tag]) => ({ user_id: user!, tag_id: tag! })),
        )
        .execute();
      await session.insertMany(Order, [
        { userId: 1, number: 1, stage: 'paid', placedAt: new Date('2024-01-31T23:30:00.250Z') },
        { userId: 1, number: 2, placedAt: new Date('2025-02-01T00:00:00Z') },
        { userId: 2, number: 3, placedAt: new Date('2025-02-11T08:00:00Z') },
        { userId: 3, number: 4, stage: 'void' },
      ]);
      await session.insertMany(Item, [
        { orderId: 1, name: 'foo', price: '10.00', quantity: 2, vendorId: 2 },
        { orderId: 1, name: 'bar', price: '49.50' },
        { orderId: 2, name: 'baz', price: '0.10', quantity: 3 },
        { orderId: 3, name: 'foo', price: '49.50' },
      ]);
      await session.insertMany(Role, [{ name: 'admin' }, { name: 'editor' }, { name: 'guest' }]);
      await session.insertMany(Assignment, [
        { userId: 1, roleId: 1 },
        { userId: 1, roleId: 2, active: false },
        { userId: 2, roleId: 1, active: false },
      ]);
    });
    t.statements.length = 0;
  });
  return t;
}
