import { Command, CommanderError } from 'commander';
import { UsageError } from '../diagnostics/errors.js';
import { manifest } from '../package.js';
import { registerDescribe } from './describe.js';
import { registerGenerate } from './generate.js';
import { registerInit } from './init.js';
import { registerMigrate } from './migrate.js';
import { registerPull } from './pull.js';
import { printError } from './terminal.js';

const EXAMPLES = `
Examples:
  modelwright init                       start a project
  modelwright generate --watch           keep generated/ in step with schemas/
  modelwright ddl --dialect postgres     see the tables
  modelwright help generate              the options of one command

Exit status: 0 fine, 1 a fault in the input or stale output, 2 a wrong call.`;

function createProgram(): Command {
  const program = new Command('modelwright')
    .description('Compiles YAML models into typed TypeScript entity classes.')
    .version(manifest.version, '-v, --version', 'print the version')
    .option('-c, --config <file>', 'the configuration file (default: modelwright.config.yaml)')
    .addHelpText('after', EXAMPLES)
    .showHelpAfterError('Add --help to see what the command takes.')
    .exitOverride();
  for (const register of [registerGenerate, registerDescribe, registerInit, registerPull, registerMigrate])
    register(program);
  return program;
}

/** Runs the command line, and gives its exit status. */
export async function run(args: readonly string[]): Promise<number> {
  try {
    await createProgram().parseAsync(args, { from: 'user' });
    return Number(process.exitCode ?? 0);
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    printError(error);
    return error instanceof UsageError ? 2 : 1;
  }
}
