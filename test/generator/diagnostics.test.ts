import { describe, expect, test } from 'vitest';
import { compileSources } from '../../generator/compile.js';
import { formatDiagnostics } from '../../generator/index.js';

const ID = 'id: { type: int, primary: true, generated: increment }';

/** A model with a key. `more` are further columns, and `rest` further keys of the model. */
const model = (name: string, more = '', rest = ''): string =>
  `  ${name}:\n    columns: { ${ID}${more && `, ${more}`} }\n${rest && `    ${rest}\n`}`;
const models = (...texts: string[]): string => `models:\n${texts.join('')}`;
const post = (more: string, rest = ''): string => models(model('Post', more, rest));
const link = (relationships: string): string => `relationships: { ${relationships} }`;
const blog = (ofUser: string, ofPost = 'author: { belongsTo: User }', columns = '', rest = ''): string =>
  models(model('User', '', link(ofUser) + (rest && `\n    ${rest}`)), model('Post', columns, link(ofPost)));

/** Each schema has one fault, at the `^`. The text is what its message or its fix must say. */
const CASES: Record<string, readonly (readonly [title: string, yaml: string, text: string])[]> = {
  MW104: [
    ['an unclosed brace', 'models:\n  Post:\n    columns: { id: int\n  ^Tag: {}\n', 'Close the bracket'],
    ['tab indentation', 'models:\n^\tPost:\n\t\tcolumns:\n\t\t\tid: int\n', 'indented with a tab'],
    ['a Markdown fence', '^```yaml\nmodels:\n', 'Remove the Markdown fences'],
    ['a non-breaking space after a colon', 'models:\n  Post:\n    ^doc:\u00a0A post.\n    table: x\n', 'non-breaking'],
    ['an unknown alias', post('title: ^*text'), 'anchor "text"'],
    ['a merge of text', post('title: { <<: ^text, type: text }'), 'A merge key takes a map'],
  ],
  MW105: [
    [
      'a negation that YAML takes for a tag',
      post('paid: bool', 'hybrids:\n      due: ^!paid && paid'),
      'due: >-\n    !paid && paid',
    ],
    ['a negation with a space', post('paid: bool', 'hybrids:\n      due: ^! paid'), 'due: >-\n    ! paid'],
    [
      'a bare ternary',
      post('', 'hybrids:\n      sign: ^id > 0 ? 1 : 0\n      two: id + id'),
      'sign: >-\n    id > 0 ? 1 : 0',
    ],
    ['a bare template literal', post('', 'hybrids:\n      label:\n        expr: ^`#${id}`'), 'expr: >-\n    `#${id}`'],
    ['a leading string', post('', "hybrids:\n      label: ^'a' + 'b'"), "label: >-\n    'a' + 'b'"],
    ['a leading list', post('', 'checks:\n      small: ^[1, 2].includes(id)'), 'small: >-'],
    ['a hash inside a string', post('t: text', "hybrids:\n      label: ^t + ' #' + t"), "label: >-\n    t + ' #' + t"],
    ['an anchor', post('', 'hybrids:\n      same: ^&x id'), '>-'],
    ['a comma inside braces', post('', 'hybrids:\n      top: ^{ expr: Math.max(id, 1) }'), 'a comma ends it'],
  ],
  MW106: [['a repeated key', post('title: text, ^title: int'), '"title" is given twice']],
  MW110: [
    ['autoincrement', post('n: { type: int, ^autoincrement: true }'), 'generated: increment'],
    ['a nullable parent', blog('', 'author: { belongsTo: User, ^nullable: true }'), 'belongsTo: Model?'],
    [
      'a misspelt key',
      models('  Post:\n    columns: { id: { type: int, ^primry: true } }\n'),
      'Did you mean "primary"?',
    ],
    ['a misspelt section', models(`  Post:\n    ^colums: { ${ID} }\n`), 'Did you mean "columns"?'],
    ['a key of another ORM', models(`  Post:\n    ^fields: { ${ID} }\n`), 'Did you mean "columns"?'],
    ['a misspelt required key', post('title: { ^tpye: text }'), 'Did you mean "type"?'],
    ['a key that is like no other', post('', '^banana: 1'), 'The keys are doc, info, table'],
  ],
  MW111: [
    ['a column without a type', post('^title: { unique: true }'), 'Post.title needs "type"'],
    ['a relationship without a target', post('', link('^tag: { doc: x }')), 'names no target'],
    ['SQL without a type', post('', 'columnProperties: { ^one: { sql: "1" } }'), 'needs "type"'],
    ['a many-to-many without a table', post('', link('likes: { manyToMany: ^Post }')), 'through: post_post'],
  ],
  MW112: [
    ['a flag for a position', blog('posts: { hasMany: Post, ordered: ^true }'), 'ordered: position'],
    ['"yes" for a flag', post('title: { type: text, unique: ^yes }'), 'must be true or false, not "yes"'],
    ['a list for a column', post('title: ^[text]'), 'must be text or a map, not a list'],
    ['a misspelt choice', blog('', 'author: { belongsTo: User, onDelete: ^setnull }'), 'Did you mean "setNull"?'],
    ['a length of zero', post('title: { type: string, length: ^0 }'), 'from 1 to'],
    ['a relationship that is only a name', post('', link('parent: ^Post')), 'One of belongsTo, hasOne'],
    ['a list of models', 'models: ^[Post]', 'must be a map'],
    ['an empty enum', 'enums: { Kind: ^[] }', 'is empty'],
  ],
  MW201: [
    ['a lower-case model', models(model('^blog_post')), 'Call it "BlogPost"'],
    ['a refused attribute', post('^then: int'), 'called "then"'],
    ['an attribute called __proto__', post('^__proto__: int'), 'called "__proto__"'],
    ['an attribute with a dash', post('^first-name: text'), 'Call it "firstName"'],
    ['a keyword as a parameter', post('', 'hybrids: { f: { params: { ^class: int }, expr: id } }'), 'not a keyword'],
  ],
  MW202: [
    ['an enum and a model with one name', `enums: { Post: [a] }\n${models(model('^Post'))}`, 'declared twice'],
    ['a column and a hybrid with one name', post('n: int', 'hybrids: { ^n: id }'), '"Post.n" is declared twice'],
    ['a repeated enum member', 'enums: { Kind: [a, ^a] }', 'has "a" twice'],
    [
      'two mixins with one column',
      `mixins: { A: { columns: { n: int } }, B: { columns: { ^n: int } } }\n${post('', 'mixins: [A, B]')}`,
      'twice',
    ],
  ],
  MW203: [
    ['models that differ by case', models(model('Url'), model('^URL')), 'differs only by case from "Url"'],
    ['attributes that differ by case', post('userId: int, ^userID: int'), 'differs only by case'],
  ],
  MW204: [
    [
      'a misspelt target',
      blog('posts: { hasMany: ^Psot }'),
      'User.posts points to unknown model "Psot". Did you mean "Post"?',
    ],
    ['a misspelt parent', blog('posts: { hasMany: Post }', 'author: { belongsTo: ^Usr }'), 'Did you mean "User"?'],
    ['a misspelt base', models(model('Post'), '  Page: { extends: ^Pots }\n'), 'Did you mean "Post"?'],
  ],
  MW205: [
    ['a misspelt type', post('title: ^strng', 'hybrids: { size: title.length }'), 'Did you mean "string"?'],
    ['a misspelt enum', `enums: { Status: [a] }\n${post('status: ^Stauts?')}`, 'Did you mean "Status"?'],
    ['a model as a type', post('parent: ^Post'), '{ belongsTo: Post }'],
    ['an SQL precision inside braces', post('n: { type: ^decimal(10, 2) }'), 'precision: 10, scale: 2'],
    ['an SQL length', post('title: ^varchar(40)'), '{ type: string, length: 40 }'],
    ['"number"', post('n: ^number'), 'int, float or decimal'],
  ],
  MW206: [
    [
      'a misspelt mixin',
      `mixins: { Keyed: { columns: { ${ID} } } }\nmodels: { Post: { mixins: [^Keyd] } }`,
      'Did you mean "Keyed"?',
    ],
  ],
  MW207: [
    ['a misspelt index column', post('title: text', 'indexes: [[^titel desc]]'), 'Did you mean "title"?'],
    [
      'a misspelt position',
      blog('posts: { hasMany: Post, ordered: ^positon }', undefined, 'position: int'),
      'Did you mean "position"?',
    ],
    ['a misspelt order', blog('posts: { hasMany: Post, orderBy: [^di desc] }'), 'Did you mean "id"?'],
    ['a proxy through a column', post('', 'proxies: { x: { through: ^id, attribute: id } }'), 'is a column'],
  ],
  MW208: [
    ['a circle of mixins', 'mixins: { A: { mixins: [B] }, B: { mixins: [^A] } }', 'A -> B -> A'],
    [
      'a circle of proxies',
      post('', 'proxies: { ^a: { through: b, attribute: id }, b: { through: a, attribute: id } }'),
      'Post.a -> Post.b -> Post.a',
    ],
    ['a circle of subtypes', 'models: { A: { extends: B }, B: { extends: ^A } }', 'B -> A -> B'],
  ],
  MW209: [
    ['two attributes on one column', post('a: text, b: { type: text, column: ^A }'), 'both stored in the column'],
    [
      'a key beside its snake-case twin',
      blog('', 'author: { belongsTo: ^User }', 'author_id: int'),
      'foreignKey: author_id',
    ],
  ],
  MW210: [
    ['two models on one table', models(model('Post'), model('Zine', '', 'table: ^post')), 'the name "post"'],
    [
      'two relationships on one link table',
      post('', link('a: { manyToMany: Post, through: x }, b: { manyToMany: Post, through: ^X }')),
      'link table',
    ],
  ],
  MW211: [
    ['no primary key', 'models: { ^Post: { columns: { id: int } } }', 'Set "primary: true" on "id"'],
    ['a nullable key', 'models: { Post: { columns: { ^id: { type: int?, primary: true } } } }', 'cannot be nullable'],
    ['a counter outside the key', post('^n: { type: int, generated: increment }'), 'whole primary key'],
  ],
  MW212: [
    ['a key of another type', blog('', 'author: { belongsTo: ^User }', 'authorId: uuid'), 'has type uuid'],
    ['too many key columns', blog('', 'author: { belongsTo: User, foreignKey: [^a, b] }'), '2 foreign key column(s)'],
    [
      'a reference that is not unique',
      post('slug: text', link('parent: { belongsTo: Post, references: ^slug }')),
      'not unique',
    ],
    [
      'an optional link with a required key',
      blog('', 'author: { belongsTo: ^User? }', 'authorId: int'),
      'cannot be null',
    ],
  ],
  MW213: [
    [
      'a list without its other side',
      blog('posts: { hasMany: ^Post }', ''),
      'Add a relationship with "belongsTo: User"',
    ],
  ],
  MW214: [
    [
      'two possible inverses',
      blog('posts: { hasMany: ^Post }', 'author: { belongsTo: User }, editor: { belongsTo: User }'),
      '"inverse: author" or "inverse: editor"',
    ],
    ['two lists on one key', blog('posts: { hasMany: Post }, again: { hasMany: ^Post }'), 'both the other side'],
  ],
  MW215: [
    ['text for an int', post('n: { type: int, default: ^many }'), 'a whole number'],
    ['a fraction for an int', post('n: { type: int, default: ^1.5 }'), 'a whole number'],
    ['an int that a number would round', post('n: { type: int, default: ^9007199254740993 }'), 'a whole number'],
    [
      'too many digits for a decimal',
      post('n: { type: decimal, precision: 4, scale: 1, default: ^1.25 }'),
      'decimal(4, 1)',
    ],
    ['"no" for a boolean', post('n: { type: boolean, default: ^no }'), 'true or false'],
    ['"now" for an int', post('n: { type: int, default: ^now }'), 'a whole number'],
    ['a day that does not exist', post('n: { type: date, default: ^2030-02-30 }'), 'a date such as'],
    ['null for a required column', post('n: { type: text, default: ^null }'), 'required'],
    [
      'a misspelt member',
      `enums: { Status: [draft] }\n${post('s: { type: Status, default: ^darft }')}`,
      'Did you mean "draft"?',
    ],
  ],
  MW216: [
    ['a length on an int', post('n: { type: int, ^length: 3 }'), 'for string only'],
    ['a scale above the precision', post('n: { type: decimal, precision: 2, ^scale: 3 }'), 'more than its precision'],
    ['onDelete on a list', blog('posts: { hasMany: Post, ^onDelete: cascade }'), 'move it to the belongsTo side'],
    ['setNull on a required link', blog('', 'author: { belongsTo: User, onDelete: ^setNull }'), 'Write "User?"'],
    [
      'a list both ordered and keyed',
      blog('posts: { hasMany: Post, ordered: n, ^keyedBy: id }', undefined, 'n: int'),
      'it is "ordered"',
    ],
    ['a position of text', blog('posts: { hasMany: Post, ordered: ^n }', undefined, 'n: text'), 'plain int column'],
    [
      'a view that deletes orphans',
      blog('posts: { hasMany: Post, where: id > 0, ^deleteOrphans: true }'),
      'read-only view',
    ],
  ],
  MW217: [
    [
      'reuse of a column that is not unique',
      blog(
        'posts: { hasMany: Post }',
        undefined,
        'title: text',
        'proxies: { t: { through: posts, attribute: title, ^reuse: true } }',
      ),
      'not a unique column',
    ],
    [
      'reuse where the object in between cannot be made',
      blog(
        'posts: { hasMany: Post }',
        undefined,
        'slug: { type: text, unique: true }, body: text',
        'proxies: { t: { through: posts, attribute: slug, ^reuse: true } }',
      ),
      'a new Post also needs "body"',
    ],
    [
      'a list of lists',
      blog(
        'posts: { hasMany: Post }',
        'author: { belongsTo: User }, likes: { manyToMany: Post, through: x }',
        '',
        'proxies: { l: { through: posts, attribute: ^likes } }',
      ),
      'a list of lists',
    ],
  ],
  MW218: [
    [
      'a base without a discriminator',
      models(model('^Post'), '  Page: { extends: Post }\n'),
      'needs a "discriminator"',
    ],
    [
      'a subtype with a table',
      models(model('Post', '', 'discriminator: kind'), '  Page: { extends: Post, ^table: page }\n'),
      'use a mixin',
    ],
    [
      'two subtypes with one value',
      models(model('Post', '', 'discriminator: kind'), '  Page: { extends: Post, discriminatorValue: ^Post }\n'),
      'same discriminator',
    ],
  ],
  MW219: [
    ['a class without an export', post('', 'class: ^../post.js'), 'a module and one of its exports'],
    ['code in a tsType', post('data: { type: json, tsType: ^"string; process.exit()" }'), 'not a TypeScript type'],
  ],
  MW302: [
    [
      'an unknown name in a block',
      post('title: text', 'hybrids:\n      loud: >-\n        title +\n        ^titel'),
      'Did you mean "title"?',
    ],
  ],
};

