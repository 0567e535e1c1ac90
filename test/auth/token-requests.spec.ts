import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { FeignDecodeError, type OAuth2Settings, withIncomingHeaders } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { certificate } from '../support/certificates.js';
import { connect, failure, Lines, startupError } from '../support/clients.js';
import { type Handler, json, reply, type Seen, serve } from '../support/server.js';

const URN = 'urn:ietf:params:oauth';
const formOf = ({ text }: Seen) => Object.fromEntries(new URLSearchParams(text));

/** By default each token expires at once, so each call asks for one. */
async function start(settings: OAuth2Settings, handler = json({ access_token: 't', expires_in: 0 })) {
  const [provider, logger] = [await serve(handler), new Lines()];
  const oauth2 = { tokenUrl: provider.url, clientId: 'app', clientSecret: 'hunter22', ...settings };
  return { provider, logger, ...(await connect(Api, { logger, auth: { oauth2 } })) };
}

describe('a token request', () => {
  it('encodes the id and the secret before it joins them for Basic', async () => {
    const { client, provider } = await start({ clientId: 'urn:app', clientSecret: 'a+b%c' });
    await client.get();
    expect(provider.last.headers.authorization).toBe(`Basic ${btoa('urn%3Aapp:a%2Bb%25c')}`);
  });

  it.each<[OAuth2Settings, object]>([
    [
      { credentialsIn: 'body', audience: 'shop', scopes: ['a', 'b'] },
      { grant_type: 'client_credentials', client_id: 'app', client_secret: 'hunter22', audience: 'shop', scope: 'a b' },
    ],
    [{ scopes: [], parameters: { grant_type: 'password' } }, { grant_type: 'password' }],
    [
      { grant: 'token-exchange' },
      {
        grant_type: `${URN}:grant-type:token-exchange`,
        subject_token: 'ann',
        subject_token_type: `${URN}:token-type:access_token`,
      },
    ],
    [
      { grant: 'on-behalf-of' },
      { grant_type: `${URN}:grant-type:jwt-bearer`, assertion: 'ann', requested_token_use: 'on_behalf_of' },
    ],
  ])('has each field once, with %j', async (settings, fields) => {
    const { client, provider } = await start(settings);
    await withIncomingHeaders({ authorization: 'bearer ann' }, () => client.get());
    expect([...new URLSearchParams(provider.last.text)].sort()).toEqual(Object.entries(fields).sort());
  });

  it('has a new assertion each time, which lives for a minute', async () => {
    const privateKey = certificate('app').key;
    const { client, provider } = await start({ clientSecret: undefined, privateKey, assertionAudience: 'urn:idp' });
    for (let turn = 0; turn < 2; turn++) await client.get();
    const [first, second] = provider.requests.map((request) => decodeJwt(formOf(request).client_assertion!));
    expect(first!.exp! - first!.iat!).toBeCloseTo(60, -1);
    expect(first).toMatchObject({ aud: 'urn:idp', nbf: expect.any(Number) });
    expect(first!.jti).not.toBe(second!.jti);
  });

  it.each([
    ['RS256', undefined, () => generateKeyPairSync('rsa', { modulusLength: 2048 })],
    ['PS256', 'PS256', () => generateKeyPairSync('rsa', { modulusLength: 2048 })],
    ['ES384', undefined, () => generateKeyPairSync('ec', { namedCurve: 'secp384r1' })],
    ['ES512', undefined, () => generateKeyPairSync('ec', { namedCurve: 'secp521r1' })],
    ['EdDSA', undefined, () => generateKeyPairSync('ed25519')],
  ] as const)('is signed with %s', async (expected, algorithm, generate) => {
    const privateKey = String(generate().privateKey.export({ type: 'pkcs8', format: 'pem' }));
    const { client, provider } = await start({ clientSecret: undefined, privateKey, algorithm });
    await client.get();
    expect(decodeProtectedHeader(formOf(provider.last).client_assertion!).alg).toBe(expected);
  });

  it.each([{ access_token: 't', token_type: 'DPoP' }, { access_token: '' }, { access_token: 'a\r\nb' }])(
    'fails if it is answered with %j',
    async (answer) => {
      const { client, server } = await start({}, json(answer));
      await expect(client.get()).rejects.toThrow(FeignDecodeError);
      expect(server.requests).toEqual([]);
    },
  );

  it("that is refused quotes neither the user's token nor more than 300 characters", async () => {
    const refusal = json({ error_description: `opaque-ann ${'x'.repeat(1000)}` }, 400);
    const { client } = await start({ grant: 'token-exchange' }, refusal);
    const error = await failure(withIncomingHeaders({ authorization: 'Bearer opaque-ann' }, () => client.get()));
    expect(error.message).toMatch(/400: \*{3} x{296}(?!x)/);
  });

  it('follows no redirect', async () => {
    const { client, provider } = await start({}, reply(307, '', { Location: '/elsewhere' }));
    await expect(client.get()).rejects.toMatchObject({ endpointStatus: 307 });
    expect(provider.requests).toHaveLength(1);
  });

  it.each([null, 'bearer', 'bearer_token'])('may be answered with the token_type %p', async (type) => {
    const { client } = await start({}, json({ access_token: 't', token_type: type }));
    expect(await client.get()).toBe('ok');
  });

  it.each(['Basic YTpi', 'Bearer'])('is not made for a user whose Authorization is %j', async (authorization) => {
    const { client, provider } = await start({ grant: 'token-exchange' });
    await expect(withIncomingHeaders({ authorization }, () => client.get())).rejects.toThrow('needs the bearer token');
    expect(provider.requests).toEqual([]);
  });
});

