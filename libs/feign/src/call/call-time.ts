import { LONGEST_TIMER } from '../text/units.js';

/**
 * Why time has run out. Only the first two are the service's fault, and only they count for the circuit breaker and
 * the load balancer.
 * - `timeout`: the service did not accept a connection within `connectTimeout`, or was silent for `readTimeout`.
 * - `deadline`: the call's `timeout` has passed.
 * - `queue`: most of the time was spent in a queue of our own: for the bulkhead, the rate limit or a connection.
 * - `short-deadline`: the incoming request's deadline left the service much less time than it normally gets.
 */
export type TimeoutFault = 'timeout' | 'deadline' | 'queue' | 'short-deadline';

/**
 * If the incoming deadline leaves the service at least this share of its normal timeout, a timeout is still the service's
 * fault. It is below 1, because each service in a chain uses up a little time.
 */
export const FAIR_SHARE_OF_TIMEOUT = 0.9;
/** What a call without a timeout is taken to need. It is below the 15 s that Envoy grants by default. */
const ASSUMED_TIMEOUT_MS = 10_000;

/** Ends the message of a timeout that the wait for a connection has caused. */
export const QUEUE_ADVICE = ', as it waited for one of the maxConnections. Raise that, or make fewer calls at once';

/** One wait in a queue of our own. */
export class QueueWait {
  readonly #startedAt = performance.now();
  #blamedUntil = Infinity;
  endedAt: number | undefined;

  /** @param advice Ends the message of a timeout for which this wait is to blame. */
  constructor(readonly advice: string) {}

  /** Whether a timeout now would be the queue's fault, and so would say nothing about the service. */
  get isToBlame(): boolean {
    return performance.now() < this.#blamedUntil;
  }

  /**
   * The wait is over. The queue keeps the blame until the service has had as much time as the queue
   * took. But if the service hangs, that is why the queue was slow, and the service is to blame at once.
   */
  end({ isServiceHanging }: { isServiceHanging: boolean }): void {
    const now = performance.now();
    const waited = now - this.#startedAt;
    this.endedAt = now;
    this.#blamedUntil = isServiceHanging ? 0 : now + waited;
  }
}

/**
 * The time of one call: when it began, when it must end, and whose fault it is if it runs out. Points in time are on
 * the clock of `performance.now()`, and durations are milliseconds.
 */
export class CallTime {
  readonly startedAt = performance.now();
  /** The `timeout` of the call's own `@CallOptions`. */
  ownTimeout: number | undefined;
  /** What the incoming request's deadline leaves, if that is less than the call's timeout. */
  #incomingTimeout: number | undefined;
  #isDeadlineTooShort = false;
  #deadline = Infinity;
  #expiry: TimeoutFault | undefined;

  /** Infinity if the call has no timeout. */
  get deadline(): number {
    return this.#deadline;
  }

  get elapsed(): number {
    return performance.now() - this.startedAt;
  }

  get remaining(): number {
    return this.#deadline - performance.now();
  }

  /** Whose fault it was, if the call has been ended by its deadline. */
  get expiry(): TimeoutFault | undefined {
    return this.#expiry;
  }

  get isLimitedByIncomingRequest(): boolean {
    return this.#incomingTimeout !== undefined;
  }

  /** The timeout that applies to this call, given that of its method. */
  timeoutOr(methodTimeout: number | undefined): number | undefined {
    return this.#incomingTimeout ?? this.ownTimeout ?? methodTimeout;
  }

  /** Shortens the timeout to what the incoming request has left, if that is less. */
  limitToIncomingRequest(left: number, settings: { timeout?: number; readTimeout: number }): void {
    const timeout = this.ownTimeout ?? settings.timeout;
    // A timeout of 0 means none.
    const longestAllowed = timeout || LONGEST_TIMER;
    if (left >= longestAllowed) return;
    const normalTime = timeout || Math.min(settings.readTimeout || Infinity, ASSUMED_TIMEOUT_MS);
    this.#incomingTimeout = left;
    this.#isDeadlineTooShort = left < FAIR_SHARE_OF_TIMEOUT * normalTime;
  }

  /** Sets the deadline. */
  start(timeout: number): void {
    this.#deadline = performance.now() + timeout;
  }

  /**
   * Records that the deadline has ended the call, and decides whose fault that is.
   * @param queueWait The wait of the attempt that was doing the call's work, if it had to wait.
   */
  expire(queueWait: QueueWait | undefined): void {
    if (this.#isDeadlineTooShort) this.#expiry = 'short-deadline';
    else if (queueWait?.isToBlame) this.#expiry = 'queue';
    else this.#expiry = 'deadline';
  }

  /** Whose fault it is that an attempt has got no connection within `connectTimeout`. */
  blameForConnectTimeout(queueWait: QueueWait | undefined): TimeoutFault {
    return queueWait?.isToBlame ? 'queue' : 'timeout';
  }

  /**
   * Whether this status means that the service has given up because of the short deadline that we passed on. A 504 in
   * the first half of the time must have another cause.
   */
  isCausedByShortDeadline(status: number): boolean {
    if (!this.#isDeadlineTooShort || (status !== 504 && status !== 408)) return false;
    const halfway = (this.startedAt + this.#deadline) / 2;
    return performance.now() >= halfway;
  }

  /** For a call that several callers share: starts with the deadline of the first. */
  startWith(firstCaller: CallTime): void {
    this.#deadline = firstCaller.#deadline;
    this.#isDeadlineTooShort = firstCaller.#isDeadlineTooShort;
  }

  /** For a call that several callers share: lasts until the deadline of each who joins. */
  extendFor(caller: CallTime): void {
    this.#deadline = Math.max(this.#deadline, caller.#deadline);
  }

  /** For a call that several callers share: ends for the same reason as the last who leaves. */
  endWith(lastCaller: CallTime): void {
    this.#expiry = lastCaller.#expiry;
  }
}
