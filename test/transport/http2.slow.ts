import { constants, createSecureServer, type ServerHttp2Stream } from 'node:http2';
import { createServer as createTcpServer } from 'node:net';
import { Readable } from 'node:stream';
import { createServer as createTlsServer, type TLSSocket } from 'node:tls';
import { describe, expect, it, jest } from '@jest/globals';
import { type ClientSettings, Feign } from 'nestjs-feign';
import { follow, Held, pass } from '../resilience/held-service.js';
import { Api } from '../support/api.js';
import { certificate } from '../support/certificates.js';
import { build, failure, times, until } from '../support/clients.js';
import { advance, stopClock } from '../support/clock.js';
import { open, serveHttp2 } from '../support/raw.js';
import { serve } from '../support/server.js';
import { clientSockets } from './client-sockets.js';

const HTTP2 = { transport: 'undici', http2: true, retry: { maxAttempts: 1 } } as const;

function answer(stream: ServerHttp2Stream, body = 'ok'): void {
  stream.respond({ 'content-type': 'text/plain' });
  stream.resume().end(body);
}

/** A server that holds each stream until the test answers it. */
async function holding(settings: ClientSettings = {}, maxConcurrentStreams?: number) {
  stopClock();
  const streams: ServerHttp2Stream[] = [];
  const options = maxConcurrentStreams ? { settings: { maxConcurrentStreams } } : {};
  const server = await serveHttp2((stream) => streams.push(stream), options);
  const client = build(Api, { ...server.settings, ...HTTP2, ...settings });

  async function exchange(): Promise<unknown> {
    const before = streams.length;
    const call = client.get();
    await until(() => streams.length > before);
    answer(streams[before]!);
    await until(() => streams[before]!.destroyed);
    return call;
  }
  return { server, client, streams, exchange };
}

/** A server that speaks both versions. `refuse` gets each stream of HTTP/2. */
async function withBoth(refuse: (stream: ServerHttp2Stream) => void, settings: ClientSettings = {}) {
  const { cert, key } = certificate('h2');
  const versions: string[] = [];
  const server = createSecureServer({ cert, key, allowHTTP1: true }, (request, response) => {
    versions.push(request.httpVersion);
    if (request.httpVersion === '2.0') refuse(request.stream.on('error', () => undefined));
    else request.resume().on('end', () => response.end());
  });
  const { url } = await open(server, 'https');
  return { versions, client: build(Api, { url, ...HTTP2, tls: { ca: cert }, ...settings }) };
}

const requireHttp1 = (stream: ServerHttp2Stream): void => stream.close(constants.NGHTTP2_HTTP_1_1_REQUIRED);

