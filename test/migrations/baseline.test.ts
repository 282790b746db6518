import { cpSync } from 'node:fs';
import { expect, test } from 'vitest';
import { acceptDrift } from '../../generator/migrate/baseline.js';
import { legacySql } from '../pull/legacy.js';
import { eachDatabase } from '../support/databases.js';
import { ID, useWorkshop } from '../support/workshop.js';

function edited(yaml: string, ...edits: [from: string | RegExp, to: string][]): string {
  return edits.reduce((text, [from, to]) => {
    expect(text).toMatch(from);
    return text.replace(from, to);
  }, yaml);
}

const note = (columns: string): string => `models: { Note: { columns: { ${ID}, ${columns} } } }`;

eachDatabase('adopting a database', (target) => {
  const [workshop, second] = [useWorkshop(target), useWorkshop(target)];

  test('later migrations keep all that the schemas cannot say, and build its like from nothing', async () => {
    const w = workshop();
    await w.rows(legacySql(target.dialect));
    const { yaml } = await w.pull();
    expect(await w.baseline(yaml)).toMatchObject({ recorded: ['0001_baseline'], warnings: [] });
    expect(await w.status()).toMatchObject({ pending: [], drift: [] });
    expect((await w.write(yaml)).path).toBeUndefined();

    const { warnings } = await w.change(
      edited(
        yaml,
        ['table: users', 'table: people'],
        ['length: 50', 'length: 60'],
        [/\bage: \{ type: int\?(.*) \}|\bage: int\?/, 'age: { type: int?$1, column: years }\n      nick: string?'],
        ['[new, old]', '[new, old, gone]'],
        ['age >= 0', 'age >= 1'],
        ['onDelete: cascade', 'onDelete: restrict'],
      ),
    );
    expect(warnings).toEqual([]);
    expect((await w.status()).drift).toEqual([]);
    await w.rows(
      `INSERT INTO people ("Full Name", email, status) VALUES ('Cy', 'cy@a', 'gone'); UPDATE people SET user_id = 9 WHERE user_id = 3`,
    );
    expect(await w.rows('SELECT "Full Name", years, shout FROM people ORDER BY user_id')).toEqual([
      ['Ann', 30, 'ANN@A'],
      ['Bob', null, null],
      ['Cy', null, 'CY@A'],
    ]);
    expect(await w.rows('SELECT count(*) FROM audit')).toEqual([[3]]);
    expect(await w.rows('SELECT count(*) FROM inbox_sizes')).toEqual([[2]]);
    await expect(w.rows(`UPDATE people SET email = 'x@a' WHERE user_id = 9`)).rejects.toThrow('no_x');
    await expect(w.rows('UPDATE people SET years = 0 WHERE user_id = 9')).rejects.toThrow(/check|constraint/i);
    const tables = await w.structure();
    const people = tables.find(({ table }) => table === 'people')!;
    expect(people.indexes.map(({ name }) => name)).toContain('special');
    expect(tables.flatMap(({ foreignKeys }) => foreignKeys)).toContainEqual(
      expect.objectContaining({ name: 'from_whom', onDelete: 'NO ACTION', onUpdate: 'CASCADE' }),
    );
    if (target.dialect === 'mysql')
      expect(people.columns[0]).toMatchObject({
        collation: 'latin1_swedish_ci',
        extra: `COMMENT 'As on the passport'`,
      });

    const fresh = second();
    cpSync(w.directory, fresh.directory, { recursive: true });
    await fresh.up();
    expect((await fresh.status()).drift).toEqual([]);
    await fresh.rows(`INSERT INTO people ("Full Name") VALUES ('Di')`);
    expect(await fresh.rows('SELECT (SELECT count(*) FROM audit), (SELECT count(*) FROM inbox_sizes)')).toEqual([
      [1, 0],
    ]);
  });

  test('what goes with a dropped column is named', async () => {
    const w = workshop();
    await w.rows(legacySql(target.dialect));
    const { yaml } = await w.pull();
    await w.baseline(yaml);
    const { warnings } = await w.change(edited(yaml, [/ +email: .*\n/, ''], [/ +unique:\n.*email.*\n|$/, '']), {
      allowDataLoss: true,
    });
    expect(warnings).toEqual(
      expect.arrayContaining([
        expect.stringMatching(/computed column shout is dropped/),
        expect.stringMatching(/check no_x is dropped/),
      ]),
    );
    expect((await w.status()).drift).toEqual([]);
  });

  test('a narrowing is judged by what the database has, and columns that the schemas leave out stay', async () => {
    const w = workshop();
    await w.rows(
      `CREATE TABLE note (id int NOT NULL PRIMARY KEY, title varchar(200), secret varchar(9)); INSERT INTO note VALUES (1, 'a', 'kept')`,
    );
    const yaml = (length: number, more = ''): string =>
      `models: { Note: { columns: { id: { type: int, primary: true }, title: { type: string?, length: ${length} }, ${more} } } }`;
    expect((await w.baseline(yaml(50, 'n: int?'))).warnings).toEqual([
      expect.stringContaining('things that the database lacks'),
    ]);
    await expect(w.write(yaml(100, 'n: int?'))).rejects.toThrow(/from varchar\(200\) to varchar\(100\)/i);
    await w.change(yaml(300, 'n: int?'));
    expect((await w.write(yaml(300, 'n: int?, secret: text?'))).path).toBeUndefined();
    expect(await w.rows('SELECT title, secret, n FROM note')).toEqual([['a', 'kept', null]]);
    expect((await w.status()).drift).toEqual([]);
  });

  test('a second database is baselined to the migration that it has reached', async () => {
    const w = workshop();
    await w.write(note('a: int'));
    await expect(w.baseline('')).rejects.toThrow('The database has no tables');
    await w.create(note('a: int'));
    await w.write(note('a: int, b: int?'));
    await expect(w.up()).rejects.toThrow('record so with "modelwright migrate baseline"');
    await expect(w.baseline('')).rejects.toThrow('Name the last migration');
    await expect(w.baseline('', { upTo: '0002_change' })).rejects.toThrow('Column note.b is missing from the database');
    await w.baseline('', { upTo: '0001_change' });
    await expect(w.baseline('', { upTo: '0001_change' })).rejects.toThrow('needs no baseline');
    expect(await w.up()).toEqual(['0002_change']);
  });

  test('a change made by hand is accepted into the snapshot, and then survives', async () => {
    const w = workshop();
    await w.change(note('a: int'));
    await w.writeSql('ALTER TABLE note ADD COLUMN extra int; INSERT INTO note (a, extra) VALUES (1, 2);');
    await expect(acceptDrift(w.driver, w.directory)).rejects.toThrow('Migrations are pending');
    await w.up();
    expect(await acceptDrift(w.driver, w.directory)).toEqual(['Column note.extra is not in the snapshot.']);
    await w.change(note('a: bigint?'));
    expect(await w.rows('SELECT a, extra FROM note')).toEqual([[1, 2]]);
    expect((await w.status()).drift).toEqual([]);
  });
});
