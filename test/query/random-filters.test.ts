import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Condition, Row, Value } from '../../runtime/index.js';
import { eachDatabase } from '../support/databases.js';
import { and, not, or, Order, Profile, Tag, Team, useEmptyMarket, User } from './market.js';

// A longer run: FILTER_SEED=7 FILTER_RUNS=2000 npx vitest run test/query/random-filters.test.ts
const SEED = Number(process.env.FILTER_SEED ?? 20_260_105);
const RUNS = Number(process.env.FILTER_RUNS ?? 200);

/** The reference knows plain objects only, so it shares no code with what it checks. */
interface PlainUser {
  readonly id: number;
  readonly nick: string | null;
  readonly age: number | null;
  readonly active: boolean;
  readonly team: PlainTeam | null;
  readonly profile: { readonly color: string | null } | null;
  readonly orders: { readonly number: number; readonly stage: 'open' | 'paid' }[];
  readonly tags: string[];
}

interface PlainTeam {
  readonly id: number;
  readonly name: string;
  readonly budget: number | null;
}

const TEXTS = ['', 'a', 'A', 'a ', 'ab', 'b%', 'é'];
const TAGS = ['a', 'ab', 'b%'];
const text = fc.constantFrom(...TEXTS);
const small = fc.integer({ min: -1, max: 4 });
const maybe = <T>(value: fc.Arbitrary<T>) => fc.option(value, { freq: 3 });

const teams: PlainTeam[] = [
  { id: 1, name: 'a', budget: 2 },
  { id: 2, name: 'ab', budget: null },
  { id: 3, name: 'é', budget: 0.5 },
];
const people: PlainUser[] = fc
  .sample(
    fc.record({
      nick: maybe(text),
      age: maybe(small),
      active: fc.boolean(),
      team: maybe(fc.constantFrom(...teams)),
      profile: maybe(fc.record({ color: maybe(text) })),
      orders: fc.array(fc.record({ number: small, stage: fc.constantFrom('open' as const, 'paid' as const) }), {
        maxLength: 3,
      }),
      tags: fc.subarray(TAGS),
    }),
    { seed: SEED, numRuns: 40 },
  )
  .map((person, index) => ({ ...person, id: index + 1 }));

/** One expression in both worlds. */
interface Both<Q, V> {
  readonly text: string;
  query(user: Row<User>): Q;
  memory(user: PlainUser): V;
}
type Operand<V> = Both<Value<V, null>, V | null>;
type Test = Both<Condition, boolean>;

const both = <Q, V>(text: string, query: Both<Q, V>['query'], memory: Both<Q, V>['memory']) => ({
  text,
  query,
  memory,
  [fc.toStringMethod]: () => text,
});
const numberOperand = (text: string, query: (user: Row<User>) => unknown, memory: Operand<number>['memory']) =>
  both(text, query, memory) as Operand<number>;
const numbers = (user: PlainUser) => user.orders.map((order) => order.number);

const numeric = fc.constantFrom(
  numberOperand(
    'age',
    (u) => u.age,
    (u) => u.age,
  ),
  numberOperand(
    'age + teamId',
    (u) => u.age.add(u.teamId),
    (u) => (u.age === null || u.team === null ? null : u.age + u.team.id),
  ),
  numberOperand(
    'team.id',
    (u) => u.team.id,
    (u) => u.team?.id ?? null,
  ),
  numberOperand(
    'team.budget',
    (u) => u.team.budget,
    (u) => u.team?.budget ?? null,
  ),
  numberOperand(
    'orderCount',
    (u) => u.orderCount,
    (u) => u.orders.length,
  ),
  numberOperand(
    'openOrders.count',
    (u) => u.openOrders.count(),
    (u) => u.orders.filter((order) => order.stage === 'open').length,
  ),
  numberOperand(
    'orders.sum',
    (u) => u.orders.sum((o) => o.number),
    (u) => numbers(u).reduce((a, b) => a + b, 0),
  ),
  numberOperand(
    'orders.max',
    (u) => u.orders.max((o) => o.number),
    (u) => (u.orders.length === 0 ? null : Math.max(...numbers(u))),
  ),
  numberOperand(
    'nick.length',
    (u) => u.nick.length,
    (u) => u.nick?.length ?? null,
  ),
);
const textual = fc.constantFrom(
  both(
    'nick',
    (u) => u.nick,
    (u) => u.nick,
  ),
  both(
    'team.name',
    (u) => u.team.name,
    (u) => u.team?.name ?? null,
  ),
  both(
    'teamTitle',
    (u) => u.teamTitle,
    (u) => u.team?.name ?? null,
  ),
  both(
    'color',
    (u) => u.color,
    (u) => u.profile?.color ?? null,
  ),
);

const ORDERED = {
  lt: (c: number) => c < 0,
  lte: (c: number) => c <= 0,
  gt: (c: number) => c > 0,
  gte: (c: number) => c >= 0,
};
const operator = fc.constantFrom('eq', 'ne', 'lt', 'lte', 'gt', 'gte' as const);

function holds<V>(name: 'eq' | 'ne' | keyof typeof ORDERED, a: V | null, b: V | null): boolean {
  if (name === 'eq' || name === 'ne') return (a === b) === (name === 'eq');
  return a !== null && b !== null && ORDERED[name](a! < b! ? -1 : a! > b! ? 1 : 0);
}

