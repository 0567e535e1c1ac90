import type { Call, Invoke } from '../call/call.js';
import { explain } from '../call/explanation.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { Outcome } from '../call/outcome.js';
import { Activity } from './activity.js';
import { areCallsHeard, publish } from './events.js';
import { isMetered, METRICS } from './metrics.js';

/** An application's switch for the figures of `status()`. */
export interface Watch {
  /** When they were first asked for. Until then nothing is gathered. */
  since?: number;
}

type Setup = MethodSetup<Record<never, never>, { readonly watch?: Watch }>;

export const activityOf = ({ state }: Setup): Activity => state.forMethod(Activity, {});

/** Tells the events, the metrics and `status()` how each call has ended. While none of them watches, it does nothing. */
export function withCallReport(next: Invoke, setup: Setup): Invoke {
  const {
    source,
    client: { watch },
  } = setup;
  const activity = activityOf(setup);
  const labels = { name: source.methodKey };
  const countRetry = METRICS.retries.bind(labels, 'kind');
  const countTimeout = METRICS.timeouts.bind(labels, 'kind');
  const countFallback = METRICS.fallbacks.bind({}, 'name');

  function report(call: Call, outcome: Outcome): Outcome {
    const now = performance.now();
    const failure = outcome.ok ? outcome.hidden : outcome;
    const fallback = outcome.ok && !!failure;
    if (failure) explain(failure.error, call);
    if (watch?.since !== undefined) activity.record(call, now, failure, fallback);
    if (fallback) countFallback(source.methodKey);
    if (failure?.fault !== 'abandoned') {
      if (call.attempts > 1) countRetry(failure ? 'failed_with_retry' : 'successful_with_retry');
      else if (call.attempts === 1) countRetry(failure ? 'failed_without_retry' : 'successful_without_retry');
      if (call.time.deadline < Infinity) countTimeout(call.time.expiry ? 'timeout' : failure ? 'failed' : 'successful');
    }
    if (areCallsHeard()) {
      const status = (failure ?? outcome).response?.status;
      const event = { ...source, duration: now - call.time.startedAt, status, fallback };
      publish('call', outcome.ok ? event : { ...event, error: outcome.error });
    }
    return outcome;
  }
  return (call) =>
    isMetered() || watch?.since !== undefined || areCallsHeard()
      ? next(call).then((outcome) => report(call, outcome))
      : next(call);
}
