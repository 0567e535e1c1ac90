import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import {
  createSecureServer,
  type IncomingHttpHeaders,
  type SecureServerOptions,
  type ServerHttp2Stream,
} from 'node:http2';
import net, { type AddressInfo, type Server, type Socket } from 'node:net';
import { certificate } from './certificates.js';
import { afterTest } from './cleanup.js';

/** Starts any kind of server on loopback, until the end of the test. */
export async function open(server: Server, scheme = 'http', port = 0) {
  const sockets = new Set<Socket>();
  let connections = 0;
  server.on('connection', (socket: Socket) => {
    connections++;
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket)));
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  async function stop(): Promise<void> {
    for (const socket of sockets) socket.destroy();
    await new Promise((resolve) => server.close(resolve));
  }
  afterTest(stop);
  const bound = (server.address() as AddressInfo).port;
  return { url: `${scheme}://127.0.0.1:${bound}`, port: bound, sockets, connections: () => connections, stop };
}

/** A server whose listener reads the request itself. */
export const serveHttp = (listener: RequestListener) => open(createServer(listener));

/** A server that writes its own bytes, after each chunk that it gets. */
export const serveTcp = (answer: (socket: Socket, text: string) => unknown) =>
  open(net.createServer({ noDelay: true }, (socket) => socket.on('data', (chunk) => answer(socket, String(chunk)))));

export type StreamListener = (stream: ServerHttp2Stream, headers: IncomingHttpHeaders, count: number) => unknown;

export async function serveHttp2(listener: StreamListener, options: SecureServerOptions = {}) {
  const { cert, key } = certificate('h2');
  let count = 0;
  const server = createSecureServer({ cert, key, ...options });
  server.on('stream', (stream: ServerHttp2Stream, headers) =>
    listener(
      stream.on('error', () => undefined),
      headers,
      ++count,
    ),
  );
  const opened = await open(server, 'https');
  return {
    ...opened,
    settings: { url: opened.url, transport: 'undici', http2: true, tls: { ca: cert } } as const,
    cert,
  };
}

/** A proxy that opens tunnels to loopback, unless `intercept` takes the connection. */
export async function serveTunnels(intercept?: (socket: Socket) => unknown) {
  const heads: string[] = [];
  function tunnel(socket: Socket, head: string): void {
    heads.push(head);
    if (intercept) return void intercept(socket);
    const target = net.connect(Number(/:(\d+) /.exec(head)![1]), '127.0.0.1').on('error', () => socket.destroy());
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket
      .on('close', () => target.destroy())
      .pipe(target)
      .pipe(socket);
  }
  return {
    heads,
    ...(await open(net.createServer((socket) => socket.once('data', (head) => tunnel(socket, String(head)))))),
  };
}
