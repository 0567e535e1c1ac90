import { copyFileSync } from 'node:fs';
import type { TLSSocket } from 'node:tls';
import { describe, expect, it } from '@jest/globals';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import {
  type ClientSettings,
  FeignEncodeError,
  FeignResponseError,
  FeignTokenError,
  type RawResponse,
  type TokenSource,
  withIncomingHeaders,
} from 'nestjs-feign';
import { Api } from '../support/api.js';
import { certificate, pkcs12Of } from '../support/certificates.js';
import { connect, failure, Lines, startupError, times, TRANSPORTS, until } from '../support/clients.js';
import { recipe } from '../support/recipes.js';
import { type Handler, inTurn, json, reply, type Seen, serve } from '../support/server.js';
import { startWith, Users } from '../support/settings.js';

type OAuth2 = NonNullable<Exclude<ClientSettings['auth'], 'none' | undefined>['oauth2']>;

const formOf = ({ text }: Seen) => Object.fromEntries(new URLSearchParams(text));
const echo: Handler = (response, request, count) => json(request.headers.authorization)(response, request, count);
const issuing =
  (more = {}): Handler =>
  (response, request, count) => {
    const { subject_token, assertion = subject_token } = formOf(request);
    const answer =
      assertion === 'banned'
        ? json({ error: 'invalid_grant' }, 400)
        : json({ access_token: `for-${assertion ?? count}`, ...more });
    return answer(response, request, count);
  };
const as = <T>(user: string, call: () => T): T => withIncomingHeaders({ authorization: `Bearer ${user}` }, call);

