import { generateKeyPairSync, type KeyObject } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { describe, expect, it, jest } from '@jest/globals';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { type ClientSettings, Feign, FeignTokenError, type OAuth2Settings, type RawResponse } from 'nestjs-feign';
import { MethodSettings, remote, withIncomingHeaders } from 'nestjs-feign';
import { Get } from '@nestjs/common';
import { follow, Held, pass, startHeld } from '../resilience/held-service.js';
import { Api } from '../support/api.js';
import { certificate } from '../support/certificates.js';
import { build, connect, failure, Lines, startupError, times, until } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { deadUrl, type Handler, inTurn, json, reply, serve } from '../support/server.js';
import { startWith, Users } from '../support/settings.js';

const pemOf = ({ privateKey }: { privateKey: KeyObject }) =>
  privateKey.export({ type: 'pkcs8', format: 'pem' }) as string;
const CLIENT = { tokenUrl: 'http://127.0.0.1:1', clientId: 'app' };
const granting = json({ access_token: 't' });

async function withProvider(oauth2: OAuth2Settings, handler = granting, settings: ClientSettings = {}) {
  const provider = await serve(handler);
  const logger = new Lines();
  const auth = { oauth2: { tokenUrl: provider.url, clientId: 'app', ...oauth2 } };
  return { provider, logger, ...(await connect(Api, { logger, auth, retry: { maxAttempts: 1 }, ...settings })) };
}

/** A source that gives t1, t2 and so on. */
function counting(expiresIn?: number) {
  let count = 0;
  return { token: () => ({ token: `t${++count}`, expiresIn }) };
}

describe('start-up refuses', () => {
  it.each<[string, unknown, string]>([
    ['an API key without a name', { auth: { apiKey: { value: 'k' } } }, 'needs name and value'],
    ['an API key without a value', { auth: { apiKey: { name: 'k' } } }, 'needs name and value'],
    ['a jar that cannot store', { cookieJar: { getCookieString: () => '' } }, 'has no method setCookie()'],
    [
      'a key that is no PEM',
      { auth: { oauth2: { ...CLIENT, privateKey: '-----BEGIN junk' } } },
      'auth.oauth2.privateKey cannot be read. It must be unencrypted PEM',
    ],
    [
      'a key that cannot sign',
      { auth: { oauth2: { ...CLIENT, privateKey: pemOf(generateKeyPairSync('x25519')) } } },
      "can sign with no algorithm of JWT, not ''",
    ],
  ])('%s', (_, settings, problem) => {
    expect(startupError(Api, settings)).toContain(problem);
  });
});

describe('an API key', () => {
  it.each(['header', 'query', 'cookie'] as const)('for the %s is sent there alone', async (location) => {
    const { client, server } = await connect(Api, { auth: { apiKey: { name: 'k', value: 'v', in: location } } });
    await client.get();
    const { headers, url } = server.last;
    expect({ header: headers.k, query: url.split('?k=')[1], cookie: headers.cookie?.slice(2) }).toEqual({
      [location]: 'v',
    });
  });

  it('in the query may have a name that no header can have', async () => {
    const { client, server } = await connect(Api, { auth: { apiKey: { name: 'a b', value: 'v', in: 'query' } } });
    await client.get();
    expect(server.last.url).toBe('/items?a%20b=v');
  });

  it('that an interceptor has removed does not come back at a redirect', async () => {
    const { client, server } = await connect(
      Api,
      {
        auth: { apiKey: { name: 'k', value: 'v', in: 'query' } },
        requestInterceptors: [({ query }) => void query.delete('k')],
      },
      inTurn(reply(302, '', { Location: '/moved' }), json('ok')),
    );
    await client.get();
    expect(server.requests.map(({ url }) => url)).toEqual(['/items', '/moved']);
  });
});

it('a jar that has no cookies adds no Cookie header', async () => {
  const cookieJar = { getCookieString: () => undefined, setCookie: () => undefined };
  const { client, server } = await connect(Api, { cookieJar });
  await client.get();
  expect(server.last.headers).not.toHaveProperty('cookie');
});

