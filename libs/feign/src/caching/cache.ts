import type { Call } from '../call/call.js';
import { type Failure, isUnavailable, type Outcome } from '../call/outcome.js';
import type { CacheStatus } from '../call/parts.js';
import { isSuccess, NO_BYTES } from '../http/response.js';
import { withDeadline } from '../resilience/deadline.js';
import { type CacheOutcome, publish } from '../telemetry/events.js';
import { harmlessly } from '../telemetry/logger.js';
import { logsAttempts } from '../telemetry/logging.js';
import { METRICS } from '../telemetry/metrics.js';
import { directivesOf, forbidsStoring, requestDirectives } from './cache-control.js';
import type { CacheKey } from './cache-key.js';
import { isCached } from './cacheability.js';
import type { Entry, ResponseCopy } from './entry.js';
import type { Forward, Forwarded, Forwarding, Received } from './forwarding.js';
import { DAY, Freshness, hasValidator } from './freshness.js';
import { hasPreconditions, notModified } from './preconditions.js';
import type { Replay } from './replay.js';
import type { CachingSetup } from './settings.js';
import { storageOf } from './storage.js';
import { Variants } from './vary.js';

const CLOSED = new Error('The client is closed');
const NO_STORE = 'Spring Security and Apollo Server send that by default: let the service send another Cache-Control';
/** The answer to `only-if-cached` without a stored response (RFC 9111, section 5.2.1.7). */
const NOT_CACHED: ResponseCopy = { status: 504, headers: {}, body: NO_BYTES };
/** The time for decoding a stale response, once the service has used up the call's `timeout`. */
const GRACE = 100;

/** The revalidations behind stale answers, by key. No caller waits for them, so they end with the client. */
class Revalidations extends Map<string, Call> {
  constructor() {
    super();
  }

  close(): void {
    for (const call of this.values()) call.cancellation.abort(CLOSED);
  }
}

class RouteRetention {
  longest = 0;
}

class CacheCounts implements CacheStatus {
  hit = 0;
  miss = 0;
  stale = 0;
  revalidated = 0;
}

/** A success that cannot be read, as when it was stored before the method's `@Returns` changed. */
const isUnreadable = ({ status }: ResponseCopy, outcome: Outcome): boolean =>
  isSuccess(status) && !outcome.ok && !outcome.fault;

