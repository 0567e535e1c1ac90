import { Agent, type ServerResponse } from 'node:http';
import { createServer, Socket } from 'node:net';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import tls, { type TLSSocket } from 'node:tls';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { createSecureServer } from 'node:http2';
import { createPrivateKey } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, it, jest } from '@jest/globals';
import { Body, Get } from '@nestjs/common';
import axios, { type CreateAxiosDefaults } from 'axios';
import { type ClientSettings, Feign, FeignConfigError, type FeignRequest, type Transport } from 'nestjs-feign';
import { follow, Held, pass } from '../resilience/held-service.js';
import { Api } from '../support/api.js';
import { setEnvironment, startFeign } from '../support/apps.js';
import { certificate } from '../support/certificates.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, startupError, times, TRANSPORTS, until } from '../support/clients.js';
import { advance, stopClock } from '../support/clock.js';
import { declared } from '../support/declare.js';
import { open, serveTcp, serveTunnels } from '../support/raw.js';
import { hang, inTurn, json, reply, serve } from '../support/server.js';
import { servedBy } from '../support/virtual-time.js';
import { clientSockets } from './client-sockets.js';

const ONCE = { retry: { maxAttempts: 1 } };
/** Only ever named to a proxy of the test, which answers in its place. */
const BEHIND_PROXY = 'http://127.0.0.1:1';
const NO_VARIABLES = Object.fromEntries(
  ['http_proxy', 'https_proxy', 'all_proxy', 'no_proxy'].flatMap((name) => [
    [name, ''],
    [name.toUpperCase(), ''],
  ]),
);

