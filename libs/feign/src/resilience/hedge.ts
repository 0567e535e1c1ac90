import { Attempt, type Send } from '../call/attempt.js';
import type { Call, Invoke } from '../call/call.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { isOutage, isShed, type Outcome } from '../call/outcome.js';
import { RecentDurations } from '../collections/percentiles.js';
import { isReadable } from '../http/request.js';
import { type Duration, leaf, number, section } from '../settings/kinds.js';
import { publish } from '../telemetry/events.js';
import { parseDuration } from '../text/units.js';
import { type idempotencySettings, isIdempotent, isRead } from './idempotency.js';
import { budgetOf, isSafeToRetry, retryAfter, type retrySettings } from './retry.js';

const delay = leaf<number | 'p95', Duration>(
  'a duration such as 50ms, or p95',
  { type: ['number', 'string'] },
  (text) => (text.trim().toLowerCase() === 'p95' ? 'p95' : parseDuration(text)),
);

export const hedgeSettings = {
  /** Starts another attempt beside a slow one, in place of retries. Only for idempotent methods. */
  hedge: section({
    /**
     * When the next attempt starts: a duration, or `p95` of the method's recent attempts. It turns hedging on.
     * @see docs/resilience.md#hedging
     */
    delay: delay,
    /**
     * The most attempts of one call. The first counts, so 1 turns hedging off.
     * @default 2
     */
    maxAttempts: number(1).default(2),
  }),
};

type Setup = MethodSetup<typeof hedgeSettings & typeof retrySettings & typeof idempotencySettings>;

const WINDOW = 200;
const BATCH = 20;
const LOST = new Error('Another attempt has answered');

/** What one method's calls have shown. */
class Recent {
  /** Unknown until a batch of attempts has ended. */
  p95: number | undefined;
  /** The service has asked for rest until then. */
  restsUntil = 0;
  readonly #durations = new RecentDurations(WINDOW);

  add(duration: number): void {
    this.#durations.add(duration);
    if (this.#durations.count % BATCH === 0) this.p95 = this.#durations.percentile(0.95);
  }
}

/** Runs attempts side by side, in place of `retrying`, which is left the calls that cannot be hedged. */
export function withHedging(retrying: Invoke, stages: Send<unknown>, setup: Setup): Invoke {
  const { method, merged, settings, source, state } = setup;
  const { delay, maxAttempts } = settings.hedge;
  if (!merged.isSet('hedge') || maxAttempts === 1) return retrying;
  if (delay === undefined) throw wrongSetting(setup, 'hedge', 'a hedge needs delay');
  if (!isIdempotent(setup)) {
    if (!merged.isSet(`methods.${method.name}.hedge`)) return retrying;
    throw new Error('it cannot be hedged, as it is not idempotent. Set idempotent or idempotencyKey, or remove hedge');
  }
  const budget = budgetOf(setup);
  const recent = state.forMethod(Recent, {});

  function race(call: Call, resolve: (outcome: Outcome) => void): void {
    /** With the time at which each started. */
    const running = new Map<Attempt, number>();
    let timer: NodeJS.Timeout | undefined;

    function start(): void {
      const attempt = Attempt.next(call);
      running.set(attempt, performance.now());
      if (attempt.number > 1) publish('hedge', { ...source, attempt: attempt.number });
      const wait = delay === 'p95' ? recent.p95 : delay;
      clearTimeout(timer);
      if (attempt.number < maxAttempts && wait !== undefined) timer = setTimeout(hedge, wait);
      void attempt.run(stages).then((outcome) => running.has(attempt) && judge(attempt, outcome));
    }

    /** @param isFree The attempt before has added nothing to the service's load. */
    function hedge(isFree = false): void {
      if (call.attempts >= maxAttempts || call.cancellation.aborted || performance.now() < recent.restsUntil) return;
      if (isFree || budget.withdraw()) start();
    }

    function judge(attempt: Attempt, outcome: Outcome): void {
      // A loser counts with the time that it has had, or the slowest would never be seen.
      if (outcome.ok) for (const since of running.values()) recent.add(performance.now() - since);
      running.delete(attempt);
      if (!outcome.ok) {
        call.wasShed ||= isShed(outcome);
        const asked = retryAfter(outcome);
        const mayRepeat = isSafeToRetry(outcome, true, settings.retry);
        if (asked !== undefined) recent.restsUntil = performance.now() + Math.min(asked, settings.retry.maxRetryAfter);
        if (mayRepeat) hedge(!outcome.wasSent && outcome.fault === 'network');
        // A write may be refused just because its twin is at work.
        if (running.size > 0 && (mayRepeat || !isRead(method) || isOutage(outcome) || !outcome.response)) return;
      }
      clearTimeout(timer);
      for (const loser of running.keys()) {
        loser.report({ hasLost: !call.cancellation.aborted });
        loser.cancellation.abort(LOST);
      }
      running.clear();
      resolve(outcome);
    }

    start();
  }

  return (call) => {
    if (isReadable(call.request.body) || performance.now() < recent.restsUntil) return retrying(call);
    budget.deposit(call.time.startedAt);
    return new Promise((resolve) => race(call, resolve));
  };
}