describe.each(TRANSPORTS)('on %s', (transport) => {
  async function start(oauth2: OAuth2, handler = issuing(), settings: ClientSettings = {}) {
    const [provider, logger] = [await serve(handler), new Lines()];
    const auth = { oauth2: { tokenUrl: provider.url, clientId: 'app', clientSecret: 'hunter22', ...oauth2 } };
    return { provider, logger, ...(await connect(Api, { transport, logger, auth, ...settings }, echo)) };
  }

  describe('a token endpoint', () => {
    it('has its own words in the message, without the secret, and its status is not taken for the service', async () => {
      const words = { errorCode: 'E07', error_description: 'The secret hunter22 has expired' };
      const error = await failure((await start({}, json(words, 404))).client.get());
      expect(error.message).toContain('answered 404 (E07): The secret *** has expired');
      expect(error).toMatchObject({ endpointStatus: 404, status: undefined });
      expect([error instanceof FeignTokenError, error instanceof FeignResponseError]).toEqual([true, false]);
    });

    it('that gives expires_in: 0 serves the waiting calls, and no later one', async () => {
      const { client, provider } = await start({}, issuing({ expires_in: 0 }));
      expect(new Set(await Promise.all(times(3, () => client.get()))).size).toBe(1);
      await client.get();
      expect(provider.requests).toHaveLength(2);
    });

    it("is looked up from the issuer, in Spring's order, and only if that is who it says", async () => {
      const tokens = await serve(issuing());
      const issuer = await serve();
      const about = (name: string) => json({ issuer: name, token_endpoint: tokens.url });
      issuer.handler = inTurn(reply(404), reply(401), about(`${issuer.url}/t1`), about('https://other.invalid'));
      const fromIssuer = () => start({ tokenUrl: undefined, issuer: `${issuer.url}/t1` });
      expect(await (await fromIssuer()).client.get()).toMatch(/^Bearer for-/);
      expect(issuer.requests.map(({ url }) => url)).toEqual([
        '/t1/.well-known/openid-configuration',
        '/.well-known/openid-configuration/t1',
        '/.well-known/oauth-authorization-server/t1',
      ]);
      await expect((await fromIssuer()).client.get()).rejects.toThrow('calls itself https://other.invalid');
    });

    it('gets no secret over http if an https issuer has named it', async () => {
      const tls = certificate('issuer');
      const plain = await serve(issuing());
      const issuer = await serve(undefined, { tls });
      issuer.handler = json({ issuer: issuer.url, token_endpoint: plain.url });
      const { client } = await start({ tokenUrl: undefined, issuer: issuer.url, tls: { ca: tls.cert } });
      await expect(client.get()).rejects.toThrow('names no token_endpoint that is as secure as itself');
      expect(plain.requests).toEqual([]);
    });

    it('gets a signed assertion in place of a secret', async () => {
      const { keyFile, cert } = certificate('app');
      const { client, provider } = await start({
        clientSecret: undefined,
        privateKey: keyFile,
        certificate: cert,
        keyId: 'k1',
      });
      await client.get();
      const { client_assertion: assertion = '', ...form } = formOf(provider.last);
      expect([Object.keys(form), provider.last.headers.authorization]).toEqual([
        ['grant_type', 'client_id', 'client_assertion_type'],
        undefined,
      ]);
      expect(decodeProtectedHeader(assertion)).toEqual({
        alg: 'ES256',
        kid: 'k1',
        'x5t#S256': expect.stringMatching(/^[\w-]{43}$/),
      });
      expect(decodeJwt(assertion)).toMatchObject({ iss: 'app', sub: 'app', aud: provider.url });
    });

    it('knows the client by a certificate from a PKCS#12 file', async () => {
      const [own, server] = [certificate('app'), certificate('idp')];
      const provider = await serve(issuing(), { tls: { ...server, ca: own.cert, requestCert: true } });
      const tls = { ca: server.cert, pfx: pkcs12Of(own, 'open'), passphrase: 'open' };
      await (await start({ tokenUrl: provider.url, clientSecret: undefined, tls })).client.get();
      expect(formOf(provider.last)).toEqual({ grant_type: 'client_credentials', client_id: 'app' });
      expect(startupError(Api, { transport, url: provider.url, tls: { ...tls, passphrase: 'shut' } })).toContain(
        'Check tls.passphrase',
      );
    });

    it('gets a warning that names auth.tokenSource for the refresh grant', async () => {
      const { logger } = await start({ parameters: { grant_type: 'refresh_token', refresh_token: 'r' } });
      expect(logger.warnings).toEqual([expect.stringContaining('Use auth.tokenSource')]);
    });
  });

  describe.each(['token-exchange', 'on-behalf-of'] as const)('the grant %s', (grant) => {
    it('gives each user their own token and their own cached reply', async () => {
      const settings = { cache: { ttl: '1m' }, propagateHeaders: ['authorization'] };
      const { client, provider, server } = await start({ grant }, issuing(), settings);
      const users = ['ann', 'bob', 'ann', 'bob'];
      for (let turn = 0; turn < 2; turn++)
        expect(await Promise.all(users.map((user) => as(user, () => client.get())))).toEqual(
          users.map((user) => `Bearer for-${user}`),
        );
      expect([provider.requests.length, server.requests.length]).toEqual([2, 2]);
      expect(formOf(provider.last).grant_type).toContain(grant === 'token-exchange' ? grant : 'jwt-bearer');
    });

    it("fails without an incoming token, and one user's refusal stops no other", async () => {
      const { client, server } = await start({ grant });
      await expect(client.get()).rejects.toThrow(FeignEncodeError);
      for (let turn = 0; turn < 3; turn++)
        await expect(as('banned', () => client.get())).rejects.toThrow('invalid_grant');
      expect([await as('ann', () => client.get()), server.requests.length]).toEqual(['Bearer for-ann', 1]);
    });
  });

  describe('a token source', () => {
    function counting() {
      const source = { asked: 0, token: () => ({ token: `t${++source.asked}`, expiresIn: 60 }) };
      return source;
    }

    it('is asked once for all calls, and again after a 401', async () => {
      const { client, server } = await connect(Api, { transport, auth: { tokenSource: counting() } }, echo);
      expect(await Promise.all(times(3, () => client.get()))).toEqual(times(3, () => 'Bearer t1'));
      server.handler = (response, request, count) =>
        (request.headers.authorization === 'Bearer t1' ? reply(401) : echo)(response, request, count);
      expect(await client.post('a')).toBe('Bearer t2');
    });

    it('is asked again, once, if an interceptor turns a reply into a 401', async () => {
      const expired = (response: RawResponse) => (response.text() === '"expired"' ? { status: 401 } : response);
      const settings = { transport, auth: { tokenSource: counting() }, responseInterceptors: [expired] };
      const { client, server } = await connect(Api, settings, inTurn(json('expired'), echo, json('expired')));
      expect([await client.post('a'), server.last.url, server.last.text]).toEqual(['Bearer t2', '/items', 'a']);
      await expect(client.get()).rejects.toMatchObject({ status: 401 });
      expect(server.requests).toHaveLength(4);
    });

    it.each([
      [() => Promise.reject(new Error('no login')), 'the token source failed: no login'],
      [() => 'bare', 'token() must give { token, expiresIn }'],
    ])('that fails is named in the error: %#', async (token, message) => {
      const { client } = await connect(Api, { transport, auth: { tokenSource: { token } as TokenSource } });
      await expect(client.get()).rejects.toMatchObject({
        name: 'FeignTokenError',
        message: expect.stringContaining(message),
      });
    });
  });

  it('masks an assertion and any JWT in the log', async () => {
    const [logger, jwt] = [new Lines(), 'eyJhbGciOiJub25lIn0.eyJzdWIiOiJhIn0.c2ln'];
    const { client } = await connect(Api, { transport, logger, loggerLevel: 'full' }, json({ proof: jwt }));
    await client.post(new URLSearchParams({ client_assertion: 'opaque-value', note: jwt }), {
      headers: { 'X-Proof': jwt },
    });
    await client.find(jwt);
    expect(logger.lines.join()).toContain('client_assertion=***');
    expect(logger.lines.join()).not.toMatch(/eyJ|opaque/);
  });

  it('sends a new certificate once its files change, with watch: true', async () => {
    const [own, renewed, ofServer] = [certificate('old'), certificate('new'), certificate('server')];
    const server = await serve(
      (response, ...rest) => json((response.socket as TLSSocket).getPeerCertificate().subject.CN)(response, ...rest),
      { tls: { ...ofServer, requestCert: true, rejectUnauthorized: false } },
    );
    const users = { url: server.url, transport, tls: { ca: ofServer.certFile, cert: own.certFile, key: own.keyFile } };
    const { app } = await startWith({}, { watch: true, properties: { 'feign.client.config': { users } } });
    expect(await app.get(Users).get()).toBe('old');
    for (const file of ['certFile', 'keyFile'] as const) copyFileSync(renewed[file], own[file]);
    await until(async () => (await app.get(Users).get()) === 'new');
  });
});

