import type { Attempt, Send } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { RawResponse } from '../http/response.js';
import { areAttemptsHeard, type AttemptEvent, publish } from './events.js';
import { isMetered, METRICS } from './metrics.js';

function withMetric(next: Send, { client, source }: MethodSetup): Send {
  const labels = { clientName: client.type.name, http_method: source.method, http_url: source.route };
  const count = METRICS.requests.bind(labels, 'http_status_code');
  return (attempt) => {
    if (!isMetered()) return next(attempt);
    const start = performance.now();
    const sending = next(attempt);
    sending.then(
      ({ status }) => count(status, performance.now() - start),
      () => count('CLIENT_ERROR', performance.now() - start),
    );
    return sending;
  };
}

function withEvents(next: Send, { source }: MethodSetup): Send {
  const sent = new WeakMap<Call, number>();
  async function observe(attempt: Attempt): Promise<RawResponse> {
    const { call, number, request } = attempt;
    const resends = Math.max(sent.get(call) ?? 0, number - 1);
    sent.set(call, resends + 1);
    const setHeader = (name: string, value: string): void => request.headers.set(name, value);
    const event: AttemptEvent = { ...source, attempt: number, resends, url: call.redactor.url(request.url), setHeader };
    publish('attempt:start', event);
    const start = performance.now();
    try {
      const response = await (event.within ? event.within(() => next(attempt)) : next(attempt));
      event.status = response.status;
      return response;
    } catch (error) {
      event.error = error;
      throw error;
    } finally {
      const { remark, received } = attempt.facts;
      const { status = 0 } = event;
      const isAbandoned = attempt.failure(event.error).fault === 'abandoned';
      event.ending = { isAbandoned, isStuck: !!remark && status >= 300 && status < 400, received };
      event.duration = performance.now() - start;
      publish('attempt', event);
    }
  }
  return (attempt) => (areAttemptsHeard() ? observe(attempt) : next(attempt));
}

/** Tells the events and the metrics of each attempt. While neither is watched, it does nothing. */
export const withAttemptReport = (next: Send, setup: MethodSetup): Send => withEvents(withMetric(next, setup), setup);
