import { getEventListeners } from 'node:events';
import { Readable } from 'node:stream';
import { describe, expect, it, jest } from '@jest/globals';
import { type ClientSettings, FeignClient, onFeignEvent, RetryableError } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { startFeign } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { build, collect, failure, times } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { errorsOf, fastForward, pause, servedBy } from '../support/virtual-time.js';
import { follow, pass, startHeld } from './held-service.js';

/** Each random delay is the longest that it can be. */
function withoutJitter(): void {
  const random = jest.spyOn(Math, 'random').mockReturnValue(1);
  afterTest(() => random.mockRestore());
}

const refused = () => Promise.reject(Object.assign(new Error('refused'), { code: 'ECONNREFUSED' }));

describe('a retry', () => {
  it.each<[ClientSettings, unknown]>([
    [{ retry: { maxRetryAfter: 2000 } }, 'pending'],
    [{ retry: { maxRetryAfter: 1999 } }, 503],
    [{ retry: {}, timeout: 2001 }, 'pending'],
    [{ retry: {}, timeout: 2000 }, 503],
  ])('after a Retry-After of 2 s, with %j, leaves the call %s', async (settings, state) => {
    const { exchange } = await startHeld(settings);
    expect(await exchange(503, 0, { 'Retry-After': '2' })).toBe(state);
  });

  it('is announced at once if a RetryableError asks for a time that has passed', async () => {
    const delays: number[] = [];
    afterTest(onFeignEvent('retry', ({ delay }) => delays.push(delay)));
    const errorDecoder = { decode: () => new RetryableError('again', { retryAfter: -5 }) };
    await (await startHeld({ retry: {}, errorDecoder })).exchange(400);
    expect(delays).toEqual([0]);
  });

  it('is not made of a stream that an interceptor has replaced, nor of one that it has put in', async () => {
    for (const [given, sent] of [
      [Readable.from(['a']), 'text'],
      ['text', Readable.from(['a'])],
    ]) {
      let requests = 0;
      const requestInterceptors: ClientSettings['requestInterceptors'] = [(request) => void (request.body = sent)];
      await failure(build(Api, { ...servedBy(() => (requests++, 503)), requestInterceptors }).put(given));
      expect(requests).toBe(1);
    }
  });

  it('of a request that never left costs budget once a retryer goes beyond maxAttempts', async () => {
    stopClock();
    let requests = 0;
    const client = build(Api, {
      ...servedBy(() => (requests++, refused())),
      retry: { budget: 0, maxAttempts: 3 },
      retryer: { nextDelay: (attempt) => (attempt < 500 ? 0 : undefined) },
    });
    await fastForward(failure(client.get()));
    expect(requests).toBe(103);
  });

  it('after a token source has failed is not made', async () => {
    let asked = 0;
    const tokenSource = { token: () => (asked++, refused()) };
    await failure(build(Api, { ...servedBy(() => 200), auth: { tokenSource } }).get());
    expect(asked).toBe(1);
  });

  it('may wait for a permit for as long as its back-off', async () => {
    withoutJitter();
    const { exchange, requests } = await startHeld({ retry: { period: 500 }, rateLimit: { limit: 1 } });
    await exchange(503);
    await pass(1000);
    expect(requests.map(({ sentAt }) => sentAt)).toEqual([0, 1000]);
  });

  it('that gets no permit leaves the caller the earlier failure, and is no refused call', async () => {
    const refusals: unknown[] = [];
    afterTest(onFeignEvent('rejection', (event) => refusals.push(event)));
    const { begin, last } = await startHeld({ retry: {}, rateLimit: { limit: 1 } });

    const call = await begin();
    await last().answer(503);
    await pass(100);
    expect([call.state, refusals]).toEqual([503, []]);
  });
});

