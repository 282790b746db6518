import { statSync } from 'node:fs';
import { basename, dirname, relative, sep } from 'node:path';
import type { FSWatcher } from 'chokidar';
import { UsageError } from '../diagnostics/errors.js';
import { build, type GenerateResult, type Memory } from '../generate.js';
import { isSkipped, isYamlName } from '../read/files.js';
import { configPaths, loadSettings, type Options } from '../settings.js';
import { foldersUpFrom } from '../write/cache.js';

export interface WatchOptions extends Options {
  /** Called after each run that succeeded, the first included. */
  readonly onBuild?: ((result: GenerateResult, durationMs: number) => void) | undefined;
  /** Called after each run that failed, usually with a `SchemaError`. The last good output stays. Default: print it. */
  readonly onError?: ((error: Error) => void) | undefined;
}

export interface Watcher {
  /** Stops watching, and waits for a run that is under way. */
  close(): Promise<void>;
}

/** How long after an event the files are read. An editor's save is several events within a few milliseconds. */
const SETTLE_MS = 5;
/** Chokidar drops a change that follows another within 50 ms, so the files are looked at once more after that. */
const SECOND_LOOK_MS = 120;

/** Generates now, and again whenever a schema or the configuration changes. It resolves after the first run. */
export async function watch(options: WatchOptions = {}): Promise<Watcher> {
  const watcher = new SchemaWatcher(options);
  await watcher.start();
  return { close: () => watcher.close() };
}

class SchemaWatcher {
  readonly #options: WatchOptions;
  readonly #memory: Memory = { parsed: new Map(), plan: {} };
  #files: FSWatcher | undefined;
  #paths: readonly string[] = [];
  #watched = '';
  #timers: NodeJS.Timeout[] = [];
  #running: Promise<void> = Promise.resolve();
  #queued = false;
  #closed = false;
  /** The last run's failure, `null` after a success, and `undefined` before the first. */
  #lastFailure: string | null | undefined;

  constructor(options: WatchOptions) {
    this.#options = options;
  }

  async start(): Promise<void> {
    await loadSettings(this.#options).catch((error: unknown) => {
      if (error instanceof UsageError) throw error;
    });
    this.#enqueue();
    await this.#running;
    this.#schedule();
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const timer of this.#timers) clearTimeout(timer);
    await this.#running;
    await this.#files?.close();
  }

  #schedule(delays = [SETTLE_MS, SECOND_LOOK_MS]): void {
    for (const timer of this.#timers) clearTimeout(timer);
    if (!this.#closed) this.#timers = delays.map((ms) => setTimeout(() => this.#enqueue(), ms));
  }

  /** Runs never overlap, and each reads everything anew, so the last one gives what a cold run would. */
  #enqueue(): void {
    if (this.#queued) return;
    this.#queued = true;
    this.#running = this.#running.then(async () => {
      this.#queued = false;
      if (!this.#closed) await this.#run();
    });
  }

  async #run(): Promise<void> {
    const started = performance.now();
    // The first run is as quick as it can be, since a bundler waits for it. The second loads what that one skipped.
    const warmUp = this.#lastFailure === null && this.#memory.plan.frame === undefined;
    try {
      const settings = await loadSettings(this.#options).catch(async (error: unknown) => {
        await this.#follow(this.#paths);
        throw error;
      });
      await this.#follow(settings.paths);
      const result = await build(settings, { memory: this.#memory, warmUp });
      const isNews = this.#lastFailure !== null || result.written.length + result.deleted.length > 0;
      this.#lastFailure = null;
      if (isNews) this.#options.onBuild?.(result, performance.now() - started);
    } catch (error) {
      this.#fail(error as Error);
    }
  }

  #fail(error: Error): void {
    if (error.message === this.#lastFailure) return;
    this.#lastFailure = error.message;
    if (this.#options.onError === undefined) console.error(error.message);
    else this.#options.onError(error);
  }

  /** Watches from the folder above each path, which also sees the path itself being removed, renamed or created. */
  async #follow(paths: readonly string[]): Promise<void> {
    this.#paths = paths;
    const targets = [...paths, ...configPaths(this.#options)];
    const exists = (folder: string): boolean => statSync(folder, { throwIfNoEntry: false })?.isDirectory() ?? false;
    const roots = [...new Set(targets.map((path) => foldersUpFrom(dirname(path)).find(exists)!))];
    const watched = JSON.stringify([targets, roots, targets.map(identityOf)]);
    if (watched === this.#watched) return;
    this.#watched = watched;

    const { watch: watchFiles } = await import('chokidar');
    await this.#files?.close();
    const ignored = (path: string, stats?: { isFile(): boolean }): boolean =>
      !targets.some((target) => contains(path, target) || (contains(target, path) && isSchemaEntry(path, stats)));
    const files = (this.#files = watchFiles(roots, { ignoreInitial: true, atomic: false, ignored }));
    files.on('error', (error) => this.#fail(error as Error));
    files.on('all', (event, _path, stats) => {
      // A file that is gone or empty is usually in the middle of being saved.
      const mayBeHalfway = event.startsWith('unlink') || stats?.size === 0;
      this.#schedule(mayBeHalfway ? [SECOND_LOOK_MS] : undefined);
    });
    await new Promise<void>((resolve) => files.once('ready', resolve));
  }
}

/** A folder that was replaced by another of the same name must be watched anew. */
function identityOf(path: string): string {
  try {
    const stats = statSync(path);
    return stats.isDirectory() ? `${stats.ino} ${stats.birthtimeMs}` : 'file';
  } catch {
    return 'absent';
  }
}

export function contains(folder: string, path: string): boolean {
  const steps = relative(folder, path);
  return steps !== '..' && !steps.startsWith(`..${sep}`) && !/^[a-z]:/i.test(steps);
}

function isSchemaEntry(path: string, stats: { isFile(): boolean } | undefined): boolean {
  return !isSkipped(basename(path)) && (stats?.isFile() !== true || isYamlName(path));
}
