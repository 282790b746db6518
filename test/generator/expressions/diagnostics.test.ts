import { describe, expect, test } from 'vitest';
import type { ModelSource } from '../../../generator/expressions/index.js';
import { validate } from '../../../generator/index.js';
import { modelYaml, project } from '../../support/project.js';
import { compileInvoice, hybrid } from './shop.js';

/** Each fault as its kind, the text that it marks, and its message. */
function faultsOf(added: Partial<ModelSource>): string[][] {
  return compileInvoice(added).faults.map(({ kind, source, start, end, message }) => [
    kind,
    source.text.slice(start, end),
    message,
  ]);
}

const saying = (text: string): unknown => expect.stringContaining(text);

describe('a mistake in an expression', () => {
  test.each([
    ['count + cuont', 'unknown-name', 'cuont', 'Invoice.x: Invoice has no attribute "cuont". Did you mean "count"?'],
    ['customer.nmae', 'unknown-name', 'nmae', 'Customer has no attribute "nmae". Did you mean "name"?'],
    ['lines.sum(line => lien.price)', 'unknown-name', 'lien', 'Did you mean "line"?'],
    ['constructor', 'unknown-name', 'constructor', 'no attribute'],
    ['count * title', 'type', 'title', 'This is a string, but a number is needed here.'],
    ['fee * weight', 'type', 'weight', 'A decimal cannot be mixed with a float'],
    ["count === '1'", 'type', "'1'", 'This is a string, and the other side is an int.'],
    ["status === 'snet'", 'type', "'snet'", 'not a value of Status. Did you mean "sent"?'],
    ["['draft', 'paid'].includes(status)", 'type', "'paid'", 'not a value of Status'],
    ["due < '2030-02-30'", 'type', "'2030-02-30'", 'is not a date'],
    ['due < sentAt', 'type', 'sentAt', 'This is a datetime, and the other side is a date.'],
    ["class || 'none'", 'type', 'class', 'use `??`'],
    ['paid ? count : title', 'type', 'title', 'the other side is an int'],
    ['`${weight} kg`', 'type', 'weight', 'cannot be part of a string'],
    ['lines', 'type', 'lines', 'This is a list'],
    ['customer', 'type', 'customer', 'This is a Customer'],
    ['lines.some(l => l.quantity)', 'type', 'l.quantity', 'a condition is needed'],
    ['lines.sum(1)', 'type', '1', 'sum takes a function'],
    ['drafts.at(0).price', 'type', 'drafts.at(0)', 'drafts has no order'],
    ['meta.theme', 'type', 'meta.theme', 'A JSON path needs a declared type'],
    ['title.slice(1, 2, 3)', 'type', '3', 'slice takes 1 to 2 arguments'],
    ['title.trim', 'type', 'trim', 'trim is a method'],
    ['count()', 'type', 'count', 'Only a hybrid with "params" can be called'],
    ['fee / 3 / 3 / 3 / 3 / 3 / 3 / 3', 'type', 'fee / 3 / 3 / 3 / 3 / 3 / 3 / 3', 'the limit is 28'],
    ["title + '\\0'", 'type', "'\\0'", 'NUL'],
    ['null', 'type', 'null', 'Declare a "type"'],
    ['count == 1', 'unsupported', '==', 'Use `===`.'],
    ['count = 1', 'unsupported', '=', 'cannot assign'],
    ['count ** 2', 'unsupported', '**', 'not supported'],
    ['title.toLowercase()', 'unsupported', 'toLowercase', 'Did you mean "toLowerCase"?'],
    ['Math.random()', 'unsupported', 'random', 'not supported on Math'],
    ['lines.at(1).price', 'unsupported', '1', 'at(0)'],
    ['lines[0].price', 'unsupported', '0', 'at(0)'],
    ['lines.some((l, i) => true)', 'unsupported', '=>', 'one plain parameter'],
    ['discount! + 1', 'unsupported', 'discount!', 'Use `??`'],
    ['discount === undefined', 'unsupported', 'undefined', 'Write `null`'],
    ['new Date()', 'unsupported', 'new', 'not part of the expression language'],
    ['count; process.exit()', 'unsupported', ';', 'Statements'],
    ['count) + (1', 'syntax', ')', 'closes nothing'],
    ['(count + 1', 'syntax', '(', 'never closed'],
    ["title + 'a", 'syntax', "'a", 'closing quote'],
    ['count count', 'syntax', 'count', 'An operator is missing'],
    ['count +', 'syntax', '', 'Expression expected'],
  ])('%s is marked as %s at %s', (text, kind, marked, message) => {
    expect(faultsOf({ hybrids: [hybrid('x', text)] })).toEqual([[kind, marked, saying(message)]]);
  });

  test('is reported once, and not again for what uses it', () => {
    const hybrids = [hybrid('a', 'b + 1'), hybrid('b', 'nope'), hybrid('c', 'title * 2')];
    expect(faultsOf({ hybrids }).map(([, marked]) => marked)).toEqual(['nope', 'title']);
  });

  test('names the whole of a cycle', () => {
    const columnProperties = [{ name: 'c', expr: { text: '1 + a' } }];
    expect(faultsOf({ hybrids: [hybrid('a', 'b * 2'), hybrid('b', 'c')], columnProperties })).toEqual([
      ['cycle', 'a', saying('Invoice.c -> Invoice.a -> Invoice.b -> Invoice.c')],
    ]);
  });

  test('may be an argument that does not fit its parameter', () => {
    const method = hybrid('above', 'count > n', { params: [{ name: 'n', type: 'int' }] });
    const calls = ['above(discount)', 'above(1.5)', 'above()', 'above'].map((text, index) => hybrid(`x${index}`, text));
    expect(faultsOf({ hybrids: [method, ...calls] })).toEqual([
      ['type', 'discount', saying('may be null')],
      ['type', '1.5', saying('Round it')],
      ['type', 'above()', saying('takes 1 argument, but got 0')],
      ['type', 'above', saying('is a method')],
    ]);
  });

  test('may be a check that looks beyond its row', () => {
    const checks = ['lines.length > 0', 'size > 0', 'count'].map((text) => ({ name: text, expr: { text } }));
    expect(faultsOf({ hybrids: [hybrid('size', 'lines.length')], checks })).toEqual([
      ['unsupported', 'lines', saying('nothing but its own row')],
      ['unsupported', 'size', saying('nothing but its own row')],
      ['type', 'count', saying('a condition is needed')],
    ]);
  });

  test('may be raw SQL for a decimal that has no scale', () => {
    const columnProperties = [{ name: 'x', type: { type: 'decimal' }, sql: [{ text: '1.25' }] }] as const;
    expect(faultsOf({ columnProperties })).toEqual([['type', '1.25', saying('Add "scale"')]]);
  });

  test('may be a reference in raw SQL', () => {
    const sql = [{ text: "{count} + {cuont} + length('{fine}')" }];
    expect(faultsOf({ columnProperties: [{ name: 'x', type: { type: 'int' }, sql }] })).toEqual([
      ['unknown-name', 'cuont', saying('Did you mean "count"?')],
    ]);
  });

  test.each([
    ['cuont', 'value', 'unknown-name', 'cuont', 'Did you mean'],
    ['count', 'value / 2', 'type', 'value / 2', 'Round it'],
    ['lines', 'value', 'type', 'lines', 'cannot be set'],
    ['title.key', 'value', 'type', 'title.key', 'has no keys'],
    ['meta.key', 'fee', 'type', 'fee', 'JSON cannot hold a decimal'],
    ['fixed', 'value', 'type', 'fixed', 'read-only'],
    ['x', 'value', 'cycle', 'x', 'x -> x'],
  ])('may be a setter of %s to %s', (target, text, kind, marked, message) => {
    const set = [{ target: { text: target }, expr: { text } }];
    expect(faultsOf({ hybrids: [hybrid('fixed', '1'), hybrid('x', 'count', { set })] })).toEqual([
      [kind, marked, saying(message)],
    ]);
  });
});