describe("a user's axios instance", () => {
  const withInstance = (defaults: CreateAxiosDefaults, settings: ClientSettings) =>
    build(Api, { ...ONCE, transport: axios.create(defaults), ...settings });

  it.each([
    ['', undefined],
    ['ann:p%40w@', `Basic ${btoa('ann:p@w')}`],
  ])("with its own agent is given the client's proxy, with the credentials %j", async (credentials, header) => {
    const proxy = await serve();
    const settings = { url: BEHIND_PROXY, proxy: proxy.url.replace('//', `//${credentials}`) };
    await withInstance({ httpAgent: new Agent() }, settings).get();
    expect([proxy.last.url, proxy.last.headers['proxy-authorization']]).toEqual([`${BEHIND_PROXY}/items`, header]);
  });

  it.each([
    ['http', 80],
    ['https', 443],
  ])('is told the usual port of an %s proxy', async (scheme, port) => {
    let given: unknown;
    const adapter: CreateAxiosDefaults['adapter'] = (config) => {
      given = config.proxy;
      return Promise.reject(new Error('not sent'));
    };
    await failure(
      withInstance({ adapter, httpAgent: new Agent() }, { url: BEHIND_PROXY, proxy: `${scheme}://proxy.test` }).get(),
    );
    expect(given).toEqual({ protocol: `${scheme}:`, host: 'proxy.test', port });
  });

  it('keeps its own proxy', async () => {
    const proxy = await serve();
    await withInstance(
      { proxy: { protocol: 'http', host: '127.0.0.1', port: proxy.port } },
      { url: BEHIND_PROXY },
    ).get();
    expect(proxy.last.url).toBe(`${BEHIND_PROXY}/items`);
  });

  it.each([{}, { proxy: null as never }, { httpAgent: new Agent() }])(
    'ignores the proxy variables unless it is told to read them %#',
    async (defaults) => {
      const [proxy, server] = [await serve(json('proxy')), await serve(json('direct'))];
      setEnvironment({ ...NO_VARIABLES, http_proxy: proxy.url });
      expect(await withInstance(defaults, { url: server.url }).get()).toBe('direct');
    },
  );

  it.each<[CreateAxiosDefaults, ClientSettings, string]>([
    [{ proxy: false }, { proxy: BEHIND_PROXY }, 'proxy'],
    [
      { httpsAgent: new Agent() },
      { tls: { rejectUnauthorized: false }, maxConnectionAge: 1 },
      'tls or maxConnectionAge',
    ],
    [{ httpAgent: new Agent() }, { maxConnections: 1, idleTimeout: 1 }, 'maxConnections or idleTimeout'],
  ])('refuses the settings that its own defaults overrule %#', (defaults, settings, names) => {
    expect(startupError(Api, { transport: axios.create(defaults), ...settings })).toContain(`cannot honour ${names}.`);
  });

  it('adds no headers of its own, and sends bytes as they are', async () => {
    const server = await serve();
    const bytes = new Uint8Array([1, 2, 3, 4]).subarray(1, 3);
    const requestInterceptors = [(request: FeignRequest) => void (request.body = bytes)];
    const compression = { response: { enabled: false } };
    await withInstance({}, { url: server.url, compression, requestInterceptors }).post();
    expect([...server.last.body]).toEqual([2, 3]);
    expect(Object.keys(server.last.headers).sort()).toEqual([
      'accept',
      'connection',
      'content-length',
      'host',
      'user-agent',
    ]);
  });

  it('keeps the headers that the request has', async () => {
    const server = await serve();
    await withInstance({}, { url: server.url }).post({});
    expect(server.last.headers).toMatchObject({
      'content-type': 'application/json',
      'accept-encoding': 'gzip, deflate, br',
    });
  });

  it('is held to connectTimeout while it connects, and has then sent nothing', async () => {
    stopClock();
    const silent = await serveTcp(() => undefined);
    const call = failure(withInstance({}, { url: `https://127.0.0.1:${silent.port}`, connectTimeout: 100 }).post('a'));
    await until(() => silent.connections());
    advance(100);
    expect((await call).message).toContain('got no connection within 100 ms');
    await until(() => silent.sockets.size === 0);
  });

  it('with its own agent has more than the usual 256 requests under way', async () => {
    const server = await serve(hang);
    const client = withInstance({ httpAgent: new Agent() }, { url: server.url });
    times(257, () => follow(client.get()));
    await until(() => server.requests.length === 257);
    expect(server.connections).toBe(257);
  });

  it('must leave the data a stream', async () => {
    const transport = axios.create();
    transport.interceptors.response.use((response) => ({ ...response, data: 'text' }));
    const { client } = await connect(Api, { transport });
    await expect(client.get()).rejects.toThrow(FeignConfigError);
  });

  it('may be a wrapper that has no defaults', async () => {
    const instance = axios.create();
    const { client } = await connect(Api, {
      transport: { interceptors: {}, request: (config) => instance.request(config) },
    });
    expect(await client.get()).toBe('ok');
  });

  it('may repeat a request itself, which then counts as sent', async () => {
    const transport = axios.create();
    transport.interceptors.response.use((response) =>
      response.status === 401 ? axios.request(response.config) : response,
    );
    const { client } = await connect(Api, { transport }, inTurn(reply(401), json('again')));
    expect(await client.get()).toBe('again');
  });

  it('does not repeat a POST whose connection has broken', async () => {
    const { url, connections } = await serveTcp((socket) => socket.resetAndDestroy());
    await failure(withInstance({}, { url, retry: { maxAttempts: 3 } }).post('a'));
    expect(connections()).toBe(1);
  });

  it('is held to maxConnections, and its connections end with the client', async () => {
    const server = await serve();
    const client = withInstance({}, { url: server.url, maxConnections: 1, idleTimeout: '1h' });
    await Promise.all(times(3, () => client.get()));
    await Feign.close(client);
    await until(() => server.sockets.size === 0);
    expect(server.connections).toBe(1);
  });

  it("with another adapter has that adapter's signal aborted at a timeout", async () => {
    stopClock();
    let signal: { aborted: boolean } | undefined;
    const adapter: CreateAxiosDefaults['adapter'] = (config) => new Promise(() => (signal = config.signal));
    const call = failure(withInstance({ adapter }, { url: BEHIND_PROXY, readTimeout: 100 }).get());
    await until(() => signal);
    advance(100);
    expect([(await call).message, signal!.aborted]).toEqual([expect.stringContaining('(readTimeout)'), true]);
  });
});

