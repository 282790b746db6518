import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../generated/index.js';
import { migrate, MigrationError } from '../../runtime/index.js';
import { eachDatabase } from '../support/databases.js';
import { project, repository } from '../support/project.js';
import { ID, useWorkshop } from '../support/workshop.js';

const COUNTER = `models: { Counter: { columns: { ${ID}, n: int } } }`;

/** Starts `migrate up` in a process of its own, which waits for a line on its input before it connects. */
function startUp(
  url: string,
  directory: string,
): { ready: Promise<unknown>; go(): Promise<[status: unknown, output: string]> } {
  const code = `
    const { run } = await import('./generator/cli/program.ts');
    await import('./generator/migrate/commands.ts');
    process.send('ready');
    await new Promise((resolve) => process.once('message', resolve));
    process.exit(await run(['migrate', 'up', '--url', ${JSON.stringify(url)}, '--dir', ${JSON.stringify(directory)}]));`;
  const child = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', code], {
    cwd: repository,
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  onTestFinished(() => void child.kill());
  let output = '';
  for (const stream of [child.stdout!, child.stderr!]) stream.on('data', (chunk) => (output += String(chunk)));
  const closed = once(child, 'close');
  return {
    ready: Promise.race([once(child, 'message'), closed]),
    async go() {
      child.send('go');
      return [(await closed)[0], output];
    },
  };
}

eachDatabase('applying migrations', (target) => {
  const workshop = useWorkshop(target);

  test('two processes at once apply each migration once', async () => {
    const w = workshop();
    await w.write(COUNTER);
    for (let n = 1; n <= 8; n++) await w.writeSql(`INSERT INTO counter (n) VALUES (${n});`);
    const processes = [startUp(w.url, w.directory), startUp(w.url, w.directory)];
    await Promise.all(processes.map(({ ready }) => ready));
    const results = await Promise.all(processes.map(({ go }) => go()));
    expect(results).toEqual([
      [0, expect.any(String)],
      [0, expect.any(String)],
    ]);
    const applied = results.flatMap(([, output]) => output.match(/(?<=Applied )\w+/g) ?? []).sort();
    expect(applied).toEqual((await w.status()).applied.map(({ name }) => name));
    expect((await w.rows('SELECT n FROM counter ORDER BY id')).flat()).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  });

  test('an applied file that was edited or removed is refused, but other line ends are not', async () => {
    const w = workshop();
    const { path } = await w.change(COUNTER);
    const text = readFileSync(path!, 'utf8');
    await w.writeSql('INSERT INTO counter (n) VALUES (1);');
    writeFileSync(path!, `${text}-- more`);
    await expect(w.up()).rejects.toThrow('0001_change.sql was edited after it was applied');
    expect((await w.status()).problems).toEqual([expect.stringContaining('was edited')]);
    rmSync(path!);
    await expect(w.up()).rejects.toThrow('has applied 0001_change, and there is no such file');
    expect(await w.rows('SELECT n FROM counter')).toEqual([]);
    writeFileSync(path!, `\ufeff${text.replaceAll('\n', '\r\n')}`);
    expect(await w.up()).toEqual(['0002_change']);
    w.project.write({ 'migrations/0001_late.sql': 'DELETE FROM counter' });
    await expect(w.up()).rejects.toThrow('0001_late.sql is not applied, but the later 0002_change is');
  });

  test('a fault in a later file is found before an earlier one runs', async () => {
    const w = workshop();
    await w.write(COUNTER);
    await w.writeSql('COMMIT;');
    await expect(w.up()).rejects.toThrow('0002_change.sql:2: A migration cannot begin or end a transaction');
    expect(await w.structure()).toEqual([]);
  });

  test('tables of a later format are refused, and status writes nothing', async () => {
    const w = workshop();
    await w.write(COUNTER);
    expect(await w.status()).toMatchObject({ applied: [], pending: ['0001_change'] });
    await expect(w.rows('SELECT * FROM modelwright_migration')).rejects.toThrow();
    await w.up();
    expect(await w.rows('SELECT name, format FROM modelwright_migration')).toEqual([['0001_change', 1]]);
    await w.rows('UPDATE modelwright_migration SET format = 2');
    await expect(w.up()).rejects.toThrow('modelwright_migration has format 2');
  });

  test('status lists what was changed by hand', async () => {
    const w = workshop();
    await w.change(
      `models: { Counter: { columns: { ${ID}, n: { type: int, index: true }, gone: int? } }, Lost: { columns: { ${ID} } } }`,
    );
    await w.rows(`ALTER TABLE counter DROP COLUMN gone; ALTER TABLE counter ADD COLUMN gone varchar(9) NOT NULL DEFAULT 'x';
      ALTER TABLE counter ADD COLUMN extra int; DROP TABLE lost; CREATE TABLE stray (n int);
      DROP INDEX counter_n_idx ${target.dialect === 'mysql' ? 'ON counter' : ''}; CREATE UNIQUE INDEX counter_n_idx ON counter (n)`);
    expect((await w.status()).drift).toEqual(
      expect.arrayContaining([
        'Table lost is missing from the database.',
        'Table stray is not in the snapshot.',
        expect.stringMatching(
          /^Column counter\.gone: the type is varchar\(9\) in the database, and int(eger)? in the snapshot/i,
        ),
        'Column counter.gone: nullable is no in the database, and yes in the snapshot.',
        expect.stringMatching(/^Column counter\.gone: the default is 'x'.* and none in the snapshot/),
        'Column counter.extra is not in the snapshot.',
        'Index counter_n_idx on counter: unique is yes in the database, and no in the snapshot.',
      ]),
    );
  });
});

