import mysql from 'mysql2';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { ValidationError } from '../../runtime/errors.js';
import { connect as connectAdopted, Reading } from '../fixtures/adopted-types/generated/index.js';
import { connect, Document, Sample } from '../fixtures/column-types/generated/index.js';
import { eachDatabase, useDatabase, useScratch } from '../support/databases.js';

type Database = Awaited<ReturnType<typeof connect>>;

const EDGES = {
  int: [0, -1, 2 ** 31 - 1, -(2 ** 31)],
  float: [
    0,
    0.1,
    0.1 + 0.2,
    -1 / 3,
    5e-324,
    2.2250738585072014e-308,
    Number.MAX_VALUE,
    1e21,
    2 ** 53,
    123456789.12345679,
  ],
  bigint: [0n, 2n ** 53n, 2n ** 53n + 1n, -(2n ** 53n) - 1n, 2n ** 63n - 1n, -(2n ** 63n)],
  decimal: ['0.0000', '1.5000', '-0.0001', '0.1000', '99999999999.9999', '-99999999999.9999', '12345678901.2345'],
  boolean: [true, false],
  string: ['', ' ', 'a', 'A', 'a ', 'NULL', '007', '1e3', 'Привет 世界', '👩‍👩‍👧', '😀'.repeat(12), `'"\\\`?$1%_`, '{a,b}'],
  text: [
    '',
    'null',
    'line\r\nbreak\t\u0001\u001a\u2028',
    '\ufeffmark',
    'e\u0301',
    'é',
    '\\x00\\',
    'مرحبا'.repeat(20_000),
  ],
  uuid: ['00000000-0000-0000-0000-000000000000', '123e4567-e89b-12d3-a456-426614174000'],
  date: ['0001-01-01', '1582-10-10', '1969-12-31', '2024-02-29', '9999-12-31'],
  time: ['00:00:00', '02:30:00', '12:00:00.5', '23:59:59.999999', '00:00:00.000001'],
  datetime: [
    '0001-01-01T00:00:00.000Z',
    '1883-11-18T12:00:00.010Z',
    '1969-12-31T23:59:59.999Z',
    '1970-01-01T00:00:00.000Z',
    // Read as local time, these fall into the gap and the overlap of daylight saving time in Los Angeles.
    '2024-03-10T02:30:00.000Z',
    '2024-11-03T01:30:00.500Z',
    '9999-12-31T23:59:59.999Z',
  ].map((text) => new Date(text)),
  json: ['', 'null', '123', '{"a":1}', '"', 0, 1.5, 1e21, true, false, [], {}, [null], { a: { b: [1, '😀\\', null] } }],
  bytes: [new Uint8Array(), Uint8Array.of(0), Uint8Array.from({ length: 256 }, (_, byte) => byte)],
  mood: ['calm', "it's wild", 'ünïcode'],
} satisfies { [Name in keyof Sample]?: Sample[Name][] };

type Values = Pick<Sample, keyof typeof EDGES>;
const NAMES = Object.keys(EDGES) as (keyof typeof EDGES)[];
/** Row n has the nth edge value of each type, and null after the last. */
const ROWS = Array.from(
  { length: 15 },
  (_, n) => Object.fromEntries(NAMES.map((name) => [name, EDGES[name][n] ?? null])) as Values,
);

async function stored(db: Database): Promise<unknown[]> {
  const samples = await db.transaction((session) =>
    session
      .query(Sample)
      .orderBy((s) => s.id.asc())
      .all(),
  );
  return samples.map((sample) => Object.fromEntries(NAMES.map((name) => [name, sample[name]])));
}

/** Writes every edge value by INSERT and by UPDATE, in a batch or a row at a time, and reads them back. */
async function expectRoundTrip(db: Database, batched: boolean): Promise<void> {
  await db.transaction(async (session) => {
    for (const row of ROWS) {
      session.add(new Sample(row));
      if (!batched) await session.flush();
    }
  });
  expect(await stored(db)).toStrictEqual(ROWS);

  const shifted = [...ROWS.slice(1), ROWS[0]!];
  await db.transaction(async (session) => {
    const samples = await session
      .query(Sample)
      .orderBy((s) => s.id.asc())
      .all();
    for (const [index, sample] of samples.entries()) {
      Object.assign(sample, shifted[index]);
      if (!batched) await session.flush();
    }
  });
  expect(await stored(db)).toStrictEqual(shifted);
}

