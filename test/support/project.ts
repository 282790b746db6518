import { mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const repository = fileURLToPath(new URL('../..', import.meta.url));

export type Files = Readonly<Record<string, string | Uint8Array>>;

/** A user's project in a temporary folder. */
export class Project {
  readonly cwd: string;

  /** Inside the repository, its packages can be imported. Outside, nothing of it applies, not even its prettier settings. */
  constructor(files: Files = {}, { inRepository = false } = {}) {
    const parent = inRepository ? join(repository, '.scratch') : tmpdir();
    mkdirSync(parent, { recursive: true });
    this.cwd = realpathSync(mkdtempSync(join(parent, 'modelwright-')));
    // The compiler keeps its cache there, so it goes away with the project.
    mkdirSync(this.path('node_modules'));
    this.write(files);
  }

  path(name: string): string {
    return join(this.cwd, name);
  }

  write(files: Files): void {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(this.path(name)), { recursive: true });
      writeFileSync(this.path(name), content);
    }
  }

  read(name: string): string {
    return readFileSync(this.path(name), 'utf8');
  }

  /** The text of every file in a folder, by its path inside that folder. */
  snapshot(folder = 'generated'): Record<string, string> {
    const entries = readdirSync(this.path(folder), { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    );
    const paths = entries.map((entry) => join(entry.parentPath, entry.name)).sort();
    return Object.fromEntries(
      paths.map((path) => [relative(this.path(folder), path).split(sep).join('/'), readFileSync(path, 'utf8')]),
    );
  }

  remove(name = '.'): void {
    rmSync(this.path(name), { recursive: true, force: true });
  }
}

/** A project that is removed when the running test ends. */
export function project(...args: ConstructorParameters<typeof Project>): Project {
  const created = new Project(...args);
  onTestFinished(() => created.remove());
  return created;
}

/** A schema file with one model, which has a key and the given columns. */
export function modelYaml(name: string, ...columns: string[]): string {
  const lines = ['id: { type: int, primary: true, generated: increment }', ...columns];
  return `models:\n  ${name}:\n    columns:\n${lines.map((line) => `      ${line}\n`).join('')}`;
}
