import { describe, expect, it, jest } from '@jest/globals';
import { type ClientSettings, FeignConfigError, FeignEncodeError, onFeignEvent } from 'nestjs-feign';
import { withIncomingHeaders } from 'nestjs-feign';
import { registerFeignMetrics } from 'nestjs-feign/prometheus';
import { Registry } from 'prom-client';
import { Api } from '../support/api.js';
import { afterTest } from '../support/cleanup.js';
import { build, failure, times } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { startWith, Users } from '../support/settings.js';
import { servedBy } from '../support/virtual-time.js';
import { follow, heldTransport, pass, startHeld } from './held-service.js';

async function guarded(circuitBreaker: ClientSettings['circuitBreaker'], settings: ClientSettings = {}) {
  const held = await startHeld({ circuitBreaker, ...settings });
  const circuit = () => held.context.circuits().find(({ methodKey }) => methodKey === 'Held#get')!;
  const ofOrigins = () => held.context.circuits().filter(({ origin }) => origin);
  async function callAt(url: string, status: number) {
    const before = held.requests.length;
    const call = follow(held.client.at(url));
    await pass();
    await held.requests[before]?.answer(status);
    return call;
  }
  return { ...held, circuit, ofOrigins, callAt };
}

/** Returns the function that sums the samples of a metric that have this text among their labels. */
function watchMetrics() {
  const registry = new Registry();
  afterTest(registerFeignMetrics(registry));
  return async (name: string, label = ''): Promise<number> => {
    const lines = (await registry.metrics()).split('\n');
    const samples = lines.filter((line) => line.startsWith(`resilience4j_circuitbreaker_${name}{`));
    return samples.filter((line) => line.includes(label)).reduce((sum, line) => sum + +line.split(' ').at(-1)!, 0);
  };
}

describe('the window of a circuit', () => {
  it('drops each call when its tenth of the window has passed', async () => {
    const { exchange, circuit } = await guarded({ rollingWindow: 1000 });
    await pass(5030);
    await exchange(500);
    await pass(350);
    await exchange(200);
    await pass(649);
    expect(circuit()).toMatchObject({ calls: 2, failures: 1 });
    await pass(1);
    expect(circuit()).toMatchObject({ calls: 1, failures: 0 });
    await pass(299);
    expect(circuit().calls).toBe(1);
    await pass(1);
    expect(circuit().calls).toBe(0);
  });

  it('opens it at a threshold of 100 if all calls have failed', async () => {
    const { exchange } = await guarded({ volumeThreshold: 2, errorThresholdPercentage: 100 });
    expect([await exchange(500), await exchange(500), await exchange()]).toEqual([500, 500, 'circuit-open']);
  });

  it('holds no call that could not be encoded, or was refused before it was sent', async () => {
    const { client, circuit, exchange } = await guarded({ enabled: true }, { rateLimit: { limit: 2 } });
    await failure(client.get({ headers: { 'X-Bad': 'a\nb' } }));
    const states = [await exchange(), await exchange(), await exchange()];
    expect(circuit()).toMatchObject({ calls: states.filter((state) => state === 'ok').length, failures: 0 });
    expect(states.at(-1)).toBe('rate-limited');
  });

  it('holds no call whose interceptor has found its arguments wrong after the answer', async () => {
    const intercept = (): never => {
      throw new FeignEncodeError('wrong', { methodKey: 'Held#get' });
    };
    const { exchange, circuit } = await guarded({ enabled: true }, { responseInterceptors: [intercept] });
    await exchange();
    expect(circuit().calls).toBe(0);
  });

  it('holds no slow call that its caller has aborted', async () => {
    const { begin, circuit } = await guarded({ slowCallDuration: 100 });
    const controller = new AbortController();
    await begin({ signal: controller.signal });
    await pass(200);
    controller.abort();
    await pass();
    expect(circuit().calls).toBe(0);
  });

  it('does not take the wait for a permit for slowness', async () => {
    const rateLimit = { limit: 1, maxWait: 5000 };
    const { exchange, begin, last, circuit } = await guarded({ slowCallDuration: 100 }, { rateLimit });
    await exchange();
    await begin();
    await pass(1100);
    await last().answer();
    expect(circuit()).toMatchObject({ calls: 2, failures: 0 });
  });

  it('shows its slow calls by their result, until it is reset', async () => {
    const metric = watchMetrics();
    const { exchange, circuit } = await guarded({ slowCallDuration: 100 });
    for (const status of [200, 404, 500]) await exchange(status, 101);
    for (const status of [200, 500]) await exchange(status, 100);
    expect([await metric('slow_calls', 'successful'), await metric('slow_calls', 'failed')]).toEqual([2, 1]);
    circuit().reset();
    expect(await metric('slow_calls')).toBe(0);
  });

  it('shows the time and the kind of its calls in the metrics', async () => {
    const metric = watchMetrics();
    const read = async () => [
      await metric('calls_seconds_sum', 'successful'),
      await metric('calls_seconds_count', 'successful'),
      await metric('not_permitted_calls_total'),
    ];
    const { exchange, circuit } = await guarded({ enabled: true });
    await pass(1000);
    const before = await read();
    await exchange(200, 250);
    circuit().forceOpen();
    await exchange();
    const growth = (await read()).map((value, index) => value - before[index]!);
    expect(growth).toEqual([expect.closeTo(0.25), 1, 1]);
  });
});

