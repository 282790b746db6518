import { expect, test } from 'vitest';
import { NotLoadedError, ValidationError } from '../../runtime/errors.js';
import * as profiles from '../fixtures/profiles/generated/index.js';
import { eachDatabase, useDatabase } from '../support/databases.js';
import { starting, times } from '../support/statements.js';

const { Badge, Keyword, Member, Note, Post, Rating, Tag, connect, inspect } = profiles;

test('a value that a proxy cannot take creates nothing', () => {
  const member = new Member({ name: 'Ann', words: ['tea'] });
  expect(() => member.words.push('jam', 7)).toThrow('Member.words takes a string, not 7.');
  expect(() => member.keywords.push(new Tag({ name: 'x' }))).toThrow(/Member.keywords takes entities of Keyword/);
  expect(() => member.words.insert(2, 'jam')).toThrow(/out of range/);
  expect(() => (member.noteTexts = { a: 'fine', b: null })).toThrow(ValidationError);
  expect([member.words.toArray(), member.interests.length, member.notes.size]).toEqual([['tea'], 1, 0]);
});

test('a proxy that could not create its object in between is read-only', () => {
  const member = new Member({ name: 'Ann', ratings: [new Rating({ score: 4, reason: 'good' })] });
  expect(member.scores.toArray()).toEqual([4]);
  expect(member.scores.push).toBeUndefined();
  expect(() => new Member({ name: 'Bo', scores: [1] })).toThrow('Member.scores is read-only.');
});

test('inspect lists a proxy with its info', () => {
  expect(inspect(Member).attributes.find(({ name }) => name === 'keywords')).toMatchObject({
    kind: 'proxy',
    target: 'Keyword',
    many: true,
    doc: 'What the member likes.',
    info: { searchable: true },
  });
});

