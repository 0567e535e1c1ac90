import type { Call } from '../call/call.js';
import { ownCopyOf } from '../call/explanation.js';
import { expiryOf } from '../resilience/deadline.js';
import { type CacheKey, isDirective } from './cache-key.js';
import { isCoalesced } from './cacheability.js';
import type { Forward, Forwarded, Forwarding } from './forwarding.js';
import type { Replay } from './replay.js';
import { type Invalidatable, ServiceCaches } from './service-caches.js';
import type { CachingSetup } from './settings.js';
import { Variants } from './vary.js';

const ENDED = new Error('The shared call has ended');

interface SharedCall {
  readonly call: Call;
  readonly key: CacheKey;
  /** When the service will give up, if it was sent a deadline. */
  readonly givenUpAt: number;
  readonly waiting: Set<(forwarded: Forwarded) => void>;
}

/** The shared calls that a new caller may still join. */
class InFlight extends Map<string, SharedCall> implements Invalidatable {
  constructor(private readonly options: { caches: ServiceCaches }) {
    super();
    options.caches.add(this);
  }

  remove(id: string, shared: SharedCall): void {
    if (this.get(id) === shared) this.delete(id);
  }

  invalidate(groups: readonly string[]): void {
    for (const [id, { key }] of this) if (key.groups.some((group) => groups.includes(group))) this.delete(id);
  }

  close(): void {
    this.options.caches.delete(this);
  }
}

/** The versions keep a call from joining one that started before another replica's write. */
function idOf({ request }: Call, { key, versions, stored }: Forwarding): string {
  const directives = [...request.headers].filter(([name]) => isDirective(name));
  return JSON.stringify([key.id, versions, stored?.headers.etag, stored?.headers['last-modified'], directives]);
}

/** The service would give up the shared request while this caller still has more than a tenth of its time. */
const wouldCutShort = ({ givenUpAt }: SharedCall, { startedAt, deadline }: Call): boolean =>
  givenUpAt - startedAt < 0.9 * (deadline - startedAt);

/** Lets equal calls in flight share one request. Each caller decodes its own value, and can leave alone. */
export function withCoalescing(forward: Forward, setup: CachingSetup, replay: Replay): Forward {
  if (!isCoalesced(setup)) return forward;
  const { client, settings, resources, state } = setup;
  const caches = ServiceCaches.of(resources, client.name);
  // Calls under other settings, from before a reload, are not joined.
  const inFlight = state.untilReload(InFlight, { caches });
  const variants = new Variants(setup);

  function start(id: string, first: Call, forwarding: Forwarding): SharedCall {
    const shared: SharedCall = {
      call: first.fork(),
      key: forwarding.key,
      givenUpAt: settings.deadlineHeader ? first.deadline : Infinity,
      waiting: new Set(),
    };
    Object.assign(shared.call, { deadline: first.deadline, isRushed: first.isRushed });
    inFlight.set(id, shared);
    void forward(shared.call, forwarding).then((forwarded) => {
      inFlight.remove(id, shared);
      for (const resolve of shared.waiting) resolve(forwarded);
      shared.waiting.clear();
      shared.call.cancellation.abort(ENDED);
    });
    return shared;
  }

  function join(id: string, shared: SharedCall, call: Call): Promise<Forwarded> {
    shared.call.deadline = Math.max(shared.call.deadline, call.deadline);
    return new Promise((resolve) => {
      shared.waiting.add(resolve);
      call.cancellation.on((reason) => {
        if (!shared.waiting.delete(resolve)) return;
        // Only the shared call knows where the time has gone.
        const late = call.expiry && expiryOf(call, settings, shared.call);
        call.expiry = late?.expiry;
        resolve({ outcome: { ...call.failure(late?.error ?? reason), wasSent: true } });
        // A call that has outlasted one timeout may hang for ever, so later callers start their own.
        if ((late && !call.isRushed) || shared.waiting.size === 0) inFlight.remove(id, shared);
        if (shared.waiting.size > 0) return;
        shared.call.expiry = call.expiry;
        shared.call.cancellation.abort(reason);
      });
    });
  }

  return async (call, forwarding) => {
    if (call.cancellation.aborted) return { outcome: call.failure(call.cancellation.reason) };
    const id = idOf(call, forwarding);
    const found = inFlight.get(id);
    const running = found && !wouldCutShort(found, call) ? found : undefined;
    const shared = running ?? start(id, call, forwarding);
    const forwarded = await join(id, shared, call);
    const { outcome, received } = forwarded;
    call.latest = shared.call.latest;
    if (!outcome.ok && (outcome.fault || !received) && !call.cancellation.aborted)
      return { received, outcome: { ...outcome, error: ownCopyOf(outcome.error) } };
    if (!running || !received) return forwarded;
    // Only here is a caller back in its own context, which its interceptors and decoder may read.
    if (await variants.matches(received, call)) return { outcome: await replay(call, received), received };
    call.latest = undefined;
    return forward(call, forwarding);
  };
}
