import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The folder that holds `generator/`, `templates/` and `runtime/` as they are running: the checkout, or `dist/`. */
export const codeRoot = dirname(dirname(fileURLToPath(import.meta.url)));

/** The folder of Modelwright's own package.json. */
export const packageRoot = existsSync(join(codeRoot, 'schema.json')) ? codeRoot : dirname(codeRoot);

interface Manifest {
  readonly version: string;
  readonly dependencies: Readonly<Record<string, string>>;
}

export function readPackageJson(name: string): unknown {
  return JSON.parse(readFileSync(join(packageRoot, name), 'utf8'));
}

export const manifest = readPackageJson('package.json') as Manifest;
