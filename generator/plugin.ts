import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { createUnplugin, type UnpluginInstance, type UnpluginOptions } from 'unplugin';
import { SchemaError } from './diagnostics/errors.js';
import { build } from './generate.js';
import { CONFIG_NAMES, readSchemaFiles } from './read/files.js';
import { Report } from './diagnostics/report.js';
import { configPaths, loadSettings, type Options } from './settings.js';
import { watch, type Watcher } from './watch/watch.js';
import { foldersUpFrom } from './write/cache.js';

const NAME = 'modelwright';

/** What one run found. A bundler needs to know what to watch even when the run failed. */
interface Outcome {
  readonly error: Error | undefined;
  readonly files: string[];
  readonly folders: string[];
}

/** The settings for a bundler that works in `root`, which may be a folder deep inside the project. */
function optionsAt(root: string | undefined, options: Options): Options {
  const isProject = (folder: string): boolean =>
    [...CONFIG_NAMES, 'package.json'].some((name) => existsSync(join(folder, name)));
  const start = resolve(root ?? '.');
  return { ...options, cwd: options.cwd ?? foldersUpFrom(start).find(isProject) ?? start };
}

async function runOnce(options: Options): Promise<Outcome> {
  const files = configPaths(options).filter((path) => existsSync(path));
  const folders = new Set<string>();
  try {
    const settings = await loadSettings(options);
    const sources = readSchemaFiles(settings.paths, new Report(settings.cwd)).map(({ path }) => path);
    files.push(...sources);
    for (const path of settings.paths) if (existsSync(path) && !sources.includes(path)) folders.add(path);
    for (const path of sources) if (!settings.paths.includes(path)) folders.add(dirname(path));
    await build(settings);
    return { error: undefined, files, folders: [...folders] };
  } catch (error) {
    // The frames of the compiler would only bury the diagnostic.
    if (error instanceof SchemaError) error.stack = error.message;
    return { error: error as Error, files, folders: [...folders] };
  }
}

async function startRollupBuild(context: { addWatchFile(path: string): void }, options: Options): Promise<void> {
  const { error, files, folders } = await runOnce(options);
  for (const path of [...files, ...folders]) context.addWatchFile(path);
  // Rollup writes to the error that it is given, `code` and `name` included.
  if (error !== undefined) throw Object.assign(new Error(error.message), { stack: error.stack });
}

function forVite(given: Options): NonNullable<UnpluginOptions['vite']> {
  let options = given;
  let watcher: Watcher | undefined;
  return {
    configResolved(config) {
      options = optionsAt(config.root, given);
    },
    async configureServer({ config, ws }) {
      // A test runner serves without watching, and must fail like a build.
      if (config.server.watch === null) return;
      let hasFailed = false;
      await watcher?.close();
      watcher = await watch({
        ...options,
        onBuild() {
          if (hasFailed) ws.send({ type: 'full-reload' });
          hasFailed = false;
        },
        onError({ message }) {
          hasFailed = true;
          config.logger.error(message);
          ws.send({ type: 'error', err: { message, stack: '', plugin: NAME } });
        },
      });
    },
    async buildStart() {
      if (watcher === undefined) await startRollupBuild(this, options);
    },
    async closeBundle() {
      await watcher?.close();
      watcher = undefined;
    },
  };
}

function forEsbuild(given: Options): NonNullable<UnpluginOptions['esbuild']> {
  return {
    setup(bundler) {
      const options = optionsAt(bundler.initialOptions.absWorkingDir, given);
      let last: Outcome | undefined;
      bundler.onStart(async () => {
        last = await runOnce(options);
        return { errors: last.error === undefined ? [] : [{ text: last.error.message }] };
      });
      // Without a path in its result, this only adds to what esbuild watches.
      bundler.onResolve({ filter: /./ }, ({ kind }) =>
        kind === 'entry-point' && last !== undefined ? { watchFiles: last.files, watchDirs: last.folders } : undefined,
      );
    },
  };
}

function forWebpack(given: Options): NonNullable<UnpluginOptions['webpack']> {
  return (compiler) => {
    let last: Outcome | undefined;
    const generate = async (): Promise<void> => {
      last = await runOnce(optionsAt(compiler.context, given));
    };
    compiler.hooks.run.tapPromise(NAME, generate);
    compiler.hooks.watchRun.tapPromise(NAME, generate);
    compiler.hooks.thisCompilation.tap(NAME, (compilation) => {
      compilation.fileDependencies.addAll(last?.files ?? []);
      compilation.contextDependencies.addAll(last?.folders ?? []);
      if (last?.error !== undefined) compilation.errors.push(new compiler.webpack.WebpackError(last.error.message));
    });
  };
}

/**
 * Generates before each build, and again in development when a schema changes. A fault fails the build.
 *
 * @example
 * export default defineConfig({ plugins: [modelwright.vite()] });
 */
const modelwright: Pick<
  UnpluginInstance<Options | undefined, false>,
  'vite' | 'rollup' | 'esbuild' | 'webpack'
> = createUnplugin<Options | undefined, false>((options = {}) => ({
  name: NAME,
  enforce: 'pre',
  vite: forVite(options),
  rollup: {
    buildStart() {
      return startRollupBuild(this, optionsAt(undefined, options));
    },
  },
  esbuild: forEsbuild(options),
  webpack: forWebpack(options),
}));

export default modelwright;

/** The plugin for Vite. */
export const vite: typeof modelwright.vite = modelwright.vite;
/** The plugin for Rollup. */
export const rollup: typeof modelwright.rollup = modelwright.rollup;
/** The plugin for esbuild. */
export const esbuild: typeof modelwright.esbuild = modelwright.esbuild;
/** The plugin for webpack. */
export const webpack: typeof modelwright.webpack = modelwright.webpack;
