import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { eachDatabase } from '../support/databases.js';
import { ID, useWorkshop } from '../support/workshop.js';

const note = (columns: string, more = ''): string => `models: { Note: { columns: { ${ID}, ${columns} }, ${more} } }`;
const LOSS = { allowDataLoss: true };

eachDatabase('changing tables that hold rows', (target) => {
  const workshop = useWorkshop(target);

  test('a drop is refused with the renamedFrom that would avoid it, and nothing is written', async () => {
    const w = workshop();
    await w.change(note('title: string'));
    await w.rows(`INSERT INTO note (title) VALUES ('kept')`);
    const before = w.project.snapshot('migrations');
    await expect(w.write(note('heading: string'))).rejects.toThrow(
      /note\.title is dropped.*"renamedFrom: title" to Note\.heading[^]*--allow-data-loss/,
    );
    await expect(w.write(note('title: string').replace('Note', 'Memo'))).rejects.toThrow('"renamedFrom: Note" to Memo');
    await expect(w.write(note('heading: { type: string, renamedFrom: titel }'))).rejects.toThrow(
      '"titel", but there is no such column',
    );
    expect(w.project.snapshot('migrations')).toEqual(before);
    await w.change(note('heading: { type: string, renamedFrom: title }', 'renamedFrom: Note').replace('Note', 'Memo'));
    expect(await w.rows('SELECT heading FROM memo')).toEqual([['kept']]);
  });

  test('a new table or column name is a rename, and a new attribute name is no change', async () => {
    const w = workshop();
    await w.change(note('title: string'));
    await w.rows(`INSERT INTO note (title) VALUES ('kept')`);
    expect((await w.write(note('heading: { type: string, column: title }'))).path).toBeUndefined();
    await w.change(note('heading: { type: string, column: Title }', 'table: Note'));
    expect(await w.rows('SELECT "Title" FROM "Note"')).toEqual([['kept']]);
    expect((await w.structure()).map(({ table, columns }) => [table, columns[0]!.name])).toEqual([['Note', 'Title']]);
  });

  test('a required column without a default is called out, and fails rather than invent values', async () => {
    const w = workshop();
    await w.change(note('title: string'));
    await w.rows(`INSERT INTO note (title) VALUES ('abc')`);
    const { path, warnings } = await w.write(note('title: string, size: int'));
    expect(warnings).toEqual([expect.stringContaining('note.size is required and has no default')]);
    await expect(w.up()).rejects.toThrow(/size/);
    w.edit(path!, /-- (UPDATE .*)\.\.\./, '$1length(title)');
    await w.up();
    expect(await w.rows('SELECT title, size FROM note')).toEqual([['abc', 3]]);
    expect((await w.status()).drift).toEqual([]);
  });

  test('each row gets a UUID of its own, and the current time', async () => {
    const w = workshop();
    const deferred = 'relationships: { parent: { belongsTo: Note?, deferrable: true } }';
    await w.change(note('n: int?', deferred));
    await w.rows('INSERT INTO note (n) VALUES (NULL), (2); UPDATE note SET parent_id = 1');
    const added = 'token: { type: uuid, generated: uuid, unique: true }, at: { type: datetime, default: now }';
    await w.change(note(`n: { type: int, default: 1 }, ${added}`, deferred));
    expect(await w.rows('SELECT count(DISTINCT token), count("at") FROM note')).toEqual([[2, 2]]);
  });

  test.each([
    ['text that is too long', 'string', `'abcdef'`, '{ type: string, length: 3 }', 'abcdef'],
    ['text that is no number', 'string', `'12abc'`, 'int', '12abc'],
    ['text that is no date', 'string', `'soon'`, 'date', 'soon'],
    ['text that is no JSON', 'text', `'{a'`, 'json', '{a'],
    ['text that is no UUID', 'string', `'abc'`, 'uuid', 'abc'],
    ['a number that is too large', 'bigint', '5000000000', 'int', 5000000000],
    ['a number with too many digits', 'int', '1234', '{ type: decimal, precision: 4, scale: 2 }', 1234],
    ['a number that is no boolean', 'int', '2', 'boolean', 2],
    ['a member that is gone', 'Wide', `'b'`, 'Narrow', 'b'],
  ])('narrowing needs consent, and stops at %s', async (_, from, literal, to, value) => {
    const w = workshop();
    const yaml = (type: string): string => `enums: { Wide: [a, b], Narrow: [a] }\n${note(`v: ${type}`)}`;
    await w.change(yaml(from));
    await w.rows(`INSERT INTO note (v) VALUES (${literal})`);
    await expect(w.write(yaml(to))).rejects.toThrow('note.v');
    await w.write(yaml(to), LOSS);
    await expect(w.up()).rejects.toThrow('0002_change.sql');
    expect(await w.rows('SELECT v FROM note')).toEqual([[value]]);
  });

  test('values that fit a narrower type are converted', async () => {
    const w = workshop();
    await w.change(
      note(
        `a: { type: string, default: '1' }, b: { type: decimal, precision: 6, scale: 3 }, c: datetime, d: { type: decimal?, precision: 6, scale: 2 }, e: int, f: string`,
      ),
    );
    await w.rows(
      `INSERT INTO note (a, b, c, d, e, f) VALUES ('42', 1.256, '2024-02-29 23:30:00', 1.5, 1, 'ABCDEF00-0000-4000-8000-000000000000'), ('-7', 2, '2024-03-01 00:00:00', NULL, 0, '00000000-0000-4000-8000-000000000000')`,
    );
    await w.change(
      note(
        'a: { type: int, default: 1 }, b: { type: decimal, precision: 6, scale: 2 }, c: date, d: string?, e: boolean, f: uuid',
      ),
      LOSS,
    );
    expect(await w.rows('SELECT a, c, d, f FROM note WHERE b = 1.26 AND e')).toEqual([
      [42, '2024-02-29', '1.50', 'abcdef00-0000-4000-8000-000000000000'],
    ]);
    expect(await w.rows('SELECT a, d FROM note WHERE b = 2 AND NOT e')).toEqual([[-7, null]]);
  });

  test('SQL added by hand can fill a new column from one that goes', async () => {
    const w = workshop();
    await w.change(note('cents: int'));
    await w.rows('INSERT INTO note (cents) VALUES (300)');
    const { path } = await w.write(note('euros: int'), LOSS);
    w.edit(path!, /-- (UPDATE .*)\.\.\./, '$1cents / 100');
    await w.up();
    expect(await w.rows('SELECT * FROM note')).toEqual([[1, 3]]);
  });

  test('children stay, and deleted keys are not used again, when their parent changes', async () => {
    const w = workshop();
    const yaml = (key: string, title: string): string => `models:
      Book: { columns: { id: { type: ${key}, primary: true, generated: increment }, title: ${title} } }
      Page: { columns: { ${ID} }, relationships: { book: { belongsTo: Book, onDelete: cascade } } }`;
    await w.change(yaml('int', 'string'));
    await w.rows(
      `INSERT INTO book (title) VALUES ('a'), ('b'); INSERT INTO page (book_id) VALUES (1); DELETE FROM book WHERE id = 2`,
    );
    await w.change(yaml('bigint', 'text?'));
    await w.rows(`INSERT INTO book (title) VALUES ('c')`);
    expect(await w.rows('SELECT id FROM book ORDER BY id')).toEqual([[1], [3]]);
    expect(await w.rows('SELECT book_id FROM page')).toEqual([[1]]);
    await w.rows('DELETE FROM book');
    expect(await w.rows('SELECT book_id FROM page')).toEqual([]);
  });

  test('a primary key is replaced by a generated one, and a key of 0 is kept when it starts to count', async () => {
    const w = workshop();
    const yaml = (id: string, code: string, n: string): string => `models:
      A: { columns: { ${id} code: { type: int, ${code}: true } } }
      B: { columns: { n: { type: int, primary: true, ${n} } }, relationships: { a: { belongsTo: A, references: code } } }`;
    await w.change(yaml('', 'primary', ''));
    await w.rows('INSERT INTO a VALUES (10), (20); INSERT INTO b VALUES (0, 10), (5, 20)');
    await w.change(yaml(`${ID},`, 'unique', 'generated: increment'));
    await w.rows('INSERT INTO a (code) VALUES (30); INSERT INTO b (a_id) VALUES (30)');
    expect(await w.rows('SELECT id, code, n FROM a JOIN b ON a_id = code ORDER BY id')).toEqual([
      [1, 10, 0],
      [2, 20, 5],
      [3, 30, 6],
    ]);
    expect((await w.status()).drift).toEqual([]);
    await w.change(yaml('', 'primary', ''), LOSS);
    expect(await w.rows('SELECT code, n FROM a JOIN b ON a_id = code ORDER BY code')).toEqual([
      [10, 0],
      [20, 5],
      [30, 6],
    ]);
    expect((await w.status()).drift).toEqual([]);
  });

  test('a new foreign key or unique key that the rows break stops the migration', async () => {
    const w = workshop();
    await w.change(note('parentId: int?'));
    await w.rows('INSERT INTO note (parent_id) VALUES (9), (9)');
    await w.write(note('parentId: int?', 'relationships: { parent: { belongsTo: Note? } }'));
    await expect(w.up()).rejects.toThrow(/foreign key/i);
    await w.rows('UPDATE note SET parent_id = 1');
    await w.write(note('parentId: { type: int?, unique: true }', 'relationships: { parent: { belongsTo: Note? } }'));
    await expect(w.up()).rejects.toThrow(/unique|duplicate/i);
    expect(await w.rows('SELECT parent_id FROM note')).toEqual([[1], [1]]);
  });

  test('links follow a change of owner and a promotion to a model, but not a change of target', async () => {
    const w = workshop();
    const yaml = (post: string, tag: string, more = ''): string => `models:
      Post: { columns: { ${ID} }, relationships: { ${post} } }
      Tag: { columns: { ${ID} }, relationships: { ${tag} } }
      Topic: { columns: { ${ID} } }
      ${more}`;
    await w.change(yaml('tags: { manyToMany: Tag, through: link }', ''));
    await w.rows('INSERT INTO post VALUES (1); INSERT INTO tag VALUES (2); INSERT INTO link VALUES (1, 2)');
    await expect(w.write(yaml('tags: { manyToMany: Topic, through: link }', ''))).rejects.toThrow(
      'The table link is dropped',
    );
    await w.change(yaml('', 'posts: { manyToMany: Post, through: link }'));
    await w.change(
      yaml(
        '',
        '',
        `Link: { columns: { ${ID} }, relationships: { post: { belongsTo: Post }, tag: { belongsTo: Tag } } }`,
      ),
    );
    expect(await w.rows('SELECT id, post_id, tag_id FROM link')).toEqual([[1, 1, 2]]);
    expect((await w.status()).drift).toEqual([]);
  });

  test('a model that becomes readonly keeps its table, and gets it back', async () => {
    const w = workshop();
    await w.change(note('n: int'));
    await w.rows('INSERT INTO note (n) VALUES (4)');
    expect((await w.write(note('n: int', 'readonly: true'))).path).toBeUndefined();
    await w.change(note('n: int, m: int?'));
    expect(await w.rows('SELECT n, m FROM note')).toEqual([[4, null]]);
  });

  test('a subtype keeps its rows when it is renamed, and only they get its new default', async () => {
    const w = workshop();
    const yaml = (dog: string): string => `models:
      Pet: { discriminator: kind, columns: { ${ID}, kind: string } }
      Cat: { extends: Pet }
      ${dog}`;
    await w.change(yaml('Dog: { extends: Pet }'));
    await w.rows(`INSERT INTO pet (kind) VALUES ('Cat'), ('Dog')`);
    await expect(w.write(yaml('Hound: { extends: Pet }'))).rejects.toThrow('"renamedFrom: Dog"');
    await w.change(
      yaml(
        'Hound: { extends: Pet, renamedFrom: Dog, columns: { n: { type: int, default: 2 } }, checks: { some: n > 0 } }',
      ),
    );
    expect(await w.rows('SELECT kind, n FROM pet ORDER BY id')).toEqual([
      ['Cat', null],
      ['Hound', 2],
    ]);
  });

  test('a line break in a name cannot end a comment of the file', async () => {
    const w = workshop();
    const name = JSON.stringify('x\nDELETE FROM note;\nmodelwright:no');
    await w.change(note(`n: int, odd: { type: int?, column: ${name} }`));
    await w.rows('INSERT INTO note (n) VALUES (1)');
    const { path } = await w.change(note('n: int'), LOSS);
    expect(readFileSync(path!, 'utf8')).toContain('-- DELETE FROM note;');
    expect(await w.rows('SELECT * FROM note')).toEqual([[1, 1]]);
  });
});

