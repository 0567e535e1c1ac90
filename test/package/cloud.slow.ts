import { readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { build } from 'esbuild';

it('loads nothing of nestjs-feign/cloud from the main entry point', async () => {
  async function codeOf(entry: string): Promise<string> {
    const options = { bundle: true, write: false, metafile: true, platform: 'node', packages: 'external' } as const;
    const { metafile } = await build({ ...options, entryPoints: [`dist/esm/${entry}.js`], format: 'esm' });
    // The bundle names the source of each part in a comment. Such a path is given from its entry point's folder on.
    return Object.keys(metafile.inputs)
      .map((file) => readFileSync(file, 'utf8').replaceAll('esm/integrations/', 'esm/'))
      .join();
  }
  expect([await codeOf('index'), await codeOf('cloud')].map((code) => code.includes('esm/cloud/'))).toEqual([
    false,
    true,
  ]);
});
