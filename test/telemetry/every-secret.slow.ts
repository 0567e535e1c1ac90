import { inspect } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { Body, Get, Headers, Param, Post, Query } from '@nestjs/common';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import {
  BaseUrl,
  type ClientSettings,
  Cookie,
  FeignClient,
  type FeignError,
  type FeignEvents,
  onFeignEvent,
  remote,
} from 'nestjs-feign';
import { instrumentFeign } from 'nestjs-feign/opentelemetry';
import { registerFeignMetrics } from 'nestjs-feign/prometheus';
import { Registry } from 'prom-client';
import { setEnvironment, startError, startFeign } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, Lines, startupError, TRANSPORTS } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { type Handler, hang, inTurn, json, reply, reset, serve } from '../support/server.js';

const MARK = 'zQ7marked';
const secret = (place: string): string => `${MARK}-${place}`;
const EVENTS: (keyof FeignEvents)[] = ['call', 'attempt', 'retry', 'fallback', 'circuit', 'instance'];

/** Records all that leaves the library through telemetry. */
function observe(): () => Promise<Record<string, string>> {
  const events: unknown[] = [];
  for (const name of EVENTS) afterTest(onFeignEvent(name, (event) => events.push(event)));

  const exporter = new InMemorySpanExporter();
  const tracerProvider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  afterTest(instrumentFeign({ tracerProvider }));
  const registry = new Registry();
  afterTest(registerFeignMetrics(registry));

  return async () => ({
    events: inspect(events, { depth: null, maxStringLength: null, maxArrayLength: null }),
    spans: JSON.stringify(
      exporter.getFinishedSpans().map(({ name, attributes, status, events }) => [name, attributes, status, events]),
    ),
    metrics: await registry.metrics(),
  });
}

function shownOf(error: unknown): string {
  return error ? inspect(error, { depth: null, maxStringLength: null }) + JSON.stringify(error) : '';
}

/** A server that repeats the whole request in its error, as some do. */
const echo: Handler = (response, { url, rawHeaders, text }) =>
  response
    .writeHead(500, { 'Content-Location': url })
    .end(`Cannot serve ${url} ${decodeURIComponent(url)} ${text} ${rawHeaders.join(' ')}`);
const redirectForEver: Handler = (response, { url }) => response.writeHead(307, { Location: url }).end();
const FAILURES = [echo, reset, hang, redirectForEver, reply(200, '{', { 'Content-Type': 'application/json' })];

describe.each(TRANSPORTS)('a marked secret on %s', (transport) => {
  const base = (url: string): string => `${url.replace('//', `//user:${secret('password')}@`)}/in/\${URL_SECRET}`;

  it.each<[string, (url: string) => ClientSettings]>([
    ['a URL and a bearer token', (url) => ({ url: base(url), auth: { bearer: secret('bearer') } })],
    [
      'a server and an API key',
      (url) => ({
        loadBalancer: { servers: [base(url)] },
        auth: { apiKey: { name: 'k', in: 'query', value: secret('key') } },
      }),
    ],
    [
      'urlPath and a password',
      (url) => ({ url, urlPath: '/${URL_SECRET}', auth: { basic: { username: 'u', password: secret('basic') } } }),
    ],
    [
      "a webhook's URL",
      (url) => ({ url: `${url}/services/${secret('hook')}?t=${secret('hook-query')}`, maskPath: true }),
    ],
    [
      "a webhook's server",
      (url) => ({ loadBalancer: { servers: [`${url}/${secret('hook')}`] }, path: secret('path'), maskPath: true }),
    ],
  ])('is shown nowhere, with %s', async (_, address) => {
    setEnvironment({
      URL_SECRET: secret('url'),
      BOT_TOKEN: `12:${secret('bot')} é`,
      ROUTE_KEY_SECRET: secret('route'),
      MY_API_KEY: secret('variable'),
    });
    const observed = observe();
    const server = await serve();
    const configuration: ClientSettings = {
      transport,
      loggerLevel: 'full',
      readTimeout: 50,
      retry: { maxAttempts: 2, period: 1 },
      idempotent: true,
      path: '/bot${BOT_TOKEN}',
      defaultRequestHeaders: { 'X-Api-Key': secret('header'), 'X-Plain': '${MY_API_KEY}' },
      defaultQueryParameters: { signature: secret('query'), plain: '${MY_API_KEY}' },
      methods: { quiet: { loggerLevel: 'failures' } },
      ...address(server.url),
    };

    @FeignClient({ name: 'everywhere', configuration })
    class Everywhere {
      @Post('${ROUTE_KEY_SECRET}/:resetToken/:id')
      send(
        @Param('resetToken') token: string,
        @Param('id') id: string,
        @Query('access_token') query: string,
        @Headers('X-Auth-Token') header: string,
        @Cookie('sid') cookie: string,
        @Body() body: object,
      ): Promise<unknown> {
        return remote(token, id, query, header, cookie, body);
      }

      @Get(':password')
      quiet(@Param('password') password: string): Promise<unknown> {
        return remote(password);
      }
    }

    const { app, context, log } = await startFeign({ clients: [Everywhere], configFiles: false });
    const client = app.get(Everywhere);
    context.status();
    const body = {
      cardNumber: secret('card'),
      cvv: secret('cvv'),
      owner: { ssn: secret('ssn'), password: secret('body') },
    };

    const errors: string[] = [];
    for (const handler of FAILURES) {
      server.handler = handler;
      const sending = client.send(`${secret('param')}/ü`, 'visible-id', secret('q'), secret('h'), secret('c'), body);
      errors.push(shownOf(await failure(sending)), shownOf(await failure(client.quiet(secret('quiet')))));
    }

    const outputs = {
      ...(await observed()),
      errors: errors.join('\n'),
      logs: [...log.lines, ...log.warnings].join('\n'),
      describe: JSON.stringify(context.describe('everywhere')),
      status: JSON.stringify(context.status()),
    };
    expect(server.requests[0]!.url).toContain(`${secret('route')}/${secret('param')}%2F%C3%BC/visible-id`);
    for (const [name, output] of Object.entries(outputs)) {
      expect([name, output]).toEqual([name, expect.stringContaining('***')]);
      expect([name, output.split('\n').filter((line) => line.includes(MARK))]).toEqual([name, []]);
    }
  });
});

