import type { INestApplication } from '@nestjs/common';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { type ClientSettings, FeignClient, FeignContext, FeignModule } from 'nestjs-feign';
import { FeignDashboardModule, type FeignDashboardOptions } from 'nestjs-feign/dashboard';
import { Api } from './api.js';
import { listen } from './apps.js';
import { serve } from './server.js';

export const PLATFORMS = ['Express', 'Fastify'];

@FeignClient('shop')
export class Shop extends Api {}

/** An application with one client, whose circuits open at the first failure, and the dashboard. */
export async function startDashboard(
  platform: string,
  options: Partial<FeignDashboardOptions> = {},
  settings: ClientSettings = {},
  setUp?: (app: INestApplication) => unknown,
) {
  const server = await serve();
  const defaultConfiguration = {
    url: server.url,
    circuitBreaker: { volumeThreshold: 1, resetTimeout: '1h' },
    ...settings,
  };
  const imports = [
    FeignModule.forRoot({ clients: [Shop], defaultConfiguration }),
    FeignDashboardModule.register({ guards: 'none', ...options }),
  ];
  const started = await listen({ imports }, platform === 'Fastify' ? new FastifyAdapter() : undefined, setUp);
  return { ...started, server, shop: started.app.get(Shop), context: started.app.get(FeignContext) };
}
