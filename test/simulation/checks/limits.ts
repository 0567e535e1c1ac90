import { type History, type RequestRecord, requestsOf } from '../history.js';
import { RATE_PERIOD_MS } from '../properties.js';

/** Timers fire on whole milliseconds, so a request may be this much earlier or later than its permit. */
export const ROUNDING_MS = 2;

/** Returns when the last call from before the reload ended. A request that it shares with others may outlive a call. */
function findEndOfOldCalls(history: History): number {
  let end = history.reloadedAt;
  for (const call of history.calls) {
    if (call.startedAt > history.reloadedAt) continue;
    const requestEnds = requestsOf(history, call).map(({ endedAt }) => endedAt);
    end = Math.max(end, call.settledAt, ...requestEnds);
  }
  return end;
}

/** After a reload, the higher of the old and the new limit holds while old calls remain, and then the new one. */
function limitAt(time: number, name: 'rate' | 'maxConcurrent', history: History): number {
  const { limits, reload } = history.scenario;
  if (!reload || time < history.reloadedAt) return limits[name];
  if (time > findEndOfOldCalls(history)) return reload.limits[name];
  return Math.max(limits[name], reload.limits[name]);
}

/** Counts the requests that were sent at `end`, or less than `period` before it. */
export function countInPeriod(requests: readonly RequestRecord[], end: number, period: number): number {
  return requests.filter(({ sentAt }) => sentAt > end - period && sentAt <= end).length;
}

/** The service never gets more requests in one period than a fixed rate limit allows. */
export function* checkRateLimit(history: History): Generator<string> {
  if (!history.scenario.features.includes('fixedRateLimit')) return;
  const received = history.requests.filter(({ fault }) => fault !== 'refused');
  for (const { sentAt } of received) {
    const count = countInPeriod(received, sentAt, RATE_PERIOD_MS - ROUNDING_MS);
    const limit = limitAt(sentAt, 'rate', history);
    if (count > limit) yield `${count} requests came in the period up to ${sentAt}, with a limit of ${limit}`;
  }
}

/** The service never works on more calls at once than a fixed bulkhead allows. */
export function* checkBulkhead(history: History): Generator<string> {
  if (!history.scenario.features.includes('fixedBulkhead')) return;
  for (const { sentAt, callsInFlight } of history.requests) {
    const count = callsInFlight.size;
    const limit = limitAt(sentAt, 'maxConcurrent', history);
    if (count > limit) yield `${count} calls were in flight at ${sentAt}, with a limit of ${limit}`;
  }
}
