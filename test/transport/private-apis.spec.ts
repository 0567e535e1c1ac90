import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import { connect as connectHttp2, constants, createServer as createHttp2Server } from 'node:http2';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { describe, expect, it, jest } from '@jest/globals';
import axios, { type InternalAxiosRequestConfig } from 'axios';
import { Client } from 'undici';
import { afterTest } from '../support/cleanup.js';
import { open, serveHttp, serveTcp } from '../support/raw.js';

// docs/architecture.md lists what the transports use each of these for.

async function undiciOn(answer: (socket: Socket) => unknown) {
  const { url, port } = await serveTcp(answer);
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  const client = new Client(url, { connect: (_, done) => void Promise.resolve().then(() => done(null, socket)) });
  afterTest(() => client.destroy());
  return { socket, get: () => client.request({ method: 'GET', path: '/' }) };
}

describe('undici still', () => {
  it('reads through socket.read, and skips a 102', async () => {
    const { socket, get } = await undiciOn((peer) => peer.write('HTTP/1.1 102 X\r\n\r\nHTTP/1.1 204 X\r\n\r\n'));
    const read = jest.spyOn(socket, 'read');
    expect((await get()).statusCode).toBe(204);
    expect(read.mock.results.some(({ value }) => String(value).includes('102'))).toBe(true);
  });

  it("writes to the socket that it is given, and leaves others' listeners on it", async () => {
    const { socket, get } = await undiciOn((peer) => peer.end('HTTP/1.1 200 OK\r\n\r\nbody'));
    const [ended, write] = [jest.fn(), jest.spyOn(socket, 'write')];
    socket.on('end', ended);
    expect(await (await get()).body.text()).toBe('body');
    expect([ended.mock.calls.length, String(write.mock.calls[0]![0])]).toEqual([1, expect.stringMatching(/^GET/)]);
  });

  it('reports a 304 that declares a length only through its error, after the headers', async () => {
    const { get } = await undiciOn((peer) => peer.end('HTTP/1.1 304 X\r\nContent-Length: 5\r\n\r\n'));
    const { statusCode, body } = await get();
    expect([statusCode, await body.text().catch((error: { code: string }) => error.code)]).toEqual([
      304,
      'UND_ERR_RES_CONTENT_LENGTH_MISMATCH',
    ]);
  });
});

describe('Node still', () => {
  it('shows by _handle.getpeername whether a peer is there', async () => {
    const { port } = await open(createServer());
    const socket = connect(port, '127.0.0.1');
    const status = () =>
      (socket as unknown as { _handle: { getpeername(into: object): number } })._handle.getpeername({});
    await once(socket, 'connect');
    expect(status()).toBe(0);
    socket.destroy();
  });

  it("asks an agent's own createConnection and keepSocketAlive", async () => {
    const { url } = await serveHttp((_, response) => response.end());
    const agent = new http.Agent({ keepAlive: true });
    const connecting = jest.spyOn(agent as unknown as { createConnection(): unknown }, 'createConnection');
    Object.assign(agent, { keepSocketAlive: () => false });
    const [response] = (await once(http.get(url, { agent }), 'response')) as [IncomingMessage];
    await once(response.resume().socket, 'close');
    expect([connecting.mock.calls.length, agent.freeSockets]).toEqual([1, {}]);
  });

  it('keeps a socket open after the reply if shouldKeepAlive is set', async () => {
    const { url } = await serveTcp((peer) =>
      peer.write('HTTP/1.1 200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n'),
    );
    const request = http.request(url, { method: 'POST' }, () => (request.shouldKeepAlive = true));
    request.write('a');
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    await text(response);
    expect(request.socket!.writable).toBe(true);
    request.on('error', () => undefined).destroy();
  });

  it('shows only by rstCode that an HTTP/2 stream was cancelled', async () => {
    const server = createHttp2Server().on('stream', (stream) => stream.close(constants.NGHTTP2_CANCEL));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const session = connectHttp2(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
    const stream = session.request().resume();
    await once(stream, 'close');
    session.destroy();
    server.close();
    expect(stream.rstCode).toBe(constants.NGHTTP2_CANCEL);
  });
});

describe('axios still', () => {
  const echoing = () => serveHttp((request, response) => response.end(Object.keys(request.headers).join()));

  it('runs its HTTP adapter on a bare config, through the transport option', async () => {
    const { url } = await echoing();
    const request = jest.fn((...args: Parameters<typeof http.request>) => http.request(...args));
    const config = {
      url,
      method: 'GET',
      responseType: 'stream',
      proxy: false,
      maxRedirects: 0,
      transport: { request },
    };
    const { data } = (await axios.getAdapter('http')(config as unknown as InternalAxiosRequestConfig)) as {
      data: unknown;
    };
    expect([data instanceof Readable, request.mock.calls.length]).toEqual([true, 1]);
    await text(data as Readable);
  });

  it('leaves out a header of its own that is set to false', async () => {
    const { url } = await echoing();
    const { data } = await axios.post<string>(url, 'a', {
      proxy: false,
      headers: { 'Accept-Encoding': false, 'Content-Type': false },
    });
    expect(data).not.toMatch(/accept-encoding|content-type/);
  });
});
