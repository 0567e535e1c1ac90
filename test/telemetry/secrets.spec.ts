import { inspect } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { type ClientSettings, FeignClient, FeignError, onFeignEvent } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { certificate } from '../support/certificates.js';
import { afterTest } from '../support/cleanup.js';
import { build, collect, connect, failure, Lines, times, TRANSPORTS } from '../support/clients.js';
import { deadUrl, type Handler, hang, json, reply, reset, serve } from '../support/server.js';

const SECRET = 'hunter2secret';

@FeignClient('users')
class Users extends Api {}

const shown = (value: unknown): string =>
  `${inspect(value, { depth: 20, showHidden: true, maxStringLength: null })} ${JSON.stringify(value)}`;
const withUser = (url: string): string => url.replace('//', `//ann:${SECRET}@`);

/** Repeats the request in its reply, as debugging endpoints do. */
const echo =
  (status: number): Handler =>
  (response, request, count) => {
    const headers = { 'Set-Cookie': `sid=${SECRET}`, Link: `<http://next/?access_token=${SECRET}>` };
    json({ seen: request.rawHeaders, at: request.url, refreshToken: SECRET }, status, headers)(
      response,
      request,
      count,
    );
  };

describe.each(TRANSPORTS)('secrets on %s', (transport) => {
  const places: Record<string, (url: string, issuer: string) => ClientSettings> = {
    'the URL': (url) => ({ url: `${withUser(url)}?api_key=${SECRET}` }),
    'a server': (url) => ({ loadBalancer: { servers: [withUser(url)] } }),
    'basic auth': (url) => ({ url, auth: { basic: { username: 'ann', password: SECRET } } }),
    'a bearer token': (url) => ({ url, methods: { post: { auth: { bearer: SECRET } } } }),
    OAuth2: (url, issuer) => ({
      url,
      auth: { oauth2: { tokenUrl: `${withUser(issuer)}?sig=${SECRET}`, clientId: 'a', clientSecret: SECRET } },
    }),
    'a proxy': (url) => ({ url, proxy: withUser(url) }),
    'a target': (url) => ({ target: { resolve: () => ({ url, token: SECRET }) } }),
    'defaults and redact': (url) => ({
      ...{ url, redact: ['X-Partner', 'pin'], defaultQueryParameters: { pin: SECRET, 'auth[token]': SECRET } },
      defaultRequestHeaders: { 'X-Api-Key': SECRET, 'x-partner': SECRET, Cookie: `a=${SECRET}` },
    }),
  };

  it.each(Object.keys(places))('stay out of logs, errors, events and describe() when set in %s', async (place) => {
    const [server, issuer] = [await serve(), await serve(json({ access_token: SECRET }))];
    const settings = {
      transport,
      loggerLevel: 'full',
      readTimeout: 200,
      retry: { period: 1 },
      circuitBreaker: { enabled: true },
    } as const;
    const { app, context, log } = await startFeign({
      clients: [Users],
      defaultConfiguration: [settings, places[place]!(server.url, issuer.url)],
    });
    const seen: unknown[] = [];
    for (const name of ['call', 'attempt', 'retry'] as const)
      afterTest(onFeignEvent(name, (event) => seen.push(event)));
    const client = app.get(Users);
    const call = (headers = {}) => client.post({ user: { password: SECRET }, credentials: { a: SECRET } }, { headers });

    server.handler = echo(200);
    await call();
    const errors: Error[] = [];
    for (server.handler of [
      echo(500),
      reset,
      hang,
      reply(200, `{"token": "${SECRET}" x`, { 'Content-Type': 'application/json' }),
    ])
      errors.push(await failure(call()));
    errors.push(await failure(collect(client.stream())), await failure(call({ 'X-Token': `${SECRET}\n` })));
    context.circuits().forEach((circuit) => circuit.forceOpen());
    errors.push(
      await failure(call()),
      await failure(context.create(Users, { url: `ftp://a:${SECRET}@b`, auth: { bearer: `${SECRET}\nb` } })),
    );

    expect(errors.every((error) => error instanceof FeignError)).toBe(true);
    expect(new Set(errors.map(({ name }) => name.slice(5, -5)))).toEqual(
      new Set(['Response', 'Network', 'Timeout', 'Decode', 'Encode', 'Rejected', 'Config']),
    );
    const all = shown([errors, log, seen, context.describe('users'), client]);
    expect(all).toContain('refreshToken');
    expect(all).not.toContain(SECRET);
    expect(all).not.toContain(btoa(`ann:${SECRET}`));
  });
});