it('refuses a key that does not fit its algorithm', () => {
  const oauth2 = { tokenUrl: 'http://a', clientId: 'a', privateKey: certificate('a').key, algorithm: 'PS256' };
  expect(startupError(Api, { url: 'http://a', auth: { oauth2 } })).toContain("can sign with ES256, not 'PS256'");
});

it("works as the manual's recipe for a refresh token that rotates", async () => {
  const provider = await serve((response, request, count) =>
    json({ access_token: 'a', refresh_token: `r${count}`, expires_in: 0 })(response, request, count),
  );
  const store = { value: 'first', read: () => store.value, write: (value: string) => void (store.value = value) };
  const { refreshing } = recipe<{ refreshing(this: void, url: string, id: string, store: object): TokenSource }>(
    'refreshing.ts',
  );
  const { client } = await connect(Api, { auth: { tokenSource: refreshing(provider.url, 'app', store) } });
  for (let turn = 0; turn < 2; turn++) await client.get();
  expect(provider.requests.map((request) => formOf(request).refresh_token)).toEqual([
    'first',
    expect.stringMatching(/^r\d/),
  ]);
});

describe("Spring's registration", () => {
  const settingsOf = (method: string) =>
    startWith({
      'application.yml': `spring.cloud.openfeign.oauth2.enabled: true
spring.security.oauth2.client:
  registration.users: { client-id: a, client-secret: b, authorization-grant-type: client_credentials, client-authentication-method: ${method} }
  provider.users.issuer-uri: http://127.0.0.1:1/realm`,
    });

  it('gives its issuer-uri', async () => {
    const { values, log } = await settingsOf('client_secret_basic');
    expect([values()['auth.oauth2.issuer'], log.warnings]).toEqual(['http://127.0.0.1:1/realm', []]);
  });

  it('with client_secret_jwt sends no secret', async () => {
    const { values, log } = await settingsOf('client_secret_jwt');
    expect([Object.keys(values()), log.warnings]).toEqual([['url'], [expect.stringContaining('no secret is sent')]]);
  });
});
