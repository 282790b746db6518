import { readdirSync, readFileSync, realpathSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Report } from '../diagnostics/report.js';
import { LIMITS } from './limits.js';

/** A file as it is on disk. */
export interface RawFile {
  readonly path: string;
  readonly bytes: Uint8Array;
}

export const CONFIG_NAMES = ['modelwright.config.yaml', 'modelwright.config.yml'];

/** Whether a folder's entry is passed over: hidden files, editors' lock files and installed packages. */
export function isSkipped(name: string): boolean {
  return name.startsWith('.') || name.startsWith('~$') || name === 'node_modules' || CONFIG_NAMES.includes(name);
}

export function isYamlName(name: string): boolean {
  return /\.ya?ml$/i.test(name);
}

/** Reads the files that are named, and the YAML files at any depth of the folders, each once. */
export function readSchemaFiles(paths: readonly string[], report: Report): RawFile[] {
  const files: RawFile[] = [];
  const seen = new Set<string>();
  const visit = (path: string, named: boolean): void => {
    try {
      const stats = statSync(path, { throwIfNoEntry: named });
      // An entry that is gone again is a broken link, or an editor's temporary file.
      if (stats === undefined || !(stats.isDirectory() || named || (stats.isFile() && isYamlName(path)))) return;
      const real = realpathSync.native(path);
      if (seen.has(real)) return;
      seen.add(real);
      if (!stats.isDirectory()) {
        const file = readFile(path, report, stats);
        if (file !== undefined) files.push(file);
        return;
      }
      for (const name of readdirSync(path).sort()) if (!isSkipped(name)) visit(join(path, name), false);
    } catch (error) {
      reportUnreadable(path, error, report);
    }
  };
  const faultsBefore = report.count;
  for (const path of paths) visit(path, true);
  if (files.length === 0 && report.count === faultsBefore) {
    const message = `There is no .yaml or .yml file in ${paths.map((path) => report.pathOf(path)).join(', ')}.`;
    report.addForFile('unreadable', paths[0]!, message, 'Add a schema file, or run "modelwright init" for a starter.');
  }
  return files;
}

export function readFile(path: string, report: Report, known?: Stats): RawFile | undefined {
  try {
    const stats = known ?? statSync(path);
    if (!stats.isFile()) throw new Error('it is not a regular file');
    if (stats.size <= LIMITS.fileBytes) return { path, bytes: readFileSync(path) };
    const message = `The file has ${stats.size} bytes, and the limit is ${LIMITS.fileBytes}.`;
    report.addForFile('limit', path, message, 'Split it into several files.');
  } catch (error) {
    reportUnreadable(path, error, report);
  }
  return undefined;
}

function reportUnreadable(path: string, error: unknown, report: Report): void {
  const { code, message } = error as NodeJS.ErrnoException;
  if (code === 'ENOENT' || code === 'ENOTDIR') {
    const fix = 'Check the path. In a new project, "modelwright init" writes a starter schema.';
    report.addForFile('unreadable', path, `"${report.pathOf(path)}" does not exist.`, fix);
  } else {
    const fix = 'Check the path and its permissions.';
    report.addForFile('unreadable', path, `"${report.pathOf(path)}" cannot be read: ${message}.`, fix);
  }
}
