import type { ServerResponse } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import { type ClientSettings, FeignNetworkError, FeignTimeoutError } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { numbered } from '../support/caching.js';
import { connect, failure, times, until } from '../support/clients.js';
import { advance, stopClock } from '../support/clock.js';
import { inTurn, reset } from '../support/server.js';

describe('a call in flight', () => {
  /** The first request is held until `release`. The others get their number at once. */
  async function withFirstHeld(settings: ClientSettings = {}) {
    stopClock();
    let held: ServerResponse | undefined;
    const handler = inTurn((response) => (held = response), numbered());
    const connected = await connect(Api, { coalesce: true, ...settings }, handler);
    async function release(): Promise<void> {
      await until(() => held);
      held!.writeHead(200, { 'Content-Type': 'application/json' }).end('1');
    }
    return { ...connected, release, arrival: () => until(() => held) };
  }

  it("is joined no more once it has outlasted one caller's timeout", async () => {
    const { client, arrival, release } = await withFirstHeld();
    const [hasty, patient] = [failure(client.get({ timeout: 100 })), client.get()];
    await arrival();
    advance(100);
    expect(await hasty).toBeInstanceOf(FeignTimeoutError);
    const late = client.get();
    await release();
    expect([await patient, await late]).toEqual([1, 2]);
  });

  it.each([
    [1100, 1],
    [1200, 2],
  ])('that has told the service of 1000 ms gives a caller with %i ms reply %i', async (timeout, expected) => {
    const { client, arrival, release } = await withFirstHeld({ deadlineHeader: 'x-left' });
    const first = client.get({ timeout: 1000 });
    await arrival();
    const second = client.get({ timeout });
    await release();
    expect([await first, await second]).toEqual([1, expected]);
  });

  it('is not joined by a call with a precondition of its own', async () => {
    const { client, arrival, release } = await withFirstHeld();
    const first = client.get();
    await arrival();
    const second = client.get({ headers: { 'If-None-Match': '"a"' } });
    await release();
    expect([await first, await second]).toEqual([1, 2]);
  });

  it('is not joined with coalesce: false, although the cache is on', async () => {
    const { client, arrival, release } = await withFirstHeld({ coalesce: false, cache: { enabled: true } });
    const first = client.get();
    await arrival();
    const second = client.get();
    await release();
    expect([await first, await second]).toEqual([1, 2]);
  });

  it('that breaks gives each caller an error of its own', async () => {
    const { client, server } = await connect(Api, { coalesce: true, retry: { maxAttempts: 1 } }, reset);
    const errors = await Promise.all(times(2, () => failure(client.get())));
    expect(errors).toEqual(times(2, () => expect.any(FeignNetworkError)));
    expect([new Set(errors).size, server.requests.length]).toEqual([2, 1]);
  });
});
