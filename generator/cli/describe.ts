import { type Command, Option } from 'commander';
import { ddl, type DdlOptions, diagram, DIALECTS, validate } from '../describe.js';
import { SchemaError } from '../diagnostics/errors.js';
import { PATHS_HELP } from './generate.js';

function optionsOf(command: Command): DdlOptions {
  return { ...command.optsWithGlobals<DdlOptions>(), paths: command.args };
}

/** The commands that read the schemas and write no file. */
export function registerDescribe(program: Command): void {
  const add = (name: string, description: string, examples: string): Command =>
    program
      .command(name)
      .description(description)
      .argument('[paths...]', PATHS_HELP)
      .addHelpText('after', `\nExamples:\n${examples}`);

  add('validate', 'check the schemas', '  modelwright validate\n  modelwright validate schemas/shop.yaml --format json')
    .addOption(
      new Option('--format <format>', 'json prints the diagnostics on standard output')
        .choices(['text', 'json'])
        .default('text'),
    )
    .action(async (_paths: string[], { format }: { format: string }, command: Command) => {
      const diagnostics = await validate(optionsOf(command));
      if (format === 'text' && diagnostics.length > 0) throw new SchemaError(diagnostics);
      console.log(format === 'text' ? 'The schemas are valid.' : JSON.stringify(diagnostics, null, 2));
      if (diagnostics.length > 0) process.exitCode = 1;
    });

  add('ddl', 'print the SQL that creates the tables', '  modelwright ddl --dialect postgres > tables.sql')
    .addOption(new Option('--dialect <dialect>', 'the database to write for').choices(DIALECTS))
    .action(async (_paths: string[], _flags: unknown, command: Command) => {
      process.stdout.write(await ddl(optionsOf(command)));
    });

  add('diagram', 'print a Mermaid entity-relationship diagram', '  modelwright diagram > models.mmd').action(
    async (_paths: string[], _flags: unknown, command: Command) => {
      process.stdout.write(await diagram(optionsOf(command)));
    },
  );
}
