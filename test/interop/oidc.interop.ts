import { generateKeyPairSync } from 'node:crypto';
import { createServer } from 'node:http';
import { describe, expect, it, jest } from '@jest/globals';
import Provider from 'oidc-provider';
import { Api } from '../support/api.js';
import { build, TRANSPORTS, until } from '../support/clients.js';
import { open } from '../support/raw.js';
import { json, serve } from '../support/server.js';

const RESOURCE = 'https://users.example.com';
const [clientId, clientSecret] = ['shop app', 'a secret & more'];
const KEYS = generateKeyPairSync('rsa', { modulusLength: 2048 });

async function startProvider() {
  // It advises against each of its development defaults.
  for (const level of ['warn', 'info'] as const) jest.spyOn(console, level).mockReturnValue();
  // It takes a clone from outside Jest's sandbox for no plain object.
  jest
    .spyOn(globalThis, 'structuredClone')
    .mockImplementation((value) => value && (JSON.parse(JSON.stringify(value)) as unknown));
  const server = createServer();
  const { url, port, stop } = await open(server);
  const provider = new Provider(url, {
    clients: [
      {
        client_id: clientId,
        client_secret: clientSecret,
        grant_types: ['client_credentials'],
        redirect_uris: [],
        response_types: [],
      },
      {
        client_id: 'signer',
        token_endpoint_auth_method: 'private_key_jwt',
        jwks: { keys: [{ ...KEYS.publicKey.export({ format: 'jwk' }), kid: 'k1' }] },
        grant_types: ['client_credentials'],
        redirect_uris: [],
        response_types: [],
      },
    ],
    ttl: { ClientCredentials: 600 },
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      revocation: { enabled: true },
      resourceIndicators: {
        enabled: true,
        getResourceServerInfo: (_, audience) => ({ audience, scope: 'users.read' }),
      },
    },
  });
  const handle = provider.callback();
  server.on('request', (request, response) => void handle(request, response));
  const service = await serve(async (response, request, count) => {
    const token = await provider.ClientCredentials.find(request.headers.authorization!.slice('Bearer '.length));
    json([token?.aud, token?.scope], token ? 200 : 401)(response, request, count);
  });
  async function revoke(): Promise<void> {
    const token = service.last.headers.authorization!.slice('Bearer '.length);
    const body = new URLSearchParams({ token, client_id: clientId, client_secret: clientSecret });
    expect((await fetch(`${url}/token/revocation`, { method: 'POST', body })).status).toBe(200);
  }
  return { url, service, revoke, stop, restart: () => open(server, 'http', port) };
}

describe.each(TRANSPORTS)('OAuth2 against oidc-provider, on %s', (transport) => {
  const GRANTED = [RESOURCE, 'users.read'];

  async function start(extra: object = {}) {
    const issuer = await startProvider();
    const oauth2 = {
      tokenUrl: `${issuer.url}/token`,
      clientId,
      clientSecret,
      scopes: ['users.read'],
      parameters: { resource: RESOURCE },
      ...('privateKey' in extra && { tokenUrl: undefined, issuer: issuer.url, clientSecret: undefined }),
      ...extra,
    };
    return { ...issuer, client: build(Api, { transport, url: issuer.service.url, auth: { oauth2 } }) };
  }

  it.each(['header', 'body'])(
    'gets a token for the resource, with the credentials in the %s',
    async (credentialsIn) => {
      expect(await (await start({ credentialsIn })).client.get()).toEqual(GRANTED);
    },
  );

  it.each(['RS256', 'PS256'])(
    'finds the endpoint by the issuer, and signs in by private_key_jwt with %s',
    async (algorithm) => {
      const privateKey = KEYS.privateKey.export({ format: 'pem', type: 'pkcs8' });
      expect(await (await start({ clientId: 'signer', privateKey, keyId: 'k1', algorithm })).client.get()).toEqual(
        GRANTED,
      );
    },
  );

  it('replaces each token that is revoked', async () => {
    const { client, service, revoke } = await start();
    for (let turn = 0; turn < 3; turn++) {
      expect(await client.post('a')).toEqual(GRANTED);
      await revoke();
    }
    expect(new Set(service.requests.map(({ headers }) => headers.authorization)).size).toBe(3);
  });

  it('goes on with its token while the endpoint is down, and gets a new one when it is back', async () => {
    const { client, revoke, stop, restart } = await start();
    await client.get();
    await stop();
    expect(await client.get()).toEqual(GRANTED);
    const again = await restart();
    await revoke();
    await again.stop();
    await expect(client.get()).rejects.toThrow('/token cannot be reached');
    await restart();
    await until(() => client.get().catch(() => false));
  });

  it('names the refusal of a wrong secret', async () => {
    await expect((await start({ clientSecret: 'wrong' })).client.get()).rejects.toThrow('401 (invalid_client)');
  });
});
