// Two Nest services under OpenTelemetry's SDK. A request to the first makes it call the second and a third party.
// It prints the spans, and the headers that the two have received.
const { context, propagation, trace } = require('@opentelemetry/api');
const { AsyncLocalStorageContextManager } = require('@opentelemetry/context-async-hooks');
const { CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator } = require('@opentelemetry/core');
const { registerInstrumentations } = require('@opentelemetry/instrumentation');
const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');
const { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } = require('@opentelemetry/sdk-trace-base');

const exporter = new InMemorySpanExporter();
trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
const propagators = [new W3CTraceContextPropagator(), new W3CBaggagePropagator()];
propagation.setGlobalPropagator(new CompositePropagator({ propagators }));
registerInstrumentations({ instrumentations: [new HttpInstrumentation(), new UndiciInstrumentation()] });
// The instrumentation takes effect when the module is required.
require('node:http');

async function main(transport) {
  const { Controller, Get, Module, Req } = await import('@nestjs/common');
  const { NestFactory } = await import('@nestjs/core');
  const { FeignClient, FeignModule, remote } = await import('nestjs-feign');
  const { instrumentFeign } = await import('nestjs-feign/opentelemetry');
  instrumentFeign();

  function withRoute(type) {
    Get()(type.prototype, 'get', Object.getOwnPropertyDescriptor(type.prototype, 'get'));
    return type;
  }

  function clientOf(name, configuration) {
    const type = withRoute(
      class {
        get() {
          return remote();
        }
      },
    );
    FeignClient({ name, configuration: { transport, ...configuration } })(type);
    return type;
  }

  async function listen(answer, imports = []) {
    const controller = withRoute(
      class {
        get(request) {
          return answer(request);
        }
      },
    );
    Req()(controller.prototype, 'get', 0);
    Controller()(controller);
    class Service {}
    Module({ imports, controllers: [controller] })(Service);
    const app = await NestFactory.create(Service, { logger: ['error'] });
    await app.listen(0, '127.0.0.1');
    return app;
  }

  const second = await listen(({ headers }) => headers);
  const url = await second.getUrl();
  const own = clientOf('own', { url });
  const thirdParty = clientOf('third-party', { url, traceHeaders: false });
  const first = await listen(
    async () => ({ own: await first.get(own).get(), thirdParty: await first.get(thirdParty).get() }),
    [FeignModule.forRoot({ clients: [own, thirdParty], configFiles: false })],
  );

  const withBaggage = propagation.setBaggage(context.active(), propagation.createBaggage({ plan: { value: 'gold' } }));
  const firstUrl = await first.getUrl();
  // The second round goes over connections that are already open.
  const rounds = [];
  for (let round = 0; round < 2; round++) {
    rounds.push(await context.with(withBaggage, async () => (await fetch(firstUrl)).json()));
  }
  await first.close();
  await second.close();

  const spans = exporter.getFinishedSpans().map((span) => ({
    scope: span.instrumentationScope.name,
    kind: span.kind,
    traceId: span.spanContext().traceId,
    spanId: span.spanContext().spanId,
    parentId: span.parentSpanContext?.spanId,
  }));
  console.log(JSON.stringify({ rounds, spans }));
}

void main(process.argv[2]);