describe("a user's transport", () => {
  const coded = (code: string, more = {}) => Object.assign(new Error('failed'), { code }, more);
  const wrapped = (depth: number): Error =>
    depth === 0 ? coded('ECONNREFUSED') : new Error('wrapped', { cause: wrapped(depth - 1) });

  it.each([
    [4, 3],
    [5, 1],
  ])('whose refused connection lies %i causes deep gets a POST %i times', async (depth, expected) => {
    let requests = 0;
    await failure(
      build(
        Api,
        servedBy(() => (requests++, Promise.reject(wrapped(depth)))),
      ).post('a'),
    );
    expect(requests).toBe(expected);
  });

  it.each([
    [undefined, 'failed: undefined (ERR_NETWORK)'],
    [coded('EPIPE', { message: '' }), 'failed: EPIPE'],
    [coded('EPIPE', { message: '', errors: [new Error('first')] }), 'failed: first (EPIPE)'],
    [coded('UND_ERR_SOCKET'), 'failed: failed (ECONNRESET)'],
  ])('that throws %p is told of as %j', async (error, end) => {
    const { message } = await failure(build(Api, { ...ONCE, ...servedBy(() => Promise.reject(error)) }).get());
    expect(message).toBe(`Api#get: GET http://service.test/items ${end}`);
  });

  it('may throw a FeignConfigError, which is neither wrapped nor retried', async () => {
    const error = new FeignConfigError(['wrong']);
    let requests = 0;
    expect(
      await failure(
        build(
          Api,
          servedBy(() => (requests++, Promise.reject(error))),
        ).get(),
      ),
    ).toBe(error);
    expect(requests).toBe(1);
  });

  it('is no axios instance for having a method named request', async () => {
    const transport = { request: () => Promise.reject(new Error('wrong')), execute: () => ({ status: 204 }) };
    await expect(build(Api, { url: 'http://service.test', transport }).get()).resolves.toBeUndefined();
  });

  it.each<ClientSettings>([
    { tls: { rejectUnauthorized: false } },
    { proxy: 'env' },
    { maxConnections: 1 },
    { idleTimeout: 1 },
    { maxConnectionAge: 1 },
    { maxHeaderSize: 2000 },
  ])('cannot honour %j', (settings) => {
    const [name] = Object.keys(settings);
    expect(startupError(Api, { ...servedBy(() => 200), ...settings })).toContain(
      `the transport that you handed in cannot honour ${name}.`,
    );
  });

  it.each([
    ['ECONNREFUSED', 'connect', 3],
    ['EHOSTUNREACH', 'write', 1],
  ])('that fails with %s in a %s gets a POST %i times', async (code, syscall, expected) => {
    let requests = 0;
    await failure(
      build(
        Api,
        servedBy(() => (requests++, Promise.reject(coded(code, { syscall })))),
      ).post('a'),
    );
    expect(requests).toBe(expected);
  });

  it('does not get a POST again whose redirect cannot be reached', async () => {
    let requests = 0;
    const execute = () =>
      ++requests === 1 ? { status: 307, headers: { Location: '/moved' } } : Promise.reject(coded('ECONNREFUSED'));
    await failure(build(Api, { url: 'http://service.test', transport: { execute } }).post('a'));
    expect(requests).toBe(2);
  });

  it('has its stream destroyed, and its signal aborted, when the reader leaves', async () => {
    const body = new Readable({ read: () => undefined });
    let given: AbortSignal | undefined;
    const transport: Transport = { execute: (_, { signal }) => ((given = signal), { status: 200, body }) };
    (await build(Api, { url: 'http://service.test', transport }).download()).destroy();
    expect([body.destroyed, given!.aborted]).toEqual([true, true]);
  });

  it('may give a stream of text', async () => {
    const execute = () => ({ status: 200, headers: { 'Content-Type': 'text/plain' }, body: Readable.from(['ä', 'b']) });
    expect(await build(Api, { url: 'http://service.test', transport: { execute } }).get()).toBe('äb');
  });

  it('whose stream closes before its end has not given a whole reply', async () => {
    const body = new Readable({ read: () => body.destroy() });
    const client = build(Api, {
      ...ONCE,
      url: 'http://service.test',
      transport: { execute: () => ({ status: 200, body }) },
    });
    await expect(client.get()).rejects.toMatchObject({ code: 'ECONNRESET' });
  });
});

