import { createHash } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { propertyOf } from '../drivers/failures.js';
import { MigrationError } from '../errors.js';
import { sortedBy } from '../schema/structure.js';

export interface MigrationFile {
  /** The file's name without `.sql`. */
  readonly name: string;
  readonly path: string;
  readonly text: string;
  readonly checksum: string;
}

/** Line ends do not count, since a checkout may change them. */
export function checksumOf(text: string): string {
  return createHash('sha256').update(text.replaceAll('\r\n', '\n')).digest('hex');
}

export function isMissing(error: unknown): boolean {
  return propertyOf(error, 'code') === 'ENOENT';
}

/** The migrations of a folder, in the order of their names. Nothing, if there is no such folder. */
export async function readMigrations(directory: string): Promise<MigrationFile[] | undefined> {
  const entries = await readdir(directory).catch((error: unknown) => {
    if (isMissing(error)) return undefined;
    throw error;
  });
  if (entries === undefined) return undefined;
  const files: MigrationFile[] = [];
  for (const entry of entries.filter((name) => name.endsWith('.sql') && !name.startsWith('.'))) {
    const path = join(directory, entry);
    const bytes = await readFile(path);
    let text: string;
    try {
      text = new TextDecoder('utf-8', { fatal: true }).decode(bytes);
    } catch {
      throw new MigrationError(`${path} is not UTF-8 text. Save it as that.`);
    }
    files.push({ name: entry.slice(0, -'.sql'.length), path, text, checksum: checksumOf(text) });
  }
  return sortedBy(files, ({ name }) => name);
}

/** As `readMigrations`, where a missing folder is more likely a wrong path than a project without migrations. */
export async function requireMigrations(directory: string): Promise<MigrationFile[]> {
  const files = await readMigrations(directory);
  if (files !== undefined) return files;
  throw new MigrationError(
    `There is no folder ${directory}. Make the first migration with "modelwright migrate new", or with ` +
      '"modelwright migrate baseline" if the database has its tables already.',
  );
}
