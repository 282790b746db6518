import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { repository } from './project.js';

/** The arguments with which Node runs the command line from its source, in any folder. */
export const CLI = [
  '--import',
  pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href,
  join(repository, 'generator/cli/main.ts'),
];
