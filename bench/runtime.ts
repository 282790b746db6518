// Modelwright beside the bare driver and its peers. SQLite runs in memory, so that the disk hides nobody's overhead.
// PostgreSQL runs in a scratch database on the server at TEST_POSTGRES_URL.
//
//   npm run bench -- runtime [--row load|get|insert|edit|graph|flush|heap] [--engine sqlite|postgres]
//                            [--library Modelwright] [--rounds 7]
//
// --row, --engine and --library may be repeated.
import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { generate } from 'modelwright';
import { printTable } from './measure.js';
import { barePostgres, bareSqlite } from './runtime/bare-driver.js';
import { createTables } from './runtime/data.js';
import type { Engine, Library } from './runtime/library.js';
import { ROWS } from './runtime/rows.js';

const LIBRARIES: Record<string, (engine: Engine, url: string) => Promise<Library>> = {
  driver: async (engine, url) => (engine === 'sqlite' ? bareSqlite() : barePostgres(url)),
  Modelwright: async (_, url) => (await import('./runtime/modelwright.js')).modelwright(url),
  Kysely: async (engine, url) => (await import('./runtime/kysely.js')).kysely(engine, url),
  Drizzle: async (engine, url) =>
    engine === 'sqlite'
      ? (await import('./runtime/drizzle-sqlite.js')).drizzleSqlite()
      : (await import('./runtime/drizzle-postgres.js')).drizzlePostgres(url),
  MikroORM: async (engine, url) => (await import('./runtime/mikro-orm.js')).mikroOrm(engine, url),
};

const list = { type: 'string', multiple: true } as const;
const { values } = parseArgs({ options: { row: list, engine: list, library: list, rounds: { type: 'string' } } });
const rounds = Number(values.rounds ?? 7);
if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds takes a whole number from 1.');

function chosen(option: 'row' | 'engine' | 'library', known: string[]): string[] {
  const unknown = values[option]?.find((name) => !known.includes(name));
  if (unknown) throw new Error(`There is no ${option} "${unknown}". Choose from: ${known.join(', ')}.`);
  return known.filter((name) => values[option]?.includes(name) ?? true);
}

async function measure(engine: Engine, url: string): Promise<void> {
  const libraries: Library[] = [];
  try {
    for (const name of chosen('library', Object.keys(LIBRARIES))) libraries.push(await LIBRARIES[name]!(engine, url));
    const owners = engine === 'sqlite' ? libraries : libraries.slice(0, 1);
    for (const owner of owners) await createTables(owner, engine);
    const [server] = await owners[0]!.sql(
      `SELECT ${engine === 'sqlite' ? "'SQLite ' || sqlite_version()" : 'version()'}`,
    );
    console.log(`## ${String(Object.values(server!)[0]).split(' ', 2).join(' ')}\n`);

    for (const name of chosen('row', Object.keys(ROWS))) {
      const row = ROWS[name]!;
      const figures = await row.measure({ engine, libraries, owners, rounds });
      const lines = [...figures].map(([contender, figure]) => {
        const baseline = figures.get(row.baseline(contender));
        const digits = figure >= 100 ? 0 : figure >= 1 ? 1 : 3;
        return [contender, figure.toFixed(digits), baseline ? (figure / baseline).toFixed(2) : ''];
      });
      printTable([[row.title, row.unit, 'ratio'], ...lines]);
    }
  } finally {
    for (const library of libraries) await library.close();
  }
}

async function measureOnPostgres(serverUrl: string): Promise<void> {
  const admin = await barePostgres(serverUrl);
  const name = `modelwright_bench_${process.pid}`;
  const url = new URL(serverUrl);
  url.pathname = `/${name}`;
  try {
    await admin.sql(`CREATE DATABASE ${name}`);
    await measure('postgres', url.href);
  } finally {
    await admin.sql(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
    await admin.close();
  }
}

const here = (path: string): string => join(import.meta.dirname, path);
const versions = ['better-sqlite3', 'pg', 'kysely', 'drizzle-orm', '@mikro-orm/core'].map((name) => {
  const { version } = JSON.parse(readFileSync(here(`node_modules/${name}/package.json`), 'utf8')) as {
    version: string;
  };
  return `${name} ${version}`;
});
console.log(`Medians of ${rounds} rounds on ${cpus().length} × ${cpus()[0]?.model}, Node ${process.versions.node}`);
console.log(`${versions.join(', ')}\n`);

await generate({ paths: [here('runtime/schema.yaml')], out: here('.generated/runtime'), config: false });
const engines = chosen('engine', ['sqlite', 'postgres']);
if (engines.includes('sqlite')) await measure('sqlite', 'sqlite::memory:');
if (engines.includes('postgres')) {
  if (process.env.TEST_POSTGRES_URL) await measureOnPostgres(process.env.TEST_POSTGRES_URL);
  else console.log('TEST_POSTGRES_URL is not set: PostgreSQL is skipped.');
}
