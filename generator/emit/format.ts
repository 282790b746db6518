import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Options } from 'prettier';
import { SchemaError } from '../diagnostics/errors.js';
import { Report } from '../diagnostics/report.js';
import type { Settings } from '../settings.js';
import { digest, foldersUpFrom } from '../write/cache.js';
import type { PlannedFile } from './files.js';
import { Stencils } from './stencils.js';

const CONFIG_FILE = /^(\.prettierrc(\..+)?|prettier\.config\..+|\.editorconfig|package\.(json|yaml))$/;

let lastSeen: string | undefined;
/** By prettier's options. */
const stencils = new Map<string, Stencils>();

function configFilesFor(out: string): { path: string; text: string }[] {
  return foldersUpFrom(out).flatMap((folder) => {
    try {
      const paths = readdirSync(folder).flatMap((name) => (CONFIG_FILE.test(name) ? join(folder, name) : []));
      return paths.map((path) => ({ path, text: readFileSync(path, 'utf8') }));
    } catch {
      return [];
    }
  });
}

/** Whether a configuration is code, or only names a shared one: then its file does not tell what it says. */
function isIndirect({ path, text }: { path: string; text: string }): boolean {
  if (/package\.(json|yaml)$/.test(path)) return /^(\t| {0,4})"?prettier"?\s*:\s*"?[@a-z.]/m.test(text);
  return /\.[cm]?[jt]s$/.test(path) || (!path.endsWith('.editorconfig') && !/[:={]/.test(text));
}

/** Changes whenever the way of formatting does. For most configurations it is found without loading prettier. */
export async function formatterVersion(settings: Settings): Promise<string> {
  const { version } = createRequire(import.meta.url)('prettier/package.json') as { version: string };
  const files = configFilesFor(settings.out);
  const seen = digest(version, ...files.flatMap(({ path, text }) => [path, text]));
  if (lastSeen !== undefined && lastSeen !== seen) await (await import('prettier')).clearConfigCache();
  lastSeen = seen;
  if (!files.some(isIndirect)) return seen;
  return digest(seen, JSON.stringify(await optionsFor(join(settings.out, 'index.ts'), settings)));
}

async function optionsFor(path: string, settings: Settings): Promise<Options> {
  const { resolveConfig } = await import('prettier');
  try {
    return (await resolveConfig(path, { editorconfig: true })) ?? {};
  } catch (error) {
    throw configurationFault(error, settings);
  }
}

/** Formats a file of the output as the user's own prettier would. */
export async function formatFile(file: PlannedFile, settings: Settings): Promise<string> {
  const { format } = await import('prettier');
  const [path, text] = [join(settings.out, file.name), file.print()];
  const own = await optionsFor(path, settings);
  // Both parsers give the same text. Babel's is faster, but plugins hook into the other.
  const parser = own.plugins?.length ? 'typescript' : 'babel-ts';
  const options = { ...own, parser, requirePragma: false, insertPragma: false };
  try {
    if (!file.isTemplated || !formatsMembersAlone(own)) return await format(text, { ...options, filepath: path });
    const key = JSON.stringify(options);
    if (!stencils.has(key))
      stencils.set(key, new Stencils((part) => format(part, { ...options, filepath: 'output.ts' }), own));
    return await stencils.get(key)!.format(text);
  } catch (error) {
    // If the text is fine without the user's options, then they are the cause.
    await format(text, { parser });
    throw configurationFault(error, settings);
  }
}

/** Under the other options, how a member is written depends on its neighbours, or lines end differently. */
function formatsMembersAlone({ plugins = [], quoteProps, objectWrap, endOfLine = 'lf' }: Options): boolean {
  return (
    plugins.length === 0 && quoteProps !== 'consistent' && objectWrap !== 'collapse' && !endOfLine.startsWith('cr')
  );
}

function configurationFault(error: unknown, { cwd, out }: Settings): SchemaError {
  const report = new Report(cwd);
  const files = configFilesFor(out).map(({ path }) => path);
  const path = files.find((name) => /prettier[^/\\]*$/.test(name)) ?? files[0] ?? out;
  const message = `Prettier cannot use its configuration: ${(error as Error).message.split('\n')[0]}`;
  report.addForFile('formatter', path, message, 'Correct the configuration, or install the plugin that it names.');
  return new SchemaError(report.diagnostics);
}
