import { describe, expect, it } from '@jest/globals';
import { All, Body, Controller, Get, Header, Headers, Param, Post, Query, Req } from '@nestjs/common';
import { type Contract, Cookie, DefaultContract, FeignClient, Field, remote, Returns, type Target } from 'nestjs-feign';
import * as jaxrs from 'nestjs-feign/jaxrs';
import * as feign from 'nestjs-feign/openfeign';
import * as spring from 'nestjs-feign/spring';
import type { Subject } from 'rxjs';
import { setEnvironment } from '../support/apps.js';
import { build, type Class, connect, startupError, TRANSPORTS } from '../support/clients.js';
import { json, serve } from '../support/server.js';

const FORM = 'application/x-www-form-urlencoded';

interface Repos {
  list(owner: string, tags: string[], trace?: string): Promise<unknown>;
  create(owner: string, repo: object): Promise<unknown>;
  login(user: string, password: string): Promise<unknown>;
}

@FeignClient({ path: '/api', headers: { 'X-Client': '${CLIENT_NAME:none}' } })
class InNest implements Repos {
  @Get('repos/:owner')
  @Header('Accept', 'text/csv')
  list(
    @Param('owner') owner: string,
    @Query('tag') tags: string[],
    @Headers('X-Trace') trace?: string,
  ): Promise<unknown> {
    return remote(owner, tags, trace);
  }

  @Post('repos/:owner')
  create(@Param('owner') owner: string, @Body() repo: object): Promise<unknown> {
    return remote(owner, repo);
  }

  @Post('login')
  @Header('Content-Type', FORM)
  login(@Field('user') user: string, @Field('password') password: string): Promise<unknown> {
    return remote(user, password);
  }
}

@feign.Headers('X-Client: ${CLIENT_NAME:none}')
class InFeign implements Repos {
  @feign.RequestLine('GET /api/repos/{owner}?tag={tags}')
  @feign.Headers('Accept: text/csv', 'X-Trace: {trace}')
  list(
    @feign.Param('owner') owner: string,
    @feign.Param('tags') tags: string[],
    @feign.Param('trace') trace?: string,
  ): Promise<unknown> {
    return remote(owner, tags, trace);
  }

  @feign.RequestLine('POST /api/repos/{owner} HTTP/1.1')
  create(@feign.Param('owner') owner: string, repo: object): Promise<unknown> {
    return remote(owner, repo);
  }

  @feign.RequestLine('POST /api/login')
  @feign.Headers(`Content-Type: ${FORM}`)
  login(@feign.Param('user') user: string, @feign.Param('password') password: string): Promise<unknown> {
    return remote(user, password);
  }
}

@spring.RequestMapping({ path: '/api', headers: 'X-Client=${CLIENT_NAME:none}' })
class InSpring implements Repos {
  @spring.RequestMapping({ value: '/repos/{owner}', produces: 'text/csv' })
  list(
    @spring.PathVariable('owner') owner: string,
    @spring.RequestParam('tag') tags: string[],
    @spring.RequestHeader({ name: 'X-Trace' }) trace?: string,
  ): Promise<unknown> {
    return remote(owner, tags, trace);
  }

  @spring.PostMapping('/repos/{owner}')
  create(@spring.PathVariable('owner') owner: string, @spring.RequestBody() repo: object): Promise<unknown> {
    return remote(owner, repo);
  }

  @spring.RequestMapping({ method: 'POST', path: '/login', consumes: FORM })
  login(@spring.RequestPart('user') user: string, @spring.RequestPart('password') password: string): Promise<unknown> {
    return remote(user, password);
  }
}

@jaxrs.Path('/api')
@feign.Headers({ 'X-Client': '${CLIENT_NAME:none}' })
class InJaxrs implements Repos {
  @jaxrs.GET()
  @jaxrs.Path('repos/{owner: .+}')
  @jaxrs.Produces('text/csv')
  list(
    @jaxrs.PathParam('owner') owner: string,
    @jaxrs.QueryParam('tag') tags: string[],
    @jaxrs.HeaderParam('X-Trace') trace?: string,
  ): Promise<unknown> {
    return remote(owner, tags, trace);
  }

