import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { Get, Query } from '@nestjs/common';
import fc from 'fast-check';
import { type ClientSettings, Format } from 'nestjs-feign';
import { DateTimeFormat, GetMapping, PostMapping, RequestBody, RequestParam, RequestPart } from 'nestjs-feign/spring';
import { Api } from '../support/api.js';
import { setEnvironment, workIn } from '../support/apps.js';
import { connect, Lines, startupError, TRANSPORTS } from '../support/clients.js';
import { command } from '../support/command.js';
import { declared } from '../support/declare.js';
import { reply } from '../support/server.js';
import { startWith } from '../support/settings.js';

const USERS = 'feign.client.config.users';
const labelled = (body: string | Buffer) => reply(200, body, { 'Content-Type': 'application/json' });

describe('the preset', () => {
  const VALUES = {
    accept: '*/*',
    nestedKeys: 'dots',
    emptyLists: 'send',
    stringBody: 'raw',
    bytesInJson: 'base64',
    timeZone: 'local',
    bigIntegers: 'string',
    bigDecimals: 'string',
  };
  const fromPreset = (settings: Record<string, { value: unknown; source: string }>) =>
    Object.fromEntries(
      Object.entries(settings).flatMap(([name, { value, source }]) =>
        source === 'preset: spring' ? [[name, value]] : [],
      ),
    );

  it('shows each of its values with itself as the source, and goes with a reload', async () => {
    const { context } = await startWith({ 'application.yml': 'feign.client.config.default.preset: spring' });
    expect(fromPreset(context.describe('users').settings)).toEqual(VALUES);
    writeFileSync('application.yml', `feign.client.config.default.preset: spring\n${USERS}.preset: none`);
    await context.refresh();
    expect(fromPreset(context.describe('users').settings)).toEqual({});
  });

  it('yields to any other layer, also from the environment and on one method', async () => {
    setEnvironment({ FEIGN_CLIENT_CONFIG_USERS_METHODS_FIND_PRESET: 'spring' });
    const { context } = await startWith({}, { defaultConfiguration: { nestedKeys: 'brackets' } });
    const expected = Object.entries(VALUES).flatMap(([name, value]) =>
      name === 'nestedKeys' ? [] : [[`methods.find.${name}`, value]],
    );
    expect(fromPreset(context.describe('users').settings)).toEqual(Object.fromEntries(expected));
  });

  it("leaves a team its own key of a new setting's name", async () => {
    const { values } = await startWith({
      'application.yml': `${USERS}: { preset: fast, api-version: v2, path: '/\${${USERS}.api-version}/\${${USERS}.preset}' }`,
    });
    expect(values()).toEqual({ url: 'http://from-code', path: '/v2/fast' });
  });

  it('is written into a generated client', async () => {
    const description = resolve('test/openapi/shop.yaml');
    workIn({});
    expect((await command('generate', description, '--out', 'shop', '--preset', 'spring')).code).toBe(0);
    expect(readFileSync('shop/shop.client.ts', 'utf8')).toContain(
      "configuration: { preset: 'spring', bigIntegers: 'string' }",
    );
  });
});

