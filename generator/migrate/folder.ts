import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { MigrationError } from '../../runtime/errors.js';
import type { DialectName } from '../../runtime/metadata/definition.js';
import { readMigrations, type MigrationFile } from '../../runtime/migrations/files.js';
import { SCRIPT_FORMAT } from '../../runtime/migrations/script.js';
import { readSnapshot, SNAPSHOT_FORMAT, snapshotPath, type Snapshot } from '../../runtime/migrations/snapshot.js';
import type { Step } from '../../runtime/schema/changes.js';
import { UsageError } from '../diagnostics/errors.js';
import type { State } from './plan.js';

/** A folder of migrations whose snapshot fits its files. */
export interface Folder {
  readonly directory: string;
  readonly files: readonly MigrationFile[];
  readonly snapshot: Snapshot | undefined;
}

export async function readFolder(directory: string): Promise<Folder> {
  const files = (await readMigrations(directory)) ?? [];
  const snapshot = await readSnapshot(directory);
  const path = snapshotPath(directory);
  if (snapshot === undefined && files.length > 0) {
    throw new MigrationError(`${directory} has migrations, but ${path} is missing. Restore it from version control.`);
  }
  if (snapshot !== undefined && !files.some(({ name }) => name === snapshot.migration)) {
    throw new MigrationError(
      `${path} is that of ${snapshot.migration}.sql, which is missing. Restore the file, or the snapshot from before it, from version control.`,
    );
  }
  return { directory, files, snapshot };
}

/** The name of the next file, without `.sql`: a number, so that it sorts last, and what the user called it. */
export function nextName({ files }: Folder, title: string): string {
  const slug = title
    .replace(/\.sql$/, '')
    .replace(/[^\p{L}\p{N}-]+/gu, '_')
    .replace(/^_|_$/g, '');
  if (slug === '' || Buffer.byteLength(slug) > 200)
    throw new UsageError('Name the migration in a few words, such as add_invoice_notes.');
  const last = files.at(-1)?.name ?? '0000';
  const digits = /^\d*/.exec(last)![0];
  const name = `${String(BigInt(digits) + 1n).padStart(digits.length, '0')}_${slug}`;
  if (name > last) return name;
  throw new MigrationError(
    `Migrations run in the order of their names, and ${name} would come before ${last}. Start that one's name with a number.`,
  );
}

function renderStep(step: Step): string {
  if (typeof step === 'string') return `${step};`;
  if ('directive' in step)
    return `-- modelwright:${step.directive}${step.data === undefined ? '' : ` ${JSON.stringify(step.data)}`}`;
  // A name may hold a line break, and what follows that must neither run nor be a directive.
  return step.comment
    .split(/\r\n?|\n/)
    .map((line) => `-- ${line.replace(/^\s*modelwright:/, '> $&')}`)
    .join('\n');
}

export function renderScript(steps: readonly Step[], dialect: DialectName): string {
  const header = { directive: 'migration', data: { format: SCRIPT_FORMAT, dialect } };
  return `${[header, ...steps].map(renderStep).join('\n\n')}\n`;
}

/** One line for each column and constraint, so that a change to the schemas is a small change here. */
export function renderSnapshot(dialect: DialectName, migration: string, { tables, adopted }: State): string {
  const render = (value: unknown, depth: number): string => {
    if (typeof value !== 'object' || value === null || depth > 3) return JSON.stringify(value, sortKeys);
    const list = Array.isArray(value);
    if (!list && depth === 3) return JSON.stringify(value, sortKeys);
    const entries = Object.entries(depth === 2 ? (sortKeys('', value) as object) : value).filter(
      ([, item]) => item !== undefined,
    );
    const lines = entries.map(
      ([key, item]) => `\n${'  '.repeat(depth + 1)}${list ? '' : `"${key}": `}${render(item, depth + 1)}`,
    );
    return `${list ? '[' : '{'}${lines.join(',')}${lines.length > 0 ? `\n${'  '.repeat(depth)}` : ''}${list ? ']' : '}'}`;
  };
  const snapshot: Snapshot = { format: SNAPSHOT_FORMAT, dialect, migration, tables, adopted };
  return `${render(snapshot, 0)}\n`;
}

const FIRST_KEYS = ['table', 'schema', 'model', 'name', 'type', 'columns'];

/** The same data gives the same bytes, however its objects were put together. */
function sortKeys(_: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  const keys = [...FIRST_KEYS.filter((key) => key in value), ...Object.keys(value).sort()];
  return Object.fromEntries(keys.map((key) => [key, Reflect.get(value, key)]));
}

export async function writeSnapshot(directory: string, text: string): Promise<void> {
  const path = snapshotPath(directory);
  const spare = `${path}.${process.pid}.tmp`;
  await writeFile(spare, text);
  await rename(spare, path);
}

/** Writes a migration and its snapshot, or neither. Gives the migration's path. */
export async function addMigration(
  { directory }: Folder,
  name: string,
  dialect: DialectName,
  steps: readonly Step[],
  state: State,
): Promise<string> {
  const path = join(directory, `${name}.sql`);
  await mkdir(directory, { recursive: true });
  await writeFile(path, renderScript(steps, dialect), { flag: 'wx' });
  try {
    await writeSnapshot(directory, renderSnapshot(dialect, name, state));
  } catch (error) {
    await rm(path);
    throw error;
  }
  return path;
}
