import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { printStructure, type SourceFileStructure } from 'ts-morph';
import { indexFile, runtimeFile } from '../../templates/index-file.js';
import type { SchemaIR } from '../../templates/ir.js';
import { headerOf, INLINE_FOLDER } from '../../templates/layout.js';
import { modelFile } from '../../templates/model-file.js';
import { type OutputOptions, prepareOutput } from '../../templates/output.js';
import { packageRoot } from '../package.js';

/** A file of the output, before the costly steps of printing and formatting it. */
export interface PlannedFile {
  /** Relative to the output folder, with forward slashes. */
  readonly name: string;
  /** Its text depends on nothing else, so a file whose recipe is unchanged need not be made again. */
  readonly recipe: string;
  /** Whether a template made it. Otherwise it is a copy of the runtime's source. */
  readonly isTemplated: boolean;
  print(): string;
}

/** The files of the output. `index.ts` comes last, so that whatever watches it finds the others written. */
export function planFiles(ir: SchemaIR, options: OutputOptions): PlannedFile[] {
  const output = prepareOutput(ir, options);
  return [
    ...(options.runtime === 'inline' ? inlineRuntime() : []),
    planned('runtime.ts', runtimeFile(output)),
    ...[...output.schema.models.values()].map((model) =>
      planned(`${output.naming.model(model.name).file}.ts`, modelFile(model, output)),
    ),
    planned('index.ts', indexFile(output)),
  ];
}

function planned(name: string, structure: SourceFileStructure): PlannedFile {
  return {
    name,
    isTemplated: true,
    recipe: JSON.stringify(structure),
    print: () => `${headerOf(name)}\n\n${printStructure(structure)}`,
  };
}

function inlineRuntime(): PlannedFile[] {
  const folder = join(packageRoot, 'runtime');
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.ts'));
  return paths.sort().map((path) => {
    const name = `${INLINE_FOLDER}/${path.split(sep).join('/')}`;
    const recipe = readFileSync(join(folder, path), 'utf8');
    // It is checked where it is written. The user's project may lack the types of the drivers that it does not use.
    return {
      name,
      isTemplated: false,
      recipe,
      print: () => `${headerOf(name)}\n/* eslint-disable */\n// @ts-nocheck\n\n${recipe}`,
    };
  });
}
