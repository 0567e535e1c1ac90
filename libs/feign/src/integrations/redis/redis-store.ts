import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import type { CacheStore } from '../../caching/settings.js';
import { FeignConfigError } from '../../http/errors.js';
import type { RateLimitStore } from '../../resilience/rate-limit.js';

/** A node-redis or ioredis client. */
export type RedisClient = { sendCommand(...args: never[]): unknown } | { call(...args: never[]): unknown };

interface Connection {
  readonly isReady?: boolean;
  readonly status?: string;
  readonly options?: { keyPrefix?: string | Buffer; legacyMode?: boolean; scaleReads?: unknown };
  /** node-redis has no public way to the prefix of a cluster, a sentinel or a pool. */
  readonly _keyPrefix?: string | Buffer;
  /** Of a node-redis cluster. */
  readonly masters?: unknown;
  /** Of a node-redis sentinel, and of a client that is leased from one. */
  readonly getMasterNode?: unknown;
  readonly release?: unknown;
  /** Of ioredis. */
  call?(...command: string[]): Promise<unknown>;
  sendCommand(...args: unknown[]): Promise<unknown>;
}

type Send = (key: string, command: string[]) => Promise<unknown>;

/** Each kind of client has its own way to send a command to the master. */
function senderOf(client: Connection): Send {
  if (client.call) return (_, command) => client.call!(...command);
  if ('masters' in client) return (key, command) => client.sendCommand(key, false, command);
  if (client.getMasterNode ?? client.release) return (_, command) => client.sendCommand(false, command);
  if (!client.options?.legacyMode && client.constructor?.name !== 'RedisLegacyClient')
    return (_, command) => client.sendCommand(command);
  return (_, command) =>
    promisify(client.sendCommand.bind(client) as (command: string[], done: () => void) => void)(command);
}

const READ = "return redis.call('GET', KEYS[1])";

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
  readonly #sender: Send;
  readonly #prefix: string;

  /**
   * @param client Connected. It stays yours to close.
   * @param options `prefix` goes in front of every key, after the client's own `keyPrefix`.
   */
  constructor(client: RedisClient, options: { prefix?: string } = {}) {
    const { prefix = '', ...unknown } = options;
    if (typeof (client as Partial<Connection> | undefined)?.sendCommand !== 'function')
      throw new FeignConfigError(['RedisStore needs a node-redis or ioredis client.']);
    if (typeof prefix !== 'string' || Object.keys(unknown).length > 0)
      throw new FeignConfigError(["RedisStore has one option, prefix, which is text: { prefix: 'staging:' }."]);
    const connection = (this.#client = client as Connection);
    this.#sender = senderOf(connection);
    // ioredis adds its prefix itself, up to 5.8 only to commands in lower case. node-redis adds none to a raw command.
    const own = connection.call ? '' : (connection.options?.keyPrefix ?? connection._keyPrefix ?? '');
    this.#prefix = String(own) + prefix;
  }

  async get(key: string): Promise<unknown> {
    // A replica may lag behind an eviction, and ioredis sends scripts to the master.
    const { scaleReads = 'master' } = this.#client.options ?? {};
    const value = await (scaleReads === 'master' ? this.#send(['get'], key) : this.#send(['eval', READ, 1], key));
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
    if (Number(await this.#send(['pttl'], key)) < ttl) await this.#send(['pexpire'], key, ttl);
  }

  async reserve(key: string, limit: number, period: number, maxWait: number): Promise<number | undefined> {
    const wait = Number(await this.#send(['eval', RESERVE, 1], key, limit, period, maxWait, randomUUID()));
    return wait < 0 ? undefined : wait;
  }

  async #send(command: (string | number)[], key: string, ...args: (string | number)[]): Promise<unknown> {
    const client = this.#client;
    // Both clients would hold the command until they are connected again.
    if (client.isReady === false || /^(reconnecting|close|end)$/.test(client.status ?? ''))
      throw new Error('Redis is not connected');
    const full = this.#prefix + key;
    return this.#sender(full, [...command, full, ...args].map(String));
  }
}
