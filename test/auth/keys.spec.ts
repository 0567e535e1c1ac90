import { inspect } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { type ClientSettings, withIncomingHeaders } from 'nestjs-feign';
import { CookieJar } from 'tough-cookie';
import { Api } from '../support/api.js';
import { build, connect, failure, Lines, startupError, times, TRANSPORTS } from '../support/clients.js';
import { inTurn, json, reply, type Seen, serve } from '../support/server.js';
import { startWith } from '../support/settings.js';

describe.each(TRANSPORTS)('keys and cookies on %s', (transport) => {
  const value = 'k3y';
  const shown = ({ url, rawHeaders }: Seen): string => [url, ...rawHeaders].join(' ');

  it.each([
    ['header', 'app k3y'],
    ['query', '?app=k3y'],
    ['cookie', 'Cookie app=k3y'],
  ] as const)('sends an API key in the %s, masked, and only to its own origin', async (place, expected) => {
    const [other, logger] = [await serve(json({}, 400)), new Lines()];
    const handler = inTurn(reply(302, '', { Location: '/moved' }), (response, { url }) =>
      response.writeHead(302, { Location: `${other.url + url}${url.includes('?') ? '&' : '?'}a=1` }).end(),
    );
    const { client, server } = await connect(
      Api,
      { transport, logger, loggerLevel: 'full', auth: { apiKey: { name: 'app', value, in: place } } },
      handler,
    );
    const error = await failure(client.get());
    expect(server.requests.map(shown)).toEqual(times(2, () => expect.stringContaining(expected)));
    expect(other.last.url).toBe('/moved?a=1');
    expect([shown(other.last), ...logger.lines, inspect(error)].join()).not.toContain(value);
  });

  it('sends no credentials for auth: none, but those of the call itself', async () => {
    const server = await serve();
    const methods = { get: { auth: 'none' } } as const;
    const rows: ClientSettings[] = [
      { auth: { bearer: 't' } },
      { auth: { apiKey: { name: 'Authorization', value } } },
      { defaultRequestHeaders: { Authorization: 't' } },
      { url: server.url.replace('//', '//ann:pw@') },
      { propagateHeaders: ['authorization'] },
    ];
    for (const settings of rows) {
      const client = build(Api, { transport, url: server.url, methods, ...settings });
      await withIncomingHeaders({ authorization: 'user' }, async () => [
        await client.get(),
        await client.put(),
        await client.get({ headers: { authorization: 'own' } }),
      ]);
      expect(server.requests.splice(0).map(({ headers }) => headers.authorization)).toEqual([
        undefined,
        expect.any(String),
        'own',
      ]);
    }
  });

  it("shows a jar each hop of a redirect, beside the call's own cookies", async () => {
    const handler = inTurn(
      reply(302, '', {
        Location: '/private/a',
        'Set-Cookie': ['old=; Max-Age=0', 'id=1; Path=/private', 'bad=1; Domain=example.com'],
      }),
      json('ok'),
    );
    const cookieJar = new CookieJar();
    const { client, server } = await connect(Api, { transport, cookieJar }, handler);
    await cookieJar.setCookie('old=1', server.url);
    await client.get({ headers: { Cookie: 'own=1' } });
    await client.get();
    expect(server.requests.map(({ headers }) => headers.cookie)).toEqual(['own=1; old=1', 'own=1; id=1', undefined]);
  });
});

it('reads auth: none and an API key from a file, and describes them', async () => {
  const { values } = await startWith({
    'application.yml': `feign.client.config:
  default.auth.bearer: all
  users: { auth.api-key: { name: app, value: k3y }, default-request-headers.app: k3y, methods.get.auth: NONE }`,
  });
  expect(values()).toEqual({
    url: 'http://from-code',
    'auth.apiKey.name': 'app',
    'auth.apiKey.value': '***',
    'defaultRequestHeaders.app': '***',
    'methods.get.auth': 'none',
  });
  expect(startupError(Api, { auth: { apiKey: { name: 'app' } } })).toContain('needs name and value');
  expect(startupError(Api, { auth: 'off' })).toContain("'auth' must be one of none, not 'off'");
});