describe.each(Object.entries(CASES))('%s', (code, cases) => {
  test.each(cases)('is the one diagnostic for %s', (_title, marked, text) => {
    const before = marked.slice(0, marked.indexOf('^')).split('\n');
    const { ir, diagnostics } = compileSources([{ path: 'blog.yaml', text: marked.replace('^', '') }]);
    expect(ir).toBeUndefined();
    expect(diagnostics).toMatchObject([
      { code, file: 'blog.yaml', line: before.length, column: before.at(-1)!.length + 1 },
    ]);
    expect(`${diagnostics[0]!.message}\n${diagnostics[0]!.fix}`).toContain(text);
  });
});

test('a circle of hybrids is a cycle', () => {
  const { diagnostics } = compileSources([{ path: 'a.yaml', text: post('', 'hybrids: { a: b + 1, b: a + 1 }') }]);
  expect(diagnostics).toMatchObject([{ code: 'MW208', line: 4 }]);
});

test('a diagnostic shows its place, a code frame and a fix', () => {
  const text = 'models:\n  Post:\n    columns:\n      id: { type: itn, primary: true }\n';
  expect(formatDiagnostics(compileSources([{ path: 'schemas/blog.yaml', text }]).diagnostics)).toBe(
    `schemas/blog.yaml:4:19 - error MW205: Post.id has unknown type "itn". Did you mean "int"?

  2 |   Post:
  3 |     columns:
> 4 |       id: { type: itn, primary: true }
    |                   ^^^
  5 |

  Fix: Replace "itn" with "int".
`,
  );
});

