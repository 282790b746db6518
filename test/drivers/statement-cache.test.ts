import { expect, it } from 'vitest';
import { MAX_STATEMENTS, StatementCache } from '../../runtime/drivers/statement-cache.js';

it('keeps a statement that is in use while others pass through', () => {
  const disposed: number[] = [];
  const cache = new StatementCache<number>((statement) => disposed.push(statement));
  cache.set('hot', -1);
  for (let n = 0; n < 1000; n++) {
    cache.set(`SELECT ${n}`, n);
    expect(cache.get('hot')).toBe(-1);
  }
  expect(disposed).toEqual(Array.from({ length: 1001 - MAX_STATEMENTS }, (_, n) => n));
});

it('holds fewer statements when they are long', () => {
  const cache = new StatementCache<number>();
  const texts = [1, 2, 3].map((n) => String(n).repeat(400_000));
  texts.forEach((text, n) => cache.set(text, n));
  expect(texts.map((text) => cache.get(text))).toEqual([undefined, 1, 2]);
});
