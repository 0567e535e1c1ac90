import type { Call, Invoke } from '../call/call.js';
import type { Reporter } from '../call/kept-state.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import type { RateLimitStatus } from '../call/parts.js';
import { UsualDuration } from '../call/usual-duration.js';
import { digestOf } from '../http/digest.js';
import { component, duration, type Kind, number, section } from '../settings/kinds.js';
import { refusal } from '../telemetry/refusal.js';
import { StoreGuard } from './store-guard.js';

/** Keeps one window for several processes. `RedisStore` is one. */
export interface RateLimitStore {
  /** Takes a place in the window, and gives the milliseconds until it begins; or undefined if beyond `maxWait`. */
  reserve(key: string, limit: number, period: number, maxWait: number): Promise<number | undefined>;
}

export const rateLimitSettings = {
  /** Limits the calls that start in any one period. A client's methods share the limit, unless it is set on one. */
  rateLimit: section({
    /** The most calls in any one period. It turns the rate limit on. */
    limit: number(1),
    /**
     * The length of the sliding window.
     * @default 1s
     */
    period: duration(1).default('1s'),
    /**
     * How long a call may wait for its turn.
     * @default 0
     */
    maxWait: duration().default(0),
    /**
     * A `RedisStore`, for one limit over all replicas.
     * @see docs/caching.md#share-the-cache-between-replicas
     */
    store: component<RateLimitStore>('reserve'),
  }),
};

type Setup = MethodSetup<
  typeof rateLimitSettings & { url: Kind<string>; auth: Kind; loadBalancer: Kind<unknown, { servers?: unknown }> },
  { readonly isRegistered?: boolean }
>;

/** Lets at most `limit` calls start within any one `period`. */
class RateLimiter {
  /** When calls started, or will start, in order. Those before `#first` have left the window. */
  #starts: number[] = [];
  #first = 0;
  #waiting = 0;

  constructor(readonly options: { limit: number; period: number; maxWait: number; isOwn: boolean }) {}

  get isOwn(): boolean {
    return this.options.isOwn;
  }

  get status(): RateLimitStatus {
    const { limit, period } = this.options;
    this.#advance();
    return {
      limit,
      period,
      available: Math.max(0, limit - (this.#starts.length - this.#first)),
      waiting: this.#waiting,
    };
  }

  async wait(call: Call, milliseconds: number): Promise<void> {
    this.#waiting++;
    await call.cancellation.sleep(milliseconds).finally(() => this.#waiting--);
  }

  /** Counts a call that starts now by another's leave. */
  record(): void {
    this.#starts.push(Math.max(this.#advance(), this.#starts.at(-1) ?? 0));
  }

  refusal(call: Call, maxWait: number): Error {
    const { limit, period } = this.options;
    const late =
      maxWait < this.options.maxWait ? ', and the call could not finish within its timeout if it waited' : '';
    return refusal(call, 'rate-limited', `the rate limit of ${limit} calls in ${period} ms is reached${late}`);
  }

  /** Moves the window on, and gives the time. */
  #advance(): number {
    const now = performance.now();
    while ((this.#starts[this.#first] ?? Infinity) <= now - this.options.period) this.#first++;
    if (this.#first * 2 > this.#starts.length) [this.#starts, this.#first] = [this.#starts.slice(this.#first), 0];
    return now;
  }

  async acquire(call: Call, maxWait: number): Promise<void> {
    const { limit, period } = this.options;
    const now = this.#advance();
    const starts = this.#starts;
    const isFree = starts.length - this.#first < limit;
    const start = Math.max(now, starts.at(-1) ?? 0, isFree ? 0 : starts.at(-limit)! + period);
    if (start - now > maxWait) throw this.refusal(call, maxWait);
    starts.push(start);
    if (start === now) return;
    try {
      await this.wait(call, Math.ceil(start - now));
    } catch (error) {
      const place = this.#starts.lastIndexOf(start);
      if (place >= this.#first) this.#starts.splice(place, 1);
      throw error;
    }
  }
}

class RateLimitStoreGuard extends StoreGuard {
  constructor(_: { store: RateLimitStore }, { source, logger, redactor }: Reporter) {
    super((reason) => {
      logger.warn(`${source.contextId}: the rate limit is kept locally, as its store fails: ${redactor.text(reason)}`);
    });
  }
}

/** Asks the store, and the local limiter while the store fails. */
function sharedLimiter(local: RateLimiter, store: RateLimitStore, setup: Setup): Pick<RateLimiter, 'acquire'> {
  const { client, method, settings, state } = setup;
  const { limit, period } = local.options;
  const owner = local.isOwn && method.name;
  // A client that is made at run time, as for a tenant, has a limit of its own.
  const tenant = !client.isRegistered && [settings.url, settings.loadBalancer.servers, settings.auth];
  const key = `feign:limit:${digestOf(client.contextId, owner, tenant, period)}`;
  const guard = state.forClient(RateLimitStoreGuard, { store }, 'rateLimit.store');
  async function reserve(maxWait: number): Promise<number> {
    const wait = await store.reserve(key, limit, period, maxWait);
    if (wait !== undefined && !(wait >= 0)) throw new Error('it gave no time to wait');
    return wait ?? Infinity;
  }
  return {
    async acquire(call, maxWait) {
      const wait = await call.cancellation.race(guard.run(() => reserve(maxWait)));
      if (wait === undefined) return local.acquire(call, maxWait);
      if (wait === Infinity) throw local.refusal(call, maxWait);
      if (wait > 0) await local.wait(call, wait);
      local.record();
    },
  };
}

export function withRateLimit(next: Invoke, setup: Setup): Invoke {
  if (!setup.merged.isSet('rateLimit')) return next;
  const { limit, period, maxWait, store } = setup.settings.rateLimit;
  if (!limit) throw wrongSetting(setup, 'rateLimit', 'a rateLimit needs limit');
  const isOwn = setup.isSetOnMethod('rateLimit');
  const local = setup.state.forClient(RateLimiter, { limit, period, maxWait, isOwn }, 'rateLimit');
  setup.parts.rateLimit = local;
  const limiter = store ? sharedLimiter(local, store, setup) : local;
  const usual = setup.state.forMethod(UsualDuration, {});

  /** A turn is of no use if too little time is left after it. */
  const patienceOf = ({ time }: Call): number =>
    maxWait && Math.max(0, Math.min(maxWait, Math.floor(time.remaining - usual.needed)));

  return async (call) => {
    try {
      await limiter.acquire(call, patienceOf(call));
    } catch (error) {
      return call.failure(error);
    }
    const start = performance.now();
    const outcome = await next(call);
    if (outcome.ok || outcome.fault === 'deadline') usual.add(performance.now() - start);
    return outcome;
  };
}