eachDatabase('column types', (target) => {
  const t = useDatabase(target, connect);

  describe.each([
    ['America/Los_Angeles', 480],
    ['Asia/Kathmandu', -345],
  ])('under the time zone %s', (zone, offset) => {
    beforeAll(() => {
      vi.stubEnv('TZ', zone);
      expect(new Date('2024-01-01').getTimezoneOffset()).toBe(offset);
    });
    afterAll(() => void vi.unstubAllEnvs());

    it('keep their edge values when written in batches', () => expectRoundTrip(t.db, true));
    it('keep their edge values when written a row at a time', () => expectRoundTrip(t.db, false));

    it('are stored unshifted and unrounded', async () => {
      const datetime = new Date('2024-03-10T02:30:00.250Z');
      const sample = new Sample({ datetime, date: '2024-02-29', bigint: 2n ** 53n + 1n, string: '😀' });
      await t.db.transaction(async (session) => session.add(sample));
      expect(await t.rows('SELECT "datetime", "date", "bigint", "string", "json" FROM "sample"')).toEqual([
        [expect.stringMatching(/^2024-03-10 02:30:00\.25(0|\+00)$/), '2024-02-29', 2n ** 53n + 1n, '😀', null],
      ]);
    });
  });

  it('find exactly the row that holds each edge value', async () => {
    const session = t.session();
    const samples = ROWS.map((row) => new Sample(row));
    for (const sample of samples) session.add(sample);
    await session.commit();
    for (const name of NAMES.filter((each) => each !== 'json')) {
      for (const [index, value] of EDGES[name].entries()) {
        const found = await session
          .query(Sample)
          .where({ [name]: value })
          .all();
        expect(
          found.map(({ id }) => id),
          `${name} ${index}`,
        ).toEqual([samples[index]!.id]);
      }
    }
  });

  it("keep JSON's null and JSON strings apart from SQL's NULL", async () => {
    const bodies = [null, 'null', '', 7];
    const session = t.session();
    const documents = bodies.map((body, index) => new Document({ name: `d${index}`, body }));
    const read = async (): Promise<unknown[]> =>
      (
        await t
          .session()
          .query(Document)
          .orderBy((d) => d.name.asc())
          .all()
      ).map(({ body }) => body);
    for (const document of documents) session.add(document);
    await session.commit();
    expect(await read()).toEqual(bodies);
    documents.forEach((document, index) => (document.body = bodies.at(-1 - index)));
    await session.commit();
    expect(await read()).toEqual(bodies.toReversed());
    expect(await t.rows('SELECT count("body") FROM "document"')).toEqual([[4]]);
  });

  if (target.dialect === 'sqlite') return;

  it('keep their edge values whatever settings the server gives a new connection', async () => {
    let db: Database;
    if (target.dialect === 'postgres') {
      const url = new URL(t.url);
      const settings = [
        'TimeZone=Asia/Tehran',
        'DateStyle=German',
        'extra_float_digits=-3',
        'bytea_output=escape',
        'standard_conforming_strings=off',
      ];
      url.searchParams.set('options', settings.map((setting) => `-c ${setting}`).join(' '));
      db = await connect(url.href);
    } else {
      const externalPool = mysql.createPool({ uri: t.url, charset: 'latin1', timezone: '+09:00' });
      externalPool.on('connection', (connection) => {
        connection.query(
          "SET time_zone = '+03:30', sql_mode = 'ANSI,NO_BACKSLASH_ESCAPES', sql_select_limit = 2, autocommit = 0",
        );
      });
      onTestFinished(() => externalPool.promise().end());
      db = await connect('mysql:', { externalPool });
    }
    onTestFinished(() => db.close());
    await expectRoundTrip(db, true);
    expect(await stored(t.db)).toStrictEqual(await stored(db));
  });

  it('refuse an int that its 32-bit column cannot hold', async () => {
    const write = t.db.transaction(async (session) => session.add(new Sample({ int: 2 ** 31 })));
    await expect(write).rejects.toThrow(ValidationError);
  });
});

eachDatabase('columns of an adopted table', (target) => {
  const scratch = useScratch(target);
  let db: Awaited<ReturnType<typeof connectAdopted>>;
  const read = (id: number): Promise<Reading | null> => db.transaction((session) => session.get(Reading, id));

  beforeAll(async () => {
    await scratch.rows(
      `CREATE TABLE reading (id bigint PRIMARY KEY, counter bigint, price double precision, fortune decimal(30, 2),
         taken_at timestamp NULL, valid ${target.dialect === 'mysql' ? 'bit' : 'smallint'});
       INSERT INTO reading VALUES (1, 9007199254740991, 0.99, 5, '2021-01-01 00:00:00', 1),
         (2, NULL, 1.9799999999999998, NULL, NULL, 0), (3, 9007199254740993, NULL, NULL, NULL, NULL)`,
    );
    db = await connectAdopted(scratch.url);
  });
  afterAll(() => db.close());

  it('read as their declared types: wide integers, money in floats, times without a zone', async () => {
    const takenAt = new Date('2021-01-01T00:00:00Z');
    expect(await read(1)).toMatchObject({ counter: 2 ** 53 - 1, price: '0.99', fortune: '5.00', takenAt, valid: true });
    expect(await read(2)).toMatchObject({ price: '1.98', valid: false });
  });

  it('are written as their declared types', async () => {
    const values = { counter: -(2 ** 53 - 1), price: '19.90', takenAt: new Date('2024-06-01T12:00:00Z'), valid: true };
    await db.transaction(async (session) => [20, 21].forEach((id) => session.add(new Reading({ id, ...values }))));
    expect(await read(21)).toMatchObject(values);
    expect(await scratch.rows('SELECT count(*) FROM reading WHERE price = 19.9')).toEqual([[2]]);
  });

  it('refuse to round an integer that a number cannot hold', async () => {
    await expect(read(3)).rejects.toThrow(/Reading\.counter holds an integer beyond .* bigint/);
  });

  it('keep a decimal of 30 digits, except on SQLite, which refuses more than 15', async () => {
    const write = (id: number, fortune: string) =>
      db.transaction(async (session) => session.add(new Reading({ id, fortune })));
    await write(10, '-9999999999999.99');
    expect((await read(10))?.fortune).toBe('-9999999999999.99');
    if (target.dialect === 'sqlite') {
      await expect(write(11, '10000000000000.01')).rejects.toThrow(/Reading\.fortune .* 15 digits/);
    } else {
      await write(11, '1234567890123456789012345678.91');
      expect((await read(11))?.fortune).toBe('1234567890123456789012345678.91');
    }
  });
});
