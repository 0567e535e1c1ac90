import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { ConfigModule, ConfigService } from '@nestjs/config';
import { loadProperties } from 'nestjs-feign';
import { configServer } from 'nestjs-feign/cloud';
import { folderWith, startFeign, workIn } from '../support/apps.js';
import { afterTest } from '../support/cleanup.js';
import { until } from '../support/clients.js';
import { startConfigServer } from './jvm.js';

const databaseAt = (host: string): string => `db: { host: ${host}, replicas: [{ host: a }, { host: b }] }`;

it("gives ConfigService the Config Server's values, and reports their change", async () => {
  const folder = folderWith({ 'orders.yml': databaseAt('first') });
  const server = await startConfigServer({ 'spring.cloud.config.server.native.search-locations': `file:${folder}/` });
  afterTest(() => server.kill());
  workIn({
    'application.yml': `
      spring: { application.name: orders, config.import: "configserver:${server.url}" }
      feign.import-refresh-interval: 200ms
      db.host: local`,
  });

  const sources = { importers: [configServer()] };
  const config = ConfigModule.forRoot({ load: [() => loadProperties(sources)], ignoreEnvFile: true });
  const { app, context } = await startFeign({ ...sources, clients: [], watch: true }, { imports: [config] });
  expect(app.get(ConfigService).get('db.host')).toBe('first');
  expect(app.get(ConfigService).get('db.replicas')).toEqual([{ host: 'a' }, { host: 'b' }]);

  const events: unknown[] = [];
  context.onReload((event) => events.push(event));
  // The two texts have the same length, so the file is never shorter while it is overwritten.
  writeFileSync(join(folder, 'orders.yml'), databaseAt('other'), { flag: 'r+' });
  await until(() => events.length > 0);
  expect([events, context.properties('db').host]).toEqual([[{ changed: ['db.host'] }], 'other']);
});
