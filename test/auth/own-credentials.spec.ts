import { describe, expect, it } from '@jest/globals';
import { withIncomingHeaders } from 'nestjs-feign';
import { CookieJar } from 'tough-cookie';
import { Api } from '../support/api.js';
import { connect, Lines, startupError } from '../support/clients.js';
import { inTurn, json, reply, serve } from '../support/server.js';

describe('an API key', () => {
  const keyIn = (place: 'header' | 'query' | 'cookie', value = 'k3y') => ({
    auth: { apiKey: { name: 'app', value, in: place } },
  });

  it.each(['header', 'query', 'cookie'] as const)("in the %s gives way to the call's own", async (place) => {
    const { client, server } = await connect(Api, keyIn(place));
    await client.find(1, { app: 'own' }, { app: 'own', Cookie: 'app=own' });
    expect(server.last).toMatchObject({ url: '/items/1?app=own', headers: { app: 'own', cookie: 'app=own' } });
  });

  it('in a cookie keeps the encoding that it was issued with', async () => {
    const { client, server } = await connect(Api, keyIn('cookie', 's%3Aabc'));
    await client.get();
    expect(server.last.headers.cookie).toBe('app=s%3Aabc');
  });

  it('in the query is not doubled by a redirect, nor sent where another origin has chosen', async () => {
    const other = await serve();
    const handler = inTurn(
      reply(302, '', { Location: '/moved?app=k3y' }),
      reply(302, '', { Location: `${other.url}/?renamed=k3y` }),
      json('ok'),
    );
    const { client, server } = await connect(Api, keyIn('query'), handler);
    other.handler = reply(302, '', { Location: `${server.url}/back` });
    await client.get();
    expect(server.requests.map(({ url }) => url)).toEqual(['/items?app=k3y', '/moved?app=k3y', '/back']);
    expect(other.last.url).toBe('/');
  });

  it('needs a name that a header can have', () => {
    expect(startupError(Api, { auth: { apiKey: { name: 'my key', value: 'k' } } })).toContain('no valid header name');
  });
});

describe('a cookie jar', () => {
  it("does not take the call's own cookies along to another origin", async () => {
    const other = await serve();
    const { client, server } = await connect(
      Api,
      { cookieJar: new CookieJar() },
      reply(302, '', { Location: other.url }),
    );
    await client.get({ headers: { Cookie: 'own=1' } });
    expect([server.last.headers.cookie, other.last.headers.cookie]).toEqual(['own=1', undefined]);
  });

  it('that refuses a cookie still gets the next, and the warning does not quote it', async () => {
    const logger = new Lines();
    const handler = reply(204, '', { 'Set-Cookie': ['bad=s3cret; Domain=example.com', 'good=1'] });
    const { client, server } = await connect(Api, { logger, cookieJar: new CookieJar() }, handler);
    for (let turn = 0; turn < 2; turn++) await client.get();
    expect(server.last.headers.cookie).toBe('good=1');
    expect(logger.warnings).toEqual([`Api#get: the cookie jar refused a cookie of ${server.url}.`]);
  });
});

describe('basic credentials', () => {
  it('may lack a password', async () => {
    const { client, server } = await connect(Api, { auth: { basic: { username: 'key' } } });
    await client.get();
    expect(server.last.headers.authorization).toBe(`Basic ${btoa('key:')}`);
  });

  it.each([{ username: 'a:b' }, { password: 'p' }])('are refused as %j', (basic) => {
    expect(startupError(Api, { auth: { basic } })).toContain('needs a username without a colon');
  });
});

it("a grant that trades the user's token propagates it nowhere, and leaves a call's own alone", async () => {
  const provider = await serve(json({ access_token: 'traded' }));
  const oauth2 = { tokenUrl: provider.url, clientId: 'a', clientSecret: 's', grant: 'token-exchange' } as const;
  const { client, server } = await connect(Api, { auth: { oauth2 }, propagateHeaders: ['Authorization'] });
  await withIncomingHeaders({ authorization: 'Bearer ann' }, () => client.get());
  await client.get({ headers: { Authorization: 'own' } });
  expect(server.requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer traded', 'own']);
});