function comparisons<V>(operand: fc.Arbitrary<Operand<V>>, constant: fc.Arbitrary<V>): fc.Arbitrary<Test> {
  return fc.oneof(
    fc.tuple(operand, operator, maybe(constant)).map(([a, name, b]) =>
      both(
        `${a.text} ${name} ${JSON.stringify(b)}`,
        (u) => a.query(u)[name](b as V),
        (u) => holds(name, a.memory(u), b),
      ),
    ),
    fc.tuple(operand, operator, operand).map(([a, name, b]) =>
      both(
        `${a.text} ${name} ${b.text}`,
        (u) => a.query(u)[name](b.query(u)),
        (u) => holds(name, a.memory(u), b.memory(u)),
      ),
    ),
    fc.tuple(operand, fc.array(maybe(constant), { maxLength: 3 })).map(([a, list]) =>
      both(
        `${a.text} in ${JSON.stringify(list)}`,
        (u) => a.query(u).in(list),
        (u) => list.includes(a.memory(u)),
      ),
    ),
  );
}

const quantifier = fc.constantFrom('some', 'every', 'none' as const);
const quantified = <T>(name: 'some' | 'every' | 'none', items: T[], passes: (item: T) => boolean) =>
  name === 'none' ? !items.some(passes) : items[name](passes);

const leaf: fc.Arbitrary<Test> = fc.oneof(
  { weight: 3, arbitrary: comparisons(numeric, small) },
  { weight: 3, arbitrary: comparisons<string>(textual, text) },
  fc.constantFrom<Test>(
    both(
      'active',
      (u) => u.active,
      (u) => u.active,
    ),
    both(
      'no team',
      (u) => u.team.is(null),
      (u) => u.team === null,
    ),
    both(
      'a profile',
      (u) => u.profile.isNot(null),
      (u) => u.profile !== null,
    ),
  ),
  fc.tuple(textual, fc.constantFrom('startsWith', 'endsWith', 'includes' as const), text).map(([a, name, part]) =>
    both(
      `${a.text} ${name} "${part}"`,
      (u) => a.query(u)[name](part),
      (u) => a.memory(u)?.[name](part) ?? false,
    ),
  ),
  fc.tuple(quantifier, operator, numeric).map(([name, compare, b]) =>
    both(
      `orders ${name} number ${compare} ${b.text}`,
      (u) => u.orders[name]((o) => o.number[compare](b.query(u))),
      (u) => quantified(name, numbers(u), (number) => holds(compare, number, b.memory(u))),
    ),
  ),
  fc.tuple(quantifier, operator, textual).map(([name, compare, b]) =>
    both(
      `tagNames ${name} ${compare} ${b.text}`,
      (u) => u.tagNames[name]((tag) => tag[compare](b.query(u))),
      (u) => quantified(name, u.tags, (tag) => holds(compare, tag, b.memory(u))),
    ),
  ),
);

const { filter } = fc.letrec<{ filter: Test }>((tie) => ({
  filter: fc.oneof(
    { maxDepth: 3 },
    leaf,
    tie('filter').map((a) =>
      both(
        `not(${a.text})`,
        (u) => not(a.query(u)),
        (u) => !a.memory(u),
      ),
    ),
    fc.tuple(tie('filter'), tie('filter')).map(([a, b]) =>
      both(
        `and(${a.text}, ${b.text})`,
        (u) => and(a.query(u), b.query(u)),
        (u) => a.memory(u) && b.memory(u),
      ),
    ),
    fc.tuple(tie('filter'), tie('filter')).map(([a, b]) =>
      both(
        `or(${a.text}, ${b.text})`,
        (u) => or(a.query(u), b.query(u)),
        (u) => a.memory(u) || b.memory(u),
      ),
    ),
    tie('filter').map((a) =>
      both(
        `team.users some (${a.text})`,
        (u) => u.team.users.some((mate) => a.query(mate)),
        (u) => u.team !== null && people.some((mate) => mate.team === u.team && a.memory(mate)),
      ),
    ),
  ),
}));

eachDatabase('random filters', (target) => {
  const t = useEmptyMarket(target);

  test('keep the rows that a plain reference keeps, and their negation keeps the rest', async () => {
    await t.db.transaction(async (session) => {
      const tags = new Map(TAGS.map((name) => [name, new Tag({ name })]));
      await session.insertMany(Team, teams);
      for (const { team, profile, orders, tags: tagNames, ...own } of people) {
        session.add(
          new User({
            ...own,
            name: 'any',
            teamId: team?.id ?? null,
            profile: profile && new Profile({ ...profile }),
            orders: orders.map((order) => new Order({ ...order })),
            tags: tagNames.map((name) => tags.get(name)!),
          }),
        );
      }
    });
    const users = t
      .session()
      .query(User)
      .orderBy({ id: 'asc' })
      .select((u) => u.id);
    const ids = (passes: (user: PlainUser) => boolean) => people.filter(passes).map(({ id }) => id);
    let splits = 0;
    const property = fc.asyncProperty(filter, async ({ query, memory }) => {
      const [kept, rest] = [await users.where(query).all(), await users.where((u) => not(query(u))).all()];
      expect(kept).toEqual(ids(memory));
      expect(rest).toEqual(ids((user) => !memory(user)));
      if (kept.length > 0 && rest.length > 0) splits++;
    });
    await fc.assert(property, { seed: SEED, numRuns: RUNS });
    expect(splits).toBeGreaterThan(RUNS / 2);
  });
});