const FAILING = `INSERT INTO counter (n) VALUES (1);
CREATE TABLE extra (n int);
INSERT INTO missing VALUES (1);
INSERT INTO counter (n) VALUES (2);`;

eachDatabase(
  'a migration that fails in a transaction',
  (target) => {
    const workshop = useWorkshop(target);

    test('leaves nothing of itself, and keeps those before it', async () => {
      const w = workshop();
      await w.write(COUNTER);
      const path = await w.writeSql(FAILING);
      const error = (await w.up().catch((found: unknown) => found)) as Error;
      expect(error).toBeInstanceOf(MigrationError);
      expect(error.message).toMatch(
        /0002_change\.sql:4: .*missing.*\n.*INSERT INTO missing.*\n0002_change was rolled back/,
      );
      expect(await w.status()).toMatchObject({ pending: ['0002_change'], problems: [], drift: [] });
      w.edit(path, 'missing', 'extra');
      await w.up();
      expect(await w.rows('SELECT n FROM counter ORDER BY n')).toEqual([[1], [2]]);
    });
  },
  ['sqlite', 'postgres'],
);

eachDatabase(
  'a migration that fails outside a transaction',
  (target) => {
    const workshop = useWorkshop(target);
    const stop = async (): Promise<{ path: string; message: string }> => {
      await workshop().write(COUNTER);
      const path = await workshop().writeSql(
        `${FAILING}${target.dialect === 'postgres' ? '\n-- modelwright:no-transaction' : ''}`,
      );
      return {
        path,
        message: await workshop()
          .up()
          .then(String, (error: Error) => error.message),
      };
    };

    test('says which statements ran, and goes on after them', async () => {
      const w = workshop();
      const { path, message } = await stop();
      expect(message).toContain(
        [
          'These statements ran, and cannot be rolled back:',
          '  line 2: INSERT INTO counter (n) VALUES (1)',
          '  line 3: CREATE TABLE extra (n int)',
          'This one failed:',
          '  line 4: INSERT INTO missing VALUES (1)',
          'These did not run:',
          '  line 5: INSERT INTO counter (n) VALUES (2)',
        ].join('\n'),
      );
      expect((await w.status()).problems).toEqual([
        expect.stringContaining('0002_change stopped after 2 of its statements'),
      ]);
      w.edit(path, 'extra (n', 'extra (m');
      await expect(w.up()).rejects.toThrow('The first 2 statements');
      w.edit(path, 'extra (m', 'extra (n');
      w.edit(path, 'missing', 'extra');
      expect(await w.up()).toEqual(['0002_change']);
      expect(await w.rows('SELECT n FROM counter ORDER BY n')).toEqual([[1], [2]]);
    });

    test('can be replaced if it stopped at its first statement', async () => {
      const w = workshop();
      await w.change(COUNTER);
      const path = await w.writeSql('-- modelwright:no-transaction\nINSERT INTO missing VALUES (1);');
      await expect(w.up()).rejects.toThrow('No statement of this migration has run');
      rmSync(path);
      w.project.write({ 'migrations/0002_better.sql': 'INSERT INTO counter (n) VALUES (1)' });
      expect(await w.up()).toEqual(['0002_better']);
    });

    test('can be told to skip the statement that failed', async () => {
      const w = workshop();
      await stop();
      await w.up({ skipFailed: true });
      expect(await w.rows('SELECT n FROM counter ORDER BY n')).toEqual([[1], [2]]);
      await expect(w.up({ skipFailed: true })).rejects.toThrow('no statement to skip');
    });
  },
  ['postgres', 'mysql'],
);

test('an open database in memory is migrated, and has its foreign keys on afterwards', async () => {
  const folder = project({ 'migrations/0001_a.sql': 'CREATE TABLE a (n)' });
  const db = await connect('sqlite::memory:');
  onTestFinished(() => db.close());
  const options = { directory: new URL(`file://${folder.path('migrations')}`) };
  expect(await migrate(db, options)).toEqual({ applied: ['0001_a'] });
  expect(await migrate(db, options)).toEqual({ applied: [] });
  expect(
    (await db.driver.run('SELECT foreign_keys, (SELECT count(*) FROM a) FROM pragma_foreign_keys', [])).rows,
  ).toEqual([[1, 0]]);
  await expect(migrate(db, { directory: folder.path('none') })).rejects.toThrow('There is no folder');
  await expect(migrate(db, { directroy: '' } as object)).rejects.toThrow('Did you mean "directory"?');
});
