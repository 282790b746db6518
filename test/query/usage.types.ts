// Never run: types.test.ts compiles it. A line under `@ts-expect-error` must fail to compile.
import type { Loaded, Params, Query } from '../../runtime/index.js';
import * as strict from '../fixtures/market-strict/generated/index.js';
import {
  and,
  Assignment,
  type connect,
  Item,
  Order,
  prepare,
  Span,
  sql,
  type Stage,
  Team,
  User,
} from '../fixtures/market/generated/index.js';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `is<T>()(value)` compiles only if the value has exactly the type `T`. */
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => void;

declare const session: ReturnType<Awaited<ReturnType<typeof connect>>['session']>;
const users = session.query(User);
const orders = session.query(Order);

export async function results(): Promise<void> {
  is<User[]>()(await users.where({ name: 'ann' }).load({ orders: true }).all());
  is<User | null>()(await users.first());
  is<string[]>()(await users.select((u) => u.name).all());
  // @ts-expect-error The check itself can fail.
  is<string[]>()(await users.select((u) => u.nick).all());
  is<{
    id: number;
    stage: Stage;
    at: Date | null;
    paid: boolean;
    total: string;
    user: User;
    deep: { bio: string | null };
  }>()(
    await orders
      .select((o) => ({
        id: o.id,
        stage: o.stage,
        at: o.placedAt,
        paid: o.stage.eq('paid'),
        total: o.total,
        user: o.user,
        deep: { bio: o.user.bio },
      }))
      .one(),
  );
  is<{ cost: string; scaled: string; twice: number; ratio: number | null; whole: number }>()(
    await session
      .query(Item)
      .select((i) => ({
        cost: i.price.multiply(2),
        scaled: i.quantity.multiply(i.price),
        twice: i.quantity.add(i.quantity),
        ratio: i.quantity.divide(2),
        whole: i.price.round(),
      }))
      .one(),
  );
  is<{ n: number; sum: number; avg: number | null; last: string | null }>()(
    await users.select((u) => ({ n: u.id.count(), sum: u.age.sum(), avg: u.age.avg(), last: u.name.max() })).one(),
  );
  is<{ n: number; spent: string; first: Date | null; tag: string | null }>()(
    await users
      .select((u) => ({
        n: u.orders.count(),
        spent: u.orders.sum((o) => o.total),
        first: u.orders.min((o) => o.placedAt),
        tag: u.tagNames.min(),
      }))
      .one(),
  );
  is<{ serial: bigint | null; blob: Uint8Array | null }>()(
    await session
      .query(Span)
      .select((s) => ({ serial: s.serial.add(1), blob: s.blob }))
      .one(),
  );
  is<{ settings: unknown; size: string; raw: number | null; top: number | null }>()(
    await users
      .select((u) => ({
        settings: u.settings,
        size: u.active.ifElse('big', 'small'),
        raw: sql.typed('int')`1`,
        top: orders.select((o) => o.number).asValue(),
      }))
      .one(),
  );
  is<{ name: string }[]>()(await session.execute(sql<{ name: string }>`select name from tag`));
  is<{ name: string }[]>()(await session.kysely.selectFrom('tag').select('name').execute());
  for await (const batch of users.select((u) => u.id).batches(10)) is<number[]>()(batch);
}

export async function nullability(): Promise<void> {
  is<string>()(await orders.select((o) => o.user.name).one());
  is<string | null>()(await orders.select((o) => o.user.team.name).one());
  is<string | null>()(await users.select((u) => u.profile.user.name.toUpperCase()).one());
  is<Team | null>()(await users.select((u) => u.team).one());
  is<number | null>()(await users.select((u) => u.team.users.count()).one());
  is<number | null>()(await users.select((u) => u.id.add(u.age)).one());
  is<string>()(await users.select((u) => u.team.name.coalesce('none')).one());
  is<string | null>()(await users.select((u) => u.team.name.coalesce(u.nick)).one());
  is<boolean>()(await users.select((u) => u.team.name.eq('red')).one());
  is<string>()(await users.select((u) => u.tags.joined().name).one());
  is<string | null>()(
    await users
      .leftJoin((u) => u.tags)
      .where({ id: 1 })
      .select((u) => u.tags.joined().name)
      .one(),
  );
  const on = { as: 'other', on: () => and() } as const;
  is<string>()(
    await users
      .join(Team, on)
      .select((_, { other }) => other.name)
      .one(),
  );
  is<string | null>()(
    await users
      .leftJoin(Team, on)
      .select((_, { other }) => other.name)
      .one(),
  );
}

