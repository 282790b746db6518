import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, renameSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { generate, watch } from '../../generator/index.js';
import { CLI } from '../support/cli.js';
import { modelYaml, Project, project } from '../support/project.js';

const eventually = (check: () => unknown): Promise<unknown> => vi.waitFor(check, { timeout: 60_000, interval: 20 });

describe('generate --watch', () => {
  let site: Project;
  let child: ChildProcess;
  const seen = { out: '', err: '' };

  /** Waits until the output is what a cold run gives for the same files. */
  async function settled(out = 'generated'): Promise<void> {
    const inputs = Object.entries(site.snapshot('.')).filter(([name]) => /\.ya?ml$/.test(name));
    const cold = project(Object.fromEntries(inputs));
    await generate({ cwd: cold.cwd });
    await eventually(() => expect(site.snapshot(out)).toEqual(cold.snapshot(out)));
  }

  beforeAll(async () => {
    site = new Project({ 'schemas/post.yaml': modelYaml('Post'), 'schemas/tag.yaml': modelYaml('Tag') });
    child = spawn(process.execPath, [...CLI, 'generate', '--watch'], {
      cwd: site.cwd,
      env: { ...process.env, NO_COLOR: '1' },
    });
    child.stdout!.on('data', (chunk) => (seen.out += String(chunk)));
    child.stderr!.on('data', (chunk) => (seen.err += String(chunk)));
    await eventually(() => expect(seen.out).toContain('Watching'));
  });
  afterAll(() => {
    child.kill('SIGKILL');
    site.remove();
  });

  test('rewrites only what a save changes, and says so in one line', async () => {
    seen.out = '';
    site.write({ 'schemas/post.yaml': modelYaml('Post', 'title: string') });
    await settled();
    await eventually(() => expect(seen.out).toMatch(/^generated: wrote post.ts \(\d+ ms\)\n$/));
  });

  test('carries a change to an enum into the files that were not saved', async () => {
    site.write({ 'schemas/enums.yaml': 'enums: { Kind: [a] }', 'schemas/post.yaml': modelYaml('Post', 'kind: Kind') });
    await settled();
    site.write({ 'schemas/enums.yaml': 'enums: { Kind: [a, b] }' });
    await settled();
  });

  test('follows atomic saves, again and again', async () => {
    for (const column of ['a: int', 'b: int']) {
      site.write({ 'schemas/post.yaml.tmp': modelYaml('Post', column) });
      renameSync(site.path('schemas/post.yaml.tmp'), site.path('schemas/post.yaml'));
      await settled();
    }
  });

  test('ends a burst of saves on the last one', async () => {
    for (let save = 0; save < 25; save++) {
      site.write({ 'schemas/post.yaml': modelYaml('Post', `c${save}: int`) });
      await new Promise((resolve) => setTimeout(resolve, save));
    }
    await settled();
  });

  test('follows new, renamed and deleted files and folders', async () => {
    site.write({ 'schemas/shop/deep/item.yml': modelYaml('Item') });
    await settled();
    renameSync(site.path('schemas/shop'), site.path('schemas/store'));
    site.write({ 'schemas/store/deep/item.yml': modelYaml('Article') });
    await settled();
    site.write({ 'schemas/store/deep/item.yml': modelYaml('Article', 'n: int') });
    await settled();
    site.remove('schemas/store');
    site.remove('schemas/tag.yaml');
    await settled();
    expect(Object.keys(site.snapshot())).toEqual(['index.ts', 'post.ts', 'runtime.ts']);
  });

  test('shows a broken save, keeps the last good output, and carries on', async () => {
    const good = site.snapshot();
    site.write({ 'schemas/post.yaml': modelYaml('Post', 'title: strng') });
    await eventually(() => expect(seen.err).toContain('schemas/post.yaml:5:14 - error MW205'));
    expect(site.snapshot()).toEqual(good);
    site.write({ 'schemas/post.yaml': modelYaml('Post', 'title: text') });
    await settled();
  });

  test('survives the whole folder being replaced, as by a change of branch', async () => {
    site.remove('schemas');
    site.write({ 'schemas/page.yaml': modelYaml('Page') });
    await settled();
    site.write({ 'schemas/page.yaml': modelYaml('Page', 'n: int') });
    await settled();
  });

  test('follows the configuration file to other folders', async () => {
    site.write({ 'modelwright.config.yaml': 'pths: x\n' });
    await eventually(() => expect(seen.err).toContain('modelwright.config.yaml:1:1'));
    site.write({ 'modelwright.config.yaml': 'paths: db/models\nout: src/db\n' });
    await eventually(() => expect(seen.err).toContain('"db/models" does not exist'));
    site.write({ 'db/models/user.yaml': modelYaml('User') });
    await settled('src/db');
    site.write({ 'db/models/user.yaml': modelYaml('User', 'n: int') });
    await settled('src/db');
  });

  test('ends cleanly on Ctrl-C', async () => {
    child.kill('SIGINT');
    expect(await once(child, 'exit')).toEqual([0, null]);
    expect(seen.err).not.toMatch(/^\s+at /m);
  });
});

test('watch() starts on a broken schema, follows a single named file, and stops when it is closed', async () => {
  const site = project({ 'a.yaml': modelYaml('Post', 'n: itn') });
  const [onBuild, onError] = [vi.fn(), vi.fn()];
  const watcher = await watch({ cwd: site.cwd, paths: 'a.yaml', onBuild, onError });
  onTestFinished(() => watcher.close());
  expect(onError).toHaveBeenCalledExactlyOnceWith(expect.objectContaining({ code: 'SCHEMA' }));
  site.write({ 'a.yaml': modelYaml('Post') });
  await eventually(() => expect(onBuild).toHaveBeenCalled());
  site.write({ 'a.yaml': modelYaml('Tag') });
  await watcher.close();
  await new Promise((resolve) => setTimeout(resolve, 300));
  expect([existsSync(site.path('generated/post.ts')), existsSync(site.path('generated/tag.ts'))]).toEqual([
    true,
    false,
  ]);
});
