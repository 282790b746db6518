import { expect, test } from 'vitest';
import { NotLoadedError, StaleDataError, ValidationError } from '../../runtime/errors.js';
import { connect, Day, inspect, Job, Queue, Stop, Topic, Trip } from '../fixtures/trips/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';
import { starting, times, writes } from '../support/statements.js';

const stop = (place) => new Stop({ place });
const places = (list) => list.map((item) => item.place).join('');
const byPlace = (a, b) => (a.place < b.place ? 1 : -1);

test('a mistake throws and changes nothing', () => {
  const { stops } = new Trip({ name: 'T', stops: [...'abc'].map(stop) });
  const fresh = stop('x');
  expect(() => stops.insert(4, fresh)).toThrow(
    'Trip.stops: the index 4 is out of range: it must be a whole number from 0 to 3.',
  );
  for (const mistake of [
    () => stops.insert(-1, fresh),
    () => stops.insert(0.5, fresh),
    () => stops.move(0, 3),
    () => stops.splice(5, 1),
    () => stops.splice(0, -1),
    () => stops.push(fresh, stops.at(0)),
    () => stops.push(fresh, fresh),
    () => stops.insert(0, stops.at(2)),
    () => stops.splice(0, 1, stops.at(1)),
    () => stops.replace([fresh, fresh]),
    () => stops.unshift(new Day({ place: 'd' })),
    () => (stops.at(0).position = 3),
  ]) {
    expect(mistake).toThrow(ValidationError);
  }
  expect([places(stops), stops.map((item) => item.position)]).toEqual(['abc', [0, 1, 2]]);
  expect(inspect(fresh).isLoaded('trip')).toBe(false);
});

test('a position that is assigned, or given to the constructor, places the item', () => {
  const trip = new Trip({ name: 'T', stops: [...'abc'].map(stop) });
  trip.stops.at(2).position = 0;
  const inserted = new Stop({ place: 'x', trip, position: 1 });
  expect([places(trip.stops), inserted.position, trip.stops.at(3).position]).toEqual(['cxab', 1, 3]);
});