describe('HTTP/2', () => {
  it('is not used for http', async () => {
    const server = await serve();
    const client = build(Held, { ...HTTP2, url: 'https://127.0.0.1:1' });
    expect([await client.at(server.url), server.connections]).toEqual(['ok', 1]);
  });

  it('sends a Host header as the authority, and checks the certificate against it', async () => {
    const { settings } = await serveHttp2((stream, headers) =>
      answer(stream, `${headers[':authority']} ${headers.host}`),
    );
    const client = build(Api, { ...settings, ...HTTP2 });
    expect(await client.get({ headers: { Host: 'localhost:8' } })).toBe('localhost:8 undefined');
    await expect(client.get({ headers: { Host: 'other.test' } })).rejects.toThrow('ERR_TLS_CERT_ALTNAME_INVALID');
    expect(await client.get({ headers: { Host: 'localhost:99999' } })).toBe('localhost:99999 undefined');
  });

  it('ends a request without a body with its headers, and accepts no push', async () => {
    const { settings } = await serveHttp2((stream) =>
      answer(stream, `${stream.endAfterHeaders} ${stream.pushAllowed}`),
    );
    const client = build(Api, settings);
    expect([await client.get(), await client.post('a')]).toEqual(['true false', 'false false']);
  });

  it('shares one new connection between calls, although one of them leaves while it opens', async () => {
    const server = await serveHttp2((stream) => answer(stream));
    const client = build(Api, { ...server.settings, ...HTTP2 });
    const controller = new AbortController();
    const calls = [failure(client.get({ signal: controller.signal })), client.get()];
    await new Promise((resolve) => {
      const check = (): unknown => (server.connections() > 0 ? resolve(controller.abort()) : setImmediate(check));
      check();
    });
    expect([(await Promise.all(calls))[1], server.connections()]).toEqual(['ok', 1]);
  });

  it.each(['TLS', 'HTTP/2'])('gives up a handshake of %s with its last caller, and starts anew', async (layer) => {
    const { cert, key } = certificate('h2');
    let greetings = 0;
    const listen = (socket: Readable) => socket.on('error', () => undefined).once('data', () => greetings++);
    const silent =
      layer === 'TLS' ? createTcpServer(listen) : createTlsServer({ cert, key, ALPNProtocols: ['h2'] }, listen);
    const server = await open(silent, 'https');
    const client = build(Api, { url: server.url, ...HTTP2, tls: { ca: cert }, idleTimeout: '1h' });
    const controllers = times(2, () => new AbortController());
    follow(client.get({ signal: controllers[0]!.signal }));
    await until(() => greetings === 1);
    controllers[0]!.abort();
    const call = follow(client.get({ signal: controllers[1]!.signal }));
    await until(() => greetings === 2 && server.sockets.size === 1);
    expect(call.state).toBe('pending');
    controllers[1]!.abort();
    await until(() => server.sockets.size === 0);
  });

  it('does not dial without end if each connection is closed as soon as it is ready', async () => {
    stopClock();
    const { cert, key } = certificate('h2');
    const SETTINGS_AND_GOAWAY = '000000040000000000' + '0000080700000000000000000000000000';
    const closing = createTlsServer({ cert, key, ALPNProtocols: ['h2'] }, (socket) => {
      socket.on('error', () => undefined).once('data', () => socket.write(Buffer.from(SETTINGS_AND_GOAWAY, 'hex')));
    });
    const server = await open(closing, 'https');
    const client = build(Api, { url: server.url, ...HTTP2, tls: { ca: cert } });
    await expect(client.get()).rejects.toMatchObject({ code: 'ECONNRESET' });
    expect(server.connections()).toBe(1);
  });

  it.each([
    [999, 1],
    [1000, 2],
  ])('after %i of a maxConnectionAge of 1000 ms uses connection %i', async (age, connections) => {
    const { exchange, server } = await holding({ maxConnectionAge: 1000 });
    await exchange();
    advance(age);
    await exchange();
    expect(server.connections()).toBe(connections);
  });

  it('does not dial without end if each connection is too old as soon as it is ready', async () => {
    stopClock();
    const { cert, key } = certificate('h2');
    const EMPTY_SETTINGS = Buffer.from('000000040000000000', 'hex');
    const late = createTlsServer({ cert, key, ALPNProtocols: ['h2'] }, (socket) => {
      socket
        .on('error', () => undefined)
        .once('data', () => {
          advance(100);
          socket.write(EMPTY_SETTINGS);
        });
    });
    const server = await open(late, 'https');
    const client = build(Api, { url: server.url, ...HTTP2, tls: { ca: cert }, maxConnectionAge: 100 });
    await expect(client.get()).rejects.toMatchObject({ code: 'ECONNRESET' });
    expect(server.connections()).toBe(1);
  });

  it.each([
    [100, 'true'],
    [101, 'false'],
  ])('after connections under %i names resumes the first TLS session: %s', async (names, isResumed) => {
    stopClock();
    const { settings } = await serveHttp2(
      (stream) => answer(stream, String((stream.session!.socket as TLSSocket).isSessionReused())),
      { maxVersion: 'TLSv1.2' },
    );
    const client = build(Api, { ...settings, tls: { rejectUnauthorized: false }, maxConnectionAge: 100 });
    const getAs = (index: number) => client.get({ headers: { Host: `name-${index}.test` } });
    for (let index = 0; index < names; index++) await getAs(index);
    advance(100);
    expect(await getAs(0)).toBe(isResumed);
  });

  it('gives a connection that answers no ping no new stream and no second ping, and drops it after five seconds', async () => {
    stopClock();
    const { cert, key } = certificate('h2');
    const PING_HEAD = Buffer.from('000008060000000000', 'hex');
    let received = Buffer.alloc(0);
    const deaf = createTlsServer({ cert, key, ALPNProtocols: ['h2'] }, (socket) => {
      socket.on('error', () => undefined).on('data', (chunk: Buffer) => (received = Buffer.concat([received, chunk])));
      socket.write(Buffer.from('000000040000000000', 'hex'));
    });
    const server = await open(deaf, 'https');
    const client = build(Api, { url: server.url, ...HTTP2, tls: { ca: cert }, idleTimeout: '1h' });
    const controller = new AbortController();
    times(2, (index) => follow(client.post(`body-${index}`, { signal: controller.signal })));
    await until(() => received.includes('body-0') && received.includes('body-1'));
    controller.abort();
    await until(() => received.includes(PING_HEAD));
    const [first] = server.sockets;
    follow(client.get());
    await until(() => server.connections() === 2);
    await pass(4999);
    expect(first!.destroyed).toBe(false);
    await pass(5000);
    await until(() => first!.destroyed);
    expect(received.lastIndexOf(PING_HEAD)).toBe(received.indexOf(PING_HEAD));
  });

  it('counts idleTimeout from the end of the last stream', async () => {
    const { exchange, client, streams, server } = await holding({ idleTimeout: 10_000 });
    await exchange();
    const long = client.get();
    await until(() => streams.length === 2);
    await exchange();
    advance(20_000);
    answer(streams[1]!);
    expect(await long).toBe('ok');
    await pass(9999);
    await exchange();
    expect(server.connections()).toBe(1);
    await pass(10_000);
    await until(() => server.sockets.size === 0);
  });

  it('sends a waiting call on a new connection when the full one breaks', async () => {
    const { client, streams, server } = await holding({ maxConnections: 1 }, 1);
    const calls = times(3, () => follow(client.get()));
    await until(() => streams.length === 1);
    for (const socket of server.sockets) socket.destroy();
    for (const index of [1, 2]) {
      await until(() => streams.length > index);
      answer(streams[index]!);
    }
    await until(() => calls.every(({ state }) => state !== 'pending'));
    expect([server.connections(), ...calls.map(({ state }) => state)]).toEqual([2, 'FeignNetworkError', 'ok', 'ok']);
  });

  it('cancels the stream of an aborted call, and leaves nothing once the client closes', async () => {
    const { client, streams, server } = await holding();
    const controller = new AbortController();
    const call = failure(client.get({ signal: controller.signal }));
    await until(() => streams.length === 1);
    controller.abort();
    await call;
    await until(() => streams[0]!.closed);
    expect(streams[0]!.rstCode).toBe(constants.NGHTTP2_CANCEL);
    await Feign.close(client);
    await until(() => server.sockets.size === 0 && jest.getTimerCount() === 0);
  });

  it('fails an upload that is accepted, and whose connection then breaks', async () => {
    const { client, streams, server } = await holding();
    const source = new Readable({ read: () => undefined });
    source.push('a');
    const call = failure(client.post(source));
    await until(() => streams.length === 1);
    streams[0]!.respond({ ':status': 202 });
    streams[0]!.once('data', () => undefined).end();
    await new Promise((resolve) => streams[0]!.session!.ping(resolve));
    await new Promise((resolve) => streams[0]!.session!.ping(resolve));
    for (const socket of server.sockets) socket.destroy();
    expect(await call).toMatchObject({ code: 'ECONNRESET' });
  });

  it('keeps the process alive only while it has a stream', async () => {
    const { exchange, client, streams } = await holding();
    const own = clientSockets();
    const keepsAlive = () => (own[0] as unknown as { _handle: { hasRef(): boolean } })._handle.hasRef();
    await exchange();
    await until(() => !keepsAlive());
    follow(client.get());
    await until(() => streams.length === 2);
    expect(keepsAlive()).toBe(true);
  });

  it('does not take the steady upload of a large Buffer for silence', async () => {
    const { client, streams } = await holding({ readTimeout: 1000 });
    const call = client.post(Buffer.alloc(2 ** 22));
    await until(() => streams.length === 1);
    let size = 0;
    for await (const chunk of streams[0]!.iterator({ destroyOnReturn: false })) {
      size += (chunk as Buffer).length;
      advance((chunk as Buffer).length / 2 ** 11);
    }
    answer(streams[0]!);
    expect([await call, size]).toEqual(['ok', 2 ** 22]);
  });

  it('hands no stream to a waiting call that has less time left than calls need', async () => {
    const { client, streams } = await holding({ maxConnections: 1 }, 1);
    for (let count = 0; count < 8; count++) {
      const call = client.get();
      await until(() => streams.length > count);
      advance(400);
      answer(streams[count]!);
      await call;
      await until(() => streams[count]!.destroyed);
    }
    follow(client.get());
    await until(() => streams.length === 9);
    const late = failure(client.get({ timeout: 300 }));
    await pass();
    answer(streams[8]!);
    expect((await late).message).toContain('could not finish in time');
  });

  it('closes the connection of a server that does not offer it', async () => {
    stopClock();
    const { cert, key } = certificate('h1');
    const server = await serve(undefined, { tls: { cert, key } });
    await build(Api, { ...HTTP2, url: server.url, tls: { ca: cert } }).get();
    await until(() => server.sockets.size === 1);
    expect(server.connections).toBe(2);
  });

  it('is offered again after maxConnectionAge, to a server that has asked for HTTP/1.1', async () => {
    stopClock();
    const { client, versions } = await withBoth(requireHttp1, { maxConnectionAge: 1000 });
    await client.get();
    advance(999);
    await client.get();
    advance(1);
    await client.get();
    expect(versions).toEqual(['2.0', '1.1', '1.1', '2.0', '1.1']);
  });

  it('forgets that a server has asked for HTTP/1.1 once it is no longer called', async () => {
    stopClock();
    const { client, versions } = await withBoth(requireHttp1);
    await client.get();
    await pass(20_000);
    await client.get();
    expect(versions).toEqual(['2.0', '1.1', '2.0', '1.1']);
  });

  it('does not send the rest of a stream to a server that asks for HTTP/1.1', async () => {
    const { client, versions } = await withBoth(requireHttp1);
    await expect(client.post(Readable.from(['a']))).rejects.toMatchObject({ name: 'FeignNetworkError' });
    expect(versions).toEqual(['2.0']);
  });

  it('sends a POST again that lies above a GOAWAY which asks for HTTP/1.1', async () => {
    const { client, versions } = await withBoth((stream) =>
      stream.id === 1 ? answer(stream) : stream.session!.goaway(constants.NGHTTP2_HTTP_1_1_REQUIRED, 1),
    );
    await client.get();
    await client.post('a');
    expect(versions).toEqual(['2.0', '2.0', '1.1']);
  });
});
