import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { format } from 'node:util';
import Database from 'better-sqlite3';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { run } from '../../generator/cli/program.js';
import { manifest } from '../../generator/package.js';
import { CLI } from '../support/cli.js';
import { modelYaml, type Project, project, repository } from '../support/project.js';

const GOOD = { 'schemas/post.yaml': modelYaml('Post', 'title: string') };
const BAD = { 'schemas/post.yaml': modelYaml('Post', 'title: strng', 'n: itn') };

/** Runs the command line in this process, which spares loading the compiler for each call. */
async function cli(site: Project, ...args: string[]): Promise<{ status: number; out: string; err: string }> {
  const seen = { out: '', err: '' };
  for (const [key, stream, method] of [
    ['out', process.stdout, 'log'],
    ['err', process.stderr, 'error'],
  ] as const) {
    vi.spyOn(stream, 'write').mockImplementation((text) => Boolean((seen[key] += String(text))));
    vi.spyOn(console, method).mockImplementation((...parts) => void (seen[key] += `${format(...parts)}\n`));
  }
  process.chdir(site.cwd);
  try {
    return { status: await run(args), ...seen };
  } finally {
    process.chdir(repository);
    process.exitCode = undefined;
    vi.restoreAllMocks();
  }
}

afterEach(() => vi.unstubAllEnvs());

describe('the command line', () => {
  test('generates, says what it did, and checks', async () => {
    const site = project(GOOD);
    expect(await cli(site, 'generate', '--check')).toMatchObject({ status: 1, err: expect.stringContaining('MW402') });
    expect(await cli(site, 'generate')).toEqual({
      status: 0,
      out: 'generated: wrote runtime.ts, post.ts, index.ts\n',
      err: '',
    });
    expect(await cli(site, 'generate', '--check')).toEqual({ status: 0, out: 'generated: up to date\n', err: '' });
    await cli(site, 'generate', 'schemas/post.yaml', '--out', 'src/db');
    expect(site.snapshot('src/db')).toEqual(site.snapshot());
  });

  test.each([['generate'], ['validate'], ['diagram'], ['ddl', '--dialect', 'sqlite']])(
    '%s shows all faults, and no stack',
    async (...args) => {
      const { status, out, err } = await cli(project(BAD), ...args);
      expect({ status, out }).toEqual({ status: 1, out: '' });
      expect(err).toMatch(/^schemas\/post.yaml:5:14 - error MW205[^]*post.yaml:6:10[^]*Found 2 errors.\n$/);
      expect(err).not.toMatch(/^\s+at /m);
    },
  );

  test('validates for machines too', async () => {
    const bad = await cli(project(BAD), 'validate', '--format', 'json');
    expect(bad.status).toBe(1);
    expect(JSON.parse(bad.out)).toMatchObject([
      { code: 'MW205', file: 'schemas/post.yaml', line: 5, column: 14 },
      { line: 6 },
    ]);
    expect(await cli(project(GOOD), 'validate', '--format', 'json')).toEqual({ status: 0, out: '[]\n', err: '' });
  });

  test('prints DDL that a database runs', async () => {
    const { out } = await cli(project(), 'ddl', join(repository, 'schemas/chinook.yaml'), '--dialect', 'sqlite');
    const db = new Database(':memory:').exec(out);
    expect(
      db.prepare(`select count(*) from sqlite_master where type = 'table' and name not like 'sqlite%'`).pluck().get(),
    ).toBe(11);
    db.close();
  });

  test.each(
    [
      [],
      ['genrate'],
      ['generate', '--wacth'],
      ['generate', '--watch', '--check'],
      ['generate', '--runtime', 'x'],
      ['ddl'],
      ['ddl', '--dialect', 'oracle'],
    ].map((args) => [args]),
  )('ends with 2 for the wrong call %j', async (args) => {
    const site = project(GOOD);
    expect(await cli(site, ...args)).toMatchObject({ status: 2, out: '', err: expect.stringMatching(/\w/) });
    expect(existsSync(site.path('generated'))).toBe(false);
  });

  test('reports an output folder that cannot be made, without a stack', async () => {
    const { status, err } = await cli(project({ ...GOOD, generated: 'a file' }), 'generate');
    expect(status).toBe(1);
    expect(err).toMatch(/^error: [^\n]*generated[^\n]*\n$/);
  });

  test('has a version, and help with examples', async () => {
    const site = project();
    expect(await cli(site, '--version')).toMatchObject({ status: 0, out: `${manifest.version}\n` });
    for (const command of [[], ['generate'], ['validate'], ['ddl'], ['diagram'], ['init']]) {
      expect(await cli(site, ...command, '--help')).toMatchObject({
        status: 0,
        out: expect.stringMatching(/Examples?:\n {2}modelwright/),
      });
    }
  });

  test('uses colour where it is asked for, and never under NO_COLOR', async () => {
    const site = project(BAD);
    vi.stubEnv('FORCE_COLOR', '1').stubEnv('NO_COLOR', '');
    expect((await cli(site, 'validate')).err).toContain('\x1b[31m');
    vi.stubEnv('NO_COLOR', '1');
    expect((await cli(site, 'validate')).err).not.toContain('\x1b');
  });

  test('loads no parser, compiler or formatter when nothing has changed', async () => {
    const site = project({
      ...GOOD,
      'modelwright.config.yaml': 'out: generated\n',
      'hooks.mjs': `export function resolve(name, context, next) {
        if (/^(ts-morph|prettier|ajv|yaml)$/.test(name)) throw new Error('loaded ' + name);
        return next(name, context);
      }`,
      'register.mjs': `import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);`,
    });
    await cli(site, 'generate');
    const args = [
      ...CLI.slice(0, -1),
      '--import',
      pathToFileURL(site.path('register.mjs')).href,
      CLI.at(-1)!,
      'generate',
    ];
    const generate = (): string =>
      execFileSync(process.execPath, args, { cwd: site.cwd, encoding: 'utf8', stdio: 'pipe' });
    expect(generate()).toBe('generated: up to date\n');
    site.write({ 'generated/post.ts': '' });
    expect(generate).toThrow(/loaded (yaml|ajv)/);
  });
});

describe('init', () => {
  test('writes a starter that compiles, with the editor’s line, and the next steps', async () => {
    const site = project();
    expect((await cli(site, 'init')).out).toMatch(/created schemas\/models.yaml[^]*npx modelwright generate/);
    expect(site.read('schemas/models.yaml')).toMatch(
      /^# yaml-language-server: \$schema=..\/node_modules\/modelwright\/schema.json\n/,
    );
    expect((await cli(site, 'generate')).status).toBe(0);
    expect(Object.keys(site.snapshot())).toEqual(['author.ts', 'index.ts', 'post.ts', 'runtime.ts']);
  });

  test('overwrites nothing, and adds no starter to existing models', async () => {
    const files = { 'modelwright.config.yml': 'paths: db\n', 'db/post.yaml': modelYaml('Post') };
    const site = project(files);
    expect((await cli(site, 'init')).out).toMatch(/kept +modelwright.config.yml\nkept +db\/post.yaml/);
    expect(Object.entries(site.snapshot('.')).filter(([name]) => !name.startsWith('node_modules'))).toEqual(
      Object.entries(files).sort(),
    );
  });
});
