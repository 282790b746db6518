import { inspect as show } from 'node:util';
import { expect, test } from 'vitest';
import { toCell } from '../../runtime/values/convert.js';
import { toScale } from '../../runtime/values/decimal.js';
import { parseDateTime } from '../../runtime/values/time.js';
import { Account, Entry, inspect, Label, Step } from '../fixtures/ledger/generated/index.js';
import { Member } from '../fixtures/profiles/generated/index.js';

const money = { type: 'decimal', precision: 5, scale: 2 };

test.each([
  [money, 1.5, '1.50'],
  [money, '-0.0', '0.00'],
  [money, '+007.500', '7.50'],
  [money, '1e2', '100.00'],
  [{ type: 'decimal', precision: 2, scale: 2 }, '.5', '0.50'],
  [{ type: 'int' }, -0, 0],
  [{ type: 'bigint' }, 5, 5n],
  [{ type: 'string', length: 2 }, '😀😀', '😀😀'],
  [{ type: 'uuid' }, 'ABCDEF00-0000-4000-8000-000000000000', 'abcdef00-0000-4000-8000-000000000000'],
  [{ type: 'time' }, '09:30', '09:30:00'],
  [{ type: 'time' }, '09:30:00.250', '09:30:00.25'],
  [{ type: 'date' }, '2024-02-29', '2024-02-29'],
  [{ type: 'json' }, null, 'null'],
  [{ type: 'json', nullable: true }, null, null],
])('%o takes %s as %s', (type, value, cell) => {
  expect(toCell(type, value, 'A.b')).toBe(cell);
});

test.each([
  [money, '1.005', /at most 2 digits after the point/],
  [money, 0.1 + 0.2, /Round it first/],
  [money, '1000', /at most 3 digits before the point/],
  [money, '1e999999999', /a decimal/],
  [{ type: 'int' }, 2 ** 53, /holds exactly/],
  [{ type: 'int' }, '1', /not "1"/],
  [{ type: 'float' }, NaN, /finite/],
  [{ type: 'bigint' }, 2n ** 63n, /64 bits/],
  [{ type: 'string', length: 2 }, 'abc', /holds 2 characters, not 3/],
  [{ type: 'text' }, 'a\0', /NUL/],
  [{ type: 'text' }, '\ud83d', /surrogate/],
  [{ type: 'text' }, null, /is required/],
  [{ type: 'text', nullable: true }, undefined, /not undefined/],
  [{ type: 'text', hidden: true }, 1234, /not this number/],
  [{ type: 'enum', values: ['draft', 'sent'] }, 'darft', /Did you mean "draft"/],
  [{ type: 'date' }, '2023-02-29', /a date/],
  [{ type: 'datetime' }, new Date(NaN), /an invalid Date/],
  [{ type: 'json' }, { a: new Map() }, /cannot be stored as JSON/],
  [{ type: 'json' }, [Infinity], /cannot be stored as JSON/],
])('%o refuses %s', (type, value, message) => {
  expect(() => toCell(type, value, 'A.b')).toThrow(message);
});

test('decimals round half away from zero, and text without a zone is UTC', () => {
  expect([toScale('1.005', 2), toScale(-2.5, 0), toScale('-0.001', 2)]).toEqual(['1.01', '-3', '0.00']);
  const instants = ['0050-03-01 12:00:00', '2024-01-01T01:30:00.5+01:30', '2024-13-01'].map(parseDateTime);
  expect(instants).toEqual([Date.parse('0050-03-01T12:00:00Z'), Date.parse('2024-01-01T00:00:00.500Z'), NaN]);
});

test('a constructor refuses what it does not know', () => {
  expect(() => new Account({ nmae: 'x' })).toThrow('Account has no attribute "nmae". Did you mean "name"?');
  expect(() => new Account(JSON.parse('{"__proto__": 1}'))).toThrow('no attribute "__proto__"');
  expect(() => new Account({ name: 'x', total: 1 })).toThrow('Account.total is computed');
  expect(() => new Account('x')).toThrow('takes an object of attributes');
});

test('JSON and the console show loaded values, without keys that the flush has yet to give or hidden columns', () => {
  const entries = [new Entry({ amount: 5 })];
  const account = new Account({
    name: 'ann',
    photo: Uint8Array.of(1, 2),
    entries,
    labels: [new Label({ name: 'vip' })],
  });
  const json = JSON.parse(JSON.stringify(account));
  expect(json).toMatchObject({ name: 'ann', photo: 'AQI=', email: null, openedAt: account.openedAt.toISOString() });
  expect([json.entries, json.labels, 'id' in json]).toEqual([[{ amount: 5, position: 0 }], [{ name: 'vip' }], false]);
  expect(entries[0].toJSON().account).not.toHaveProperty('entries');
  expect(show(account)).toMatch(/^Account \{[^]*name: 'ann'[^]*Entry \{[^]*amount: 5/);
  expect(show(new Member({ name: 'x', secret: 'hush' }))).not.toContain('hush');
});

test('JSON and the console end on a loop and on a long chain', () => {
  const loop = new Step({ note: 'a' });
  loop.previous = new Step({ note: 'b', previous: loop });
  expect(loop.toJSON()).toEqual({ note: 'a', previous: { note: 'b', previous: { note: 'a' } } });
  let chain = null;
  for (let i = 0; i < 20_000; i++) chain = new Step({ note: '', previous: chain });
  expect(JSON.stringify(chain).length).toBeLessThan(10_000);
  expect(show([loop, chain], { depth: null })).toContain("note: 'b'");
});

test('inspect describes a model', () => {
  const { attributes, ...model } = inspect(Account);
  expect(model).toMatchObject({
    name: 'Account',
    table: 'account',
    primaryKey: ['id'],
    doc: 'Money that someone keeps with us.',
  });
  const named = (name) => attributes.find((attribute) => attribute.name === name);
  expect(named('email')).toMatchObject({ kind: 'column', type: 'string', nullable: true, target: null });
  expect(named('entries')).toMatchObject({ kind: 'hasMany', target: 'Entry', inverse: 'account', many: true });
  expect(named('pinned')).toMatchObject({ kind: 'manyToMany', inverse: null });
  expect(named('total')).toMatchObject({ kind: 'columnProperty', type: 'int' });
});
