import { expect, test } from 'vitest';
import { NotLoadedError, ValidationError } from '../../runtime/errors.js';
import * as library from '../fixtures/library/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';
import { starting, writes } from '../support/statements.js';

const { Address, Author, Book, Chapter, City, Country, Phone, Portrait, Reader, Street, Tag, connect, inspect } =
  library;

eachDatabase('both sides of a relationship', (target) => {
  const t = useDatabase(target, connect);
  const shelve = () =>
    t.db.transaction((session) => {
      const author = new Author({ name: 'Austen', books: [new Book({ title: 'Emma' })] });
      session.add([author, new Author({ name: 'Brontë' }), new Reader({ name: 'Ray' })]);
    });

  test('assigning a parent or its key moves the child between lists at once', async () => {
    await shelve();
    const session = t.session();
    const [a, b] = await session
      .query(Author)
      .orderBy((x) => x.id)
      .load({ books: true })
      .all();
    const book = a.books.at(0);

    book.author = b;
    expect([a.books.toArray(), b.books.toArray(), book.authorId]).toEqual([[], [book], b.id]);
    book.authorId = a.id;
    expect([a.books.length, b.books.length]).toEqual([1, 0]);
    expect(book.author).toBe(a);
    b.books.push(book);
    expect(book.author).toBe(b);
    await session.commit();
    expect(await t.rows('SELECT title, author_id FROM book')).toEqual([['Emma', 2]]);
  });

  test('a key that names a parent outside the session takes effect when that parent arrives', async () => {
    await shelve();
    const session = t.session();
    const book = await session.get(Book, 1);
    book.authorId = 2;
    expect(() => book.author).toThrow(/Book.author is not loaded.*load\(\{ author: true \}\)/);
    const [a, b] = await session.noAutoflush(() =>
      session
        .query(Author)
        .orderBy((x) => x.id)
        .load({ books: true })
        .all(),
    );
    expect([a.books.length, b.books.length]).toEqual([0, 1]);
    expect(book.author).toBe(b);

    const city = session.add(new City({ countryCode: 'NO', name: 'Oslo' }));
    const norway = session.add(new Country({ code: 'NO', name: 'Norway', dialCode: 47 }));
    expect(norway.cities.at(0)).toBe(city);
    await session.commit();
    expect(await t.rows('SELECT country_code, name FROM city')).toEqual([['NO', 'Oslo']]);
  });

  test.each([true, false])(
    'linking a pair twice writes one row, and unlinking it twice deletes one (loaded: %s)',
    async (loaded) => {
      await shelve();
      const session = t.session();
      const book = await session.get(Book, 1, { load: loaded ? { readers: true } : {} });
      const reader = await session.get(Reader, 1);
      book.readers.push(reader);
      reader.books.push(book);
      book.readers.push(reader);
      t.statements.length = 0;
      await session.commit();
      expect(writes(t.statements)).toHaveLength(1);
      reader.books.push(book);
      await session.commit();
      expect(await t.rows('SELECT * FROM book_reader')).toEqual([[1, 1]]);

      t.statements.length = 0;
      expect([book.readers.remove(reader), reader.books.remove(book)]).toEqual([true, false]);
      await session.commit();
      expect(writes(t.statements)).toHaveLength(1);
      expect(await t.rows('SELECT * FROM book_reader')).toEqual([]);
    },
  );

  test('pushing and then removing a pair that was stored all along removes it, though neither list is loaded', async () => {
    await shelve();
    await t.rows('INSERT INTO book_reader VALUES (1, 1)');
    const session = t.session();
    const [book, reader] = [await session.get(Book, 1), await session.get(Reader, 1)];
    book.readers.push(reader);
    book.readers.remove(reader);
    await session.commit();
    expect(await t.rows('SELECT * FROM book_reader')).toEqual([]);
  });

  test('an orphan that was never stored is not inserted, and a child that moves is not deleted', async () => {
    const session = t.session();
    const author = new Author({ name: 'Eliot' });
    const moved = new Chapter({ title: 'Moved' });
    const first = session.add(new Book({ title: 'One', author, chapters: [moved] }));
    const second = new Book({ title: 'Two', author });
    await session.commit();
    t.statements.length = 0;

    const fleeting = new Chapter({ title: 'Fleeting' });
    first.chapters.push(fleeting);
    first.chapters.remove(fleeting);
    first.chapters.remove(moved);
    second.chapters.push(moved);
    await session.commit();
    expect(starting(t.statements, 'INSERT', 'DELETE')).toEqual([]);
    expect(inspect(fleeting).state).toBe('transient');
    expect(await t.rows('SELECT title, book_id FROM chapter')).toEqual([['Moved', second.id]]);

    second.chapters.clear();
    await session.commit();
    expect(await t.rows('SELECT title FROM chapter')).toEqual([]);
  });

  test('a child without its required parent fails the flush', async () => {
    await shelve();
    const session = t.session();
    const author = await session.get(Author, 1, { load: { books: true } });
    author.books.clear();
    await expect(session.commit()).rejects.toThrow(/Book.author is required, and Book 1 has none/);
    expect(author.books.length).toBe(1);
  });

  test('a shared tag goes with the last book that has it', async () => {
    const session = t.session();
    const [author, tags] = [new Author({ name: 'Eliot' }), [new Tag({ name: 'classic' })]];
    session.add([new Book({ title: 'One', author, tags }), new Book({ title: 'Two', author, tags })]);
    await session.commit();

    await t.db.transaction(async (other) => other.delete(await other.get(Book, 1)));
    expect(await t.rows('SELECT name FROM tag')).toEqual([['classic']]);
    await t.db.transaction(async (other) => other.delete(await other.get(Book, 2)));
    expect(await t.rows('SELECT name FROM tag')).toEqual([]);
  });

  test('a shared parent goes when its last child leaves, though it was never loaded', async () => {
    const address = new Address({ street: 'High Street' });
    await t.db.transaction((s) => void s.add([new Reader({ name: 'a', address }), new Reader({ name: 'b', address })]));
    await t.db.transaction(async (s) => void ((await s.get(Reader, 1)).address = null));
    expect(await t.rows('SELECT street FROM address')).toEqual([['High Street']]);
    await t.db.transaction(async (s) => s.delete(await s.get(Reader, 2)));
    expect(await t.rows('SELECT street FROM address')).toEqual([]);
  });

  test.each([true, false])('replacing a hasOne deletes the old one first (loaded: %s)', async (loaded) => {
    await t.db.transaction((s) => void s.add(new Author({ name: 'A', portrait: new Portrait({ url: 'old' }) })));
    const session = t.session();
    const author = await session.get(Author, 1, { load: loaded ? { portrait: true } : {} });
    author.portrait = new Portrait({ url: 'new' });
    expect(author.portrait.url).toBe('new');
    await session.commit();
    expect(await t.rows('SELECT url, author_id FROM portrait')).toEqual([['new', 1]]);

    await t.db.transaction(async (s) => void ((await s.get(Author, 1)).portrait = null));
    expect(await t.rows('SELECT url FROM portrait')).toEqual([]);
  });

  test('a relationship may use a composite key, or a unique column that is not the primary key', async () => {
    await t.db.transaction((session) => {
      const cities = [new City({ name: 'Oslo', streets: [new Street({ name: 'Storgata' })] })];
      session.add(new Country({ code: 'NO', name: 'Norway', dialCode: 47, cities, phones: [new Phone()] }));
    });
    expect(await t.rows('SELECT country_code, city_name, name FROM street')).toEqual([['NO', 'Oslo', 'Storgata']]);
    expect(await t.rows('SELECT dial_code FROM phone')).toEqual([[47]]);

    const session = t.session();
    const city = await session.get(
      City,
      { countryCode: 'NO', name: 'Oslo' },
      { load: { streets: true, country: true } },
    );
    expect(city.streets.at(0).city).toBe(city);
    const phone = await session.get(Phone, 1);
    expect(phone.country).toBe(city.country);

    city.country.dialCode = 470;
    await session.commit();
    expect(phone.dialCode).toBe(470);
    expect(await t.rows('SELECT dial_code FROM phone')).toEqual([[470]]);
  });

  test('an entity of the wrong model or of another session is refused, and nothing changes', async () => {
    await shelve();
    const [mine, theirs] = [t.session(), t.session()];
    const author = await mine.get(Author, 2, { load: { books: true } });
    const foreign = await theirs.get(Book, 1);
    const good = new Book({ title: 'Good' });

    expect(() => author.books.push(good, new Tag({ name: 'x' }))).toThrow(/Author.books takes entities of Book/);
    expect(() => author.books.push(good, foreign)).toThrow(/another session/);
    expect(() => (foreign.author = author)).toThrow(ValidationError);
    expect(() => new Book({ title: 'Bad', author, readers: [foreign] })).toThrow(ValidationError);
    expect(() => new Book({ title: 7, author })).toThrow(/Book.title takes a string, not 7/);
    expect([author.books.length, foreign.authorId, inspect(good).state]).toEqual([0, 1, 'transient']);
    expect([mine.hasUncommittedChanges, theirs.hasUncommittedChanges]).toEqual([false, false]);
  });

  test('linking to an entity in a session adds the whole graph, from either side', async () => {
    await shelve();
    const session = t.session();
    const author = await session.get(Author, 1);
    const chapter = new Chapter({ title: 'I' });
    const abandoned = new Author({ name: 'Nobody' });
    const book = new Book({ title: 'Persuasion', chapters: [chapter], author: abandoned });
    book.author = author;
    expect([inspect(chapter).state, inspect(abandoned).state]).toEqual(['pending', 'transient']);
    expect(() => book.id).toThrow(NotLoadedError);
    expect(() => chapter.bookId).toThrow(/not known until the flush/);
    await session.commit();
    expect(await t.rows('SELECT book_id FROM chapter')).toEqual([[book.id]]);
  });

  test('edits made while detached are written once the entity joins a session', async () => {
    await shelve();
    const book = await t.db.transaction(async (session) => {
      const found = await session.get(Book, 1, { load: { chapters: true, readers: true } });
      found.chapters.push(new Chapter({ title: 'Old' }));
      return found;
    });
    expect(inspect(book).state).toBe('detached');
    book.title = 'Emma, revised';
    book.chapters = [new Chapter({ title: 'New' })];
    book.readers.push(new Reader({ name: 'Rita' }));
    await t.db.transaction((session) => void session.add(book));
    expect(await t.rows('SELECT title FROM book')).toEqual([['Emma, revised']]);
    expect(await t.rows('SELECT title FROM chapter')).toEqual([['New']]);
    expect(await t.rows('SELECT * FROM book_reader')).toEqual([[1, 2]]);
  });
});