describe('an issuer', () => {
  async function discovering(hasCertificate: boolean, handler?: Handler) {
    const provider = await serve(handler);
    const { url } = provider;
    provider.handler =
      handler ??
      json({
        issuer: `${url}/`,
        token_endpoint: `${url}/plain`,
        mtls_endpoint_aliases: { token_endpoint: `${url}/mutual` },
        access_token: 't',
        expires_in: 0,
      });
    const { cert, key } = certificate('app');
    const oauth2 = { issuer: url, clientId: 'app', clientSecret: 's', tls: hasCertificate ? { cert, key } : undefined };
    const { client } = await connect(Api, { auth: { oauth2 }, retry: { maxAttempts: 1 } });
    return { client, paths: () => provider.requests.map((request) => request.url) };
  }

  it.each([
    [false, '/plain'],
    [true, '/mutual'],
  ])('is asked once, and gives a client whose certificate is %s the endpoint %s', async (hasCertificate, path) => {
    const { client, paths } = await discovering(hasCertificate);
    for (let turn = 0; turn < 2; turn++) await client.get();
    expect(paths()).toEqual(['/.well-known/openid-configuration', path, path]);
  });

  it('that is down is not asked under its other paths', async () => {
    const { client, paths } = await discovering(false, json({}, 503));
    await expect(client.get()).rejects.toMatchObject({ endpointStatus: 503 });
    expect(paths()).toHaveLength(1);
  });
});

describe('the settings of OAuth2', () => {
  it('are refused with a certificate of another key', () => {
    const keys = { privateKey: certificate('a').key, certificate: certificate('b').cert };
    const oauth2 = { tokenUrl: 'http://127.0.0.1:1', clientId: 'app', ...keys };
    expect(startupError(Api, { auth: { oauth2 } })).toContain('is not that of the privateKey');
  });

  it('are refused with all that is missing', () => {
    const oauth2 = { audience: 'shop' };
    expect(startupError(Api, { auth: { oauth2 } })).toContain('needs tokenUrl and clientId and clientSecret');
  });

  it('get a warning where they have no effect', async () => {
    const [keyless, both] = [await start({ keyId: 'k' }), await start({ privateKey: certificate('a').key })];
    expect(keyless.logger.warnings).toEqual([expect.stringContaining('keyId has no effect without a privateKey')]);
    expect(both.logger.warnings).toEqual([expect.stringContaining('clientSecret is not sent')]);
  });
});