describe.each(TRANSPORTS)('on %s', (transport) => {
  async function sent(type: ReturnType<typeof declared>, settings: ClientSettings, ...args: unknown[]) {
    const { client, server } = await connect(type, { transport, ...settings });
    await client.call(...args);
    return server.last;
  }

  it('a stream keeps its own Accept under the preset', async () => {
    const { client, server } = await connect(Api, { transport, preset: 'spring' }, labelled('[]'));
    for await (const element of client.stream()) throw new Error(String(element));
    expect(server.last.headers.accept).toContain('text/event-stream');
  });

  it('a bracket is escaped in a link, in the base URL, and when an interceptor adds it', async () => {
    const { server } = await connect(Api);
    const requestInterceptors = [
      ({ query }: { query: { append(name: string, value: string): void } }) => query.append('c[]', '3'),
    ];
    await sent(declared(GetMapping('/a?b[x]=[2]')), {
      url: `${server.url}?a[]=1`,
      identity: 'shared',
      requestInterceptors,
    });
    expect(server.last.url).toBe('/a?a%5B%5D=1&b%5Bx%5D=%5B2%5D&c%5B%5D=3');
  });

  it.each<[ClientSettings['stringBody'], string, string]>([
    ['auto', 'a', '"a"'],
    ['auto', '[1]', '[1]'],
    ['json', '[1]', '"[1]"'],
    ['raw', 'a', 'a'],
  ])('stringBody: %s sends %s as %s', async (stringBody, body, expected) => {
    const type = declared(PostMapping({ consumes: 'application/json' }), RequestBody());
    expect((await sent(type, { stringBody }, body)).text).toBe(expected);
  });

  it('bytesInJson reaches bytes at any depth, in parts and in formats', async () => {
    const [value, json] = [
      { a: [new Set([Buffer.from('hi')]), new Map([['b', new Uint8Array([1])]])] },
      '{"a":[["aGk="],{"b":"AQ=="}]}',
    ];
    const settings = { bytesInJson: 'base64' } as const;
    expect((await sent(declared(PostMapping(), RequestBody()), settings, value)).text).toBe(json);
    expect((await sent(declared(PostMapping(), RequestPart('p')), settings, value)).text).toContain(json);
    expect((await sent(declared(Get(), [Query('q'), Format('json')]), settings, value)).url).toBe(
      `/?q=${encodeURIComponent(json)}`,
    );
    const cycle: Record<string, unknown> = { bytes: Buffer.alloc(1) };
    await expect(
      sent(declared(PostMapping(), RequestBody()), settings, Object.assign(cycle, { cycle })),
    ).rejects.toThrow('circular');
  });

  it.each<[string, ParameterDecorator, unknown, string]>([
    ['Asia/Shanghai', DateTimeFormat({ iso: 'DATE' }), new Date('2026-01-30T16:00:00Z'), '2026-01-31'],
    ['Asia/Shanghai', Format('date'), new Date('2026-01-30T16:00:00Z'), '2026-01-31'],
    [
      'Asia/Shanghai',
      DateTimeFormat({ iso: 'DATE_TIME' }),
      new Date('2026-01-30T16:00:00Z'),
      '2026-01-30T16:00:00.000Z',
    ],
    ['America/New_York', DateTimeFormat({ pattern: 'HH:mm' }), new Date('2026-07-01T16:00:00Z'), '12:00'],
    ['America/New_York', Format('date'), '2026-01-31', '2026-01-31'],
    ['America/New_York', DateTimeFormat({ pattern: 'dd.MM. HH:mm' }), '2026-01-31T00:15:30', '31.01. 00:15'],
    ['UTC', DateTimeFormat({ pattern: 'dd.MM.yyyy' }), '31.01.2026', '31.01.2026'],
    ['UTC', DateTimeFormat({ iso: 'DATE_TIME' }), '2026-01-31T10:15', '2026-01-31T10:15'],
  ])('timeZone: %s writes a date %#', async (timeZone, format, value, expected) => {
    const { url } = await sent(declared(GetMapping(), [RequestParam('q'), format]), { timeZone }, value);
    expect(decodeURIComponent(url)).toBe(`/?q=${expected}`);
  });

  it.each<[ClientSettings['apiVersion'], object]>([
    [{ header: 'X-Version' }, { headers: { 'x-version': '2' } }],
    [{ query: 'v' }, { url: '/a?v=2' }],
    [{ mediaType: 'v' }, { headers: { accept: 'application/json;v=2, */*;v=2;q=0.8' } }],
    [{ mediaType: 'application/vnd.a+json' }, { headers: { accept: 'application/vnd.a+json;version=2' } }],
  ])('apiVersion: %j sends the version', async (apiVersion, expected) => {
    expect(await sent(declared(GetMapping({ path: '/a', version: '2+' })), { apiVersion })).toMatchObject(expected);
  });

  it.each(['hello', Buffer.from([0xff, 0])])(
    'a reply that Spring labels as JSON for our Accept names the preset %#',
    async (body) => {
      await expect((await connect(Api, { transport }, labelled(body))).client.get()).rejects.toThrow(
        'set preset to spring',
      );
    },
  );

  it('a fraction that a number cannot hold is rounded with one warning, or stays text', async () => {
    const [handler, logger] = [
      labelled('[1.000000000000000001,1.10,0.30000000000000004,1.5000000000000000000]'),
      new Lines(),
    ];
    const { client } = await connect(Api, { transport, logger }, handler);
    await client.get();
    expect([await client.get(), logger.warnings]).toEqual([
      [1, 1.1, 0.1 + 0.2, 1.5],
      [expect.stringContaining('Set bigDecimals')],
    ]);
    const exact = await connect(Api, { transport, bigDecimals: 'string' }, handler);
    expect(await exact.client.get()).toEqual(['1.000000000000000001', 1.1, 0.1 + 0.2, 1.5]);
  });
});

it('under bigDecimals: string, each double stays a number and no decimal loses a digit', async () => {
  let body = '';
  const { client } = await connect(Api, { transport: 'undici', bigDecimals: 'string' }, (...args) =>
    labelled(body)(...args),
  );
  const decimal = fc.stringMatching(/^-?(0|[1-9]\d{0,19})\.\d{0,20}[1-9]$/);
  const property = fc.asyncProperty(
    fc.double({ min: -1e15, max: 1e15, noNaN: true }),
    decimal,
    fc.nat(20),
    async (double, text, indent) => {
      body = `[${' '.repeat(indent)}${double},${text}]`;
      const [first, second] = (await client.get()) as [number, number | string];
      const digitsOf = (value: unknown): string =>
        String(value)
          .replace(/e.*|\D/g, '')
          .replace(/^0+/, '');
      expect([first + 0, digitsOf(second)]).toEqual([double + 0, digitsOf(text)]);
    },
  );
  await fc.assert(property, { seed: 22, numRuns: 300 });
});

it.each<[ClientSettings, string]>([
  [{ timeZone: 'Mars/Olympus' }, 'must be UTC, local, or a name'],
  [{ apiVersion: { header: 'A', query: 'a' } }, 'exclude each other'],
  [{}, "its version '2' is not sent"],
])('start-up refuses %j beside a version', (settings, message) => {
  expect(startupError(declared(GetMapping({ version: '2' })), settings)).toContain(message);
});
