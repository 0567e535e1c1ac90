import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { configServer } from 'nestjs-feign/cloud';
import { textOf, valueOrOurs } from '../support/any-input.js';
import { startFeign } from '../support/apps.js';
import { startInChild } from '../support/child.js';
import { times } from '../support/clients.js';
import { reply, serve } from '../support/server.js';

const RUNS = { seed: 11, numRuns: 100 };
const MB = 2 ** 20;
const NOT_A_CONFIG_SERVER = "its answer is not a Config Server's";

/** Takes the JSON text of each source, from the highest precedence to the lowest. */
function responseWith(sources: string[]): string {
  const entries = sources.map((source, index) => `{"name":"file-${index}","source":${source}}`);
  return `{"version":null,"propertySources":[${entries.join()}]}`;
}

/** Returns a function that starts an application whose Config Server sends the given body. */
async function importing() {
  const server = await serve();
  const properties = { 'spring.config.import': `configserver:${server.url}` };
  return async (body: string) => {
    server.handler = reply(200, body);
    const { context } = await startFeign({ configFiles: false, properties, importers: [configServer()] });
    return context;
  };
}

describe("a Config Server's response", () => {
  const key = fc.constantFrom('k.a', 'k.b', 'k.c1');
  const text = textOf('"', '\\', '1', '-2.5e3', ',', ':').filter((value) => !value.includes('$'));
  const number = fc.stringMatching(/^-?(0|[1-9]\d{0,25})(\.\d{1,25})?([eE][+-]?\d{1,3})?$/);
  const value = fc.oneof(
    text.map((expected) => ({ written: JSON.stringify(expected), expected })),
    number.map((expected) => ({ written: expected, expected })),
    fc.boolean().map((flag) => ({ written: `${flag}`, expected: `${flag}` })),
  );
  const sources = fc.array(fc.dictionary(key, value), { maxLength: 3 });

  function write(source: Record<string, { written: string }>): string {
    const fields = Object.entries(source).map(([name, { written }]) => `"${name}":${written}`);
    return `{${fields.join()}}`;
  }

  it('gives each key the exact value of the first source that has it', async () => {
    const start = await importing();
    await fc.assert(
      fc.asyncProperty(sources, key, async (files, name) => {
        const context = await start(responseWith(files.map(write)));
        expect(context.property(name)).toBe(files.find((file) => name in file)?.[name]!.expected);
      }),
      RUNS,
    );
  });

  it('is refused wherever it is cut', async () => {
    const start = await importing();
    await fc.assert(
      fc.asyncProperty(sources, fc.nat(), async (files, position) => {
        const body = responseWith(files.map(write));
        await expect(start(body.slice(0, position % body.length))).rejects.toThrow(NOT_A_CONFIG_SERVER);
      }),
      RUNS,
    );
  });

  it('of any shape is read, or gives one of our errors', async () => {
    const start = await importing();
    const bodies = fc.oneof(
      textOf('{', '}', '[', ']', '"', '\\', ':', ',', '1', 'null', '"propertySources":'),
      fc.json().map((json) => `{"propertySources":${json}}`),
      fc.json().map((json) => `{"propertySources":[${json}]}`),
      fc.json().map((json) => responseWith([json])),
    );
    await fc.assert(
      fc.asyncProperty(bodies, async (body) => void (await valueOrOurs(() => start(body)))),
      RUNS,
    );
  });

  it.each(['{"a":1.2.3}', '{1:2}'])('with the invalid JSON %s is refused', async (source) => {
    const start = await importing();
    await expect(start(responseWith([source]))).rejects.toThrow(NOT_A_CONFIG_SERVER);
  });
});

describe("in a 256 MB heap, a Config Server's response", () => {
  async function read(body: string) {
    const { url } = await serve(reply(200, body));
    const file = `spring.config.import: configserver:${url}\nfeign.client.config.users.url: ${url}`;
    return startInChild('application.yml', file, { property: 'a' });
  }
  const ones = (count: number): string => `[${'1,'.repeat(count)}1]`;

  it('that is cut after a million escaped quotes is refused in linear time', async () => {
    expect((await read(`{"propertySources":[{"name":"${'\\"'.repeat(MB)}`)).error).toContain(NOT_A_CONFIG_SERVER);
  });

  it.each([
    ['two million items', () => [`{"b":${ones(2_000_000)}}`]],
    ['many items under long keys', () => times(100, (index) => `{"${index}${'k'.repeat(4000)}":${ones(900)}}`)],
  ])('with %s is refused', async (_, sources) => {
    expect((await read(responseWith(sources()))).error).toMatch(/^FeignConfigError: .* of the heap/);
  });

  it('with a list of 150,000 items is read', async () => {
    const items = times(150_000, (index) => `"a[${index}]":1`);
    expect(await read(responseWith([`{${items.join()}}`]))).toEqual({ result: '"299999 long"' });
  });
});