export function helpers(): Query<User>[] {
  const adults = (query: Query<User>): Query<User> => query.where((u) => u.age.gte(18));
  const named = users.join(Team, { as: 'team', on: (team, u) => team.name.eq(u.nick) });
  return [adults(users.leftJoin((u) => u.tags)), adults(named), adults(users.load({ team: true }))];
}

export async function mistakes(): Promise<void> {
  // @ts-expect-error A misspelt attribute in an object filter.
  users.where({ name: 'ann', nikc: 'a' });
  // @ts-expect-error A misspelt attribute in a callback.
  users.where((u) => u.team.nmae.eq('red'));
  // @ts-expect-error A misspelt attribute in a hint, next to a right one.
  users.load({ team: true, ordres: true });
  // @ts-expect-error A misspelt attribute in a nested hint.
  users.load({ orders: { items: true, usr: true } });
  // @ts-expect-error A misspelt attribute in the hint of get.
  await session.get(User, 1, { load: { team: true, tgas: true } });
  // @ts-expect-error A misspelt attribute in an order.
  users.orderBy({ nmae: 'asc' });
  // @ts-expect-error A value of the wrong type.
  users.where((u) => u.age.gt('18'));
  // @ts-expect-error A stranger to the enum.
  orders.where({ stage: 'payd' });
  // @ts-expect-error A value that may be undefined.
  users.where((u) => u.name.eq(process.env['NAME']));
  // @ts-expect-error A string operation on a number.
  users.where((u) => u.age.startsWith('1'));
  // @ts-expect-error A JavaScript boolean for a condition.
  users.where((u) => and(u.active, true));
  // @ts-expect-error A value for a condition.
  users.where((u) => u.name);
  // @ts-expect-error A method's argument of the wrong type.
  users.where((u) => u.olderThan('old'));
  // @ts-expect-error A subquery of the wrong type.
  users.where((u) => u.id.in(orders.select((o) => o.stage)));
  // @ts-expect-error A tuple that is too short.
  session.query(Assignment).whereIn((a) => [a.userId, a.roleId], [[1]]);
  // @ts-expect-error An entity of the wrong model.
  users.where({ team: new Order({ number: 1 }) });
  // @ts-expect-error A join of a value.
  users.join((u) => u.name);
  // @ts-expect-error A hybrid without a setter.
  await users.update({ label: 'x' });
  // @ts-expect-error A table that does not exist.
  session.kysely.selectFrom('tags');

  const byName = prepare(User, (query, { name }: Params<{ name: string }>) =>
    query.where({ name }).select((u) => u.id),
  );
  is<number>()(await byName(session, { name: 'ann' }).one());
  // @ts-expect-error An argument of the wrong type.
  byName(session, { name: 1 });
}

export async function strictLoading(): Promise<strict.User> {
  const query = session.query(strict.User);
  const bare = await query.one();
  // @ts-expect-error A to-one that is not loaded.
  void bare.team?.name;
  // @ts-expect-error A to-many that is not loaded.
  void bare.orders.length;
  // @ts-expect-error A proxy that is not loaded.
  void bare.orderNumbers.length;
  bare.orders.push(new strict.Order({ number: 1 }));

  const user = await query
    .load({ team: true, notes: { user: true } })
    .load({ orders: { user: true }, orderNumbers: true })
    .one();
  is<string | undefined>()(user.team?.name);
  is<number | undefined>()(user.orderNumbers.at(0));
  is<string[]>()(user.orders.map((order) => order.user.name));
  for (const order of user.orders) is<string>()(order.user.name);
  is<string | undefined>()(user.notes.get('color')?.user.name);
  user.orders.insert(0, new strict.Order({ number: 2 }));
  // @ts-expect-error One level deeper than the hint.
  void user.team?.parent?.name;
  // @ts-expect-error A hint that says false.
  void (await query.load({ team: false }).one()).team?.name;

  const print = (loaded: Loaded<strict.User, { team: true }>): string | undefined => loaded.team?.name;
  print(user);
  // @ts-expect-error An entity that lacks what a function asks for.
  print(bare);
  print(await session.load(bare, { team: true }));
  print((await session.get(strict.User, 1, { load: { team: true } }))!);

  const root = await session
    .query(strict.Team)
    .load({ children: { $recursive: true } })
    .one();
  is<string | undefined>()(root.children.at(0)?.children.at(0)?.children.at(0)?.name);
  const helper = (given: Query<strict.User>): Query<strict.User> => given;
  helper(query.load({ team: true }));
  return user;
}
