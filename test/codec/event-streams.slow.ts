import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { receiving, textOf, valueOrOurs } from '../support/any-input.js';
import { inChild } from '../support/child.js';
import { collect } from '../support/clients.js';
import { reply, serve } from '../support/server.js';

const RUNS = { seed: 11, numRuns: 300 };
const MB = 2 ** 20;
const TYPE = 'text/event-stream';

const read = (text: string, pieceSize: number) => collect(receiving(TYPE, Buffer.from(text), pieceSize).stream());
const pieceSizes = fc.integer({ min: 1, max: 40 });

describe('an event stream', () => {
  // The letter in front keeps a text from being read as JSON, or skipped as a heartbeat.
  const plainText = textOf('\n', ' ', ':', 'data: ', 'é', '😀').map((text) => `x${text.replaceAll('\r', '')}`);
  const events = fc.record({
    data: fc.oneof(plainText, fc.array(fc.oneof(fc.string(), fc.nat()))),
    otherLines: fc.subarray([': comment', 'id: 7', 'event: update', 'retry: 100', 'unknown', 'database: 1']),
    field: fc.constantFrom('data: ', 'data:'),
  });

  it('gives the data of each event, with any line ending and however it is cut', async () => {
    const lineEndings = fc.constantFrom('\n', '\r', '\r\n');
    await fc.assert(
      fc.asyncProperty(fc.array(events), lineEndings, pieceSizes, async (sent, lineEnding, pieceSize) => {
        let stream = '';
        for (const { data, otherLines, field } of sent) {
          const text = typeof data === 'string' ? data : JSON.stringify(data, undefined, 1);
          // The parser drops one space after the colon, so a line that starts with a space needs another.
          const dataLines = text.split('\n').map((line) => (line.startsWith(' ') ? `data: ${line}` : field + line));
          stream += [...otherLines, ...dataLines, '', ''].join(lineEnding);
        }
        expect(await read(stream, pieceSize)).toEqual(sent.map(({ data }) => data));
      }),
      RUNS,
    );
  });

  it('of any text gives events, or one of our errors', async () => {
    const fields = ['data', 'data:', 'id:', 'retry:', 'event:', 'error', 'complete'];
    const texts = textOf(...fields, '\n', '\r', '\n\n', ' ', '\0', '\ufeff', '{', '[', ']', '"', '9');
    await fc.assert(
      fc.asyncProperty(texts, pieceSizes, async (text, pieceSize) => {
        await valueOrOurs(() => read(text, pieceSize));
      }),
      RUNS,
    );
  });

  it.each([
    ['data lines', `${'data:x\n'.repeat(4 * MB)}\n`, 8 * MB - 1],
    ['comments', `${':\r'.repeat(4 * MB)}data:${'x'.repeat(200)}\r\r`, 200],
    ['spaces', `data:x${' '.repeat(16 * MB)}x\n\n`, 16 * MB + 2],
  ])('with millions of %s is read in linear time', async (_, body, length) => {
    const { url } = await serve(reply(200, body, { 'Content-Type': TYPE }));
    expect(await inChild({ settings: { url }, reads: 'elements' })).toEqual({ result: `"${length} long"` });
  });
});
