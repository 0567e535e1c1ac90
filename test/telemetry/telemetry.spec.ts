import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Param } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { HealthCheckService, TerminusModule } from '@nestjs/terminus';
import { context, propagation, SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import {
  FeignClient,
  FeignContext,
  FeignExceptionFilter,
  FeignHealthIndicator,
  FeignModule,
  onFeignEvent,
} from 'nestjs-feign';
import { instrumentFeign } from 'nestjs-feign/opentelemetry';
import { Api } from '../support/api.js';
import { listen } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure } from '../support/clients.js';
import { deadUrl, hang, inTurn, json, reset, serve } from '../support/server.js';

const NAMES = ['attempt:start', 'attempt', 'retry', 'circuit', 'fallback', 'call'] as const;

describe('events', () => {
  it('tell of attempts, retries, the circuit, the fallback and the call, on diagnostics channels', async () => {
    const events: [string, unknown][] = [];
    for (const name of NAMES) {
      const listener = (event: unknown) => events.push([name, { ...(event as object) }]);
      subscribe(`nestjs-feign:${name}`, listener);
      afterTest(() => unsubscribe(`nestjs-feign:${name}`, listener));
    }
    const server = await serve(json({}, 503));
    const settings = { url: server.url, retry: { maxAttempts: 2 }, circuitBreaker: { volumeThreshold: 1 } };
    await build(Api, settings, () => ({ find: () => 'fallback' })).find(7, { token: 'secret' });

    const source = { contextId: 'Api', methodKey: 'Api#find', method: 'GET', route: '/items/{id}' };
    expect(events).toMatchObject([
      ['attempt:start', { ...source, attempt: 1, url: `${server.url}/items/7?token=***` }],
      ['attempt', { attempt: 1, status: 503, duration: expect.any(Number) }],
      ['retry', { attempt: 1, error: { status: 503 } }],
      ['attempt:start', { attempt: 2 }],
      ['attempt', { attempt: 2 }],
      ['circuit', { ...source, state: 'open' }],
      ['fallback', { error: { status: 503 } }],
      ['call', { ...source, duration: expect.any(Number) }],
    ]);
  });

  it.each([() => Promise.reject(new Error('async')), () => JSON.parse('thrown') as unknown])(
    'never let a failing subscriber or logger fail a call %#',
    async (broken) => {
      for (const name of NAMES) afterTest(onFeignEvent(name, broken));
      const server = await serve(inTurn(json({}, 503), json('ok'), json({}, 500)));
      const settings = {
        url: server.url,
        loggerLevel: 'full',
        logger: { log: broken },
        circuitBreaker: { volumeThreshold: 1, errorThresholdPercentage: 1 },
      } as const;
      const client = build(Api, settings, () => ({ get: () => 'fallback' }));
      expect([await client.get(), await client.get()]).toEqual(['ok', 'fallback']);
    },
  );
});

it('gives OpenTelemetry spans, trace headers and a histogram by route', async () => {
  class Reader extends MetricReader {
    protected onShutdown = () => Promise.resolve();
    protected onForceFlush = () => Promise.resolve();
  }
  const [exporter, reader] = [new InMemorySpanExporter(), new Reader()];
  const tracerProvider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  propagation.setGlobalPropagator(new W3CTraceContextPropagator());
  afterTest(() => (context.disable(), propagation.disable()));
  const stop = instrumentFeign({ tracerProvider, meterProvider: new MeterProvider({ readers: [reader] }) });

  const { client, server } = await connect(Api, {}, inTurn(reset, json({}, 503), json('ok')));
  const parent = await tracerProvider.getTracer('test').startActiveSpan('parent', async (span) => {
    await client.find(1, { api_key: 'secret' });
    await client.find(2);
    return span.spanContext();
  });
  stop();
  await client.find(3);
  await tracerProvider.forceFlush();

  const spans = exporter.getFinishedSpans();
  const shared = {
    'http.request.method': 'GET',
    'url.template': '/items/{id}',
    'server.address': '127.0.0.1',
    'server.port': server.port,
  };
  expect(spans.map(({ name, kind, parentSpanContext }) => [name, kind, parentSpanContext?.spanId])).toEqual(
    Array(4).fill(['GET /items/{id}', SpanKind.CLIENT, parent.spanId]),
  );
  expect(spans.slice(0, 3)).toMatchObject([
    {
      status: { code: SpanStatusCode.ERROR },
      attributes: { ...shared, 'error.type': 'ECONNRESET', 'url.full': `${server.url}/items/1?api_key=***` },
    },
    { status: { code: SpanStatusCode.ERROR }, attributes: { 'error.type': '503', 'http.request.resend_count': 1 } },
    { status: { code: SpanStatusCode.UNSET }, attributes: { 'http.response.status_code': 200 } },
  ]);
  expect(server.requests.map(({ headers }) => headers.traceparent)).toEqual([
    ...spans.map((span) => `00-${parent.traceId}-${span.spanContext().spanId}-01`),
    undefined,
  ]);

  const [metric] = (await reader.collect()).resourceMetrics.scopeMetrics[0]!.metrics;
  expect(metric!.descriptor).toMatchObject({ name: 'http.client.request.duration', unit: 's' });
  expect(metric!.dataPoints.map(({ attributes, value }) => [attributes, (value as { count: number }).count])).toEqual([
    [{ ...shared, 'error.type': 'ECONNRESET' }, 1],
    [{ ...shared, 'error.type': '503', 'http.response.status_code': 503 }, 1],
    [{ ...shared, 'http.response.status_code': 200 }, 2],
  ]);
});

