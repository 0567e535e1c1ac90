import { randomUUID } from 'node:crypto';
import type { CacheStore } from '../caching/settings.js';
import { FeignConfigError } from '../http/errors.js';
import type { RateLimitStore } from '../resilience/rate-limit.js';

/** A node-redis or ioredis client. */
export type RedisClient = { sendCommand(...args: never[]): unknown } | { call(...args: never[]): unknown };

interface Connection {
  readonly isReady?: boolean;
  readonly status?: string;
  readonly masters?: unknown;
  call?(...command: string[]): Promise<unknown>;
  sendCommand(...args: unknown[]): Promise<unknown>;
}

/** The sorted set holds when calls have started, or will start, in milliseconds of Redis's own clock. */
const RESERVE = `
local limit, period, maxWait = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now - period)
local edge = redis.call('ZRANGE', KEYS[1], -limit, -limit, 'WITHSCORES')[2]
local wait = edge and math.max(0, edge + period - now) or 0
if wait > maxWait then return -1 end
redis.call('ZADD', KEYS[1], now + wait, ARGV[4])
redis.call('PEXPIRE', KEYS[1], math.ceil(wait + period))
return math.ceil(wait)`;

/** One cache and one rate limit for all replicas: give it as `cache.store` and `rateLimit.store`. */
export class RedisStore implements CacheStore, RateLimitStore {
  readonly #client: Connection;

  /** @param client Connected. It stays yours to close. */
  constructor(client: RedisClient) {
    this.#client = client as Connection;
    if (typeof (client as Partial<Connection> | undefined)?.sendCommand !== 'function')
      throw new FeignConfigError(['RedisStore needs a node-redis or ioredis client.']);
  }

  get(key: string): Promise<unknown> {
    return this.#send(key, ['GET', key]);
  }

  set(key: string, value: string, ttl: number): Promise<unknown> {
    return this.#send(key, ['SET', key, value, 'PX', ttl]);
  }

  async reserve(key: string, limit: number, period: number, maxWait: number): Promise<number | undefined> {
    const wait = Number(await this.#send(key, ['EVAL', RESERVE, 1, key, limit, period, maxWait, randomUUID()]));
    return wait < 0 ? undefined : wait;
  }

  async #send(key: string, parts: (string | number)[]): Promise<unknown> {
    const client = this.#client;
    // Both clients would hold the command until they are connected again.
    if (client.isReady === false || /^(reconnecting|close|end)$/.test(client.status ?? ''))
      throw new Error('Redis is not connected');
    const command = parts.map(String);
    if (client.call) return client.call(...command);
    return client.masters ? client.sendCommand(key, false, command) : client.sendCommand(command);
  }
}
