import type { Call, Invoke } from '../call/call.js';
import { explain } from '../call/explanation.js';
import type { Failure, Outcome } from '../call/outcome.js';
import { oncePerSettings } from '../call/per-settings.js';
import { ClientActivity } from './activity.js';
import { areCallsHeard, areCallStartsHeard, type CallStartEvent, publish } from './events.js';
import { harmlessly } from './logger.js';
import { isMetered, METRICS } from './metrics.js';
import { type CountedSetup, startCounters } from './zero-counters.js';

/** Says whether an application's clients record their calls for `status()`. */
export interface Watch {
  /** When `status()` was first called. Until then nothing is recorded. */
  since?: number;
}

type Setup = CountedSetup & { readonly client: { readonly watch?: Watch } };

export const activityOf = oncePerSettings(({ state }: Setup) => state.forClient(ClientActivity, {}));

/** The label `kind` of Resilience4j's retry metric. */
function retryKind(call: Call, failure: Failure | undefined): string {
  if (call.attempts > 1) return failure ? 'failed_with_retry' : 'successful_with_retry';
  return failure ? 'failed_without_retry' : 'successful_without_retry';
}

/** The label `kind` of Resilience4j's time limiter metric. */
function timeoutKind(call: Call, failure: Failure | undefined): string {
  if (call.time.expiry) return 'timeout';
  return failure ? 'failed' : 'successful';
}

/**
 * Reports how each call has ended to the events, the metrics and `status()`. While none of the three is in use, it does
 * nothing.
 */
export function withCallReport(next: Invoke, setup: Setup): Invoke {
  const { source, client } = setup;
  const activity = activityOf(setup);
  const countRetry = METRICS.retries.bind({ name: source.methodKey }, 'kind');
  const countTimeout = METRICS.timeouts.bind({ name: source.methodKey }, 'kind');
  const countFallback = METRICS.fallbacks.bind({}, 'name');
  const isRecording = (): boolean => client.watch?.since !== undefined;

  setup.parts.startCounters = () => startCounters(setup);
  let haveCountersStarted = false;

  function report(call: Call, outcome: Outcome, start?: CallStartEvent): Outcome {
    const now = performance.now();
    // A call that the fallback has answered still counts as failed.
    const failureBehindFallback = outcome.ok ? outcome.hidden : undefined;
    const failure = outcome.ok ? failureBehindFallback : outcome;
    const usedFallback = failureBehindFallback !== undefined;
    // This adds the number of attempts and the duration to the error, before any listener sees it.
    if (failure) explain(failure.error, call);

    if (isRecording()) activity.of(source.methodKey).record(call, now, failure, usedFallback);

    if (usedFallback) countFallback(source.methodKey);
    if (failure?.fault !== 'abandoned') {
      if (call.attempts > 0) countRetry(retryKind(call, failure));
      const hasTimeout = call.time.deadline < Infinity;
      if (hasTimeout) countTimeout(timeoutKind(call, failure));
    }

    if (areCallsHeard()) {
      const { response } = failure ?? outcome;
      const duration = now - call.time.startedAt;
      const event = { ...source, duration, status: response?.status, fallback: usedFallback };
      publish('call', outcome.ok ? event : { ...event, error: outcome.error });
    }
    if (start) {
      const { attempts, cacheOutcome } = call;
      harmlessly(() => start.onEnd?.({ attempts, cacheOutcome, failure, usedFallback }));
    }
    return outcome;
  }

  async function callInSpan(call: Call): Promise<Outcome> {
    const start: CallStartEvent = { ...source };
    publish('call:start', start);
    const outcome = await (start.within ? start.within(() => next(call)) : next(call));
    return report(call, outcome, start);
  }

  return (call) => {
    // The methods of a big client get their zeros only here.
    if (!haveCountersStarted && isMetered()) {
      haveCountersStarted = true;
      startCounters(setup);
    }

    if (areCallStartsHeard()) return callInSpan(call);
    const isObserved = isMetered() || isRecording() || areCallsHeard();
    if (!isObserved) return next(call);
    return next(call).then((outcome) => report(call, outcome));
  };
}
