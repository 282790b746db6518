import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { FlushCycleError, ForeignKeyViolationError, UniqueViolationError } from '../../runtime/errors.js';
import * as library from '../fixtures/library/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';
import { starting, times, writes } from '../support/statements.js';

const { Author, Book, Chapter, City, Country, Egg, Entry, Hen, Link, Log, Player, Shelf, Team, connect, inspect } =
  library;

eachDatabase('the order of a flush', (target) => {
  const t = useDatabase(target, connect);

  test.each([true, false])('restrict refuses to delete a parent, and nulls no key (loaded: %s)', async (loaded) => {
    await t.db.transaction((s) => void s.add(new Author({ name: 'A', books: [new Book({ title: 'B' })] })));
    const session = t.session();
    const author = await session.get(Author, 1, { load: loaded ? { books: true } : {} });
    session.delete(author);
    t.statements.length = 0;
    await expect(session.commit()).rejects.toThrow(ForeignKeyViolationError);
    expect(writes(t.statements)).toEqual([]);
    expect((await session.get(Book, 1)).author).toBe(author);
    expect(inspect(author).state).toBe('persistent');
  });

  test('restrict is judged on the end state, so the children may move after the delete', async () => {
    const session = t.session();
    const book = session.add(new Book({ title: 'B', author: new Author({ name: 'Old' }) }));
    await session.commit();
    session.delete(book.author);
    book.author = new Author({ name: 'New' });
    await session.commit();
    expect(await t.rows('SELECT name FROM author JOIN book ON author_id = author.id')).toEqual([['New']]);
    expect(await t.rows('SELECT count(*) FROM author')).toEqual([[1]]);
  });

  test('the session cascades and nulls keys by itself', async () => {
    await t.db.transaction((session) => {
      const [author, shelf] = [new Author({ name: 'A' }), new Shelf({ label: 's' })];
      session.add(
        times(2, (i) => new Book({ title: `b${i}`, author, shelf, chapters: [new Chapter({ title: `c${i}` })] })),
      );
    });
    const session = t.session();
    const seen = [];
    session.on('beforeDelete', Chapter, ({ entity }) => seen.push(entity.title));
    const [first, second] = await session
      .query(Book)
      .orderBy((b) => b.id)
      .all();
    session.delete([first, await session.get(Shelf, 1)]);
    await session.commit();
    expect([seen, second.shelf]).toEqual([['c0'], null]);
    expect(await t.rows('SELECT title, shelf_id FROM book')).toEqual([['b1', null]]);
    expect(await t.rows('SELECT title FROM chapter')).toEqual([['c1']]);
  });

  test('a cascade spares a child that someone else has moved since its list was loaded', async () => {
    const session = t.session();
    const author = new Author({ name: 'A' });
    const book = session.add(new Book({ title: 'old', author, chapters: [new Chapter({ title: 'moved' })] }));
    session.add(new Book({ title: 'new', author }));
    await session.commit();
    await t.rows('UPDATE chapter SET book_id = 2');
    session.delete(book);
    await session.commit();
    expect(await t.rows('SELECT title, book_id FROM chapter')).toEqual([['moved', 2]]);
  });

  test('a passive delete is one DELETE and no SELECT, and children in the session follow', async () => {
    await t.db.transaction((s) => void s.add(new Log({ entries: times(3, () => new Entry()) })));
    const session = t.session();
    const [log, entry] = [await session.get(Log, 1), await session.get(Entry, 2)];
    session.delete(log);
    t.statements.length = 0;
    await session.flush();
    expect(starting(t.statements, 'SELECT', 'UPDATE', 'DELETE')).toEqual([
      expect.stringMatching(/^DELETE FROM .log./i),
    ]);
    expect(inspect(entry).state).toBe('deleted');
    await session.rollback();
    expect(inspect(entry).state).toBe('persistent');
    session.delete(log);
    await session.commit();
    expect(await t.rows('SELECT count(*) FROM entry')).toEqual([[0]]);
  });

  test('a row may refer to itself', async () => {
    const session = t.session();
    const link = session.add(new Link({ label: 'loop' }));
    link.previous = link;
    await session.commit();
    expect([await t.rows('SELECT id, previous_id FROM link'), link.previousId]).toEqual([[[1, 1]], 1]);
    link.label = 'knot';
    await session.commit();
    expect(await t.rows('SELECT label, previous_id FROM link')).toEqual([['knot', 1]]);
    session.delete(link);
    await session.commit();
    expect(await t.rows('SELECT id FROM link')).toEqual([]);
  });

  test('two tables may refer to each other', async () => {
    const session = t.session();
    const team = session.add(new Team({ name: 'Reds' }));
    team.captain = new Player({ name: 'Ann', team });
    await session.commit();
    const captains =
      'SELECT team.name, player.name FROM team JOIN player ON captain_id = player.id AND team_id = team.id';
    expect(await t.rows(captains)).toEqual([['Reds', 'Ann']]);

    session.delete(team.captain);
    team.captain = new Player({ name: 'Bea', team });
    await session.commit();
    expect(await t.rows(captains)).toEqual([['Reds', 'Bea']]);

    session.delete([team, team.captain]);
    await session.commit();
    expect(await t.rows('SELECT id FROM team UNION SELECT id FROM player')).toEqual([]);
  });

  test('a chain 50,000 rows deep is inserted, reversed and deleted, each in one flush', async () => {
    const session = t.session();
    const links = times(50_000, (i) => new Link({ label: String(i) }));
    links.forEach((link, i) => (link.previous = links[i - 1] ?? null));
    session.add(links.at(-1));
    await session.commit();
    const steps = async () => {
      const rows = await t.rows('SELECT id, label, previous_id FROM link');
      const labels = new Map(rows.map(([id, label]) => [id, Number(label)]));
      return rows.flatMap(([, label, previous]) => (previous === null ? [] : [labels.get(previous) - Number(label)]));
    };
    expect(await steps()).toEqual(Array(49_999).fill(-1));
    expect(writes(t.statements).length).toBeLessThan(500);

    links.forEach((link, i) => (link.previous = links[i + 1] ?? null));
    await session.commit();
    expect(await steps()).toEqual(Array(49_999).fill(1));

    session.delete(links);
    await session.commit();
    expect(await t.rows('SELECT count(*) FROM link')).toEqual([[0]]);
  });

  test('required keys in a circle are refused before anything is written', async () => {
    const session = t.session();
    const hen = new Hen({ id: 1 });
    hen.egg = new Egg({ id: 1, hen });
    session.add([hen, new Author({ name: 'Innocent' })]);
    const error = await session.commit().catch((caught) => caught);
    expect(error).toBeInstanceOf(FlushCycleError);
    expect(error.message).toMatch(/Hen 1 needs Egg 1 as its Hen.egg/);
    expect(writes(t.statements)).toEqual([]);
  });

  test('a new row may take the unique value or the primary key of a deleted one', async () => {
    const session = t.session();
    const shelf = session.add(new Shelf({ label: 'fiction' }));
    const country = session.add(new Country({ code: 'NO', name: 'Old', dialCode: 47 }));
    await session.commit();

    session.add(new Shelf({ label: 'fiction' }));
    const heir = session.add(new Country({ code: 'NO', name: 'New', dialCode: 47 }));
    session.delete([shelf, country]);
    await session.commit();
    expect(await t.rows('SELECT id, label FROM shelf')).toEqual([[2, 'fiction']]);
    expect(await t.rows('SELECT name FROM country')).toEqual([['New']]);
    expect(await session.get(Country, 'NO')).toBe(heir);
  });

  test('children may go from a deleted row to the new one that has its key or its unique value', async () => {
    const session = t.session();
    const city = new City({ name: 'Oslo' });
    const old = session.add(new Country({ code: 'NO', name: 'Old', dialCode: 47, cities: [city] }));
    const book = session.add(
      new Book({ title: 'B', author: new Author({ name: 'A' }), shelf: new Shelf({ label: 'x' }) }),
    );
    await session.commit();

    const heir = new Country({ code: 'NO', name: 'New', dialCode: 48, cities: [city] });
    session.delete([old, book.shelf]);
    book.shelf = new Shelf({ label: 'x' });
    await session.commit();
    expect(await t.rows('SELECT country.name, city.name FROM country, city')).toEqual([['New', 'Oslo']]);
    expect(await t.rows('SELECT shelf.id, shelf_id FROM shelf, book')).toEqual([[2, 2]]);
    expect([inspect(old).state, await session.get(Country, 'NO')]).toEqual(['deleted', heir]);
  });

  test('rows may swap unique values, required or not', async () => {
    const session = t.session();
    const author = new Author({ name: 'A' });
    const shelves = session.add(['a', 'b', 'c'].map((label) => new Shelf({ label })));
    const books = session.add(['1', '2'].map((isbn) => new Book({ title: isbn, isbn, author })));
    await session.commit();
    [shelves[0].label, shelves[1].label, shelves[2].label] = ['b', 'c', 'a'];
    [books[0].isbn, books[1].isbn] = ['2', '1'];
    await session.commit();
    expect(await t.rows('SELECT label FROM shelf ORDER BY id')).toEqual([['b'], ['c'], ['a']]);
    expect(await t.rows('SELECT title, isbn FROM book ORDER BY title')).toEqual([
      ['1', '2'],
      ['2', '1'],
    ]);
  });

  test('a real collision is a typed error that keeps the cause', async () => {
    const session = t.session();
    session.add([new Shelf({ label: 'x' }), new Shelf({ label: 'x' })]);
    const error = await session.commit().catch((caught) => caught);
    expect(error).toBeInstanceOf(UniqueViolationError);
    expect([error.name, error.code]).toEqual(['UniqueViolationError', 'UNIQUE_VIOLATION']);
    expect(error.cause).toBeInstanceOf(Error);
  });

  test('a preset key is inserted, and each row gets its own moment as a default', async () => {
    const session = t.session();
    session.add(new Country({ code: 'SE', name: 'Sweden', dialCode: 46 }));
    const author = session.add(new Author({ id: 40, name: 'A', books: [new Book({ title: 'first' })] }));
    await session.commit();
    await setTimeout(1000);
    author.books.push(new Book({ title: 'second' }));
    const later = session.add(new Author({ name: 'B' }));
    await session.commit();
    expect(await t.rows('SELECT code FROM country')).toEqual([['SE']]);
    expect(await t.rows('SELECT count(DISTINCT added_at) FROM book')).toEqual([[2]]);
    expect(author.books.at(1).addedAt - author.books.at(0).addedAt).toBeGreaterThanOrEqual(990);
    expect(later.id).toBe(41);
  });

  test('one column of 500 rows takes one statement that writes only that column, and no change takes none', async () => {
    const session = t.session();
    const { books } = session.add(new Author({ name: 'A', books: times(500, (i) => new Book({ title: `b${i}` })) }));
    await session.commit();
    t.statements.length = 0;
    books.forEach((book, i) => (book.pages = i + 1));
    await session.commit();
    expect(writes(t.statements)).toHaveLength(1);
    expect(writes(t.statements)[0]).not.toMatch(/title|isbn|author_id|added_at/);
    expect(await t.rows('SELECT count(*) FROM book WHERE pages = id')).toEqual([[500]]);

    t.statements.length = 0;
    for (const book of books) {
      const { title, addedAt, author, pages } = book;
      Object.assign(book, { title, addedAt: new Date(addedAt), author, pages: 0 }, { pages });
    }
    await session.commit();
    expect(t.statements).toEqual([]);
  });

  test('one flush takes 200,000 related new rows', async () => {
    await t.db.transaction((session) => {
      const books = (a) => times(9, () => new Book({ title: String(a) }));
      session.add(times(20_000, (a) => new Author({ name: String(a), books: books(a) })));
    });
    const matching = 'SELECT count(*) FROM book JOIN author ON author.id = author_id WHERE author.name = book.title';
    expect([await t.rows('SELECT count(*) FROM author'), await t.rows(matching)]).toEqual([[[20_000]], [[180_000]]]);
  });
});
