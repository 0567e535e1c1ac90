import { Attempt, type Send } from '../call/attempt.js';
import type { Call, Invoke } from '../call/call.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { type Failure, isOutage, type Outcome } from '../call/outcome.js';
import { RecentDurations } from '../collections/percentiles.js';
import { isReadable } from '../http/request.js';
import { section } from '../settings/kinds.js';
import { type Duration, leaf, number } from '../settings/value-kinds.js';
import { publish } from '../telemetry/events.js';
import { parseDuration } from '../text/units.js';
import { type idempotencySettings, isIdempotent, isRead } from './idempotency.js';
import type { RetryBudget } from './retry-budget.js';
import { budgetOf, isSafeToRetry, retryAfter, type retrySettings } from './retry.js';

function parseDelay(written: string): number | 'p95' {
  return written.trim().toLowerCase() === 'p95' ? 'p95' : parseDuration(written);
}

const durationOrP95 = leaf<number | 'p95', Duration>(
  'a duration such as 50ms, or p95',
  { type: ['number', 'string'] },
  parseDelay,
);

export const hedgeSettings = {
  /** Starts another attempt beside a slow one, in place of retries. Only for idempotent methods. */
  hedge: section({
    /**
     * When the next attempt starts: a duration, or `p95` of the method's recent attempts. It turns hedging on.
     * @see docs/resilience.md#hedging
     */
    delay: durationOrP95,
    /**
     * The most attempts of one call. The first counts, so 1 turns hedging off.
     * @default 2
     */
    maxAttempts: number(1).default(2),
  }),
};

type Setup = MethodSetup<typeof hedgeSettings & typeof retrySettings & typeof idempotencySettings>;

const ATTEMPTS_KEPT = 200;
/** Sorting the durations takes time, so the p95 is worked out only after this many new ones. */
const ATTEMPTS_PER_UPDATE = 20;
const LOST_TO_ANOTHER_ATTEMPT = new Error('Another attempt has answered');

/** What the hedging of one method has learned from its calls. */
class HedgeHistory {
  /** Undefined until enough attempts have ended. */
  p95: number | undefined;
  #pausedUntil = 0;
  readonly #durations = new RecentDurations(ATTEMPTS_KEPT);

  /** Hedging pauses for as long as the service has asked with `Retry-After`. */
  get isPaused(): boolean {
    return performance.now() < this.#pausedUntil;
  }

  pause(milliseconds: number): void {
    this.#pausedUntil = performance.now() + milliseconds;
  }

  addDuration(milliseconds: number): void {
    this.#durations.add(milliseconds);
    if (this.#durations.count % ATTEMPTS_PER_UPDATE === 0) this.p95 = this.#durations.percentile(0.95);
  }
}

/** What all hedged calls of one method share. */
interface Hedging {
  readonly setup: Setup;
  readonly stages: Send<unknown>;
  readonly budget: RetryBudget;
  readonly history: HedgeHistory;
}

/** The attempts of one call, which run side by side. The first that succeeds, or fails for good, ends the others. */
class HedgedCall {
  /** Each attempt that is still running, with the time at which it started. */
  readonly #running = new Map<Attempt, number>();
  #timer: NodeJS.Timeout | undefined;
  /** The latest failure, not counting attempts that the rate limit has withdrawn. */
  #lastFailure: Failure | undefined;

  constructor(
    private readonly call: Call,
    private readonly hedging: Hedging,
    private readonly resolve: (outcome: Outcome) => void,
  ) {}