describe.each(TRANSPORTS)('on %s', (transport) => {
  it('0 is no limit for the time and the age of a connection', async () => {
    stopClock();
    const limits = { connectTimeout: 0, readTimeout: 0, idleTimeout: 0, maxConnectionAge: 0 };
    const { client, server } = await connect(Api, { transport, ...limits }, (...args) => {
      advance(3_600_000);
      json('ok')(...args);
    });
    const first = client.post('a');
    advance(3_600_000);
    expect([await first, await client.post('a'), server.connections]).toEqual(['ok', 'ok', 1]);
  });

  it.each([
    [999, 1],
    [1000, 2],
  ])('a call after %i of a maxConnectionAge of 1000 ms comes on connection %i', async (age, connections) => {
    stopClock();
    await pass(5000);
    const { client, server } = await connect(Api, { transport, maxConnectionAge: 1000 });
    await client.get();
    await pass(age);
    await client.get();
    expect(server.connections).toBe(connections);
    await until(() => server.sockets.size === 1);
  });

  it('a plain reply may come to exactly maxResponseSize, and no more', async () => {
    const sized = inTurn(reply(200, 'x'.repeat(100)), reply(200, 'x'.repeat(101)));
    const { client } = await connect(Api, { transport, maxResponseSize: 100 }, sized);
    await client.get();
    await expect(client.get()).rejects.toThrow('larger than maxResponseSize');
  });

  it('an endless error body is cut off at maxResponseSize, with its connection', async () => {
    const { client, server } = await connect(Api, { transport, maxResponseSize: 100, idleTimeout: '1h' }, (response) =>
      response.writeHead(400).write('x'.repeat(200)),
    );
    await expect(client.get()).rejects.toThrow('its body is larger than maxResponseSize');
    await until(() => server.sockets.size === 0);
  });

  it('the head of a reply starts readTimeout again', async () => {
    stopClock();
    const sockets = clientSockets();
    const { client } = await connect(Api, { transport, readTimeout: 100 }, async (response) => {
      advance(90);
      response.writeHead(200, { 'Content-Type': 'text/plain' }).flushHeaders();
      await until(() => sockets[0]!.bytesRead > 0);
      await pass(90);
      response.end('ok');
    });
    expect(await client.get()).toBe('ok');
  });

  it.each([' x', '/ä b'])('the path %j that an interceptor has written is encoded', async (path) => {
    let sent: string | undefined;
    const requestInterceptors = [(request: FeignRequest) => void (request.path = path)];
    await build(Api, { ...servedBy((given) => ((sent = given), 200)), requestInterceptors }).get();
    expect(sent).toBe(encodeURI(path));
  });

  it('of the headers of a connection, only Connection: close is passed on', async () => {
    const { client, server } = await connect(Api, { transport });
    await client.get({ headers: { Connection: 'upgrade', TE: 'close' } });
    expect([server.last.headers.connection, server.last.headers.te]).toEqual(['keep-alive', undefined]);
    await client.get({ headers: { Connection: 'Close' } });
    expect(server.last.headers.connection!.toLowerCase()).toBe('close');
  });

  it('a 407 is put down to the proxy only if there is one', async () => {
    const { client, server } = await connect(Api, { transport }, inTurn(reply(407), reply(403), reply(407)));
    const proxied = build(Api, { transport, url: BEHIND_PROXY, proxy: server.url });
    expect((await failure(client.get())).message).not.toContain('from the proxy');
    expect((await failure(proxied.get())).message).not.toContain('from the proxy');
    expect((await failure(proxied.get())).message).toContain(`from the proxy ${server.url}`);
  });

  it.each([
    ['https://localhost', 'localhost:443'],
    ['https://[::1]:1', '[::1]:1'],
  ])('a proxy is asked for a tunnel to %s as %s', async (url, authority) => {
    const proxy = await serveTunnels((socket) => socket.write('HTTP/1.1 599 Odd\r\n\r\n'));
    const error = await failure(build(Api, { ...ONCE, transport, url, proxy: proxy.url }).get());
    expect(proxy.heads[0]).toContain(`CONNECT ${authority} `);
    expect(proxy.heads[0]).not.toContain('Proxy-Authorization');
    expect(error.message).toContain('it answered 599 (ERR_PROXY_TUNNEL)');
    await until(() => proxy.sockets.size === 0);
  });

  it('a proxy may have a password without a user', async () => {
    const proxy = await serve();
    await build(Api, { transport, url: BEHIND_PROXY, proxy: proxy.url.replace('//', '//:pw@') }).get();
    expect(proxy.last.headers['proxy-authorization']).toBe(`Basic ${btoa(':pw')}`);
  });

  it('HTTP_PROXY serves https only on undici', async () => {
    const { cert, key } = certificate('direct');
    const [proxy, server] = [await serveTunnels(), await serve(json('ok'), { tls: { cert, key } })];
    setEnvironment({ ...NO_VARIABLES, http_proxy: proxy.url });
    await build(Api, { transport, url: server.url, proxy: 'env', tls: { ca: cert } }).get();
    expect(proxy.heads).toHaveLength(transport === 'undici' ? 1 : 0);
  });

  it('a proxy variable that is no URL fails each call, even one that has waited for a connection', async () => {
    setEnvironment({ ...NO_VARIABLES, http_proxy: 'http://[' });
    const { client } = await connect(Api, { ...ONCE, transport, proxy: 'env', maxConnections: 1 });
    const errors = [...(await Promise.all(times(2, () => failure(client.get())))), await failure(client.get())];
    const expected = { name: 'FeignNetworkError', message: expect.stringContaining('not an http or https URL') };
    expect(errors).toMatchObject(times(3, () => expected));
  });

  it('a second connection resumes the TLS session of the first', async () => {
    stopClock();
    const { cert, key } = certificate('resumed');
    const server = await serve(
      (response, ...rest) => json((response.socket as TLSSocket).isSessionReused())(response, ...rest),
      { tls: { cert, key } },
    );
    const client = build(Api, { transport, url: server.url, tls: { ca: cert } });
    await client.get();
    expect(await Promise.all([client.get(), client.get()])).toEqual([false, true]);
  });

  it('a call that ends before its transport has loaded is never sent', async () => {
    const { client, server } = await connect(Api, { transport });
    const controller = new AbortController();
    const call = failure(client.post('lost', { signal: controller.signal }));
    for (let step = 0; step < 3; step++) await Promise.resolve();
    controller.abort();
    await call;
    await client.post('sent');
    expect([server.requests.map(({ text }) => text), server.connections]).toEqual([['sent'], 1]);
  });

  it('the connection of an upload ends with the client', async () => {
    stopClock();
    const { client } = await connect(Api, { transport, idleTimeout: '1h' });
    const own = clientSockets();
    await client.post(Readable.from(['a']));
    await Feign.close(client);
    expect(own.map(({ destroyed }) => destroyed)).toEqual([true]);
  });

  it('a connection sends without delay, and is probed after a minute of silence', async () => {
    const connecting = jest.spyOn(Socket.prototype, 'connect');
    afterTest(() => connecting.mockRestore());
    await (await connect(Api, { transport })).client.get();
    const [[options]] = connecting.mock.calls[0] as unknown as [[object]];
    expect(options).toMatchObject({ noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 });
  });

  it('the queue for a connection lets a call go on that has exactly the time that calls need', async () => {
    stopClock();
    const held: ServerResponse[] = [];
    const { client, server } = await connect(Api, { transport, maxConnections: 1 }, (...args) => {
      advance(400);
      json('ok')(...args);
    });
    for (let count = 0; count < 8; count++) await client.get();
    server.handler = (response) => held.push(response) > 1 && response.end();
    const calls = [client.get(), failure(client.get({ timeout: 499 })), client.get({ timeout: 500 })];
    await until(() => held.length === 1);
    held[0]!.end();
    const [, late] = await Promise.all(calls);
    expect(late).toMatchObject({
      message: expect.stringContaining('could not finish in time (timeout), as it waited'),
    });
    expect(held).toHaveLength(2);
  });

  it.each([
    [100, 'closed'],
    [101, 'open'],
  ])('a call that has waited behind %i ms of silence, and times out, leaves the circuit %s', async (silence, state) => {
    const { context } = await startFeign({ clients: [] });
    stopClock();
    const server = await serve(hang);
    const settings = { ...ONCE, transport, url: server.url, maxConnections: 1, circuitBreaker: { volumeThreshold: 1 } };
    const client = await context.create(Held, settings);
    const controller = new AbortController();
    follow(client.get({ signal: controller.signal }));
    const waiting = failure(client.get({ timeout: silence + 50 }));
    await until(() => server.requests.length === 1);
    advance(silence);
    controller.abort();
    await until(() => server.requests.length === 2);
    expect(context.status().clients[0]!.pool).toMatchObject({ active: 1, waiting: 0 });
    advance(50);
    await waiting;
    expect(context.circuits().find(({ methodKey }) => methodKey === 'Held#get')!.state).toBe(state);
  });

  it('a closed client leaves no timer', async () => {
    stopClock();
    const { client, server } = await connect(Api, { transport });
    await client.get();
    await Feign.close(client);
    await until(() => server.sockets.size === 0);
    await pass();
    expect(jest.getTimerCount()).toBe(0);
  });

  it("an upload's source is destroyed when its call is aborted", async () => {
    const { client, server } = await connect(Api, { transport }, hang);
    const source = new Readable({ read: () => source.push(Buffer.alloc(2 ** 16)) });
    const controller = new AbortController();
    const call = failure(client.post(source, { signal: controller.signal }));
    await until(() => server.connections);
    controller.abort();
    await call;
    await until(() => source.destroyed);
  });
});

