import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { blocksOf } from '../docs/pages.js';
import { type Files, repository } from '../support/project.js';
import { STRICTEST } from '../support/type-check.js';
import { commitCopyOfCheckout, Consumer, installedVersion, prebuiltDriver } from './consumer.js';

/** A program for the schema that `init` writes. It has no top-level await, so that it is CommonJS too. */
const MAIN = `import { Author, connect } from './generated/index.js';
import { ValidationError } from './generated/runtime.js';

async function main(): Promise<void> {
  const db = await connect('sqlite::memory:');
  await db.createTables();
  await db.transaction(async (session) => session.add(new Author({ firstName: 'Ada', lastName: 'Byron', titles: ['One', 'Two'] })));
  const ada = await db.session().query(Author).where((a) => a.fullName.startsWith('Ada B')).load({ titles: true }).one();
  console.log(ada.fullName, ada.postCount, ada.posts.map((post) => post.position + post.title).join());
  try {
    // @ts-expect-error the types are real, and not "any"
    ada.firstName = 1;
  } catch (error) {
    if (error instanceof ValidationError) console.log(error.name);
  }
  // @ts-expect-error and so are those of queries
  void (() => db.session().query(Author).where({ nmae: 'Ada' }));
  await db.close();
}
void main();
`;
const PRINTED = 'Ada Byron 2 0One,1Two\nValidationError\n';

const tsconfig = (options: object): string =>
  JSON.stringify({
    compilerOptions: { target: 'es2023', skipLibCheck: true, types: ['node'], outDir: 'out', ...options },
    files: ['main.ts'],
  });

const sites: Consumer[] = [];
const consumer = (files?: Files): Consumer => sites[sites.push(new Consumer(files)) - 1]!;
const DRIVER = `better-sqlite3@${installedVersion('better-sqlite3')}`;
const NODE_TYPES = `@types/node@${installedVersion('@types/node')}`;

let store: Consumer;
let prebuilt: NodeJS.ProcessEnv;
let tarball: string;
let app: Consumer;

async function starter(source: string, ...generateFlags: string[]): Promise<Consumer> {
  const site = consumer({ 'main.ts': MAIN, 'tsconfig.json': tsconfig({ ...STRICTEST, module: 'nodenext' }) });
  await site.npm(['install', source, DRIVER, NODE_TYPES], prebuilt);
  await site.npx('modelwright', 'init');
  await site.npx('modelwright', 'generate', ...generateFlags);
  return site;
}

/** A folder of its own inside the app, which shares the app's packages. */
function inApp(folder: string, files: Files): void {
  for (const name of ['generated', 'main.ts'])
    cpSync(app.path(name), app.path(`${folder}/${name}`), { recursive: true });
  for (const [name, content] of Object.entries(files)) app.write({ [`${folder}/${name}`]: content });
}

const tsc = (version: string, site: Consumer, ...args: string[]): Promise<string> =>
  site.node(
    version === '6'
      ? join(repository, 'node_modules/typescript/bin/tsc')
      : store.path(`node_modules/typescript-${version}/bin/tsc`),
    ...args,
  );

beforeAll(async () => {
  store = consumer();
  prebuilt = await prebuiltDriver(store);
  const [packed] = await Promise.all([
    store.npm(['pack', repository]),
    store.npm(['install', 'typescript-5.9@npm:typescript@5.9', 'typescript-7@npm:typescript@7']),
  ]);
  tarball = store.path(packed.trim().split('\n').at(-1)!);
  app = await starter(tarball);
});
afterAll(() => sites.forEach((site) => site.remove()));

