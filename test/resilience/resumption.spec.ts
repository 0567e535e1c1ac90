import { Readable } from 'node:stream';
import { describe, expect, it, jest } from '@jest/globals';
import { Get, Post } from '@nestjs/common';
import {
  type ClientSettings,
  FeignClient,
  FeignNetworkError,
  FeignStream,
  Paged,
  remote,
  Stream,
  type Transport,
  withIncomingHeaders,
} from 'nestjs-feign';
import { startFeign } from '../support/apps.js';
import { build, collect, connect, failure, TRANSPORTS } from '../support/clients.js';
import { stopClock } from '../support/clock.js';
import { type Handler, inTurn, json, reply, serve } from '../support/server.js';
import { fastForward, pause } from '../support/virtual-time.js';

@FeignClient('feed')
class Feed {
  @Get()
  @Stream()
  events(): FeignStream<string> {
    return remote();
  }

  @Post()
  @Stream()
  generate(): FeignStream<string> {
    return remote();
  }

  @Get()
  @Paged()
  pages(): FeignStream<string> {
    return remote();
  }
}

const RESUME: ClientSettings = { stream: { resume: true } };
const EVENT_STREAM = { 'Content-Type': 'text/event-stream' };
const event = (id: number): string => `id: ${id}\ndata: ${id}\n\n`;

/** Sends the first event, and ends the connection in the middle of the response. */
const breakAfterFirst: Handler = (response) => {
  response.writeHead(200, EVENT_STREAM).write(event(1), () => response.socket!.end());
};
const breakOnce = inTurn(breakAfterFirst, reply(200, event(2), EVENT_STREAM));

describe.each(TRANSPORTS)('a stream that goes on, on %s', (transport) => {
  const settings: ClientSettings = { ...RESUME, transport };

  it('sends the idempotency key of its first request again', async () => {
    const { client, server } = await connect(Feed, { ...settings, idempotencyKey: true }, breakOnce);

    expect(await collect(client.generate())).toEqual(['1', '2']);
    await collect(client.generate());

    const [first, reconnection, nextCall] = server.requests.map(({ headers }) => headers['idempotency-key']);
    expect(reconnection).toBe(first);
    expect(nextCall).not.toBe(first);
  });

  it.each([
    { what: 'a reconnection', method: 'events', handler: breakOnce },
    {
      what: 'a later page',
      method: 'pages',
      handler: inTurn(json(['1'], 200, { Link: '<?p=2>; rel=next' }), json(['2'])),
    },
  ] as const)("sends the first user's token with $what, though another user reads on", async ({ method, handler }) => {
    const provider = await serve((response, request, count) => {
      const user = new URLSearchParams(request.text).get('subject_token');
      json({ access_token: `for-${user}`, token_type: 'Bearer', expires_in: 3600 })(response, request, count);
    });
    const oauth2 = { tokenUrl: provider.url, clientId: 'a', clientSecret: 'b', grant: 'token-exchange' } as const;
    const { client, server } = await connect(Feed, { ...settings, auth: { oauth2 } }, handler);
    const elements = client[method]()[Symbol.asyncIterator]();
    const readAs = (user: string) => withIncomingHeaders({ authorization: `Bearer ${user}` }, () => elements.next());

    expect(await readAs('ann')).toMatchObject({ value: '1' });
    expect(await readAs('bob')).toMatchObject({ value: '2' });

    expect(server.requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer for-ann', 'Bearer for-ann']);
  });
});

describe('a stream that breaks', () => {
  /** The service sends one event and goes away. After `awayFor` milliseconds it is back, with the second event. */
  function restartingService({ awayFor, retry }: { awayFor: number; retry?: number }) {
    stopClock();
    const startedAt = performance.now();
    const reconnections: { after: number; lastEventId: unknown }[] = [];

    async function* firstBody(): AsyncGenerator<Buffer> {
      if (retry) yield Buffer.from(`retry: ${retry}\n`);
      yield Buffer.from(event(1));
      await pause(10);
      throw Object.assign(new Error('aborted'), { code: 'ECONNRESET' });
    }

    const transport: Transport = {
      execute({ headers }) {
        const lastEventId = headers.get('last-event-id');
        if (!lastEventId) return { status: 200, headers: EVENT_STREAM, body: Readable.from(firstBody()) };

        const after = performance.now() - startedAt;
        reconnections.push({ after, lastEventId });
        if (after < awayFor) throw Object.assign(new Error('connect ECONNREFUSED'), { code: 'ECONNREFUSED' });
        return { status: 200, headers: EVENT_STREAM, body: event(2) };
      },
    };
    return { settings: { ...RESUME, url: 'http://service.test', transport }, reconnections };
  }

  it.each([1500, 50_000])('goes on after the service has been away for %i ms', async (awayFor) => {
    const { settings, reconnections } = restartingService({ awayFor });

    expect(await fastForward(collect(build(Feed, settings).events()))).toEqual(['1', '2']);

    expect(reconnections.at(-1)).toMatchObject({ lastEventId: '1' });
  });

  it('backs off, and gives up after about a minute', async () => {
    const { settings, reconnections } = restartingService({ awayFor: Infinity });
    const client = build(Feed, { ...settings, retry: { maxAttempts: 2, period: 1 } });

    await expect(fastForward(collect(client.events()))).rejects.toThrow(FeignNetworkError);

    expect(reconnections.length).toBeLessThan(70);
    expect(reconnections.at(-1)!.after).toBeGreaterThan(54_000);
    expect(reconnections.at(-1)!.after).toBeLessThan(61_000);
  });

  it("waits for the server's retry time before each reconnection", async () => {
    const { settings, reconnections } = restartingService({ awayFor: 20_000, retry: 8000 });

    await fastForward(collect(build(Feed, settings).events()));

    // A reconnection has the usual quick retries, like any call.
    const seconds = new Set(reconnections.map(({ after }) => Math.floor(after / 1000)));
    expect([...seconds]).toEqual([8, 16, 24]);
  });

  it("goes on after the incoming request's deadline", async () => {
    const { settings } = restartingService({ awayFor: 0 });
    const client = build(Feed, { ...settings, deadlineHeader: 'x-deadline-ms' });

    const reading = withIncomingHeaders({ 'x-deadline-ms': '1000' }, async () => {
      const elements: string[] = [];
      for await (const element of client.events()) {
        elements.push(element);
        await pause(2000);
      }
      return elements;
    });

    expect(await fastForward(reading)).toEqual(['1', '2']);
  });

  it('ends at once if the application closes while it waits to reconnect', async () => {
    const { settings, reconnections } = restartingService({ awayFor: 0, retry: 8000 });
    const { app } = await startFeign({ clients: [Feed], defaultConfiguration: settings });
    const failing = failure(collect(app.get(Feed).events()));
    await fastForward(pause(1000));

    // The clock stands still from here on, so no timer can end the wait.
    await app.close();

    expect((await failing).message).toContain('closed');
    expect(jest.getTimerCount()).toBe(0);
    expect(reconnections).toEqual([]);
  });
});
