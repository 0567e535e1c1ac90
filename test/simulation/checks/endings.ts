import { type CallRecord, type History, requestsOf } from '../history.js';
import { timeAllowed } from '../scenario.js';
import { ROUNDING_MS } from './limits.js';

/** After a timeout, the cache may take this long to decode a stale response. */
const STALE_RESPONSE_MS = 100;

function isCached({ scenario }: History, call: CallRecord): boolean {
  return call.method === 'find' && scenario.features.includes('cache');
}

/** Each call settles. Its result, or the first element of its stream, comes by its deadline. */
export function* checkDeadlines(history: History): Generator<string> {
  for (const id of history.hungCallIds) yield `${id} did not settle by itself`;

  const allowed = timeAllowed(history.scenario);
  for (const call of history.calls) {
    const duration = call.respondedAt - call.startedAt;
    const grace = isCached(history, call) ? STALE_RESPONSE_MS : ROUNDING_MS;
    if (duration > allowed + grace) yield `${call.id} took ${duration} ms, with a deadline of ${allowed} ms`;
  }
}

/** A call that has settled is over: none of its requests goes on, and no other follows. */
export function* checkSettledCalls(history: History): Generator<string> {
  for (const call of history.calls) {
    // The request of a cached call goes on for the other calls that share it.
    if (isCached(history, call)) continue;
    for (const { endedAt } of requestsOf(history, call)) {
      if (endedAt > call.settledAt) yield `${call.id} settled at ${call.settledAt}, but had a request until ${endedAt}`;
    }
  }
}

/** The application closes within `shutdownWait`, and then no call, request or timer is left. */
export function* checkShutdown(history: History): Generator<string> {
  const { scenario, closingAt, closedAt, timersLeft } = history;
  const wait = scenario.shutdown?.wait ?? 0;
  if (closedAt > closingAt + wait + ROUNDING_MS) yield `closing took ${closedAt - closingAt} ms`;
  if (timersLeft > 0) yield `${timersLeft} timers were left`;

  for (const { id, startedAt, settledAt } of history.calls) {
    if (settledAt > Math.max(startedAt, closedAt)) yield `${id} went on until ${settledAt}`;
  }
  for (const { callId, endedAt } of history.requests) {
    if (endedAt > closedAt) yield `a request of ${callId} went on until ${endedAt}`;
  }
  for (const time of history.tokenRequestTimes) {
    if (time > closedAt) yield `a token was requested at ${time}`;
  }
}
