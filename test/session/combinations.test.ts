import { expect, test } from 'vitest';
import * as models from '../fixtures/combinations/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';

const { Leg, Note, Region, Stop, Tag, Trip, connect, inspect } = models;

const stops = (places: string) => [...places].map((place) => new Stop({ place }));

eachDatabase('features in combination', (target) => {
  const t = useDatabase(target, connect);
  const store = (entities) => t.db.transaction((s) => s.add(entities));
  const read = (id, load = {}) => t.db.transaction((s) => s.get(Trip, id, { load }));
  const stored = async (id) => (await read(id, { stops: true })).stops.map((s) => `${s.place}${s.position}`).join(' ');

  test('deleting a child that another session put into a loaded list leaves no gap', async () => {
    await store(new Trip({ stops: stops('ab') }));
    const session = t.session();
    await session.get(Trip, 1, { load: { stops: true } });
    await t.db.transaction(async (s) => {
      (await s.get(Trip, 1, { load: { stops: true } })).stops.unshift(new Stop({ place: 'c' }));
    });
    session.delete(await session.get(Stop, 3));
    await session.commit().catch((error) => expect(error.code).toBe('STALE_DATA'));
    expect(['a0 b1', 'c0 a1 b2']).toContain(await stored(1));
  });

  test('a stale list of versioned rows can be edited again after the rollback', async () => {
    await store(new Trip({ legs: [new Leg({}), new Leg({}), new Leg({})] }));
    const session = t.session();
    const trip = await session.get(Trip, 1, { load: { legs: true } });
    await t.db.transaction(async (s) => void (await s.get(Trip, 1, { load: { legs: true } })).legs.reverse());
    trip.legs.move(0, 1);
    await expect(session.commit()).rejects.toMatchObject({ code: 'STALE_DATA' });
    trip.legs.move(0, 1);
    await session.commit();
    expect(trip.legs.map((leg) => leg.id)).toEqual([2, 3, 1]);
  });

  test('the last parent wins when the one that a key named arrives in between', async () => {
    await store([new Trip({ stops: stops('ab') }), new Trip({ stops: stops('c') }), new Trip({ stops: stops('d') })]);
    const session = t.session();
    const [stop, third] = [await session.get(Stop, 1), await session.get(Trip, 3)];
    stop.tripId = 2;
    await session.noAutoflush(() => session.get(Trip, 2));
    stop.trip = third;
    await session.commit();
    expect([await stored(1), await stored(2), await stored(3)]).toEqual(['b0', 'c0', 'd0 a1']);
    expect(stop.trip.id).toBe(3);
  });

  test('a child may return to a parent that arrived after it left', async () => {
    await store([new Trip({ stops: stops('ab') }), new Trip({})]);
    const session = t.session();
    const stop = await session.get(Stop, 1);
    stop.tripId = 2;
    stop.trip = await session.noAutoflush(() => session.get(Trip, 1));
    await session.commit();
    expect(await stored(1)).toBe('b0 a1');
  });

  test('a push onto an unloaded list while a flush is waiting gets its own position', async () => {
    await store(new Trip({ stops: stops('ab') }));
    const session = t.session();
    const trip = await session.get(Trip, 1);
    let open: () => void;
    const reached = new Promise<void>((reach) => {
      session.on('beforeInsert', Region, () => new Promise<void>((resolve) => ((open = resolve), reach())));
    });
    session.add(new Region({ name: 'north' }));
    const flushing = session.flush();
    await reached;
    trip.stops.push(new Stop({ place: 'c' }));
    open();
    await flushing;
    await session.commit();
    expect(await stored(1)).toBe('a0 b1 c2');
  });

  test('an orphan that is made at any moment of a flush is deleted', async () => {
    for (let ticks = 0; ticks < 60; ticks += 3) {
      const session = t.session();
      const trip = session.add(new Trip({ stops: stops('ab') }));
      await session.commit();
      trip.name = 'edited';
      const flushing = session.flush();
      for (let tick = 0; tick < ticks; tick++) await undefined;
      trip.stops.shift();
      await flushing;
      await session.commit();
      expect(await stored(trip.id)).toBe('b0');
    }
  });

  test('a row hook that sets its own foreign key appends to that list', async () => {
    await store(new Trip({ stops: stops('ab') }));
    await t.db.transaction((s) => {
      s.on('beforeInsert', Stop, ({ entity }) => void (entity.tripId = 1));
      s.add(new Stop({ place: 'c' }));
    });
    expect(await stored(1)).toBe('a0 b1 c2');
  });

  test('a load in a savepoint does not wait for a load outside it', async () => {
    await store([new Trip({}), new Trip({})]);
    for (let ticks = 0; ticks < 40; ticks++) {
      // A session that hangs cannot be closed, so this one is not left to the fixture.
      const session = t.db.session();
      const [first, second] = await session.query(Trip).all();
      const inside = session.savepoint(() => session.load(first, { stops: true }));
      for (let tick = 0; tick < ticks; tick++) await undefined;
      await Promise.all([inside, session.load(second, { stops: true })]);
      await session.close();
    }
  }, 3000);

  test('a rollback puts a deleted target into a many-to-many that was loaded meanwhile', async () => {
    await store(new Trip({ tagNames: ['sea', 'sun'] }));
    const session = t.session();
    session.delete(await session.get(Tag, 1));
    const trip = await session.noAutoflush(() => session.get(Trip, 1, { load: { tags: true } }));
    await session.rollback();
    expect(trip.tags.length).toBe(2);
  });

  test('a rollback takes back a bulk write to an entity that had an edit', async () => {
    await store(new Trip({ name: 'old' }));
    const session = t.session();
    const trip = await session.get(Trip, 1);
    trip.settings = { a: 1 };
    await session.noAutoflush(() =>
      session
        .query(Trip)
        .where((x) => x.id.eq(1))
        .update({ name: 'new' }),
    );
    await session.rollback();
    expect(trip.name).toBe('old');
  });

  test('a rollback reaches a row that was expunged and read again', async () => {
    await store(new Trip({ name: 'old' }));
    const session = t.session();
    const [edited, added] = [await session.get(Trip, 1), session.add(new Trip({}))];
    edited.name = 'new';
    await session.flush();
    session.expunge([edited, added]);
    await session.query(Trip).all();
    await session.rollback();
    expect([(await session.get(Trip, 1)).name, (await session.get(Trip, 2))?.id]).toEqual(['old', undefined]);
  });

  test('a rollback reaches a row that a stream released and that was read again', async () => {
    await store([new Trip({ name: 'old' }), new Trip({ name: 'old' })]);
    const session = t.session();
    for await (const [trip] of session.query(Trip).batches(1)) {
      trip.name = 'new';
      await session.flush();
    }
    const trip = await session.get(Trip, 1);
    await session.rollback();
    expect(trip.name).toBe('old');
  });

  test('a rollback does not put an expunged child back into a loaded list', async () => {
    await store(new Trip({ stops: stops('ab') }));
    const session = t.session();
    const trip = await session.get(Trip, 1, { load: { stops: true } });
    trip.stops.reverse();
    await session.flush();
    session.expunge(trip.stops.at(0));
    await session.rollback();
    await session.load(trip, { stops: true });
    expect(trip.stops.map((stop) => inspect(stop).state)).toEqual(['persistent', 'persistent']);
  });

  test('a rollback leaves stored rows with a stored parent, though reuse had found it', async () => {
    await store(new Trip({ regionName: 'north' }));
    const session = t.session();
    session.add(new Trip({ regionName: 'north' }));
    const trip = await session
      .query(Trip)
      .where((x) => x.id.eq(1))
      .load({ region: true })
      .one();
    await session.rollback();
    await session.load(trip, { region: true });
    expect(inspect(trip.region).state).toBe('persistent');
  });

  test('reuse works again after the savepoint that inserted the row is rolled back', async () => {
    await store([new Trip({ tagNames: ['sea'] }), new Trip({})]);
    const session = t.session();
    const trip = await session.get(Trip, 2, { load: { tagNames: true } });
    const failing = session.savepoint(async () => {
      trip.tagNames.push('sea', 'sun');
      await session.flush();
      throw new Error('undo');
    });
    await expect(failing).rejects.toThrow('undo');
    expect(trip.tagNames.length).toBe(0);
    trip.tagNames.push('sea', 'sun');
    await session.commit();
    expect((await read(2, { tagNames: true })).tagNames.toArray().sort()).toEqual(['sea', 'sun']);
  });

  test('an expunged entity keeps its edits when its former session closes', async () => {
    await store(new Trip({ name: 'old' }));
    const session = t.session();
    const trip = await session.get(Trip, 1);
    trip.name = 'new';
    session.expunge(trip);
    await session.close();
    await store(trip);
    expect((await read(1)).name).toBe('new');
  });

  test('a change made in place while detached survives a transaction that is run again', async () => {
    await store(new Trip({ settings: { size: 1 } }));
    const trip = await read(1);
    trip.settings.size = 2;
    trip.name = 'new';
    const session = t.session();
    session.add(trip);
    await session.flush();
    await session.close();
    await store(trip);
    const { name, settings } = await read(1);
    expect([name, settings]).toEqual(['new', { size: 2 }]);
  });

  test('a rollback puts back the parent of an entity that was added while detached', async () => {
    await store([new Trip({ regionName: 'north' }), new Region({ name: 'south' })]);
    const trip = await read(1, { region: true });
    const session = t.session();
    session.add(trip);
    trip.region = await session
      .query(Region)
      .where((r) => r.name.eq('south'))
      .one();
    await session.rollback();
    expect(trip.region.id).toBe(trip.regionId);
    expect(trip.region.name).toBe('north');
  });

  test('a target that lost its last reference while detached is deleted', async () => {
    await store(new Trip({ tagNames: ['sea'] }));
    const trip = await read(1, { tags: true });
    trip.tags.clear();
    await store(trip);
    expect(await t.session().query(Tag).count()).toBe(0);
  });

  test('merging a keyed collection may replace the entry under a key', async () => {
    await store(new Trip({ notes: { food: new Note({ text: 'old' }) } }));
    const trip = await read(1, { notes: true });
    trip.notes.set('food', new Note({ text: 'new' }));
    await t.db.transaction((s) => s.merge(trip));
    expect((await read(1, { notes: true })).notes.get('food').text).toBe('new');
  });

  test('an entry of a keyed collection may be replaced while detached', async () => {
    await store(new Trip({ notes: { food: new Note({ text: 'old' }) } }));
    const trip = await read(1, { notes: true });
    trip.notes.set('food', new Note({ text: 'new' }));
    await store(trip);
    expect((await read(1, { notes: true })).notes.get('food').text).toBe('new');
  });

  test('a rollback of the outer session takes back what it read of an inner commit', async () => {
    await store(new Trip({ stops: stops('a') }));
    const outer = t.session();
    const trip = await outer.get(Trip, 1);
    await t.db.transaction(
      async (s) => {
        const inner = await s.get(Trip, 1);
        inner.name = 'inner';
        inner.stops.push(new Stop({ place: 'b' }));
      },
      { within: outer },
    );
    await outer.query(Trip).load({ stops: true }).all();
    expect([trip.name, trip.stops.length]).toEqual(['inner', 2]);
    await outer.rollback();
    expect([trip.name, trip.stops.length]).toEqual(['', 1]);
  });

  test('closing a session leaves alone an entity that was expunged and stored elsewhere', async () => {
    const session = t.session();
    const trip = session.add(new Trip({}));
    session.expunge(trip);
    await store(trip);
    await session.close();
    expect(inspect(trip).state).toBe('detached');
  });

  test('deleting a parent reaches a child that another session added to its loaded list', async () => {
    await store(new Region({ name: 'north' }));
    const session = t.session();
    const region = await session.get(Region, 1, { load: { trips: true } });
    await store(new Trip({ regionId: 1 }));
    const trip = await session.get(Trip, 1);
    session.delete(region);
    await session.commit();
    expect(trip.regionId).toBeNull();
  });

  test('a weak session rolls back the edits of entities that were collected and read again', async () => {
    await store(new Trip({ name: 'old', stops: stops('ab') }));
    const session = t.session({ weak: true });
    await session.get(Trip, 1, { load: { stops: true } }).then((trip) => {
      trip.name = 'new';
      trip.stops.reverse();
    });
    await session.flush();
    globalThis.gc();
    const trip = await session.get(Trip, 1, { load: { stops: true } });
    await session.rollback();
    expect([trip.name, ...trip.stops.map((stop) => stop.place + stop.position)]).toEqual(['old', 'a0', 'b1']);
  });
});