/** Answers from stored responses, and stores those that it may (RFC 9111). */
export function withCache(
  forward: Forward,
  setup: CachingSetup,
  replay: Replay,
): (call: Call, key: CacheKey) => Promise<Outcome> {
  if (!isCached(setup)) return async (call, key) => (await forward(call, { key })).outcome;
  const { client, method, settings, source, logger } = setup;
  const { ttl, staleIfError = 0, maxSize } = settings.cache;
  const [storage, freshness, variants] = [storageOf(setup), new Freshness(settings.cache), new Variants(setup)];
  /** On any other verb, a validator is a precondition for a change. */
  const isGet = /^(GET|HEAD)$/.test(method.verb);
  const revalidations = setup.state.untilReload(Revalidations, {});
  /** Coalesced calls receive one response, and the first of them stores it. */
  const handled = new WeakSet<Received>();
  /** The longest that a response of this route has been needed, from its request to the end of its entry. */
  const route = setup.state.forApplication(RouteRetention, { service: client.name, route: source.route });
  if (ttl !== undefined) route.longest = Math.max(route.longest, ttl + staleIfError);

  const counts = setup.state.forMethod(CacheCounts, {});
  setup.parts.cache = counts;
  const countLookup = METRICS.lookups.bind({ 'code.function.name': source.methodKey }, 'feign.cache.outcome');

  function report(call: Call, outcome: CacheOutcome): void {
    counts[outcome]++;
    countLookup(outcome);
    publish('cache', { ...source, outcome });
    if (logsAttempts(settings)) logger.log(`[${call.methodKey}] cache ${outcome}`);
  }

  function entryFor(call: Call, outcome: Outcome, received: Received): Entry | undefined {
    if (
      ttl !== undefined &&
      isSuccess(received.status) &&
      directivesOf(received.headers['cache-control']).has('no-store')
    )
      setup.warnOnce(
        `${source.methodKey}: its reply has Cache-Control: no-store, and so is not cached despite cache.ttl. ${NO_STORE}.`,
      );
    // A decoder may forbid storing too.
    const isForbidden =
      forbidsStoring(call.request.headers) || (outcome.response && forbidsStoring(outcome.response.headers));
    if (isForbidden || isUnreadable(received, outcome) || received.body.length > maxSize) return undefined;
    return freshness.entryFor(received, received.delay, received.wasRedirected);
  }

  /**
   * Calls the service, and brings the store up to date.
   * @param isUsable False if the old entry cannot be read, and so is only to be replaced.
   */
  async function refresh(call: Call, { key, versions }: Forwarding, old?: Entry, isUsable = true): Promise<Forwarded> {
    const stored = old && isUsable && hasValidator(old) && isGet ? old : undefined;
    const start = performance.now();
    const forwarded = await forward(call, { key, versions, stored });
    const { outcome, received } = forwarded;
    if (!received || versions === undefined || (!outcome.ok && (outcome.fault || isUnavailable(outcome))))
      return forwarded;
    if (received.wasValidated && isUnreadable(received, outcome)) return refresh(call, { key, versions }, old, false);
    if (handled.has(received)) return forwarded;
    handled.add(received);
    const entry = entryFor(call, outcome, received);
    const retention = entry ? freshness.retentionOf(entry) : 0;
    route.longest = Math.max(route.longest, performance.now() - start + retention);
    if (entry) await storage.store(call, key, versions, entry, retention);
    else if (old) await storage.remove(call, key);
    return forwarded;
  }

  function revalidate(call: Call, forwarding: Forwarding, entry: Entry): void {
    const { id } = forwarding.key;
    if (revalidations.has(id)) return;
    const background = call.fork();
    revalidations.set(id, background);
    const run = withDeadline(async () => (await refresh(background, forwarding, entry)).outcome, setup);
    harmlessly(() => run(background).finally(() => revalidations.delete(id)));
  }

  /** Undefined if the caller's preconditions are for the service to judge. */
  function responseFor({ request: { headers } }: Call, entry: Entry, isFresh: boolean): ResponseCopy | undefined {
    if (!hasPreconditions(headers)) return freshness.served(entry);
    // The caller wants the service's word, which only the service's own lifetime can stand for.
    return isGet && isFresh && ttl === undefined ? notModified(freshness.served(entry), headers) : undefined;
  }

  /** Undefined if the entry may not answer this failure, or cannot be read. */
  async function answerError(call: Call, failure: Failure, entry: Entry): Promise<Outcome | undefined> {
    if (!isUnavailable(failure) || !freshness.mayAnswerError(entry)) return undefined;
    const serve = (own: Call): Promise<Outcome> => replay(own, freshness.served(entry));
    const late = call.time.expiry && call.fork();
    if (late) late.time.ownTimeout = GRACE;
    const outcome = await (late ? withDeadline(serve, setup)(late) : serve(call));
    return outcome.ok || !(outcome.fault ?? isSuccess(entry.status)) ? outcome : undefined;
  }

  async function miss(call: Call, forwarding: Forwarding, old?: Entry, isUsable = true): Promise<Outcome> {
    const { outcome, received } = await refresh(call, forwarding, old, isUsable);
    const stale = old && isUsable && !outcome.ok ? await answerError(call, outcome, old) : undefined;
    report(call, stale ? 'stale' : received?.wasValidated ? 'revalidated' : 'miss');
    return stale ?? outcome;
  }

  return async (call, key) => {
    const found = await storage.find(call, key, route.longest > 0 ? 2 * route.longest + 1000 : DAY);
    if (call.cancellation.aborted) return call.failure(call.cancellation.reason);
    const forwarding = { key, versions: found?.versions };
    const directives = requestDirectives(call.request.headers);
    const mayForward = !directives.has('only-if-cached');
    const matches = found?.entry && variants.matches(found.entry, call);
    const entry = matches === true || (await matches) ? found!.entry : undefined;
    const state = entry ? freshness.of(entry, directives) : 'stale';
    const response = entry && state !== 'stale' && responseFor(call, entry, state === 'fresh');
    if (response) {
      const outcome = await replay(call, response);
      if (!isUnreadable(response, outcome)) {
        if (state !== 'fresh' && mayForward) revalidate(call, forwarding, entry);
        report(call, state === 'fresh' ? 'hit' : 'stale');
        return outcome;
      }
    }
    if (mayForward)
      return miss(call, forwarding, hasPreconditions(call.request.headers) ? undefined : entry, !response);
    report(call, 'miss');
    return replay(call, NOT_CACHED);
  };
}
