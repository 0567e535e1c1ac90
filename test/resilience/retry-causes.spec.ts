import { beforeEach, describe, expect, it } from '@jest/globals';
import { type ClientSettings, FeignTimeoutError, RetryableError } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { build } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { fastForward, pause, servedBy } from '../support/virtual-time.js';

/** A client of a service that gives its first response as it is told to, and a 200 at once from then on. */
function clientWith(settings: ClientSettings, firstResponse: () => number | Promise<number>) {
  const requestTimes: number[] = [];
  const service = servedBy(() => {
    requestTimes.push(performance.now());
    return requestTimes.length === 1 ? firstResponse() : 200;
  });
  return { client: build(Api, { ...service, ...settings }), requestTimes };
}

beforeEach(stopClock);

describe('a RetryableError', () => {
  it('is retried after the usual wait if its retryAfter is NaN', async () => {
    const errorDecoder = { decode: () => new RetryableError('locked', { retryAfter: NaN }) };
    const { client, requestTimes } = clientWith({ errorDecoder, retry: { period: 400 } }, () => 409);

    await fastForward(client.post());

    const wait = requestTimes[1]! - requestTimes[0]!;
    expect(wait).toBeGreaterThanOrEqual(200);
    expect(wait).toBeLessThanOrEqual(400);
  });
});

describe('retry.afterTimeout', () => {
  const settings: ClientSettings = { readTimeout: '1s', retry: { afterTimeout: true } };
  const tooLate = () => pause(5000).then(() => 200);

  it('retries an idempotent method after a readTimeout', async () => {
    const { client, requestTimes } = clientWith(settings, tooLate);
    await fastForward(client.get());
    expect(requestTimes).toHaveLength(2);
  });

  it('does not retry a POST', async () => {
    const { client, requestTimes } = clientWith(settings, tooLate);
    await expect(fastForward(client.post())).rejects.toThrow(FeignTimeoutError);
    expect(requestTimes).toHaveLength(1);
  });

  it("does not retry after the whole call's timeout", async () => {
    const { client, requestTimes } = clientWith({ ...settings, timeout: 500 }, tooLate);
    await expect(fastForward(client.get())).rejects.toThrow(FeignTimeoutError);
    expect(requestTimes).toHaveLength(1);
  });

  it('is off by default', async () => {
    const { client, requestTimes } = clientWith({ readTimeout: '1s' }, tooLate);
    await expect(fastForward(client.get())).rejects.toThrow(FeignTimeoutError);
    expect(requestTimes).toHaveLength(1);
  });
});
