import { describe, expect, it } from '@jest/globals';
import { meaningOf } from './observation.js';
import { observe, titled } from './ours.js';
import { readRecorded } from './recorded.js';
import { VECTORS } from './vectors/index.js';

const recorded = readRecorded();

describe('with the preset, on undici', () => {
  const transport = 'undici';

  it.each(titled(VECTORS.filter(({ differs }) => !differs)))('we do as Spring does: %s', async (title, vector) => {
    expect(meaningOf(await observe(vector, transport))).toEqual(meaningOf(recorded[title]!));
  });
});