describe('a row of failures', () => {
  it.each([
    ['a success', 200],
    ['a reset', undefined],
  ])('is ended by %s', async (_, status) => {
    const { exchange, circuit } = await guarded({ consecutiveFailures: 2 });
    await exchange(500);
    if (status) await exchange(status);
    else circuit().reset();
    await exchange(500);
    expect(circuit().state).toBe('closed');
    await exchange(500);
    expect(circuit().state).toBe('open');
  });
});

describe('a 503 under maxConcurrent: auto', () => {
  const shedding = () => guarded({ enabled: true }, { bulkhead: { maxConcurrent: 'auto' } });

  it.each([
    [1999, 0],
    [2000, 1],
  ])('that comes %i ms after the first counts as %i failures', async (delay, failures) => {
    const { exchange, circuit } = await shedding();
    await pass(3000);
    await exchange(503);
    await exchange(503, delay);
    expect(circuit().failures).toBe(failures);
  });

  it.each(['a success', 'a reset'])('is the first again after %s', async (event) => {
    const { exchange, circuit } = await shedding();
    await exchange(503);
    if (event === 'a success') await exchange();
    else circuit().reset();
    await exchange(503, 3000);
    expect(circuit().failures).toBe(0);
  });

  it('is the only failure that gets this grace', async () => {
    const { exchange, circuit } = await shedding();
    await exchange(500);
    expect(circuit().failures).toBe(1);
  });
});

describe('an operator', () => {
  it('is told of each change of state once, with a warning only for an open circuit', async () => {
    const { exchange, circuit, logger } = await guarded({ volumeThreshold: 1 });
    const events: unknown[] = [];
    afterTest(onFeignEvent('circuit', (event) => events.push('origin' in event ? event : event.state)));
    circuit().reset();
    await exchange(500);
    circuit().forceOpen();
    await exchange();
    expect(circuit()).toMatchObject({ state: 'open', forced: true, rejections: 1 });
    circuit().reset();
    await exchange(500);
    await pass(5000);
    await exchange();
    expect(events).toEqual(['open', 'closed', 'open', 'half-open', 'closed']);
    expect(logger.warnings).toEqual(times(2, () => 'Held#get: the circuit is open'));
    expect(circuit()).toMatchObject({ forced: false, calls: 0 });
  });

  it('who forces a circuit open stops its timer', async () => {
    const { exchange, circuit, logger } = await guarded({ volumeThreshold: 1 });
    await exchange(500);
    circuit().forceOpen();
    await pass(6000);
    expect(logger.lines).toEqual([]);
  });

  it('who resets a circuit is not undone by a call from before', async () => {
    const { begin, last, circuit, logger } = await guarded({ volumeThreshold: 1, consecutiveFailures: 1 });
    await begin();
    circuit().reset();
    await last().answer(500);
    expect([circuit().state, logger.warnings]).toEqual(['closed', []]);
  });

  it("who forces one origin's circuit leaves the others alone, and it stays however long it is idle", async () => {
    const { callAt, ofOrigins } = await guarded({ enabled: true });
    await callAt('http://a.test', 200);
    ofOrigins()[0]!.forceOpen();
    await pass(100_000);
    expect((await callAt('http://a.test', 200)).message).toContain('the circuit for http://a.test is open');
    expect((await callAt('http://b.test', 200)).state).toBe('ok');
  });

  it("who forces a method's circuit resets and overrules those of its origins", async () => {
    const { callAt, context, ofOrigins, logger } = await guarded({ volumeThreshold: 1 });
    await callAt('http://a.test', 500);
    expect(logger.warnings).toEqual(['Held#at: the circuit for http://a.test is open']);
    const own = context.circuits().find(({ methodKey, origin }) => methodKey === 'Held#at' && !origin)!;
    own.forceOpen();
    expect(ofOrigins()[0]!.state).toBe('closed');
    expect((await callAt('http://a.test', 200)).state).toBe('circuit-open');
  });
});