describe('an assertion', () => {
  it.each([
    ['EdDSA', () => generateKeyPairSync('ed25519')],
    ['ES384', () => generateKeyPairSync('ec', { namedCurve: 'secp384r1' })],
    ['RS256', () => generateKeyPairSync('rsa', { modulusLength: 2048 })],
  ])('is signed with %s for such a key, and is all the proof that is sent', async (alg, generate) => {
    const { client, provider, logger } = await withProvider({ privateKey: pemOf(generate()), keyId: 'one' });
    await client.get();
    const { client_assertion: assertion, ...fields } = Object.fromEntries(new URLSearchParams(provider.last.text));
    expect(decodeProtectedHeader(assertion!)).toEqual({ alg, kid: 'one' });
    expect(decodeJwt(assertion!).aud).toBe(provider.url);
    expect(fields).toEqual({
      grant_type: 'client_credentials',
      client_id: 'app',
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
    });
    expect(logger.warnings).toEqual([]);
  });
});

describe('an OAuth2 client', () => {
  it('that names the grant client-credentials needs no incoming token', async () => {
    const { client, logger } = await withProvider({ grant: 'client-credentials', clientSecret: 's' });
    expect([await client.get(), logger.warnings]).toEqual(['ok', []]);
  });

  it('with a certificate and no secret sends only its id, even beside a transport of its own', async () => {
    const { cert, key } = certificate('both');
    const provider = await serve(granting, { tls: { cert, key, ca: cert, requestCert: true } });
    const oauth2 = { tokenUrl: provider.url, clientId: 'app', tls: { cert, key, ca: cert } };
    const transport = { execute: () => ({ status: 204 }) };
    await build(Api, { url: 'http://service.test', transport, auth: { oauth2 } }).get();
    expect([provider.last.text, provider.last.headers.authorization]).toEqual([
      'grant_type=client_credentials&client_id=app',
      undefined,
    ]);
  });

  it.each([7, ['bearer']])('refuses the token_type %j', async (type) => {
    const { client } = await withProvider({ clientSecret: 's' }, json({ access_token: 't', token_type: type }));
    await expect(client.get()).rejects.toThrow('answered without a bearer access_token');
  });

  it.each([null, true, [5]])('ignores the expires_in %j', async (seconds) => {
    stopClock();
    const { client, provider } = await withProvider(
      { clientSecret: 's' },
      json({ access_token: 't', expires_in: seconds }),
    );
    await client.get();
    await pass(10_000);
    await client.get();
    expect(provider.requests).toHaveLength(1);
  });

  it.each([
    [{}, 'answered 400'],
    [{ error: 'bad' }, 'answered 400 (bad)'],
    [{ error: 5, errorSummary: 'no' }, 'answered 400: no'],
  ])('quotes of the refusal %j only what it has', async (body, end) => {
    const { client } = await withProvider({ clientSecret: 's' }, json(body, 400));
    expect((await failure(client.get())).message.slice(-end.length)).toBe(end);
  });

  it.each<[string, Handler | undefined, string]>([
    ['refuses', json({}, 400), 'FeignTokenError'],
    ['gives no token', json({}), 'FeignDecodeError'],
    ['is down', json({}, 500), 'FeignRejectedError'],
    ['cannot be reached', undefined, 'FeignRejectedError'],
  ])('whose provider %s gives the second call a %s', async (_, handler, name) => {
    const oauth2 = { clientSecret: 's', ...(handler ? {} : { tokenUrl: await deadUrl() }) };
    const { client } = await withProvider(oauth2, handler, { circuitBreaker: { volumeThreshold: 1 } });
    await failure(client.get());
    expect((await failure(client.get())).name).toBe(name);
  });

  it.each([
    ['client-credentials', 2],
    ['token-exchange', 1],
  ] as const)('with the grant %s and two refusals warns %i times', async (grant, warnings) => {
    stopClock();
    const { client, logger } = await withProvider({ grant, clientSecret: 's' }, json({}, 400));
    for (const user of ['ann', 'bob']) {
      await failure(withIncomingHeaders({ authorization: `Bearer ${user}` }, () => client.get()));
    }
    expect(logger.warnings).toHaveLength(warnings);
  });
});