it('undici finishes a small body that is accepted while it still waits to go out, and then closes the connection', async () => {
  const ACCEPTED = 'HTTP/1.1 202 Accepted\r\nContent-Length: 0\r\n\r\n';
  const body = Buffer.alloc(2 ** 18);
  const own = clientSockets();
  const server = await open(createServer({ pauseOnConnect: true }));
  const client = build(Api, { transport: 'undici', url: server.url, idleTimeout: '1h' });

  // The server accepts each request without reading it, until the system's buffers are full.
  let call: ReturnType<typeof follow>;
  for (let answers = 1; ; answers++) {
    call = follow(client.post(body));
    await until(() => server.sockets.size > 0 && own[0]!.bytesWritten > answers * body.length);
    for (const peer of server.sockets) peer.write(ACCEPTED);
    await until(() => own[0]!.bytesRead === answers * ACCEPTED.length);
    if (own[0]!.writableLength > 0) break;
    await until(() => call.state === 'ok' || own[0]!.destroyed);
    if (own[0]!.destroyed) break;
  }
  for (const peer of server.sockets) peer.resume();
  await until(() => call.state !== 'pending' && server.sockets.size === 0);
  expect(call.state).toBe('ok');
});

describe('NO_PROXY', () => {
  it.each([
    ['127.0.0.1', '127.0.0.0/8', 'direct'],
    ['127.0.0.1', '127.0.0.1/32', 'direct'],
    ['127.0.0.1', '127.0.0.1/33', 'proxy'],
    ['127.0.0.1', '127.0.1.0/24', 'proxy'],
    ['127.0.0.1', '::ffff:127.0.0.1', 'direct'],
    ['127.0.0.1', '::ffff:127.0.0.2', 'proxy'],
    ['127.0.0.1', '*.0.0.1', 'direct'],
    ['127.0.0.1', '127.0.0.1:1', 'proxy'],
    ['service.test', 'localhost', 'proxy'],
  ])('sends a call of %s, with %s, by %s', async (host, exceptions, expected) => {
    const [proxy, server] = [await serve(json('proxy')), await serve(json('direct'))];
    setEnvironment({ ...NO_VARIABLES, http_proxy: proxy.url, no_proxy: exceptions });
    expect(await build(Api, { url: `http://${host}:${server.port}`, proxy: 'env' }).get()).toBe(expected);
  });
});

