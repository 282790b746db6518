import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { INLINE_FOLDER, markOf } from '../../templates/layout.js';
import { digest } from './cache.js';

/** The output folder as a run finds it. */
export class OutputFolder {
  readonly path: string;
  readonly #texts = new Map<string, string | undefined>();

  constructor(path: string) {
    this.path = path;
  }

  read(name: string): string | undefined {
    if (!this.#texts.has(name))
      this.#texts.set(
        name,
        ifPresent(() => readFileSync(join(this.path, name), 'utf8')),
      );
    return this.#texts.get(name);
  }

  digestOf(name: string): string | undefined {
    return ifPresent(() => digest(readFileSync(join(this.path, name))));
  }

  /** The generated files that are not among `wanted`. */
  leftovers(wanted: ReadonlySet<string>): string[] {
    const list = (folder: string, recursive: boolean): string[] =>
      ifPresent(() => readdirSync(join(this.path, folder), { recursive, encoding: 'utf8' })) ?? [];
    const inlined = list(INLINE_FOLDER, true).map((name) => `${INLINE_FOLDER}/${name.split(sep).join('/')}`);
    return [...list('.', false), ...inlined]
      .filter((name) => name.endsWith('.ts') && !wanted.has(name) && this.#hasHeader(name))
      .sort();
  }

  /** Whether a file may be written. One that has lost its header is still ours if a generated file refers to it. */
  mayWrite(name: string): boolean {
    if (!this.read(name) || this.#hasHeader(name)) return true;
    if (name === 'index.ts') return this.#hasHeader('runtime.ts');
    const [referrer, module] = name.startsWith(`${INLINE_FOLDER}/`)
      ? ['runtime.ts', `./${INLINE_FOLDER}/index.js`]
      : ['index.ts', `./${name.replace(/\.ts$/, '.js')}`];
    return this.#hasHeader(referrer) && this.read(referrer)!.replaceAll('"', "'").includes(`'${module}'`);
  }

  #hasHeader(name: string): boolean {
    // A prettier plugin or an editor may have put something in front of it.
    return (
      this.read(name)
        ?.slice(0, 2000)
        .includes(`${markOf(name)} `) ?? false
    );
  }
}

function ifPresent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'EISDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}
