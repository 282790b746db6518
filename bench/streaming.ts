// The peak memory of streaming 100,000 and 1,000,000 entities, each in a process of its own. SQLite runs from a
// temporary file, and the servers at TEST_POSTGRES_URL and TEST_MYSQL_URL from a scratch database.
//
//   npm run bench -- streaming
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { generate } from 'modelwright';
import { buildSync } from 'esbuild';
import { printTable } from './measure.js';

const [SMALL, LARGE] = [100_000, 1_000_000];
const TARGET = 1.5;

const SCHEMA = `
models:
  Reading:
    columns:
      id: { type: int, primary: true }
      sensor: string
      note: string?
      value: float
      valid: boolean
      takenAt: datetime
`;

// A TypeScript loader in the measured process would add memory of its own to both sides, and so flatter the ratio.
const WORKER = `
import { connect, Reading } from './index.js';

const [task, url, size] = process.argv.slice(2);
const count = Number(size);
const db = await connect(url);
if (task === 'fill') {
  await db.createTables();
  for (let first = 1; first <= count; first += 20_000) {
    const rows = Array.from({ length: 20_000 }, (_, index) => first + index).map((id) => ({
      id, sensor: 'sensor ' + (id % 977), note: id % 3 ? 'reading number ' + id : null, value: id / 7, valid: id % 2 === 0, takenAt: new Date(id * 1000),
    }));
    await db.transaction((session) => session.insertMany(Reading, rows));
  }
} else {
  const session = db.session();
  const readings = session.query(Reading).where((reading) => reading.id.lte(count));
  const start = performance.now();
  let sum = 0;
  for await (const reading of readings.stream()) sum += reading.id;
  const ms = performance.now() - start;
  const peak = process.resourceUsage().maxRSS / 1024;
  if (sum !== (count * (count + 1)) / 2) throw new Error('The stream did not give every row once.');
  for await (const reading of readings.stream()) if (reading) break;
  if (db.driver.borrowed !== 0) throw new Error('Leaving the loop early kept the connection.');
  console.log(JSON.stringify({ peak, ms }));
  await session.close();
}
await db.close();
`;

const out = join(import.meta.dirname, '.generated/streaming');
const folder = mkdtempSync(join(tmpdir(), 'modelwright-streaming-'));
const worker = join(out, 'worker.mjs');

function run(task: 'fill' | 'stream', url: string, count: number): string {
  // Linux starts a child's peak at the size of the process that forked it, so a small shell goes in between.
  const command = [process.execPath, worker, task, url, String(count)];
  const [file, ...args] = process.platform === 'linux' ? ['sh', '-c', '"$@"; exit $?', 'sh', ...command] : command;
  return execFileSync(file!, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
}

function measure(name: string, url: string): string[] {
  run('fill', url, LARGE);
  const [small, large] = [SMALL, LARGE].map(
    (count) => JSON.parse(run('stream', url, count)) as { peak: number; ms: number },
  );
  const ratio = large!.peak / small!.peak;
  const verdict = `${ratio.toFixed(2)} (target ${TARGET}: ${ratio <= TARGET ? 'met' : 'missed'})`;
  return [
    name,
    `${small!.peak.toFixed(0)} MiB`,
    `${large!.peak.toFixed(0)} MiB`,
    verdict,
    `${(large!.ms / 1000).toFixed(1)} s`,
  ];
}

async function onServer(name: string, server: string): Promise<string[]> {
  const { connect, defineSchema } = await import('modelwright/runtime');
  const admin = await connect(defineSchema({ format: 1, models: () => [] }), server);
  const database = `modelwright_bench_${randomUUID().slice(0, 8)}`;
  await admin.driver.run(`CREATE DATABASE ${database}`, []);
  try {
    return measure(name, Object.assign(new URL(server), { pathname: `/${database}` }).href);
  } finally {
    await admin.driver.run(`DROP DATABASE ${database}`, []);
    await admin.close();
  }
}

try {
  writeFileSync(join(folder, 'schema.yaml'), SCHEMA);
  await generate({ cwd: import.meta.dirname, paths: [join(folder, 'schema.yaml')], out });
  buildSync({
    stdin: { contents: WORKER, resolveDir: out },
    outfile: worker,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    tsconfigRaw: '{}',
  });

  const rows = [measure('SQLite', `sqlite:${join(folder, 'readings.db')}`)];
  const { TEST_POSTGRES_URL, TEST_MYSQL_URL } = process.env;
  if (TEST_POSTGRES_URL) rows.push(await onServer('PostgreSQL', TEST_POSTGRES_URL));
  if (TEST_MYSQL_URL) rows.push(await onServer('MySQL or MariaDB', TEST_MYSQL_URL));
  printTable([['Database', 'Peak for 100,000', 'Peak for 1,000,000', 'Ratio', 'Time for 1,000,000'], ...rows]);
} finally {
  rmSync(folder, { recursive: true });
}
