import type { Call } from '../call/call.js';
import type { CacheOutcome, CacheStatus } from '../call/parts.js';
import { publish } from '../telemetry/events.js';
import { logsAttempts } from '../telemetry/logging.js';
import { METRICS } from '../telemetry/metrics.js';
import type { CachingSetup } from './settings.js';

class CacheCounts implements CacheStatus {
  hit = 0;
  miss = 0;
  stale = 0;
  revalidated = 0;
}

/** Returns the function that reports what the cache did for a call: to `status()`, the metrics, the events and the log. */
export function compileCacheReport(setup: CachingSetup): (call: Call, outcome: CacheOutcome) => void {
  const { settings, source, logger, state, parts } = setup;
  const counts = state.forMethod(CacheCounts, {});
  parts.cache = counts;
  const countLookup = METRICS.lookups.bind({ 'code.function.name': source.methodKey }, 'feign.cache.outcome');

  return (call, outcome) => {
    call.cacheOutcome = outcome;
    counts[outcome]++;
    countLookup(outcome);
    publish('cache', { ...source, outcome });
    if (logsAttempts(settings)) logger.log(`[${source.methodKey}] cache ${outcome}`);
  };
}