  @jaxrs.POST()
  @jaxrs.Path('repos/{owner}')
  create(@jaxrs.PathParam('owner') owner: string, repo: object): Promise<unknown> {
    return remote(owner, repo);
  }

  @jaxrs.POST()
  @jaxrs.Path('login')
  @jaxrs.Consumes(FORM)
  login(@jaxrs.FormParam('user') user: string, @jaxrs.FormParam('password') password: string): Promise<unknown> {
    return remote(user, password);
  }
}

it.each(TRANSPORTS)('puts the same bytes on the wire from all four vocabularies, on %s', async (transport) => {
  setEnvironment({ CLIENT_NAME: 'shop {x}' });
  const server = await serve();
  const sent: string[][] = [];
  for (const type of [InNest, InFeign, InSpring, InJaxrs] as Class<Repos>[]) {
    const client = build(type, { transport, url: server.url });
    await client.list('a b', ['x', 'y&'], 't-1');
    await client.list('a', []);
    await client.create('a', { name: 'é' });
    await client.login('ann', 'p w');
    sent.push(
      server.requests
        .splice(0)
        .map(({ method, url, rawHeaders, text }) => [method, url, ...rawHeaders, text].join('|')),
    );
  }
  expect(sent).toEqual(Array(4).fill(sent[0]));
  expect(sent[0]![0]).toContain('GET|/api/repos/a%20b?tag=x&tag=y%26|');
  expect(sent[0]![0]).toContain('X-Client|shop {x}|Accept|text/csv|X-Trace|t-1|');
  expect(sent[0]![3]).toMatch(/\|user=ann&password=p%20w$/);
});

/** A class with one method `call`, decorated as given. */
function declared(arity: number, method: MethodDecorator[], parameters: (ParameterDecorator | undefined)[] = []) {
  class Sample {
    call(...args: unknown[]): Promise<unknown> {
      return remote(args);
    }
  }
  const descriptor = Object.getOwnPropertyDescriptor(Sample.prototype, 'call')!;
  Object.defineProperty(descriptor.value, 'length', { value: arity });
  parameters.forEach((decorate, index) => decorate?.(Sample.prototype, 'call', index));
  for (const decorate of method) decorate(Sample.prototype, 'call', descriptor);
  return Sample;
}

