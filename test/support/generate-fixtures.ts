import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { generate, SchemaError } from '../../generator/index.js';
import { isSkipped, isYamlName } from '../../generator/read/files.js';

const fixtures = fileURLToPath(new URL('../fixtures', import.meta.url));

/**
 * Vitest's global setup: compiles the YAML of each folder in test/fixtures into its own `generated` folder. A
 * `modelwright.config.yaml` beside the schemas applies. A broken fixture fails only the tests that import it.
 */
export default async function generateFixtures(): Promise<void> {
  for (const entry of readdirSync(fixtures, { withFileTypes: true })) {
    if (!entry.isDirectory()) continue;
    const cwd = join(fixtures, entry.name);
    const paths = readdirSync(cwd).filter((name) => isYamlName(name) && !isSkipped(name));
    if (paths.length === 0) continue;
    try {
      await generate({ cwd, paths, out: 'generated' });
    } catch (error) {
      console.error(
        `The fixture "${entry.name}" does not compile:\n`,
        error instanceof SchemaError ? error.message : error,
      );
    }
  }
}
