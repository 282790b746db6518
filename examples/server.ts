// A JSON API over node:http, with one session for each request.
//
//   npx tsx examples/server.ts
//   curl localhost:3000/shoppers -d '{"firstName":"Ada","lastName":"Lovelace"}'
//   curl localhost:3000/shoppers/1/orders -d '{"lines":[{"product":"Tea","price":"4.50","quantity":2}]}'
//   curl localhost:3000/shoppers/1
//
// It keeps its data in memory, unless DATABASE_URL names a database that has the tables of schemas/shop.yaml.
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { json } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { connect, Order, OrderLine, Shopper, type OrderLineInit, type ShopperInit } from '../generated/index.js';
import { CheckViolationError, NoResultError, ValidationError } from '../generated/runtime.js';

type Database = Awaited<ReturnType<typeof connect>>;
type Reply = readonly [status: number, body: unknown];

const MAX_BODY_BYTES = 100_000;

/** A fault in a request that is found before it reaches a model. */
class BadRequest extends Error {}

export function shopServer(db: Database): Server {
  // No handler is passed a session. Each finds that of its own request, however deep the call.
  function findShopper(id: number): Promise<Shopper> {
    return db.currentSession().query(Shopper).where({ id }).one();
  }

  async function showShopper(id: number): Promise<Reply> {
    const shopper = await findShopper(id);
    await db.currentSession().load(shopper, { orders: { total: true } });
    const orders = shopper.orders.map(({ id, status, total }) => ({ id, status, total }));
    return [200, { name: shopper.fullName, owed: shopper.owed, orders }];
  }

  async function addShopper(body: unknown): Promise<Reply> {
    // Naming the fields keeps a client from setting others. The constructor checks their values.
    const { firstName, lastName, city } = fieldsOf<ShopperInit>(body);
    const shopper = new Shopper({ firstName, lastName, city });
    db.currentSession().add(shopper);
    await db.currentSession().commit();
    return [201, { id: shopper.id }];
  }

  async function placeOrder(shopperId: number, body: unknown): Promise<Reply> {
    const { lines } = fieldsOf<{ lines: unknown }>(body);
    if (!Array.isArray(lines)) throw new BadRequest('"lines" must be a list.');
    const order = new Order({ shopper: await findShopper(shopperId) });
    for (const line of lines) {
      const { product, price, quantity } = fieldsOf<OrderLineInit>(line);
      order.lines.push(new OrderLine({ product, price, quantity }));
    }
    await db.currentSession().commit();
    return [201, { id: order.id, total: order.total }];
  }

  async function route(request: IncomingMessage): Promise<Reply> {
    const line = `${request.method} ${request.url}`;
    const id = Number(/\d+/.exec(line)?.[0]);
    if (line === 'POST /shoppers') return addShopper(await bodyOf(request));
    if (/^GET \/shoppers\/\d{1,9}$/.test(line)) return showShopper(id);
    if (/^POST \/shoppers\/\d{1,9}\/orders$/.test(line)) return placeOrder(id, await bodyOf(request));
    return [404, { error: 'Not found.' }];
  }

  return createServer((request, response) => {
    // The scope closes its session at the end, which rolls back whatever was not committed.
    void db
      .scope(() => route(request))
      .catch(replyToError)
      .then(([status, body]) => {
        response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
      });
  });
}

async function bodyOf(request: IncomingMessage): Promise<unknown> {
  if (!(Number(request.headers['content-length']) <= MAX_BODY_BYTES)) {
    throw new BadRequest(`The body needs a Content-Length of at most ${MAX_BODY_BYTES}.`);
  }
  return json(request).catch(() => Promise.reject(new BadRequest('The body is not JSON.')));
}

function fieldsOf<Fields>(value: unknown): Fields {
  if (typeof value !== 'object' || value === null) throw new BadRequest('Expected a JSON object.');
  return value as Fields;
}

function replyToError(error: unknown): Reply {
  if (error instanceof BadRequest || error instanceof ValidationError) return [400, { error: error.message }];
  if (error instanceof CheckViolationError) return [400, { error: 'A value is out of range.' }];
  if (error instanceof NoResultError) return [404, { error: 'Not found.' }];
  console.error(error);
  return [500, { error: 'Something went wrong.' }];
}

if (import.meta.url === pathToFileURL(process.argv[1] ?? '').href) {
  const { DATABASE_URL, PORT = '3000' } = process.env;
  const db = await connect(DATABASE_URL ?? 'sqlite::memory:');
  if (DATABASE_URL === undefined) await db.createTables();
  const server = shopServer(db).listen(Number(PORT), '127.0.0.1', () => console.log(`http://localhost:${PORT}`));
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => server.close(() => void db.close()));
}
