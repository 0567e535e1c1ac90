import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import { Get, Post } from '@nestjs/common';
import fc from 'fast-check';
import {
  type ClientSettings,
  FeignDecodeError,
  FeignNetworkError,
  FeignStream,
  remote,
  Returns,
  Stream,
  type StreamDecoder,
} from 'nestjs-feign';
import { z } from 'zod';
import { Api } from '../support/api.js';
import { collect, connect, failure, Lines, TRANSPORTS } from '../support/clients.js';
import { type Handler, inTurn, reply } from '../support/server.js';

class Events {
  @Get()
  @Stream()
  all(): FeignStream<unknown> {
    return remote();
  }

  @Get()
  @Stream()
  @Returns(z.object({ n: z.number() }))
  checked(): FeignStream<{ n: number }> {
    return remote();
  }

  @Get()
  @Stream()
  @Returns(String)
  words(): FeignStream<string> {
    return remote();
  }

  @Post()
  @Stream()
  posted(): FeignStream<unknown> {
    return remote();
  }
}

const SSE = { 'Content-Type': 'text/event-stream' };
const whole = (text: string): Handler => reply(200, text, SSE);
/** Sends the bytes, and then breaks the connection. */
const broken =
  (text: string | Buffer): Handler =>
  (response) => {
    response.writeHead(200, SSE).flushHeaders();
    response.write(text, () => response.socket!.end());
  };
const event = (n: number): string => `id: é${n}\ndata: {"n":${n}}\n\n`;
const numbered = (...numbers: number[]) => numbers.map((n) => ({ n }));

describe.each(TRANSPORTS)('an event stream on %s', (transport) => {
  const open = (handler: Handler, settings: ClientSettings = {}) =>
    connect(Events, { transport, ...settings }, handler);

  it('ends at [DONE] with a schema, skips heartbeats, and does not wait for the connection', async () => {
    const { client } = await open((response) =>
      response.writeHead(200, SSE).write('data:\n\ndata: {"n":1}\n\ndata: [DONE]\n\n'),
    );
    expect(await collect(client.checked())).toEqual(numbered(1));
  });

  it('keeps blank data if its schema takes text', async () => {
    expect(await collect((await open(whole('data: a\n\ndata:  \n\ndata:\n\n'))).client.words())).toEqual([
      'a',
      ' ',
      '',
    ]);
  });

  it('ends at stream.until, and without it and a schema gives all data', async () => {
    const text = 'data: a\n\ndata: END\n\ndata: [DONE]\n\n';
    expect(await collect((await open(whole(text), { stream: { until: 'END' } })).client.all())).toEqual(['a']);
    expect(await collect((await open(whole(text))).client.all())).toEqual(['a', 'END', '[DONE]']);
  });

  it.each(['data: {"n":1}', 'data: {"n":1}\n', 'data: {"n":1}\n\ndata: [DONE]', 'data: {"n":1}\n\n: bye'])(
    'gives the last event of %j',
    async (text) => expect(await collect((await open(whole(text))).client.checked())).toEqual(numbered(1)),
  );

  it.each(['data: {"n":', 'data: 12', 'event: note\n'])('fails if it ends in %j', async (text) => {
    await expect(collect((await open(whole(text))).client.all())).rejects.toThrow('ended in the middle of an event');
  });

  it("has an error event's JSON as the error's body", async () => {
    const { client } = await open(whole('event: error\ndata: {"type":"overloaded"}\n\n'));
    const error = await failure(collect(client.all()));
    expect(error instanceof FeignDecodeError && error.body).toEqual({ type: 'overloaded' });
  });

  describe('that is resumed', () => {
    const resuming = (handler: Handler, more: ClientSettings = {}) =>
      open(handler, { stream: { resume: true }, ...more });

    it('gives each event once, wherever it is cut', async () => {
      const all = Array.from({ length: 12 }, (_, n) => n);
      const { client, server } = await resuming(reply(204), { retry: { maxAttempts: 20, period: 0, budget: 100 } });
      const cuts = fc.array(fc.nat(120), { maxLength: 8 });
      const property = fc.asyncProperty(cuts, fc.constantFrom(1, 0, -Infinity), async (sizes, skip) => {
        let turn = 0;
        // A server goes on after the last id, or with it, or from the start.
        server.handler = (response, request, count) => {
          const last = Buffer.from(String(request.headers['last-event-id'] ?? 'é-1'), 'latin1')
            .toString()
            .slice(1);
          const bytes = Buffer.from(
            all
              .filter((n) => n >= Number(last) + skip)
              .map(event)
              .join(''),
          );
          const size = sizes[turn++];
          const least = turn === 1 ? Buffer.byteLength(event(0)) : 0;
          return (size === undefined ? whole(String(bytes)) : broken(bytes.subarray(0, least + size)))(
            response,
            request,
            count,
          );
        };
        expect(await collect(client.checked())).toEqual(numbered(...all));
      });
      await fc.assert(property, { seed: 25, numRuns: 40 });
    });

    it('gives up after maxAttempts connections in a row that bring nothing', async () => {
      const { client, server } = await resuming(inTurn(broken(event(1)), broken('')));
      const seen: unknown[] = [];
      expect(await failure(collect(client.all(), seen))).toBeInstanceOf(FeignNetworkError);
      expect([seen, server.requests.length]).toEqual([numbered(1), 4]);
    });

    it('goes on even if retries are off', async () => {
      const { client } = await resuming(inTurn(broken(event(1)), whole(event(2))), { retry: { maxAttempts: 1 } });
      expect(await collect(client.all())).toEqual(numbered(1, 2));
    });

    it("waits for the server's retry time, and not for its own", async () => {
      const { client } = await resuming(inTurn(broken(`retry: 1\n\n${event(1)}`), whole(event(2))), {
        retry: { period: '1h', maxPeriod: '1h' },
      });
      expect(await collect(client.all())).toEqual(numbered(1, 2));
    });

    it.each([
      ['all', `${event(1)}data: 2\n\n`],
      ['posted', event(1)],
    ] as const)('does not go on where it might repeat something: %s', async (method, text) => {
      const logger = new Lines();
      const { client, server } = await resuming(broken(text), { logger });
      await expect(collect(client[method]())).rejects.toThrow(FeignNetworkError);
      expect([server.requests.length, logger.warnings]).toEqual([
        1,
        [expect.stringContaining('Events#posted: stream.resume')],
      ]);
    });
  });

  it('in another format is read by a streamDecoder, and checked', async () => {
    const streamDecoder: StreamDecoder = {
      async *decode(body) {
        for await (const line of createInterface(Readable.from(body))) yield { n: Number(line) };
      },
    };
    const { client } = await open(inTurn(reply(200, '1\n2\n', { 'Content-Type': 'text/csv' }), reply(200, 'x')), {
      streamDecoder,
    });
    expect(await collect(client.checked())).toEqual(numbered(1, 2));
    await expect(collect(client.checked())).rejects.toThrow('does not fit @Returns');
  });
});

it.each([
  [200, [expect.stringContaining('mark the method @Stream()')]],
  [400, []],
])('an event stream with the status %i advises @Stream only if it is a success', async (status, warnings) => {
  const logger = new Lines();
  const { client } = await connect(Api, { logger }, reply(status, 'data: 1\n\n', SSE));
  await client.get().catch(() => undefined);
  expect(logger.warnings).toEqual(warnings);
});
