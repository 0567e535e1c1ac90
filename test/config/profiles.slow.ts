import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { textOf, valueOrOurs } from '../support/any-input.js';
import { folderWith, startFeign } from '../support/apps.js';
import { startInChild } from '../support/child.js';

const RUNS = { seed: 11, numRuns: 150 };
const ACTIVE = ['prod', 'eu-1'];

const fileWith = (expression: string): string =>
  [
    `spring.profiles.active=${ACTIVE.join()}`,
    'feign.client.config.users.url=http://users',
    'applies=false',
    '#---',
    `spring.config.activate.on-profile=${expression}`,
    'applies=true',
  ].join('\n');

async function applies(expression: string): Promise<boolean> {
  const folder = folderWith({ 'application.properties': fileWith(expression) });
  const { context } = await startFeign({ configFiles: `${folder}/application.properties` });
  return context.property('applies') === 'true';
}

interface Expression {
  text: string;
  isMet: boolean;
}

/** Follows the grammar: `!` binds most tightly, then `&`, then `|` and the comma. */
const { anyOf: expressions } = fc.letrec<Record<'anyOf' | 'allOf' | 'term', Expression>>((rule) => ({
  anyOf: fc
    .tuple(fc.array(rule('allOf'), { minLength: 1, maxLength: 2 }), fc.constantFrom('|', ' | ', ', '))
    .map(([operands, operator]) => ({
      text: operands.map(({ text }) => text).join(operator),
      isMet: operands.some(({ isMet }) => isMet),
    })),
  allOf: fc.array(rule('term'), { minLength: 1, maxLength: 2 }).map((operands) => ({
    text: operands.map(({ text }) => text).join(' & '),
    isMet: operands.every(({ isMet }) => isMet),
  })),
  term: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...ACTIVE, 'dev', 'eu').map((text) => ({ text, isMet: ACTIVE.includes(text) })),
    rule('term').map(({ text, isMet }) => ({ text: `!${text}`, isMet: !isMet })),
    rule('anyOf').map(({ text, isMet }) => ({ text: `(${text})`, isMet })),
  ),
}));

describe('a profile expression', () => {
  it('has the value that its grammar gives', async () => {
    await fc.assert(
      fc.asyncProperty(expressions, async ({ text, isMet }) => {
        expect(await applies(text)).toBe(isMet);
      }),
      RUNS,
    );
  });

  it('of any text has a value, or gives one of our errors', async () => {
    await fc.assert(
      fc.asyncProperty(textOf('!', '&', '|', ',', '(', ')', ' ', 'prod', 'dev'), async (text) => {
        await valueOrOurs(() => applies(text));
      }),
      RUNS,
    );
  });
});

describe('in a 256 MB heap, a profile expression', () => {
  const start = (expression: string) =>
    startInChild('application.properties', fileWith(expression), { property: 'applies' });

  it.each([
    ['operands', `${'a|'.repeat(400_000)}prod`],
    ['parentheses', `${'('.repeat(400_000)}prod${')'.repeat(400_000)}`],
    ['negations', `${'!!'.repeat(400_000)}prod`],
  ])('with 400,000 %s is read in linear time', async (_, expression) => {
    expect(await start(expression)).toEqual({ result: '"true"' });
  });

  it('with two million operands is refused', async () => {
    const { error } = await start(`${'a|'.repeat(2_000_000)}prod`);
    expect(error).toMatch(/^FeignConfigError: application.properties:5: its profile expression .* of the heap/);
  });
});