describe('a diagnostic points inside', () => {
  const scalars = {
    'a plain scalar': "name + ' ' + nope",
    'a plain scalar over several lines': "name +\n        ' '   +\n\n        nope",
    'single quotes': "'name + '' '' + '''' + nope'",
    'double quotes': '"name + \\"\\u00e9\\U0001F600\\\\n\\t\\" +\\x20nope"',
    'double quotes over several lines': '"name + \\\n        \\ name\n        + nope"',
    'a folded block': ">- # nope\n        name +\n          '😀 # ' +\n\n        nope",
    'a literal block': '|2\n         name\n        + nope\n',
  };
  const cases = Object.entries(scalars).flatMap(([style, scalar]) => [
    [style, scalar, '\n'],
    [`${style}, with CRLF`, scalar, '\r\n'],
  ]);

  test.each(cases)('%s', async (_style, scalar, newline) => {
    const yaml = `${modelYaml('User', 'name: string')}    hybrids:\n      x: ${scalar}\n`;
    const { cwd } = project({ 'schemas/user.yaml': yaml.replaceAll('\n', newline) });
    const before = yaml.slice(0, yaml.lastIndexOf('nope')).split('\n');
    expect(await validate({ cwd })).toMatchObject([
      {
        code: 'MW302',
        line: before.length,
        column: before.at(-1)!.length + 1,
        frame: expect.stringMatching(/ \^{4}$/m),
      },
    ]);
  });
});
