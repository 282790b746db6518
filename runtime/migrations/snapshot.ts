import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../drivers/failures.js';
import { MigrationError } from '../errors.js';
import type { DialectName } from '../metadata/definition.js';
import { byTable, type Table } from '../schema/structure.js';
import { isMissing } from './files.js';

export const SNAPSHOT_FORMAT = 1;

/** What a database is like after all migrations. */
export interface Snapshot {
  readonly format: number;
  readonly dialect: DialectName;
  /** The newest migration. Two branches that each add one conflict on this line, and so cannot merge unnoticed. */
  readonly migration: string;
  /** The tables as the schemas described them. */
  readonly tables: readonly Table[];
  /** The tables as the database has them, for those that it has otherwise, and those that no schema describes. */
  readonly adopted: readonly Table[];
}

export function snapshotPath(directory: string): string {
  return join(directory, 'snapshot.json');
}

/** Every table that the database has. */
export function storedTables({ tables, adopted }: Pick<Snapshot, 'tables' | 'adopted'>): Table[] {
  return [...byTable([...tables, ...adopted]).values()];
}

/** The database schemas that some tables are in. */
export function schemasOf(tables: readonly Pick<Table, 'schema'>[]): string[] {
  return [...new Set(tables.flatMap((table) => table.schema ?? []))];
}

function isListOf<T>(list: readonly T[] | undefined, test: (item: Partial<T>) => boolean): boolean {
  return Array.isArray(list) && list.every((item: T) => typeof item === 'object' && item !== null && test(item));
}

function isTable({ table, columns, primaryKey, indexes, foreignKeys, checks }: Partial<Table>): boolean {
  return (
    typeof table === 'string' &&
    Array.isArray(primaryKey?.columns) &&
    isListOf(columns, (column) => typeof column.name === 'string' && typeof column.type?.sqlType === 'string') &&
    isListOf(indexes, (index) => isListOf(index.columns, (column) => typeof column.name === 'string')) &&
    isListOf(
      foreignKeys,
      (key) => Array.isArray(key.columns) && Array.isArray(key.references) && typeof key.target?.table === 'string',
    ) &&
    isListOf(checks, (check) => typeof check.sql === 'string')
  );
}

export async function readSnapshot(directory: string): Promise<Snapshot | undefined> {
  const path = snapshotPath(directory);
  const damaged = (why: string): MigrationError =>
    new MigrationError(`${path} ${why}. Restore it from version control.`);
  let text: string;
  try {
    text = await readFile(path, 'utf8');
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
  if (/^<{7} /m.test(text)) {
    throw new MigrationError(
      `${path} has a merge conflict. Take the other branch's snapshot, delete your own new migration, and run "modelwright migrate new" again.`,
    );
  }
  let snapshot: Partial<Snapshot> | null;
  try {
    snapshot = JSON.parse(text.replace(/^\uFEFF/, '')) as typeof snapshot;
  } catch (error) {
    throw damaged(`is not JSON (${messageOf(error)})`);
  }
  if (typeof snapshot?.format === 'number' && snapshot.format > SNAPSHOT_FORMAT) {
    throw new MigrationError(
      `${path} has format ${snapshot.format}, and this release reads format ${SNAPSHOT_FORMAT}. Upgrade Modelwright.`,
    );
  }
  const isWhole =
    snapshot?.format === SNAPSHOT_FORMAT &&
    ['sqlite', 'postgres', 'mysql'].includes(snapshot.dialect!) &&
    typeof snapshot.migration === 'string' &&
    isListOf(snapshot.tables, isTable) &&
    isListOf(snapshot.adopted, isTable);
  if (!isWhole) throw damaged('is not a whole snapshot');
  return snapshot as Snapshot;
}