describe('a redirect', () => {
  /** The URLs and verbs that a transport of our own is given, if the first answer is this redirect. */
  async function redirected(status: number, location: string, call: (client: Api) => Promise<unknown>, url: string) {
    const sent: string[] = [];
    const execute = (request: FeignRequest) =>
      sent.push(`${request.method} ${request.url}`) === 1
        ? { status, headers: { Location: location } }
        : { status: 200 };
    const result = await call(build(Api, { url, transport: { execute } })).then(
      () => sent[1],
      ({ message }: Error) => message,
    );
    return result;
  }

  it.each([
    ['http://a.test', 'https://a.test/x', 'GET https://a.test/x'],
    ['https://a.test', 'https://b.test/x', 'GET https://b.test/x'],
    ['http://a.test', 'ftp://a.test/x', 'a redirect from http: to ftp: is never followed'],
    ['http://a.test', 'http://', 'it names no valid location'],
  ])('from %s to %s ends with %s', async (url, location, expected) => {
    expect(await redirected(302, location, (client) => client.get(), url)).toContain(expected);
  });

  it('with 303 is followed after a stream was sent', async () => {
    const post = (client: Api) => client.post(Readable.from(['a']));
    expect(await redirected(303, '/done', post, 'http://a.test')).toBe('GET http://a.test/done');
  });

  it('takes the body of a GET to no other origin', async () => {
    const other = await serve();
    const Search = declared(Get(), Body());
    const { client } = await connect(Search, { allowGetBody: true }, reply(307, '', { Location: other.url }));
    await expect(client.call({ secret: 1 })).rejects.toThrow('a body is not redirected to another origin');
  });
});

