import { join } from 'node:path';
import type { ParsedFiles } from './compile.js';
import { SchemaError } from './diagnostics/errors.js';
import { Report } from './diagnostics/report.js';
import type { LastPlan } from './emit/files.js';
import { formatFile, formatterVersion } from './emit/format.js';
import { type RawFile, readSchemaFiles } from './read/files.js';
import { loadSettings, type Options, type Settings } from './settings.js';
import { digest, readCache, toolVersion, writeCache } from './write/cache.js';
import { commitOutput } from './write/commit.js';
import { OutputFolder } from './write/ownership.js';

export interface GenerateOptions extends Options {
  /** Writes nothing, and throws if the output is not what a run would write. */
  readonly check?: boolean | undefined;
}

/** What a run did. Files are named relative to `out`. */
export interface GenerateResult {
  /** The absolute path of the output folder. */
  readonly out: string;
  /** The absolute paths of the schema files that were read. */
  readonly sources: readonly string[];
  readonly written: readonly string[];
  readonly deleted: readonly string[];
  readonly unchanged: readonly string[];
}

/** What the last run made. It is believed only for files that still have the digest that it notes. */
interface LastRun {
  readonly inputs: string;
  readonly files: readonly (readonly [name: string, recipe: string, text: string])[];
}

/**
 * Compiles the schemas into the output folder. For any fault it throws a `SchemaError`, and changes nothing.
 *
 * @example
 * const { written } = await generate({ paths: ['schemas'], out: 'src/generated' });
 */
export async function generate(options: GenerateOptions = {}): Promise<GenerateResult> {
  return build(await loadSettings(options), { check: options.check });
}

/** What a process that runs many builds keeps between them. */
export interface Memory {
  readonly parsed: ParsedFiles;
  readonly plan: LastPlan;
}

interface BuildOptions {
  readonly check?: boolean | undefined;
  readonly memory?: Memory;
  /** Goes through every stage even if nothing has changed, so that the first change finds them loaded. */
  readonly warmUp?: boolean;
}

/** One run. The compiler is loaded only if something has changed, since loading it takes longer than all the rest. */
export async function build(
  settings: Settings,
  { check = false, memory, warmUp = false }: BuildOptions = {},
): Promise<GenerateResult> {
  const { cwd, out, runtime, strictLoading } = settings;
  const report = new Report(cwd);
  const sources = readSchemaFiles(settings.paths, report);
  const tools = digest(toolVersion(), await formatterVersion(settings));
  const inputs = digest(tools, `${runtime} ${strictLoading}`, ...sources.flatMap(({ path, bytes }) => [path, bytes]));
  const folder = new OutputFolder(out);
  const last = readCache<LastRun>(cwd, out);
  const intact = (last?.files ?? []).filter(
    ([name, , text]) => folder.digestOf(name) === text && !(warmUp && name === 'runtime.ts'),
  );

  const isCurrent = report.count === 0 && last?.inputs === inputs && intact.length === last.files.length;
  const { files, texts } = isCurrent
    ? { files: intact, texts: new Map<string, string>() }
    : await emit(sources, { settings, report, folder, tools, intact, memory });
  const names = files.map(([name]) => name);
  const deleted = folder.leftovers(new Set(names));

  for (const name of texts.keys()) {
    if (folder.mayWrite(name)) continue;
    const fix = 'Move or delete it, or choose another output folder.';
    report.addForFile(
      'foreignFile',
      join(out, name),
      'This file is in the way, and Modelwright did not write it.',
      fix,
    );
  }
  if (check && report.count === 0) {
    const stale = (name: string, message: string): void =>
      report.addForFile('staleOutput', join(out, name), message, 'Run "modelwright generate".');
    for (const name of texts.keys())
      stale(name, `This file is ${folder.read(name) === undefined ? 'missing' : 'out of date'}.`);
    for (const name of deleted) stale(name, 'This file is no longer generated.');
  }
  if (report.count > 0) throw new SchemaError(report.diagnostics);

  commitOutput(out, texts, deleted);
  if (!isCurrent) writeCache(cwd, out, { inputs, files } satisfies LastRun);
  const unchanged = names.filter((name) => !texts.has(name));
  return { out, sources: sources.map(({ path }) => path), written: [...texts.keys()], deleted, unchanged };
}

interface Run {
  readonly settings: Settings;
  readonly report: Report;
  readonly folder: OutputFolder;
  readonly tools: string;
  readonly intact: LastRun['files'];
  readonly memory: Memory | undefined;
}

/** Gives every file of the output, and the texts of those that differ from what is on disk. */
async function emit(
  sources: readonly RawFile[],
  { settings, report, folder, tools, intact, memory }: Run,
): Promise<{ files: LastRun['files']; texts: Map<string, string> }> {
  const { compileFiles } = await import('./compile.js');
  const { ir, diagnostics } = compileFiles(sources, report, memory?.parsed);
  if (ir === undefined) throw new SchemaError(diagnostics);

  const { planFiles } = await import('./emit/files.js');
  const reusable = new Map(intact.map((file) => [file[1], file]));
  const files: LastRun['files'][number][] = [];
  const texts = new Map<string, string>();
  for (const file of planFiles(ir, settings, memory?.plan)) {
    const recipe = digest(tools, file.name, file.recipe);
    const known = reusable.get(recipe);
    if (known !== undefined) {
      files.push(known);
      continue;
    }
    const text = await formatFile(file, settings);
    files.push([file.name, recipe, digest(Buffer.from(text))]);
    if (text !== folder.read(file.name)) texts.set(file.name, text);
  }
  return { files, texts };
}