describe('an issuer', () => {
  async function issuerThat(answer: (url: string) => Handler) {
    const issuer = await serve();
    issuer.handler = answer(issuer.url);
    const oauth2 = { issuer: `${issuer.url}/realm`, clientId: 'app', clientSecret: 's' };
    return { issuer, ...(await connect(Api, { auth: { oauth2 }, retry: { maxAttempts: 1 } })) };
  }

  it.each([undefined, 7, 'http://', 'ftp://127.0.0.1:1'])('that names %p as its endpoint is refused', async (named) => {
    const { client } = await issuerThat((url) => json({ issuer: `${url}/realm`, token_endpoint: named }));
    await expect(client.get()).rejects.toThrow('names no token_endpoint');
  });

  it('that answers 400 is asked under its next path', async () => {
    const { client, issuer } = await issuerThat((url) =>
      inTurn(json({}, 400), json({ issuer: `${url}/realm/`, token_endpoint: `${url}/token` }), granting),
    );
    await client.get();
    expect(issuer.requests.map(({ url }) => url)).toEqual([
      '/realm/.well-known/openid-configuration',
      '/.well-known/openid-configuration/realm',
      '/token',
    ]);
  });
});

describe('a token source', () => {
  it.each([undefined, { token: 't', expiresIn: 'soon' }, { token: 5 }])(
    'that gives %j fails the call',
    async (given) => {
      const { client } = await connect(Api, { auth: { tokenSource: { token: () => given as never } } });
      await expect(client.get()).rejects.toThrow('token() must give { token, expiresIn }');
    },
  );

  it.each([
    [1000, 2000],
    [0, 60_000],
  ])('that is silent is given up, with a readTimeout of %i, after %i ms', async (readTimeout, limit) => {
    const { begin } = await startHeld({ readTimeout, auth: { tokenSource: { token: () => new Promise(() => 0) } } });
    const call = await begin();
    await pass(limit - 1);
    expect(call.state).toBe('pending');
    await pass(1);
    expect(call.message).toContain(`the token source failed: it took more than ${limit} ms`);
  });

  it.each([
    ['its own', true, 200],
    ["the client's", false, 2000],
  ])('that is %s gives a method with a short readTimeout its time', async (_, isOwn, limit) => {
    stopClock();
    const auth = { tokenSource: { token: () => new Promise<never>(() => 0) } };
    class Hasty {
      @Get()
      @MethodSettings(isOwn ? { auth, readTimeout: 100 } : { readTimeout: 100 })
      get(): Promise<unknown> {
        return remote();
      }
    }
    const call = follow(build(Hasty, { url: 'http://127.0.0.1:1', readTimeout: 1000, auth }).get());
    await pass(3000);
    expect(call.message).toContain(`it took more than ${limit} ms`);
  });

  it("that fails is an outage, and its warning names a tenant's client", async () => {
    const { context, logger, requests } = await startHeld({});
    const tokenSource = { token: () => Promise.reject(new Error('down')) };
    const settings = { url: 'http://127.0.0.1:1', logger, circuitBreaker: { volumeThreshold: 1 } };
    const client = await context.create(Held, { ...settings, auth: { tokenSource } }, { id: 'acme' });
    await expect(client.get()).rejects.toThrow(FeignTokenError);
    await expect(client.get()).rejects.toMatchObject({ reason: 'circuit-open' });
    expect([logger.warnings[0], requests]).toEqual(['acme: No new token, since the token source failed: down', []]);
  });

  it('leaves no timer when its client closes', async () => {
    stopClock();
    const client = build(Api, {
      url: 'http://127.0.0.1:1',
      auth: { tokenSource: { token: () => new Promise(() => 0) } },
    });
    follow(client.get());
    await pass();
    await Feign.close(client);
    await pass();
    expect(jest.getTimerCount()).toBe(0);
  });
});

