import { EventEmitter } from 'node:events';
import CircuitBreaker from 'opossum';
import type { CircuitState, CircuitStatus, WatchedCircuit } from '../call/parts.js';
import { Rolling } from '../collections/rolling.js';

export interface CircuitOptions {
  readonly volumeThreshold: number;
  readonly errorThresholdPercentage: number;
  readonly rollingWindow: number;
  readonly resetTimeout: number;
  readonly consecutiveFailures: number | undefined;
  /** Resilience4j opens at its threshold and not only above it, even if a success completes the calls needed. */
  readonly opensAtThreshold: boolean;
}

/**
 * What one call says about the service. A slow call counts as a failure, whatever its result. `shed` is a 503 under
 * `maxConcurrent: auto`. A service that sheds some calls still answers the others, so it counts only if it lasts.
 */
export type Verdict = 'success' | 'failure' | 'slow-success' | 'slow-failure' | 'shed' | 'ignored';

/** Must be called once for each call that was admitted. */
export type RecordVerdict = (verdict: Verdict) => void;

export type ForcedState = 'open' | 'closed';

type Breaker = CircuitBreaker<[], void>;
type SlowCalls = { successful: number; failed: number };

/** The state of a circuit at the moment when it let a call in. */
interface Admission {
  readonly breaker: Breaker;
  readonly isProbe: boolean;
  readonly successesBefore: number;
}

const FAILURE = new Error('A call failed');
const BUCKETS = 10;
/** A service that has shed every call for this long is down, and not just busy. */
const SHEDDING_GRACE_MS = 2000;
const noop = (): void => undefined;

/** The only action that opossum runs. It throws at once, so that the very next call finds the circuit open. */
function fail(): Promise<void> {
  throw FAILURE;
}

function countFailure(breaker: Breaker): void {
  breaker.fire().catch(noop);
}

/** A success changes no state, so it is added to opossum's window directly, without its promises and events. */
function countSuccess(breaker: Breaker): void {
  const status = breaker.status as Breaker['status'] & { increment(counter: string): void };
  status.increment('fires');
}

/**
 * One circuit. opossum keeps the state and the rolling window, but does not run the calls. It is told of a call only
 * afterwards, so that aborted calls, refused calls, and calls from before a change of state never sway it.
 */
export class Circuit implements WatchedCircuit {
  /** Made by the first call, and again after each recovery. */
  #breaker: Breaker | undefined;
  #isProbing = false;
  #forced: ForcedState | undefined;
  #running = 0;
  #rejections = 0;
  /** Tells opossum when to move its window on by one bucket. */
  readonly #rotation = new EventEmitter();
  #rotatesAt = 0;
  #lastFailureAt = -Infinity;
  #successCount = 0;
  #failuresInARow = 0;
  /** When the first call was shed since the last success. */
  #shedSince: number | undefined;
  #slowCalls: Rolling<SlowCalls> | undefined;

  constructor(
    readonly options: CircuitOptions,
    private readonly onChange: (state: CircuitState) => void,
    /** The origin that `@BaseUrl` or a target has chosen. Undefined for a method's own circuit. */
    readonly origin?: string,
  ) {}

