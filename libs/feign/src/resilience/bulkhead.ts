import type { Call, Invoke } from '../call/call.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { isOutage, isShed, type Outcome } from '../call/outcome.js';
import { UsualDuration } from '../call/usual-duration.js';
import { section } from '../settings/kinds.js';
import { number, orName } from '../settings/value-kinds.js';
import { MOST } from './adaptive-limit.js';
import { Baseline } from './baseline.js';
import { Permits } from './permits.js';
import type { Sample } from './round.js';

export const bulkheadSettings = {
  /** Limits the calls in flight. A client's methods share the limit, unless it is set on one. */
  bulkhead: section({
    /**
     * The most calls at a time, or `auto` for a limit that follows the service. It turns the bulkhead on.
     * @see docs/resilience.md#let-the-limit-follow-the-service
     */
    maxConcurrent: orName('auto', number(1)),
    /**
     * How many calls may wait. With `auto`, 1,000 unless you set it.
     * @default 0
     */
    maxQueue: number(0).default(0),
  }),
};

/** Undefined if the call says nothing of the service's load, as a 404, a 500 or an abort. */
function kindOf(outcome: Outcome, call: Call): Sample['kind'] | undefined {
  if (outcome.ok && call.wasShed) return 'retried';
  if (outcome.ok) return call.attempts === 1 ? 'answered' : undefined;
  if (!isOutage(outcome)) return undefined;
  if (outcome.fault === 'timeout' || outcome.fault === 'deadline' || outcome.response?.status === 504) return 'timeout';
  return call.wasShed || isShed(outcome) ? 'shed' : undefined;
}

/** What a bulkhead has learned of one method's calls. */
class MethodLatency {
  readonly usual = new UsualDuration();
  readonly baseline = new Baseline();
}

/** Refuses calls beyond the limit, so that one slow service cannot tie up the whole application. */
export function withBulkhead(next: Invoke, setup: MethodSetup<typeof bulkheadSettings>): Invoke {
  const { merged, settings, state, isSetOnMethod } = setup;
  if (!merged.isSet('bulkhead')) return next;
  const { maxConcurrent } = settings.bulkhead;
  if (!maxConcurrent) throw wrongSetting(setup, 'bulkhead', 'a bulkhead needs maxConcurrent');
  const maxQueue = maxConcurrent === 'auto' && !merged.isSet('bulkhead.maxQueue') ? MOST : settings.bulkhead.maxQueue;
  const permits = state.forClient(Permits, { maxConcurrent, maxQueue, isOwn: isSetOnMethod('bulkhead') }, 'bulkhead');
  const { usual, baseline } = state.forMethod(MethodLatency, {});
  setup.parts.bulkhead = permits;

  return async (call) => {
    try {
      const waiting = permits.acquire(call, usual);
      if (waiting) await waiting;
    } catch (error) {
      return call.failure(error);
    }
    const start = performance.now();
    const beside = permits.running;
    let kind: Sample['kind'] | undefined;
    try {
      const outcome = await next(call);
      kind = kindOf(outcome, call);
      if (kind) usual.add(performance.now() - start);
      return outcome;
    } finally {
      permits.release(kind && { kind, baseline, start, beside });
    }
  };
}