eachDatabase(
  'rebuilding a table',
  (target) => {
    const workshop = useWorkshop(target);
    const EXTRAS = `CREATE TABLE log (title TEXT);
      CREATE INDEX loud ON note (upper(title)) WHERE n > 0;
      CREATE VIEW titles AS SELECT title FROM note;
      CREATE TRIGGER logged AFTER INSERT ON note BEGIN INSERT INTO log VALUES (CASE WHEN 1 THEN new.title END); END;`;

    test('keeps the indexes, triggers and views that no schema describes, and fires no trigger', async () => {
      const w = workshop();
      await w.change(note('title: string, n: int'));
      await w.writeSql(`${EXTRAS} INSERT INTO note (title, n) VALUES ('a', 1);`);
      await w.change(note('heading: { type: text?, renamedFrom: title }, n: int', 'table: memo'));
      await w.rows(`INSERT INTO memo (heading, n) VALUES ('b', 2)`);
      expect(await w.rows('SELECT * FROM titles')).toEqual([['a'], ['b']]);
      expect(await w.rows('SELECT * FROM log')).toEqual([['a'], ['b']]);
      expect(await w.rows(`SELECT tbl_name FROM sqlite_master WHERE name = 'loud'`)).toEqual([['memo']]);
    });

    test.each([
      ['an index', 'CREATE INDEX i ON note (n)', '"i" does not fit'],
      ['a view', 'CREATE VIEW v AS SELECT n FROM note', 'breaks the view "v"'],
      ['a trigger', 'CREATE TRIGGER t AFTER UPDATE ON note BEGIN SELECT new.n; END', 'breaks a trigger on "note"'],
      ['a column added by hand', 'ALTER TABLE note ADD COLUMN extra', 'would lose the column "extra"'],
    ])('is rolled back rather than break %s', async (_, sql, message) => {
      const w = workshop();
      await w.change(note('n: int'));
      await w.rows(`INSERT INTO note (n) VALUES (1); ${sql}`);
      await w.write(note('m: int?'), LOSS);
      await expect(w.up()).rejects.toThrow(message);
      expect(await w.rows('SELECT n FROM note')).toEqual([[1]]);
    });

    test('keeps the rowids by which a full-text index knows the rows', async () => {
      const w = workshop();
      const yaml = (body: string): string =>
        `models: { Note: { columns: { code: { type: string, primary: true }, body: ${body} } } }`;
      await w.change(yaml('string'));
      await w.rows(`INSERT INTO note (rowid, code, body) VALUES (7, 'a', 'x')`);
      await w.change(yaml('text'));
      expect(await w.rows('SELECT rowid FROM note')).toEqual([[7]]);
    });

    test('puts up with rows that had no parent before', async () => {
      const w = workshop();
      const yaml = (n: string): string => note(`n: ${n}`, 'relationships: { parent: { belongsTo: Note? } }');
      await w.change(yaml('int'));
      await w.rows('PRAGMA foreign_keys = OFF; INSERT INTO note VALUES (1, 1, 9)');
      await w.change(yaml('int?'));
      expect(await w.rows('SELECT * FROM note')).toEqual([[1, 1, 9]]);
    });
  },
  ['sqlite'],
);
