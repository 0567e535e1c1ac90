import { execFileSync } from 'node:child_process';
import { expect, it } from '@jest/globals';
import { SpanKind } from '@opentelemetry/api';

interface Chain {
  rounds: Record<'own' | 'thirdParty', Record<string, string>>[];
  spans: { scope: string; kind: SpanKind; traceId: string; spanId: string; parentId?: string }[];
}

const [HTTP, UNDICI] = ['@opentelemetry/instrumentation-http', '@opentelemetry/instrumentation-undici'];

it.each([
  ['axios', HTTP],
  ['undici', UNDICI],
])("a chain of two services on %s is one trace, beside the SDK's instrumentations", (transport, transportScope) => {
  const output = execFileSync(process.execPath, ['test/telemetry/trace-chain.cjs', transport], { encoding: 'utf8' });
  const { rounds, spans } = JSON.parse(output) as Chain;
  expect(rounds).toHaveLength(2);

  for (const { own, thirdParty } of rounds) {
    expect(own).toMatchObject({ traceparent: expect.stringMatching(/^00-\w{32}-\w{16}-01$/), baggage: 'plan=gold' });
    expect([thirdParty.traceparent, thirdParty.baggage]).toEqual([undefined, undefined]);

    // From the second service's span up to the root.
    const [, traceId, callerId] = own.traceparent!.split('-');
    const path: string[] = [];
    let span = spans.find(({ kind, parentId }) => kind === SpanKind.SERVER && parentId === callerId);
    while (span) {
      expect(span.traceId).toBe(traceId);
      path.push(span.scope);
      const { parentId } = span;
      span = spans.find(({ spanId }) => spanId === parentId);
    }
    expect(path).toEqual([HTTP, transportScope, 'nestjs-feign', HTTP, UNDICI]);
  }
});