describe('a hedge', () => {
  it('with maxAttempts: 1 leaves the retries on', async () => {
    const { exchange, requests } = await startHeld({ retry: {}, hedge: { maxAttempts: 1 } });
    await exchange(503);
    await pass(100);
    expect(requests).toHaveLength(2);
  });

  it('starts one delay after the latest attempt, even one that a failure has brought forward', async () => {
    const { begin, last, requests } = await startHeld({ hedge: { delay: 100, maxAttempts: 4 } });
    await begin();
    await pass(60);
    await last().answer(503);
    await pass(1000);
    expect(requests.map(({ sentAt }) => sentAt)).toEqual([0, 60, 160, 260]);
  });

  it('leaves no timer after the answer, and does not abort the winner', async () => {
    const { exchange, last } = await startHeld({ hedge: { delay: 100 } });
    await exchange();
    expect([jest.getTimerCount(), last().signal.aborted]).toEqual([0, false]);
  });

  it('sets no timer for an attempt beyond the last', async () => {
    const { begin } = await startHeld({ hedge: { delay: 100 } });
    await begin();
    await pass(100);
    // One is the readTimeout of each attempt.
    expect(jest.getTimerCount()).toBe(2);
  });

  it('with p95 learns after twenty attempts, and from the losers too', async () => {
    const { exchange, begin, last, requests } = await startHeld({ hedge: { delay: 'p95' } });
    await pass(1000);
    for (let count = 0; count < 20; count++) await exchange(200, 50);
    expect(requests).toHaveLength(20);
    async function delayOfHedge(): Promise<number> {
      await begin();
      await pass(300);
      await last().answer();
      return last().sentAt - requests.at(-2)!.sentAt;
    }
    const delays: number[] = [];
    for (let count = 0; count < 11; count++) delays.push(await delayOfHedge());
    expect(delays).toEqual([...times(10, () => 50), 300]);
  });

  it.each([
    [1999, 1],
    [2000, 2],
  ])('%i ms after a Retry-After of 2 s makes %i attempts', async (delay, attempts) => {
    const { exchange, begin, requests } = await startHeld({ hedge: { delay: 100 } });
    await exchange(503, 0, { 'Retry-After': '2' });
    await pass(delay);
    await begin();
    await pass(100);
    expect(requests).toHaveLength(1 + attempts);
  });

  it.each([
    ['a 500', 'pending', 500],
    ['a 404', 404, 404],
    ['a 409 that is to be retried', 'pending', 409],
    ['a broken connection', 'pending', undefined],
  ])('beside %s of the first attempt leaves the call %s', async (_, state, status) => {
    const { begin, requests } = await startHeld({ hedge: { delay: 100 }, retry: { statuses: [409] } });
    const call = await begin();
    await pass(100);
    await (status ? requests[0]!.answer(status) : requests[0]!.fail('ECONNRESET'));
    expect(call.state).toBe(state);
  });

  it.each([
    ['that never left costs no budget', refused, 0, 400],
    ['that was answered costs budget', () => 503, 0, 300],
    ['that broke costs budget', () => Promise.reject(new Error('broken')), 0, 300],
    ['is earned by calls', () => 503, 0.25, 350],
  ])('after an attempt %s', async (_, answer, budget, expected) => {
    stopClock();
    let requests = 0;
    const client = build(Api, { ...servedBy(() => (requests++, answer())), hedge: { delay: 100 }, retry: { budget } });
    await fastForward(errorsOf(times(200, () => client.get())));
    expect(requests).toBe(expected);
  });

  it('takes no permit for which another call waits, and never waits for one', async () => {
    const { beginMany, requests } = await startHeld({ hedge: { delay: 100 }, rateLimit: { limit: 1, maxWait: 5000 } });
    await beginMany(2);
    await pass(4000);
    expect(requests.map(({ sentAt }) => sentAt)).toEqual([0, 1000]);
  });

  it('does not take a free place while another call waits for its own', async () => {
    let permits = 0;
    const store = { reserve: () => Promise.resolve(++permits === 2 ? 1000 : 0) };
    const { beginMany, requests } = await startHeld({
      hedge: { delay: 100 },
      rateLimit: { limit: 50, maxWait: 5000, store },
    });
    await beginMany(2);
    await pass(500);
    expect(requests).toHaveLength(1);
  });

  it("that the limit's store refuses leaves the call its own failure", async () => {
    let permits = 1;
    const store = { reserve: () => Promise.resolve(permits-- > 0 ? 0 : undefined) };
    const { exchange } = await startHeld({ hedge: { delay: 100 }, rateLimit: { limit: 5, store } });
    expect(await exchange(503)).toBe(503);
  });
});

