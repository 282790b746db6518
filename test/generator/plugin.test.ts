import { promisify } from 'node:util';
import * as esbuild from 'esbuild';
import { rollup, watch as watchWithRollup } from 'rollup';
import * as vite from 'vite';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import webpack from 'webpack';
import modelwright from '../../generator/plugin.js';
import { modelYaml, type Project, project } from '../support/project.js';

const RUNTIME = 'modelwright/runtime';
const eventually = (check: () => unknown): Promise<unknown> => vi.waitFor(check, { timeout: 60_000, interval: 25 });
const schemaWith = (column: string): Record<string, string> => ({ 'schemas/post.yaml': modelYaml('Post', column) });

function app(column = 'firstColumn: text'): Project {
  return project({
    ...schemaWith(column),
    'package.json': '{ "type": "module" }',
    'main.ts': `export * from './generated/index.js';`,
    'loader.cjs': `module.exports = function (code) { return this.getOptions().strip(code); };`,
  });
}

const strip = (code: string): string => esbuild.transformSync(code, { loader: 'ts' }).code;

function esbuildOptions({ cwd }: Project): esbuild.BuildOptions {
  const plugins = [modelwright.esbuild()];
  return {
    absWorkingDir: cwd,
    entryPoints: ['main.ts'],
    bundle: true,
    format: 'esm',
    external: [RUNTIME],
    outfile: 'dist/main.js',
    logLevel: 'silent',
    plugins,
  };
}

function viteOptions({ cwd }: Project, watch: object | null = null): vite.InlineConfig {
  const build = {
    lib: { entry: 'main.ts', formats: ['es' as const], fileName: 'main' },
    rollupOptions: { external: [RUNTIME] },
    watch,
  };
  return { root: cwd, configFile: false, logLevel: 'silent', plugins: [modelwright.vite()], build };
}

function rollupOptions(site: Project): Parameters<typeof rollup>[0] {
  const typescript = {
    name: 'typescript',
    resolveId: (id: string, importer?: string) =>
      importer ? new URL(id.replace(/js$/, 'ts'), `file://${importer}`).pathname : id,
    transform: strip,
  };
  return {
    input: site.path('main.ts'),
    external: [RUNTIME],
    plugins: [modelwright.rollup({ cwd: site.cwd }), typescript],
  };
}

function webpackCompiler(site: Project): webpack.Compiler {
  return webpack({
    mode: 'none',
    context: site.cwd,
    entry: './main.ts',
    output: { path: site.path('dist') },
    externals: { [RUNTIME]: `commonjs ${RUNTIME}` },
    resolve: { extensionAlias: { '.js': ['.ts'] } },
    module: { rules: [{ test: /\.ts$/, loader: site.path('loader.cjs'), options: { strip } }] },
    plugins: [modelwright.webpack()],
  });
}

interface Bundler {
  /** Writes dist/main.js, or throws. */
  build(site: Project): Promise<unknown>;
  /** Does so on every change. Gives the way to stop. */
  watch(site: Project, onFailure: (message: string) => void): Promise<() => unknown>;
}

const BUNDLERS: Record<string, Bundler> = {
  esbuild: {
    build: (site) => esbuild.build(esbuildOptions(site)),
    async watch(site, onFailure) {
      const options = esbuildOptions(site);
      options.plugins!.push({
        name: 'errors',
        setup: ({ onEnd }) => onEnd(({ errors }) => errors.forEach(({ text }) => onFailure(text))),
      });
      const context = await esbuild.context(options);
      await context.watch();
      return () => context.dispose();
    },
  },
  Vite: {
    build: (site) => vite.build(viteOptions(site)),
    async watch(site, onFailure) {
      const watcher = (await vite.build(viteOptions(site, {}))) as vite.Rolldown.RolldownWatcher;
      watcher.on('event', (event) => void (event.code === 'ERROR' && onFailure(event.error.message)));
      return () => watcher.close();
    },
  },
  Rollup: {
    build: async (site) => (await rollup(rollupOptions(site))).write({ file: site.path('dist/main.js') }),
    async watch(site, onFailure) {
      const watcher = watchWithRollup({ ...rollupOptions(site), output: { file: site.path('dist/main.js') } });
      watcher.on('event', (event) => void (event.code === 'ERROR' && onFailure(event.error.message)));
      return () => watcher.close();
    },
  },
  webpack: {
    async build(site) {
      const compiler = webpackCompiler(site);
      const stats = await promisify(compiler.run.bind(compiler))();
      if (stats!.hasErrors()) throw new Error(stats!.toString('errors-only'));
    },
    async watch(site, onFailure) {
      const watching = webpackCompiler(site).watch({}, (_error, stats) =>
        stats?.compilation.errors.forEach(({ message }) => onFailure(message)),
      )!;
      return promisify(watching.close.bind(watching));
    },
  },
};

describe.each(Object.entries(BUNDLERS))('the plugin in %s', (_name, bundler) => {
  test('generates before the build', async () => {
    const site = app();
    await bundler.build(site);
    expect(site.read('dist/main.js')).toContain('first_column');
  });

  test('fails the build with the diagnostic', async () => {
    await expect(bundler.build(app('title: strng'))).rejects.toThrow('schemas/post.yaml:5:14 - error MW205');
  });

  test('rebuilds in watch mode, also after a broken save and for a new file', async () => {
    const site = app();
    const failures: string[] = [];
    const stop = await bundler.watch(site, (message) => failures.push(message));
    onTestFinished(async () => void (await stop()));
    // A bundler arms its watcher only some time after it has written, so a save is repeated until it is seen.
    const saveUntil = (files: Record<string, string>, check: () => void): Promise<unknown> =>
      vi.waitFor(
        async () => {
          site.write(files);
          await vi.waitFor(check, { timeout: 3000, interval: 25 });
        },
        { timeout: 60_000 },
      );
    await eventually(() => expect(site.read('dist/main.js')).toContain('first_column'));
    await saveUntil(schemaWith('title: strng'), () => expect(failures.join()).toContain('MW205'));
    await saveUntil(schemaWith('secondColumn: text'), () =>
      expect(site.read('dist/main.js')).toContain('second_column'),
    );
    await saveUntil({ 'schemas/new.yaml': modelYaml('NewModel') }, () =>
      expect(site.read('dist/main.js')).toContain('new_model'),
    );
  });
});

test('Vite’s development server serves new code after a save, and logs a broken one', async () => {
  const site = app();
  const logger = vite.createLogger('silent');
  const errors = vi.spyOn(logger, 'error');
  const server = await vite.createServer({
    ...viteOptions(site),
    customLogger: logger,
    optimizeDeps: { noDiscovery: true },
    server: { middlewareMode: true, ws: false, preTransformRequests: false },
  });
  onTestFinished(() => server.close());
  const served = async (): Promise<string | undefined> => (await server.transformRequest('/generated/post.ts'))?.code;
  expect(await served()).toContain('first_column');
  site.write(schemaWith('title: strng'));
  await eventually(() => expect(errors).toHaveBeenCalledWith(expect.stringContaining('MW205')));
  site.write(schemaWith('secondColumn: text'));
  await eventually(async () => expect(await served()).toContain('second_column'));
});
