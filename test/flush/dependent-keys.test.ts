import { expect, test } from 'vitest';
import * as models from '../fixtures/combinations/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';

const { Blob, Chunk, Coupon, Engineer, Line, Manager, Order, Photo, Profile, Project, Remark, Staff, Task } = models;
const { Book, City, Country, Mark, Page, Tenant, Use, User, connect, inspect } = models;

eachDatabase('keys that depend on other keys', (target) => {
  const t = useDatabase(target, connect);
  const count = (Model) => t.db.transaction((s) => s.query(Model).count());

  test('a child keeps its own children when it is removed from one parent and pushed to another', async () => {
    const session = t.session();
    const line = new Line({ sku: 'ink', remarks: [new Remark({})] });
    const [first, second] = session.add([new Order({ lines: [line] }), new Order({})]);
    await session.commit();
    first.lines.remove(line);
    second.lines.push(line);
    await session.commit();
    expect(await count(Remark)).toBe(1);
    expect(line.remarks.at(0).orderId).toBe(second.id);
  });

  test('a child whose primary key holds its parent takes its own children along to another', async () => {
    const session = t.session();
    const line = new Line({ sku: 'ink', remarks: [new Remark({})] });
    const [, second] = session.add([new Order({ lines: [line] }), new Order({})]);
    await session.commit();
    line.order = second;
    await session.commit();
    expect(line.remarks.at(0).orderId).toBe(second.id);
    expect(await session.get(Line, { orderId: second.id, sku: 'ink' })).toBe(line);
  });

  test('an orphan whose primary key is its foreign key is deleted with its cascade', async () => {
    await t.db.transaction((s) => {
      s.add(new User({ name: 'Ann', profile: new Profile({ photos: [new Photo({})] }) }));
    });
    await t.db.transaction(async (s) => {
      (await s.get(User, 1)).profile = new Profile({ bio: 'new' });
    });
    expect([await count(Profile), await count(Photo)]).toEqual([1, 0]);
  });

  test('an orphan that shares its tenant column with its children is deleted with them', async () => {
    const session = t.session();
    const tenant = session.add(new Tenant({}));
    const project = new Project({ tenant, code: 'a', tasks: [new Task({ tenant })] });
    await session.commit();
    tenant.projects.remove(project);
    await session.commit();
    expect([await count(Project), await count(Task)]).toEqual([0, 0]);
  });

  test('a row that gets a new tenant through its parent is in that tenant’s list after the flush', async () => {
    const session = t.session();
    const task = new Task({});
    const tenant = session.add(new Tenant({ projects: [new Project({ code: 'a', tasks: [task] })] }));
    await session.commit();
    expect(task.tenant).toBe(tenant);
    expect(tenant.tasks.length).toBe(1);
  });

  test('a row moves between parents of one tenant, and of two', async () => {
    const session = t.session();
    const [one, two] = session.add([new Tenant({}), new Tenant({})]);
    await session.flush();
    const [a, b, c] = [one, one, two].map((tenant, at) => new Project({ tenant, code: 'abc'[at] }));
    const task = new Task({ project: a });
    await session.commit();
    a.tasks.remove(task);
    expect(task.tenant).toBe(one);
    b.tasks.push(task);
    await session.commit();
    task.project = c;
    await session.commit();
    expect([one.tasks.length, two.tasks.length, task.tenantId, task.projectCode]).toEqual([0, 1, two.id, 'c']);
  });

  test('a rollback takes a generated key from the grandchildren that copied it', async () => {
    const session = t.session();
    const user = session.add(new User({ name: 'Ann' }));
    await session.flush();
    const photo = session.add(new Photo({ profile: new Profile({}) }));
    photo.profile.user = user;
    await session.rollback();
    await t.db.transaction((s) => void s.add(new User({ name: 'Bob', profile: new Profile({}) })));
    session.add(user);
    await session.commit();
    expect(photo.profileId).toBe(user.id);
  });

  test('a parent whose referenced column is null is refused, and the link is not silently dropped', async () => {
    const session = t.session();
    const link = async () => {
      session.add(new Use({ coupon: new Coupon({}) }));
      await session.commit();
    };
    await expect(link()).rejects.toMatchObject({ code: 'VALIDATION' });
  });

  test('two parents swap the unique values that their unloaded children refer to', async () => {
    await t.db.transaction((s) => void s.add(['a', 'b'].map((code) => new Coupon({ code, uses: [new Use({})] }))));
    await t.db.transaction(async (s) => {
      const [a, b] = [await s.get(Coupon, 1), await s.get(Coupon, 2)];
      [a.code, b.code] = ['b', 'a'];
    });
    const uses = await t
      .session()
      .query(Use)
      .orderBy((u) => u.id.asc())
      .all();
    expect(uses.map((use) => use.couponCode)).toEqual(['b', 'a']);
  });

  test.runIf(target.dialect !== 'mysql')('an ordered list follows a changed bytes key that is deferrable', async () => {
    const ids = [2n ** 60n, 2n ** 60n + 1n, 2n ** 60n + 2n];
    await t.db.transaction((s) => {
      s.add(new Blob({ hash: Uint8Array.of(1), chunks: ids.map((id) => new Chunk({ id })) }));
    });
    await t.db.transaction(async (s) => {
      const blob = await s.get(Blob, Uint8Array.of(1), { load: { chunks: true } });
      blob.chunks.reverse();
      blob.hash = Uint8Array.of(2);
    });
    const blob = await t.session().get(Blob, Uint8Array.of(2), { load: { chunks: true } });
    expect(blob.chunks.map((chunk) => chunk.id)).toEqual(ids.toReversed());
  });

  test('a many-to-many to its own model takes a loop, and a delete removes the links of both sides', async () => {
    const session = t.session();
    const [ann, bob] = session.add([new User({ name: 'Ann' }), new User({ name: 'Bob' })]);
    ann.follows.push(ann, bob);
    bob.follows.push(ann, bob);
    await session.commit();
    session.delete(ann);
    await session.flush();
    await session.rollback();
    expect([ann.follows.length, bob.followers.length, bob.follows.length]).toEqual([2, 2, 2]);
    session.delete(ann);
    await session.commit();
    expect(bob.follows.map((user) => user.name)).toEqual(['Bob']);
    expect(await t.rows('SELECT * FROM follow')).toHaveLength(1);
  });

  test('an upsert of a subtype does not overwrite a row of its sibling', async () => {
    await t.db.transaction((s) => void s.add(new Manager({ id: 1, name: 'Ann' })));
    await expect(t.session().upsert(Engineer, [{ id: 1, name: 'Bob' }])).rejects.toThrow(/a row of type "Manager"/);
    expect(await t.rows('SELECT kind, name FROM staff')).toEqual([['Manager', 'Ann']]);
  });

  test('a row may be replaced by one of a sibling type with the same key and unique value', async () => {
    await t.db.transaction((s) => {
      s.add(new Manager({ id: 1, name: 'Ann', engineers: [new Engineer({ id: 2, name: 'Bob' })] }));
    });
    const session = t.session();
    const [ann, bob] = [await session.get(Staff, 1), await session.get(Staff, 2)];
    session.delete([ann, bob]);
    session.add(new Manager({ id: 2, name: 'Bob', engineers: [new Engineer({ id: 1, name: 'Ann' })] }));
    await session.commit();
    expect((await t.session().get(Staff, 1)).managerId).toBe(2);
    expect(inspect(ann).state).toBe('deleted');
  });

  test.each([true, false])(
    'rows follow a position that is part of the key they refer to (loaded: %s)',
    async (marks) => {
      await t.db.transaction((s) => {
        s.add(new Book({ pages: [new Page({ text: 'a', marks: [new Mark({})] }), new Page({ text: 'b' })] }));
      });
      await t.db.transaction(async (s) => {
        (await s.get(Book, 1, { load: { pages: marks ? { marks } : true } })).pages.reverse();
      });
      expect((await t.session().get(Mark, 1, { load: { page: true } })).page.text).toBe('a');
    },
  );

  test('children may go to a new row with the key of a deleted one, though it has a server default', async () => {
    const session = t.session();
    const city = session.add(new City({ country: new Country({ code: 'se' }) }));
    await session.commit();
    await t.rows("UPDATE country SET status = 'shut'");
    session.delete(city.country);
    city.country = new Country({ code: 'se' });
    await session.commit();
    expect([city.country.status, await t.rows('SELECT status FROM country')]).toEqual(['open', [['open']]]);
  });
});
