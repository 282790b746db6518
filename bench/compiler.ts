// The compiler on 200 models of 14 columns, beside `prisma generate`. Every time is that of a whole process.
// npm run bench -- compiler --rounds 3
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { modelYaml, prismaSchema, queries } from './compiler-models.js';
import { type Contender, interleaved, median, printTable } from './measure.js';

const MODELS = 200;
const { values: flags } = parseArgs({ options: { rounds: { type: 'string', default: '5' } }, strict: false });
const rounds = Number(flags.rounds);

const home = join(import.meta.dirname, '.generated/compiler');
const CLI = join(import.meta.dirname, '../dist/generator/cli/main.js');
const PRISMA = join(import.meta.dirname, 'node_modules/prisma/build/index.js');
const TSC = join(import.meta.dirname, '../node_modules/typescript/bin/tsc');
const USAGE = join(home, 'usage.cjs');

// With its "client" engine type Prisma runs no native engine, but it downloads one unless it is told where one is.
const env = {
  ...process.env,
  CHECKPOINT_DISABLE: '1',
  PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
  PRISMA_QUERY_ENGINE_LIBRARY: process.execPath,
};

function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

function remove(...parts: string[]): void {
  rmSync(join(...parts), { recursive: true, force: true });
}

function createProject(name: string, count: number): string {
  const cwd = join(home, name);
  for (let index = 0; index < count; index++) write(join(cwd, `schemas/model${index}.yaml`), modelYaml(index, count));
  // The compiler's cache goes here, where a cold run can remove it.
  mkdirSync(join(cwd, 'node_modules'));
  return cwd;
}

const usages = new Map<string, NodeJS.ResourceUsage[]>();

/** Runs Node, notes what the process used under `name`, and gives its output. */
function node(name: string, cwd: string, ...args: string[]): string {
  const { status, output } = spawnSync(process.execPath, ['--require', USAGE, ...args], {
    cwd,
    env,
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  assert.equal(status, 0, `${name} failed:\n${output[1]}${output[2]}`);
  usages.set(name, [...(usages.get(name) ?? []), JSON.parse(output[3]!) as NodeJS.ResourceUsage]);
  return output[1]!;
}

function cold(name: string, count: number): Contender {
  const cwd = createProject(`cold-${count}`, count);
  return {
    name,
    before: () => ['generated', 'node_modules/.cache'].forEach((folder) => remove(cwd, folder)),
    run: () => node(name, cwd, CLI, 'generate'),
    after: () => assert.equal(readdirSync(join(cwd, 'generated')).length, count + 2),
  };
}

function prisma(generator: string, fileWithModels: string): Contender {
  const [name, cwd] = [`prisma generate (${generator})`, join(home, generator)];
  write(join(cwd, 'schema.prisma'), prismaSchema(MODELS, generator));
  return {
    name,
    before: () => remove(cwd, 'generated'),
    run: () => node(name, cwd, PRISMA, 'generate', '--no-hints'),
    after: () =>
      assert.match(readFileSync(join(cwd, 'generated', fileWithModels), 'utf8'), new RegExp(`Model${MODELS - 1}`)),
  };
}

function unchanged(name: string, cwd: string): Contender<string> {
  node('setup', cwd, CLI, 'generate');
  write(join(cwd, 'generated/model7.ts'), 'damaged');
  assert.match(node('setup', cwd, CLI, 'generate'), /wrote model7.ts\n/);
  return { name, run: () => node(name, cwd, CLI, 'generate'), after: (output) => assert.match(output, /up to date/) };
}

/** The median time from a save until the watcher says that it has written the file. It starts on a cold folder. */
async function watchLatency(): Promise<number> {
  const cwd = createProject('watch', MODELS);
  const child = spawn(process.execPath, [CLI, 'generate', '--watch'], { cwd, stdio: ['ignore', 'pipe', 'inherit'] });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const nextLine = async (): Promise<string> => (await lines.next()).value as string;
  try {
    await nextLine();
    assert.match(await nextLine(), /^Watching/);
    const times: number[] = [];
    for (let edit = 1; edit <= 3 * rounds; edit++) {
      await sleep(400);
      const start = performance.now();
      write(join(cwd, `schemas/model${edit}.yaml`), modelYaml(edit, MODELS).replace('note', 'remark'));
      assert.match(await nextLine(), new RegExp(`wrote model${edit}.ts \\(`));
      times.push(performance.now() - start);
      assert.match(readFileSync(join(cwd, `generated/model${edit}.ts`), 'utf8'), /get remark/);
    }
    return median(times);
  } finally {
    child.kill('SIGINT');
    await once(child, 'exit');
  }
}

function typeCheck(count: number): string[] {
  const cwd = createProject(`tsc-${count}`, count);
  node('setup', cwd, CLI, 'generate');
  write(join(cwd, 'queries.ts'), queries(count));
  const compilerOptions = {
    target: 'es2023',
    module: 'nodenext',
    strict: true,
    skipLibCheck: true,
    noEmit: true,
    types: ['node'],
  };
  write(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['queries.ts'] }));
  const output = node('tsc', cwd, TSC, '--extendedDiagnostics');
  const figure = (label: string): number => Number(new RegExp(`^${label}: +([\\d.]+)`, 'm').exec(output)![1]);
  return [
    String(count),
    `${figure('Total time')} s`,
    `${figure('Check time')} s`,
    figure('Instantiations').toLocaleString('en'),
  ];
}

