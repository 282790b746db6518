import { mkdirSync, readdirSync, statSync, utimesSync } from 'node:fs';
import { check as isFormatted } from 'prettier';
import { describe, expect, test } from 'vitest';
import {
  ddl,
  diagram,
  generate,
  type GenerateOptions,
  SchemaError,
  UsageError,
  validate,
} from '../../generator/index.js';
import { type Files, modelYaml, type Project, project } from '../support/project.js';

const BLOG = { 'schemas/post.yaml': modelYaml('Post', 'title: string'), 'schemas/tag.yaml': modelYaml('Tag') };

async function generated(files: Files = {}): Promise<Project> {
  const site = project({ ...BLOG, ...files });
  await generate({ cwd: site.cwd });
  return site;
}

async function faultsOf(options: GenerateOptions): Promise<string[]> {
  const error = await generate(options).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(SchemaError);
  return (error as SchemaError).diagnostics.map(({ code, file }) => `${code} ${file}`);
}

describe('generate', () => {
  test('writes the same bytes wherever the project is and however its files are cut', async () => {
    const one = await generated();
    const other = project({ 'm/z.yaml': `${BLOG['schemas/tag.yaml']}---\n${BLOG['schemas/post.yaml']}` });
    await generate({ cwd: other.cwd, paths: 'm', out: 'src/db' });
    expect(Object.keys(one.snapshot())).toEqual(['index.ts', 'post.ts', 'runtime.ts', 'tag.ts']);
    expect(other.snapshot('src/db')).toEqual(one.snapshot());
  });

  test.each([true, false])('rewrites only the file that changed (with a cache: %s)', async (cached) => {
    const site = await generated();
    utimesSync(site.path('generated/tag.ts'), 1000, 1000);
    if (!cached) site.remove('node_modules/.cache');
    expect(await generate({ cwd: site.cwd })).toMatchObject({ written: [], deleted: [] });
    site.write({ 'schemas/post.yaml': modelYaml('Post', 'body: text') });
    expect(await generate({ cwd: site.cwd })).toMatchObject({
      written: ['post.ts'],
      unchanged: ['runtime.ts', 'tag.ts', 'index.ts'],
    });
    expect(statSync(site.path('generated/tag.ts')).mtimeMs).toBe(1_000_000);
  });

  test('updates the files of other models that a change reaches', async () => {
    const site = await generated({
      'schemas/post.yaml': `${modelYaml('Post')}    relationships: { tag: { belongsTo: Tag } }\n`,
    });
    site.write({ 'schemas/tag.yaml': modelYaml('Tag').replace('int', 'bigint') });
    await generate({ cwd: site.cwd });
    expect(site.read('generated/post.ts')).toContain('get tagId(): bigint');
  });

  test.each([
    ['an edit that keeps the size', 'post.ts', (text: string) => text.replace('title', 'TITLE')],
    ['garbage', 'post.ts', () => 'garbage'],
    ['garbage', 'index.ts', () => 'garbage'],
    ['garbage', 'runtime.ts', () => 'garbage'],
    ['truncation', 'tag.ts', () => ''],
  ])('repairs %s in %s, though no schema changed', async (_title, name, damage) => {
    const site = await generated();
    const whole = site.snapshot();
    site.write({ [`generated/${name}`]: damage(whole[name]!) });
    expect(await generate({ cwd: site.cwd })).toMatchObject({ written: [name] });
    expect(site.snapshot()).toEqual(whole);
  });

  test('deletes the file of a removed model, and none of the user’s', async () => {
    const site = await generated({ 'generated/notes.ts': '// mine' });
    site.write({ 'generated/tag.backup.ts': site.read('generated/tag.ts') });
    await generate({ cwd: site.cwd, out: 'generated/other' });
    site.remove('schemas/tag.yaml');
    expect(await generate({ cwd: site.cwd })).toMatchObject({ written: ['index.ts'], deleted: ['tag.ts'] });
    expect(readdirSync(site.path('generated'))).toEqual([
      'index.ts',
      'notes.ts',
      'other',
      'post.ts',
      'runtime.ts',
      'tag.backup.ts',
    ]);
    expect(Object.keys(site.snapshot('generated/other'))).toContain('tag.ts');
  });

  test('refuses to overwrite a file that it did not write, and then writes nothing', async () => {
    const mine = { 'index.ts': 'export {};', 'post.ts': '// mine' };
    const site = project({ ...BLOG, 'generated/index.ts': mine['index.ts'], 'generated/post.ts': mine['post.ts'] });
    expect(await faultsOf({ cwd: site.cwd })).toEqual(['MW401 generated/index.ts', 'MW401 generated/post.ts']);
    expect(site.snapshot()).toEqual(mine);
  });

  test('leaves the output as it was after a fault in a schema, or on the disk', async () => {
    const site = await generated();
    const before = site.snapshot();
    site.write({
      'schemas/post.yaml': modelYaml('Post', 'body: text'),
      'schemas/zine.yaml': modelYaml('Zine', 'n: itn'),
    });
    expect(await faultsOf({ cwd: site.cwd })).toEqual(['MW205 schemas/zine.yaml']);
    site.write({ 'schemas/zine.yaml': modelYaml('Zine') });
    mkdirSync(site.path('generated/zine.ts'));
    await expect(generate({ cwd: site.cwd })).rejects.toThrow('A folder is in the way');
    expect(site.snapshot()).toEqual(before);
  });

  test('with check, names each stale, missing and left-over file, and writes nothing', async () => {
    const site = await generated();
    await generate({ cwd: site.cwd, check: true });
    const before = site.snapshot();
    site.write({ 'schemas/tag.yaml': modelYaml('Label') });
    expect(await faultsOf({ cwd: site.cwd, check: true })).toEqual(
      ['index', 'label', 'tag'].map((name) => `MW402 generated/${name}.ts`),
    );
    expect(site.snapshot()).toEqual(before);
  });

  test('imports the user’s code by a path from the output folder', async () => {
    const site = await generated({
      'schemas/blog/page.yaml': `${modelYaml('Page', 'n: { type: int, codec: "#lib/codecs#default" }')}    class: ../../src/page.ts#MyPage\n`,
    });
    expect(site.read('generated/index.ts')).toContain('export { MyPage as Page } from "../src/page.js";');
    expect(site.read('generated/page.ts')).toContain('import { default as $default } from "#lib/codecs";');
    expect(site.read('generated/page.ts')).toContain('export class PageBase');
  });
});

