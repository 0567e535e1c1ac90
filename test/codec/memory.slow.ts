import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import type { ClientSettings } from 'nestjs-feign';
import { folderWith } from '../support/apps.js';
import { inChild, type Job } from '../support/child.js';
import { times, TRANSPORTS } from '../support/clients.js';
import { serveTcp } from '../support/raw.js';
import { type Handler, reply, serve } from '../support/server.js';

/** Writes the start, and then the piece without end. */
function endless(type: string, start: string, piece: string): Handler {
  const block = Buffer.from(piece.repeat(Math.ceil(2 ** 16 / piece.length)));
  function* blocks(): Generator<Buffer | string> {
    yield start;
    for (;;) yield block;
  }
  return (response) => pipeline(blocks(), response.writeHead(200, { 'Content-Type': type }), () => undefined);
}

const MB = 2 ** 20;
const typed = (type: string, body: string): Handler => reply(200, body, { 'Content-Type': type });

describe.each(TRANSPORTS)('in a 256 MB heap, on %s', (transport) => {
  const read = async (handler: Handler, reads?: Job['reads'], settings?: ClientSettings) =>
    inChild({ settings: { transport, url: (await serve(handler)).url, ...settings }, reads });

  it.each([
    ['number', '12345678901234567000'],
    ['string', '"12345678901234567890"'],
    ['bigint', '"12345678901234567890n"'],
  ] as const)('a big integer beside 10 MB of text is read as a %s', async (bigIntegers, id) => {
    const handler = typed('application/json', `{"id":12345678901234567890,"file":"${'x'.repeat(10 * MB)}"}`);
    expect(await read(handler, undefined, { bigIntegers })).toEqual({
      result: `{"id":${id},"file":"${10 * MB} long"}`,
    });
  });

  it.each([
    ['data lines', 'text/event-stream', '', 'data: 1234567\n'],
    ['one data line', 'text/event-stream', 'data: €', 'x'],
    ['a JSON line', 'application/x-ndjson', '["€",', '1,'],
    ['a nested array', 'application/json', '[[', '{},'],
    ['a string', 'application/json', '["', 'a\\n'],
  ])('an endless element of %s meets maxResponseSize', async (_, type, start, piece) => {
    const { error } = await read(endless(type, start, piece), 'elements');
    expect(error).toMatch(/^FeignDecodeError: .* an element is larger than maxResponseSize/);
  });

  it('a body in chunks of one byte meets maxResponseSize', async () => {
    const block = '1\r\nx\r\n'.repeat(3 * MB);
    const { url } = await serveTcp((socket) =>
      socket.write(`HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${block}`),
    );
    expect((await inChild({ settings: { transport, url, maxResponseSize: '2.9MB' } })).error).toContain(
      'larger than maxResponseSize',
    );
  }, 60_000);

  it('JSON or XML whose value would not fit is refused', async () => {
    const results = [
      await read(typed('application/json', `[${'{},'.repeat(8 * MB)}{}]`)),
      await read(typed('application/xml', `<a>${'x'.repeat(20 * MB)}</a>`), 'xml'),
      await read(typed('application/xml', `<a>${'<b/>'.repeat(4 * MB)}</a>`), 'xml'),
    ];
    expect(results).toEqual(times(3, () => ({ error: expect.stringMatching(/^FeignDecodeError: .* of the heap/) })));
  });
});

describe('in a 256 MB heap, JSON whose fields all have different names', () => {
  const read = async (count: number) => {
    const body = JSON.stringify(times(count, (index) => ({ [`k${index.toString(36)}`]: 0 })));
    return inChild({ settings: { url: (await serve(typed('application/json', body))).url } });
  };

  it('is refused if it would not fit', async () => {
    expect((await read(1_570_000)).error).toMatch(/^FeignDecodeError: .* of the heap/);
  });

  it('is read if it just fits', async () => {
    expect(await read(900_000)).toEqual({ result: '"900000 long"' });
  });
});

describe('in a 256 MB heap, a configuration file', () => {
  const start = (name: string, text: string) => inChild({ file: join(folderWith({ [name]: text }), name) });
  const url = 'feign.client.config.users.url: http://users\n';

  it.each(['application.yml', 'application.properties'])(
    '%s of 4 MB of short keys is read or refused',
    async (name) => {
      const { result, error } = await start(
        name,
        url + times(460_000, (index) => `${index.toString(36)}: 1\n`).join(''),
      );
      expect(result ?? error).toMatch(/^1$|^FeignConfigError: application.* of the heap/);
    },
  );

  it('with 10,000 servers is read', async () => {
    const servers = times(10_000, (index) => `  - { url: 'http://host-${index}', weight: 2 }\n`).join('');
    expect(await start('application.yml', `feign.client.config.users.load-balancer.servers:\n${servers}`)).toEqual({
      result: '10000',
    });
  });
});
