import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { folderWith } from '../support/apps.js';
import { object, TEXT } from '../support/generated.js';

describe('generate', () => {
  it('exits with 2 and a message if the heap is too small', () => {
    const schemas = Object.fromEntries(
      Array.from({ length: 100_000 }, (_, index) => [`S${index}`, object({ a: TEXT })]),
    );
    const folder = folderWith({ 'api.json': JSON.stringify({ openapi: '3.1.0', components: { schemas } }) });
    const args = [
      '--max-old-space-size=32',
      'dist/cli/main.js',
      'generate',
      join(folder, 'api.json'),
      '--out',
      join(folder, 'api'),
    ];
    expect(spawnSync(process.execPath, args, { encoding: 'utf8' })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^error: the description needs more memory[^\n]*\n$/),
    });
  });
});