describe('formatting', () => {
  test('follows the user’s prettier and editor settings, and a change to them', async () => {
    const site = await generated({ '.prettierrc': '{ "semi": false }', '.editorconfig': '[*]\nindent_style = tab\n' });
    for (const text of Object.values(site.snapshot())) {
      expect(await isFormatted(text, { parser: 'typescript', semi: false, useTabs: true })).toBe(true);
    }
    site.write({
      '.prettierrc': '{ "overrides": [{ "files": "generated/tag.ts", "options": { "singleQuote": true } }] }',
    });
    await generate({ cwd: site.cwd });
    expect(site.read('generated/tag.ts')).toContain(`from './runtime.js';`);
    expect(site.read('generated/post.ts')).toContain(`from "./runtime.js";`);
  });

  test.each(['{ "semi": ', '{ "tabWidth": "wide" }', '{ "plugins": ["./absent.js"] }'])(
    'reports the configuration %s',
    async (text) => {
      expect(await faultsOf({ cwd: project({ ...BLOG, '.prettierrc.json': text }).cwd })).toEqual([
        'MW403 .prettierrc.json',
      ]);
    },
  );
});

describe('the configuration file', () => {
  const files = {
    'db/models/a.yaml': modelYaml('Post'),
    'db/modelwright.config.yaml': 'paths: models\nout: ../src/db\nstrictLoading: true\ndialect: mysql\n',
  };

  test('has paths relative to itself, and gives way to options', async () => {
    const site = project(files);
    const options = { cwd: site.cwd, config: 'db/modelwright.config.yaml' };
    await generate(options);
    expect(site.read('src/db/post.ts')).toContain('strict: true');
    await generate({ ...options, strictLoading: false });
    expect(site.read('src/db/post.ts')).toContain('strict: false');
    expect(await ddl(options)).toContain('CREATE TABLE `post`');
    expect(await ddl({ ...options, dialect: 'postgres' })).toContain('CREATE TABLE "post"');
  });

  test('gets diagnostics like a schema', async () => {
    const { cwd } = project({ ...BLOG, 'modelwright.config.yml': 'out: x\nstrictloading: true\n' });
    expect(await validate({ cwd })).toMatchObject([{ code: 'MW110', file: 'modelwright.config.yml', line: 2 }]);
    expect(await validate({ cwd, config: false })).toEqual([]);
    expect(await validate({ cwd, config: 'absent.yaml' })).toMatchObject([{ code: 'MW101', file: 'absent.yaml' }]);
  });
});

test('a wrong call of a function is a UsageError', async () => {
  const { cwd } = project(BLOG);
  await expect(generate(['schemas'] as never)).rejects.toThrow(UsageError);
  await expect(generate({ cwd, runtime: 'bundled' as never })).rejects.toThrow(UsageError);
  await expect(ddl({ cwd })).rejects.toThrow('--dialect');
});

test('the diagram has each model’s columns, and each link once with its cardinality', async () => {
  const relationships =
    'parent: { belongsTo: Post? }, children: { hasMany: Post }, styles: { manyToMany: Style, through: post_style }';
  const { cwd } = project({
    'schemas/post.yaml': `${modelYaml('Post', 'slug: { type: text, unique: true }')}    relationships: { ${relationships} }\n`,
    'schemas/style.yaml': `${modelYaml('Style')}    relationships: { posts: { manyToMany: Post } }\n`,
  });
  expect(await diagram({ cwd })).toBe(`erDiagram
  Post {
    int id PK
    text slug UK
    int parentId FK "nullable"
  }
  "Style" {
    int id PK
  }
  Post }o--o| Post : "parent"
  Post }o--o{ "Style" : "styles"
`);
});
