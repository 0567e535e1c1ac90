import { getEventListeners, once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { type AddressInfo, connect as connectTcp, createServer } from 'node:net';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import axios from 'axios';
import { Feign, FeignTimeoutError, type Transport } from 'nestjs-feign';
import { firstValueFrom } from 'rxjs';
import { Api } from '../support/api.js';
import { setEnvironment } from '../support/apps.js';
import { certificate } from '../support/certificates.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, sleep, startupError, times, TRANSPORTS, until } from '../support/clients.js';
import { advance, stopClock } from '../support/clock.js';
import { deadUrl, type Handler, hang, inTurn, json, reply, serve } from '../support/server.js';

const redirect = (status: number, location: string): Handler => reply(status, undefined, { Location: location });
const drip: Handler = (response) => {
  const timer = setInterval(() => response.write('x'), 5);
  response.on('close', () => clearInterval(timer));
};

describe.each(TRANSPORTS)('connections on %s', (transport) => {
  it('keeps connections alive, within maxConnections', async () => {
    const { client, server } = await connect(Api, { transport, maxConnections: 2 });
    await Promise.all(times(20, () => client.get()));
    expect(server.connections).toBe(2);
  });

  it('counts the wait for a free connection in connectTimeout, and never sends that call', async () => {
    const settings = { transport, maxConnections: 1, connectTimeout: 300, retry: { maxAttempts: 1 } };
    let answer = (): unknown => undefined;
    const { client, server } = await connect(
      Api,
      settings,
      inTurn((response) => (answer = () => response.end()), json('ok')),
    );
    const first = client.get();
    await until(() => server.requests.length === 1);
    await expect(client.post('late')).rejects.toThrow('no connection within 300 ms (connectTimeout)');
    answer();
    await first;
    await client.get();
    expect(server.requests.map(({ method }) => method)).toEqual(['GET', 'GET']);
  });

  it('ends silence before the headers and between chunks, without a retry', async () => {
    const { client, server } = await connect(
      Api,
      { transport, readTimeout: 200 },
      inTurn(hang, (response) => response.write('a')),
    );
    await expect(client.get()).rejects.toThrow('silent for 200 ms (readTimeout)');
    await expect(client.get()).rejects.toThrow(FeignTimeoutError);
    expect(server.requests).toHaveLength(2);
  });

  it('starts readTimeout again with each chunk of a reply', async () => {
    stopClock();
    let sending!: ServerResponse;
    const { client } = await connect(Api, { transport, readTimeout: 1000 }, (response) => {
      sending = response;
      response.flushHeaders();
    });
    const download = await client.download();
    for (const chunk of ['a', 'b', 'c']) {
      advance(999);
      sending.write(chunk);
      expect(String(await once(download, 'data'))).toBe(chunk);
    }
    advance(1000);
    await expect(buffer(download)).rejects.toThrow('was silent for 1000 ms (readTimeout)');
  });

  it('takes neither a slow upload nor a slow reader for silence', async () => {
    const { client, server } = await connect(Api, { transport, readTimeout: 400 }, reply(200, Buffer.alloc(5_000_000)));
    async function* slowly() {
      for (let count = 0; count < 12; count++) yield await sleep(50, 'x');
    }
    await client.put(Readable.from(slowly()));
    expect(server.last.text).toHaveLength(12);
    const download = await client.download();
    await sleep(600);
    expect((await buffer(download)).length).toBe(5_000_000);
  });

  it("ends a body that drips for ever at timeout, the call's own if it has one", async () => {
    const { client, server } = await connect(Api, { transport, timeout: 200 }, drip);
    await expect(client.get()).rejects.toThrow('more than 200 ms (timeout)');
    await expect(client.get({ timeout: '0.1s' })).rejects.toThrow('more than 100 ms');
    await until(() => server.sockets.size === 0 || transport === 'undici');
  });

  it("aborts with the signal's reason, closes the request, and leaves no listener", async () => {
    let open = 0;
    const { client, server } = await connect(
      Api,
      { transport },
      (response) => (open++, response.on('close', () => open--)),
    );
    const controller = new AbortController();
    const { signal } = controller;
    const calls = times(20, () => failure(client.get({ signal })));
    await until(() => open === 20);
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    controller.abort('enough');
    expect(await Promise.all([...calls, failure(client.get({ signal }))])).toEqual(Array(21).fill('enough'));
    await until(() => open === 0);
    expect([getEventListeners(signal, 'abort'), server.requests.length]).toEqual([[], 20]);
  });

  it('makes a call for each subscription, and aborts it on unsubscribe', async () => {
    let isClosed = false;
    const { client, server } = await connect(
      Api,
      { transport },
      inTurn(json(1), json(2), (response) => response.on('close', () => (isClosed = true))),
    );
    const cold = client.observe();
    expect([await firstValueFrom(cold), await firstValueFrom(cold)]).toEqual([1, 2]);
    const subscription = cold.subscribe();
    await until(() => server.requests.length === 3);
    subscription.unsubscribe();
    await until(() => isClosed);
  });

  it('ends calls and sockets on close', async () => {
    const { client, server } = await connect(Api, { transport }, hang);
    const call = failure(client.get());
    await until(() => server.requests.length === 1);
    await Feign.close(client);
    expect((await call).message).toBe('Api#get: the client is closed');
    await expect(client.get()).rejects.toThrow('closed');
    await until(() => server.sockets.size === 0);
  });

  it('names a refused connection', async () => {
    const error = await failure(build(Api, { transport, url: await deadUrl() }).get());
    expect(error).toMatchObject({ name: 'FeignNetworkError', code: 'ECONNREFUSED', cause: { code: 'ECONNREFUSED' } });
  });

  describe('redirects', () => {
    it.each([
      [302, 'GET', ''],
      [303, 'GET', ''],
      [307, 'POST', 'body'],
      [308, 'POST', 'body'],
    ])('follows %d of a POST with %s', async (status, method, text) => {
      const { client, server } = await connect(
        Api,
        { transport, auth: { bearer: 't' } },
        inTurn(redirect(status, 'next?a=1'), json('done')),
      );
      expect(await client.post('body')).toBe('done');
      expect(server.last).toMatchObject({ method, text, url: '/next?a=1', headers: { authorization: 'Bearer t' } });
      expect('content-type' in server.last.headers).toBe(text !== '');
    });

    it("goes to another origin only for a read, and without the user's headers", async () => {
      const other = await serve();
      const settings = { transport, auth: { bearer: 't' }, defaultRequestHeaders: { 'X-Own': '1' } };
      const { client } = await connect(Api, settings, redirect(307, other.url));
      await client.get();
      await expect(client.post('a')).rejects.toThrow(
        '307 Temporary Redirect (a POST is not redirected to another origin)',
      );
      expect(other.requests.map(({ headers }) => Object.keys(headers).sort())).toEqual([
        ['accept', 'accept-encoding', 'connection', 'host', 'user-agent'],
      ]);
    });

    it('never goes from https to http', async () => {
      const [tls, plain] = [certificate('server'), await serve()];
      const secure = await serve(redirect(302, plain.url), { tls });
      await expect(build(Api, { transport, url: secure.url, tls: { ca: tls.cert } }).get()).rejects.toThrow(
        'never followed',
      );
      expect(plain.connections).toBe(0);
    });

    it('stops after ten, for a stream body, and when told to', async () => {
      const { client, server } = await connect(Api, { transport }, redirect(307, '/again'));
      await expect(client.get()).rejects.toThrow('more than 10 redirects');
      expect(server.requests).toHaveLength(11);
      await expect(client.put(Readable.from(['a']))).rejects.toThrow('cannot be sent again');
      await expect(build(Api, { transport, url: server.url, followRedirects: false }).get()).rejects.toMatchObject({
        status: 307,
      });
      expect(server.requests).toHaveLength(13);
    });
  });

  describe('TLS and proxies', () => {
    it('trusts a private authority and shows a client certificate, from text or files', async () => {
      const [own, mine] = [certificate('server'), certificate('client')];
      const server = await serve(json('ok'), { tls: { ...own, ca: mine.cert, requestCert: true } });
      const call = (tls: object) => build(Api, { transport, url: server.url, tls }).get();
      expect(await call({ ca: own.cert, cert: mine.cert, key: mine.key })).toBe('ok');
      expect(await call({ ca: own.certFile, cert: mine.certFile, key: mine.keyFile })).toBe('ok');
      expect(await call({ rejectUnauthorized: false, cert: mine.cert, key: mine.key })).toBe('ok');
      await expect(call({ ca: own.cert })).rejects.toMatchObject({ name: 'FeignNetworkError' });
      await expect(call({ cert: mine.cert, key: mine.key })).rejects.toThrow('not trusted: set tls.ca');
    });

    it('uses a proxy only when told to', async () => {
      const [proxy, server] = [await serve(json('proxy')), await serve(json('direct'))];
      setEnvironment({
        http_proxy: proxy.url,
        HTTP_PROXY: proxy.url,
        no_proxy: '',
        NO_PROXY: '',
        npm_config_no_proxy: '',
      });
      const call = (setting?: string) => build(Api, { transport, url: server.url, proxy: setting }).get();
      expect([await call(), await call('env'), await call(proxy.url.replace('//', '//ann:p%40ss@'))]).toEqual([
        'direct',
        'proxy',
        'proxy',
      ]);
      expect(proxy.last).toMatchObject({
        url: `${server.url}/items`,
        headers: { 'proxy-authorization': `Basic ${btoa('ann:p@ss')}` },
      });
    });

    it('tunnels https through a proxy', async () => {
      const tls = certificate('server');
      const server = await serve(json('ok'), { tls });
      const lines: string[] = [];
      const proxy = createServer((socket) =>
        socket
          .on('error', () => undefined)
          .once('data', (head) => {
            lines.push(String(head).split('\r\n')[0]!);
            socket.write('HTTP/1.1 200 OK\r\n\r\n');
            socket.pipe(connectTcp(server.port, '127.0.0.1').on('error', () => undefined)).pipe(socket);
          }),
      );
      await once(proxy.listen(0, '127.0.0.1'), 'listening');
      afterTest(() => proxy.close());
      const settings = { transport, url: server.url, proxy: `127.0.0.1:${(proxy.address() as AddressInfo).port}` };
      expect(await build(Api, { ...settings, tls: { ca: tls.cert } }).get()).toBe('ok');
      expect(lines).toEqual([`CONNECT 127.0.0.1:${server.port} HTTP/1.1`]);
      await expect(build(Api, settings).get()).rejects.toThrow('not trusted');
    });
  });
});

describe('other transports', () => {
  it("keeps the interceptors of the user's axios instance", async () => {
    const instance = axios.create({ headers: { 'X-Instance': '1' } });
    const statuses: number[] = [];
    instance.interceptors.request.use((config) => (config.headers.set('X-Intercepted', '1'), config));
    instance.interceptors.response.use((response) => (statuses.push(response.status), response));
    const { client, server } = await connect(Api, { transport: instance }, inTurn(json([1]), json('no', 400)));
    expect(await client.post({ a: 1 })).toEqual([1]);
    expect(server.last).toMatchObject({ text: '{"a":1}', headers: { 'x-instance': '1', 'x-intercepted': '1' } });
    await expect(client.post()).rejects.toMatchObject({ status: 400, body: 'no' });
    expect([statuses, server.last.headers['content-type']]).toEqual([[200, 400], undefined]);
  });

  it('applies timeouts and retries around a custom transport', async () => {
    const signals: AbortSignal[] = [];
    const transport: Transport = {
      execute({ method, attempt }, { signal }) {
        if (method === 'GET') return new Promise(() => signals.push(signal));
        if (attempt === 1) throw Object.assign(new Error('refused'), { code: 'ECONNREFUSED' });
        return { status: 200, headers: { 'content-type': 'text/plain' }, body: `attempt ${attempt}` };
      },
    };
    const client = build(Api, { transport, url: 'service', readTimeout: 50 });
    expect(await client.post()).toBe('attempt 2');
    await expect(client.get()).rejects.toThrow(FeignTimeoutError);
    expect(signals.map(({ aborted }) => aborted)).toEqual([true]);
  });

  it.each([
    [{ http2: true }, 'the axios transport cannot honour http2'],
    [{ http2: true, transport: 'undici' }, 'Use an https URL'],
    [
      { transport: { execute: () => undefined }, proxy: 'env', maxConnections: 1 },
      'cannot honour proxy or maxConnections',
    ],
    [{ tls: { ca: 'missing.pem' } }, "tls.ca is not PEM text, and the file 'missing.pem' cannot be read (ENOENT)"],
    [{ tls: { ca: '-----BEGIN nonsense' } }, 'cannot be used'],
    [{ tls: { cert: '-----BEGIN nonsense' } }, 'tls.cert and tls.key go together'],
  ])('refuses %j at start-up', (settings, message) => {
    expect(startupError(Api, settings)).toContain(message);
  });
});
