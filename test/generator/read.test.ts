import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { type Compiled, compileSchemas, compileSources } from '../../generator/compile.js';
import { planFiles } from '../../generator/emit/files.js';
import { LIMITS } from '../../generator/read/limits.js';
import { type Files, modelYaml, project, repository } from '../support/project.js';

const CLEAN = `enums:
  Size: [petit, très grand, 大]
models:
  Cafe:
    doc: |
      Un café.
      Deux lignes.
    columns:
      id: { type: int, primary: true }
      name: { type: string, length: 40 }
      city: { type: string, length: 40, default: Zürich }
      open: boolean
      since: datetime?
`;

const compile = (files: Files): Promise<Compiled> => compileSchemas(['schemas'], project(files).cwd);
const inMemory = (text: string): Compiled => compileSources([{ path: 'a.yaml', text }]);
const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');
const [enums, models] = CLEAN.split(/^(?=models)/m) as [string, string];

describe('a file as people save it', () => {
  test.each<[string, Files]>([
    ['a UTF-8 byte-order mark', { 'schemas/a.yaml': `\ufeff${CLEAN}` }],
    ['UTF-16 LE', { 'schemas/a.yaml': utf16(`\ufeff${CLEAN}`) }],
    ['UTF-16 BE', { 'schemas/a.yaml': utf16(`\ufeff${CLEAN}`).swap16() }],
    ['UTF-16 without a mark', { 'schemas/a.yaml': utf16(CLEAN) }],
    ['CRLF', { 'schemas/a.yaml': CLEAN.replaceAll('\n', '\r\n') }],
    ['CR', { 'schemas/a.yaml': CLEAN.replaceAll('\n', '\r') }],
    ['.yml and upper-case extensions', { 'schemas/a.yml': enums, 'schemas/B.YAML': models }],
    ['several documents', { 'schemas/a.yaml': `---\n${models}---\n# nothing\n---\n${enums}...\n` }],
    [
      'empty and comment-only files',
      { 'schemas/a.yaml': CLEAN, 'schemas/b.yaml': '', 'schemas/c.yaml': '# later\n', 'schemas/d.yaml': 'models:\n' },
    ],
    ['spaces and accents in paths', { 'schemas/mes modèles/à voir [1].yaml': CLEAN }],
    [
      'other files beside it',
      { 'schemas/a.yaml': CLEAN, 'schemas/a.yaml~': '{', 'schemas/._a.yaml': '\0', 'schemas/notes.md': '{' },
    ],
    ['a YAML 1.1 directive', { 'schemas/a.yaml': `%YAML 1.1\n---\n${CLEAN}` }],
    [
      'other spellings of types',
      { 'schemas/a.yaml': CLEAN.replace('int', 'Integer').replace('boolean', 'bool').replace('datetime', 'DateTime') },
    ],
    [
      'anchors and merge keys',
      {
        'schemas/a.yaml': `x-short: &short { type: string, length: 40 }\n${CLEAN}`
          .replace('name: { type: string, length: 40 }', 'name: *short')
          .replace('city: { type: string, length: 40,', 'city: { <<: *short,'),
      },
    ],
  ])('gives the same models with %s', async (_title, files) => {
    const { ir, diagnostics } = await compile(files);
    expect(diagnostics).toEqual([]);
    expect(ir).toEqual(inMemory(CLEAN).ir);
    expect(ir!.models[0]!.definition.doc).toBe('Un café.\nDeux lignes.');
  });

  test('keeps enum members and defaults as they were typed', () => {
    const columns = [
      'a: { type: Odd, default: 1.0 }',
      'b: { type: bigint, default: 9007199254740993 }',
      'c: { type: decimal, precision: 22, scale: 2, default: 12345678901234567890.1 }',
      'd: { type: string, default: 01234 }',
    ];
    const { ir } = inMemory(
      `%YAML 1.1\n---\nenums: { Odd: [no, on, 1.0, 010, 1e3, true, null, ~, 2030-01-01, .inf] }\n${modelYaml('A', ...columns)}`,
    );
    expect(ir!.enums[0]!.values).toEqual(['no', 'on', '1.0', '010', '1e3', 'true', 'null', '~', '2030-01-01', '.inf']);
    expect(ir!.models[0]!.definition.columns.slice(1).map((column) => column.default)).toEqual([
      '1.0',
      '9007199254740993',
      '12345678901234567890.10',
      '01234',
    ]);
  });

  test('is read once, however many paths and links lead to it', async () => {
    const site = project({ 'schemas/a.yaml': CLEAN });
    symlinkSync(site.path('schemas'), site.path('schemas/loop'), 'junction');
    expect((await compileSchemas(['schemas', 'schemas/a.yaml'], site.cwd)).diagnostics).toEqual([]);
  });

  test.each<[string, Uint8Array | string, object]>([
    [
      'a legacy code page',
      Buffer.from(CLEAN, 'latin1'),
      { code: 'MW102', line: 2, column: 19, message: expect.stringContaining('code page') },
    ],
    ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), { code: 'MW102', message: 'The file is in UTF-32.' }],
    ['UTF-16 appended to UTF-8', Buffer.concat([Buffer.from('# a\n'), utf16('models:')]), { code: 'MW102', line: 2 }],
    [
      'non-breaking spaces',
      CLEAN.replaceAll('  ', '\u00a0\u00a0'),
      { code: 'MW104', line: 2, message: expect.stringContaining('non-breaking') },
    ],
  ])('is refused with its cause for %s', async (_title, content, diagnostic) => {
    expect((await compile({ 'schemas/a.yaml': content })).diagnostics).toMatchObject([diagnostic]);
  });

  test('is missed with advice where there is none', async () => {
    expect((await compile({})).diagnostics).toMatchObject([{ code: 'MW101', message: '"schemas" does not exist.' }]);
    expect((await compile({ 'schemas/a.txt': '' })).diagnostics).toMatchObject([
      { code: 'MW101', fix: expect.stringContaining('init') },
    ]);
  });
});

