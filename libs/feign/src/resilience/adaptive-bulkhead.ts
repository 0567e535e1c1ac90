import { type Waiter, WaitingLine } from '../async/waiting-line.js';
import { FAIR_SHARE_OF_TIMEOUT } from '../call/call-time.js';
import type { Call } from '../call/call.js';
import type { Reporter } from '../call/kept-state.js';
import { isOutage, isTimeout, type Outcome } from '../call/outcome.js';
import { refusal } from '../telemetry/refusal.js';
import { AdaptiveLimit, type SentCall } from './adaptive-limit.js';
import { Shortcuts } from './shortcuts.js';

export interface AdaptiveBulkheadOptions {
  /** The shorter of the method's `timeout` and `readTimeout`. Infinity if it has neither. */
  readonly timeout: number;
  readonly maxQueue: number;
}

/** A waiting call can still finish if it has this many times the latest duration left. */
const MARGIN = 1.25;
/** With fewer calls in flight and no limit, quick answers count like any other. They may be what is usual for the method. */
const CROWD = 20;

/** The calls of one method under `maxConcurrent: auto`: those in flight, and those that wait. */
export class AdaptiveBulkhead {
  running = 0;
  readonly #limit: AdaptiveLimit;
  readonly #shortcuts: Shortcuts;
  /** Each item is the time at which that call gives up. */
  readonly #line = new WaitingLine<number, SentCall>();
  #lastNeededAt = 0;

  constructor(
    private readonly options: AdaptiveBulkheadOptions,
    private readonly reporter: Reporter,
  ) {
    this.#limit = new AdaptiveLimit(options.timeout);
    this.#shortcuts = new Shortcuts(options.timeout);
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

  /** @param outcome Undefined if a later stage has thrown. */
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
    const isAnswered = outcome.ok || (outcome.response !== undefined && !outcome.fault && !isOutage(outcome));
    if (isAnswered) this.#learnFromAnswer(call, sent, outcome);
    else if (isTimeout(outcome.fault)) this.#learnFromTimeout(call, sent);
  }

  #learnFromAnswer({ permitWait }: Call, sent: SentCall, { queuedUntil = 0 }: Outcome): void {
    const now = performance.now();
    const timeAtService = now - Math.max(sent.sentAt, queuedUntil);
    const isShortcut = this.#shortcuts.observe(timeAtService);
    const isBusy = this.running >= CROWD || this.#limit.value < Infinity;
    if (isShortcut && isBusy) return;

    // A wait for a connection counts, since the service's queue causes it. A wait for the rate limit does not.
    this.#limit.recordAnswer(sent, now - (permitWait?.endedAt ?? sent.sentAt));
  }

  #learnFromTimeout({ permitWait, time }: Call, sent: SentCall): void {
    const { timeout } = this.options;
    const grantedTime = time.timeoutOr(timeout) || timeout;
    if (permitWait || grantedTime < FAIR_SHARE_OF_TIMEOUT * timeout) return;

    const hadNoLimit = this.limit === Infinity;
    const hasJammed = this.#limit.recordTimeout(sent, this.running);
    if (!hasJammed) return;

    this.#lastNeededAt = performance.now();
    const { logger, source } = this.reporter;
    if (hadNoLimit) logger.warn(`${source.methodKey}: the service is overloaded, so the bulkhead now limits the calls`);
  }

  #refusal(call: Call): Error {
    const message = `the bulkhead is full, with ${this.running} calls running and ${this.waiting} waiting`;
    return refusal(call, 'bulkhead-full', message);
  }
}
