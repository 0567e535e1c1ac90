import { describe, expect, it } from '@jest/globals';
import { Body, Get, Post } from '@nestjs/common';
import {
  FeignStream,
  Format,
  FullResponse,
  type FeignResponse,
  MethodSettings,
  Part,
  remote,
  Returns,
  Stream,
  withResponse,
} from 'nestjs-feign';
import { firstValueFrom, Observable } from 'rxjs';
import { z } from 'zod';
import { collect, connect, build, Lines, TRANSPORTS, until } from '../support/clients.js';
import { declared } from '../support/declare.js';
import { json, reply, serve } from '../support/server.js';

class Pets {
  @Get()
  find(): Promise<{ id: number }> {
    return remote();
  }

  @Get()
  watch(): Observable<{ id: number }> {
    return remote();
  }

  @Get()
  @FullResponse()
  whole(): Promise<FeignResponse<{ id: number }>> {
    return remote();
  }

  @Get()
  @Stream()
  all(): FeignStream<unknown> {
    return remote();
  }
}

describe.each(TRANSPORTS)('on %s', (transport) => {
  describe('withResponse', () => {
    it('gives the status and the headers of promises and observables, also from the cache', async () => {
      const { client, server } = await connect(
        Pets,
        { transport, cache: { ttl: '1m' } },
        json({ id: 1 }, 200, { Location: '/1' }),
      );
      const pets = withResponse(client);
      const responses = [await pets.find(), await pets.find(), await firstValueFrom(pets.watch()), await pets.whole()];
      for (const { status, headers, body } of responses)
        expect([status, headers.get('location'), body.id]).toEqual([200, '/1', 1]);
      expect([await client.find(), server.requests.length]).toEqual([{ id: 1 }, 3]);
    });

    it("gives a fallback's answer with status 0, and refuses a stream and a stand-in", async () => {
      const { url } = await serve(reply(500));
      const pets = withResponse(build(Pets, { transport, url }, () => ({ find: () => ({ id: 0 }) })));
      expect(await pets.find()).toMatchObject({ status: 0, body: { id: 0 } });
      expect(() => (pets as unknown as Pets).all()).toThrow('a stream has no single response');
      expect(() => withResponse({})).toThrow('takes a client that nestjs-feign has built');
    });
  });

  it('warns at once, and names @Stream(), if endless events arrive for a promise', async () => {
    const logger = new Lines();
    const { client } = await connect(Pets, { transport, logger }, (response) =>
      response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\n'),
    );
    client.find().catch(() => undefined);
    await until(() => logger.warnings.length > 0);
    expect(logger.warnings).toEqual([expect.stringContaining('mark the method @Stream()')]);
  });

  it('checks an empty body if @Returns requires one', async () => {
    const resultOf = async (type: z.ZodType | StringConstructor, required = true) =>
      (await connect(declared([Get(), Returns(type, { required })]), { transport }, reply(200))).client.call();
    const pet = z.object({});
    expect([await resultOf(pet, false), await resultOf(pet.nullable()), await resultOf(String)]).toEqual([
      undefined,
      null,
      '',
    ]);
    await expect(resultOf(pet)).rejects.toThrow('the body is empty');
  });

  it('keeps bytes that a schema for any object accepts', async () => {
    const bytes = Buffer.from([255, 216]);
    const { client } = await connect(declared([Get(), Returns(z.looseObject({}))]), { transport }, reply(200, bytes));
    expect(await client.call()).toEqual(bytes);
  });

  it('streams a JSON text sequence', async () => {
    const sequence = reply(200, '\x1e[1]\n\x1e{\n"a": 2}\n\x1e3\n', { 'Content-Type': 'application/json-seq' });
    expect(await collect((await connect(Pets, { transport }, sequence)).client.all())).toEqual([[1], { a: 2 }, 3]);
  });

  it.each([
    ['image/jpeg', 'image/jpeg', 'image/jpeg'],
    ['image/gif', 'image/png', 'image/gif'],
    ['', 'image/png', 'image/png'],
  ])("sends a file of the type '%s' as a body of %s, and as a part of %s", async (type, ofBody, ofPart) => {
    const [file, format] = [new File(['x'], 'a', { type }), Format('image/png, image/jpeg')];
    const body = await connect(declared(Post(), [Body(), format]), { transport });
    const parts = await connect(declared(Post(), [Part('photo'), format]), { transport });
    await Promise.all([body.client.call(file), parts.client.call([file])]);
    expect([body.server.last.headers['content-type'], body.server.last.text]).toEqual([ofBody, 'x']);
    expect(parts.server.last.text).toContain(`Content-Type: ${ofPart}\r\n\r\nx`);
  });

  it("puts urlPath in place of the URL's path", async () => {
    const server = await serve();
    await build(declared([Get('a'), MethodSettings({ urlPath: '/v2' })]), {
      transport,
      url: `${server.url}/v1?k=1`,
    }).call();
    expect(server.last.url).toBe('/v2/a?k=1');
  });
});
