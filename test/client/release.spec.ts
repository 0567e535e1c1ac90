import { getEventListeners } from 'node:events';
import type { ServerResponse } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import { Api } from '../support/api.js';
import { build, connect, failure, sleep, times, TRANSPORTS, until } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { inTurn, json, reply, serve } from '../support/server.js';

describe.each(TRANSPORTS)('a call lets go of what it held, on %s', (transport) => {
  it('of its place in the queue for a connection', async () => {
    let held: ServerResponse | undefined;
    const handler = inTurn((response) => (held = response), json('ok'));
    const { client, server } = await connect(Api, { transport, maxConnections: 1 }, handler);
    const first = client.get();
    await until(() => held);
    await Promise.all(times(20, () => failure(client.post('late', { timeout: 10 }))));
    const last = client.post('last');
    held!.end();
    await Promise.all([first, last]);
    expect([server.requests.map(({ text }) => text), server.connections]).toEqual([['', 'last'], 1]);
  });

  it('of its place in that queue when its caller leaves, so that the next call gets the connection', async () => {
    stopClock();
    let held: ServerResponse | undefined;
    const handler = inTurn((response) => (held = response), json('ok'));
    const { client, server } = await connect(Api, { transport, maxConnections: 1 }, handler);
    const first = client.get();
    await until(() => held);
    const controller = new AbortController();
    const leaving = failure(client.post('left', { signal: controller.signal }));
    // A call reaches the queue within one turn of the event loop.
    await sleep(0);
    controller.abort();
    await leaving;
    held!.end();
    await first;
    expect(await client.post('next')).toBe('ok');
    expect(server.requests.map(({ text }) => text)).toEqual(['', 'next']);
  });

  it("of the caller's signal, when nobody reads its stream", async () => {
    const { client } = await connect(Api, { transport }, reply(204));
    const { signal } = new AbortController();
    const unread = await client.download({ signal });
    await until(() => getEventListeners(signal, 'abort').length === 0);
    expect(await unread.toArray()).toEqual([]);
  });

  it('of a stream that never reaches the caller', async () => {
    const server = await serve((response) => response.writeHead(200).write('open'));
    const responseInterceptors = [(response: { status: number }) => Object.assign(response, { status: 500 })];
    const client = build(Api, { url: server.url, transport, responseInterceptors }, () => ({
      download: () => 'spare',
    }));
    expect(await client.download()).toBe('spare');
    await until(() => server.sockets.size === 0);
  });

  it('of an encoder that never ends, on abort', async () => {
    const { client } = await connect(Api, { transport, encoder: { encode: () => new Promise(() => undefined) } });
    await expect(client.post({}, { signal: AbortSignal.timeout(5) })).rejects.toMatchObject({ name: 'TimeoutError' });
  });
});
