import type { ServerResponse } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import type { ClientSettings } from 'nestjs-feign';
import { Api } from '../support/api.js';
import { connect, failure, times, until } from '../support/clients.js';

describe('coalescing', () => {
  async function held(settings: ClientSettings = {}) {
    const waiting: ServerResponse[] = [];
    const connected = await connect(Api, { coalesce: true, ...settings }, (response) => waiting.push(response));
    async function answer(status: number): Promise<void> {
      await until(() => waiting.length > 0);
      waiting.shift()!.writeHead(status, { 'Content-Type': 'application/json' }).end('{"a":1}');
    }
    return { ...connected, answer };
  }

  it('makes one request for equal calls, and keeps nothing', async () => {
    const { client, server, answer } = await held();
    const [values] = await Promise.all([Promise.all(times(100, () => client.get())), answer(200)]);
    expect([new Set(values).size, values[99], server.requests.length]).toEqual([100, { a: 1 }, 1]);
    const [errors] = await Promise.all([Promise.all(times(2, () => failure(client.get()))), answer(404)]);
    expect(errors).toMatchObject([{ status: 404 }, { status: 404, body: { a: 1 } }]);
    expect(errors[0]).not.toBe(errors[1]);
  });

  it('lets the first caller, or any other, leave alone', async () => {
    const { client, server, answer } = await held();
    const controller = new AbortController();
    const [first, second, third] = [
      failure(client.get({ signal: controller.signal })),
      failure(client.get({ timeout: 30 })),
      client.get(),
    ];
    controller.abort(new Error('left'));
    expect([(await first).message, (await second).name]).toEqual(['left', 'FeignTimeoutError']);
    await answer(200);
    expect([await third, server.requests.length]).toEqual([{ a: 1 }, 1]);
  });

  it('ends the request when all have left, and tells the breaker of a timeout', async () => {
    const { client, server } = await held({ circuitBreaker: { volumeThreshold: 1 } });
    await Promise.all(times(2, () => failure(client.get({ timeout: 100 }))));
    await until(() => server.sockets.size === 0);
    await expect(client.get()).rejects.toMatchObject({ reason: 'circuit-open' });
  });
});
