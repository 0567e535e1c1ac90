import { describe, expect, it } from '@jest/globals';
import { DefaultValuePipe, Get, Header, Headers, Param, Query } from '@nestjs/common';
import { BaseUrl, CallOptions, Cookie, FeignClient, FeignEncodeError, MethodSettings, remote } from 'nestjs-feign';
import * as openfeign from 'nestjs-feign/openfeign';
import { GetMapping } from 'nestjs-feign/spring';
import { Api } from '../support/api.js';
import { build, connect, failure, TRANSPORTS } from '../support/clients.js';
import { serve } from '../support/server.js';

class Routes {
  @Get('files/*rest')
  file(@Param('rest') rest: unknown): Promise<unknown> {
    return remote(rest);
  }

  @Get('files/{+rest}')
  reserved(@Param('rest') rest: string): Promise<unknown> {
    return remote(rest);
  }

  @Get(':a/:b')
  both(@Param() params: object): Promise<unknown> {
    return remote(params);
  }

  @Get()
  root(@Query('k') k?: unknown, @Query() first?: object, @Query() second?: object): Promise<unknown> {
    return remote(k, first, second);
  }

  @GetMapping('/slash/')
  slash(): Promise<unknown> {
    return remote();
  }

  @Get()
  @MethodSettings({ collectionFormat: 'pipes' })
  paged(@Query('page', new DefaultValuePipe(1)) page?: number, @Query('k') k?: string[]): Promise<unknown> {
    return remote(page, k);
  }

  @Get('there')
  elsewhere(@BaseUrl() url?: string | URL): Promise<unknown> {
    return remote(url);
  }

  @Get()
  cookies(@Cookie('a') a?: string, @Cookie('b') b?: string): Promise<unknown> {
    return remote(a, b);
  }
}

const cyclic: Record<string, unknown> = {};
cyclic.self = cyclic;

