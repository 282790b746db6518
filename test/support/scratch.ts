import { randomBytes } from 'node:crypto';
import { copyFileSync, chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import mysql from 'mysql2/promise';
import pg from 'pg';

/** A database of one test's own. */
export interface Scratch {
  readonly url: string;
  /**
   * Runs SQL on a separate connection of the bare driver. Identifiers are "double-quoted" on every database. Integers
   * are numbers (bigints beyond 2^53), and dates and times are text. Several statements give the rows of the last,
   * or none on SQLite.
   */
  rows(sql: string): Promise<unknown[][]>;
  /** Deletes every row of every table, and restarts generated keys. */
  empty(): Promise<void>;
  drop(): Promise<void>;
}

const scratchName = (): string => `modelwright_test_${randomBytes(6).toString('hex')}`;
const quote = (name: unknown): string => `"${String(name).replaceAll('"', '""')}"`;
const integer = (value: string | bigint): number | bigint =>
  Number.isSafeInteger(Number(value)) ? Number(value) : BigInt(value);

function withDatabase(serverUrl: string, name: string): string {
  const url = new URL(serverUrl);
  url.pathname = `/${name}`;
  return url.href;
}

/** A file in a temporary folder: empty, or a copy of `original`. */
export async function sqliteScratch(original?: string): Promise<Scratch> {
  const folder = mkdtempSync(join(tmpdir(), 'modelwright-test-'));
  const file = join(folder, 'test.db');
  if (original) {
    copyFileSync(original, file);
    chmodSync(file, 0o600);
  }
  const db = new Sqlite(file).defaultSafeIntegers();
  db.pragma('synchronous = OFF');
  const rows = async (sql: string): Promise<unknown[][]> => {
    let statement;
    try {
      statement = db.prepare<[], unknown[]>(sql);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
    }
    if (!statement?.reader) {
      db.exec(sql);
      return [];
    }
    const all = statement.raw().all();
    return all.map((row) => row.map((value) => (typeof value === 'bigint' ? integer(value) : value)));
  };
  return {
    url: `sqlite:${file}`,
    rows,
    async empty() {
      const tables = await rows(
        "SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY name = 'sqlite_sequence'",
      );
      const deletes = tables.map(([name]) => `DELETE FROM ${quote(name)};`).join('');
      db.exec(`PRAGMA foreign_keys = OFF; BEGIN; ${deletes} COMMIT; PRAGMA foreign_keys = ON`);
    },
    async drop() {
      db.close();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

const POSTGRES_INT8 = 20;
const POSTGRES_DATES = [1082, 1114, 1184];

export async function postgresScratch(serverUrl: string): Promise<Scratch> {
  const name = scratchName();
  const administer = async (...statements: string[]): Promise<void> => {
    const admin = new pg.Client(serverUrl);
    await admin.connect();
    try {
      for (const sql of statements) await admin.query(sql);
    } finally {
      await admin.end();
    }
  };
  await administer(`CREATE DATABASE ${name}`, `ALTER DATABASE ${name} SET synchronous_commit = off`);
  const url = withDatabase(serverUrl, name);
  const client = new pg.Client({ connectionString: url, options: '-c TimeZone=UTC' });
  client.setTypeParser(POSTGRES_INT8, integer);
  for (const oid of POSTGRES_DATES) client.setTypeParser(oid, String);
  await client.connect();
  let last: Promise<unknown> = Promise.resolve();
  const rows = (text: string): Promise<unknown[][]> => {
    const result = last.then(async () => [await client.query({ text, rowMode: 'array' })].flat().at(-1)!.rows);
    last = result.catch(() => undefined);
    return result;
  };
  return {
    url,
    rows,
    async empty() {
      const own = "relnamespace::regnamespace::text !~ '^(pg_|information_schema)'";
      const found = await rows(
        `SELECT oid::regclass::text, relkind, oid FROM pg_class WHERE relkind IN ('r', 'S') AND ${own}`,
      );
      const steps = found.map(([name, kind, oid]) =>
        kind === 'r' ? `DELETE FROM ${String(name)};` : `SELECT setval(${String(oid)}, 1, false);`,
      );
      // TRUNCATE makes new files, which is far slower for small tables. The replica role turns foreign keys off.
      await rows(`SET LOCAL session_replication_role = replica; ${steps.join('')}`);
    },
    async drop() {
      await client.end();
      await administer(`DROP DATABASE ${name} WITH (FORCE)`);
    },
  };
}

export async function mysqlScratch(serverUrl: string): Promise<Scratch> {
  const name = scratchName();
  const connection = await mysql.createConnection({
    uri: serverUrl,
    rowsAsArray: true,
    multipleStatements: true,
    dateStrings: true,
    supportBigNumbers: true,
    typeCast: (field, next) => {
      const value = next() as string | null;
      return field.type === 'LONGLONG' && value !== null ? integer(value) : value;
    },
  });
  await connection.query(
    `CREATE DATABASE ${name} CHARACTER SET utf8mb4; USE ${name};
     SET sql_mode = 'ANSI_QUOTES,STRICT_ALL_TABLES', time_zone = '+00:00', lock_wait_timeout = 20`,
  );
  const rows = async (sql: string): Promise<unknown[][]> => {
    const [result, fields] = (await connection.query(sql)) as [unknown, unknown[] | undefined];
    const several = Array.isArray(result) && (!fields || fields.some((field) => !field || Array.isArray(field)));
    const last: unknown = several ? result.at(-1) : result;
    return Array.isArray(last) ? (last as unknown[][]) : [];
  };
  return {
    url: withDatabase(serverUrl, name),
    rows,
    async empty() {
      const tables = await rows(
        "SELECT table_name, auto_increment FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type = 'BASE TABLE'",
      );
      const deletes = tables.map(([table]) => `DELETE FROM ${quote(table)};`);
      const restarts = tables
        .filter(([, next]) => Number(next) > 1)
        .map(([table]) => `ALTER TABLE ${quote(table)} AUTO_INCREMENT = 1;`);
      await rows(
        `SET foreign_key_checks = 0; BEGIN; ${deletes.join('')} COMMIT; ${restarts.join('')} SET foreign_key_checks = 1`,
      );
    },
    async drop() {
      try {
        await connection.query(`DROP DATABASE ${name}`);
      } finally {
        await connection.end();
      }
    },
  };
}
