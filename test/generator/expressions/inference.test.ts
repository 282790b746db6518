import { expect, test } from 'vitest';
import type { HybridSource } from '../../../generator/expressions/index.js';
import { compileInvoice, hybrid } from './shop.js';

function typeOf(text: string, more?: Partial<HybridSource>): string {
  const { compiled, faults } = compileInvoice({ hybrids: [hybrid('x', text, more)] });
  expect(faults.map((fault) => fault.message)).toEqual([]);
  const { type, scale, nullable } = compiled.hybrids.get('x')!.expression;
  return `${type}${scale === undefined ? '' : `(${scale})`}${nullable ? '?' : ''}`;
}

test.each([
  ['count + 1', 'int'],
  ['count + discount', 'int?'],
  ['count * serial', 'bigint'],
  ['count / 2', 'float'],
  ['count / 0', 'float?'],
  ['count % count', 'int?'],
  ['count * 1.5', 'float'],
  ['fee * count', 'decimal(2)'],
  ['fee * fee', 'decimal(4)'],
  ['fee + 0.125', 'decimal(3)'],
  ['fee * 1.50', 'decimal(4)'],
  ["fee + '0.5'", 'decimal(2)'],
  ['fee / 3', 'decimal(6)'],
  ['count / fee', 'decimal(4)?'],
  ['fee * (paid ? 0.9 : 1)', 'decimal(3)'],
  ['Math.round(fee)', 'int'],
  ['Math.max(weight, discount)', 'float?'],
  ['discount > 1', 'boolean'],
  ['discount ?? 0', 'int'],
  ['paid ? null : title', 'string?'],
  ["paid ? status : 'sent'", 'enum'],
  ["paid ? status : 'unknown'", 'string'],
  ['discount !== null ? discount + 1 : 0', 'int'],
  ['discount === null || paid ? 0 : discount', 'int'],
  ['discount === null && paid ? 0 : discount', 'int?'],
  ['customer.name', 'string?'],
  ["customer ? customer.name : ''", 'string'],
  ["customer ? customer.company : ''", 'string?'],
  ['`${title} #${count}: ${fee}`', 'string'],
  ['class + title', 'string?'],
  ['this.class?.length', 'int?'],
  ["due >= '2030-01-01'", 'boolean'],
  ['sentAt.getUTCFullYear()', 'int?'],
  ['lines.sum(l => l.price * l.quantity)', 'decimal(2)'],
  ['lines.avg(l => l.price)', 'decimal(6)?'],
  ['lines.avg(l => l.quantity)', 'float?'],
  ['lines.filter((l) => l.quantity > count).at(-1)?.price', 'decimal(2)?'],
  ['prices.max()', 'decimal(2)?'],
  ['prices.includes(9.9)', 'boolean'],
  ['count >= 1 // A comment is no part of it.', 'boolean'],
])('%s is of type %s', (text, expected) => {
  expect(typeOf(text)).toBe(expected);
});

test('a declared type converts the result, and types a JSON path', () => {
  expect(typeOf('fee / 3', { type: { type: 'decimal', scale: 2 } })).toBe('decimal(2)');
  expect(typeOf('fee', { type: { type: 'float' } })).toBe('float');
  expect(typeOf('count', { type: { type: 'bigint', nullable: true } })).toBe('bigint?');
  expect(typeOf("paid ? 'sent' : 'draft'", { type: { type: 'enum', enum: 'Status', values: ['draft', 'sent'] } })).toBe(
    'enum',
  );
  expect(typeOf('meta.sizes[0]', { type: { type: 'int' } })).toBe('int?');
  expect(typeOf('(meta.retries ?? 0) + 1', { type: { type: 'int' } })).toBe('int');
});

test('a hybrid may use one that is declared after it', () => {
  const { compiled } = compileInvoice({
    hybrids: [hybrid('a', 'b(2) + 1'), hybrid('b', 'fee * n', { params: [{ name: 'n', type: 'int' }] })],
  });
  expect(compiled.hybrids.get('a')!.expression).toMatchObject({ type: 'decimal', scale: 2 });
});
