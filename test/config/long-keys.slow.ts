import { expect, it } from '@jest/globals';
import { startInChild } from '../support/child.js';

it('in a 256 MB heap, a small YAML file with many items under a long key is refused', async () => {
  const { error } = await startInChild('application.yml', `? ${'k'.repeat(100_000)}\n: [${'1,'.repeat(4000)}1]`);
  expect(error).toMatch(/^FeignConfigError: application.yml: its keys and values .* of the heap/);
});