remove(home);
write(
  USAGE,
  `if (require('node:worker_threads').isMainThread && !process.send) process.on('exit', () => require('node:fs').writeSync(3, JSON.stringify(process.resourceUsage())));`,
);

const [COLD, AGAIN, LARGE] = ['Cold generate', 'Again, with nothing changed', `Cold generate, ${10 * MODELS} models`];
const peers = [prisma('prisma-client-js', 'index.d.ts'), prisma('prisma-client', 'models.ts')];
const times = new Map([
  ...(await interleaved(
    [cold(COLD, MODELS), ...peers, unchanged(AGAIN, createProject('unchanged', MODELS))],
    rounds,
    1,
  )),
  ...(await interleaved([cold(LARGE, 10 * MODELS)], Math.ceil(rounds / 2), 0)),
]);
const watchMs = await watchLatency();

const used = (name: string, figure: (usage: NodeJS.ResourceUsage) => number): number =>
  median(usages.get(name)!.map(figure));
const mebibytes = (name: string): number => used(name, ({ maxRSS }) => maxRSS / 1024);
const cpuMs = (name: string): number => used(name, (usage) => (usage.userCPUTime + usage.systemCPUTime) / 1000);
printTable([
  [`${MODELS} models of 14 columns`, 'Time', 'CPU time', 'Peak memory'],
  ...[...times].map(([name, ms]) => [
    name,
    `${ms.toFixed(0)} ms`,
    `${cpuMs(name).toFixed(0)} ms`,
    `${mebibytes(name).toFixed(0)} MiB`,
  ]),
  ['Watch: one model edited, from save to written', `${watchMs.toFixed(0)} ms`],
]);

const coldMs = times.get(COLD)!;
printTable([
  ['Ratio', 'Measured', 'Target'],
  ...peers.flatMap(({ name }) => [
    [`Cold time / ${name}`, (coldMs / times.get(name)!).toFixed(2), 'at most 1'],
    [`Cold memory / ${name}`, (mebibytes(COLD) / mebibytes(name)).toFixed(2), 'at most 1'],
  ]),
  ['Nothing changed / cold', `1/${(coldMs / times.get(AGAIN)!).toFixed(1)}`, 'at most 1/8'],
  ['Watch / cold', `1/${(coldMs / watchMs).toFixed(1)}`, 'at most 1/20'],
  [`${10 * MODELS} models / ${MODELS}`, (times.get(LARGE)! / coldMs).toFixed(1), 'at most 12'],
]);

printTable([
  ['tsc with 100 queries: models', 'Total', 'Checking', 'Instantiations'],
  ...[100, 200, 400].map(typeCheck),
]);
