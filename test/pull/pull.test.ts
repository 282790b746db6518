import { expect, test } from 'vitest';
import { generate } from '../../generator/index.js';
import type { Model } from '../../runtime/metadata/model.js';
import type { Database, Entity } from '../../runtime/index.js';
import { chinookCopy, hasChinook } from '../support/chinook.js';
import { eachDatabase } from '../support/databases.js';
import { project } from '../support/project.js';
import { schemaOf, useWorkshop, Workshop } from '../support/workshop.js';
import { legacySql } from './legacy.js';

/** Generates classes from pulled YAML, and loads every entity with the other side of each many-to-many. */
async function loadAll(url: string, texts: readonly string[]): Promise<Record<string, Record<string, unknown>[]>> {
  const folder = project(Object.fromEntries(texts.map((text, at) => [`schemas/${at}.yaml`, text])), {
    inRepository: true,
  });
  await generate({ cwd: folder.cwd, config: false });
  const generated = (await import(folder.path('generated/index.ts'))) as Record<string, new () => Entity> & {
    connect(url: string): Promise<Database>;
  };
  const db = await generated.connect(url);
  try {
    const loaded: Record<string, Record<string, unknown>[]> = {};
    for (const { name, relationships } of schemaOf(...texts).models.values()) {
      const session = db.session();
      const hint = Object.fromEntries(
        relationships.flatMap((link) => (link.kind === 'manyToMany' && link.owner ? [[link.name, true]] : [])),
      );
      const entities = await session.query(generated[name]!).all();
      await session.load(entities, hint as never);
      loaded[name] = JSON.parse(JSON.stringify(entities)) as Record<string, unknown>[];
      await session.close();
    }
    return loaded;
  } finally {
    await db.close();
  }
}

const relationships = (model: Model | undefined): string[] =>
  model!.relationships.map(({ name, kind, target }) => `${name}: ${kind} ${target.name}`).sort();

