import { describe, expect, it } from '@jest/globals';
import { Body, Get, Post } from '@nestjs/common';
import { Type } from 'class-transformer';
import { IsInt, ValidateNested } from 'class-validator';
import {
  type Decoder,
  decoderByMediaType,
  decoderByType,
  FeignDecodeError,
  FeignEncodeError,
  type FeignResponse,
  FullResponse,
  regexDecoder,
  remote,
  Returns,
} from 'nestjs-feign';
import { XmlDecoder, XmlEncoder } from 'nestjs-feign/xml';
import { z } from 'zod';
import { Api } from '../support/api.js';
import { connect } from '../support/clients.js';
import { type Handler, inTurn, json, reply } from '../support/server.js';

class Line {
  @IsInt()
  count!: number;
}

class Order {
  @Type(() => Date)
  placed!: Date;

  @ValidateNested()
  @Type(() => Line)
  lines!: Line[];
}

class Results {
  @Get()
  @Returns(z.object({ tags: z.array(z.string()), at: z.coerce.date() }))
  schema(): Promise<{ tags: string[]; at: Date }> {
    return remote();
  }

  @Get()
  @Returns([Order])
  orders(): Promise<Order[]> {
    return remote();
  }

  @Get()
  @Returns(String)
  text(): Promise<string> {
    return remote();
  }

  @Get()
  @Returns(Number)
  number(): Promise<number> {
    return remote();
  }

  @Get()
  @Returns(Boolean)
  flag(): Promise<boolean> {
    return remote();
  }

  @Get()
  @Returns(Buffer)
  bytes(): Promise<Buffer> {
    return remote();
  }

  @Post()
  @FullResponse()
  @Returns(Line)
  full(@Body() body?: unknown): Promise<FeignResponse<Line>> {
    return remote(body);
  }
}

const typed = (type: string, body: string | Buffer): Handler => reply(200, body, { 'Content-Type': type });
const answering = async (handler: Handler, decoder?: Decoder) =>
  (await connect(Results, decoder ? { decoder } : {}, handler)).client;

describe('@Returns', () => {
  it("gives a schema's output, or the failing path", async () => {
    expect(await (await answering(json({ tags: [], at: 0, extra: 1 }))).schema()).toEqual({
      tags: [],
      at: new Date(0),
    });
    const failing = (await answering(json({ tags: ['a', 2], at: 0 }))).schema();
    await expect(failing).rejects.toThrow(FeignDecodeError);
    await expect(failing).rejects.toThrow("at 'tags.1'");
  });

  it('makes and validates instances of a DTO class', async () => {
    const [order] = await (await answering(json([{ placed: '2020-01-01', lines: [{ count: 1 }] }]))).orders();
    expect([order instanceof Order, order!.placed, order!.lines[0] instanceof Line]).toEqual([
      true,
      new Date('2020-01-01'),
      true,
    ]);
    await expect((await answering(json([{ lines: [{ count: 'x' }] }]))).orders()).rejects.toThrow(
      "at '0.lines.0.count'",
    );
    await expect((await answering(json({}))).orders()).rejects.toThrow('expected a list');
    await expect((await answering(json([null]))).orders()).rejects.toThrow('expected an object for Order');
  });

  it.each([
    ['text', json('a'), 'a'],
    ['text', json({ a: 1 }), '{"a":1}'],
    ['text', reply(200, 'a'), 'a'],
    ['number', typed('text/plain', '-1.5\n'), -1.5],
    ['number', json(0), 0],
    ['flag', typed('text/plain', 'false'), false],
    ['bytes', json(1), Buffer.from('1')],
  ] as const)('converts to %s', async (method, handler, expected) => {
    expect(await (await answering(handler))[method]()).toEqual(expected);
  });

  it.each(['number', 'flag'] as const)('refuses text that is no %s', async (method) => {
    await expect((await answering(typed('text/plain', ' ')))[method]()).rejects.toThrow(FeignDecodeError);
  });
});

describe('@FullResponse', () => {
  it('gives the status, the headers and the checked body, and throws on an error status', async () => {
    const created = reply(201, '{"count":1}', { 'Content-Type': 'application/json', 'Set-Cookie': ['a=1', 'b=2'] });
    const client = await answering(inTurn(created, json({}, 400)));
    const { status, headers, body } = await client.full();
    expect([status, headers.getAll('set-cookie'), body instanceof Line]).toEqual([201, ['a=1', 'b=2'], true]);
    await expect(client.full()).rejects.toMatchObject({ status: 400 });
  });

  it('gives any status with anyStatus, after the retries', async () => {
    const { client, server } = await connect(Api, {}, json('busy', 503));
    expect(await client.anyStatus()).toMatchObject({ status: 503, body: 'busy' });
    expect(server.requests).toHaveLength(3);
  });
});

describe('decoders', () => {
  it('picks one by result type', async () => {
    const client = await answering(json({ count: 12 }), decoderByType([[Number, regexDecoder(/"count":(\d+)/g)]]));
    expect([await client.number(), await client.number(), (await client.full()).body.count]).toEqual([12, 12, 12]);
    await expect((await answering(json('none'), regexDecoder(/(\d)/))).text()).rejects.toThrow('matches nothing');
  });

  it('picks one by media type', async () => {
    const decoder = decoderByMediaType({ 'text/*': { decode: (response) => response.text().split(',') } });
    const { client } = await connect(Api, { decoder }, inTurn(typed('text/csv; charset=utf-8', 'a,b'), json(1)));
    expect([await client.get(), await client.get()]).toEqual([['a', 'b'], 1]);
  });
});

describe('XML', () => {
  const settings = { encoder: XmlEncoder, decoder: XmlDecoder };

  it('writes and reads it, and leaves other types alone', async () => {
    const latin1 = Buffer.from('<?xml version="1.0" encoding="ISO-8859-1"?><a id="007">é &amp; &#233;</a>', 'latin1');
    const { client, server } = await connect(Api, settings, inTurn(typed('application/xml', latin1), json(1)));
    expect(await client.post({ a: { '@_id': '"', b: ['<', 2n ** 63n] } })).toEqual({
      a: { '@_id': '007', '#text': 'é & é' },
    });
    expect(server.last).toMatchObject({
      text: '<a id="&quot;"><b>&lt;</b><b>9223372036854775808</b></a>',
      headers: { 'content-type': 'application/xml' },
    });
    expect(await client.post({ a: 1 }, { headers: { 'Content-Type': 'application/json' } })).toBe(1);
    expect(server.last.text).toBe('{"a":1}');
    await expect(client.post({ 'a><b': 1 })).rejects.toThrow(FeignEncodeError);
  });

  it.each([
    ['broken XML', '<a><b></a>'],
    ['runaway entities', `<!DOCTYPE a [<!ENTITY e "${'x'.repeat(9000)}">]><a>${'&e;'.repeat(900)}</a>`],
    ['an external entity', '<!DOCTYPE a [<!ENTITY e SYSTEM "file:///none">]><a>&e;</a>'],
  ])('refuses %s', async (_, body) => {
    const { client } = await connect(Api, settings, typed('text/xml', body));
    await expect(client.get()).rejects.toThrow(FeignDecodeError);
  });
});

it('refuses text with an integer that a number would round', async () => {
  abstract class Counter {
    @Get()
    @Returns(Number)
    count(): Promise<number> {
      return remote();
    }
  }
  const { client } = await connect(Counter, {}, reply(200, '12345678901234567890'));
  await expect(client.count()).rejects.toThrow('expected a safe integer');
});
