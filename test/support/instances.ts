import type { FeignModuleOptions } from 'nestjs-feign';
import type { Api } from './api.js';
import { times } from './clients.js';
import { json, serve } from './server.js';
import { Orders, startWith } from './settings.js';

/** Servers that answer with their names. */
export const named = (...names: string[]) => Promise.all(names.map((name) => serve(json(name))));

/** The answers to that many calls, sorted. */
export async function answersOf(client: Api, count = 4, headers = {}): Promise<string> {
  const answers = await Promise.all(times(count, () => client.get({ headers })));
  return (answers as string[]).sort().join('');
}

/** Starts the balanced client `order-service` with these lines as its application.yml. */
export async function startOrders(lines: string[], options: FeignModuleOptions = {}) {
  const started = await startWith({ 'application.yml': lines.join('\n') }, { clients: [Orders], ...options });
  return { ...started, client: started.app.get(Orders), warnings: started.log.warnings };
}
