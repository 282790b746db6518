import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { codeRoot, manifest } from '../package.js';

export function digest(...parts: readonly (string | Uint8Array)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest('base64url');
}

/** A folder and all above it, nearest first. */
export function foldersUpFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersUpFrom(dirname(folder))];
}

let version: string | undefined;

/** Changes whenever the compiler does. The release number is not enough for a checkout or an install from git. */
export function toolVersion(): string {
  version ??= digest(
    manifest.version,
    ...['generator', 'templates', 'runtime'].flatMap((folder) =>
      readdirSync(join(codeRoot, folder), { recursive: true, encoding: 'utf8' })
        .filter((name) => /(?<!\.d)\.[jt]s$/.test(name))
        .map((name) => {
          const stats = statSync(join(codeRoot, folder, name), { throwIfNoEntry: false });
          return `${name} ${stats?.size} ${stats?.ctimeMs}`;
        }),
    ),
  );
  return version;
}

function cachePath(cwd: string, name: string): string {
  const packages = foldersUpFrom(cwd)
    .map((folder) => join(folder, 'node_modules'))
    .find((folder) => existsSync(folder));
  const cache = packages ? join(packages, '.cache') : process.env['XDG_CACHE_HOME'] || join(homedir(), '.cache');
  return join(cache, 'modelwright', `${digest(name).slice(0, 22)}.json`);
}

/** The cache only saves time: a missing or broken entry is no fault. */
export function readCache<T>(cwd: string, name: string): T | undefined {
  try {
    const { check, json } = JSON.parse(readFileSync(cachePath(cwd, name), 'utf8')) as { check: string; json: string };
    return check === digest(json) ? (JSON.parse(json) as T) : undefined;
  } catch {
    return undefined;
  }
}

export function writeCache(cwd: string, name: string, value: unknown): void {
  try {
    const path = cachePath(cwd, name);
    const json = JSON.stringify(value);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(`${path}.${process.pid}`, JSON.stringify({ check: digest(json), json }));
    renameSync(`${path}.${process.pid}`, path);
  } catch {
    // On a read-only disk every run is a cold one.
  }
}