describe('a secret in a path', () => {
  const urlOf = async (call: Promise<unknown>): Promise<string> => {
    const { request } = await failure<FeignError>(call);
    return request!.url.replace(/^http:\/\/[^/]+/, '');
  };

  it.each<[string, Record<string, string>, string]>([
    ['/bot${BOT_TOKEN}', { BOT_TOKEN: '123:abcdef' }, '/bot***/x'],
    ['/${bot.token}', { BOT_TOKEN: 'abc' }, '/***/x'],
    ['/${UNSET_TOKEN:a-default}', {}, '/***/x'],
    ['/${CUSTOMER}', { CUSTOMER: 'by-redact' }, '/***/x'],
    ['/realms/${auth.realm}', { AUTH_REALM: 'master' }, '/realms/master/x'],
    ['/${secrets.bot}', { SECRETS_BOT: 'abcdefg' }, '/***/x'],
    ['/${SECRET_PATH}', { SECRET_PATH: 'a/b/cdef/' }, '/***/x'],
    ['${SESSION_PATH:/api/v1}', {}, '/api/v1/x'],
    ['/${TOKEN_ENDPOINT}', { TOKEN_ENDPOINT: 'oauth2' }, '/oauth2/x'],
  ])('is found by the name in %s', async (path, variables, shown) => {
    setEnvironment(variables);
    const { client } = await connect(declared(Get('x')), { path, redact: ['customer'] }, reply(404));
    expect(await urlOf(client.call())).toBe(shown);
  });

  it.each([
    ['ORIGIN/bot${HOOK_SECRET}', `${MARK}\n`, '/bot***/x'],
    ['${HOOK_SECRET}', `ORIGIN/hooks/${MARK}?t=${MARK}&wait=true`, '/***/x?t=***&wait=true'],
    ['http://${HOOK_SECRET}', `HOST/hooks/${MARK}/`, '/***/x'],
    ['ORIGIN/${HOOK_SECRET}', `[${MARK}] é`, '/***/x'],
  ])('is found in the URL %s, for the value %j', async (url, value, shown) => {
    const server = await serve(reply(404));
    const atServer = (text: string): string =>
      text.replace('ORIGIN', server.url).replace('HOST', new URL(server.url).host);
    setEnvironment({ HOOK_SECRET: atServer(value) });
    const Hook = declared(Get('x'));
    FeignClient({ name: 'hook', url: atServer(url) })(Hook);
    const { app, context } = await startFeign({ clients: [Hook], configFiles: false });

    expect(await urlOf(app.get(Hook).call())).toBe(shown);
    expect(JSON.stringify(context.describe('hook'))).not.toContain(MARK);
  });

  it("is found in the URLs of a token endpoint and a registry, and in a service's name", async () => {
    setEnvironment({ SOME_TOKEN: MARK, OTHER_TOKEN: secret('other').toUpperCase(), THIRD_TOKEN: 'third-one' });
    const { url } = await serve(reply(500));
    const auth = { oauth2: { tokenUrl: `${url}/\${SOME_TOKEN}/token`, clientId: 'a', clientSecret: 'b' } };
    const Named = declared(Get());
    FeignClient({ name: 'service/${THIRD_TOKEN}', contextId: 'named' })(Named);
    const Guarded = declared(Get());
    FeignClient({ name: 'guarded', url, configuration: { auth, maskPath: true } })(Guarded);
    const properties = { 'feign.discovery.eureka.url': `${url}/\${OTHER_TOKEN}/eureka` };
    const { app, context, log } = await startFeign({ clients: [Named, Guarded], configFiles: false, properties });

    const errors = [await failure(app.get(Named).call()), await failure(app.get(Guarded).call())];
    const shown = JSON.stringify([errors.map(shownOf), log, context.describe('named'), context.status()]);
    expect(shown).toContain('/***/token');
    expect(shown).not.toMatch(new RegExp(`${MARK}|third-one`, 'i'));
  });

  it('is not looked for in the path if it belongs to a header', async () => {
    const defaultRequestHeaders = { 'X-Scope': '${TOKEN_AUDIENCE:orders}' };
    const { client } = await connect(declared(Get('orders')), { defaultRequestHeaders }, reply(404));
    const { request } = await failure<FeignError>(client.call());
    expect([request!.url.endsWith('/orders'), request!.headers['X-Scope']]).toEqual([true, '***']);
  });

  it('is masked in a response that repeats the path, and the rest of the URL stays as it was sent', async () => {
    const type = declared(Get(':pin/:file'), Param('pin'), Param('file'), Query('page'));
    const { client } = await connect(type, {}, (response, { url }) => response.writeHead(404).end(`Cannot GET ${url}`));
    const { message } = await failure(client.call('1', 'a/b#c', 1));
    expect(message.match(/\/\*\*\*\/a%2Fb%23c\?page=1/g)).toHaveLength(2);
  });

  it.each([true, false])(
    'stays hidden with maskPath after a redirect, which is followed: %s',
    async (followRedirects) => {
      const logger = new Lines();
      const server = await serve(
        inTurn(reply(307, '', { Location: `/new/${secret('new')}` }), reply(410, `was /${secret('old')}`)),
      );
      const client = build(declared(Post()), {
        url: `${server.url}/${secret('old')}`,
        maskPath: true,
        followRedirects,
        logger,
        loggerLevel: 'full',
      });
      expect(shownOf(await failure(client.call())) + logger.lines.join()).not.toContain(MARK);
    },
  );

  it('is not quoted at start-up with maskPath', () => {
    expect(startupError(declared(Get(':missing')), { path: `/hooks/${MARK}`, maskPath: true })).toContain(
      '/***/{missing}',
    );
  });

  it('is found through another placeholder, and from a file', async () => {
    setEnvironment({ BOT_TOKEN: secret('nested') });
    const server = await serve(reply(404));
    const Bot = declared(Get('me'));
    FeignClient('bot')(Bot);
    const properties = { 'bot.base': `${server.url}/bot\${BOT_TOKEN}`, 'feign.client.config.bot.url': '${bot.base}' };
    const { app, context } = await startFeign({ clients: [Bot], configFiles: false, properties });

    expect(await urlOf(app.get(Bot).call())).toBe('/bot***/me');
    expect(context.describe('bot').settings.url!.value).toBe(`${server.url}/bot***`);
  });

  it('leaves the rest of the path alone if it is short', async () => {
    const { client } = await connect(declared(Get('data/:key'), Param('key')), {}, reply(404));
    expect(await urlOf(client.call('a'))).toBe('/data/***');
  });

  it('is not quoted when the argument is refused', async () => {
    const { client } = await connect(declared(Get('{token:\\d+}'), Param('token')));
    const error = await failure(client.call(secret('refused')));
    expect([error.name, shownOf(error).includes(MARK)]).toEqual(['FeignEncodeError', false]);
  });

  it('is not quoted in an error at start-up', async () => {
    setEnvironment({ BOT_TOKEN: secret('start') });
    const Bot = declared(Get(':missing'));
    FeignClient({ name: 'bot', url: 'http://127.0.0.1:1', path: '/bot${BOT_TOKEN}' })(Bot);
    expect(await startError(startFeign({ clients: [Bot], configFiles: false }))).toContain('/bot***/{missing}');
  });

  it("is the whole path with maskPath, which shows the origin and the method's route", async () => {
    const server = await serve(json('gone', 410));
    const client = build(declared(Post('events/:id'), Param('id'), BaseUrl()), { maskPath: true });
    const { request } = await failure<FeignError>(client.call('7', `${server.url}/T0/B0?k=1`));
    expect([server.last.url, request!.url]).toEqual(['/T0/B0/events/7?k=1', `${server.url}/events/{id}`]);
  });
});

it.each(['cardNumber', 'card_no', 'creditCard', 'cvv', 'CVV2', 'cardCvc', 'ssn', 'user_ssn', 'pin'])(
  'masks the field %s in the log of a failure',
  async (field) => {
    const logger = new Lines();
    const { client } = await connect(declared(Post(), Body()), { logger, loggerLevel: 'failures' }, reply(400));
    await failure(client.call({ [field]: 411, className: 'shipping', issn: 1 }));
    expect(logger.warnings.join()).toContain(`{"${field}":"***","className":"shipping","issn":1}`);
  },
);
