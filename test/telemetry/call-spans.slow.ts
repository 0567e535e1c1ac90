import { describe, expect, it } from '@jest/globals';
import { context, propagation, SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator } from '@opentelemetry/core';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { withIncomingHeaders } from 'nestjs-feign';
import { RequestLine } from 'nestjs-feign/openfeign';
import { instrumentFeign } from 'nestjs-feign/opentelemetry';
import { Api } from '../support/api.js';
import { afterTest } from '../support/cleanup.js';
import { build, connect, failure, TRANSPORTS } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { hang, inTurn, json, reply, serve } from '../support/server.js';

const { ERROR, UNSET } = SpanStatusCode;

function record(options: { callSpans?: boolean } = { callSpans: true }) {
  const exporter = new InMemorySpanExporter();
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  const propagators = [new W3CTraceContextPropagator(), new W3CBaggagePropagator()];
  propagation.setGlobalPropagator(new CompositePropagator({ propagators }));
  afterTest(() => [context.disable(), propagation.disable()]);

  const tracerProvider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  const stop = instrumentFeign({ tracerProvider, ...options });
  afterTest(stop);
  const ofKind = (kind: SpanKind) => exporter.getFinishedSpans().filter((span) => span.kind === kind);
  return { stop, calls: () => ofKind(SpanKind.INTERNAL), attempts: () => ofKind(SpanKind.CLIENT) };
}

describe('callSpans', () => {
  it("puts the attempts of a job's call in one trace", async () => {
    const { calls, attempts } = record();
    const { client } = await connect(Api, {}, inTurn(reply(503), reply(503), json(1)));
    await client.get();

    expect(calls()).toMatchObject([{ name: 'Api#get', status: { code: UNSET }, attributes: { 'feign.attempts': 3 } }]);
    const { spanId, traceId } = calls()[0]!.spanContext();
    expect(attempts().map((span) => span.parentSpanContext)).toMatchObject(Array(3).fill({ spanId, traceId }));
  });

  it('shows a failure, a refusal and a fallback', async () => {
    const { calls } = record();
    const settings = { url: (await serve(reply(500))).url, circuitBreaker: { volumeThreshold: 1 } };
    for (const client of [build(Api, settings), build(Api, settings, () => ({ get: () => 0 }))]) {
      await client.get().catch(() => undefined);
      await client.get().catch(() => undefined);
    }

    const shown = ['error.type', 'feign.attempts', 'feign.rejection.reason', 'feign.fallback'];
    expect(calls().map(({ status, attributes }) => [status.code, ...shown.map((name) => attributes[name])])).toEqual([
      [ERROR, 'FeignResponseError', 1, undefined, undefined],
      [ERROR, 'FeignRejectedError', 0, 'circuit-open', undefined],
      [UNSET, 'FeignResponseError', 1, undefined, true],
      [UNSET, 'FeignRejectedError', 0, 'circuit-open', true],
    ]);
  });

  it('shows a cache hit, which has no attempt', async () => {
    const { calls, attempts } = record();
    const { client } = await connect(Api, { cache: { ttl: '1m' } });
    await client.get();
    await client.get();
    expect(calls().map(({ attributes }) => attributes['feign.cache.outcome'])).toEqual(['miss', 'hit']);
    expect(attempts()).toHaveLength(1);
  });

  it("does not mark a caller's abort as an error", async () => {
    const { calls } = record();
    const { client } = await connect(Api, {}, hang);
    await failure(client.get({ signal: AbortSignal.timeout(20) }));
    expect(calls().map(({ status, attributes }) => [status.code, attributes['error.type']])).toEqual([
      [UNSET, undefined],
    ]);
  });

  it('is off by default, and after the instrumentation has stopped', async () => {
    const [plain, stopped] = [record({}), record()];
    stopped.stop();
    await (await connect(Api)).client.get();
    expect([plain.attempts().length, plain.calls(), stopped.calls()]).toEqual([1, [], []]);
  });
});

it('reports a verb that the conventions do not know as _OTHER', async () => {
  const { attempts } = record();
  await (await connect(declared(RequestLine('PROPFIND /files')))).client.call();
  expect(attempts()).toMatchObject([
    {
      name: 'HTTP /files',
      attributes: { 'http.request.method': '_OTHER', 'http.request.method_original': 'PROPFIND' },
    },
  ]);
});

describe.each(TRANSPORTS)('traceHeaders on %s', (transport) => {
  it.each([
    [true, [expect.stringMatching(/^00-/), 'plan=gold', 'a=b', '7']],
    [false, [undefined, undefined, undefined, '7']],
  ])('%s', async (traceHeaders, expected) => {
    const { attempts } = record();
    const propagateHeaders = ['TraceState', 'x-tenant'];
    const { client, server } = await connect(Api, { transport, traceHeaders, propagateHeaders });
    const withBaggage = propagation.setBaggage(
      context.active(),
      propagation.createBaggage({ plan: { value: 'gold' } }),
    );
    const incoming = { tracestate: 'a=b', 'x-tenant': '7' };
    await context.with(withBaggage, () => withIncomingHeaders(incoming, () => client.get()));

    const { headers } = server.last;
    expect([headers.traceparent, headers.baggage, headers.tracestate, headers['x-tenant']]).toEqual(expected);
    expect(attempts()).toHaveLength(1);
  });
});