it("keeps a registry's credentials and a private key out of warnings and describe()", async () => {
  const { cert, key } = certificate('client');
  const url = withUser(await deadUrl());
  const login = await serve((response, request, count) =>
    (request.method === 'POST' ? json({ accessToken: SECRET }) : reset)(response, request, count),
  );
  const registries = [
    { eureka: { url } },
    { consul: { url, token: SECRET } },
    { nacos: { url: login.url, username: 'a', password: SECRET } },
  ];
  for (const discovery of registries) {
    const { app, context, log } = await startFeign({
      clients: [Users],
      defaultConfiguration: { tls: { cert, key } },
      properties: { feign: { discovery } },
    });
    const all = shown([await failure(app.get(Users).get()), log, context.describe('users')]);
    expect(all).toContain('Cannot list the instances');
    expect(all).not.toMatch(new RegExp(`${SECRET}|PRIVATE KEY`));
  }
});

it.each([
  new URLSearchParams({ a: 'shown', client_secret: SECRET }),
  `<login><a>shown</a><password kind="plain">${SECRET}</password></login>`,
  { a: 'shown', apiKey: [SECRET], nested: JSON.stringify({ password: SECRET }) },
])('masks fields of a logged body %#', async (body) => {
  const logger = new Lines();
  const { client } = await connect(Api, { logger, loggerLevel: 'full' });
  await client.post(body);
  expect([logger.lines[0]!.includes('shown'), logger.lines[0]!.includes(SECRET)]).toEqual([true, false]);
});

it.each([
  '{"u":"https://h/x?a=1\\u0026token=hunter2"}',
  '{"u":"https:\\/\\/u:hunter2@h\\/x"}',
  '{"u":"postgres://u:hunter2@h/db"}',
  '{"a":1}\n{"tokens":["hunter2"]}',
  '\ufeff{"tokens":["hunter2"]}',
  '<password><![CDATA[hunter2]]></password>',
  "<login password='hunter2'/>",
  '<arg><![CDATA[<password>hunter2</password>]]></arg>',
  "<a href='/reset?token=hunter2'>",
  '<a href="/reset?token=hunter2">',
])('masks the secret in the body %j, and in a URL within the query', async (body) => {
  const logger = new Lines();
  const { client } = await connect(Api, { logger, loggerLevel: 'full' }, reply(200, body));
  await client.find('1', { next: 'https://h/back?token=hunter2' });
  expect(logger.lines.map((line) => [line.includes('***'), line.includes('hunter2')])).toEqual([
    [true, false],
    [true, false],
  ]);
});

describe('a secret that the service repeats without its name', () => {
  it('is masked if the URL has it with an equals sign', async () => {
    const server = await serve(reply(400, `v=${SECRET} is wrong`));
    const client = build(Api, { url: `${server.url}?api_key=v=${SECRET}` });
    expect((await failure(client.get())).message).toMatch(/: \*\*\* is wrong/);
  });

  it('is masked although the request has many short cookies', async () => {
    const cookie = times(120, (index) => `c${index}=${index}`).join('; ');
    const settings = { defaultRequestHeaders: { cookie }, defaultQueryParameters: { api_key: SECRET } };
    const { client } = await connect(Api, settings, reply(400, `${SECRET} is wrong`));
    expect((await failure(client.get())).message).toMatch(/: \*\*\* is wrong/);
  });
});
