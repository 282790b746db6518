import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { dialectNamed } from '../../runtime/dialects/index.js';
import { createStatements } from '../../runtime/schema/create.js';
import { eachDatabase } from '../support/databases.js';
import { ID, schemaOf, useWorkshop } from '../support/workshop.js';
import { AWKWARD, EVERY_KIND } from './every-kind.js';

eachDatabase('creating tables', (target) => {
  const workshop = useWorkshop(target);
  const insertSample =
    target.dialect === 'mysql' ? 'INSERT INTO sample () VALUES ()' : 'INSERT INTO sample DEFAULT VALUES';

  test('a row that is inserted in plain SQL gets every default', async () => {
    const w = workshop();
    await w.create(EVERY_KIND);
    await w.rows(`${insertSample}; ${insertSample}`);
    const { columns } = schemaOf(EVERY_KIND).models.get('Sample')!;
    const list = columns.map((column) => w.dialect.selectable(w.dialect.quote(column.column), column));
    const { rows } = await w.driver.run(`SELECT ${list.join(', ')} FROM sample ORDER BY id`, []);
    const [first, second] = rows.map((row) =>
      Object.fromEntries(
        columns.map((c, at) => [
          c.name,
          row[at] === null ? null : (w.dialect.decoder(c, c.label)?.(row[at]) ?? row[at]),
        ]),
      ),
    );
    expect(first).toMatchObject({
      count: -3,
      ratio: 0.1,
      huge: 9007199254740993n,
      price: '1.50',
      active: true,
      label: AWKWARD,
      body: '',
      day: '2030-01-31',
      clock: '09:30:00',
      moment: Date.parse('2030-01-31T09:30:00.250Z'),
      mood: 'calm',
      order: null,
    });
    expect(JSON.parse(String(first!['data']))).toEqual({ a: [1, "it's"] });
    expect([...(first!['blob'] as Uint8Array)]).toEqual([0, 1, 255]);
    expect(first!['today']).toBe(new Date(first!['createdAt'] as number).toISOString().slice(0, 10));
    expect(first!['token']).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
    expect(second!['token']).not.toBe(first!['token']);
  });

  test('text compares exactly unless the column says otherwise, and enums and checks hold', async () => {
    const w = workshop();
    await w.create(EVERY_KIND);
    await w.rows(`INSERT INTO sample (code, email) VALUES ('a', 'ann@example.com'), ('A', NULL), ('a ', NULL)`);
    expect(await w.rows(`SELECT code FROM sample ORDER BY code`)).toEqual([['A'], ['a'], ['a ']]);
    await expect(w.rows(`INSERT INTO sample (code) VALUES ('a')`)).rejects.toThrow(/unique|duplicate/i);
    await expect(w.rows(`INSERT INTO sample (email) VALUES ('ANN@example.com')`)).rejects.toThrow(/unique|duplicate/i);
    await expect(w.rows(`INSERT INTO sample (mood) VALUES ('Calm')`)).rejects.toThrow('sample_mood_enum');
    await expect(w.rows(`INSERT INTO sample (label) VALUES ('ab')`)).rejects.toThrow('sample_named');
    await w.rows(`INSERT INTO sample (mood) VALUES (${w.dialect.textLiteral(AWKWARD)})`);
  });

  test('foreign keys form a cycle, act on delete, and each have an index', async () => {
    const w = workshop();
    await w.create(EVERY_KIND);
    await w.rows(`INSERT INTO team (id) VALUES (1), (2); INSERT INTO player (id, team_id) VALUES (1, 1), (2, 2);
      UPDATE player SET mentor_id = 1 WHERE id = 2; INSERT INTO seat (number, "row") VALUES (1, 'A');
      INSERT INTO booking VALUES (1, 'A', 1), (2, 'A', 1); INSERT INTO ticket (id, seat_row, seat_number) VALUES (1, 'A', 1)`);
    await expect(w.rows(`INSERT INTO booking VALUES (2, 'A', 1)`)).rejects.toThrow(/unique|duplicate/i);
    await expect(w.rows('DELETE FROM seat')).rejects.toThrow(/foreign key/i);
    await w.rows('DELETE FROM team WHERE id = 1');
    expect(await w.rows('SELECT id, mentor_id FROM player')).toEqual([[2, null]]);
    expect(await w.rows('SELECT player_id FROM booking')).toEqual([[2]]);
    for (const table of await w.structure()) {
      const lists = [table.primaryKey.columns, ...table.indexes.map((index) => index.columns.map(({ name }) => name))];
      for (const { columns } of table.foreignKeys)
        expect(lists.map((list) => list.slice(0, columns.length))).toContainEqual(columns);
    }
    await w.drop(EVERY_KIND);
    expect(await w.structure()).toEqual([]);
  });

  test('a generated key is not used again, and one that is not generated is not made up', async () => {
    const w = workshop();
    await w.create(
      `models: { A: { columns: { ${ID}, n: int } }, B: { columns: { id: { type: int, primary: true }, n: int } } }`,
    );
    await w.rows(
      'INSERT INTO a (n) VALUES (1), (2); DELETE FROM a WHERE n = 2; INSERT INTO a (n) VALUES (3); INSERT INTO a VALUES (9, 4)',
    );
    expect(await w.rows('SELECT id FROM a ORDER BY n')).toEqual([[1], [3], [9]]);
    await expect(w.rows('INSERT INTO b (n) VALUES (1)')).rejects.toThrow(/null|default value/i);
  });

  test('creating twice keeps the rows and adds what is missing, and dropping twice is harmless', async () => {
    const w = workshop();
    await w.create(`models: { A: { columns: { ${ID} } } }`);
    await w.rows('INSERT INTO a VALUES (7)');
    const both = `models: { A: { columns: { ${ID} } }, B: { columns: { ${ID} }, relationships: { a: { belongsTo: A } } } }`;
    await w.create(both);
    await w.rows('INSERT INTO b VALUES (1, 7)');
    await w.drop(both);
    await w.drop(both);
    expect(await w.structure()).toEqual([]);
  });

  test('subtypes share a table, whose columns and checks bind only their own rows', async () => {
    const w = workshop();
    await w.create(`models:
      Pet: { discriminator: kind, columns: { ${ID}, kind: string } }
      Dog: { extends: Pet, columns: { tricks: { type: int, default: 1 } }, checks: { clever: tricks > 0 } }
      Cat: { extends: Pet }
      Stray: { readonly: true, columns: { ${ID} } }`);
    await w.rows(`INSERT INTO pet (kind) VALUES ('Cat')`);
    expect(await w.rows('SELECT kind, tricks FROM pet')).toEqual([['Cat', null]]);
    await expect(w.rows(`INSERT INTO pet (kind, tricks) VALUES ('Dog', 0)`)).rejects.toThrow('pet_clever');
    expect((await w.structure()).map(({ table }) => table)).toEqual(['pet']);
  });

  test('names stay text, and derived ones stay apart and within the limit', async () => {
    const w = workshop();
    const [table, column, long] = [`a"b\`c'; --`, `x" int, \`y`, 'é'.repeat(28)];
    await w.create(`models:
      Odd: { table: ${JSON.stringify(table)}, columns: { ${ID}, x: { type: int, index: true, column: ${JSON.stringify(column)} } } }
      Long: { table: ${long}, columns: { ${ID}, sameStartA: { type: int, index: true }, sameStartB: { type: int, index: true } } }
      A: { columns: { ${ID}, bC: { type: int, index: true } } }
      AB: { table: a_b, columns: { ${ID}, c: { type: int, index: true } } }`);
    const tables = await w.structure();
    expect(tables.find((found) => found.table === table)!.columns.map(({ name }) => name)).toEqual(['id', column]);
    expect(new Set(tables.flatMap(({ indexes }) => indexes.map(({ name }) => name))).size).toBe(5);
  });

  test('a table in a schema of its own is created, migrated and pulled', async () => {
    const w = workshop();
    const schema = `modelwright_test_${randomBytes(6).toString('hex')}`;
    const yaml = (where: string): string => `models:
      A: { ${where} columns: { ${ID}, n: { type: int, index: true } } }
      B: { columns: { ${ID} }, relationships: { a: { belongsTo: A } } }`;
    try {
      await w.change(yaml(''));
      await w.rows('INSERT INTO a VALUES (1, 5); INSERT INTO b VALUES (1, 1)');
      await w.change(yaml(`schema: ${schema},`));
      expect((await w.status()).drift).toEqual([]);
      expect((await w.pull([schema])).yaml).toContain(`schema: ${schema}`);
      await w.change(yaml(''));
      expect((await w.status()).drift).toEqual([]);
      expect(await w.rows('SELECT n FROM a JOIN b ON a.id = b.a_id')).toEqual([[5]]);
    } finally {
      if (target.dialect === 'mysql') await w.rows(`SET foreign_key_checks = 0; DROP SCHEMA IF EXISTS ${schema}`);
    }
  });

  test('an optional key that a check reads, or that is partly required, can be created', async () => {
    const w = workshop();
    await w.create(`models:
      Shelf: { columns: { shop: { type: int, primary: true }, number: { type: int, primary: true } } }
      Item:
        columns: { ${ID}, shop: int, shelfNumber: int?, parentId: int? }
        relationships: { shelf: { belongsTo: Shelf?, foreignKey: [shop, shelfNumber] }, parent: { belongsTo: Item? } }
        checks: { placed: parentId !== null || shelfNumber !== null }`);
    await expect(w.rows('INSERT INTO item (shop) VALUES (1)')).rejects.toThrow('item_placed');
  });
});

