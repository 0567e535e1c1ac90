import type { Attempt, Send } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { RawResponse } from '../http/response.js';
import { flag } from '../settings/value-kinds.js';
import { areAttemptsHeard, type AttemptEvent, publish } from './events.js';
import { isMetered, METRICS } from './metrics.js';

export const traceSettings = {
  /**
   * With `false`, the client sends no `traceparent`, `tracestate` or `baggage` from your traces or from the incoming
   * request. It is for third parties.
   * @default true
   * @see docs/observability.md#keep-traces-from-third-parties
   */
  traceHeaders: flag.default(true).added(),
};

type Setup = MethodSetup<typeof traceSettings>;

/** Reports each attempt to the events and the metrics. While nobody listens to either, it does nothing. */
export function withAttemptReport(next: Send, setup: Setup): Send {
  return withEvents(withMetric(next, setup), setup);
}

function withMetric(next: Send, { client, source }: Setup): Send {
  const labels = { clientName: client.type.name, http_method: source.method, http_url: source.route };
  const countRequest = METRICS.requests.bind(labels, 'http_status_code');

  return (attempt) => {
    if (!isMetered()) return next(attempt);
    const startedAt = performance.now();
    const sending = next(attempt);
    sending.then(
      ({ status }) => countRequest(status, performance.now() - startedAt),
      () => countRequest('CLIENT_ERROR', performance.now() - startedAt),
    );
    return sending;
  };
}

/** A call can send more requests than it has attempts, since one attempt sends again after a 401. */
const requestCounts = new WeakMap<Call, number>();

function withEvents(next: Send, { source, settings }: Setup): Send {
  function createEvent({ call, number, request }: Attempt): AttemptEvent {
    // An earlier attempt may have failed before it got here. It is missing from `requestCounts`, but still counts.
    const resends = Math.max(requestCounts.get(call) ?? 0, number - 1);
    requestCounts.set(call, resends + 1);
    const setHeader = (name: string, value: string): void => request.headers.set(name, value);
    const url = call.redactor.url(request.url);
    return { ...source, attempt: number, resends, url, sendsTraceHeaders: settings.traceHeaders, setHeader };
  }

  async function sendWithEvents(attempt: Attempt): Promise<RawResponse> {
    const event = createEvent(attempt);
    publish('attempt:start', event);
    const startedAt = performance.now();
    try {
      // A listener of the start may have set `within`, so that the request is sent in the context of its span.
      const response = await (event.within ? event.within(() => next(attempt)) : next(attempt));
      event.status = response.status;
      return response;
    } catch (error) {
      event.error = error;
      throw error;
    } finally {
      event.ending = endingOf(attempt, event);
      event.duration = performance.now() - startedAt;
      publish('attempt', event);
    }
  }

  return (attempt) => (areAttemptsHeard() ? sendWithEvents(attempt) : next(attempt));
}

function endingOf(attempt: Attempt, { status = 0, error }: AttemptEvent): AttemptEvent['ending'] {
  const { remark, received } = attempt.facts;
  const isRedirect = status >= 300 && status < 400;
  return {
    isAbandoned: attempt.failure(error).fault === 'abandoned',
    // A redirect that was not followed has a remark that says why.
    isUnfollowedRedirect: isRedirect && Boolean(remark),
    received,
  };
}
