import { expect, test } from 'vitest';
import { type Query, ValidationError } from '../../runtime/index.js';
import { eachDatabase } from '../support/databases.js';
import { type and, or, sql, Team, useEmptyMarket, User } from './market.js';

eachDatabase('a wrong query', (target) => {
  const t = useEmptyMarket(target);

  const body = JSON.parse('{ "name": { "ne": "" }, "list": ["a"], "proto": { "__proto__": 1 } }');
  test.each<[string, (query: Query<User>) => unknown, RegExp]>([
    [
      'an unknown attribute',
      (q) => q.where({ nmae: 'x' } as never).all(),
      /User has no attribute "nmae". Did you mean "name"/,
    ],
    [
      'an unknown attribute in a callback',
      (q) => q.where((u) => (u as never as { nmae: never }).nmae).all(),
      /Did you mean "name"/,
    ],
    ['an inherited name', (q) => q.where(body.proto).all(), /no attribute "__proto__"/],
    ['undefined', (q) => q.where({ name: undefined as never }).all(), /User.name was given undefined/],
    ['an undefined filter', (q) => q.where(undefined as never).all(), /undefined/],
    ['undefined among conditions', (q) => q.where((u) => or(u.active, undefined as never)).all(), /undefined/],
    [
      'an undefined test of members',
      (q) => q.where((u) => u.orders.some(undefined)).all(),
      /User.orders was given undefined/,
    ],
    ['undefined in a list', (q) => q.where((u) => u.id.in([1, undefined as never])).all(), /User.id takes/],
    ['an object for a scalar', (q) => q.where({ name: body.name }).all(), /User.name was given an object/],
    ['an array for a scalar', (q) => q.where({ name: body.list }).all(), /User.name was given a list/],
    ['an object in a list', (q) => q.where((u) => u.name.in([body.name])).all(), /User.name takes a string/],
    ['an object for an entity', (q) => q.where({ team: body.name }).all(), /User.team takes an entity of Team/],
    ['an object in raw SQL', (q) => q.where(sql`name = ${body.name}`).all(), /is an object/],
    ['a string for a list', (q) => q.where((u) => u.name.in('ann' as never)).all(), /takes an array/],
    ['a string for a number', (q) => q.where({ age: '30' as never }).all(), /User.age takes a whole number/],
    ['a number for a string', (q) => q.where({ name: 0 as never }).all(), /User.name takes a string/],
    ['NaN', (q) => q.where({ age: NaN }).all(), /User.age takes a finite number/],
    [
      'a stranger to an enum',
      (q) => q.where((u) => u.orders.some((o) => o.stage.eq('payd' as never))).all(),
      /Did you mean "paid"/,
    ],
    ['a negative limit', (q) => q.limit(-1).all(), /limit must be a whole number of at least 0, but is -1/],
    ['text for an offset', (q) => q.offset('1' as never).all(), /offset must be a whole number/],
    ['a wrong direction', (q) => q.orderBy({ name: 'up' as never }).all(), /must be "asc" or "desc"/],
    [
      'a condition lost to &&',
      (q) => q.where((u) => u.age.gt(1) && u.name.eq('x')).all(),
      /A condition on User.age .* missing/,
    ],
    [
      'a boolean column lost to &&',
      (q) => q.where((u) => u.active && u.name.eq('x')).all(),
      /A condition on User.active/,
    ],
    [
      'a condition lost to ||',
      (q) => q.where((u) => u.tags.some((g) => g.id.eq(1) || g.id.eq(2)).and(u.id.gt(0)) && u.id.lt(9)).all(),
      /missing/,
    ],
    ['a JavaScript boolean', (q) => q.where((u) => !u.name as never).all(), /must be a condition/],
    [
      'a JavaScript comparison',
      (q) => q.where((u) => ((u.age as never) > 1) as never).all(),
      /not known in JavaScript/,
    ],
    [
      'a value that is no condition',
      (q) => q.where((u) => u.name as never).all(),
      /User.name: .* a condition is needed/,
    ],
    ['an aggregate in where', (q) => q.where((u) => u.age.sum().gt(1)).all(), /belongs in select, having or orderBy/],
    [
      'a filter passed to delete',
      (q) => (q.delete as (filter: object) => unknown)({ id: 1 }),
      /Filter with where first/,
    ],
  ])('%s throws before any SQL, the flush included', async (_, run, message) => {
    const session = t.session();
    session.add(new Team({ name: 'unflushed' }));
    const attempt = (async () => run(session.query(User)))();
    await expect(attempt).rejects.toThrow(ValidationError);
    await expect(attempt).rejects.toThrow(message);
    expect(t.statements).toEqual([]);
  });

  test('a row cannot be kept for a later callback', async () => {
    let kept: Parameters<typeof and>[0];
    const query = t.session().query(User);
    query.where((u) => (kept = u.active));
    await expect(query.where(() => kept).all()).rejects.toThrow(/outside the callback/);
  });
});
