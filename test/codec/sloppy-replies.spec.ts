import { gzipSync } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import { Get, Head } from '@nestjs/common';
import {
  type ClientSettings,
  FeignDecodeError,
  type FeignResponse,
  FeignResponseError,
  FullResponse,
  type RawResponse,
  remote,
  Returns,
  Throws,
} from 'nestjs-feign';
import { GetMapping } from 'nestjs-feign/spring';
import { z } from 'zod';
import { connect, failure, Lines, startupError, TRANSPORTS } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { type Handler, inTurn, json, reply } from '../support/server.js';

class UserDto {
  id!: number;
}
class NotFound extends FeignResponseError<{ id: number }> {}
class Problem extends FeignResponseError {}
class Other extends FeignResponseError {}

const labelled = (type: string | undefined, body: string | Buffer, status = 200): Handler =>
  reply(status, body, type ? { 'Content-Type': type } : {});

describe.each(TRANSPORTS)('sloppy replies, on %s', (transport) => {
  async function read(handler: Handler, method: Parameters<typeof declared>[0] = Get(), settings: ClientSettings = {}) {
    const logger = new Lines();
    const { client } = await connect(declared(method), { transport, logger, ...settings }, handler);
    await client.call();
    return { value: await client.call(), warnings: logger.warnings };
  }

  describe.each(['text/html', 'text/plain', undefined])('JSON labelled %s', (type) => {
    const handler = labelled(type, '{"id":1}');

    it.each([
      ['a schema', [Get(), Returns(z.object({ id: z.number().optional() }))], {}],
      ['a DTO', [Get(), Returns(UserDto)], {}],
      ['a declared Accept', GetMapping({ produces: 'application/json' }), {}],
      ['responseType', Get(), { responseType: 'json' }],
    ] as [string, Parameters<typeof declared>[0], ClientSettings][])(
      'is parsed for %s',
      async (_, method, settings) => {
        expect(await read(handler, method, settings)).toEqual({ value: { id: 1 }, warnings: [] });
      },
    );

    it('stays as it is otherwise, with one warning', async () => {
      const value = type ? '{"id":1}' : Buffer.from('{"id":1}');
      expect(await read(handler)).toEqual({ value, warnings: [expect.stringContaining('responseType')] });
      expect(await read(handler, [Get(), Returns(String)])).toEqual({ value: '{"id":1}', warnings: [] });
    });
  });

  it('leaves text to a schema that wants text, and names the field for one that does not', async () => {
    const handler = labelled('text/plain', '{"id":1}');
    expect((await read(handler, [Get(), Returns(z.string())])).value).toBe('{"id":1}');
    await expect(read(handler, [Get(), Returns(z.object({ name: z.string() }))])).rejects.toThrow("at 'name'");
  });

  it('names the way out for text labelled JSON, and has the status and the headers', async () => {
    const error = await failure<FeignDecodeError>(read(labelled('application/json', 'Created', 201)));
    expect([error.status, error.headers?.get('content-type')]).toEqual([201, 'application/json']);
    expect(error.message).toMatch(/responseType.*@Returns\(String\)/);
    await expect(read(json([1, 2]), Get(), { maxResponseSize: 2 })).rejects.toMatchObject({ status: 200 });
  });

  it.each([
    ['text', 'Created'],
    ['bytes', Buffer.from('Created')],
    ['none', undefined],
  ] as const)('reads it as responseType %s says', async (responseType, value) => {
    const maxResponseSize = responseType === 'none' ? 1 : 100;
    expect(await read(labelled('application/json', 'Created'), Get(), { responseType, maxResponseSize })).toEqual({
      value,
      warnings: [],
    });
  });

  it.each([
    ['text/plain; charset=utf8mb4', Buffer.from('é')],
    ['text/plain; charset=UTF_8', Buffer.from('é')],
    ['text/plain; charset=ISO8859_1', Buffer.from('é', 'latin1')],
    ['text/plain; charset=whatever', Buffer.from('é')],
    ['application/xml', Buffer.from('<?xml version="1.0" encoding="ISO-8859-1"?><a>é</a>', 'latin1')],
    ['text/html', Buffer.from('<meta charset=windows-1252>é', 'latin1')],
  ])('reads %s', async (type, body) => {
    expect((await read(labelled(type, body))).value).toContain('é');
  });

  it('refuses bytes that are no UTF-8 under an unknown charset', async () => {
    await expect(read(labelled('text/plain; charset=whatever', Buffer.from([0xe9])))).rejects.toThrow(
      'whatever is unknown',
    );
  });

  it("keeps a HEAD's Content-Encoding and Content-Length", async () => {
    const { value } = await read(reply(200, gzipSync('a'), { 'Content-Encoding': 'gzip', 'Content-Length': '21' }), [
      Head(),
      FullResponse(),
    ]);
    const { headers } = value as FeignResponse<undefined>;
    expect([headers.get('content-encoding'), headers.get('content-length')]).toEqual(['gzip', '21']);
  });

  describe('@Throws', () => {
    @Throws({ 404: Other, 409: Problem, default: Other })
    abstract class Typed {
      @Get()
      @Throws({ 404: NotFound, '4xx': FeignResponseError, '5xx': Problem })
      get(): Promise<unknown> {
        return remote();
      }
    }

    it.each([
      [404, 'NotFound'],
      [409, 'Problem'],
      [400, 'FeignResponseError'],
      [500, 'Problem'],
      [304, 'Other'],
    ])('gives %d as a %s', async (status, name) => {
      const { client } = await connect(Typed, { transport }, labelled('text/plain', '{"id":1}', status));
      await expect(client.get()).rejects.toMatchObject({ name, status, body: status === 304 ? undefined : { id: 1 } });
    });

    it('leaves the guards and an error decoder as they are', async () => {
      const errorDecoder = {
        decode: (_: string, { status }: RawResponse) => (status === 404 ? new Error('own') : undefined),
      };
      const { client, server } = await connect(
        Typed,
        { transport, errorDecoder },
        inTurn(json({}, 503), json({}, 404)),
      );
      await expect(client.get()).rejects.toThrow('own');
      expect(server.requests).toHaveLength(2);
    });
  });
});

it.each([
  [{ 200: Problem }, "the key '200'"],
  [{ 404: Error }, 'extends FeignResponseError for 404, but got Error'],
  [{ 404: undefined }, 'but got undefined'],
])('stops start-up for @Throws(%j)', (classes, message) => {
  expect(startupError(declared([Get(), Throws(classes as never)]))).toContain(message);
});
