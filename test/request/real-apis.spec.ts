import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { Body, Controller, Get, Headers, Param, Post, Query, Version } from '@nestjs/common';
import FormData from 'form-data';
import { AsObservable, type ClientSettings, FeignEncodeError, Part, remote, Url } from 'nestjs-feign';
import { Headers as FixedHeaders, Param as Variable, RequestLine } from 'nestjs-feign/openfeign';
import {
  GetExchange,
  GetMapping,
  HttpExchange,
  MediaType,
  PathVariable,
  PostExchange,
  PostMapping,
  RequestMapping,
  RequestMethod,
  RequestParam,
} from 'nestjs-feign/spring';
import { firstValueFrom, type Observable } from 'rxjs';
import { Api } from '../support/api.js';
import { folderWith } from '../support/apps.js';
import { build, type Class, connect, Lines, startupError, times, TRANSPORTS } from '../support/clients.js';
import { type Declared, declared } from '../support/declare.js';
import { type Handler, inTurn, json, reply, type Seen, serve } from '../support/server.js';

describe.each(TRANSPORTS)('requests as APIs want them, on %s', (transport) => {
  async function start<T extends object>(type: Class<T>, settings: ClientSettings = {}, handler?: Handler) {
    const logger = new Lines();
    return { ...(await connect(type, { transport, logger, ...settings }, handler)), warnings: logger.warnings };
  }
  async function sent(type: Class<Declared>, ...args: unknown[]): Promise<Seen> {
    const { client, server } = await start(type);
    await client.call(...args);
    return server.last;
  }

  it.each([
    ['{/:id}', declared(Get('u{/:id}'), Param('id')), '/u/7'],
    [':id?', declared(Get('u/:id?'), Param('id')), '/u/7'],
    [':id(\\d+)?', declared(Get('u/:id(\\d+)?'), Param('id')), '/u/7'],
    ['{/*id}', declared(Get('u{/*id}'), Param('id')), '/u/7'],
    ['{.:id}', declared(Get('u{.:id}'), Param('id')), '/u.7'],
    ['{/id}', declared(RequestLine('GET /u{/id}'), Variable('id')), '/u/7'],
    ['{.id}', declared(RequestLine('GET /u{.id}'), Variable('id')), '/u.7'],
    ['required: false', declared(GetMapping('/u/{id}'), PathVariable({ name: 'id', required: false })), '/u/7'],
  ])('leaves the optional segment %s out', async (_, type, full) => {
    expect([(await sent(type, 7)).url, (await sent(type, null)).url, (await sent(type)).url]).toEqual([
      full,
      '/u',
      '/u',
    ]);
    for (const value of ['', '.', '..']) await expect(sent(type, value)).rejects.toBeInstanceOf(FeignEncodeError);
  });

  it("reads Express 4's patterns, and leaves OData's parentheses alone", async () => {
    const type = declared(Get('u/:id(\\d+)'), Param('id'));
    expect((await sent(type, 7)).url).toBe('/u/7');
    await expect(sent(type, 'x')).rejects.toThrow('does not match');
    expect(
      (await sent(declared(Get(':set(:key)/:call()'), Param('set'), Param('key'), Param('call')), 'a', 1, 'b')).url,
    ).toBe('/a(1)/b()');
    const { client, server, warnings } = await start(declared(Get('files/(.*)'), Param('path')));
    await client.call('a/b');
    expect([server.last.url, warnings]).toEqual(['/files/a/b', [expect.stringContaining('*rest')]]);
  });

  it('sends any token as a verb, and a GET with a body if allowed', async () => {
    expect((await sent(declared(RequestLine('M-SEARCH /')))).method).toBe('M-SEARCH');
    const { client, server } = await start(declared(Get(), Body()), { allowGetBody: true });
    await client.call({ a: 1 });
    expect(server.last).toMatchObject({ method: 'GET', text: '{"a":1}' });
  });

  it('sends a form of the package form-data, with its boundary', async () => {
    const form = new FormData();
    form.append('a', 'one');
    const { headers, text } = await sent(declared(Post(), Body()), form);
    expect(headers).toMatchObject({
      'content-type': `multipart/form-data; boundary=${form.getBoundary()}`,
      'content-length': String(text.length),
    });
    expect(text).toContain('name="a"\r\n\r\none\r\n');
  });

  it('gives a file stream its type and its length', async () => {
    const path = join(folderWith({ 'a.png': 'picture' }), 'a.png');
    const { headers, text } = await sent(declared(Post(), Part('file')), createReadStream(path));
    expect([text, headers['content-length']]).toEqual([
      expect.stringContaining('Content-Type: image/png\r\n\r\npicture'),
      String(text.length),
    ]);
    expect(await sent(declared(Post(), Body()), createReadStream(path, { start: 1, end: 3 }))).toMatchObject({
      text: 'ict',
      headers: { 'content-length': '3' },
    });
  });

  it('takes a range along to another origin, and no other header', async () => {
    const other = await serve();
    const { client } = await start(Api, {}, reply(302, '', { Location: other.url }));
    await client.get({ headers: { Range: 'bytes=5-8', 'Accept-Language': 'de', 'X-Tenant': 'a', Cookie: 'a=1' } });
    expect(other.last.headers).toMatchObject({ range: 'bytes=5-8', 'accept-language': 'de' });
    expect([other.last.headers['x-tenant'], other.last.headers.cookie]).toEqual([undefined, undefined]);
  });

  it('warns when a redirect turns a POST into a GET', async () => {
    const { client, warnings } = await start(Api, {}, inTurn(reply(301, '', { Location: '/items/' }), json('ok')));
    expect([await client.post('a'), warnings]).toEqual(['ok', [expect.stringContaining('body was not delivered')]]);
  });

  it('writes one Cookie header, and HTTP dates where a header is defined as one', async () => {
    const date = new Date(0);
    const { rawHeaders, headers } = await sent(declared(Get(), Headers()), {
      Cookie: ['a=1', 'b=2'],
      'If-Modified-Since': date,
      'X-Since': date,
    });
    expect(rawHeaders).toContain('a=1; b=2');
    expect(headers).toMatchObject({
      'if-modified-since': 'Thu, 01 Jan 1970 00:00:00 GMT',
      'x-since': '1970-01-01T00:00:00.000Z',
    });
  });

  it('sends what toJSON gives of a query object, and warns once of getters', async () => {
    class Search {
      readonly #term = 'a';
      get term(): string {
        return this.#term;
      }
    }
    const { client, server, warnings } = await start(Api);
    await client.find(1, { hidden: 1, toJSON: () => ({ q: 'a', nested: { hidden: 1, toJSON: () => [1, 2] } }) });
    expect([server.last.url, warnings]).toEqual(['/items/1?q=a&nested=1&nested=2', []]);
    await Promise.all(times(2, () => client.find(1, new Search())));
    expect([server.last.url, warnings]).toEqual(['/items/1', [expect.stringMatching(/'term'.*toJSON/)]]);
  });

  it("sends a method's own Content-Type without a body, but not its class's", async () => {
    @RequestMapping({ consumes: MediaType.APPLICATION_JSON_VALUE })
    abstract class Jobs {
      @RequestMapping({ method: RequestMethod.POST })
      call(): Promise<unknown> {
        return remote();
      }
    }
    const types = [
      declared(PostMapping({ consumes: 'text/csv' })),
      declared([RequestLine('POST /'), FixedHeaders('Content-Type: text/csv')]),
      Jobs,
    ];
    const seen = await Promise.all(types.map((type) => sent(type)));
    expect(seen.map(({ headers }) => headers['content-type'])).toEqual(['text/csv', 'text/csv', undefined]);
  });

  it('sends an empty list that is required as an empty value', async () => {
    expect((await sent(declared(GetMapping('/a'), RequestParam({ name: 'ids', required: true })), [])).url).toBe(
      '/a?ids=',
    );
  });

  it("reads Spring's HTTP interfaces", async () => {
    @HttpExchange({ url: '/repos', accept: 'application/json' })
    abstract class Repos {
      @GetExchange('/{id}')
      find(@PathVariable('id') id: number, @RequestParam('q') q: string): Promise<unknown> {
        return remote(id, q);
      }

      @PostExchange({ contentType: MediaType.APPLICATION_FORM_URLENCODED_VALUE })
      rename(@RequestParam('name') name: string): Promise<unknown> {
        return remote(name);
      }
    }
    const { client, server } = await start(Repos);
    await client.find(1, 'a');
    await client.rename('b c');
    expect(server.requests).toMatchObject([
      { method: 'GET', url: '/repos/1?q=a', headers: { accept: 'application/json' } },
      { method: 'POST', url: '/repos', text: 'name=b%20c' },
    ]);
  });

  it("fills {version} from Nest's decorators, and warns of one that nothing uses", async () => {
    @Controller({ version: '1' })
    class Versioned {
      @Get('a')
      a(): Promise<unknown> {
        return remote();
      }

      @Get('b')
      @Version(['2', '3'])
      @FixedHeaders('X-Version: {version}')
      b(): Promise<unknown> {
        return remote();
      }

      @Get('c')
      c(@Variable('version') version: string): Promise<unknown> {
        return remote(version);
      }
    }
    const { client, server, warnings } = await start(Versioned, { path: 'v{version}' });
    for (const name of ['a', 'b', 'c'] as const) await client[name]('9');
    expect(server.requests.map(({ url, headers }) => [url, headers['x-version']])).toEqual([
      ['/v1/a', undefined],
      ['/v3/b', '3'],
      ['/v9/c', undefined],
    ]);
    expect([warnings, (await start(declared([Get(), Version('2')]))).warnings]).toEqual([
      [],
      [expect.stringContaining("version '2' is not sent")],
    ]);
  });

  it('gives an Observable without type metadata if told to, and else says how', async () => {
    const observe = async (type: Class<Declared>) =>
      firstValueFrom((await start(type)).client.call() as unknown as Observable<unknown>);
    expect(await observe(declared([Get(), AsObservable()]))).toBe('ok');
    await expect(observe(declared(Get()))).rejects.toThrow('Mark it @AsObservable()');
  });

  it('warns at start-up of a text parameter without a name', async () => {
    abstract class Nameless {
      @GetMapping()
      find(@RequestParam() name: string, @RequestParam() rest: object): Promise<unknown> {
        return remote(name, rest);
      }
    }
    expect((await start(Nameless)).warnings).toEqual([
      expect.stringMatching(/^Nameless#find: parameter 1 has no name.*name it/),
    ]);
  });

  describe('@Url', () => {
    const Follower = declared(Get('own'), Url(), Query('q'));

    it.each([
      ["/v2/a%2Fb?x=%7e&y='+#end", "/v2/a%2Fb?x=%7e&y='+&key=1"],
      ['next?key=2', '/api/next?key=2'],
      ['ORIGIN/b/{c}', '/b/%7Bc%7D?key=1'],
      [undefined, '/api/base/own?key=1'],
    ])('follows %s', async (link, url) => {
      const server = await serve();
      await build(Follower, {
        transport,
        url: `${server.url}/api`,
        path: 'base',
        defaultQueryParameters: { key: 1 },
      }).call(link?.replace('ORIGIN', server.url));
      expect(server.last.url).toBe(url);
    });

    it('never leaves the service, and goes to the instance that it names', async () => {
      const [first, second, other] = [await serve(json(1)), await serve(json(2)), await serve()];
      for (const settings of [{ url: first.url }, { loadBalancer: { servers: [first.url, second.url] } }]) {
        const client = build(Follower, { transport, auth: { bearer: 'secret' }, ...settings });
        for (const link of [other.url, other.url.slice(5), `\\\\127.0.0.1:${other.port}`, 'file:///etc']) {
          await expect(client.call(link)).rejects.toBeInstanceOf(FeignEncodeError);
        }
        if (!settings.url)
          expect([await client.call(`${second.url}/a`), await client.call(`${second.url}/a`)]).toEqual([2, 2]);
      }
      expect([first.connections, other.connections]).toEqual([0, 0]);
    });
  });
});

it('says how to escape a colon in a path', () => {
  expect(startupError(declared(Post('jobs:batchGet')))).toContain("escape it: '\\\\:batchGet'");
});