  get state(): CircuitState {
    if (this.#forced) return this.#forced;
    if (this.#breaker?.halfOpen) return 'half-open';
    return this.#breaker?.opened ? 'open' : 'closed';
  }

  get status(): CircuitStatus {
    this.#rotate();
    const stats = this.#breaker?.stats;
    const status = {
      state: this.state,
      forced: this.#forced !== undefined,
      calls: stats?.fires ?? 0,
      failures: stats?.failures ?? 0,
      rejections: this.#rejections,
    };
    return this.origin ? { origin: this.origin, ...status } : status;
  }

  get slowCalls(): SlowCalls {
    const now = performance.now();
    return {
      successful: this.#slowCalls?.sum(now, (bucket) => bucket.successful) ?? 0,
      failed: this.#slowCalls?.sum(now, (bucket) => bucket.failed) ?? 0,
    };
  }

  get forced(): ForcedState | undefined {
    return this.#forced;
  }

  /** No call is running and no operator has forced it, so it may be dropped. */
  get isIdle(): boolean {
    return this.#running === 0 && !this.#forced;
  }

  /** Holds the circuit in a state. With undefined, it starts again: closed, and with an empty window. */
  force(state: ForcedState | undefined): void {
    const before = this.state;
    this.close();
    this.#forced = state;
    if (this.state !== before) this.onChange(this.state);
  }

  /** Lets a call in, or returns undefined to refuse it. A half-open circuit lets one call in at a time, as a probe. */
  admit(): RecordVerdict | undefined {
    if (this.#forced === 'closed') return noop;
    const { state } = this;
    if (state === 'open' || (state === 'half-open' && this.#isProbing)) {
      this.#rejections++;
      return undefined;
    }

    this.#breaker ??= this.#createBreaker();
    const breaker = this.#breaker;
    const isProbe = state === 'half-open';
    this.#isProbing = isProbe;
    this.#running++;
    const admission = { breaker, isProbe, successesBefore: this.#successCount };
    return (verdict) => {
      this.#running--;
      const isStateUnchanged = breaker === this.#breaker && (isProbe || breaker.closed);
      if (isStateUnchanged) this.#record(admission, verdict);
    };
  }

  /** Releases opossum's timer, and forgets the window. */
  close(): void {
    this.#breaker?.shutdown();
    this.#rotation.removeAllListeners();
    this.#breaker = undefined;
    this.#slowCalls = undefined;
    this.#shedSince = undefined;
    this.#failuresInARow = 0;
    this.#isProbing = false;
  }

  #record({ breaker, isProbe, successesBefore }: Admission, verdict: Verdict): void {
    this.#rotate();
    if (isProbe) this.#isProbing = false;
    if (verdict === 'ignored') return;

    // The few slow calls of a batch time out together, after the others have succeeded. That is no row of failures.
    const hasOtherSucceededMeanwhile = this.#successCount > successesBefore;
    if (verdict !== 'success' && !hasOtherSucceededMeanwhile) this.#failuresInARow++;
    if (verdict === 'shed' && !this.#hasShedForLong()) return;

    if (verdict === 'success') {
      this.#shedSince = undefined;
      this.#successCount++;
      this.#failuresInARow = 0;
      // A new breaker has a new window, so the failures from before the recovery are forgotten.
      if (isProbe) this.force(undefined);
      else countSuccess(breaker);
    } else {
      if (verdict === 'slow-success') this.#slowCallsNow().successful++;
      if (verdict === 'slow-failure') this.#slowCallsNow().failed++;
      this.#lastFailureAt = performance.now();
      countFailure(breaker);
      const { consecutiveFailures = Infinity } = this.options;
      if (breaker.closed && this.#failuresInARow >= consecutiveFailures) breaker.open();
    }
    if (this.options.opensAtThreshold && !isProbe) this.#openIfAtThreshold(breaker);
  }

  #hasShedForLong(): boolean {
    const now = performance.now();
    this.#shedSince ??= now;
    return now - this.#shedSince >= SHEDDING_GRACE_MS;
  }

  #slowCallsNow(): SlowCalls {
    this.#slowCalls ??= new Rolling(this.#bucketLength, BUCKETS, () => ({ successful: 0, failed: 0 }));
    return this.#slowCalls.at(performance.now());
  }

  #openIfAtThreshold(breaker: Breaker): void {
    const { volumeThreshold, errorThresholdPercentage, rollingWindow } = this.options;
    // opossum is slow to add up its window, so a healthy service does not pay for that.
    const hasRecentFailure = performance.now() - this.#lastFailureAt <= rollingWindow;
    if (!hasRecentFailure) return;

    const { fires: calls, failures } = breaker.stats;
    const isAtThreshold = calls >= volumeThreshold && failures * 100 >= errorThresholdPercentage * calls;
    if (breaker.closed && isAtThreshold) breaker.open();
  }

  get #bucketLength(): number {
    return this.options.rollingWindow / BUCKETS;
  }

  /** Moves the window on by the clock. opossum's own interval would never let a test's fake timers run out. */
  #rotate(): void {
    const overdue = performance.now() - this.#rotatesAt;
    if (overdue < 0) return;
    const rotations = Math.floor(overdue / this.#bucketLength) + 1;
    for (let done = 0; done < Math.min(rotations, BUCKETS); done++) this.#rotation.emit('rotate');
    this.#rotatesAt += rotations * this.#bucketLength;
  }

  #createBreaker(): Breaker {
    this.#rotatesAt = performance.now() + this.#bucketLength;
    const { volumeThreshold, errorThresholdPercentage, rollingWindow, resetTimeout } = this.options;
    const breaker = new CircuitBreaker(fail, {
      volumeThreshold,
      // opossum opens only above the threshold, so with 100 it would never open.
      errorThresholdPercentage: Math.min(errorThresholdPercentage, 99.999),
      rollingCountTimeout: rollingWindow,
      rollingCountBuckets: BUCKETS,
      rotateBucketController: this.#rotation,
      resetTimeout,
      timeout: false,
      rollingPercentilesEnabled: false,
      enableSnapshots: false,
    });
    breaker.on('open', () => this.onChange('open'));
    breaker.on('halfOpen', () => this.onChange('half-open'));
    return breaker;
  }
}
