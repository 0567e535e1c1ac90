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
import { build, connect, failure, Lines, TRANSPORTS } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { type Handler, hang, json, reply, reset, serve } from '../support/server.js';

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
    ['/${TOKEN_ENDPOINT}', { TOKEN_ENDPOINT: 'oauth2' }, '/oauth2/x'],
  ])('is found by the name in %s', async (path, variables, shown) => {
    setEnvironment(variables);
    const { client } = await connect(declared(Get('x')), { path, redact: ['customer'] }, reply(404));
    expect(await urlOf(client.call())).toBe(shown);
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
    await failure(client.call({ [field]: 411, className: 'shipping' }));
    expect(logger.warnings.join()).toContain(`{"${field}":"***","className":"shipping"}`);
  },
);
