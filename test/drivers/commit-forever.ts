// A process for a test to kill. Each transaction takes several statements, and is announced before and after COMMIT.
import { writeSync } from 'node:fs';
import { connect, Purse, Transfer } from '../fixtures/bank/generated/index.js';

const db = await connect(process.argv[2]!);
for (;;) {
  await db.transaction(async (session) => {
    const source = await session.query(Purse).where({ id: 1 }).forUpdate().one();
    source.balance -= 20;
    await session.flush();
    writeSync(1, 'halfway\n');
    for (let count = 0; count < 20; count++) session.add(new Transfer({ source: 1, target: 2, amount: 1 }));
    (await session.get(Purse, 2))!.balance += 20;
    await session.flush();
    writeSync(1, 'committing\n');
  });
  writeSync(1, 'committed\n');
}
