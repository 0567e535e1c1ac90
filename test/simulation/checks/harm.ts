import { FeignRejectedError, FeignTimeoutError } from 'nestjs-feign';
import { isEventStream } from '../client.js';
import type { CallRecord, History } from '../history.js';
import { RATE_PERIOD_MS } from '../properties.js';
import { AMPLE_QUEUE, AMPLE_WAIT_MS, type Limits, timeAllowed } from '../scenario.js';
import { countInPeriod, ROUNDING_MS } from './limits.js';

/** Returns the lower of a limit's values before and after the reload. */
function lowest(name: keyof Limits, { scenario }: History): number {
  return Math.min(scenario.limits[name], scenario.reload?.limits[name] ?? Infinity);
}

/** Whether a fixed bulkhead was exceeded, and the calls beyond it could not all wait for as long as it takes. */
function mayBulkheadRefuse(history: History): boolean {
  const { scenario, calls } = history;
  if (!scenario.features.includes('fixedBulkhead')) return false;
  const canAllWait = lowest('maxQueue', history) === AMPLE_QUEUE && timeAllowed(scenario) === Infinity;
  if (canAllWait) return false;

  const countAt = (time: number) => calls.filter((call) => call.startedAt <= time && time <= call.settledAt).length;
  return calls.some(({ startedAt }) => countAt(startedAt) > lowest('maxConcurrent', history));
}

/** Whether a fixed rate limit was used up, and the calls beyond it could not all wait for as long as it takes. */
function mayRateLimitRefuse(history: History): boolean {
  const { scenario, requests } = history;
  if (!scenario.features.includes('fixedRateLimit')) return false;
  const canAllWait = lowest('maxWait', history) === AMPLE_WAIT_MS && timeAllowed(scenario) === Infinity;
  if (canAllWait) return false;

  const countAt = (time: number) => countInPeriod(requests, time, RATE_PERIOD_MS + ROUNDING_MS);
  return requests.some(({ sentAt }) => countAt(sentAt) >= lowest('rate', history));
}

/** An outage may fail the calls that meet it, and later ones through a circuit. It may not fail an open stream. */
function isExcusedByOutage({ scenario }: History, call: CallRecord): boolean {
  const { outage } = scenario.faults;
  if (!outage || call.settledAt < outage.from) return false;

  const isOpenStream = isEventStream(call.method) && call.elements.length > 0;
  if (isOpenStream) return false;

  const hasBreaker = scenario.features.includes('breaker') || scenario.features.includes('consecutiveFailures');
  return hasBreaker || call.startedAt < outage.until;
}

/** A call in flight has `shutdownWait` to finish. A new call, a later page and a reconnection are refused at once. */
function isExcusedByShutdown({ scenario, closingAt }: History, call: CallRecord): boolean {
  if (!scenario.shutdown || call.settledAt < closingAt) return false;
  const neededAnotherRequest = call.startedAt >= closingAt || call.elements.length > 0;
  return neededAnotherRequest || call.settledAt >= closingAt + scenario.shutdown.wait;
}

/** If the service is healthy and no fixed limit is exceeded, every call succeeds. */
export function* checkHealthyCalls(history: History): Generator<string> {
  const isHealthy = history.scenario.faults.ofRequests.length === 0;
  // Without a permit for its next attempt, a call ends with its last error, which can be of any kind.
  if (!isHealthy || mayRateLimitRefuse(history)) return;
  const isBulkheadExceeded = mayBulkheadRefuse(history);

  for (const call of history.calls) {
    if (!call.error || isExcusedByOutage(history, call) || isExcusedByShutdown(history, call)) continue;
    const mayBeDueToQueue = call.error instanceof FeignRejectedError || call.error instanceof FeignTimeoutError;
    if (isBulkheadExceeded && mayBeDueToQueue) continue;
    yield `${call.id} failed at ${call.settledAt}: ${call.error.message}`;
  }
}