describe('templates', () => {
  const values = { n: 42, s: 'a b/c', list: ['x', 'y z'], map: { k: 'v,1', e: '' }, none: undefined };

  it.each([
    ['/{n,s}', '/42,a%20b%2Fc'],
    ['/{+s}', '/a%20b/c'],
    ['/{s:3}', '/a%20b'],
    ['/f{.list*}', '/f.x.y%20z'],
    ['/f{/list*,n}', '/f/x/y%20z/42'],
    ['/f{;list,none}', '/f;list=x,y%20z'],
    ['/f{;map*}', '/f;k=v%2C1;e'],
    ['/f{?list*,none,n}', '/f?list=x&list=y%20z&n=42'],
    ['/f{?map}', '/f?map=k,v%2C1,e,'],
    ['/f{?none}{&map*}', '/f?k=v%2C1&e='],
    ['/f?fixed&a={none}&b=id:{n}&c=id:{none}', '/f?fixed&b=id:42'],
    ['/{n:\\d{2}}/é x?q=a b', '/42/%C3%A9%20x?q=a%20b'],
  ])('expands %s', async (template, expected) => {
    const used = Object.entries(values).filter(([name]) => new RegExp(`[{,+./;?&]${name}[},*:]`).test(template));
    const type = declared(
      used.length,
      [feign.RequestLine(`GET ${template}`)],
      used.map(([name]) => feign.Param(name)),
    );
    const { client, server } = await connect(type);
    await client.call(...used.map(([, value]) => value));
    expect(server.last.url).toBe(expected);
  });

  it('refuses a value that does not match its pattern, or that is required', async () => {
    const type = declared(
      2,
      [spring.GetMapping('/{id:\\d+}')],
      [spring.PathVariable('id'), spring.RequestParam({ name: 'q', required: true })],
    );
    const { client } = await connect(type);
    await expect(client.call('1a', 'q')).rejects.toThrow("the value of 'id' does not match");
    await expect(client.call('1')).rejects.toThrow("'q' is required");
  });

  it('applies expanders, maps, matrix variables, cookies, fixed parameters and a collection format', async () => {
    class Millis {
      expand(date: Date): string {
        return String(date.getTime());
      }
    }
    const parameters = [
      feign.Param('at', Millis),
      feign.Param('ids', (id: number) => `#${id}`),
      spring.MatrixVariable('m'),
      spring.MatrixVariable('end'),
      feign.QueryMap(),
      feign.HeaderMap(),
      spring.CookieValue({ name: 'c', defaultValue: 'd' }),
    ];
    const mapping = spring.GetMapping({ path: '/a{m}/{at}?ids={ids}', params: 'v=2' });
    const { client, server } = await connect(declared(7, [mapping, spring.CollectionFormat('CSV')], parameters));
    await client.call(new Date(5), [1, 2], { x: 1, y: 2 }, [3, 4], { q: 'z' }, new Map([['X-A', 1]]));
    expect(server.last).toMatchObject({
      url: '/a;x=1;y=2/5;end=3,4?ids=%231,%232&v=2&q=z',
      headers: { 'x-a': '1', cookie: 'c=d' },
    });
  });
});

describe('classes', () => {
  @Controller('things')
  abstract class Base<T> {
    @Get(':id')
    find(@Param('id') id: string): Promise<T> {
      return remote(id);
    }

    @Get()
    replaced(): Promise<unknown> {
      return remote();
    }
  }
  abstract class Middle extends Base<number> {
    readonly factor = 2;

    @Returns(Number)
    override find(id: string): Promise<number> {
      return remote(id);
    }
  }
  class Leaf extends Middle {
    override async replaced(): Promise<number> {
      return (await this.find('1')) * this.factor;
    }
  }

  it('inherits declarations to any depth, and runs ordinary methods', async () => {
    const { client, server } = await connect(Leaf, {}, json('21'));
    expect([await client.replaced(), server.last.url, client instanceof Base]).toEqual([42, '/things/1', true]);
  });

  it('says what is wrong when a declaration itself is run', () => {
    expect(() => new Leaf().find('1')).toThrow('let FeignModule or Feign.builder() make the client');
  });

  it("lets a contract add a user's own decorator", async () => {
    const Tenant: ParameterDecorator = (target, key, index) => Reflect.defineMetadata('tenant', index, target, key!);
    const contract: Contract = {
      parse: (type) =>
        new DefaultContract().parse(type).map((method) => {
          const index = Reflect.getMetadata('tenant', type.prototype as object, method.name) as number;
          return { ...method, parameters: [...method.parameters, { index, kind: 'header', name: 'X-Tenant' }] };
        }),
    };
    const { client, server } = await connect(declared(1, [Get()], [Tenant]), { contract });
    await client.call('acme');
    expect(server.last.headers['x-tenant']).toBe('acme');
  });

  it('asks a target for the URL and token of each attempt', async () => {
    const servers = [await serve(json({}, 503)), await serve()];
    const target: Target = {
      resolve: ({ attempt }) => Promise.resolve({ url: `${servers[attempt - 1]!.url}/v1`, token: `t${attempt}` }),
    };
    await build(declared(0, [Get('a')]), { target }).call();
    expect(servers.map(({ last }) => `${last.url} ${last.headers.authorization}`)).toEqual([
      '/v1/a Bearer t1',
      '/v1/a Bearer t2',
    ]);
  });
});