describe.each(TRANSPORTS)('requests on %s', (transport) => {
  describe('paths', () => {
    it.each([
      ['a/b c?#%', 'a%2Fb%20c%3F%23%25'],
      ['a%20b', 'a%2520b'],
      ["!'()*-._~", '%21%27%28%29%2A-._~'],
      ['%2e%2e', '%252e%252e'],
      ['{id}${HOME}', '%7Bid%7D%24%7BHOME%7D'],
      ['é😀', '%C3%A9%F0%9F%98%80'],
      [0, '0'],
      [2n ** 64n, '18446744073709551616'],
      [new Date(0), '1970-01-01T00%3A00%3A00.000Z'],
    ])('encodes %s once', async (value, expected) => {
      const { client, server } = await connect(Api, { transport });
      await client.find(value);
      expect(server.last.url).toBe(`/items/${expected}`);
    });

    it.each([
      [undefined],
      [null],
      [''],
      ['.'],
      ['..'],
      [NaN],
      [new Date(NaN)],
      [{ a: 1 }],
      ['\ud800'],
      [[]],
      [() => 1],
    ])('refuses the path value %p', async (value) => {
      const { client, server } = await connect(Api, { transport });
      await expect(client.find(value)).rejects.toThrow(FeignEncodeError);
      expect(server.connections).toBe(0);
    });

    it('keeps slashes for *rest, {+x} and decodeSlash', async () => {
      const { client, server } = await connect(Routes, { transport });
      await client.file('a/b c?#%');
      await client.file(['a', 'b']);
      await client.reserved('a/b c?#%');
      await build(Api, { transport, url: server.url, decodeSlash: true }).find('a/b c');
      expect(server.requests.map(({ url }) => url)).toEqual([
        '/files/a/b%20c%3F%23%25',
        '/files/a/b',
        '/files/a/b%20c%3F%23%25',
        '/items/a/b%20c',
      ]);
    });

    it('refuses a dot segment inside a value that keeps slashes', async () => {
      const { client, server } = await connect(Routes, { transport });
      for (const call of [client.file('a/../b'), client.file('./a'), client.reserved('a/%2E%2e/b')]) {
        await expect(call).rejects.toThrow(/'\.' or '\.\.'/);
      }
      expect(server.requests).toEqual([]);
    });

    it('takes path values from one object', async () => {
      const { client, server } = await connect(Routes, { transport });
      await client.both({ a: 1, b: 'x y' });
      expect(server.last.url).toBe('/1/x%20y');
      await expect(client.both({ a: 1 })).rejects.toThrow("Routes#both: the path value 'b' is undefined");
    });

    it.each([
      ['', undefined, '/', '/slash/'],
      ['/api', 'v1', '/api/v1', '/api/v1/slash/'],
      ['/api/', '/v1/', '/api/v1/', '/api/v1/slash/'],
      ['/api?key=1', '/v1', '/api/v1?key=1', '/api/v1/slash/?key=1'],
    ])('joins the base %p and the path %p with one slash', async (base, path, root, slash) => {
      const server = await serve();
      const client = build(Routes, { transport, url: server.url + base, path });
      await client.root();
      await client.slash();
      expect(server.requests.map(({ url }) => url)).toEqual([root, slash]);
    });

    it('lets only @BaseUrl change the origin', async () => {
      const { client, server } = await connect(Routes, { transport });
      const other = await serve();
      await client.elsewhere(new URL(`${other.url}/v2`));
      await client.elsewhere();
      await client.reserved(other.url);
      expect(other.requests.map(({ url }) => url)).toEqual(['/v2/there']);
      expect(server.requests).toHaveLength(2);
      await expect(client.elsewhere('ftp://x')).rejects.toThrow(FeignEncodeError);
    });
  });

  describe('queries', () => {
    it.each([
      ['a+b c', '?k=a%2Bb%20c'],
      ['', '?k='],
      [0, '?k=0'],
      [false, '?k=false'],
      [null, ''],
      [undefined, ''],
      [[1, null, 2], '?k=1&k=2'],
      [new Set(['a']), '?k=a'],
      [[], ''],
      [{ b: 'c', d: [1, 2], e: [{ f: 1 }] }, '?k%5Bb%5D=c&k%5Bd%5D=1&k%5Bd%5D=2&k%5Be%5D%5B0%5D%5Bf%5D=1'],
      [new Date(0), '?k=1970-01-01T00%3A00%3A00.000Z'],
      [2n ** 63n, '?k=9223372036854775808'],
    ])('writes %s', async (value, expected) => {
      const { client, server } = await connect(Routes, { transport });
      await client.root(value);
      expect(server.last.url).toBe(`/${expected}`);
    });

    it.each([
      ['csv', 'k=a%2Cb,c'],
      ['ssv', 'k=a%2Cb%20c'],
      ['tsv', 'k=a%2Cb%09c'],
      ['pipes', 'k=a%2Cb%7Cc'],
      ['brackets', 'k%5B%5D=a%2Cb&k%5B%5D=c'],
    ] as const)('writes a list as %s', async (collectionFormat, expected) => {
      const { client, server } = await connect(Routes, { transport, collectionFormat });
      await client.root(['a,b', 'c']);
      expect(server.last.url).toBe(`/?${expected}`);
    });

    it('merges objects, whose values replace declared ones, over defaults and the base URL', async () => {
      const server = await serve();
      const defaultQueryParameters = { a: 'default', d: ['1', '2'] };
      const client = build(Routes, { transport, url: `${server.url}?b=base&e=base`, defaultQueryParameters });
      await client.root('declared', { k: 'mine', a: 1 }, new Map([['b', 2]]));
      expect(server.last.url).toBe('/?e=base&k=mine&a=1&b=2&d=1&d=2');
    });

    it.each([[cyclic], [new Date(NaN)], [Symbol('s')], [Promise.resolve(1)], [[NaN]]])('refuses %p', async (value) => {
      const { client, server } = await connect(Routes, { transport });
      await expect(client.root(value)).rejects.toThrow(FeignEncodeError);
      expect(server.requests).toEqual([]);
    });

    it("applies DefaultValuePipe and a method's own settings", async () => {
      const { client, server } = await connect(Routes, { transport });
      await client.paged(undefined, ['a', 'b']);
      expect(server.last.url).toBe('/?page=1&k=a%7Cb');
    });

    it('lets a queryMapEncoder rename the keys of an object', async () => {
      const encode = (value: object) => Promise.resolve({ filter: JSON.stringify(value) });
      const { client, server } = await connect(Routes, { transport, queryMapEncoder: { encode } });
      await client.root(undefined, { a: 1 });
      expect(server.last.url).toBe('/?filter=%7B%22a%22%3A1%7D');
    });
  });

  describe('headers', () => {
    @openfeign.Headers('X-Level: parent', 'X-Parent: kept')
    class Parent {
      @Get()
      inherited(): Promise<unknown> {
        return remote();
      }
    }

    @FeignClient({ headers: { 'x-level': 'class', 'X-Json': '{"a":{}} {}' } })
    class Child extends Parent {
      @Get()
      @Header('X-LEVEL', 'method')
      @openfeign.Headers('Authorization: Bearer {t}')
      own(
        @Headers('x-Level') level?: unknown,
        @openfeign.Param('t') t?: string,
        @CallOptions() options?: CallOptions,
      ): Promise<unknown> {
        return remote(level, t, options);
      }
    }

    it('sends the nearest declaration, in any letter case', async () => {
      const { client, server } = await connect(Child, {
        transport,
        defaultRequestHeaders: { 'X-Level': 'default', 'X-Default': 7 },
      });
      await client.inherited();
      await client.own();
      await client.own('argument');
      await client.own('argument', undefined, { headers: { 'X-level': 'options' } });
      expect(server.requests.map(({ headers }) => headers['x-level'])).toEqual([
        'class',
        'method',
        'argument',
        'options',
      ]);
      expect(server.last.headers).toMatchObject({ 'x-parent': 'kept', 'x-default': '7', 'x-json': '{"a":{}} {}' });
      expect(server.last.rawHeaders).toContain('X-Default');
    });

    it('leaves out a template whose variable is missing, and never reads a value as a template', async () => {
      const { client, server } = await connect(Child, { transport });
      await client.own();
      expect(server.last.headers.authorization).toBeUndefined();
      await client.own(['a', 'é'], '{t}');
      expect(server.last.headers).toMatchObject({ authorization: 'Bearer {t}', 'x-level': 'a, é' });
    });

    it.each(['a\r\nX-Evil: 1', 'a\nb', '日本', '\0'])('refuses the value %j, naming the header', async (value) => {
      const { client, server } = await connect(Child, { transport });
      const error = await failure(client.own(value));
      expect(error).toBeInstanceOf(FeignEncodeError);
      expect(error.message).toContain("'x-Level'");
      const intercepted = build(Api, {
        transport,
        url: server.url,
        requestInterceptors: [({ headers }) => headers.set('X-A', value)],
      });
      await expect(intercepted.get()).rejects.toThrow(FeignEncodeError);
      expect(server.requests).toEqual([]);
    });

    it('writes its own framing, whatever forwarded headers say', async () => {
      const { client, server } = await connect(Api, { transport });
      await client.post('four', { headers: { 'Content-Length': 99, 'Transfer-Encoding': 'chunked' } });
      expect(server.last).toMatchObject({ text: 'four', headers: { 'content-length': '4' } });
    });

    it('sends cookies that cannot add another', async () => {
      const { client, server } = await connect(Routes, { transport });
      await client.cookies('x; admin=1', 'YQ==');
      expect(server.last.headers.cookie).toBe('a=x%3B%20admin=1; b=YQ==');
    });

    it('refuses a mistyped call option', async () => {
      const { client } = await connect(Api, { transport });
      await expect(client.get({ timout: 1 } as CallOptions)).rejects.toThrow("Did you mean 'timeout'?");
      await expect(client.get({ timeout: 'soon' })).rejects.toThrow(FeignEncodeError);
    });
  });
});

describe('joined templates', () => {
  abstract class Files {
    @GetMapping({ path: '/x/{id:-?\\d+}', params: 'v=2' })
    patterned(@Param('id') id: number): Promise<unknown> {
      return remote(id);
    }

    @Get('*rest')
    @MethodSettings({ timeout: '1m' })
    file(@Param('rest') rest: string): Promise<unknown> {
      return remote(rest);
    }
  }

  it("keep a prefix's query behind the path, and see no query in a pattern", async () => {
    const { client, server } = await connect(Files, { path: '/api?k=1' });
    await client.patterned(5);
    expect(server.last.url).toBe('/api/x/5?k=1&v=2');
  });

  it('take a path value of only slashes as empty', async () => {
    await expect((await connect(Files)).client.file('/')).rejects.toThrow("'rest' is empty");
  });

  it("may be replaced by ordinary code, in spite of the parent's settings", async () => {
    abstract class Local extends Files {
      override file(): Promise<string> {
        return Promise.resolve('local');
      }
    }
    expect(await (await connect(Local)).client.file()).toBe('local');
  });
});