describe('a rate limit with a number', () => {
  it('shows its free places and its waiting calls', async () => {
    const { beginMany, status } = await startHeld({ rateLimit: { limit: 2, maxWait: 1000 } });
    await beginMany(1);
    expect(status().rateLimit).toEqual({ limit: 2, period: 1000, available: 1, waiting: 0 });
    const calls = await beginMany(4);
    expect(status().rateLimit).toMatchObject({ available: 0, waiting: 2 });
    expect(calls[3]!.message).toMatch(/in 1000 ms is reached$/);
    await pass(1000);
    expect(status().rateLimit).toMatchObject({ available: 0, waiting: 0 });
    await pass(1000);
    expect(status().rateLimit).toMatchObject({ available: 2 });
  });

  it('gives the place of a call that leaves to the next, and keeps the order', async () => {
    const { exchange, begin, requests } = await startHeld({ rateLimit: { limit: 1, maxWait: 5000 } });
    await exchange();
    await pass(1000);
    await exchange();
    const controller = new AbortController();
    await begin({ signal: controller.signal });
    controller.abort();
    await pass();
    await begin();
    await pass(5000);
    expect(requests.map(({ sentAt }) => sentAt)).toEqual([0, 1000, 2000]);
  });

  it.each([
    [200, 1499, 'rate-limited'],
    [200, 1500, 'pending'],
    [500, 1499, 'pending'],
    [undefined, 1499, 'rate-limited'],
  ])('after attempts that took 400 ms to %s leaves one with %i ms %s', async (status, timeout, state) => {
    const { exchange, begin } = await startHeld({ rateLimit: { limit: 1, maxWait: 5000 } });
    for (let count = 0; count < 4; count++) {
      await (status ? exchange(status, 400) : begin({ timeout: 400 }));
      await pass(1000);
    }
    await begin();
    expect((await begin({ timeout })).state).toBe(state);
  });
});

describe("a rate limit's store", () => {
  it.each([
    [Infinity, 'rate-limited', 0],
    [-1, 'ok', 1],
    [NaN, 'ok', 1],
  ])('that gives %d leaves the call %s, with %i warnings', async (wait, state, warnings) => {
    const store = { reserve: () => Promise.resolve(wait) };
    const { exchange, logger } = await startHeld({ rateLimit: { limit: 5, store } });
    expect([await exchange(), logger.warnings.length]).toEqual([state, warnings]);
  });

  it("has one key for a declared client wherever it points, and others for a method's own limit and a tenant", async () => {
    const keys: string[] = [];
    const rateLimit = { limit: 5, store: { reserve: (key: string) => (keys.push(key), Promise.resolve(0)) } };
    const { transport } = servedBy(() => 200);
    for (const url of ['http://a.test', 'http://b.test']) {
      @FeignClient({ name: 'limited', url })
      class Limited extends Api {}
      const properties = { 'feign.client.config.limited.methods': { 'put.rate-limit.limit': 1 } };
      const { app, context } = await startFeign({
        clients: [Limited],
        defaultConfiguration: { transport, rateLimit },
        properties,
      });
      const client = app.get(Limited);
      await client.get();
      await client.find(1);
      await client.put('a');
      await (await context.create(Limited, { url })).get();
    }
    expect(keys.map((key) => keys.indexOf(key))).toEqual([0, 0, 2, 3, 0, 0, 2, 7]);
  });

  describe('that is slow', () => {
    async function slowStore() {
      const commands: { resolve(wait: number): void; reject(error: Error): void }[] = [];
      const reserve = () => new Promise<number>((resolve, reject) => commands.push({ resolve, reject }));
      return { commands, ...(await startHeld({ rateLimit: { limit: 50, store: { reserve } } })) };
    }

    it('is asked again when its first late answer comes, but not at the second', async () => {
      const { commands, begin, logger } = await slowStore();
      for (const index of [0, 1]) {
        await begin();
        await pass(300);
        await pass(10);
        commands[index]!.resolve(0);
        await pass();
      }
      await begin();
      expect([commands.length, logger.warnings.length]).toEqual([2, 1]);
    });

    it('stays paused from its first failure, whatever the commands beside that one do', async () => {
      const { commands, begin, beginMany, logger } = await slowStore();
      await beginMany(3);
      commands[0]!.reject(new Error('down'));
      await pass(100);
      commands[1]!.reject(new Error('down'));
      commands[2]!.resolve(0);
      await pass(4900);
      await begin();
      expect(commands).toHaveLength(4);
      commands[3]!.reject(new Error('down'));
      await pass();
      expect(logger.warnings).toHaveLength(1);
    });

    it('is not asked again for an answer from before its latest pause', async () => {
      const { commands, begin } = await slowStore();
      await begin();
      await pass(300);
      await pass(5100);
      await begin();
      commands[1]!.reject(new Error('down'));
      await pass();
      commands[0]!.resolve(0);
      await pass();
      await begin();
      expect(commands).toHaveLength(2);
    });

    it('is warned of again after it has recovered', async () => {
      const { commands, begin, logger } = await slowStore();
      for (const isUp of [false, true, false]) {
        await begin();
        if (isUp) commands.at(-1)!.resolve(0);
        else commands.at(-1)!.reject(new Error('down'));
        await pass(5000);
      }
      expect(logger.warnings).toHaveLength(2);
    });
  });
});

