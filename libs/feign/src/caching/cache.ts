import type { Call, Invoke } from '../call/call.js';
import { wrongSetting } from '../call/method-setup.js';
import { isUnavailable, type Outcome, type Recorded } from '../call/outcome.js';
import { identityOf } from '../call/resources.js';
import type { FeignRequest } from '../http/request.js';
import { isSuccess } from '../http/response.js';
import { withDeadline } from '../resilience/deadline.js';
import { type CacheOutcome, publish } from '../telemetry/events.js';
import { harmlessly } from '../telemetry/logger.js';
import type { Entry } from './entry.js';
import { CONDITIONS } from './equality.js';
import {
  addValidators,
  confirmed,
  entryFor,
  forbidsStoring,
  matches,
  mayAnswerError,
  served,
  standingOf,
  usefulFor,
} from './policy.js';
import { replayOf } from './replay.js';
import { isCached, type SharingSetup } from './settings.js';
import { DAY, Shelf } from './shelf.js';
import { holdersOf, scopeOf } from './writes.js';

const CLOSED = new Error('The client is closed');

/** The renewals that run behind stale answers, by key. No caller waits for them, so they end with the client. */
class Renewals extends Map<string, Call> {
  close(): void {
    for (const call of this.values()) call.cancellation.abort(CLOSED);
  }
}

function shelfOf(setup: SharingSetup): Shelf {
  const { client, settings, resources, logger, redactor, keep } = setup;
  const { maxSize, store: choice } = settings.cache;
  const store = choice === 'memory' ? undefined : choice;
  if (store && typeof store.set !== 'function')
    throw wrongSetting(setup, 'cache.store', 'its cache.store has no method set()');
  const holders = holdersOf(resources, client.name);
  const warn = (problem: string): void =>
    logger.warn(`${client.contextId}: the cache is skipped, as its store fails: ${redactor.text(problem)}`);
  return keep(
    'cache.maxSize',
    [identityOf(store), maxSize, client.name],
    () => new Shelf(store, maxSize, holders, warn),
  );
}

/** A caller who sets conditions wants the service's own word on them. */
const hasConditions = ({ headers }: FeignRequest): boolean =>
  [...headers].some(([name]) => /^if-/i.test(name) && CONDITIONS.test(name.toLowerCase()));

/** Answers from stored replies, outside all guards but the fallback. */
export function withCache(next: Invoke, setup: SharingSetup): Invoke {
  if (!isCached(setup)) return next;
  const { client, method, settings, source, resources, logger } = setup;
  const { cache: options } = settings;
  const longest = Math.max(DAY, 2 * ((options.ttl ?? 0) + (options.staleIfError ?? 0)));
  const [shelf, scope, replay] = [shelfOf(setup), scopeOf(client.contextId, method.name), replayOf(setup)];
  const renewals = resources.get(['renewals', identityOf(resources)], () => new Renewals());
  shelf.scopes.add(scope);

  /** Interceptors and decoders may hang on a stored reply too. */
  const answer = (call: Call, reply: Recorded): Promise<Outcome> =>
    withDeadline(() => replay(call, reply), setup)(call);

  function report(call: Call, outcome: CacheOutcome): void {
    publish('cache', { ...source, outcome });
    if (settings.loggerLevel !== 'none') logger.log(`[${call.methodKey}] cache ${outcome}`);
  }

  /** Calls the service, and brings the store up to date. Gives the stored reply too, if the service has confirmed it. */
  async function ask(call: Call, old: Entry | undefined): Promise<{ outcome: Outcome; reply?: Recorded }> {
    const sharing = call.sharing!;
    sharing.isRevalidating = !!old && addValidators(old, call.request);
    const outcome = await next(call);
    const { recorded, response } = outcome;
    const reply = recorded && call.isRevalidatedBy(recorded) ? confirmed(old!, recorded) : undefined;
    if (!recorded || sharing.isFollower || (!outcome.ok && isUnavailable(outcome))) return { outcome, reply };

    // A success that could not be read is not kept, and a decoder may forbid storing too.
    const isSound = (outcome.ok || !isSuccess(recorded.status)) && !(response && forbidsStoring(response.headers));
    const entry = isSound ? entryFor(reply ?? recorded, call.request.headers, options) : undefined;
    if (entry ?? old) await shelf.put(sharing, entry, entry ? Math.max(1, Math.min(usefulFor(entry), longest)) : 0);
    return { outcome, reply };
  }

  function renew(call: Call, entry: Entry): void {
    const { key } = call.sharing!;
    if (renewals.has(key)) return;
    const renewal = call.fork();
    renewals.set(key, renewal);
    harmlessly(() => ask(renewal, entry).finally(() => renewals.delete(key)));
  }

  return async (call) => {
    const { sharing, request } = call;
    const found = sharing && (await shelf.find(sharing, scope, longest));
    if (call.cancellation.aborted) return call.failure(call.cancellation.reason);
    if (!found) return next(call);
    sharing.versions = found.versions;
    const entry =
      found.entry && matches(found.entry, request.headers) && !hasConditions(request) ? found.entry : undefined;
    const standing = entry && standingOf(entry, request.headers);
    if (entry && standing !== 'ask') {
      if (standing === 'renew') renew(call, entry);
      report(call, standing === 'fresh' ? 'hit' : 'stale');
      return answer(call, served(entry));
    }

    const { outcome, reply } = await ask(call, entry);
    const isStale = !outcome.ok && !!entry && isUnavailable(outcome) && mayAnswerError(entry);
    report(call, reply ? 'revalidated' : isStale ? 'stale' : 'miss');
    if (!reply && !isStale) return outcome;
    // The call's own time may have run out.
    return answer(call.expiry ? call.fork() : call, reply ?? served(entry!));
  };
}
