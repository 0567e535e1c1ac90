import { type Waiter, WaitingLine } from '../async/waiting-line.js';
import type { Call } from '../call/call.js';
import type { Reporter } from '../call/kept-state.js';
import { isOutage, isTimeout, type Outcome } from '../call/outcome.js';
import { refusal } from '../telemetry/refusal.js';
import { AdaptiveLimit, type SentCall } from './adaptive-limit.js';

export interface AdaptiveBulkheadOptions {
  /** The shorter of the method's `timeout` and `readTimeout`. Infinity if it has neither. */
  readonly timeout: number;
  readonly maxQueue: number;
}

/** A waiting call can still finish if it has this many times the latest duration left. */
const MARGIN = 1.25;
/** If a caller gives a call less than this share of the method's timeout, it is no surprise that the time runs out. */
const FAIR_SHARE_OF_TIMEOUT = 0.9;

/** The calls of one method under `maxConcurrent: auto`: those in flight, and those that wait. */
export class AdaptiveBulkhead {
  running = 0;
  readonly #limit: AdaptiveLimit;
  /** Each item is the time at which that call gives up. */
  readonly #line = new WaitingLine<number, SentCall>();
  #lastNeededAt = 0;

  constructor(
    private readonly options: AdaptiveBulkheadOptions,
    private readonly reporter: Reporter,
  ) {
    this.#limit = new AdaptiveLimit(options.timeout);
  }

  get waiting(): number {
    return this.#line.length;
  }

  /** Infinity if there is none. The limit is forgotten once no call has had to wait for a whole timeout. */
  get limit(): number {
    if (this.#limit.value === Infinity) return Infinity;
    const isUnneeded = this.waiting === 0 && performance.now() - this.#lastNeededAt > this.options.timeout;
    if (isUnneeded) this.#limit.forget();
    return this.#limit.value;
  }

  get jammedAt(): number {
    return this.#limit.jammedAt;
  }

  /** Returns a promise only if the call has to wait. Throws if the queue is full. */
  enter(call: Call): SentCall | Promise<SentCall> {
    if (this.running < this.limit) return this.#takePlace();

    const now = performance.now();
    this.#lastNeededAt = now;
    if (this.waiting >= this.options.maxQueue) throw this.#refusal(call);

    const { cancellation, time } = call;
    if (time.deadline < Infinity) return this.#line.join(time.deadline, { cancellation });

    // No deadline will end this call's wait, so the line does.
    const patience = { milliseconds: this.options.timeout, error: () => this.#refusal(call) };
    return this.#line.join(now + patience.milliseconds, { cancellation, patience });
  }

  /** @param outcome Undefined if the call was not made after all. */
  leave(call: Call, sent: SentCall, outcome: Outcome | undefined): void {
    this.running--;
    if (outcome) this.#learnFrom(call, sent, outcome);

    while (this.waiting > 0 && this.running < this.#limit.value) this.#nextWaiter().admit(this.#takePlace());
    if (this.waiting > 0) this.#lastNeededAt = performance.now();
  }

  #takePlace(): SentCall {
    this.running++;
    return this.#limit.recordSending();
  }

  /** The oldest call goes first if it can still finish. Otherwise the newest does, since it has the most time left. */
  #nextWaiter(): Waiter<number, SentCall> {
    const oldest = this.#line.first!;
    const timeLeft = oldest.item - performance.now();
    return timeLeft > MARGIN * this.#limit.latestDuration ? oldest : this.#line.last!;
  }

  #learnFrom(call: Call, sent: SentCall, outcome: Outcome): void {
    const { queueWait: waitForRateLimit, time } = call;
    const now = performance.now();

    const isAnswered = outcome.ok || (outcome.response !== undefined && !outcome.fault && !isOutage(outcome));
    if (isAnswered) {
      this.#limit.recordAnswer(sent, now - (waitForRateLimit?.endedAt ?? sent.sentAt));
      return;
    }

    const { timeout } = this.options;
    const hadShortTimeout = (time.timeoutOr(timeout) || timeout) < FAIR_SHARE_OF_TIMEOUT * timeout;
    if (!isTimeout(outcome.fault) || hadShortTimeout || waitForRateLimit) return;

    const hadNoLimit = this.limit === Infinity;
    this.#limit.recordTimeout(sent, now - sent.sentAt, this.running);
    if (this.jammedAt >= now) this.#onJam(hadNoLimit);
  }

  #onJam(isNews: boolean): void {
    this.#lastNeededAt = performance.now();
    const { logger, source } = this.reporter;
    if (isNews) logger.warn(`${source.methodKey}: the service is overloaded, so the bulkhead now limits the calls`);
  }

  #refusal(call: Call): Error {
    const message = `the bulkhead is full, with ${this.running} calls running and ${this.waiting} waiting`;
    return refusal(call, 'bulkhead-full', message);
  }
}
