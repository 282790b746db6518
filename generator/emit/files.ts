import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { printStructure, type SourceFileStructure } from 'ts-morph';
import { modelsBehind } from '../../templates/dependencies.js';
import { indexFile, runtimeFile } from '../../templates/index-file.js';
import type { SchemaIR } from '../../templates/ir.js';
import { headerOf, INLINE_FOLDER } from '../../templates/layout.js';
import { modelFile } from '../../templates/model-file.js';
import { type OutputOptions, prepareOutput } from '../../templates/output.js';
import { packageRoot } from '../package.js';
import { digest } from '../write/cache.js';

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

/** What a watcher keeps of its last plan, so that it runs the templates only for the models that a change reaches. */
export interface LastPlan {
  /** The options and all names, which any file may depend on. */
  frame?: string;
  models?: ReadonlyMap<string, { readonly json: string; readonly file: PlannedFile }>;
}

/** The files of the output. `index.ts` comes last, so that whatever watches it finds the others written. */
export function planFiles(ir: SchemaIR, options: OutputOptions, last: LastPlan = {}): PlannedFile[] {
  const output = prepareOutput(ir, options);
  const names = [ir.enums.map(({ name }) => name), ir.models.map((model) => [model.definition.name, model.class])];
  const frame = JSON.stringify([output.out, output.strictLoading, names]);
  const known = frame === last.frame ? last.models : undefined;
  const json = new Map(ir.models.map((model) => [model.definition.name, JSON.stringify(model)]));
  const changed = new Set([...json].flatMap(([name, text]) => (known?.get(name)?.json === text ? [] : name)));

  const models = [...output.schema.models.values()].map((model) => {
    const { name } = model;
    const isReached = changed.has(name) || [...modelsBehind(model)].some((other) => changed.has(other.name));
    const file = isReached
      ? planned(`${output.naming.model(name).file}.ts`, modelFile(model, output))
      : known!.get(name)!.file;
    return [name, { json: json.get(name)!, file }] as const;
  });
  Object.assign(last, { frame, models: new Map(models) });
  return [
    ...(options.runtime === 'inline' ? inlineRuntime() : []),
    planned('runtime.ts', runtimeFile(output)),
    ...models.map(([, { file }]) => file),
    planned('index.ts', indexFile(output)),
  ];
}

function planned(name: string, structure: SourceFileStructure): PlannedFile {
  return {
    name,
    isTemplated: true,
    recipe: digest(JSON.stringify(structure)),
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
