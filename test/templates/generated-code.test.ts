import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { defineSchema } from '../../runtime/index.js';
import * as awkward from '../fixtures/awkward-names/generated/index.js';
import * as invoiceFile from '../fixtures/awkward-names/generated/invoice.js';
import {
  Account,
  connect,
  Engineer,
  Interval,
  Manager,
  Note,
  Reply,
  Staff,
} from '../fixtures/every-feature/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';
import { repository } from '../support/project.js';

test('text from a schema stays text in the generated code', () => {
  expect(Object.keys(invoiceFile)).toEqual(['Invoice']);
  expect(awkward.Number).toEqual(["it's", 'say "hi"', '`${x}`', '*/', 'back\\slash', 'two\nlines', '\u2028']);
  const { doc, info } = awkward.inspect(awkward.Invoice);
  expect(doc).toContain('*/ export const leaked = 1; /*');
  expect(JSON.stringify(info)).toBe('{"*/":"`${x}`","__proto__":{"polluted":true},"a b":[1,null]}');
});

test('every model gets a file of its own, on any file system', () => {
  const files = readdirSync(join(repository, 'test/fixtures/awkward-names/generated'));
  expect(files).toEqual(
    expect.arrayContaining(['index-model.ts', 'runtime-model.ts', 'con-model.ts', 'foo-bar.ts', 'foo-bar.2.ts']),
  );
});

test('code of another format says how to renew it', () => {
  expect(() => defineSchema({ format: 0, models: () => [] })).toThrow('run modelwright generate');
});

eachDatabase('awkward names and text', (target) => {
  const t = useDatabase(target, awkward.connect);

  test('are stored and read like any others', async () => {
    const writer = t.session();
    const invoice = new awkward.Invoice({
      end: new awkward.Date({ at: new Date(5) }),
      objects: [new awkward.Object()],
    });
    writer.add(invoice);
    for (const Model of [
      awkward.Session,
      awkward.Query,
      awkward.Index,
      awkward.Runtime,
      awkward.Promise,
      awkward.Tables,
    ]) {
      writer.add(new Model({ invoice }));
    }
    await writer.commit();
    expect(await t.rows('select "or`der\'?", "class" from "in""voi\'ce`; DROP TABLE x; --"')).toEqual([
      ["'); DROP TABLE x; --\\", '*/'],
    ]);
    expect(await t.rows('select invoice_id from "index"')).toEqual([[invoice.id]]);

    const read = await t
      .session()
      .query(awkward.Invoice)
      .where({ isOdd: true })
      .load({ end: true, objects: true })
      .one();
    expect([read.end!.at, read.objects.length, read.value, read.next]).toEqual([new Date(5), 1, -0.5, 2n]);
  });
});

eachDatabase('a schema with every feature', (target) => {
  const t = useDatabase(target, connect);

  test('loads the user’s class, through the user’s codec', async () => {
    const writer = t.session();
    writer.add(new Account({ email: 'ada@example.com', homepage: new URL('https://example.com/a'), bio: 'Counts.' }));
    await writer.commit();
    expect(await t.rows('select homepage, level from account')).toEqual([['https://example.com/a', 'low']]);
    const { account } = (await t.session().query(Account).load({ profile: true }).one()).profile!;
    expect(account).toBeInstanceOf(Account);
    expect([account.domain, account.homepage!.pathname, account.visits, account.theme]).toEqual([
      'example.com',
      '/a',
      9007199254740993n,
      'dark',
    ]);
  });

  test('writes through proxies and over declared composite keys', async () => {
    const session = t.session();
    const account = new Account({ email: 'a@example.com', texts: { colour: 'blue' }, labelNames: ['x', 'y'] });
    session.add(new Reply({ note: account.notes.get('colour')! }));
    session.add(new Interval({ start: 2, length: 3 }));
    await session.commit();
    expect(await t.rows('select note_account_id, note_topic from reply')).toEqual([[account.id, 'colour']]);
    expect(await t.rows('select "position", name from pick join label on label.id = label_id order by 1')).toEqual([
      [1, 'x'],
      [2, 'y'],
    ]);
    expect(await t.rows('select "end" from "interval"')).toEqual([[5]]);
    expect((await t.session().get(Note, { accountId: account.id, topic: 'colour' }))!.text).toBe('blue');
  });

  test('keeps subtypes of an abstract base in one table', async () => {
    const writer = t.session();
    writer.add(new Manager({ name: 'Grace', budget: 9, engineers: [new Engineer({ name: 'Ada' })] }));
    await writer.commit();
    expect(await t.rows('select name, role, budget from staff order by 1')).toEqual([
      ['Ada', 'engineer', null],
      ['Grace', 'manager', 9],
    ]);
    const staff = await t.session().query(Staff).orderBy({ name: 'asc' }).all();
    expect(staff.map((member) => member.constructor)).toEqual([Engineer, Manager]);
  });
});
