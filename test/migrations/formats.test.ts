// The files in format-1/ stand for those in users' repositories. They are never made again: a new format gets a new folder.
import { cpSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { eachDatabase } from '../support/databases.js';
import { useWorkshop } from '../support/workshop.js';

const stored = (name: string): string => fileURLToPath(new URL(`format-1/${name}`, import.meta.url));

eachDatabase('migrations and a snapshot of format 1', (target) => {
  const workshop = useWorkshop(target);

  test('are applied, agree with their schema, and can be continued', async () => {
    const w = workshop();
    const yaml = readFileSync(stored('models.yaml'), 'utf8');
    cpSync(stored(target.dialect), w.directory, { recursive: true });
    expect(await w.up()).toEqual(['0001_create', '0002_require_pages']);
    expect((await w.write(yaml)).path).toBeUndefined();
    await w.rows(`INSERT INTO author (name) VALUES ('Ann'); INSERT INTO book (author_id) VALUES (1)`);
    await w.change(yaml.replace('pages: { type: int,', 'pages: { type: bigint,'));
    expect(await w.rows('SELECT pages, author_id FROM book')).toEqual([[1, 1]]);
    expect((await w.status()).drift).toEqual([]);
  });
});
