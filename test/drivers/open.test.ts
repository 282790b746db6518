import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execFileSync } from 'node:child_process';
import { inspect } from 'node:util';
import { buildSync } from 'esbuild';
import { expect, it, onTestFinished } from 'vitest';
import { openDriver, type DriverOptions } from '../../runtime/drivers/open.js';
import { ConfigurationError, ConnectionError } from '../../runtime/errors.js';

const refusal = (url: string, options?: DriverOptions): Promise<unknown> =>
  openDriver(url, options).then(
    () => expect.fail('it connected'),
    (error: unknown) => error,
  );

function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'modelwright-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** The address of a server on loopback that is no database. */
async function listen(onConnection: (socket: Socket) => void): Promise<string> {
  const server = createServer((socket) => onConnection(socket.on('error', () => undefined).resume()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

it.each([
  'oracle://ann:s3cret@HOST/shop',
  'ann:s3cret@HOST/shop',
  'postgres://ann:s3cret/x@HOST/shop',
  'postgres://HOST/s3cret@HOST/shop',
  'mysql://HOST#s3cret@HOST/shop',
  'mysql://ann:s3cret%@HOST/shop',
  'mysql://ann:s3cret@HOST/shop?ssl-mode=REQUIRED',
  'sqlite:',
  '',
])('refuses the URL "%s" without showing its password', async (url) => {
  const error = await refusal(url.replaceAll('HOST', await listen((socket) => socket.destroy())));
  expect(error).toBeInstanceOf(ConfigurationError);
  expect(inspect(error, { depth: 9 })).not.toContain('s3cret');
});

it.each(['postgres', 'mysql'])('gives up on a %s server that hangs up or stays silent', async (scheme) => {
  for (const address of [await listen((socket) => socket.destroy()), await listen(() => undefined)]) {
    const error = await refusal(`${scheme}://ann:s3cret@${address}/shop`, { connectTimeoutMs: 50 });
    expect(error).toBeInstanceOf(ConnectionError);
    expect(inspect(error, { depth: 9 })).not.toContain('s3cret');
  }
});

it.each([
  [{ pool: { max: 0 } }, '"pool.max" must be a whole number'],
  [{ pool: { mx: 5 } }, 'Did you mean "max"?'],
  [{ pool: { connect: () => undefined } }, '"externalPool"'],
  [{ lockTimeoutMs: '1; DROP TABLE x' }, '"lockTimeoutMs" must be a whole number'],
  [{ connectTimeoutMs: Infinity }, '"connectTimeoutMs" must be a whole number'],
])('refuses the options %j', async (options, message) => {
  expect(String(await refusal('sqlite::memory:', options as DriverOptions))).toContain(message);
});

it('names a SQLite file that cannot be opened', async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'notes.txt'), 'These are notes, and not a database.');
  for (const file of [join(folder, 'missing', 'app.db'), join(folder, 'notes.txt')]) {
    expect(String(await refusal(`sqlite:${file}`))).toContain(
      `ConnectionError: Could not open the SQLite database ${file}`,
    );
  }
});

it('names the package to install when a driver is missing', async () => {
  const address = await listen((socket) => socket.destroy());
  const outfile = join(temporaryFolder(), 'main.mjs');
  const contents = `import { openDriver } from '../../runtime/drivers/open.js';
    for (const url of ['sqlite::memory:', 'postgres://${address}/shop', 'mysql://${address}/shop'])
      await openDriver(url).catch((error) => console.log(String(error)));`;
  const external = ['better-sqlite3', 'pg', 'mysql2'];
  const stdin = { contents, resolveDir: import.meta.dirname };
  buildSync({ stdin, outfile, external, bundle: true, platform: 'node', format: 'esm' });
  expect(execFileSync(process.execPath, [outfile], { encoding: 'utf8' }).trim().split('\n')).toEqual(
    external.map(
      (name) =>
        `ConfigurationError: This database needs the package "${name}", which is not installed. Run: npm install ${name}`,
    ),
  );
});
