import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { textOf, valueOrOurs } from '../support/any-input.js';
import { startFeign } from '../support/apps.js';
import { startInChild } from '../support/child.js';

const RUNS = { seed: 11, numRuns: 150 };
const KNOWN = { 'k.plain': 'one', 'k.chained': '<${k.plain}>', 'k.name': 'k.plain', 'k.escaped': '\\${k.plain}' };

async function resolve(text: string, others: Record<string, string> = KNOWN): Promise<string | undefined> {
  const { context } = await startFeign({ configFiles: false, properties: { ...others, 'k.text': text } });
  return context.property('k.text');
}

interface Template {
  written: string;
  expected: string;
}

const { template: templates } = fc.letrec<Record<'template' | 'piece', Template>>((rule) => ({
  template: fc.array(rule('piece'), { maxLength: 4 }).map((pieces) => ({
    written: pieces.map(({ written }) => written).join(''),
    expected: pieces.map(({ expected }) => expected).join(''),
  })),
  piece: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom('a', ' ', ':', '$ ', '{x:y}', '\\n', '€').map((text) => ({ written: text, expected: text })),
    fc.constantFrom(
      { written: '${k.plain}', expected: 'one' },
      { written: '${k.chained}', expected: '<one>' },
      { written: '${${k.name}}', expected: 'one' },
      { written: '${k.escaped}', expected: '${k.plain}' },
      { written: '\\${k.plain}', expected: '${k.plain}' },
    ),
    rule('template').map(({ written, expected }) => ({ written: `\${k.missing:${written}}`, expected })),
    rule('template').map(({ written }) => ({ written: `\${k.plain:${written}}`, expected: 'one' })),
  ),
}));

describe('placeholders', () => {
  it('give their values, or their defaults', async () => {
    await fc.assert(
      fc.asyncProperty(templates, async ({ written, expected }) => {
        expect(await resolve(written)).toBe(expected);
      }),
      RUNS,
    );
  });

  it('in any texts that refer to each other give a value, or one of our errors', async () => {
    const texts = textOf('${', '}', ':', '{', '\\', '${k.text}', '${k.other}', '${k.missing:', 'k.other');
    await fc.assert(
      fc.asyncProperty(texts, texts, async (text, other) => {
        await valueOrOurs(() => resolve(text, { 'k.other': other }));
      }),
      RUNS,
    );
  });
});

describe('in a 256 MB heap and in linear time', () => {
  function start(...lines: string[]) {
    const text = ['feign.client.config.users.url=http://users', ...lines].join('\n');
    return startInChild('application.properties', text, { property: 'a' });
  }

  it('900,000 placeholders in one value are resolved', async () => {
    expect(await start('b=x', `a=${'${b}'.repeat(900_000)}`)).toEqual({ result: '"900000 long"' });
  });

  it.each([
    ['nested more than 64 deep', [`a=${'${x:'.repeat(700_000)}${'}'.repeat(700_000)}`]],
    ['without its }', [`a=${'${'.repeat(1_000_000)}`]],
    ['name expands to more than 1000', [`b=${'x'.repeat(1_000_000)}`, `a=${'${${b}:}'.repeat(300_000)}`]],
  ])('placeholders are refused with the message "%s"', async (message, lines) => {
    expect((await start(...lines)).error).toContain(message);
  });
});