describe('in an HTTP application', () => {
  @FeignClient({
    name: 'users',
    url: '${url}',
    configuration: { readTimeout: 200, retry: { maxAttempts: 1 }, circuitBreaker: { enabled: true } },
  })
  class Users extends Api {}

  @Controller()
  class Front {
    constructor(private readonly users: Users) {}

    @Get('items/:id')
    find(@Param('id') id: string): Promise<unknown> {
      return this.users.find(id);
    }
  }

  const application = (url: string) => ({
    imports: [FeignModule.forRoot({ clients: [Users], properties: { url } })],
    controllers: [Front],
  });

  it('Terminus reports open circuits', async () => {
    const metadata = application(await deadUrl());
    const { app } = await listen({ ...metadata, imports: [...metadata.imports, TerminusModule] });
    const check = () => app.get(HealthCheckService).check([() => app.get(FeignHealthIndicator).isHealthy()]);
    expect(await check()).toMatchObject({ status: 'ok', info: { feign: { status: 'up' } } });
    app.get(FeignContext).circuits()[0]!.forceOpen();
    expect(await failure(check())).toMatchObject({
      status: 503,
      response: { error: { feign: { status: 'down', openCircuits: ['Users#get'] } } },
    });
    expect(() => app.get(FeignHealthIndicator).isHealthy('feign', ['user'])).toThrow("Did you mean 'users'?");
  });

  it.each(['as a provider', 'with new, on Fastify'])(
    'the filter, %s, answers 502, 503 and 504 and relays nothing',
    async (how) => {
      const server = await serve(inTurn(json({ statusCode: 401, message: 'private' }, 401), hang));
      const { app, url, log } = await (how === 'as a provider'
        ? listen({ ...application(server.url), providers: [{ provide: APP_FILTER, useClass: FeignExceptionFilter }] })
        : listen(application(server.url), new FastifyAdapter(), (each) =>
            each.useGlobalFilters(new FeignExceptionFilter()),
          ));
      const front = build(Api, { url, retry: { maxAttempts: 1 } });
      const answer = async () => (await failure<{ body: unknown }>(front.find(1))).body;
      expect([await answer(), await answer()]).toEqual([
        { statusCode: 502, message: 'Bad Gateway' },
        { statusCode: 504, message: 'Gateway Timeout' },
      ]);
      app
        .get(FeignContext)
        .circuits()
        .forEach((circuit) => circuit.forceOpen());
      expect(await answer()).toEqual({ statusCode: 503, message: 'Service Unavailable' });
      expect(log.warnings[0]).toContain('answered 401');
    },
  );

  it("a service's status is not relayed without the filter either", async () => {
    const server = await serve(json({ statusCode: 401, message: 'private' }, 401));
    const { url } = await listen(application(server.url));
    await expect(build(Api, { url }).find(1)).rejects.toMatchObject({
      status: 500,
      body: { message: 'Internal server error' },
    });
  });
});
