import { expect, it } from '@jest/globals';
import { FeignModule } from 'nestjs-feign';
import { listen, workIn } from '../support/apps.js';
import { serve } from '../support/server.js';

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