describe('DDL as text', () => {
  const ddl = (yaml: string, dialect: 'sqlite' | 'postgres' | 'mysql'): string =>
    createStatements(schemaOf(yaml), dialectNamed(dialect)).join(';\n');

  test('PostgreSQL indexes put nulls where queries sort them', () => {
    expect(ddl(EVERY_KIND, 'postgres')).toContain('ON "sample" ("order" DESC NULLS LAST, "count")');
    expect(ddl(EVERY_KIND, 'postgres')).toContain('ON "player" ("mentor_id" NULLS FIRST)');
  });

  test('a name that the database would cut short is refused', () => {
    const yaml = `models: { A: { columns: { ${ID}, b: { type: int, column: ${'é'.repeat(32)} } } } }`;
    expect(() => ddl(yaml, 'postgres')).toThrow(/A\.b: the name .* is longer than the 63/);
  });

  test('a required column needs its server default in the dialect', () => {
    const yaml = `models: { A: { columns: { ${ID}, b: { type: int, serverDefault: { mysql: '1 + 1' } } } } }`;
    expect(ddl(yaml, 'mysql')).toContain('DEFAULT (1 + 1)');
    expect(() => ddl(yaml, 'sqlite')).toThrow('A.b has no serverDefault for sqlite');
  });
});