describe('a broken event stream', () => {
  const EVENT_STREAM = { 'Content-Type': 'text/event-stream' };

  /** The service answers with these in turn. A text is sent as events, after which the connection breaks. */
  function feed(answers: (string | number)[], settings: ClientSettings = {}) {
    stopClock();
    withoutJitter();
    const sentAt: number[] = [];
    async function* breakAfter(text: string) {
      yield Buffer.from(text);
      await pause(1);
      throw new Error('broken');
    }
    function execute() {
      const answer = answers[Math.min(sentAt.push(performance.now()), answers.length) - 1]!;
      if (typeof answer === 'number') return { status: answer };
      return { status: 200, headers: EVENT_STREAM, body: Readable.from(breakAfter(answer)) };
    }
    const own = { url: 'http://service.test', transport: { execute }, stream: { resume: true } };
    return { sentAt, client: build(Api, { ...own, retry: { period: 100, statuses: [] }, ...settings }) };
  }

  it('waits longer after each reconnection without an event, and gives up at maxAttempts', async () => {
    const { client, sentAt } = feed(['id: 1\ndata: a\n\n', ': nothing\n\n']);
    await fastForward(failure(collect(client.stream())));
    expect(sentAt).toEqual([0, 101, 202, 403]);
  });

  it('is tried for exactly a minute of outage', async () => {
    const { client, sentAt } = feed(['retry: 20000\nid: 1\ndata: a\n\n', 503]);
    await fastForward(failure(collect(client.stream())));
    expect(sentAt).toEqual([0, 20_001, 40_001, 60_001]);
  });

  it('waits twice as long after each failed reconnection, and ends at a refusal', async () => {
    const { client, sentAt } = feed(['id: 1\ndata: a\n\n', 503, 503, 403]);
    expect(await fastForward(failure(collect(client.stream())))).toMatchObject({ status: 403 });
    expect(sentAt).toEqual([0, 101, 301, 701]);
  });

  it.each(['down', null])('ends if an error decoder throws %p for the reconnection', async (thrown) => {
    const errorDecoder = { decode: () => Promise.reject(thrown) };
    const { client, sentAt } = feed(['id: 1\ndata: a\n\n', 503], { errorDecoder });
    expect([await fastForward(failure(collect(client.stream()))), sentAt.length]).toEqual([thrown, 2]);
  });

  it("ends with the signal's reason at once, if that comes while it waits to reconnect", async () => {
    const { client, sentAt } = feed(['retry: 20000\nid: 1\ndata: a\n\n']);
    const controller = new AbortController();
    const reading = follow(collect(client.stream({ signal: controller.signal })));
    await pass(1000);
    await pass(1000);
    controller.abort(new RangeError());
    await pass();
    expect([reading.state, sentAt.length, getEventListeners(controller.signal, 'abort')]).toEqual([
      'RangeError',
      1,
      [],
    ]);
  });

  it('leaves no timer if its subscriber leaves while it waits to reconnect', async () => {
    const { client } = feed(['retry: 20000\nid: 1\ndata: a\n\n']);
    const subscription = client.stream().subscribe(() => undefined);
    await pass(1000);
    await pass(1000);
    expect(jest.getTimerCount()).toBe(1);
    subscription.unsubscribe();
    await pass();
    expect(jest.getTimerCount()).toBe(0);
  });
});