describe('compression', () => {
  const compression = { request: { enabled: true } };
  const textBlob = (size: number) => new Blob([Buffer.alloc(size)], { type: 'text/plain' });

  it.each([
    [8 * 2 ** 20, false],
    [8 * 2 ** 20 + 1, true],
  ])('of a Blob of %i bytes is streamed: %s', async (size, isStreamed) => {
    const { client, server } = await connect(Api, { compression });
    await client.post(textBlob(size));
    expect(gunzipSync(server.last.body)).toHaveLength(size);
    expect('transfer-encoding' in server.last.headers).toBe(isStreamed);
  });

  it('of a Blob that cannot be read fails the call', async () => {
    const blob = Object.assign(textBlob(5000), { arrayBuffer: () => Promise.reject(new RangeError()) });
    const { client, server } = await connect(Api, { compression });
    await expect(client.post(blob)).rejects.toThrow(RangeError);
    expect(server.requests).toEqual([]);
  });

  it('of a stream drops the length that was declared for it', async () => {
    const { client, server } = await connect(Api, { compression });
    await client.post(Readable.from(['abc']), { headers: { 'Content-Type': 'text/plain', 'Content-Length': '3' } });
    expect(String(gunzipSync(server.last.body))).toBe('abc');
  });

  it('of an error is undone for a method that streams', async () => {
    const headers = { 'Content-Encoding': 'gzip', 'Content-Type': 'text/plain' };
    const { client } = await connect(Api, {}, reply(400, gzipSync('no such file'), headers));
    await expect(client.download()).rejects.toThrow('no such file');
  });

  it('of an error that breaks off is a network error', async () => {
    const { client } = await connect(Api, ONCE, (response) =>
      response
        .writeHead(400, { 'Content-Encoding': 'gzip' })
        .write(gzipSync('a').subarray(0, 12), () => response.socket!.end()),
    );
    await expect(client.get()).rejects.toMatchObject({ name: 'FeignNetworkError' });
  });

  it('that names no coding is none', async () => {
    const { client } = await connect(Api, {}, json('ok', 200, { 'Content-Encoding': ',' }));
    expect(await client.get()).toBe('ok');
  });

  it('of a download that its reader destroys ends the connection', async () => {
    const { client, server } = await connect(Api, {}, (response) =>
      response.writeHead(200, { 'Content-Encoding': 'gzip' }).flushHeaders(),
    );
    const download = (await client.download()).resume();
    await nextTurn();
    download.destroy();
    await until(() => server.sockets.size === 0 && download.closed);
  });
});

