// Never run: types.test.ts compiles it. Each @ts-expect-error is an error itself if its line compiles.
import { expectTypeOf } from 'vitest';
import { connect, Order, OrderLine, Shopper, type Tables } from '../../generated/index.js';
import type { Database, Session, SessionOf } from '../../generated/runtime.js';
import * as awkward from '../fixtures/awkward-names/generated/index.js';
import type { Address } from '../fixtures/every-feature/codecs.js';
import {
  Account,
  Engineer,
  Interval,
  type IntervalInit,
  type Label,
  Manager,
  Note,
  Profile,
  Staff,
} from '../fixtures/every-feature/generated/index.js';

const session = (await connect('sqlite::memory:')).session();
const order = new Order({ shopper: new Shopper({ firstName: 'Ada', lastName: 'Byron' }), tagNames: ['gift'] });

// Constructors
new OrderLine({ product: 'Tea', price: 2.5 });
// @ts-expect-error a required field is missing
new Shopper({ firstName: 'Ada' });
// @ts-expect-error all required fields are missing
new Shopper();
// @ts-expect-error not a member of the enum
new Order({ status: 'lost' });
// @ts-expect-error not an attribute
new Order({ statsu: 'open' });
// @ts-expect-error a required column is not nullable
new Shopper({ firstName: null, lastName: 'Byron' });
new Interval({ start: 1, end: 2 });
new Interval({ start: 1, length: 2 });
export const interval = (init: IntervalInit) => new Interval(init);
// @ts-expect-error neither the column nor the hybrid that sets it
new Interval({ start: 1 });
// @ts-expect-error a subtype needs the fields of its base
new Manager({ budget: 1 });

// Values
const account = new Account({ email: 'a@example.com', texts: { colour: 'blue' }, labelNames: ['red'] });
expectTypeOf(account.balance).toEqualTypeOf<string>();
expectTypeOf(account.visits).toEqualTypeOf<bigint>();
expectTypeOf(account.level).toEqualTypeOf<'low' | 'high'>();
expectTypeOf(account.updatedAt).toEqualTypeOf<Date>();
expectTypeOf(account.homepage).toEqualTypeOf<URL | null>();
expectTypeOf(account.address).toEqualTypeOf<Address | null>();
expectTypeOf(account.settings.level).toEqualTypeOf<'low' | 'high' | undefined>();
expectTypeOf(account.canPay(1)).toEqualTypeOf<boolean>();
expectTypeOf(account.labels.at(0)).toEqualTypeOf<Label | undefined>();
expectTypeOf(account.texts.get('colour')).toEqualTypeOf<string | undefined>();
expectTypeOf(account.bio).toEqualTypeOf<string | null>();
// @ts-expect-error a codec's attribute takes its own type
account.homepage = 'https://example.com';
// @ts-expect-error a hybrid without a setter
order.total = '1.00';
// @ts-expect-error a column property
account.noteCount = 1;
// @ts-expect-error a proxy that could not create its shopper
order.city = 'Paris';
// @ts-expect-error a filtered view
account.starred.push();
// @ts-expect-error only an ordered list can move
order.tags.move(0, 1);
// @ts-expect-error a list of another model
order.lines.push(order);

// The user's class stands for its model everywhere, and a subtype for its base.
expectTypeOf(new Profile().account.domain).toEqualTypeOf<string>();
expectTypeOf((await session.query(Account).one()).domain).toEqualTypeOf<string>();
expectTypeOf(new Engineer({ name: 'Ada' })).toExtend<Staff>();

// Keys, filters and hints
await session.get(Note, { accountId: 1, topic: 'colour' });
// @ts-expect-error half a key
await session.get(Note, { accountId: 1 });
session
  .query(Order)
  .where({ status: 'paid' })
  .where((o) => o.shopper.fullName.startsWith('A'))
  .load({ lines: true, shopper: { orders: true } });
// @ts-expect-error a misspelt attribute in a filter object
session.query(Order).where({ statsu: 'paid' });
// @ts-expect-error a wrong enum value in a filter
session.query(Order).where({ status: 'lost' });
// @ts-expect-error a misspelt attribute in a filter
session.query(Order).where((o) => o.shopper.fulName.eq('A'));
// @ts-expect-error a misspelt hint
session.query(Order).load({ liness: true });
// @ts-expect-error a misspelt nested hint
session.query(Order).load({ shopper: { odrers: true } });

// Kysely
expectTypeOf(await session.kysely.selectFrom('order_tag').selectAll().execute()).toEqualTypeOf<
  { order_id: number; tag_id: number }[]
>();
await session.kysely.insertInto('tag').values({ name: 'gift' }).execute();
// @ts-expect-error not a column
session.kysely.selectFrom('tag').select('label');

// Models named like globals leave the globals alone.
expectTypeOf(new awkward.Date().at).toEqualTypeOf<Date | null>();
expectTypeOf(new awkward.Invoice().end).toEqualTypeOf<awkward.Date | null>();
expectTypeOf(new awkward.Invoice().get).toEqualTypeOf<Record<string, awkward.Number> | null>();

// A session of any schema is a plain `Session`, and keeps its tables in hooks and as a `SessionOf`.

const shop = await connect('sqlite::memory:');
export const plain: [Database, Session] = [shop, shop.session()];
const tagNames = (typed: SessionOf<Tables>) => typed.kysely.selectFrom('tag').select('name');
shop.on('beforeFlush', (event) => tagNames(event.session));
