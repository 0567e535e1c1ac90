import { Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import { Get, type MessageEvent, Sse } from '@nestjs/common';
import fc from 'fast-check';
import { FeignDecodeError, FeignNetworkError, FeignStream, remote, Returns, Stream } from 'nestjs-feign';
import { firstValueFrom, lastValueFrom, Observable, of, toArray } from 'rxjs';
import { z } from 'zod';
import { Api } from '../support/api.js';
import { build, collect, connect, failure, sleep, TRANSPORTS, until } from '../support/clients.js';
import { deadUrl, type Handler, json, reply } from '../support/server.js';

class Feeds {
  @Sse('events')
  events(): Observable<MessageEvent> {
    return remote();
  }

  @Get()
  @Stream()
  @Returns(z.object({ n: z.number() }))
  checked(): AsyncIterable<{ n: number }> {
    return remote();
  }
}

const [ARRAY, LINES, EVENTS] = ['application/json', 'application/x-ndjson', 'text/event-stream'];
const typed = (type: string, body: string): Handler => reply(200, body, { 'Content-Type': type });
const FORMATS: Record<string, (texts: string[]) => string> = {
  [ARRAY]: (texts) => `[ ${texts.join(',\n')}]\n`,
  [LINES]: (texts) => texts.join('\r\n'),
  [EVENTS]: (texts) => texts.map((text) => `: comment\r\ndata: ${text}\r\n\r\n`).join(''),
};

describe.each(TRANSPORTS)('element streams on %s', (transport) => {
  it.each([ARRAY, LINES, EVENTS])('reads %s however its bytes are split', async (type) => {
    const { client, server } = await connect(Api, { transport });
    const element = fc.record({ text: fc.string({ unit: 'binary' }), value: fc.jsonValue({ maxDepth: 2 }) });
    const property = fc.asyncProperty(
      fc.array(element, { maxLength: 5 }),
      fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 }),
      async (elements, sizes) => {
        const texts = elements.map((each) => JSON.stringify(each));
        server.handler = (response) => {
          const bytes = Buffer.from(FORMATS[type]!(texts));
          response.writeHead(200, { 'Content-Type': type });
          // Each write is a chunk of its own to the client's parser.
          for (let at = 0, turn = 0; at < bytes.length;)
            response.write(bytes.subarray(at, (at += sizes[turn++ % sizes.length]!)));
          response.end();
        };
        expect(await collect(client.stream())).toEqual(texts.map((text) => JSON.parse(text) as unknown));
      },
    );
    await fc.assert(property, { seed: 11, numRuns: 60 });
  });

  it('reads scalars, an empty reply, big integers, and JSON Lines marked as JSON', async () => {
    const { client, server } = await connect(Api, { transport, bigIntegers: 'bigint', decode404: true });
    const read = (handler: Handler) => ((server.handler = handler), collect(client.stream()));
    expect(await read(typed(ARRAY, '[null,0,"",[1],9007199254740993]'))).toEqual([null, 0, '', [1], 9007199254740993n]);
    expect(await read(typed(ARRAY, '{"a":1}\n{"a":2}\n'))).toEqual([{ a: 1 }, { a: 2 }]);
    expect([await read(reply(204)), await read(reply(404))]).toEqual([[], []]);
  });

  it('gives Nest events from @Sse', async () => {
    const { client, server } = await connect(
      Feeds,
      { transport },
      typed(EVENTS, 'id: 1\nevent: tick\ndata: {"a":1}\n\ndata: 4\ndata: 2\n\n'),
    );
    expect(await lastValueFrom(client.events().pipe(toArray()))).toEqual([
      { id: '1', type: 'tick', data: { a: 1 } },
      { data: '4\n2' },
    ]);
    expect(server.last.headers.accept).toBe(EVENTS);
  });

  it.each([
    [ARRAY, '[{"n":1},{"n":'],
    [ARRAY, '[{"n":1}'],
    [ARRAY, '[{"n":1} nonsense]'],
    [LINES, '{"n":1}\n{"n"\n{"n":3}'],
    [LINES, '{"n":1}\n{"n":"two"}'],
  ])('delivers what is whole of %s %j, and then fails', async (type, body) => {
    const { client } = await connect(Feeds, { transport }, typed(type, body));
    const seen: unknown[] = [];
    await expect(collect(client.checked(), seen)).rejects.toThrow(FeignDecodeError);
    expect(seen).toEqual([{ n: 1 }]);
  });

  it('fails on an error status and on a type that is no stream', async () => {
    const { client, server } = await connect(Api, { transport }, json({ why: 1 }, 400));
    await expect(collect(client.stream())).rejects.toMatchObject({ status: 400, body: { why: 1 } });
    server.handler = typed('text/html', '<p>');
    await expect(collect(client.stream())).rejects.toThrow('its type is text/html');
  });

  it.each([ARRAY, LINES, EVENTS])('holds maxResponseSize for each element of %s', async (type) => {
    const small = Array<string>(500).fill(JSON.stringify(['x'.repeat(80)]));
    const { client, server } = await connect(
      Api,
      { transport, maxResponseSize: 100 },
      typed(type, FORMATS[type]!(small)),
    );
    expect(await collect(client.stream())).toHaveLength(500);
    server.handler = typed(type, FORMATS[type]!([JSON.stringify(['x'.repeat(120)])]));
    await expect(collect(client.stream())).rejects.toThrow('an element is larger than maxResponseSize');
  });

  it('does not retry a stream that has begun, and outlives timeout', async () => {
    const { client, server } = await connect(Api, { transport, timeout: 300 }, async (response) => {
      response.writeHead(200, { 'Content-Type': LINES }).write('1\n');
      await sleep(400);
      response.write('2\n');
      await until(() => seen.length === 2);
      response.destroy();
    });
    const seen: unknown[] = [];
    await expect(collect(client.stream(), seen)).rejects.toThrow(FeignNetworkError);
    expect([seen, server.requests.length]).toEqual([[1, 2], 1]);
  });

  it.each([false, true])('hangs up on break, unsubscribe and abort (compressed: %p)', async (isCompressed) => {
    let open = 0;
    const { client } = await connect(Api, { transport }, (response) => {
      open++;
      response
        .on('close', () => open--)
        .writeHead(200, { 'Content-Type': LINES, ...(isCompressed && { 'Content-Encoding': 'gzip' }) });
      const gzip = createGzip({ flush: 2 });
      (isCompressed ? (gzip.pipe(response), gzip) : response).write('1\n');
    });
    for await (const element of client.stream()) if (element === 1) break;
    await until(() => open === 0);
    expect(await firstValueFrom(client.stream())).toBe(1);
    await until(() => open === 0);
    (await client.download()).destroy();
    await until(() => open === 0);

    const [controller, seen] = [new AbortController(), [] as unknown[]];
    const reading = failure(collect(client.stream({ signal: controller.signal }), seen));
    await until(() => seen.length === 1);
    controller.abort('stop');
    expect(await reading).toBe('stop');
    await until(() => open === 0);
  });

  it('stops the sender while the loop does not take elements', async () => {
    let written = 0;
    const line = `"${'x'.repeat(65_000)}"\n`;
    const { client } = await connect(Api, { transport }, (response) => {
      const write = (): void => {
        while (++written < 5000 && response.write(line));
      };
      response.on('drain', write).writeHead(200, { 'Content-Type': LINES });
      write();
    });
    const iterator = client.stream()[Symbol.asyncIterator]();
    await iterator.next();
    for (let before = -1; written !== before; await sleep(150)) before = written;
    expect(written).toBeLessThan(1000);
    await iterator.return?.();
  });
});

describe("a stream's fallback", () => {
  it.each([
    ['an Observable', () => of(1, 2)],
    ['a FeignStream', () => new FeignStream(() => [1, 2])],
    ['a list', () => [1, 2]],
  ])('may give %s', async (_, stream) => {
    const client = build(Api, { url: await deadUrl() }, () => ({ stream }));
    expect([await collect(client.stream()), await lastValueFrom(client.stream().pipe(toArray()))]).toEqual([
      [1, 2],
      [1, 2],
    ]);
  });
});

it('keeps U+FEFF within the strings of an array, wherever the bytes are split', async () => {
  const text = '["a\ufeffb", { "\\uFEFF": "\ufeff" }, "\\\\ufeff\\ufefe\\n"]';
  const bytes = Buffer.from(text);
  for (const at of bytes.keys()) {
    async function* halves() {
      yield bytes.subarray(0, at);
      await sleep(1);
      yield bytes.subarray(at);
    }
    const execute = () => ({
      status: 200,
      headers: { 'content-type': 'application/json' },
      body: Readable.from(halves()),
    });
    expect(await collect(build(Api, { url: 'split', transport: { execute } }).stream())).toEqual(JSON.parse(text));
  }
});