describe('TLS', () => {
  it('names a pfx file that cannot be read, without its path', () => {
    const message = startupError(Api, { tls: { pfx: 'hunter22' } });
    expect(message).toContain('tls.pfx must be the path of a PKCS#12 file, and that cannot be read (ENOENT)');
    expect(message).not.toContain('hunter22');
  });

  it('points to the passphrase only for a key that is encrypted', () => {
    const { cert, key } = certificate('own');
    const encryption = { cipher: 'aes-128-cbc', passphrase: 'right' };
    const encrypted = createPrivateKey(key).export({ type: 'pkcs8', format: 'pem', ...encryption });
    expect(startupError(Api, { tls: { cert, key: encrypted, passphrase: 'wrong' } })).toContain('Check tls.passphrase');
    expect(startupError(Api, { tls: { cert, key: certificate('other').key } })).not.toContain('passphrase');
  });

  it.each(['', 'no-such-file.pem'])(
    "trusts the client's authority for a provider, with the extra file %j",
    async (file) => {
      setEnvironment({ NODE_EXTRA_CA_CERTS: file });
      const { cert, key } = certificate('provider');
      const provider = await serve(json({ access_token: 't' }), { tls: { cert, key } });
      const oauth2 = { tokenUrl: provider.url, clientId: 'app', clientSecret: 's' };
      expect(await (await connect(Api, { tls: { ca: cert }, auth: { oauth2 } })).client.get()).toBe('ok');
    },
  );
});

describe.each([
  ['axios', {}],
  ['undici', {}],
  ['undici', { http2: true }],
] as const)('the pool of %s with %j', (transport, settings) => {
  it('keeps nothing of a connection that has closed', async () => {
    setFlagsFromString('--expose-gc');
    const collectGarbage = runInNewContext('gc') as () => void;
    const made: WeakRef<object>[] = [];
    const { connect: connectSecurely } = tls;
    tls.connect = ((...args: [never]) => {
      const socket = connectSecurely(...args);
      made.push(new WeakRef(socket));
      return socket;
    }) as never;
    afterTest(() => (tls.connect = connectSecurely));
    const { cert, key } = certificate('own');
    const server = await open(
      createSecureServer({ cert, key, allowHTTP1: true }, (_, response) => response.end()),
      'https',
    );
    const client = build(Api, { transport, ...settings, url: server.url, tls: { ca: cert } });
    for (let count = 0; count < 3; count++) {
      await client.get();
      for (const socket of server.sockets) socket.destroy();
      await until(() => server.sockets.size === 0);
    }
    await until(async () => {
      await nextTurn();
      collectGarbage();
      return made[1]!.deref() === undefined;
    });
    expect(made.length).toBeGreaterThanOrEqual(3);
  });
});
