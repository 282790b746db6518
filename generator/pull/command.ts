import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { ConfigurationError } from '../../runtime/errors.js';
import { withDriver } from '../../runtime/migrations/migrate.js';
import { counted } from '../cli/terminal.js';
import { existingUrl, printWarnings, shown, urlOf } from '../migrate/commands.js';
import { isYamlName } from '../read/files.js';
import { loadSettings, type Options } from '../settings.js';
import { pull, type PulledFile } from './pull.js';

export interface PullFlags extends Pick<Options, 'cwd' | 'config' | 'out'> {
  readonly url?: string;
  readonly schema?: readonly string[];
  readonly force?: boolean;
}

/** Writes all the files or none. One that has the same text already is not in the way. */
async function write(folder: string, files: readonly PulledFile[], force: boolean): Promise<void> {
  const taken: string[] = [];
  for (const { name, text } of force ? [] : files) {
    const path = join(folder, name);
    if (existsSync(path) && (await readFile(path, 'utf8')) !== text) taken.push(path);
  }
  if (taken.length > 0) {
    throw new ConfigurationError(
      `Nothing was written, because this would overwrite ${taken.join(', ')}. Add --force, or name another folder with --out.`,
    );
  }
  await mkdir(folder, { recursive: true });
  for (const { name, text } of files) await writeFile(join(folder, name), text);
}

export async function pullCommand(flags: PullFlags): Promise<void> {
  const settings = await loadSettings({ cwd: flags.cwd, config: flags.config });
  const configured = settings.paths.find((path) => !isYamlName(path)) ?? 'schemas';
  const folder = shown(resolve(settings.cwd, flags.out ?? configured));
  const { files, models, warnings } = await withDriver(existingUrl(urlOf(flags, settings)), {}, (driver) =>
    pull(driver, flags.schema),
  );
  await write(folder, files, flags.force === true);
  const others = (await readdir(folder)).filter(
    (entry) => isYamlName(entry) && !files.some(({ name }) => name === entry),
  );
  printWarnings(warnings);
  if (others.length > 0)
    printWarnings([
      `${folder} also holds ${others.join(', ')}. Remove what describes the same tables, or tables that are gone.`,
    ]);
  console.log(`Wrote ${counted(models, 'model')} to ${folder}.`);
}
