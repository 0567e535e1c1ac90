import { EventEmitter } from 'node:events';
import CircuitBreaker from 'opossum';
import type { CircuitState, CircuitStatus, WatchedCircuit } from '../call/parts.js';
import { Rolling } from '../collections/rolling.js';

export interface CircuitOptions {
  readonly volumeThreshold: number;
  readonly errorThresholdPercentage: number;
  readonly rollingWindow: number;
  readonly resetTimeout: number;
  /** Resilience4j opens at its threshold and not only above, and also when a success completes the calls needed. */
  readonly opensAtThreshold: boolean;
}

/**
 * Takes a call's verdict: whether it has failed, or nothing if it says nothing of the service. `shed` is a failure
 * that a lower limit may mend.
 */
export type Judge = (verdict: boolean | 'shed' | undefined, slow?: SlowKind) => void;

/** A slow call counts as failed. This says what it would have been in time. */
export type SlowKind = keyof WatchedCircuit['slowCalls'];

type Breaker = CircuitBreaker<[], void>;

const FAILURE = new Error('A call failed');
const BUCKETS = 10;
/** A service that has shed every call for this long is down, and not just busy. */
const SHEDDING_GRACE = 2000;
const noop = (): void => undefined;

/** The action that opossum runs. A failure is thrown at once, so that the very next call finds the circuit open. */
function fail(): Promise<void> {
  throw FAILURE;
}

/** A success changes no state, so it skips opossum's promises and events. */
function countSuccess({ status }: Breaker): void {
  (status as Breaker['status'] & { increment(name: string): void }).increment('fires');
}

/**
 * One circuit. opossum keeps the state and the rolling window, but is told of a call only once the call has
 * a verdict: so aborted and refused calls, and calls from before a change of state, never sway it.
 */
export class Circuit implements WatchedCircuit {
  #breaker: Breaker | undefined;
  #isProbing = false;
  #forced: 'open' | 'closed' | undefined;
  #rejections = 0;
  readonly #rotation = new EventEmitter();
  #rotatesAt = 0;
  #failedAt = -Infinity;
  #running = 0;
  /** The first call that was shed since the last success. */
  #shedSince: number | undefined;
  #slow: Rolling<Record<SlowKind, number>> | undefined;

  constructor(
    readonly options: CircuitOptions,
    private readonly onChange: (state: CircuitState) => void,
    /** Where `@BaseUrl` or a target chooses the origin. */
    readonly origin?: string,
  ) {}

  get state(): CircuitState {
    return this.#forced ?? (this.#breaker?.halfOpen ? 'half-open' : this.#breaker?.opened ? 'open' : 'closed');
  }

  get status(): CircuitStatus {
    this.#rotate();
    const { fires = 0, failures = 0 } = this.#breaker?.stats ?? {};
    const { origin } = this;
    return {
      ...(origin && { origin }),
      state: this.state,
      forced: !!this.#forced,
      calls: fires,
      failures,
      rejections: this.#rejections,
    };
  }

  get slowCalls(): WatchedCircuit['slowCalls'] {
    const count = (kind: SlowKind): number => this.#slow?.sum(performance.now(), (bucket) => bucket[kind]) ?? 0;
    return { successful: count('successful'), failed: count('failed') };
  }

  get forced(): 'open' | 'closed' | undefined {
    return this.#forced;
  }

  /** Nothing would be lost with it but its window and its state. */
  get isIdle(): boolean {
    return this.#running === 0 && !this.#forced;
  }

  /** Holds the circuit in a state; or, with none, lets it start afresh. */
  force(state: 'open' | 'closed' | undefined): void {
    const before = this.state;
    this.close();
    this.#forced = state;
    if (this.state !== before) this.onChange(this.state);
  }

  /** Lets a call in, or refuses it. */
  admit(): Judge | undefined {
    if (this.#forced === 'closed') return noop;
    const { state } = this;
    if (state === 'open' || (state === 'half-open' && this.#isProbing)) {
      this.#rejections++;
      return undefined;
    }
    const breaker = (this.#breaker ??= this.#create());
    const isProbe = (this.#isProbing = state === 'half-open');
    this.#running++;
    return (verdict, slow) => {
      this.#running--;
      if (breaker !== this.#breaker || (!isProbe && !breaker.closed)) return;
      const failed = verdict === 'shed' ? this.#shedsAll() || undefined : verdict;
      if (failed === false) this.#shedSince = undefined;
      this.#rotate();
      if (slow) this.#countSlow(slow);
      if (isProbe) this.#isProbing = false;
      // A new breaker has a new window, so the failures from before the recovery are forgotten.
      if (isProbe && failed === false) this.force(undefined);
      else if (failed) breaker.fire().catch(noop);
      else if (failed === false) countSuccess(breaker);
      if (this.options.opensAtThreshold && failed !== undefined && !isProbe) this.#openIfReached(breaker, failed);
    };
  }

  close(): void {
    this.#breaker?.shutdown();
    this.#rotation.removeAllListeners();
    this.#breaker = this.#slow = this.#shedSince = undefined;
    this.#isProbing = false;
  }

  #shedsAll(): boolean {
    const now = performance.now();
    return now - (this.#shedSince ??= now) >= SHEDDING_GRACE;
  }

  #countSlow(kind: SlowKind): void {
    this.#slow ??= new Rolling(this.options.rollingWindow / BUCKETS, BUCKETS, () => ({ successful: 0, failed: 0 }));
    this.#slow.at(performance.now())[kind]++;
  }

  #openIfReached(breaker: Breaker, hasFailed: boolean): void {
    const { volumeThreshold, errorThresholdPercentage, rollingWindow } = this.options;
    if (hasFailed) this.#failedAt = performance.now();
    else if (performance.now() - this.#failedAt > rollingWindow) return;
    const { fires, failures } = breaker.stats;
    if (breaker.closed && fires >= volumeThreshold && failures * 100 >= errorThresholdPercentage * fires)
      breaker.open();
  }

  /** Moves the window on by the clock. opossum's own interval would never let a test's fake timers run out. */
  #rotate(): void {
    const late = performance.now() - this.#rotatesAt;
    if (late < 0) return;
    const span = this.options.rollingWindow / BUCKETS;
    const turns = Math.floor(late / span) + 1;
    for (let turn = 0; turn < Math.min(turns, BUCKETS); turn++) this.#rotation.emit('rotate');
    this.#rotatesAt += turns * span;
  }

  #create(): Breaker {
    this.#rotatesAt = performance.now() + this.options.rollingWindow / BUCKETS;
    const { volumeThreshold, errorThresholdPercentage, rollingWindow, resetTimeout } = this.options;
    return new CircuitBreaker(fail, {
      volumeThreshold,
      // opossum opens above the threshold, which 100 could never be.
      errorThresholdPercentage: Math.min(errorThresholdPercentage, 99.999),
      rollingCountTimeout: rollingWindow,
      rollingCountBuckets: BUCKETS,
      rotateBucketController: this.#rotation,
      resetTimeout,
      timeout: false,
      rollingPercentilesEnabled: false,
      enableSnapshots: false,
    })
      .on('open', () => this.onChange('open'))
      .on('halfOpen', () => this.onChange('half-open'));
  }
}
