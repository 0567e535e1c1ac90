import type { Call } from '../call/call.js';
import { ownCopyOf } from '../call/explanation.js';
import { expireCall } from '../resilience/deadline.js';
import { type CacheKey, isDirective } from './cache-key.js';
import { isCoalesced } from './cacheability.js';
import type { Forward, Forwarded, Forwarding } from './forwarding.js';
import type { Replay } from './replay.js';
import { type Invalidatable, ServiceCaches } from './service-caches.js';
import type { CachingSetup } from './settings.js';
import { Variants } from './vary.js';

const ENDED = new Error('The shared call has ended');
/** A caller joins a shared call only if the deadline that the service was sent covers this share of the caller's time. */
const LEAST_SHARE_OF_TIME = 0.9;

/** One call to the service, whose result several callers wait for. */
interface SharedCall {
  /** Calls with this same id may join. */
  readonly id: string;
  readonly call: Call;
  readonly key: CacheKey;
  /** When the service will give up, if it was sent a deadline. */
  readonly serviceDeadline: number;
  readonly waitingCallers: Set<(forwarded: Forwarded) => void>;
}

/** The shared calls that a new caller may still join. */
class JoinableCalls implements Invalidatable {
  readonly #byId = new Map<string, SharedCall>();

  constructor(private readonly options: { caches: ServiceCaches }) {
    options.caches.add(this);
  }

  /** The shared call with that id, unless the service would give it up while this caller still has time. */
  find(id: string, { time }: Call): SharedCall | undefined {
    const shared = this.#byId.get(id);
    if (!shared) return undefined;
    const timeOfService = shared.serviceDeadline - time.startedAt;
    const timeOfCaller = time.deadline - time.startedAt;
    const wouldEndTooEarly = timeOfService < LEAST_SHARE_OF_TIME * timeOfCaller;
    return wouldEndTooEarly ? undefined : shared;
  }

  add(shared: SharedCall): void {
    this.#byId.set(shared.id, shared);
  }

  remove(shared: SharedCall): void {
    if (this.#byId.get(shared.id) === shared) this.#byId.delete(shared.id);
  }

  /** After a write, nobody joins a read that began before it. */
  invalidate(groups: readonly string[]): void {
    for (const shared of this.#byId.values()) {
      if (shared.key.groups.some((group) => groups.includes(group))) this.remove(shared);
    }
  }

  close(): void {
    this.options.caches.delete(this);
  }
}

/** The versions are part of the id, so that a call does not join one that began before another replica's write. */
function idOf({ request }: Call, { key, versions, stored }: Forwarding): string {
  const directives = [...request.headers].filter(([name]) => isDirective(name));
  return JSON.stringify([key.id, versions, stored?.headers.etag, stored?.headers['last-modified'], directives]);
}

/** Lets equal calls in flight share one request. Each caller decodes its own value, and can give up alone. */
export function withCoalescing(forward: Forward, setup: CachingSetup, replay: Replay): Forward {
  if (!isCoalesced(setup)) return forward;
  const { client, settings, resources, state } = setup;
  // A call after a reload must not join one that runs under the old settings.
  const joinable = state.untilReload(JoinableCalls, { caches: ServiceCaches.of(resources, client.name) });
  const variants = new Variants(setup);

  function startShared(id: string, firstCaller: Call, forwarding: Forwarding): SharedCall {
    const call = firstCaller.fork();
    call.time.startWith(firstCaller.time);
    const serviceDeadline = settings.deadlineHeader ? firstCaller.time.deadline : Infinity;
    const shared: SharedCall = { id, call, key: forwarding.key, serviceDeadline, waitingCallers: new Set() };
    joinable.add(shared);

    void forward(call, forwarding).then((forwarded) => {
      joinable.remove(shared);
      for (const resolve of shared.waitingCallers) resolve(forwarded);
      shared.waitingCallers.clear();
      call.cancellation.abort(ENDED);
    });
    return shared;
  }

  /** Resolves when the shared call ends, or when this caller is aborted. */
  function join(shared: SharedCall, caller: Call): Promise<Forwarded> {
    shared.call.time.extendFor(caller.time);
    return new Promise((resolve) => {
      shared.waitingCallers.add(resolve);
      caller.cancellation.on((reason) => {
        const wasWaiting = shared.waitingCallers.delete(resolve);
        if (!wasWaiting) return;
        // The caller has made no attempt itself, so the blame for a timeout is decided again from the shared call.
        const error = caller.time.expiry ? expireCall(caller, settings, shared.call) : reason;
        resolve({ outcome: { ...caller.failure(error), wasSent: true } });
        afterCallerLeft(shared, caller, reason);
      });
    });
  }

  function afterCallerLeft(shared: SharedCall, caller: Call, reason: unknown): void {
    // A shared call that has outlasted a caller's whole timeout may hang for ever, so later callers start a new one.
    // A `short-deadline` does not count, since that caller had much less time than usual.
    const { expiry } = caller.time;
    const mayHang = Boolean(expiry) && expiry !== 'short-deadline';
    const wasLastCaller = shared.waitingCallers.size === 0;
    if (mayHang || wasLastCaller) joinable.remove(shared);
    if (!wasLastCaller) return;
    shared.call.time.endWith(caller.time);
    shared.call.cancellation.abort(reason);
  }

  return async (call, forwarding) => {
    if (call.cancellation.aborted) return { outcome: call.failure(call.cancellation.reason) };
    const id = idOf(call, forwarding);
    const running = joinable.find(id, call);
    const shared = running ?? startShared(id, call, forwarding);
    const forwarded = await join(shared, call);
    call.latest = shared.call.latest;

    const { outcome, received } = forwarded;
    const hasNoUsableResponse = !outcome.ok && (outcome.fault !== undefined || !received);
    if (hasNoUsableResponse && !call.cancellation.aborted) {
      return { received, outcome: { ...outcome, error: ownCopyOf(outcome.error) } };
    }
    const isFirstCaller = !running;
    // The shared call has decoded its response for the first caller. Without a response, there is nothing to decode.
    if (isFirstCaller || !received) return forwarded;

    // The response is decoded again here, in the caller's own async context, which its interceptors may read.
    if (await variants.matches(received, call)) return { outcome: await replay(call, received), received };

    // The response varies by a header in which this caller differs, so the caller starts afresh with its own request.
    call.latest = undefined;
    return forward(call, forwarding);
  };
}
