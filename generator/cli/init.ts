import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import type { Command } from 'commander';
import { starterConfig, starterSchema } from '../../templates/starter.js';
import { Report } from '../diagnostics/report.js';
import { packageRoot } from '../package.js';
import { isYamlName, readSchemaFiles } from '../read/files.js';
import { configPaths, loadSettings, type Options } from '../settings.js';
import { foldersUpFrom } from '../write/cache.js';

export function registerInit(program: Command): void {
  program
    .command('init')
    .description('write a starter schema and a configuration file; nothing is overwritten')
    .addHelpText('after', '\nExample:\n  modelwright init && modelwright generate')
    .action((_flags: unknown, command: Command) => init(command.optsWithGlobals<Options>()));
}

async function init(options: Options): Promise<void> {
  const candidates = configPaths(options);
  const config = candidates.find((path) => existsSync(path)) ?? candidates[0]!;
  create(config, starterConfig(schemaPathFrom(config, 'config.schema.json')));

  const { paths, out, cwd } = await loadSettings(options);
  // A starter among the user's own models could clash with them.
  const existing = readSchemaFiles(paths, new Report(cwd))[0]?.path;
  const schema = existing ?? (isYamlName(paths[0]!) ? paths[0]! : join(paths[0]!, 'models.yaml'));
  create(schema, starterSchema(schemaPathFrom(schema, 'schema.json')));

  console.log(`
Next:
  1. Describe your models in ${shown(schema)}.
  2. Install a driver: npm install better-sqlite3${Number(process.versions.node.split('.')[0]) < 22 ? '@12' : ''}   (or pg, or mysql2)
  3. Run: npx modelwright generate
  4. Import connect and your models from ./${shown(out)}/index.js`);
}

function shown(path: string, from = '.'): string {
  return relative(from, path).split(sep).join('/');
}

function create(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  try {
    writeFileSync(path, text, { flag: 'wx' });
    console.log(`created ${shown(path)}`);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    console.log(`kept    ${shown(path)}`);
  }
}

/** The path to a JSON Schema of the package, by way of the project's own node_modules, which outlasts upgrades. */
function schemaPathFrom(file: string, name: string): string {
  const inProject = (folder: string): string => join(folder, 'node_modules', 'modelwright');
  const installed = foldersUpFrom(resolve('.'))
    .map(inProject)
    .find((folder) => existsSync(folder));
  const home = installed ?? (packageRoot === resolve('.') ? packageRoot : inProject(resolve('.')));
  return encodeURI(shown(join(home, name), dirname(file)));
}