describe('limits', () => {
  const doubling = Array.from({ length: 60 }, (_, n) => `x-${n + 1}: &a${n + 1} [*a${n}, *a${n}]\n`).join('');
  const deepening = Array.from({ length: 200 }, (_, n) => `x-${n + 1}: &a${n + 1} [*a${n}]\n`).join('');
  const chain = (line: (n: number) => string): string => Array.from({ length: 150 }, (_, n) => line(n)).join('');

  test.each([
    ['a huge file', '#'.repeat(LIMITS.fileBytes + 1)],
    ['deep flow nesting', `x-a: ${'['.repeat(1_000_000)}`],
    ['deep block nesting', `x-a:\n${'- '.repeat(100_000)}a`],
    ['aliases that multiply', `x-0: &a0 a\n${doubling}`],
    ['aliases that nest', `x-0: &a0 a\n${deepening}`],
    ['a long chain of mixins', `mixins:\n${chain((n) => `  M${n}: { mixins: [M${n + 1}] }\n`)}  M150:\n`],
  ])('refuse %s', async (_title, text) => {
    expect((await compile({ 'schemas/a.yaml': text })).diagnostics).toMatchObject([{ code: 'MW103' }]);
  });

  test('leave room for one anchor that thousands of columns use', () => {
    const columns = Array.from({ length: 3000 }, (_, n) => `c${n}: *short`);
    expect(inMemory(`x-a: &short { type: string, length: 9 }\n${modelYaml('Wide', ...columns)}`).diagnostics).toEqual(
      [],
    );
  });
});

test('a schema with random slips gives diagnostics or code, and never a crash', () => {
  const samples = ['schemas/shop.yaml', 'test/fixtures/every-feature/schema.yaml'].map((path) =>
    readFileSync(join(repository, path), 'utf8').split(/\b/),
  );
  const junk = ['', '\n', '[]', '{}', 'null', '1', 'true', '?', ': ', '*a', '- ', '"', '__proto__', 'constructor'];
  const slip = fc.tuple(fc.nat(), fc.oneof(fc.constantFrom(...junk), fc.nat(), fc.nat()));
  fc.assert(
    fc.property(fc.constantFrom(...samples), fc.array(slip, { minLength: 1, maxLength: 3 }), (sample, slips) => {
      const tokens = [...sample];
      const words = tokens.flatMap((token, index) => (/\w/.test(token) ? [index] : []));
      for (const [at, by] of slips)
        tokens[words[at % words.length]!] = typeof by === 'string' ? by : sample[words[by % words.length]!]!;
      const { ir, diagnostics } = inMemory(tokens.join(''));
      expect(ir === undefined).toBe(diagnostics.length > 0);
      if (ir !== undefined) planFiles(ir, { out: '/out', runtime: 'package', strictLoading: false });
      for (const { message, fix } of diagnostics)
        expect(`${message} ${fix}`).not.toMatch(/\[object|oneOf|anyOf|undefined/);
    }),
    { seed: 1, numRuns: Number(process.env['FUZZ_RUNS'] ?? 200) },
  );
});

test('every key of the JSON Schemas has a description for editors', () => {
  const missing: string[] = [];
  let count = 0;
  for (const file of ['schema.json', 'config.schema.json']) {
    JSON.parse(readFileSync(join(repository, file), 'utf8'), (key, value: Record<string, { description?: string }>) => {
      for (const [name, property] of key === 'properties' ? Object.entries(value) : []) {
        count++;
        if (!property.description) missing.push(name);
      }
      return value;
    });
  }
  expect(count).toBeGreaterThan(90);
  expect(missing).toEqual([]);
});
