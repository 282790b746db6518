// npm run bench                      every benchmark
// npm run bench -- lists compiler    the named ones
// npm run bench -- runtime --row get options go to the benchmarks
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

const BENCHMARKS = ['runtime', 'streaming', 'lists', 'compiler'];

function run(command: string, args: readonly string[], cwd = import.meta.dirname): void {
  const shell = command === 'npm' && process.platform === 'win32';
  const { status } = spawnSync(command, args, { cwd, stdio: 'inherit', shell });
  if (status !== 0) process.exit(status ?? 1);
}

const args = process.argv.slice(2);
const firstOption = args.findIndex((arg) => arg.startsWith('-'));
const names = firstOption < 0 ? args : args.slice(0, firstOption);
const unknown = names.find((name) => !BENCHMARKS.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${BENCHMARKS.join(', ')}.`);
  process.exit(2);
}

run('npm', ['run', '--silent', 'build'], join(import.meta.dirname, '..'));
run('npm', ['install', '--no-save', '--no-audit', '--no-fund', '--loglevel=error']);
for (const name of names.length > 0 ? names : BENCHMARKS) {
  console.log(`\n# ${name}\n`);
  run(process.execPath, ['--expose-gc', '--import', 'tsx', `${name}.ts`, ...args.slice(names.length)]);
}
