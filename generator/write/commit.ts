import { mkdirSync, readdirSync, renameSync, rmdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/**
 * Changes the output folder. Every text is first written beside its file, so a full disk or a missing permission
 * leaves the old output whole, and a reader never sees half a file.
 */
export function commitOutput(folder: string, texts: ReadonlyMap<string, string>, leftovers: readonly string[]): void {
  const staged = new Map<string, string>();
  try {
    for (const [name, text] of texts) {
      const path = join(folder, name);
      if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
        throw Object.assign(new Error(`A folder is in the way of the generated file ${path}.`), { code: 'EISDIR' });
      }
      mkdirSync(dirname(path), { recursive: true });
      const temporary = `${path}.${process.pid}.tmp`;
      staged.set(temporary, path);
      writeFileSync(temporary, text);
    }
    for (const [temporary, path] of staged) {
      renameSync(temporary, path);
      staged.delete(temporary);
    }
  } finally {
    for (const temporary of staged.keys()) rmSync(temporary, { force: true });
  }
  for (const name of leftovers) {
    rmSync(join(folder, name), { force: true });
    for (
      let above = dirname(name);
      above !== '.' && readdirSync(join(folder, above)).length === 0;
      above = dirname(above)
    ) {
      rmdirSync(join(folder, above));
    }
  }
}
