import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { DialectName } from '../runtime/metadata/definition.js';
import { SchemaError, UsageError } from './diagnostics/errors.js';
import { Report } from './diagnostics/report.js';
import { CONFIG_NAMES, readFile } from './read/files.js';
import { digest, readCache, toolVersion, writeCache } from './write/cache.js';

/** Settings that win over those of `modelwright.config.yaml`. */
export interface Options {
  /** What relative paths start from, and where the configuration is looked for. Default: the process's directory. */
  readonly cwd?: string | undefined;
  /** The configuration file. Default: `modelwright.config.yaml`, if there is one. `false` reads none. */
  readonly config?: string | false | undefined;
  /** Schema files or folders. Default: `schemas`. */
  readonly paths?: string | readonly string[] | undefined;
  /** The folder for the generated code. Default: `generated`. */
  readonly out?: string | undefined;
  /** `inline` writes the runtime's source into the output too. Default: `package`. */
  readonly runtime?: 'package' | 'inline' | undefined;
  /** Makes using a relationship that the query did not load a compile error. */
  readonly strictLoading?: boolean | undefined;
}

/** Options, configuration and defaults in one. Paths are absolute. */
export interface Settings {
  readonly cwd: string;
  readonly paths: readonly string[];
  readonly out: string;
  readonly runtime: 'package' | 'inline';
  readonly strictLoading: boolean;
  readonly migrations: string;
  readonly dialect: DialectName | undefined;
  readonly url: string | undefined;
}

type Config = Partial<Omit<Settings, 'cwd' | 'paths'>> & Pick<Options, 'paths'>;

/** The files that hold the configuration, or would if they were created. */
export function configPaths({ cwd = '.', config }: Options): string[] {
  if (config === false) return [];
  return config === undefined ? CONFIG_NAMES.map((name) => resolve(cwd, name)) : [resolve(cwd, config)];
}

export async function loadSettings(options: Options = {}): Promise<Settings> {
  checkOptions(options);
  const cwd = resolve(options.cwd ?? '.');
  const file = configPaths(options).find((path) => options.config !== undefined || existsSync(path));
  const config = file === undefined ? {} : await readConfig(file, cwd);
  const home = file === undefined ? cwd : dirname(file);
  const given = [options.paths ?? []].flat().map((path) => resolve(cwd, path));
  return {
    cwd,
    paths: given.length > 0 ? given : [config.paths ?? 'schemas'].flat().map((path) => resolve(home, path)),
    out: options.out === undefined ? resolve(home, config.out ?? 'generated') : resolve(cwd, options.out),
    runtime: options.runtime ?? config.runtime ?? 'package',
    strictLoading: options.strictLoading ?? config.strictLoading ?? false,
    migrations: resolve(home, config.migrations ?? 'migrations'),
    dialect: config.dialect,
    url: process.env['DATABASE_URL'] || config.url,
  };
}

function checkOptions(options: Options): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new UsageError(`Pass an object of options, such as { paths: ['schemas'], out: 'generated' }.`);
  }
  const { runtime, out } = options;
  if (runtime !== undefined && runtime !== 'package' && runtime !== 'inline') {
    throw new UsageError(`"runtime" must be "package" or "inline", not ${JSON.stringify(runtime)}.`);
  }
  if (out === '') throw new UsageError('"out" is empty. Name the folder for the generated code.');
}

/** The result is cached by the file's bytes, so that a run with nothing to do loads no parser. */
async function readConfig(path: string, cwd: string): Promise<Config> {
  const report = new Report(cwd);
  const file = readFile(path, report);
  if (file === undefined) throw new SchemaError(report.diagnostics);
  const key = digest(toolVersion(), file.bytes);
  const cacheName = join(path, 'config');
  const cached = readCache<{ key: string; config: Config }>(cwd, cacheName);
  if (cached?.key === key) return cached.config;

  const { readConfigFile } = await import('./read/config.js');
  const config = readConfigFile(file, report) as Config;
  if (report.count > 0) throw new SchemaError(report.diagnostics);
  // A URL may hold a password, which is not copied anywhere.
  if (config.url === undefined) writeCache(cwd, cacheName, { key, config });
  return config;
}
