import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { remote } from 'nestjs-feign';
import { SoapOperation } from 'nestjs-feign/soap';
import { textOf, valueOrOurs } from '../support/any-input.js';
import { inChild } from '../support/child.js';
import { build, times } from '../support/clients.js';
import { reply, serve } from '../support/server.js';

const RUNS = { seed: 11, numRuns: 300 };
const MB = 2 ** 20;

abstract class Files {
  @SoapOperation({ name: 'Get', namespace: 'urn:test', lists: ['Result/file'] })
  get(): Promise<{ file: string[] }> {
    return remote();
  }
}

const NAMESPACES =
  'xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" xmlns:x="http://www.w3.org/2004/08/xop/include"';
const envelope = (content: string): string =>
  `<s:Envelope ${NAMESPACES}><s:Body><Result>${content}</Result></s:Body></s:Envelope>`;
const reference = (id: string): string => `<file><x:Include href="cid:${encodeURIComponent(id)}"/></file>`;
const part = (id: string, content: string, headers = ''): string => `Content-ID: <${id}>\r\n${headers}\r\n${content}`;

/** The text has one character for each byte. */
function multipart(parts: string[], boundary = 'b'): string {
  return `${parts.map((text) => `--${boundary}\r\n${text}\r\n`).join('')}--${boundary}--`;
}

function receive(text: string, parameters: string) {
  const headers = { 'Content-Type': `multipart/related; ${parameters}` };
  const execute = () => ({ status: 200, headers, body: Buffer.from(text, 'latin1') });
  return build(Files, { url: 'service', transport: { execute } }).get();
}

describe('an MTOM response', () => {
  const boundary = fc.stringMatching(/^b[\w'()+,./:=?-]{0,69}$/);
  const attachment = fc.record({
    bytes: fc.oneof(
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      textOf('\r\n', '--', '\r\n\r\n', 'Content-ID: <root>').map((text) => Buffer.from(text)),
    ),
    isBase64: fc.boolean(),
  });
  const messages = fc
    .tuple(boundary, fc.array(attachment, { minLength: 1, maxLength: 4 }), fc.array(fc.nat()), fc.nat())
    .filter(([name, attachments]) => attachments.every(({ bytes }) => !bytes.includes(`--${name}`)))
    .map(([name, attachments, choices, rootPosition]) => {
      const parts = attachments.map(({ bytes, isBase64 }, index) => {
        if (!isBase64) return part(`${index}@host`, bytes.toString('latin1'));
        return part(`${index}@host`, bytes.toString('base64'), 'content-transfer-encoding:\r\n BASE64\r\n');
      });
      const indexes = choices.map((choice) => choice % attachments.length);
      const root = part('root', envelope(indexes.map((index) => reference(`${index}@host`)).join('')));
      return {
        text: multipart(parts.toSpliced(rootPosition % (parts.length + 1), 0, root), name),
        parameters: `boundary="${name}"; start="<root>"`,
        files: indexes.map((index) => attachments[index]!.bytes.toString('base64')),
      };
    });

  it('gives each reference the bytes of its attachment', async () => {
    await fc.assert(
      fc.asyncProperty(messages, async ({ text, parameters, files }) => {
        expect(await receive(text, parameters)).toEqual({ file: files });
      }),
      RUNS,
    );
  });

  it('is refused wherever it is cut', async () => {
    await fc.assert(
      fc.asyncProperty(messages, fc.nat(), async ({ text, parameters }, position) => {
        const length = 1 + (position % (text.length - 1));
        await expect(receive(text.slice(0, length), parameters)).rejects.toThrow('is not whole');
      }),
      RUNS,
    );
  });

  it('gives a result or one of our errors, whatever is put into it', async () => {
    const insertions = textOf('\r\n', '\r\n--b', '--', ':', '<', '>', '%', 'Content-Type: a/b; charset=', 'cid:');
    await fc.assert(
      fc.asyncProperty(messages, fc.nat(), insertions, async ({ text, parameters }, position, insertion) => {
        const index = position % text.length;
        await valueOrOurs(() => receive(text.slice(0, index) + insertion + text.slice(index), parameters));
        await valueOrOurs(() => receive(insertion, 'boundary=b'));
      }),
      RUNS,
    );
  });

  it.each([
    ['names no boundary', 'type=x'],
    ['more than 200 characters', `boundary=${'b'.repeat(201)}`],
  ])('is refused with the message "%s"', async (message, parameters) => {
    await expect(receive('--b--', parameters)).rejects.toThrow(message);
  });
});

describe('in a 256 MB heap, an MTOM response', () => {
  async function read(content: string, attachments: string[] = []) {
    const body = multipart([part('root', envelope(content)), ...attachments]);
    const { url } = await serve(reply(200, body, { 'Content-Type': 'multipart/related; boundary=b' }));
    return inChild({ settings: { url }, reads: 'soap' });
  }
  const tinyParts = (count: number): string[] => times(count, (index) => part(index.toString(36), 'x'));

  it('that refers to one attachment 600 times is read', async () => {
    const outcome = await read(reference('a').repeat(600), [part('a', 'x'.repeat(MB / 2))]);
    expect(outcome).toEqual({ result: '{"file":"600 long"}' });
  });

  it('with an attachment of 60 MB is read', async () => {
    const outcome = await read(reference('a'), [part('a', 'x'.repeat(60 * MB))]);
    expect(outcome).toEqual({ result: `{"file":"${80 * MB} long"}` });
  });

  it('with 150,000 tiny parts is read', async () => {
    expect(await read(reference('a'), tinyParts(150_000))).toEqual({ result: '{"file":"eA=="}' });
  });

  it.each([
    ['600,000 tiny parts', () => tinyParts(600_000)],
    ['six million headers in a part', () => [part('a', 'x', 'a:b\r\n'.repeat(6_000_000))]],
  ])('with %s is refused', async (_, attachments) => {
    expect((await read('', attachments())).error).toMatch(/^FeignDecodeError: .* its parts would take .* of the heap/);
  });

  it('with 70,000 namespaces around as many elements is read in linear time', async () => {
    const declarations = times(70_000, (index) => `xmlns:n${index}="u"`).join(' ');
    const outcome = await read(`<a ${declarations}>${'<b xmlns="u"/>'.repeat(70_000)}</a>`);
    expect(outcome).toEqual({ result: '{"a":{"b":"70000 long"}}' });
  });
});
