import { randomUUID } from 'node:crypto';
import type { CacheStore } from '../../caching/settings.js';
import { FeignConfigError } from '../../http/errors.js';
import type { RateLimitStore } from '../../resilience/rate-limit/shared-window.js';
import {
  type CommandSender,
  createSender,
  isDisconnected,
  keyPrefixToAdd,
  type RedisConnection,
} from './redis-connection.js';

/** A node-redis or ioredis client. */
export type RedisClient = { sendCommand(...args: never[]): unknown } | { call(...args: never[]): unknown };

const GET_SCRIPT = "return redis.call('GET', KEYS[1])";

/**
 * Reserves a start time for one call. It returns the milliseconds to wait, or -1 if that would be more than `maxWait`.
 *
 * The key is a sorted set of the times at which calls have started or will start, in milliseconds of Redis's own clock.
 * `edge` is the earliest of the last `limit` start times. The new call may start one period after `edge`.
 */
const RESERVE_SCRIPT = `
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

/** The `numkeys` argument of `EVAL`. Both scripts use one key. */
const SCRIPT_KEY_COUNT = 1;

/** Lets all replicas share one cache and one rate limit. Pass it as `cache.store` and `rateLimit.store`. */
export class RedisStore implements CacheStore, RateLimitStore {
  readonly #client: RedisConnection;
  readonly #sender: CommandSender;
  readonly #prefix: string;

  /**
   * @param client A connected client. The store never closes it.
   * @param options `prefix` goes in front of every key, after the client's own `keyPrefix`.
   */
  constructor(client: RedisClient, options: { prefix?: string } = {}) {
    const { prefix = '', ...unknownOptions } = options;
    if (typeof (client as Partial<RedisConnection> | undefined)?.sendCommand !== 'function') {
      throw new FeignConfigError(['RedisStore needs a node-redis or ioredis client.']);
    }
    if (typeof prefix !== 'string' || Object.keys(unknownOptions).length > 0) {
      throw new FeignConfigError(["RedisStore has one option, prefix, which is text: { prefix: 'staging:' }."]);
    }

    this.#client = client as RedisConnection;
    this.#sender = createSender(this.#client);
    this.#prefix = keyPrefixToAdd(this.#client) + prefix;
  }

  async get(key: string): Promise<unknown> {
    // With `scaleReads`, ioredis sends a GET to a replica, which may still have an evicted entry. A script always goes
    // to the master.
    const { scaleReads = 'master' } = this.#client.options ?? {};
    const command = scaleReads === 'master' ? ['get'] : ['eval', GET_SCRIPT, SCRIPT_KEY_COUNT];

    const value = await this.#send(command, key);
    return Buffer.isBuffer(value) ? value.toString() : value;
  }

  set(key: string, value: string, ttl: number): Promise<unknown> {
    return this.#send(['set'], key, value, 'PX', ttl);
  }

  /** @internal */
  delete(key: string): Promise<unknown> {
    return this.#send(['del'], key);
  }

  /** @internal Keeps a key for at least this long. */
  async extend(key: string, ttl: number): Promise<void> {
    const remainingTtl = Number(await this.#send(['pttl'], key));
    if (remainingTtl < ttl) await this.#send(['pexpire'], key, ttl);
  }

  async reserve(key: string, limit: number, period: number, maxWait: number): Promise<number | undefined> {
    const command = ['eval', RESERVE_SCRIPT, SCRIPT_KEY_COUNT];
    // Each member of a sorted set must be unique, even if two calls start at the same time.
    const callId = randomUUID();
    const wait = Number(await this.#send(command, key, limit, period, maxWait, callId));
    return wait < 0 ? undefined : wait;
  }

  /**
   * @param command The words before the key. The command's name must be in lower case, or ioredis up to 5.8 does not
   * add its `keyPrefix`.
   */
  async #send(command: (string | number)[], key: string, ...args: (string | number)[]): Promise<unknown> {
    // This fails at once, because both libraries would queue the command until they are connected again.
    if (isDisconnected(this.#client)) throw new Error('Redis is not connected');

    const prefixedKey = this.#prefix + key;
    return this.#sender(prefixedKey, [...command, prefixedKey, ...args].map(String));
  }
}
