import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Files, Project, repository } from '../support/project.js';

/** What `npm run` sets would lead a nested npm back to this checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle)_|npm_config_local_prefix|NODE_(ENV|PATH)$|INIT_CWD)/.test(name),
  ),
);

/** A project outside the checkout, in which commands run as a user would type them. */
export class Consumer extends Project {
  constructor(files: Files = {}) {
    super({ 'package.json': '{ "name": "app", "private": true, "type": "module" }', ...files });
  }

  /** Gives the standard output, or throws with all output. */
  run(command: string, args: readonly string[], more: NodeJS.ProcessEnv = {}): Promise<string> {
    return new Promise((resolve, reject) => {
      execFile(
        command,
        args,
        { cwd: this.cwd, env: { ...env, NO_COLOR: '1', ...more }, maxBuffer: 1 << 26 },
        (error, stdout, stderr) =>
          error ? reject(new Error(`${command} ${args.join(' ')}\n${stdout}\n${stderr}`)) : resolve(stdout),
      );
    });
  }

  node(...args: string[]): Promise<string> {
    return this.run(process.execPath, args);
  }

  npm(args: readonly string[], more?: NodeJS.ProcessEnv): Promise<string> {
    return this.run('npm', [...args, '--prefer-offline', '--no-audit', '--no-fund', '--loglevel=error'], more);
  }

  /** A command that the project has installed. */
  npx(...args: string[]): Promise<string> {
    return this.run('npx', ['--no', '--', ...args]);
  }

  /** A development tool of the checkout. */
  tool(name: string, ...args: string[]): Promise<string> {
    return this.run(join(repository, 'node_modules/.bin', name), args);
  }
}

export function installedVersion(name: string): string {
  return (
    JSON.parse(readFileSync(join(repository, 'node_modules', name, 'package.json'), 'utf8')) as { version: string }
  ).version;
}

/** Offers the checkout's build of the SQLite driver to its installer, which would otherwise compile it for minutes. */
export async function prebuiltDriver(site: Consumer): Promise<NodeJS.ProcessEnv> {
  const { platform, arch, versions } = process;
  const name = `better-sqlite3-v${installedVersion('better-sqlite3')}-node-v${versions.modules}-${platform}-${arch}.tar.gz`;
  await site.run('tar', [
    '-czf',
    name,
    '-C',
    join(repository, 'node_modules/better-sqlite3'),
    'build/Release/better_sqlite3.node',
  ]);
  return { npm_config_better_sqlite3_local_prebuilds: site.cwd };
}

/** Makes `site` a Git repository with the working tree's files, so that uncommitted work is what gets tested. */
export async function commitCopyOfCheckout(site: Consumer): Promise<void> {
  const listed = await site.run('git', [
    '-C',
    repository,
    'ls-files',
    '-z',
    '--cached',
    '--others',
    '--exclude-standard',
  ]);
  for (const name of listed.split('\0')) {
    if (name === '' || !existsSync(join(repository, name))) continue;
    mkdirSync(dirname(site.path(name)), { recursive: true });
    cpSync(join(repository, name), site.path(name));
  }
  await site.run('git', ['init', '-q']);
  await site.run('git', ['add', '.']);
  await site.run('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', 'commit', '-qm', 'Copy']);
}
