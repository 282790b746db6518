import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { connect, Invoice } from '../../generated/index.js';
import { chinookCopy, hasChinook } from '../support/chinook.js';
import { eachDatabase, type Scratch } from '../support/databases.js';

describe.runIf(hasChinook)('the Chinook data', () => {
  eachDatabase("the sum of each invoice's lines", (target) => {
    let copy: Scratch;
    let db: Awaited<ReturnType<typeof connect>>;
    beforeAll(async () => {
      copy = await chinookCopy(target, { pascalCase: true });
      db = await connect(copy.url);
    });
    afterAll(async () => {
      await db?.close();
      await copy?.drop();
    });

    test('equals its stored total as a getter, as a filter and as a column property', async () => {
      const session = db.session();
      const invoices = await session.query(Invoice).load({ linesTotal: true }).all();
      expect(invoices).toHaveLength(412);
      expect(invoices.filter((invoice) => invoice.linesTotal === invoice.total)).toHaveLength(412);
      expect(invoices.filter((invoice) => invoice.billed === invoice.total)).toHaveLength(412);
      expect(
        await session
          .query(Invoice)
          .where((i) => i.linesTotal.eq(i.total))
          .count(),
      ).toBe(412);
      expect(
        await session
          .query(Invoice)
          .where((i) => i.billed.ne(i.total))
          .count(),
      ).toBe(0);
      await session.close();
    });

    test.runIf(target.dialect === 'sqlite')('differs from it for dozens of invoices in plain SQL', async () => {
      const sum = 'SELECT sum(UnitPrice * Quantity) FROM InvoiceLine l WHERE l.InvoiceId = i.InvoiceId';
      const wrong = await copy.rows(`SELECT InvoiceId FROM Invoice i WHERE Total <> (${sum})`);
      // The count depends on how the version of SQLite adds floats.
      expect(wrong.length).toBeGreaterThan(50);
    });
  });
});
