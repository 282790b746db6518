import { existsSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { describe, expect, test, vi } from 'vitest';
import { run } from '../../generator/cli/program.js';
import { modelYaml, project, type Project } from '../support/project.js';

const CONFIG = { 'modelwright.config.yaml': 'paths: schemas' };

async function cli(folder: Project, line: string): Promise<{ status: number; output: string }> {
  const lines: string[] = [];
  for (const method of ['log', 'error'] as const)
    vi.spyOn(console, method).mockImplementation((text) => void lines.push(String(text)));
  try {
    const args = line.split(' ').map((word) => (word === 'URL' ? `sqlite:${folder.path('app.db')}` : word));
    const status = await run(['--config', folder.path('modelwright.config.yaml'), ...args]);
    return { status, output: lines.join('\n').replaceAll(`${folder.cwd}/`, '') };
  } finally {
    process.exitCode = undefined;
    vi.restoreAllMocks();
  }
}

function execute(folder: Project, sql: string): void {
  new Sqlite(folder.path('app.db')).exec(sql).close();
}

describe('the migrate and pull commands', () => {
  test('take a new project from its schema to a database, and report on it', async () => {
    const folder = project({ ...CONFIG, 'schemas/a.yaml': modelYaml('Note', 'title: string') });
    expect(await cli(folder, 'migrate new init')).toMatchObject({
      status: 2,
      output: expect.stringContaining('needs --dialect'),
    });
    expect(await cli(folder, 'migrate new ../init --dialect sqlite')).toEqual({
      status: 0,
      output: 'Wrote migrations/0001_init.sql.',
    });
    expect(await cli(folder, 'migrate status --url URL --check')).toMatchObject({
      status: 1,
      output: expect.stringContaining('Pending:\n  0001_init'),
    });
    expect(existsSync(folder.path('app.db'))).toBe(false);
    expect(await cli(folder, 'migrate up --url URL')).toEqual({ status: 0, output: 'Applied 0001_init.' });
    await cli(folder, `migrate new init --dialect mysql --dir ${folder.path('other')}`);
    expect(await cli(folder, `migrate up --url URL --dir ${folder.path('other')}`)).toMatchObject({
      status: 1,
      output: expect.stringContaining('is for mysql, not for sqlite'),
    });
    expect(await cli(folder, 'migrate status --url URL')).toEqual({
      status: 0,
      output: '1 migration applied, 0 pending.\nNo drift.',
    });
    expect(await cli(folder, 'migrate new again')).toEqual({
      status: 0,
      output: 'Nothing to do: the migrations cover the schemas.',
    });
    expect(await cli(folder, 'migrate new other --dialect mysql')).toMatchObject({
      status: 1,
      output: expect.stringContaining('are for sqlite, not for mysql'),
    });
    execute(folder, 'CREATE TABLE stray (n)');
    expect(await cli(folder, 'migrate status --url URL')).toMatchObject({
      status: 1,
      output: expect.stringContaining('Drift:\n  Table stray'),
    });
    folder.write({ 'schemas/a.yaml': modelYaml('Note') });
    expect((await cli(folder, 'migrate new drop')).status).toBe(1);
    expect(await cli(folder, 'migrate new drop --allow-data-loss')).toMatchObject({
      status: 0,
      output: expect.stringContaining('warning: The column note.title is dropped'),
    });
  });

  test('pull overwrites nothing without --force, and creates no database', async () => {
    const folder = project({ ...CONFIG, 'schemas/note.yaml': '# mine' });
    expect(await cli(folder, 'pull --url URL')).toEqual({
      status: 1,
      output: 'error: There is no SQLite file app.db.',
    });
    expect(existsSync(folder.path('app.db'))).toBe(false);
    execute(
      folder,
      'CREATE TABLE authors (id INTEGER PRIMARY KEY); CREATE TABLE notes (id INTEGER PRIMARY KEY, author_id INT NOT NULL REFERENCES authors)',
    );
    expect(await cli(folder, 'pull --url URL')).toMatchObject({
      status: 1,
      output: expect.stringContaining('would overwrite schemas/note.yaml'),
    });
    expect(folder.snapshot('schemas')).toEqual({ 'note.yaml': '# mine' });
    expect(await cli(folder, 'pull --url URL --force')).toEqual({ status: 0, output: 'Wrote 2 models to schemas.' });
    expect(folder.read('schemas/note.yaml')).toBe(`models:
  Note:
    table: notes
    columns:
      id: { type: int, primary: true, generated: increment }
      authorId: int
    relationships:
      author: { belongsTo: Author }
`);
    expect((await cli(folder, 'migrate baseline --url URL')).output).toContain('Recorded 0001_baseline as applied');
  });

  test.each([
    [
      'of a later format',
      (text: string) => text.replace('"format": 1', '"format": 2'),
      'has format 2, and this release reads format 1',
    ],
    ['with a merge conflict', (text: string) => `<<<<<<< ours\n${text}`, 'has a merge conflict'],
    ['that is cut short', (text: string) => text.slice(0, 99), 'is not JSON'],
    ['that lacks a part', (text: string) => text.replace('"indexes"', '"other"'), 'is not a whole snapshot'],
    [
      'whose migration is gone',
      (text: string) => text.replace('0001_init', '0002_gone'),
      '0002_gone.sql, which is missing',
    ],
  ])('a snapshot %s is refused', async (_, damage, message) => {
    const folder = project({ ...CONFIG, 'schemas/a.yaml': modelYaml('Note') });
    await cli(folder, 'migrate new init --dialect postgres');
    folder.write({ 'migrations/snapshot.json': damage(folder.read('migrations/snapshot.json')) });
    expect(await cli(folder, 'migrate new next')).toMatchObject({
      status: 1,
      output: expect.stringContaining(message),
    });
  });
});
