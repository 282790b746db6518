import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { beforeEach, expect, it } from 'vitest';
import { shopServer } from '../../examples/server.js';
import { connect } from '../../generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';

eachDatabase('the example server', (target) => {
  const t = useDatabase(target, connect, { pool: { max: 3 } });
  let origin: string;

  async function call(path: string, body?: unknown): Promise<[number, Record<string, unknown>]> {
    const response = await fetch(
      origin + path,
      body === undefined ? {} : { method: 'POST', body: JSON.stringify(body) },
    );
    return [response.status, (await response.json()) as Record<string, unknown>];
  }

  beforeEach(async () => {
    const server = shopServer(t.db).listen(0, '127.0.0.1');
    await once(server, 'listening');
    origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    return () => void server.close().closeAllConnections();
  });

  it('stores an order, and shows what its shopper owes', async () => {
    expect(await call('/shoppers', { firstName: 'Ada', lastName: 'Lovelace' })).toEqual([201, { id: 1 }]);
    const lines = [
      { product: 'Tea', price: '4.50', quantity: 2 },
      { product: 'Jam', price: 3 },
    ];
    expect(await call('/shoppers/1/orders', { lines })).toEqual([201, { id: 1, total: '12.00' }]);
    expect(await call('/shoppers/1')).toEqual([
      200,
      { name: 'Ada Lovelace', owed: '12.00', orders: [{ id: 1, status: 'open', total: '12.00' }] },
    ]);
  });

  it('says what is wrong with a request', async () => {
    expect(await call('/shoppers', { firstName: 'Ada' })).toEqual([
      400,
      { error: expect.stringContaining('lastName') },
    ]);
    expect(await call('/shoppers', null)).toEqual([400, { error: 'Expected a JSON object.' }]);
    expect(await call('/shoppers/7')).toEqual([404, { error: 'Not found.' }]);
  });

  it('gives concurrent requests separate sessions, so that one that fails takes no other with it', async () => {
    await call('/shoppers', { firstName: 'Ada', lastName: 'Lovelace' });
    // The model refuses the first of these second lines, and the database the next.
    const seconds = [{ price: 'free' }, { quantity: 0 }, {}];
    const replies = await Promise.all(
      Array.from({ length: 30 }, (_, n) => {
        const line = { product: `item ${n}`, price: '1.00' };
        return call('/shoppers/1/orders', { lines: [line, { ...line, ...seconds[n % 3] }] });
      }),
    );
    expect(replies.map(([status]) => status)).toEqual(replies.map((_, n) => (n % 3 === 2 ? 201 : 400)));
    const expected = replies.flatMap(([status, { id }], n) => (status === 201 ? [[id, `item ${n}`, 2]] : []));
    const stored = await t.rows('SELECT order_id, product, count(*) FROM order_line GROUP BY order_id, product');
    expect(new Set(stored)).toEqual(new Set(expected));
    expect([await t.rows('SELECT count(*) FROM shop_order'), t.db.driver.borrowed]).toEqual([[[10]], 0]);
  });
});