eachDatabase('pulling a database', (target) => {
  const workshop = useWorkshop(target);

  test.runIf(hasChinook)('Chinook needs no edit, loads every row, and can be migrated', async () => {
    const scratch = await chinookCopy(target);
    const w = await Workshop.open(scratch);
    try {
      const { texts, yaml } = await w.pull();
      const { models } = schemaOf(...texts);
      expect(relationships(models.get('Employee'))).toEqual([
        'customers: hasMany Customer',
        'employees: hasMany Employee',
        'reportsTo: belongsTo Employee',
      ]);
      expect(relationships(models.get('Playlist'))).toEqual(['tracks: manyToMany Track']);
      const loaded = await loadAll(w.url, texts);
      expect(Object.fromEntries(Object.entries(loaded).map(([name, rows]) => [name, rows.length]))).toEqual({
        Album: 347,
        Artist: 275,
        Customer: 59,
        Employee: 8,
        Genre: 25,
        Invoice: 412,
        InvoiceLine: 2240,
        MediaType: 5,
        Playlist: 18,
        Track: 3503,
      });
      expect(loaded['Playlist']!.flatMap((playlist) => playlist['tracks'])).toHaveLength(8715);
      expect(loaded['Invoice']!.find(({ id }) => id === 1)).toMatchObject({
        billingAddress: 'Theodor-Heuss-Straße 34',
        invoiceDate: '2021-01-01T00:00:00.000Z',
        total: '1.98',
      });

      expect((await w.baseline(texts)).warnings).toEqual([]);
      expect((await w.write(texts)).path).toBeUndefined();
      const changed = yaml
        .replace(/composer: .*/, 'writer: { type: text?, renamedFrom: composer }')
        .replace('belongsTo: Genre?, onDelete: restrict', 'belongsTo: Genre?');
      await w.change(changed);
      expect((await w.status()).drift).toEqual([]);
      const { table } = models.get('Track')!;
      expect(await w.rows(`SELECT count(*), count(writer) FROM "${table}"`)).toEqual([[3503, 2526]]);
    } finally {
      await w.close();
      await scratch.drop();
    }
  });

  test('names are natural, and each relationship has both sides', async () => {
    const w = workshop();
    await w.rows(legacySql(target.dialect));
    const { texts } = await w.pull();
    const { models } = schemaOf(...texts);
    expect([...models.values()].map(({ name, readonly }) => [name, readonly])).toEqual([
      ['InboxSize', true],
      ['Message', false],
      ['Profile', false],
      ['User', false],
    ]);
    expect(relationships(models.get('User'))).toEqual([
      'followers: manyToMany User',
      'idols: manyToMany User',
      'profile: hasOne Profile',
      'recipientMessages: hasMany Message',
      'senderMessages: hasMany Message',
    ]);
    const loaded = await loadAll(w.url, texts);
    expect(loaded['User']![0]).toMatchObject({
      id: 1,
      fullName: 'Ann',
      age: 30,
      status: 'new',
      odd: target.dialect === 'postgres' ? '10.0.0.1' : 'a',
      idols: [{ id: 2 }],
    });
    expect(loaded['Message']![0]).toEqual({ id: 1, senderId: 1, recipientId: 2, constructorValue: 'hi' });
    expect(loaded['InboxSize']!.map(({ senderId }) => senderId).sort()).toEqual([1, 2]);
  });

  test('what cannot be mapped is a warning, and a comment or a dbType', async () => {
    const w = workshop();
    await w.rows(legacySql(target.dialect));
    const { yaml, warnings } = await w.pull();
    for (const what of [
      'index special',
      'check no_x',
      'computed column shout',
      'table audit',
      'trigger user_added',
      'ON UPDATE CASCADE',
    ]) {
      expect(yaml).toMatch(new RegExp(`# .*${what}`));
      expect(warnings).toContainEqual(expect.stringContaining(what));
    }
    if (target.dialect === 'mysql') expect(yaml).toContain('# The point column home is not mapped.');
    expect(yaml).toMatch(/odd: .*dbType/);
    expect(warnings).toContainEqual(expect.stringMatching(/dbType: users\.odd/));
  });

  test('a pulled check allows the same rows as the original, with nulls too', async () => {
    const w = workshop();
    const checks = [
      'a > 0',
      'a <> b',
      'NOT (a = b OR b < 1)',
      'a IS NULL OR a + b BETWEEN 1 AND 2',
      'a NOT IN (0, 2)',
      'a IS NOT NULL AND -a < abs(b)',
      'coalesce(a, 1) % 2 = b',
    ];
    const values = ['NULL', 0, 1, 2];
    const accepted = async (): Promise<unknown[]> => {
      const results = [];
      for (const [at] of checks.entries()) {
        for (const [id, pair] of values.flatMap((a) => values.map((b) => `${a}, ${b}`)).entries()) {
          results.push(
            await w.rows(`INSERT INTO t${at} VALUES (${id}, ${pair})`).then(
              () => `${at}: ${pair}`,
              () => 'refused',
            ),
          );
        }
      }
      return results;
    };
    await w.rows(
      checks
        .map(
          (check, at) =>
            `CREATE TABLE t${at} (id int NOT NULL PRIMARY KEY, a int, b int, CONSTRAINT c${at} CHECK (${check}))`,
        )
        .join(';'),
    );
    const { yaml, warnings } = await w.pull();
    expect(warnings).toEqual([]);
    const original = await accepted();
    await w.clear();
    await w.create(yaml);
    expect(await accepted()).toEqual(original);
  });

  test('keys of two types, and names that clash or are no identifiers, still compile', async () => {
    const w = workshop();
    const wide = target.dialect === 'mysql' ? 'int' : 'bigint';
    await w.rows(`CREATE TABLE "2 fa" ("ID" int NOT NULL PRIMARY KEY, "a b" int, a_b int, "?" int, "then" int, "null" int DEFAULT 1);
      CREATE TABLE "注文" (code varchar(5) NOT NULL UNIQUE, "2 fa" ${wide}, FOREIGN KEY ("2 fa") REFERENCES "2 fa" ("ID"));
      CREATE TABLE item (id int NOT NULL PRIMARY KEY, item int, item_id int, code varchar(9), n decimal(4, 1) DEFAULT 1.0,
        FOREIGN KEY (item_id) REFERENCES item (id), FOREIGN KEY (code) REFERENCES "注文" (code));
      CREATE TABLE items (id int NOT NULL PRIMARY KEY)`);
    const { texts, warnings } = await w.pull();
    expect([...schemaOf(...texts).models.keys()]).toEqual(['Item', 'Items', 'Table2Fa', '注文']);
    expect(warnings).toContainEqual(expect.stringContaining('its unique key (code) stands in'));
    await w.baseline(texts);
    expect((await w.write(texts)).path).toBeUndefined();
  });
});

eachDatabase(
  'pulling a database that takes any value in any column',
  (target) => {
    const workshop = useWorkshop(target);

    test('types follow the rows', async () => {
      const w = workshop();
      await w.rows(`CREATE TABLE a (id INTEGER PRIMARY KEY, big INTEGER, stamp DATETIME, mixed INTEGER, raw, amount NUMERIC);
        INSERT INTO a VALUES (1, 9007199254740993, 1700000000, 'n/a', x'01', 1.25), (2, 1, 1, 5, NULL, 2)`);
      const loaded = await loadAll(w.url, (await w.pull()).texts);
      expect(loaded['A']).toEqual([
        { id: 1, big: '9007199254740993', stamp: 1700000000, mixed: 'n/a', raw: 'AQ==', amount: 1.25 },
        { id: 2, big: '1', stamp: 1, mixed: '5', raw: null, amount: 2 },
      ]);
    });
  },
  ['sqlite'],
);
