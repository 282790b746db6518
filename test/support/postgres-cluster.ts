import { execFile, execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { vi } from 'vitest';

const DEBIAN = '/usr/lib/postgresql';
const folders = [
  ...(process.env.PATH ?? '').split(delimiter),
  ...(existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : []),
];
const programs = folders.find((folder) =>
  ['initdb', 'postgres', 'pg_basebackup'].every((name) => existsSync(join(folder, name))),
);

/** Whether the programs that start a PostgreSQL server are installed. */
export const canStartPostgres = programs !== undefined && folders.some((folder) => existsSync(join(folder, 'openssl')));

export interface Server {
  readonly url: string;
  rows(sql: string): Promise<unknown[][]>;
  stop(): Promise<void>;
}

/** A primary and its streaming replica on loopback, which ask for a password and offer TLS. */
export interface Cluster {
  readonly primary: Server;
  readonly replica: Server;
  /** The path of the self-signed certificate, which is for `localhost`. */
  readonly certificate: string;
  stop(): Promise<void>;
}

/** PostgreSQL refuses to run as root. */
function unprivilegedUser(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string): number => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

async function stopProcess(child: ChildProcess): Promise<void> {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill('SIGINT');
  await once(child, 'exit');
}

export async function startCluster(): Promise<Cluster> {
  const folder = mkdtempSync(join(tmpdir(), 'modelwright-test-'));
  const user = unprivilegedUser();
  if (user) chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder };
  const run = (program: string, args: string) => promisify(execFile)(program, args.split(' '), options);
  const children: ChildProcess[] = [];
  const stop = async (): Promise<void> => {
    for (const child of children.toReversed()) await stopProcess(child);
    rmSync(folder, { recursive: true, force: true });
  };

  async function start(data: string): Promise<Server> {
    const port = await freePort();
    const settings = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', 'fsync=off', 'shared_buffers=16MB'];
    settings.push(`port=${port}`, 'ssl=on', 'ssl_cert_file=../server.crt', 'ssl_key_file=../server.key');
    const args = ['-D', data, ...settings.map((setting) => `--${setting}`)];
    const child = spawn(join(programs!, 'postgres'), args, { ...options, stdio: 'ignore' });
    children.push(child);
    const url = `postgres://ann:s3cret@127.0.0.1:${port}/postgres`;
    const rows = async (text: string): Promise<unknown[][]> => {
      const client = new pg.Client(url);
      await client.connect();
      return (await client.query({ text, rowMode: 'array' }).finally(() => client.end())).rows;
    };
    await vi.waitFor(() => rows('SELECT 1'), 60_000);
    return { url, rows, stop: () => stopProcess(child) };
  }

  try {
    writeFileSync(join(folder, 'password'), 's3cret', { mode: 0o644 });
    await run(
      'openssl',
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost -keyout server.key -out server.crt',
    );
    await run(
      join(programs!, 'initdb'),
      '-D primary -U ann --pwfile=password -A scram-sha-256 -E UTF8 --no-locale --no-sync',
    );
    const primary = await start('primary');
    await run(
      join(programs!, 'pg_basebackup'),
      `-d ${primary.url} -D replica --write-recovery-conf --checkpoint=fast --no-sync`,
    );
    return { primary, replica: await start('replica'), certificate: join(folder, 'server.crt'), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
