import { Agent } from 'node:http';
import { HttpModule, HttpService } from '@nestjs/axios';
import { NestFactory } from '@nestjs/core';
import axios from 'axios';
import CircuitBreaker from 'opossum';
import { firstValueFrom } from 'rxjs';
import { Pool } from 'undici';
import { type BenchClient, injectClient } from './client.js';

export type Caller = Pick<BenchClient, 'find' | 'list'>;

/** The same two calls, written by hand. */
function byHand(get: (path: string) => Promise<unknown>): Caller {
  return {
    find: (id: string, fields: string) => get(`/items/${encodeURIComponent(id)}?fields=${encodeURIComponent(fields)}`),
    list: () => get('/items'),
  } as Caller;
}

const balanced = (servers: string[]) => injectClient({ transport: 'undici', loadBalancer: { servers } });

function pools(origins: string[]): Caller {
  const all = origins.map((origin) => new Pool(origin));
  let turn = 0;
  return byHand(async (path) => (await all[turn++ % all.length]!.request({ path, method: 'GET' })).body.json());
}

export const CONTENDERS = {
  'nestjs-feign on axios': (url: string) => injectClient({ url }),
  'nestjs-feign on undici': (url: string) => injectClient({ url, transport: 'undici' }),
  'with the Spring preset': (url: string) => injectClient({ url, transport: 'undici', preset: 'spring' }),
  'a cache hit': (url: string) => injectClient({ url, transport: 'undici', cache: { ttl: '1h' } }),
  'over 3 instances': (_: string, urls: string[]) => balanced(urls.slice(0, 3)),
  'over 1,000 instances': (_: string, urls: string[]) => balanced(urls),

  /** Each call has another value, so the calls are spread over all instances too. */
  async 'hashed over 1,000 instances'(_: string, servers: string[]): Promise<Caller> {
    const loadBalancer = { servers, rule: 'hash', hashOn: { query: 'fields' } } as const;
    const client = await injectClient({ transport: 'undici', loadBalancer });
    let turn = 0;
    return { find: (id, fields) => client.find(id, `${fields}${turn++}`), list: () => client.list() };
  },

  async '@nestjs/axios'(base: string) {
    const module = HttpModule.register({ httpAgent: new Agent({ keepAlive: true }) });
    const http = (await NestFactory.createApplicationContext(module, { logger: ['error'] })).get(HttpService);
    return byHand(async (path) => (await firstValueFrom(http.get<unknown>(base + path))).data);
  },

  'Pool.request': (origin: string) => pools([origin]),
  '1,000 pools': (_: string, urls: string[]) => pools(urls),

  /** The least that one would write by hand for a breaker, a timeout and compressed replies. */
  'Pool.request in opossum'(origin: string) {
    const pool = new Pool(origin);
    const headers = {
      accept: 'application/json, */*;q=0.8',
      'user-agent': 'bench-client',
      'accept-encoding': 'gzip, deflate, br',
    };
    const breaker = new CircuitBreaker(async (path: string) =>
      (await pool.request({ path, method: 'GET', headers })).body.json(),
    );
    return byHand((path) => breaker.fire(path));
  },

  /** What the default transport stands on, with no timeout, retry, breaker or check. */
  "axios's adapter alone"(base: string) {
    const adapter = axios.getAdapter('http');
    const httpAgent = new Agent({ keepAlive: true, keepAliveMsecs: 60_000 });
    const fixed = { method: 'GET', httpAgent, proxy: false, maxRedirects: 0, maxContentLength: -1, maxBodyLength: -1 };
    return byHand(
      async (path) => JSON.parse((await adapter({ url: base + path, ...fixed } as never)).data as string) as unknown,
    );
  },
} satisfies Record<string, (url: string, urls: string[]) => Caller | Promise<Caller>>;

export type Contender = keyof typeof CONTENDERS;
