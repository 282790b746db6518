import type { Command } from 'commander';
import type { PullFlags } from '../pull/command.js';
import { URL_HELP } from './migrate.js';

const EXAMPLES = `
Examples:
  modelwright pull --url sqlite:./app.db
  modelwright pull --url postgres://localhost/app --schema billing --out models`;

export function registerPull(program: Command): void {
  program
    .command('pull')
    .description('write schemas from the tables of a database')
    .option('--url <url>', URL_HELP)
    .option('-o, --out <folder>', 'the folder for the YAML files (default: schemas)')
    .option('--schema <names...>', "database schemas to read beside the connection's own")
    .option('--force', 'overwrite files that exist')
    .addHelpText('after', EXAMPLES)
    .action(async (_flags: unknown, command: Command) => {
      const { pullCommand } = await import('../pull/command.js');
      await pullCommand(command.optsWithGlobals<PullFlags>());
    });
}