  startAttempt(): void {
    const { setup, stages, history } = this.hedging;
    const attempt = Attempt.next(this.call);
    this.#running.set(attempt, performance.now());
    if (attempt.number > 1) {
      attempt.report({ isHedge: true });
      publish('hedge', { ...setup.source, attempt: attempt.number });
    }

    const { delay, maxAttempts } = setup.settings.hedge;
    const wait = delay === 'p95' ? history.p95 : delay;
    clearTimeout(this.#timer);
    if (attempt.number < maxAttempts && wait !== undefined) {
      this.#timer = setTimeout(() => this.#startIfAllowed({ needsBudget: true }), wait);
    }

    void attempt.run(stages).then((outcome) => {
      const isCallFinished = !this.#running.has(attempt);
      if (isCallFinished) return;
      if (outcome.ok) this.#onSuccess(attempt, outcome);
      else this.#onFailure(attempt, outcome);
    });
  }

  #startIfAllowed({ needsBudget }: { needsBudget: boolean }): void {
    const { setup, budget, history } = this.hedging;
    const hasAttemptsLeft = this.call.attempts < setup.settings.hedge.maxAttempts;
    if (!hasAttemptsLeft || this.call.cancellation.aborted || history.isPaused) return;
    if (setup.parts.rateLimit?.hasFreePermit(this.call) === false) return;
    if (!needsBudget || budget.withdraw()) this.startAttempt();
  }

  #onSuccess(attempt: Attempt, success: Outcome): void {
    // The losers count too, with the time that they have had. Otherwise the p95 would never see a slow attempt.
    for (const startedAt of this.#running.values()) this.hedging.history.addDuration(performance.now() - startedAt);
    this.#running.delete(attempt);
    this.#finish(success);
  }

  #onFailure(attempt: Attempt, failure: Failure): void {
    const { setup, history } = this.hedging;
    const { retry } = setup.settings;
    this.#running.delete(attempt);
    if (!attempt.facts.isWithdrawn) this.#lastFailure = failure;

    const askedDelay = retryAfter(failure);
    if (askedDelay !== undefined) history.pause(Math.min(askedDelay, retry.maxRetryAfter));

    // Only idempotent methods are hedged.
    const isMethodIdempotent = true;
    const mayRetry = !attempt.facts.isLast && isSafeToRetry(failure, isMethodIdempotent, retry);
    if (mayRetry) {
      const neverReachedService = !failure.wasSent && failure.fault === 'network';
      this.#startIfAllowed({ needsBudget: !neverReachedService });
    }

    // A definite answer to a read, such as a 404, ends the call at once. After any other failure, the call waits for its
    // other attempts. A write's 409, for example, may only mean that one of those is being carried out.
    const isFinalAnswer = !mayRetry && isRead(setup.method) && failure.response !== undefined && !isOutage(failure);
    if (isFinalAnswer || this.#running.size === 0) this.#finish(this.#lastFailure ?? failure);
  }

  #finish(outcome: Outcome): void {
    clearTimeout(this.#timer);
    for (const loser of this.#running.keys()) {
      // If the whole call was cancelled, the attempt was abandoned, and not beaten by another.
      loser.report({ hasLost: !this.call.cancellation.aborted });
      loser.cancellation.abort(LOST_TO_ANOTHER_ATTEMPT);
    }
    this.#running.clear();
    this.resolve(outcome);
  }
}

/**
 * Starts another attempt beside a slow one.
 * @param retrying Makes the calls that cannot be hedged, with ordinary retries.
 */
export function withHedging(retrying: Invoke, stages: Send<unknown>, setup: Setup): Invoke {
  const { merged, settings, state, isSetOnMethod } = setup;
  if (!merged.isSet('hedge') || settings.hedge.maxAttempts === 1) return retrying;
  if (settings.hedge.delay === undefined) throw wrongSetting(setup, 'hedge', 'a hedge needs delay');
  if (!isIdempotent(setup)) {
    // The client's setting is meant for those of its methods that can have it.
    if (!isSetOnMethod('hedge')) return retrying;
    throw new Error('it cannot be hedged, as it is not idempotent. Set idempotent or idempotencyKey, or remove hedge');
  }
  const hedging: Hedging = { setup, stages, budget: budgetOf(setup), history: state.forMethod(HedgeHistory, {}) };

  return (call) => {
    if (isReadable(call.request.body) || hedging.history.isPaused) return retrying(call);
    hedging.budget.deposit(call.time.startedAt);
    return new Promise((resolve) => new HedgedCall(call, hedging, resolve).startAttempt());
  };
}
