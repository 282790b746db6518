import { resolve } from 'node:path';
import type { SchemaIR } from '../templates/ir.js';
import type { Diagnostic } from './diagnostics/diagnostic.js';
import { SchemaError } from './diagnostics/errors.js';
import { Report } from './diagnostics/report.js';
import { decode } from './read/decode.js';
import { type RawFile, readSchemaFiles } from './read/files.js';
import type { Node } from './read/nodes.js';
import { parseYaml } from './read/parse.js';
import { resolveSchema } from './resolve/index.js';
import { checkStructure } from './validate/structure.js';

/** There is an IR if and only if there are no diagnostics. */
export interface Compiled {
  readonly ir: SchemaIR | undefined;
  readonly diagnostics: readonly Diagnostic[];
}

/** The faultless files of an earlier run, by path, so that a watcher parses only what was saved. */
export type ParsedFiles = Map<string, { readonly bytes: Uint8Array; readonly documents: readonly Node[] }>;

/** Compiles schema files and folders. */
export function compileSchemas(paths: readonly string[], cwd = process.cwd()): Promise<Compiled> {
  const report = new Report(cwd);
  const files = readSchemaFiles(
    paths.map((path) => resolve(cwd, path)),
    report,
  );
  return Promise.resolve(compileFiles(files, report));
}

/** Like {@link compileSchemas}, but throws a `SchemaError` for any fault. */
export async function compileOrThrow(paths: readonly string[], cwd?: string): Promise<SchemaIR> {
  const { ir, diagnostics } = await compileSchemas(paths, cwd);
  if (ir === undefined) throw new SchemaError(diagnostics);
  return ir;
}

/** Compiles YAML that is in memory. */
export function compileSources(sources: readonly { path: string; text: string }[], cwd = process.cwd()): Compiled {
  const files = sources.map(({ path, text }) => ({ path: resolve(cwd, path), bytes: Buffer.from(text) }));
  return compileFiles(files, new Report(cwd));
}

export function compileFiles(files: readonly RawFile[], report: Report, parsed: ParsedFiles = new Map()): Compiled {
  // A file that could not be read may declare anything. One that could not be parsed may declare any capitalised key in it.
  let anythingLost = report.count > 0;
  const lostNames = new Set<string>();
  const earlier = new Map(parsed);
  parsed.clear();
  const documents = files.flatMap((file) => {
    const known = earlier.get(file.path);
    if (known !== undefined && Buffer.compare(known.bytes, file.bytes) === 0) {
      parsed.set(file.path, known);
      return known.documents;
    }
    const faultsBefore = report.count;
    const source = decode(file, report);
    const found = source && parseYaml(source, report);
    for (const document of found ?? []) checkStructure(document, 'schema.json', report);
    if (report.count === faultsBefore) parsed.set(file.path, { bytes: file.bytes, documents: found! });
    else if (source === undefined) anythingLost = true;
    else
      for (const [, name] of source.text.matchAll(/(?<![\p{ID_Continue}])(?!\p{Ll})(\p{ID_Continue}+)['"]? *:/gu))
        lostNames.add(name!);
    return found ?? [];
  });
  const ir = resolveSchema(documents, report, (name) => anythingLost || lostNames.has(name));
  return { ir, diagnostics: report.diagnostics };
}
