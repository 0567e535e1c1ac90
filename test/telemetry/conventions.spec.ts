import { describe, expect, it } from '@jest/globals';
import { context, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { Feign, onFeignEvent } from 'nestjs-feign';
import { instrumentFeign } from 'nestjs-feign/opentelemetry';
import { Api } from '../support/api.js';
import { afterTest } from '../support/cleanup.js';
import { collect, connect, failure, TRANSPORTS, until } from '../support/clients.js';
import { type Handler, hang, inTurn, json, reply, serve } from '../support/server.js';

function record() {
  const exporter = new InMemorySpanExporter();
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  afterTest(() => context.disable());
  afterTest(
    instrumentFeign({
      tracerProvider: new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }),
    }),
  );
  return async (count: number) => {
    await until(() => exporter.getFinishedSpans().length >= count);
    return exporter.getFinishedSpans();
  };
}

describe.each(TRANSPORTS)('spans on %s', (transport) => {
  const { ERROR, UNSET } = SpanStatusCode;
  const cut: Handler = (response) =>
    response
      .writeHead(200, { 'Content-Type': 'application/json' })
      .write('[1,', () => setTimeout(() => response.destroy(), 20));

  it.each<[string, Handler, (client: Api) => Promise<unknown>, number, string | undefined]>([
    ['an abort', hang, (client) => client.get({ signal: AbortSignal.timeout(100) }), UNSET, undefined],
    ['a timeout', hang, (client) => client.get({ timeout: 100 }), ERROR, 'FeignTimeoutError'],
    ['too many redirects', reply(302, '', { Location: '/again' }), (client) => client.get(), ERROR, '302'],
    ['a stream that breaks', cut, (client) => collect(client.stream()), ERROR, 'ECONNRESET'],
  ])('judge %s as the conventions do', async (_, handler, call, code, type) => {
    const spans = record();
    await failure(call((await connect(Api, { transport }, handler)).client));
    expect((await spans(1)).map(({ status, attributes }) => [status.code, attributes['error.type']])).toEqual([
      [code, type],
    ]);
  });

  it('count the replay after a 401 as a resend, and are active during their attempt', async () => {
    const spans = record();
    const active: unknown[] = [];
    const logger = { log: () => active.push(trace.getActiveSpan()?.spanContext().spanId) };
    const oauth2 = { tokenUrl: (await serve(json({ access_token: 't' }))).url, clientId: 'id', clientSecret: 'secret' };
    const { client } = await connect(
      Api,
      { transport, auth: { oauth2 }, logger, loggerLevel: 'basic' },
      inTurn(json({}, 401), json('ok')),
    );
    await client.get();
    const finished = await spans(2);
    expect(finished.map(({ attributes }) => attributes['http.request.resend_count'])).toEqual([undefined, 1]);
    expect([...new Set(active)]).toEqual(finished.map((span) => span.spanContext().spanId));
  });

  it('go with one call event for each call, also for one that is never sent', async () => {
    const errors: unknown[] = [];
    afterTest(onFeignEvent('call', ({ error }) => errors.push(error)));
    const { client } = await connect(Api, { transport });
    const thrown = [await failure(client.get({ signal: AbortSignal.abort('left') })), await failure(client.find('..'))];
    await Feign.close(client);
    thrown.push(await failure(client.get()));
    expect(errors).toEqual(thrown);
  });
});
