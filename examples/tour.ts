// A tour of the models in schemas/shop.yaml, on an SQLite database in memory. Run it with `npm start`.
import { connect, Order, OrderLine, Shopper } from '../generated/index.js';

const db = await connect('sqlite::memory:');
await db.createTables();
db.on('query', ({ sql }) => console.log(`    sql> ${sql}`));
const session = db.session();

console.log('\nBuild a graph in memory. One commit stores it.');
const ada = new Shopper({ firstName: 'Ada', lastName: 'Byron', city: 'London' });
const order = new Order({ shopper: ada, tagNames: ['gift'] });
order.lines.push(new OrderLine({ product: 'Notebook', price: '9.90', quantity: 3 }));
order.lines.push(new OrderLine({ product: 'Ink', price: '4.35' }));
session.add(order);
await session.commit();

console.log('\nAn ordered list keeps its positions, even under a unique key.');
order.lines.insert(0, new OrderLine({ product: 'Pen', price: '12.00' }));
await session.commit();
console.log('  ', order.lines.map((line) => `${line.position}. ${line.product}`).join('  '));

console.log('\nA proxy hides the object in between, and reuses a tag that exists.');
const second = new Order({ shopper: ada, tagNames: ['gift'] });
await session.commit();
console.log('  ', second.tagNames.toArray(), 'same tag:', second.tags.at(0) === order.tags.at(0), 'city:', second.city);

console.log('\nA hybrid is written once, and is both a getter and SQL.');
console.log('   in memory:', ada.fullName, 'pays', order.total);
const large = await session
  .query(Order)
  .where((o) => o.total.gt('40'))
  .where((o) => o.shopper.fullName.startsWith('Ada B'))
  .all();
console.log(
  '   orders over 40:',
  large.map((found) => found.id),
);

console.log('\nA column property is computed by the database, and the flush keeps it current.');
console.log('   owed:', ada.owed);
order.status = 'paid';
await session.commit();
console.log('   owed after paying:', ada.owed);

await session.close();
await db.close();