eachDatabase('association proxies', (target) => {
  const t = useDatabase(target, connect);
  const interests = async () =>
    (
      await t.rows('SELECT word FROM interest JOIN keyword ON keyword.id = keyword_id ORDER BY member_id, "rank"')
    ).flat();
  const tagged = async () =>
    (
      await t.rows(
        'SELECT title, name FROM post_tag JOIN post ON post.id = post_id JOIN tag ON tag.id = tag_id ORDER BY 1, 2',
      )
    ).map((row) => row.join(' '));

  test('pushing creates the link object, removing deletes it, and the order is the list’s', async () => {
    const session = t.session();
    const [tea, jam, fig] = ['tea', 'jam', 'fig'].map((word) => new Keyword({ word }));
    const member = session.add(new Member({ name: 'Ann', keywords: [tea] }));
    member.keywords.push(jam);
    member.keywords.insert(0, fig);
    await session.commit();
    expect(await interests()).toEqual(['fig', 'tea', 'jam']);

    expect([member.keywords.remove(tea), member.keywords.remove(tea)]).toEqual([true, false]);
    member.keywords.reverse();
    await session.commit();
    expect(await interests()).toEqual(['jam', 'fig']);
    expect(await t.rows('SELECT count(*) FROM keyword')).toEqual([[3]]);

    const kept = member.interests.at(1);
    member.words = ['fig', 'ale', 'tea'];
    member.words.set(1, 'rye');
    member.words.sort((a, b) => (a < b ? 1 : -1));
    await session.commit();
    expect(await interests()).toEqual(['tea', 'rye', 'fig']);
    expect(member.interests.at(2)).toBe(kept);
    expect(member.keywords.at(0)).toBe(tea);
    expect((await t.rows('SELECT word FROM keyword ORDER BY 1')).flat()).toEqual(['fig', 'jam', 'rye', 'tea']);
  });

  test('reuse makes one row for a new name, and none for a stored one', async () => {
    await t.rows("INSERT INTO tag (name, uses) VALUES ('old', 5)");
    const session = t.session();
    const posts = ['a', 'b'].map((title) => new Post({ title, tagNames: ['new', 'old', 'new'], sectionName: 'news' }));
    session.add(posts);
    await session.commit();
    expect(await tagged()).toEqual(['a new', 'a old', 'b new', 'b old']);
    expect(await t.rows('SELECT name, uses FROM tag ORDER BY 1')).toEqual([
      ['new', 0],
      ['old', 5],
    ]);
    expect(
      await t.rows('SELECT name, count(*) FROM section JOIN post ON section_id = section.id GROUP BY name'),
    ).toEqual([['news', 2]]);
    expect(posts[0].tags.at(1)).toBe(posts[1].tags.at(1));
    expect([posts[1].tagNames.toArray(), posts[1].tags.at(1).uses]).toEqual([['new', 'old'], 5]);
    expect(inspect(posts[0].tags.at(1)).isLoaded('posts')).toBe(false);

    posts[0].sectionName = 'sport';
    await session.commit();
    expect(await t.rows('SELECT title, name FROM post JOIN section ON section_id = section.id ORDER BY 1')).toEqual([
      ['a', 'sport'],
      ['b', 'news'],
    ]);
  });

  test('reuse works on a list that is not loaded, and again after a rollback', async () => {
    await t.db.transaction((s) => void s.add(new Post({ title: 'a', tagNames: ['x'] })));
    const session = t.session();
    (await session.get(Post, 1)).tagNames.push('x', 'y');
    await session.commit();
    const draft = session.add(new Post({ title: 'b', tagNames: ['y', 'z'] }));
    await session.flush();
    await session.rollback();
    expect(await t.rows('SELECT count(*) FROM tag')).toEqual([[2]]);
    session.add(draft);
    await session.commit();
    expect(await tagged()).toEqual(['a x', 'a y', 'b y', 'b z']);
  });

  test('a name that is pushed and removed again makes no row', async () => {
    const session = t.session();
    const post = session.add(new Post({ title: 'a' }));
    post.tagNames.push('fleeting');
    post.tagNames.remove('fleeting');
    post.sectionName = 'first';
    post.sectionName = 'second';
    await session.commit();
    expect(await t.rows('SELECT name FROM tag UNION ALL SELECT name FROM section')).toEqual([['second']]);
  });

  test('transactions that reuse the same new names at once end with one row for each', async () => {
    const names = (i) => (i % 2 === 0 ? ['x', 'y'] : ['y', 'x']);
    await Promise.all(
      times(6, (i) => t.db.transaction((s) => void s.add(new Post({ title: `p${i}`, tagNames: names(i) })))),
    );
    expect(await t.rows('SELECT name FROM tag ORDER BY 1')).toEqual([['x'], ['y']]);
    expect(await tagged()).toHaveLength(12);
  });

  test('a scalar proxy reads null without a target, and creates one when assigned', async () => {
    const session = t.session();
    const [, b2] = session.add([
      new Member({ name: 'b1', color: 'blue' }),
      new Member({ name: 'b2' }),
      new Member({ name: 'b3', badge: new Badge() }),
    ]);
    const names = async (filter) =>
      (
        await session
          .query(Member)
          .where(filter)
          .orderBy((m) => m.name)
          .all()
      ).map((m) => m.name);
    expect(await names((m) => m.color.isNull())).toEqual(['b2', 'b3']);
    expect(await names((m) => m.color.isNotNull())).toEqual(['b1']);
    expect(b2.color).toBeNull();
    b2.color = 'amber';
    expect(await names((m) => m.color.lt('b'))).toEqual(['b2']);
    expect(
      (
        await session
          .query(Member)
          .orderBy((m) => m.color.desc())
          .all()
      ).map((m) => m.name),
    ).toEqual(['b1', 'b2', 'b3']);
    await session.commit();
    expect(await t.rows('SELECT member_id, color FROM badge ORDER BY 1')).toEqual([
      [1, 'blue'],
      [2, 'amber'],
      [3, null],
    ]);
  });

  test('a proxy may lead to a relationship, a hybrid or another proxy, when read and in queries', async () => {
    await t.db.transaction((session) => {
      session.add(new Post({ title: 'a', writer: new Member({ name: 'Ann', color: 'red', words: ['tea', 'toast'] }) }));
      session.add([
        new Post({ title: 'b', writer: new Member({ name: 'Bo', words: ['jam', 'tea'] }) }),
        new Post({ title: 'c' }),
      ]);
    });
    const session = t.session();
    const titles = async (filter) =>
      (
        await session
          .query(Post)
          .where(filter)
          .orderBy((p) => p.title)
          .all()
      ).map((p) => p.title);
    expect(await titles((p) => p.writerColor.eq('red'))).toEqual(['a']);
    expect(await titles((p) => p.writerWords.includes('jam'))).toEqual(['b']);
    expect(await titles((p) => p.writerWords.every((word) => word.startsWith('t')))).toEqual(['a', 'c']);
    expect(await titles((p) => p.writer.shouts.some((shout) => shout.eq('TOAST')))).toEqual(['a']);
    expect(await titles((p) => p.writer.keywords.some((keyword) => keyword.word.eq('tea')))).toEqual(['a', 'b']);

    const [a, , c] = await session
      .query(Post)
      .orderBy((p) => p.title)
      .all();
    expect(() => a.writerWords.toArray()).toThrow(NotLoadedError);
    expect(() => a.writerColor).toThrow(/load\(\{ writerColor: true \}\)/);
    await session.load([a, c], { writerWords: true, writerColor: true });
    expect([a.writerWords.toArray(), a.writerColor, a.writer.shouts.toArray()]).toEqual([
      ['tea', 'toast'],
      'red',
      ['TEA', 'TOAST'],
    ]);
    expect([c.writerWords.length, c.writerColor]).toEqual([0, null]);
  });

  test('a keyed collection fills in, checks and follows its keys', async () => {
    const session = t.session();
    const member = session.add(new Member({ name: 'Ann' }));
    const note = new Note({ text: 'blue' });
    member.notes.set('color', note);
    expect([note.topic, note.member]).toEqual(['color', member]);
    expect(() => member.notes.set('size', new Note({ topic: 'shape', text: 'round' }))).toThrow(
      /whose topic is "shape" under "size"/,
    );
    expect(() => new Note({ topic: 'color', text: 'red', member })).toThrow(/has the key "color" already/);

    note.topic = 'hue';
    member.noteTexts.set('size', 'large');
    expect(() => (note.topic = 'size')).toThrow(ValidationError);
    expect([member.notes.has('color'), member.notes.get('hue'), [...member.notes.keys()]]).toEqual([
      false,
      note,
      ['hue', 'size'],
    ]);
    await session.commit();

    member.notes.set('hue', new Note({ text: 'green' }));
    member.noteTexts.set('size', 'small');
    await session.commit();
    expect(await t.rows('SELECT id, topic, text FROM note ORDER BY 1')).toEqual([
      [2, 'size', 'small'],
      [3, 'hue', 'green'],
    ]);

    const again = await t.session().get(Member, 1, { load: { noteTexts: true } });
    expect(new Map(again.noteTexts)).toEqual(
      new Map([
        ['size', 'small'],
        ['hue', 'green'],
      ]),
    );
    t.statements.length = 0;
    again.noteTexts = { size: 'small', mood: 'calm' };
    await inspect(again).session.commit();
    expect(starting(t.statements, 'UPDATE')).toEqual([]);
    expect(await t.rows('SELECT topic, text FROM note ORDER BY 1')).toEqual([
      ['mood', 'calm'],
      ['size', 'small'],
    ]);
  });

  test('toJSON has the proxies that are loaded', async () => {
    await t.db.transaction(
      (s) => void s.add(new Member({ name: 'Ann', secret: 's', words: ['tea'], noteTexts: { a: 'b' } })),
    );
    const session = t.session();
    const member = await session.get(Member, 1);
    expect(member.toJSON()).toEqual({ id: 1, name: 'Ann' });
    await session.load(member, { words: true, noteTexts: true, color: true });
    expect(JSON.parse(JSON.stringify(member))).toMatchObject({
      words: ['tea'],
      shouts: ['TEA'],
      keywords: [{ id: 1, word: 'tea' }],
      noteTexts: { a: 'b' },
      color: null,
    });
  });
});