eachDatabase('an ordered list', (target) => {
  const t = useDatabase(target, connect);
  const stored = async (trip = 1) => {
    const rows = await t.rows(`SELECT position, place FROM stop WHERE trip_id = ${trip} ORDER BY position`);
    expect(rows.map(([position]) => position)).toEqual(rows.map((_, index) => index));
    return rows.map(([, place]) => place).join('');
  };
  const plan = (...trips) =>
    t.db.transaction((s) => void s.add(trips.map((names) => new Trip({ name: 'T', stops: [...names].map(stop) }))));
  const open = async (id = 1) => {
    const session = t.session();
    return [session, await session.get(Trip, id, { load: { stops: true } })];
  };

  const edits = {
    'removing from the middle': [(list) => list.remove(list.at(2)), 'abde'],
    'swapping two': [(list) => list.splice(1, 2, list.at(2), list.at(1)), 'acbde'],
    'inserting at the front': [(list, make) => list.insert(0, make('x')), 'xabcde'],
    reversing: [(list) => list.reverse(), 'edcba'],
    sorting: [(list) => list.sort(byPlace), 'edcba'],
    replacing: [(list, make) => list.replace([list.at(3), make('y'), list.at(0)]), 'dya'],
    'shifting and popping': [(list, make) => [list.shift(), list.pop(), list.unshift(make('p'), make('q'))], 'pqbcd'],
  };
  edits['all of these'] = [
    (
      (all) => (list, make) =>
        all.forEach(([edit]) => edit(list, make))
    )(Object.values(edits)),
    'pqy',
  ];

  test.each(Object.entries(edits))('%s commits under a unique position and a check', async (_, [edit, expected]) => {
    await plan('abcde');
    const [session, trip] = await open();
    edit(trip.stops, stop);
    await session.commit();
    expect([places(trip.stops), await stored()]).toEqual([expected, expected]);
  });

  test.each(Object.entries(edits))(
    '%s commits where the position is in the primary key',
    async (_, [edit, expected]) => {
      const day = (place) => new Day({ place });
      const session = t.session();
      const trip = session.add(new Trip({ name: 'T', days: [...'abcde'].map(day) }));
      await session.commit();
      edit(trip.days, day);
      await session.commit();
      expect(await t.rows('SELECT number, place FROM day ORDER BY number')).toEqual(
        [...expected].map((p, i) => [i + 1, p]),
      );
      for (const [index, item] of trip.days.toArray().entries()) {
        expect(await session.get(Day, { tripId: 1, number: index + 1 })).toBe(item);
      }
    },
  );

  test('moving a child to another list renumbers both before any flush', async () => {
    await plan('ab', 'x');
    const [session, a] = await open();
    const b = await session.get(Trip, 2, { load: { stops: true } });
    const moved = a.stops.at(0);
    b.stops.insert(0, moved);
    expect([places(a.stops), places(b.stops), moved.trip === b]).toEqual(['b', 'ax', true]);
    expect([...a.stops, ...b.stops].map((item) => item.position)).toEqual([0, 0, 1]);
    await session.commit();
    expect([await stored(1), await stored(2)]).toEqual(['b', 'ax']);
  });

  test('1,200 inserts at sorted places renumber once, and appending updates no row', async () => {
    const session = t.session();
    const trip = session.add(new Trip({ name: 'T' }));
    let numbered = 0;
    session.on('change', Stop, 'position', () => numbered++);
    const sorted = [];
    for (const place of times(1200, (i) => String((i * 7919) % 1200).padStart(4, '0'))) {
      const index = sorted.filter((other) => other < place).length;
      sorted.splice(index, 0, place);
      trip.stops.insert(index, stop(place));
    }
    await session.commit();
    expect([numbered, await stored()]).toEqual([1200, sorted.join('')]);

    t.statements.length = 0;
    trip.stops.push(stop('last'));
    await session.commit();
    expect(writes(t.statements)).toEqual([expect.stringMatching(/^INSERT/i)]);
  });

  test('setting the parent appends and deleting closes the gap, without the list being loaded', async () => {
    await plan('abc', 'x');
    const session = t.session();
    const trip = await session.get(Trip, 1);
    const added = new Stop({ place: 'd', trip });
    session.add(new Stop({ place: 'y', tripId: 2 }));
    expect(() => added.position).toThrow(NotLoadedError);
    expect(() => trip.stops.insert(0, stop('z'))).toThrow(/load\(\{ stops: true \}\)/);
    await session.commit();
    expect([added.position, inspect(trip).isLoaded('stops')]).toEqual([3, false]);
    expect([await stored(1), await stored(2)]).toEqual(['abcd', 'xy']);

    const other = t.session();
    const [first, last] = [await other.get(Stop, 1), await other.get(Stop, 3)];
    other.delete(first);
    expect(() => last.position).toThrow(NotLoadedError);
    await other.commit();
    expect([await stored(), last.position]).toEqual(['bcd', 1]);

    last.tripId = 2;
    await other.commit();
    expect([await stored(1), await stored(2)]).toEqual(['bd', 'xyc']);
  });

  test('setting the parent appends and deleting closes the gap in a loaded list', async () => {
    await plan('abc');
    const [session, trip] = await open();
    expect(new Stop({ place: 'd', trip }).position).toBe(3);
    session.delete(trip.stops.at(1));
    expect(trip.stops.map((item) => item.position)).toEqual([0, 1, 2]);
    await session.commit();
    expect(await stored()).toBe('acd');
  });

  test('new children of new parents count from the first position', async () => {
    const days = () => [...'abc'].map((place) => new Day({ place }));
    await t.db.transaction((s) => void s.add(times(2, () => new Trip({ name: 'T', days: days() }))));
    const rows = await t.rows('SELECT trip_id, number, place FROM day ORDER BY 1, 2');
    expect(rows.map((row) => row.join(''))).toEqual(['11a', '12b', '13c', '21a', '22b', '23c']);
  });

  test('a tree keeps the order of each node, and a subtree moves', async () => {
    const topic = (title, ...children) => new Topic({ title, children });
    await t.db.transaction(
      (s) => void s.add(topic('root', topic('a', topic('a1', topic('deep')), topic('a2')), topic('b', topic('b1')))),
    );
    const load = (session) =>
      session
        .query(Topic)
        .where({ title: 'root' })
        .load({ children: { $recursive: true } })
        .one();
    const outline = (node) => `${node.title}@${node.position}(${node.children.map(outline)})`;

    const session = t.session();
    const [a, b] = (await load(session)).children;
    b.children.insert(0, a.children.at(0));
    b.position = 0;
    await session.commit();
    expect(outline(await load(t.session()))).toBe('root@null(b@0(a1@0(deep@0()),b1@1()),a@1(a2@0()))');

    await t.db.transaction(async (s) => s.delete(await s.get(Topic, b.id)));
    expect(outline(await load(t.session()))).toBe('root@null(a@0(a2@0()))');
  });

  test.each([true, false])(
    'gaps and ties load in a stable order, and the first edit repairs them (loaded: %s)',
    async (loaded) => {
      await t.db.transaction((s) => void s.add(new Queue()));
      await t.rows("INSERT INTO job (queue_id, name, position) VALUES (1, 'c', 9), (1, 'a', 4), (1, 'b', 4)");
      const session = t.session();
      const queue = await session.get(Queue, 1, { load: loaded ? { jobs: true } : {} });
      if (loaded) expect(queue.jobs.map((job) => job.name + job.position)).toEqual(['a4', 'b4', 'c9']);
      await session.commit();
      expect(writes(t.statements).filter((sql) => /job/.test(sql))).toEqual([]);

      queue.jobs.push(new Job({ name: 'd' }));
      await session.commit();
      expect((await t.rows('SELECT name, position FROM job ORDER BY name')).map((row) => row.join(''))).toEqual([
        'a0',
        'b1',
        'c2',
        'd3',
      ]);
    },
  );

  test('the later of two sessions that edit a list gets StaleDataError, and can then do it again', async () => {
    await plan('abc');
    const [[first, mine], [second, theirs]] = [await open(), await open()];
    mine.stops.push(stop('d'));
    theirs.stops.reverse();
    await first.commit();
    await expect(second.commit()).rejects.toThrow(StaleDataError);
    expect([await stored(), places(theirs.stops)]).toEqual(['abcd', 'abcd']);
    theirs.stops.reverse();
    await second.commit();
    expect(await stored()).toBe('dcba');
  });

  test('eight connections that append to and reorder one list lose nothing', async () => {
    await plan('');
    const work = (worker, round) => async (session) => {
      const reorder = (worker + round) % 2 === 0;
      const trip = await session.get(Trip, 1, { load: reorder ? { stops: true } : {} });
      trip.stops.push(stop(String.fromCharCode(0x100 + worker * 10 + round)));
      if (reorder) trip.stops.move(trip.stops.length - 1, (worker * round) % trip.stops.length);
    };
    await Promise.all(
      times(8, async (worker) => {
        for (let round = 0; round < 10; round++) await t.db.transaction(work(worker, round), { retries: 200 });
      }),
    );
    expect([...(await stored())].sort()).toEqual(times(80, (i) => String.fromCharCode(0x100 + i)));
  });

  test('reordering 1,000 takes two writes, and moving by one place touches two rows', async () => {
    const names = times(1000, (i) => String.fromCharCode(0x100 + i));
    await plan(names);
    const [session, trip] = await open();
    t.statements.length = 0;
    trip.stops.reverse();
    await session.commit();
    expect(writes(t.statements)).toHaveLength(2);
    expect(await stored()).toBe(names.toReversed().join(''));

    const bound = [];
    session.on('query', ({ sql, params }) => starting([sql], 'UPDATE').length > 0 && bound.push(params.flat().join()));
    const updated = [];
    session.on('afterUpdate', ({ entity }) => updated.push(entity.id));
    trip.stops.move(500, 501);
    await session.commit();
    expect(updated.sort()).toEqual([499, 500]);
    expect(bound.map((params) => params.match(/\d+/g).length)).toEqual([4, 4]);
  });

  test('bulk writes keep positions and loaded lists right', async () => {
    await plan('abcde');
    const [session, trip] = await open();
    await session
      .query(Stop)
      .where((s) => s.place.in(['a', 'c']))
      .delete();
    expect(trip.stops.map((item) => item.place + item.position)).toEqual(['b0', 'd1', 'e2']);
    await session.insertMany(Stop, [
      { tripId: 1, place: 'f' },
      { tripId: 1, place: 'g' },
    ]);
    expect(places(trip.stops)).toBe('bdefg');
    await session.rollback();
    expect(trip.stops.map((item) => item.place + item.position)).toEqual(['a0', 'b1', 'c2', 'd3', 'e4']);

    await session.query(Stop).where({ place: 'b' }).delete();
    await session.upsert(Stop, [
      { id: 1, tripId: 1, place: 'A' },
      { id: 50, tripId: 1, place: 'z' },
    ]);
    await session.commit();
    expect([places(trip.stops), await stored()]).toEqual(['Acdez', 'Acdez']);
  });
});