test('one run reports the faults of every stage and every file, in order', () => {
  const { diagnostics } = compileSources([
    { path: 'c.yaml', text: 'models:\n  Broken: { columns: [\n' },
    {
      path: 'a.yaml',
      text: models(
        model('User', 'age: { type: int, defualt: old }', 'hybrids:\n      a: id ? 1 : 2\n      b: !id\n      c: nope'),
      ),
    },
    {
      path: 'b.yaml',
      text: models(model('User'), model('Post', '', link('b: { belongsTo: Broken }, n: { belongsTo: Nowhere }'))),
    },
  ]);
  expect(diagnostics.map(({ file, code }) => `${file} ${code}`)).toEqual([
    ...['MW110', 'MW215', 'MW105', 'MW105', 'MW302'].map((code) => `a.yaml ${code}`),
    'b.yaml MW202',
    'b.yaml MW204',
    'c.yaml MW104',
  ]);
  expect(diagnostics[5]!.message).toContain('The first is at a.yaml:2:3');
});

test('text from a schema cannot send control codes to the terminal', () => {
  const { diagnostics } = compileSources([{ path: 'a.yaml', text: post('n: "\\e[2J\x1b[31m"') }]);
  expect(diagnostics).not.toEqual([]);
  expect(formatDiagnostics(diagnostics)).not.toContain('\x1b');
});
