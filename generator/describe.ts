import type { DialectName } from '../runtime/metadata/definition.js';
import { linkSchema } from '../runtime/metadata/link.js';
import type { Schema } from '../runtime/metadata/model.js';
import { mermaidDiagram } from '../templates/diagram.js';
import type { Diagnostic } from './diagnostics/diagnostic.js';
import { SchemaError, UsageError } from './diagnostics/errors.js';
import { loadSettings, type Options, type Settings } from './settings.js';

export const DIALECTS: readonly DialectName[] = ['sqlite', 'postgres', 'mysql'];

export interface DdlOptions extends Options {
  /** Required, unless the configuration file has it. */
  readonly dialect?: DialectName | undefined;
}

/** Checks the schemas, and gives every fault. An empty list means that `generate` would compile them. */
export async function validate(options: Options = {}): Promise<readonly Diagnostic[]> {
  try {
    await linkedSchema(await loadSettings(options));
    return [];
  } catch (error) {
    if (error instanceof SchemaError) return error.diagnostics;
    throw error;
  }
}

/** The SQL script that creates the tables of the schemas. Throws a `SchemaError` for any fault in them. */
export async function ddl(options: DdlOptions = {}): Promise<string> {
  const settings = await loadSettings(options);
  const dialect = options.dialect ?? settings.dialect;
  if (dialect === undefined || !DIALECTS.includes(dialect)) {
    throw new UsageError('Name the database with --dialect sqlite, postgres or mysql.');
  }
  const schema = await linkedSchema(settings);
  const { dialectNamed } = await import('../runtime/dialects/index.js');
  const { createStatements } = await import('../runtime/schema/create.js');
  return createStatements(schema, dialectNamed(dialect))
    .map((statement) => `${statement};\n`)
    .join('\n');
}

/** A Mermaid entity-relationship diagram of the schemas. Throws a `SchemaError` for any fault in them. */
export async function diagram(options: Options = {}): Promise<string> {
  return mermaidDiagram(await linkedSchema(await loadSettings(options)));
}

async function linkedSchema({ paths, cwd }: Settings): Promise<Schema> {
  const { compileOrThrow } = await import('./compile.js');
  const { models } = await compileOrThrow(paths, cwd);
  return linkSchema(models.map(({ definition }) => definition));
}
