import { readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { build } from 'esbuild';
import { FeignModule } from 'nestjs-feign';
import { listen, workIn } from '../support/apps.js';
import { serve } from '../support/server.js';

it('loads nothing of nestjs-feign/cloud from the main entry point', async () => {
  async function codeOf(entry: string): Promise<string> {
    const options = { bundle: true, write: false, metafile: true, platform: 'node', packages: 'external' } as const;
    const { metafile } = await build({ ...options, entryPoints: [`dist/esm/${entry}.js`], format: 'esm' });
    return Object.keys(metafile.inputs)
      .map((file) => readFileSync(file, 'utf8'))
      .join();
  }
  expect([await codeOf('index'), await codeOf('cloud')].map((code) => code.includes('esm/cloud/'))).toEqual([
    false,
    true,
  ]);
});

it('sends nothing to the servers that files name, unless the code asks for it', async () => {
  const { url, requests } = await serve();
  workIn({
    'bootstrap.yml': `spring.cloud: { config.uri: "${url}", nacos.server-addr: "${url}" }`,
    'application.yml': `spring: { application.name: a, config.import: "configserver:${url},nacos:a.yml" }\neureka.client.service-url.defaultZone: ${url}`,
  });
  const { app } = await listen({ imports: [FeignModule.forRoot({ clients: [], watch: true })] });
  await app.close();
  expect(requests).toEqual([]);
});
