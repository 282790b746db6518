import { Option, type Command } from 'commander';
import { DIALECTS } from '../describe.js';
import type { MigrateFlags } from '../migrate/commands.js';
import { PATHS_HELP } from './generate.js';

const EXAMPLES = `
Examples:
  modelwright migrate new add_notes --dialect postgres    write a migration from the change to the schemas
  modelwright migrate up                                  apply what is pending to $DATABASE_URL
  modelwright migrate baseline                            start from a database that has its tables already`;

export const URL_HELP = 'the database (default: $DATABASE_URL)';

// Loaded on demand, so that other commands start fast.
const commands = (): Promise<typeof import('../migrate/commands.js')> => import('../migrate/commands.js');
const flagsOf = (command: Command): MigrateFlags => command.optsWithGlobals<MigrateFlags>();

export function registerMigrate(program: Command): void {
  const migrate = program
    .command('migrate')
    .description('make a database follow the schemas')
    .addHelpText('after', EXAMPLES);
  const add = (name: string, description: string): Command =>
    migrate
      .command(name)
      .description(description)
      .option('--dir <folder>', 'the folder of the migrations (default: migrations)');
  const connected = (name: string, description: string): Command =>
    add(name, description).option('--url <url>', URL_HELP);

  add('new', 'write the migration from the snapshot to the schemas')
    .argument('<name>', 'a few words for the name of the file')
    .argument('[paths...]', PATHS_HELP)
    .addOption(new Option('--dialect <dialect>', 'the database to write for (needed the first time)').choices(DIALECTS))
    .option('--allow-data-loss', 'write it even if it drops or narrows something')
    .option('--empty', 'write a file without statements, for SQL of your own')
    .action(async (name: string, paths: string[], _flags: unknown, command: Command) =>
      (await commands()).newCommand(name, { ...flagsOf(command), paths }),
    );

  connected('up', 'apply the pending migrations')
    .option('--skip-failed', 'take the statement at which a migration stopped as done')
    .action(async (_flags: unknown, command: Command) => (await commands()).upCommand(flagsOf(command)));

  connected('status', 'list pending migrations, and how the database differs from the snapshot')
    .option('--check', 'exit with 1 if migrations are pending, too')
    .action(async (_flags: unknown, command: Command) => (await commands()).statusCommand(flagsOf(command)));

  connected('baseline', 'record migrations as applied without running them, or write the first from the database')
    .argument('[migration]', 'the last migration that the database has the effects of')
    .option('--paths <paths...>', PATHS_HELP)
    .option('--force', 'go on even if the database differs from the snapshot')
    .action(async (upTo: string | undefined, _flags: unknown, command: Command) =>
      (await commands()).baselineCommand(upTo, flagsOf(command)),
    );

  connected('accept', 'make the snapshot agree with changes that were made to the database by hand').action(
    async (_flags: unknown, command: Command) => (await commands()).acceptCommand(flagsOf(command)),
  );
}