describe.concurrent('installed outside the checkout', () => {
  test('from a Git URL, it gives the same code, which runs', async () => {
    const clone = consumer();
    await commitCopyOfCheckout(clone);
    const site = await starter(`git+${pathToFileURL(clone.cwd).href}`);
    expect(site.snapshot()).toEqual(app.snapshot());
    expect(await site.tool('tsx', 'main.ts')).toBe(PRINTED);
  });

  test('it passes publint and attw', async () => {
    expect(await store.tool('publint', 'run', tarball, '--strict', '--level', 'warning')).toContain('All good');
    expect(await store.tool('attw', tarball)).toContain('No problems found');
  });

  test('the editor’s line leads to the JSON Schema', () => {
    expect(existsSync(join(app.path('schemas'), /\$schema=(.*)/.exec(app.read('schemas/models.yaml'))![1]!))).toBe(
      true,
    );
  });

  test('the README’s first example runs', async () => {
    const blocks = blocksOf(readFileSync(join(repository, 'README.md'), 'utf8'));
    const first = (wanted: string): string => blocks.find(({ language }) => language === wanted)!.text;
    app.write({ 'readme/schemas/models.yaml': first('yaml'), 'readme/main.ts': first('ts') });
    await app.npx('modelwright', 'generate', 'readme/schemas', '--out', 'readme/generated');
    expect(await app.tool('tsx', 'readme/main.ts')).not.toBe('');
  });

  test('the tour in the package runs', async () => {
    cpSync(app.path('node_modules/modelwright/examples'), app.path('tour/examples'), { recursive: true });
    await app.npx('modelwright', 'generate', 'node_modules/modelwright/schemas', '--out', 'tour/generated');
    expect(await app.tool('tsx', 'tour/examples/tour.ts')).toContain('1. Pen  2. Notebook  3. Ink');
  });

  test.for(['5.9', '6', '7'])('the code compiles with TypeScript %s, and Node runs it', async (version) => {
    await tsc(version, app, '--outDir', `out-${version}`);
    expect(await app.node(`out-${version}/main.js`)).toBe(PRINTED);
  });

  test.for([
    ['6', 'nodenext'],
    ['5.9', 'commonjs'],
    ['7', 'node16'],
  ] as const)('the code runs as CommonJS with TypeScript %s and module %s', async ([version, module]) => {
    inApp(module, { 'package.json': '{ "type": "commonjs" }', 'tsconfig.json': tsconfig({ strict: true, module }) });
    await tsc(version, app, '-p', module);
    expect(app.read(`${module}/out/generated/runtime.js`)).toContain('require("modelwright/runtime")');
    expect(await app.node(`${module}/out/main.js`)).toBe(PRINTED);
  });

  test('the code runs with tsx, as a module and as CommonJS', async () => {
    inApp('tsx', { 'package.json': '{}' });
    expect([await app.tool('tsx', 'main.ts'), await app.tool('tsx', 'tsx/main.ts')]).toEqual([PRINTED, PRINTED]);
  });

  test('require and import give the same compiler, runtime and plugin', async () => {
    const script = `for (const [entry, name] of [['', 'generate'], ['/runtime', 'Entity'], ['/plugin', 'vite']])
      import('modelwright' + entry).then((module) => console.log(module[name] !== undefined && module[name] === require('modelwright' + entry)[name]))`;
    expect(await app.node('--input-type=commonjs', '-e', script)).toBe('true\ntrue\ntrue\n');
  });

  test.for(['esm', 'cjs'])(
    'a minified %s bundle runs with only the SQLite driver, and holds no compiler',
    async (format) => {
      expect(['pg', 'mysql2'].filter((name) => existsSync(app.path(`node_modules/${name}`)))).toEqual([]);
      const file = `bundle.${format === 'esm' ? 'mjs' : 'cjs'}`;
      const flags = ['--bundle', '--minify', '--platform=node', `--format=${format}`, '--external:better-sqlite3'];
      await app.tool('esbuild', 'main.ts', ...flags, `--outfile=${file}`, `--metafile=${file}.json`);
      expect(await app.node(file)).toBe(PRINTED);
      const inputs = Object.keys((JSON.parse(app.read(`${file}.json`)) as { inputs: object }).inputs);
      const packages = new Set(inputs.flatMap((path) => /node_modules\/([^/]+)/.exec(path)?.[1] ?? []));
      expect([...packages].sort()).toEqual(['big.js', 'kysely', 'modelwright']);
    },
  );

  test('code of another format says so at start-up', async () => {
    inApp('old', { 'generated/index.ts': app.read('generated/index.ts').replace(/format: \d+/, 'format: 0') });
    await expect(app.tool('tsx', 'old/main.ts')).rejects.toThrow('run modelwright generate');
  });

  test('with an inlined runtime, the program compiles and runs after Modelwright is uninstalled', async () => {
    const site = await starter(tarball, '--runtime', 'inline');
    await site.npx('modelwright', 'generate', '--runtime', 'inline', '--check');
    cpSync(site.path('generated'), site.path('back'), { recursive: true });
    await site.npx('modelwright', 'generate', '--out', 'back');
    expect(site.snapshot('back')).toEqual(app.snapshot());

    await site.npm(['install', 'kysely@0.28', 'big.js@7'], prebuilt);
    await site.npm(['uninstall', 'modelwright'], prebuilt);
    expect(existsSync(site.path('node_modules/modelwright'))).toBe(false);
    await tsc('7', site);
    expect(await site.node('out/main.js')).toBe(PRINTED);
    expect(await site.tool('tsx', 'main.ts')).toBe(PRINTED);
  });
});