describe("an origin's circuit", () => {
  it('is kept for its window and its resetTimeout after the last call', async () => {
    const { callAt, ofOrigins } = await guarded({ rollingWindow: 1000, resetTimeout: 500 });
    await callAt('http://a.test', 200);
    await pass(2999);
    expect(ofOrigins()).toHaveLength(1);
    await pass(1);
    expect(ofOrigins()).toEqual([]);
  });

  it('that a target has chosen is dropped after a long call', async () => {
    const target = { resolve: () => ({ url: 'http://a.test' }) };
    const { exchange, ofOrigins } = await guarded({ enabled: true }, { target });
    await exchange(200, 50_000);
    expect(ofOrigins()).toHaveLength(1);
    await pass(30_000);
    expect(ofOrigins()).toEqual([]);
  });

  it('is not made for a target that answers after the call has ended', async () => {
    let choose!: (chosen: { url: string }) => void;
    const target = { resolve: () => new Promise<{ url: string }>((resolve) => (choose = resolve)) };
    const { begin, ofOrigins } = await guarded({ enabled: true }, { target, timeout: 100 });
    await begin();
    await pass(100);
    choose({ url: 'http://a.test' });
    await pass();
    expect(ofOrigins()).toEqual([]);
  });

  it('is that of @BaseUrl, although the client has a target', async () => {
    const target = { resolve: () => ({ url: 'http://a.test' }) };
    const { callAt, ofOrigins } = await guarded({ volumeThreshold: 1 }, { target });
    await callAt('http://b.test', 500);
    expect(ofOrigins()).toMatchObject([{ origin: 'http://b.test', state: 'open' }]);
  });

  it('logs nothing once the application has closed', async () => {
    const { callAt, app, logger } = await guarded({ volumeThreshold: 1 });
    await callAt('http://a.test', 500);
    await app.close();
    expect(jest.getTimerCount()).toBe(0);
    await pass(6000);
    expect(logger.lines).toEqual([]);
  });
});

describe('a fallback', () => {
  const fallback = () => ({ get: () => 'fallback' });

  it('does not answer a call that was aborted on its way', async () => {
    const controller = new AbortController();
    const abort = () => (controller.abort(new RangeError()), 200);
    await expect(build(Api, servedBy(abort), fallback).get({ signal: controller.signal })).rejects.toThrow(RangeError);
  });

  it('does not answer a request that an interceptor has made invalid', async () => {
    const requestInterceptors: ClientSettings['requestInterceptors'] = [({ headers }) => headers.set('X-A', 'a\nb')];
    const client = build(Api, { ...servedBy(() => 200), requestInterceptors }, fallback);
    await expect(client.get()).rejects.toThrow(FeignEncodeError);
  });

  it('does not hide a mistake in the settings', async () => {
    const wrong = () => Promise.reject(new FeignConfigError(['wrong']));
    await expect(build(Api, servedBy(wrong), fallback).get()).rejects.toThrow(FeignConfigError);
  });
});

describe('a deadline', () => {
  it('of the incoming request that has just passed sends nothing', async () => {
    const { client, requests } = await startHeld({ deadlineHeader: 'x-left' });
    await pass(500);
    const call = await withIncomingHeaders({ 'x-left': '100' }, async () => {
      await pass(100);
      return follow(client.get());
    });
    await pass();
    expect([call.state, requests.length]).toEqual(['FeignTimeoutError', 0]);
  });

  it('leaves no timer once the call has ended', async () => {
    const { exchange } = await startHeld({ timeout: '1m' });
    await exchange();
    expect(jest.getTimerCount()).toBe(0);
  });
});

it('status() shows an automatic bulkhead that is set on a method with that method', async () => {
  const { context } = await startWith({
    'application.yml': 'feign.client.config.users.methods.get: { bulkhead.max-concurrent: auto }',
  });
  const client = context.status().clients[0]!;
  expect(client.bulkhead).toBeUndefined();
  expect(client.methods.filter(({ bulkhead }) => bulkhead)).toMatchObject([{ methodKey: 'Users#get' }]);
});

describe("a circuit with Resilience4j's threshold", () => {
  async function borrowed() {
    stopClock();
    const { transport, requests } = heldTransport();
    const yml =
      'resilience4j.circuitbreaker.configs.default: { failure-rate-threshold: 50, minimum-number-of-calls: 4 }';
    const { app, context } = await startWith(
      { 'application.yml': `spring.cloud.openfeign.circuitbreaker.enabled: true\n${yml}` },
      { defaultConfiguration: { transport } },
    );
    async function stateAfter(statuses: number[]) {
      for (const status of statuses) {
        follow(app.get(Users).get());
        await pass();
        await requests.at(-1)!.answer(status);
      }
      return context.circuits().find(({ methodKey }) => methodKey === 'Users#get')!.state;
    }
    return stateAfter;
  }

  it.each([
    [[500, 500, 200, 200], 'open'],
    [[500, 500, 200], 'closed'],
    [[500, 200, 200, 200], 'closed'],
  ])('after %j is %s', async (statuses, state) => {
    const stateAfter = await borrowed();
    await pass(1_000_000);
    expect(await stateAfter(statuses)).toBe(state);
  });

  it('opens at its threshold for a failure that is nearly a window old', async () => {
    const stateAfter = await borrowed();
    await stateAfter([500, 500, 200]);
    await pass(9999);
    expect(await stateAfter([200])).toBe('open');
  });

  it('is closed by a probe that succeeds', async () => {
    const stateAfter = await borrowed();
    await stateAfter([500, 500, 500, 500]);
    await pass(60_000);
    expect([await stateAfter([]), await stateAfter([200])]).toEqual(['half-open', 'closed']);
  });
});
