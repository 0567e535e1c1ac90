import { describe, expect, it } from '@jest/globals';
import { Get, Query } from '@nestjs/common';
import fc from 'fast-check';
import { type FeignRequest, remote } from 'nestjs-feign';
import { Param as Variable, RequestLine } from 'nestjs-feign/openfeign';
import { receiving, textOf, valueOrOurs } from '../support/any-input.js';
import { Api } from '../support/api.js';
import { setEnvironment } from '../support/apps.js';
import { build, collect } from '../support/clients.js';

const RUNS = { seed: 11, numRuns: 400 };

function parsed(text: string): { value: unknown } | undefined {
  try {
    return { value: JSON.parse(text) };
  } catch {
    return undefined;
  }
}

const JSON_MARKS = [
  '[',
  ']',
  '{',
  '}',
  ',',
  ':',
  '"',
  '\\',
  '"a"',
  '1',
  '-',
  '.',
  'e',
  ' ',
  'null',
  '12345678901234567890',
];
const jsonish = fc
  .oneof(textOf(...JSON_MARKS), fc.json({ stringUnit: 'binary' }))
  .map((text) => Buffer.from(text).toString());

describe('any input', () => {
  it('to a template or a path gives a request, or one of our errors', async () => {
    const templates = textOf(
      '{',
      '}',
      'a',
      '{a}',
      ':a',
      '*',
      '?',
      '&',
      '=',
      '/',
      '+',
      '.',
      ':',
      ';',
      ',',
      '%',
      '${',
      '\\',
      '(',
      ')',
    );
    const execute = ({ url }: FeignRequest) => ({ status: 200, body: url });
    await fc.assert(
      fc.asyncProperty(templates, fc.boolean(), fc.anything({ maxDepth: 1 }), async (template, isNest, value) => {
        class Client {
          find(a: unknown): Promise<unknown> {
            return remote(a);
          }
        }
        const descriptor = Object.getOwnPropertyDescriptor(Client.prototype, 'find')!;
        (isNest ? Get(template) : RequestLine(`GET /${template}`))(Client.prototype, 'find', descriptor);
        (isNest ? Query('q') : Variable('a'))(Client.prototype, 'find', 0);
        const sent = await valueOrOurs(() => build(Client, { url: 'service', transport: { execute } }).find(value));
        if (sent) expect(String(sent.value)).toMatch(/^http:\/\/service\/[\x21-\x7e]*$/);
      }),
      { ...RUNS, numRuns: 1500 },
    );
  });

  it('to placeholders gives a value, or one of our errors', async () => {
    setEnvironment({ KNOWN: 'value' });
    await fc.assert(
      fc.asyncProperty(textOf('${', '}', ':', '{', '\\', '$', 'KNOWN', 'x'), async (text) => {
        const built = await valueOrOurs(() => build(Api, { url: 'service', defaultRequestHeaders: { a: text } }));
        if (/^[\x20-\x7e]*$/.test(text) && !text.includes('${')) expect(built).toBeDefined();
      }),
      RUNS,
    );
  });

  it('to an element stream gives the same elements or error, however it is cut', async () => {
    const types = fc.constantFrom('application/json', 'application/x-ndjson', 'text/event-stream');
    const texts = textOf(...JSON_MARKS, '\n', '\r', '\n\n', 'data:', 'event: ', 'id').map((text) => Buffer.from(text));
    await fc.assert(
      fc.asyncProperty(
        types,
        fc.oneof(texts, fc.uint8Array()),
        fc.integer({ min: 1, max: 5 }),
        async (type, bytes, piece) => {
          const read = (size?: number) => valueOrOurs(() => collect(receiving(type, bytes, size).stream()));
          expect(await read(piece)).toEqual(await read());
        },
      ),
      RUNS,
    );
  });

  it('as a JSON array is streamed as JSON.parse reads it', async () => {
    await fc.assert(
      fc.asyncProperty(fc.array(jsonish, { maxLength: 3 }), fc.integer({ min: 1, max: 9 }), async (items, piece) => {
        const text = `[${items.join()}]`;
        expect(
          await valueOrOurs(() => collect(receiving('application/json', Buffer.from(text), piece).stream())),
        ).toEqual(parsed(text));
      }),
      RUNS,
    );
  });

  it('beside big integers is read as JSON.parse reads it', async () => {
    const rounded = (value: unknown): string =>
      JSON.stringify(value, (_, each: unknown) => (typeof each === 'bigint' ? Number(each) : each));
    await fc.assert(
      fc.asyncProperty(jsonish, fc.bigInt({ min: 2n ** 53n, max: 10n ** 30n }), async (other, big) => {
        const text = `[-${big},"${big}",{"__proto__":${big}},${other}]`;
        const read = await valueOrOurs(() =>
          receiving('application/json', Buffer.from(text), Infinity, { bigIntegers: 'bigint' }).get(),
        );
        expect(rounded(read)).toBe(rounded(parsed(text)));
        if (read) expect((read.value as unknown[]).slice(0, 2)).toEqual([-big, String(big)]);
      }),
      RUNS,
    );
  });
});