describe('a token that is being renewed', () => {
  /** The first token lives for 100 s, of which 90 have passed. The second comes when the test gives it. */
  async function renewing() {
    const renewals: ((token: { token: string }) => void)[] = [];
    let isFirst = true;
    function token() {
      if (!isFirst) return new Promise<{ token: string }>((resolve) => renewals.push(resolve));
      isFirst = false;
      return { token: 'old', expiresIn: 100 };
    }
    const held = await startHeld({ auth: { tokenSource: { token } } });
    await held.exchange();
    await pass(90_000);
    const sent = () =>
      held.requests.slice(1).map(({ sentAt, request }) => [sentAt - 90_000, request.headers.get('authorization')]);
    return { ...held, renewals, sent };
  }

  it('is waited for during the first 100 ms of the renewal, and for a quarter of a short timeout', async () => {
    const { begin, sent } = await renewing();
    await begin();
    await begin({ timeout: 120 });
    await pass(60);
    await begin();
    await pass(40);
    await begin();
    expect(sent()).toEqual([30, 100, 100, 100].map((time) => [time, 'Bearer old']));
  });

  it('is used as soon as it comes', async () => {
    const { begin, sent, renewals } = await renewing();
    await begin();
    await pass(50);
    renewals[0]!({ token: 'new' });
    await pass();
    expect(sent()).toEqual([[50, 'Bearer new']]);
  });

  it('is waited for in full from the moment at which the old one expires', async () => {
    const { begin, sent } = await renewing();
    await begin();
    await pass(9999);
    await begin();
    await pass(1);
    await begin();
    await pass(1000);
    expect(sent().map(([time]) => time)).toEqual([100, 9999]);
  });
});

describe.each<[string, ClientSettings]>([
  ['the service', {}],
  ['the service, behind an interceptor', { responseInterceptors: [(response: RawResponse) => response] }],
])('a token that is refused by %s', (_, settings) => {
  async function refusing() {
    const held = await startHeld({ auth: { tokenSource: counting() }, ...settings });
    const tokens = () => held.requests.map(({ request }) => request.headers.get('authorization')!.slice(7));
    return { ...held, tokens };
  }

  it('twice is replaced again after exactly 30 s', async () => {
    const { exchange, last, tokens } = await refusing();
    await exchange(401);
    await last().answer(401);
    await exchange(401, 29_999);
    await exchange(401, 1);
    expect(tokens()).toEqual(['t1', 't2', 't2', 't2', 't3']);
  });

  it('is replaced once for a call, even if another call has replaced the second too', async () => {
    const { begin, exchange, requests, last, tokens } = await refusing();
    const call = await begin();
    await last().answer(401);
    await exchange(200);
    await exchange(401);
    await requests[1]!.answer(401);
    expect([call.state, tokens()]).toEqual([401, ['t1', 't2', 't2', 't2', 't3']]);
  });

  it('at its repetition is not replaced, although another call has had it accepted', async () => {
    const { begin, exchange, requests, last, tokens } = await refusing();
    await begin();
    await last().answer(401);
    await exchange(200);
    await requests[1]!.answer(401);
    await exchange(200);
    expect(tokens()).toEqual(['t1', ...times(3, () => 't2')]);
  });

  it('as the replacement of another is not replaced, if it was never accepted', async () => {
    const { exchange, last, tokens } = await refusing();
    await exchange(401);
    await last().fail('ECONNRESET');
    expect([await exchange(401), tokens()]).toEqual([401, ['t1', 't2', 't2']]);
  });

  it("is not replaced if it is the call's own", async () => {
    const { begin, last, tokens } = await refusing();
    const call = await begin({ headers: { Authorization: 'Bearer own' } });
    await last().answer(401);
    expect([call.state, tokens()]).toEqual([401, ['own']]);
  });

  it('after a redirect is not replaced', async () => {
    const { begin, last, tokens } = await refusing();
    const call = await begin();
    await last().answer(302, { Location: '/moved' });
    await last().answer(401);
    expect([call.state, tokens()]).toEqual([401, ['t1', 't1']]);
  });
});

it.each(['privateKey', 'certificate'] as const)(
  'a change of the file of %s reloads, with watch: true',
  async (name) => {
    const own = certificate('own');
    const [provider, server] = [await serve(granting), await serve()];
    const oauth2 = { tokenUrl: provider.url, clientId: 'app', privateKey: own.keyFile, certificate: own.certFile };
    const users = { url: server.url, auth: { oauth2 } };
    const { app } = await startWith({}, { watch: true, properties: { 'feign.client.config': { users } } });
    await app.get(Users).get();
    // A file with another text gives a new client of the provider, which asks for a token of its own.
    appendFileSync(oauth2[name], '\n');
    await until(async () => (await app.get(Users).get(), provider.requests.length > 1));
    expect(provider.requests).toHaveLength(2);
  },
);
