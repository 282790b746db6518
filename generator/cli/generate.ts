import { relative } from 'node:path';
import { type Command, Option } from 'commander';
import { generate, type GenerateOptions, type GenerateResult } from '../generate.js';
import { manifest } from '../package.js';
import { counted, printError } from './terminal.js';

export const PATHS_HELP = 'schema files or folders (default: schemas)';

export function registerGenerate(program: Command): void {
  program
    .command('generate')
    .description('compile the schemas into TypeScript')
    .argument('[paths...]', PATHS_HELP)
    .option('-o, --out <dir>', 'the folder for the generated code (default: generated)')
    .addOption(new Option('-w, --watch', 'generate again whenever a schema changes').conflicts('check'))
    .option('--check', 'write nothing, and fail if the output is out of date')
    .addOption(
      new Option('--runtime <where>', 'import the runtime, or copy it into the output').choices(['package', 'inline']),
    )
    .option('--strict-loading', 'make using an unloaded relationship a compile error')
    .addHelpText(
      'after',
      `
Examples:
  modelwright generate                           schemas/ into generated/
  modelwright generate db/models --out src/db    other folders
  modelwright generate --watch                   while you work
  modelwright generate --check                   in CI`,
    )
    .action(async (paths: string[], _flags: unknown, command: Command) => {
      const options = { ...command.optsWithGlobals<GenerateOptions & { watch?: boolean }>(), paths };
      if (options.watch) return watchUntilStopped(options);
      const result = await generate(options);
      console.log(summary(result));
      if (result.written.includes('modelwright/index.ts')) {
        const packages = ['kysely', 'big.js'].map((name) => `"${name}@${manifest.dependencies[name]}"`).join(' ');
        console.log(`The inlined runtime imports two packages: npm install ${packages}`);
      }
    });
}

function summary({ out, written, deleted }: GenerateResult): string {
  const folder = relative('.', out) || '.';
  const named = (files: readonly string[]): string =>
    files.length > 3 ? counted(files.length, 'file') : files.join(', ');
  const changes = [written.length > 0 && `wrote ${named(written)}`, deleted.length > 0 && `deleted ${named(deleted)}`];
  return `${folder}: ${changes.filter(Boolean).join('; ') || 'up to date'}`;
}

async function watchUntilStopped(options: GenerateOptions): Promise<void> {
  const stopped = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
  const { watch } = await import('../watch/watch.js');
  const watcher = await watch({
    ...options,
    onBuild: (result, durationMs) => console.log(`${summary(result)} (${Math.round(durationMs)} ms)`),
    onError: printError,
  });
  console.log('Watching for changes. Ctrl-C stops.');
  await stopped;
  await watcher.close();
}
