import { Agent } from 'node:https';
import { describe, expect, it } from '@jest/globals';
import axios from 'axios';
import { Api } from '../support/api.js';
import { setEnvironment } from '../support/apps.js';
import { certificate } from '../support/certificates.js';
import { build, connect, Lines, startupError, TRANSPORTS } from '../support/clients.js';
import { inTurn, json, reply, serve } from '../support/server.js';

describe('the proxy variables', () => {
  const UNSET = { http_proxy: '', HTTP_PROXY: '', all_proxy: '', ALL_PROXY: '', no_proxy: '', NO_PROXY: '' };

  /** Who answers a call of localhost. `PROXY` and `PORT` stand for the proxy's address and the service's port. */
  async function answerWith(variables: Record<string, string>): Promise<unknown> {
    const [proxy, server] = [await serve(json('proxy')), await serve(json('direct'))];
    setEnvironment(UNSET);
    for (const [name, value] of Object.entries(variables)) {
      setEnvironment({ [name]: value.replace('PROXY', `127.0.0.1:${proxy.port}`).replace('PORT', `${server.port}`) });
    }
    return build(Api, { url: `http://localhost:${server.port}`, proxy: 'env' }).get();
  }

  it.each([
    ['host', 'proxy'],
    ['.host', 'proxy'],
    ['*.host', 'proxy'],
    ['*host', 'direct'],
    ['.localhost', 'direct'],
    ['LOCALHOST.', 'direct'],
    ['a.test localhost:PORT', 'direct'],
    ['[::1]:PORT', 'direct'],
    ['127.0.0.0/8', 'proxy'],
  ])('with NO_PROXY=%s call localhost by %s', async (exceptions, expected) => {
    expect(await answerWith({ http_proxy: 'http://PROXY', NO_PROXY: exceptions })).toBe(expected);
  });

  it.each<Record<string, string>>([
    { HTTP_PROXY: 'PROXY' },
    { ALL_PROXY: 'http://PROXY' },
    { http_proxy: 'http://PROXY', HTTP_PROXY: 'http://127.0.0.1:1', all_proxy: 'http://127.0.0.1:1' },
  ])('name the proxy as %j', async (variables) => {
    expect(await answerWith(variables)).toBe('proxy');
  });

  it('name no other kind of proxy', async () => {
    await expect(answerWith({ http_proxy: 'socks5://PROXY' })).rejects.toThrow('not an http or https URL');
  });
});

it.each(TRANSPORTS)('a proxy on %s gets the decoded credentials of its URL with a plain request', async (transport) => {
  const proxy = await serve();
  await build(Api, { transport, url: 'http://127.0.0.1:1', proxy: proxy.url.replace('//', '//ann:p%40w@') }).get();
  expect(proxy.last).toMatchObject({
    url: 'http://127.0.0.1:1/items',
    headers: { 'proxy-authorization': `Basic ${btoa('ann:p@w')}` },
  });
});

it.each(TRANSPORTS)("an https proxy on %s is trusted by the client's own authority", async (transport) => {
  const { cert, key } = certificate('proxy');
  const proxy = await serve(json('proxy'), { tls: { cert, key } });
  const settings = { transport, url: 'http://127.0.0.1:1', proxy: proxy.url };
  await expect(build(Api, settings).get()).rejects.toThrow('gave no connection');
  expect(await build(Api, { ...settings, tls: { ca: cert } }).get()).toBe('proxy');
});

describe('a redirect', () => {
  const once = (status: number, location: string) => inTurn(reply(status, '', { Location: location }), json('ok'));

  it.each([
    [301, 'PUT'],
    [302, 'PUT'],
    [303, 'GET'],
  ])('with %i makes a PUT a %s', async (status, method) => {
    const { client, server } = await connect(Api, {}, once(status, '/moved'));
    await client.put('a');
    expect(server.last.method).toBe(method);
  });

  it('with 303 leaves a HEAD what it is', async () => {
    const { client, server } = await connect(Api, {}, once(303, '/moved'));
    await client.head();
    expect(server.last).toMatchObject({ method: 'HEAD', url: '/moved' });
  });

  it.each([
    [302, [expect.stringContaining('Its body was not delivered')]],
    [303, []],
  ])('of a POST with %i warns only if the body may be lost', async (status, warnings) => {
    const logger = new Lines();
    await (await connect(Api, { logger }, once(status, '/moved'))).client.post('a');
    expect(logger.warnings).toEqual(warnings);
  });

  it('reads its location as UTF-8, and takes only the query of that', async () => {
    const { client, server } = await connect(Api, {}, once(302, Buffer.from('/é?b=2').toString('latin1')));
    await client.find(1, { a: 1 });
    expect(server.last.url).toBe('/%C3%A9?b=2');
  });

  it('to another origin keeps the headers that choose the reply', async () => {
    const other = await serve();
    const { client } = await connect(Api, {}, once(302, other.url));
    const headers = { range: 'bytes=0-9', 'if-range': '"a"', accept: 'text/csv', 'accept-language': 'de' };
    await client.get({ headers });
    expect(other.last.headers).toMatchObject(headers);
  });

  it('without a location is the answer', async () => {
    const { client, server } = await connect(Api, {}, reply(302));
    await expect(client.get()).rejects.toThrow('it names no valid location');
    expect(server.requests).toHaveLength(1);
  });
});

describe('TLS', () => {
  it.each(TRANSPORTS)('on %s checks the certificate against the Host header', async (transport) => {
    const { cert, key } = certificate('shop', 'DNS:shop.test');
    const { url } = await serve(undefined, { tls: { cert, key } });
    const client = build(Api, { transport, url, tls: { ca: cert } });
    await expect(client.get()).rejects.toMatchObject({ code: 'ERR_TLS_CERT_ALTNAME_INVALID' });
    expect(await client.get({ headers: { Host: 'shop.test:443' } })).toBe('ok');
  });

  it('refuses pieces that do not fit, and shows no key', () => {
    const { cert, key } = certificate('app');
    const errorWith = (tls: object): string => startupError(Api, { tls });
    expect(errorWith({ cert })).toContain('go together');
    expect(errorWith({ cert, key, pfx: 'app.p12' })).toContain('has a certificate already');
    expect(errorWith({ ca: key })).toContain('cannot be used');
    expect(errorWith({ cert, key: 'headless' })).not.toContain('headless');
  });

  it.each(TRANSPORTS)('on %s accepts an unknown certificate only with rejectUnauthorized: false', async (transport) => {
    const { url } = await serve(undefined, { tls: certificate('shop') });
    await expect(build(Api, { transport, url }).get()).rejects.toMatchObject({ code: 'DEPTH_ZERO_SELF_SIGNED_CERT' });
    expect(await build(Api, { transport, url, tls: { rejectUnauthorized: false } }).get()).toBe('ok');
  });

  it("is left to the agent of the user's axios instance", async () => {
    const { cert, key } = certificate('shop');
    const { url } = await serve(undefined, { tls: { cert, key } });
    const transport = axios.create({ httpsAgent: new Agent({ ca: cert }) });
    expect(await build(Api, { transport, url }).get()).toBe('ok');
  });
});
