import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Scratch, Target } from './databases.js';
import { sqliteScratch } from './scratch.js';

const folder = process.env.CHINOOK_DIR ?? '';

/** Whether `CHINOOK_DIR` holds the Chinook sample database, which is not part of this repository. */
export const hasChinook = folder !== '' && existsSync(join(folder, 'chinook.sqlite'));

/**
 * A scratch database with the Chinook data, which the caller drops. Its names are snake_case on PostgreSQL and
 * PascalCase elsewhere; `pascalCase` renames the former, so that one schema fits all three.
 */
export async function chinookCopy(target: Target, { pascalCase = false } = {}): Promise<Scratch> {
  if (target.dialect === 'sqlite') return sqliteScratch(join(folder, 'chinook.sqlite'));
  const script = readFileSync(join(folder, `chinook.${target.dialect}.sql`), 'utf8');
  const scratch = await target.scratch();
  try {
    // What comes before the first table drops and creates a database of the script's own.
    await scratch.rows(script.slice(script.indexOf('CREATE TABLE')).trimEnd());
    if (pascalCase && target.dialect === 'postgres') await renameToPascalCase(scratch);
  } catch (error) {
    await scratch.drop();
    throw error;
  }
  return scratch;
}

async function renameToPascalCase(scratch: Scratch): Promise<void> {
  const pascal = (name: string): string => name.replace(/(?:^|_)(\w)/g, (_, letter: string) => letter.toUpperCase());
  const columns = (await scratch.rows(
    "SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = 'public'",
  )) as [string, string][];
  const tables = [...new Set(columns.map(([table]) => table))];
  await scratch.rows(
    [
      ...columns.map(([table, column]) => `ALTER TABLE ${table} RENAME ${column} TO "${pascal(column)}"`),
      ...tables.map((table) => `ALTER TABLE ${table} RENAME TO "${pascal(table)}"`),
    ].join(';'),
  );
}
