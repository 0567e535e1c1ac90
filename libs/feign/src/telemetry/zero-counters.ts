// Prometheus computes an increase between two scrapes. A series that appeared with its first event would therefore hide
// a first burst of failures.
import type { MethodSetup } from '../call/method-setup.js';
import type { Kind } from '../settings/kinds.js';
import { METRICS } from './metrics.js';

export type CountedSetup = MethodSetup<
  { timeout: Kind; enabled: Kind; allowedAddresses: Kind },
  { readonly fallback?: object }
>;

const RETRY_KINDS = ['successful_without_retry', 'successful_with_retry', 'failed_without_retry', 'failed_with_retry'];

/** The reasons for which this method can refuse a call. */
function reasonsToRefuse({ parts, settings }: CountedSetup): string[] {
  const reasons: string[] = [];
  if (!settings.enabled) reasons.push('disabled');
  if (parts.circuits) reasons.push('circuit-open');
  if (parts.bulkhead) reasons.push('bulkhead-full');
  if (parts.rateLimit) reasons.push('rate-limited');
  if (settings.allowedAddresses) reasons.push('address-not-allowed');
  if (parts.balancer) reasons.push('no-instances');
  return reasons;
}

/** Makes the series that the method's features can count in. */
export function startCounters(setup: CountedSetup): void {
  const { parts, settings, client, source } = setup;
  const named = { name: source.methodKey };

  METRICS.retries.startAtZero(named, 'kind', RETRY_KINDS);
  METRICS.rejections.startAtZero(named, 'reason', reasonsToRefuse(setup));
  if (settings.timeout) METRICS.timeouts.startAtZero(named, 'kind', ['successful', 'failed', 'timeout']);
  if (client.fallback) METRICS.fallbacks.startAtZero({}, 'name', [source.methodKey]);
  if (parts.circuits) {
    METRICS.circuitCalls.startAtZero(named, 'kind', ['successful', 'failed', 'ignored']);
    METRICS.notPermitted.startAtZero(named, 'kind', ['not_permitted']);
  }
  if (parts.cache) {
    const labels = { 'code.function.name': source.methodKey };
    METRICS.lookups.startAtZero(labels, 'feign.cache.outcome', ['hit', 'miss', 'stale', 'revalidated']);
  }
}
