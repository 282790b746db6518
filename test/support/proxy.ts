import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** A TCP proxy on loopback in front of a test's database, which can lose connections as a network does. */
export interface Proxy {
  /** The database's URL through the proxy. */
  readonly url: string;
  /** Loses the next connection that sends `text`: before the server gets it, or once the server has answered. */
  cutAt(text: string, when: 'request' | 'reply'): void;
  /** Drops the open connections without telling the client, which finds out when it next sends something. */
  forgetConnections(): void;
}

export async function startProxy(databaseUrl: string): Promise<Proxy> {
  const url = new URL(databaseUrl);
  const upstream = {
    host: url.hostname,
    port: Number(url.port || (url.protocol.startsWith('postgres') ? 5432 : 3306)),
  };
  const clients = new Set<Socket>();
  const forgotten = new WeakSet<Socket>();
  let trap: { text: string; when: 'request' | 'reply' } | undefined;

  const proxy = createServer({ noDelay: true }, (client) => {
    const server = connect({ ...upstream, noDelay: true });
    let cutReply = false;
    const cut = (): void => {
      clients.delete(client);
      client.destroy();
      server.destroy();
    };
    clients.add(client);
    for (const socket of [client, server]) socket.on('error', cut).on('close', cut);
    client.on('data', (data) => {
      if (forgotten.has(client)) return cut();
      if (trap && data.includes(trap.text)) {
        cutReply = trap.when === 'reply';
        trap = undefined;
        if (!cutReply) return cut();
      }
      server.write(data);
    });
    server.on('data', (data) => (cutReply ? cut() : client.write(data)));
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const client of clients) client.destroy();
    proxy.close();
  });

  url.host = `127.0.0.1:${(proxy.address() as AddressInfo).port}`;
  return {
    url: url.href,
    cutAt: (text, when) => void (trap = { text, when }),
    forgetConnections: () => clients.forEach((client) => forgotten.add(client)),
  };
}
