import { WaitingLine } from '../../async/waiting-line.js';
import type { Attempt } from '../../call/attempt.js';
import type { CallTarget, RateLimitStatus } from '../../call/parts.js';
import { IdleMap } from '../../collections/idle-map.js';
import { LONGEST_TIMER } from '../../text/units.js';
import { type Feedback, Pace, type Permit, type Refusals } from './pace.js';

/** The longest common quotas are by the minute. A service that refuses for much longer may never stop. */
const HOPELESS_AFTER_MS = 5 * 60_000;
const HOPELESS_AFTER_REFUSALS = 5;
const ORIGIN_MEMORY_MS = 10 * 60_000;

export function isHopeless({ since, count }: Refusals): boolean {
  return count >= HOPELESS_AFTER_REFUSALS && performance.now() - since > HOPELESS_AFTER_MS;
}

/** Why a request has got no permit. */
export type Denial = 'too-long' | 'hopeless';

/** Gives out the permits for one origin, as fast as its pace allows. */
export class Pacer {
  readonly pace = new Pace();
  /** Each item makes the error for that waiter. */
  readonly #line = new WaitingLine<(denial: Denial) => Error, Permit>();
  #timer: NodeJS.Timeout | undefined;

  get waiting(): number {
    return this.#line.length;
  }

  get hasFreePermit(): boolean {
    return this.waiting === 0 && this.pace.nextPermitAt <= performance.now();
  }

  /** It may be dropped without losing a pause. */
  get isIdle(): boolean {
    return this.pace.inFlight === 0 && this.hasFreePermit;
  }

  /** Resolves to a permit when it is this request's turn. Requests that are sent again go first. */
  async wait(
    { cancellation }: Attempt,
    options: { isRepeated: boolean; longestWait: number; errorFor(this: void, denial: Denial): Error },
  ): Promise<Permit> {
    const { isRepeated, longestWait, errorFor } = options;
    const patience = { milliseconds: longestWait, error: () => errorFor('too-long') };
    const permit = this.#line.join(errorFor, { cancellation, isAtFront: isRepeated, patience });
    this.#admitWaiters();
    try {
      return await permit;
    } finally {
      if (this.waiting === 0) clearTimeout(this.#timer);
    }
  }

  /** @param feedback Undefined if no response has come. */
  returnPermit(permit: Permit, feedback: Feedback | undefined): void {
    this.pace.returnPermit(permit, feedback);
    const { blockade } = this.pace;
    if (feedback?.isRefusal && blockade && isHopeless(blockade)) this.#refuseWaiters();
    this.#admitWaiters();
  }

  #refuseWaiters(): void {
    while (this.#line.first) {
      const waiter = this.#line.first;
      const errorFor = waiter.item;
      waiter.refuse(errorFor('hopeless'));
    }
  }

  #admitWaiters(): void {
    clearTimeout(this.#timer);
    while (this.#line.first) {
      const delay = this.pace.nextPermitAt - performance.now();
      if (delay === Infinity) return;
      if (delay > 0) {
        this.#timer = setTimeout(() => this.#admitWaiters(), Math.min(Math.ceil(delay), LONGEST_TIMER));
        return;
      }
      this.#line.first.admit(this.pace.takePermit());
    }
  }
}

/** A client's own pacer, and one for each origin that `@BaseUrl` has chosen. */
export class Pacers {
  readonly isOwn: boolean;
  readonly #own = new Pacer();
  readonly #byOrigin = new IdleMap(
    ORIGIN_MEMORY_MS,
    () => new Pacer(),
    (pacer) => pacer.isIdle,
  );

  constructor({ isOwn }: { isOwn: boolean }) {
    this.isOwn = isOwn;
  }

  get status(): RateLimitStatus {
    const { requestsPerSecond, available } = this.#own.pace;
    const waiting = this.#byOrigin.values().reduce((total, pacer) => total + pacer.waiting, this.#own.waiting);
    return { limit: Math.ceil(requestsPerSecond), period: 1000, available, waiting, auto: true };
  }

  of({ baseUrl }: CallTarget): Pacer {
    return baseUrl ? this.#byOrigin.get(baseUrl.origin) : this.#own;
  }

  hasFreePermit(call: CallTarget): boolean {
    return this.of(call).hasFreePermit;
  }

  close(): void {
    this.#byOrigin.close();
  }
}
