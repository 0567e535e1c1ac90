import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { constants, createSecureServer } from 'node:http2';
import { createServer, type Socket } from 'node:net';
import { expect, it } from '@jest/globals';
import { Api } from '../support/api.js';
import { certificate } from '../support/certificates.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, until } from '../support/clients.js';
import { open } from '../support/raw.js';

/** Calls the listener with each socket that this process opens as a client, during this test. */
function onClientSocket(listener: (socket: Socket) => void): void {
  const onMessage = (message: unknown): void => listener((message as { socket: Socket }).socket);
  subscribe('net.client.socket', onMessage);
  afterTest(() => unsubscribe('net.client.socket', onMessage));
}

it('undici fails a small body that is accepted, but is still waiting to go out when the server hangs up', async () => {
  const ACCEPTED = 'HTTP/1.1 202 Accepted\r\nContent-Length: 0\r\n\r\n';
  const body = Buffer.alloc(2 ** 18);
  let own: Socket | undefined;
  let peer: Socket | undefined;
  let answers = 0;
  onClientSocket((socket) => {
    own = socket;
    peer = undefined;
    answers = 0;
  });
  const { url } = await open(createServer({ pauseOnConnect: true }, (socket) => (peer = socket)));
  const client = build(Api, { transport: 'undici', url });

  // The server accepts each request without reading it, until the system's buffers are full.
  let call: Promise<unknown>;
  while (true) {
    call = client.post(body).catch(({ message }: Error) => message);
    await until(() => peer && own!.bytesWritten > (answers + 1) * body.length);
    peer!.write(ACCEPTED);
    answers++;
    await until(() => own!.bytesRead === answers * ACCEPTED.length);
    if (own!.writableLength > 0) break;
    await call;
  }
  peer!.destroy();
  expect(await call).toEqual(expect.stringContaining('202, but did not take the whole body'));
});

it('axios gives no request to a connection that the server has ended, while our own side is still open', async () => {
  const sockets: Socket[] = [];
  onClientSocket((socket) => sockets.push(socket));
  const { client, server } = await connect(Api, { transport: 'axios', retry: { maxAttempts: 1 }, readTimeout: '10s' });
  await client.get();

  // This holds the moment between the two ends, which otherwise lasts a turn of the event loop.
  const [socket] = sockets;
  socket!.allowHalfOpen = true;
  for (const peer of server.sockets) peer.destroy();
  await until(() => socket!.readableEnded);
  expect([await client.post('a'), server.connections]).toEqual(['ok', 2]);
});

it('HTTP/2 does not repeat a POST that the server may have carried out before it asked for HTTP/1.1', async () => {
  const { cert, key } = certificate('h2');
  const versions: string[] = [];
  const server = createSecureServer({ cert, key, allowHTTP1: true }, (request, response) => {
    versions.push(request.httpVersion);
    if (request.httpVersion === '2.0')
      request.stream.session!.goaway(constants.NGHTTP2_HTTP_1_1_REQUIRED, request.stream.id);
    else response.end();
  });
  const { url } = await open(server, 'https');
  const client = build(Api, { url, transport: 'undici', http2: true, tls: { ca: cert } });
  await expect(client.post('a')).rejects.toMatchObject({ name: 'FeignNetworkError' });
  await client.post('b');
  expect(versions).toEqual(['2.0', '1.1']);
});