describe('declarations that stop start-up', () => {
  it.each<[string, Class]>([
    [
      "the path '{id}' has no parameter named 'id' (found 'userId'). Rename one",
      declared(1, [Get(':id')], [Param('userId')]),
    ],
    ["has no variable for the parameter 'id'", declared(1, [Get()], [Param('id')])],
    ["a template has no parameter named 't'", declared(0, [Get(), feign.Headers('A: {t}')])],
    ['it has two bodies: parameter 1 and parameter 2', declared(2, [Post()], [Body()])],
    ["two bodies: parameter 1 and 'b'", declared(2, [Post()], [Body(), Body('b')])],
    ['a GET cannot have a body, but parameter 1', declared(1, [Get()])],
    ["'typo' (which no template uses)", declared(1, [feign.RequestLine('HEAD /')], [feign.Param('typo')])],
    ['@All names no verb', declared(0, [All()])],
    ['@Req only has meaning on a server', declared(1, [Get()], [Req()])],
    ['use DefaultValuePipe', declared(0, [Get()], [Query('page')])],
    ['unresolved placeholder ${NOT_SET}', declared(0, [Get('${NOT_SET}/a')])],
    ['but no verb', declared(1, [], [Cookie('a')])],
    ['it has two verbs', declared(0, [Get(), jaxrs.POST()])],
    ['several paths', declared(0, [Get(['a', 'b'])])],
    ['must start with a verb', declared(0, [feign.RequestLine('/a')])],
    ['fragment', declared(1, [feign.RequestLine('GET /a{#b}')], [feign.Param('b')])],
    ['unmatched brace', declared(0, [feign.RequestLine('GET /a{b')])],
    ['is not a template variable', declared(1, [Get('a{/page/:id}')], [Param('id')])],
    ['whole URL', declared(0, [feign.RequestLine('GET http://other/a')])],
    ["the header 'A'", declared(0, [Get(), Header('A', '日本')])],
    ["two parameters are both the path 'a'", declared(2, [Get(':a')], [Param('a'), Param('a')])],
    ['@Returns takes', declared(0, [Get(), Returns({} as never) as MethodDecorator])],
  ])('%s', (message, type) => {
    const text = startupError(type);
    expect(text).toContain('Sample#call: ');
    expect(text).toContain(message);
  });

  it('reports all mistakes together, return types among them', () => {
    class Wrong {
      @Get()
      sync(): string {
        return remote();
      }

      @Get()
      erased(): Subject<string> {
        return remote();
      }

      @Get()
      defaulted(@Query('page') page = 1): Promise<string> {
        return remote(page);
      }
    }
    expect(startupError(Wrong).split('\n')).toEqual([
      '3 problems:',
      '- Wrong#sync: it returns String. Declare Promise<T> or Observable<T>.',
      expect.stringMatching(/^- Wrong#erased: .*import type \{ Observable }/),
      expect.stringMatching(/^- Wrong#defaulted: parameter 1 has a default value/),
    ]);
  });

  it.each([
    [{ url: '' }, 'it has no URL and no way to find instances'],
    [{ readTimout: 1 }, "unknown setting 'readTimout'. Did you mean 'readTimeout'?"],
    [{ retry: { maxAttempts: 0 } }, "'retry.maxAttempts' must be a whole number of at least 1, not '0'"],
    [{ retry: 3 }, "'retry' must be an object"],
    [{ methods: { cal: { timeout: 1 } } }, "no remote method 'cal'. Did you mean 'call'?"],
    [{ decoder: {} }, 'has no method decode()'],
    [{ requestInterceptors: [undefined] }, 'import cycle'],
    [{ bulkhead: { maxQueue: 1 } }, 'needs maxConcurrent'],
    [{ rateLimit: { period: 1 } }, 'needs limit'],
    [{ auth: { bearer: 'a', basic: { username: 'b' } } }, 'exclude each other'],
    [{ auth: { oauth2: { clientId: 'a' } } }, 'needs tokenUrl and clientSecret'],
  ])('refuses the settings %j', (settings, message) => {
    expect(startupError(declared(0, [Get()]), settings)).toContain(message);
  });
});
