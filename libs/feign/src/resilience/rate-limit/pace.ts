import type { Quota } from './quota-headers.js';

/** This many requests may be in flight at the start. Each accepted request allows one more. */
const FIRST_IN_FLIGHT = 10;
/** All requests pause once this many of the latest responses are a 429. Fewer may be strays. */
const REFUSALS_FOR_PAUSE = 3;
const RESPONSES_KEPT = 6;
/** Without `Retry-After`, a pause lasts this share of the time for which the service has been refusing. */
const PAUSE_SHARE = 0.25;
const SHORTEST_PAUSE_MS = 100;
const LONGEST_GUESSED_PAUSE_MS = 60_000;
/** A single 429 that asks for this long is no stray. */
const LONG_RETRY_AFTER_MS = 10_000;
/** The pace has doubled after this many times the length of the last pause. */
const PAUSES_TO_DOUBLE = 10;
/** A shorter pause counts as this long, so that the pace does not double too soon. */
const SHORTEST_COUNTED_PAUSE_MS = 1000;

/** A request that is late by up to this much does not delay the next one. */
const TIMER_LATENESS_MS = 1;

/** The right to send one request. */
export interface Permit {
  /** Permits are numbered in the order in which they are given. */
  readonly number: number;
  readonly givenAt: number;
  /** How many pauses had begun when it was given. A response to a request from before the latest pause is outdated. */
  readonly pausesBefore: number;
}

/** What a response says about the quota. */
export interface Feedback {
  /** It is a 429. */
  readonly isRefusal: boolean;
  readonly retryAfter: number | undefined;
  readonly quota: Quota | undefined;
}

/** A time in which the service refuses all requests. */
export interface Refusals {
  readonly since: number;
  count: number;
}

/** When the next request may go to a service with a quota. It learns that from the service's headers and its 429s. */
export class Pace {
  inFlight = 0;
  /** Set from a pause until a request is accepted again. */
  blockade: Refusals | undefined;

  #maxInFlight = FIRST_IN_FLIGHT;
  #permitCount = 0;
  #pauseCount = 0;
  #nextRequestAt = 0;
  /** For each of the latest responses, whether it was a 429. */
  #latestRefusals: boolean[] = [];

  /** The milliseconds between requests, as measured at the end of the last blockade. */
  #measuredGap = 0;
  #measuredAt = performance.now();
  #acceptedSinceMeasured = 0;
  /** The time in which we could have sent a request, but had none. It says nothing about the quota. */
  #idleSinceMeasured = 0;
  #lastReturnAt = performance.now();
  #lastBlockadeLength = SHORTEST_COUNTED_PAUSE_MS;

  /** From the headers of the latest request that has been answered with a quota. */
  #announced: { readonly byPermit: number; readonly lastPermit: number; readonly resetAt: number } | undefined;

  /** When the next request may be sent. Infinity if a response must come first. */
  get nextPermitAt(): number {
    const isQuotaUsedUp = this.#announcedRemaining <= 0;
    const maxInFlight = isQuotaUsedUp || this.blockade ? 1 : this.#maxInFlight;
    if (this.inFlight >= maxInFlight) return Infinity;
    return isQuotaUsedUp ? Math.max(this.#nextRequestAt, this.#announced!.resetAt) : this.#nextRequestAt;
  }

  /** How many requests may be sent at once now. */
  get available(): number {
    if (this.nextPermitAt > performance.now()) return 0;
    if (this.blockade || this.#measuredGap > 0) return 1;
    return Math.max(1, Math.min(this.#maxInFlight - this.inFlight, this.#announcedRemaining));
  }

  /** Zero until the service has enforced a quota. */
  get requestsPerSecond(): number {
    return this.#measuredGap > 0 ? 1000 / this.#gapAt(performance.now()) : 0;
  }

  takePermit(): Permit {
    const now = performance.now();
    if (this.inFlight === 0 && !this.blockade) {
      const idleSince = Math.max(this.#lastReturnAt, this.nextPermitAt);
      this.#idleSinceMeasured += Math.max(0, now - idleSince);
    }

    const gap = this.#gapAt(now);
    // Timers fire late, so the gap counts from when this request was due, unless that is long ago.
    const dueAt = Math.max(this.#nextRequestAt, now - Math.min(gap, TIMER_LATENESS_MS));
    this.#nextRequestAt = dueAt + gap;
    this.inFlight++;
    return { number: this.#permitCount++, givenAt: now, pausesBefore: this.#pauseCount };
  }

  /** @param feedback Undefined if no response has come. */
  returnPermit(permit: Permit, feedback: Feedback | undefined): void {
    this.inFlight--;
    this.#lastReturnAt = performance.now();
    if (!feedback) return;
    const isSinceLatestPause = permit.pausesBefore === this.#pauseCount;

    if (!feedback.isRefusal) {
      if (isSinceLatestPause && this.blockade) this.#endBlockade(this.blockade, permit.givenAt);
      this.#acceptedSinceMeasured++;
      this.#maxInFlight++;
    }
    if (isSinceLatestPause) {
      this.#latestRefusals.push(feedback.isRefusal);
      if (this.#latestRefusals.length > RESPONSES_KEPT) this.#latestRefusals.shift();
      if (feedback.isRefusal && !this.#isStray(feedback)) this.#pause(feedback.retryAfter);
    }
    this.#readQuota(permit, feedback.quota);
  }

  get #announcedRemaining(): number {
    return this.#announced ? this.#announced.lastPermit + 1 - this.#permitCount : Infinity;
  }

  /** The gap shrinks ever faster, so that a quota that has been raised or lifted is forgotten. */
  #gapAt(now: number): number {
    const age = (now - this.#measuredAt) / (PAUSES_TO_DOUBLE * this.#lastBlockadeLength);
    return this.#measuredGap / (1 + age ** 2);
  }

  #isStray({ quota, retryAfter = 0 }: Feedback): boolean {
    if (this.blockade || quota?.remaining === 0 || retryAfter >= LONG_RETRY_AFTER_MS) return false;
    return this.#latestRefusals.filter(Boolean).length < REFUSALS_FOR_PAUSE;
  }

  #pause(retryAfter: number | undefined): void {
    const now = performance.now();
    this.blockade ??= { since: now, count: 0 };
    this.blockade.count++;
    this.#pauseCount++;

    const guessedPause = Math.min(PAUSE_SHARE * (now - this.blockade.since), LONGEST_GUESSED_PAUSE_MS);
    this.#nextRequestAt = now + Math.max(retryAfter ?? guessedPause, SHORTEST_PAUSE_MS);
  }

  /** Measures the quota: the requests accepted since the previous blockade, over the time until this one has ended. */
  #endBlockade({ since }: Refusals, endedAt: number): void {
    const busyTime = endedAt - this.#measuredAt - this.#idleSinceMeasured;
    this.#measuredGap = busyTime / Math.max(1, this.#acceptedSinceMeasured);
    this.#measuredAt = endedAt;
    this.#acceptedSinceMeasured = 0;
    this.#idleSinceMeasured = 0;
    this.#lastBlockadeLength = Math.max(endedAt - since, SHORTEST_COUNTED_PAUSE_MS);
    this.#latestRefusals = [];
    this.blockade = undefined;
  }

  #readQuota({ number }: Permit, quota: Quota | undefined): void {
    const announced = this.#announced;
    if (announced && number < announced.byPermit) return;
    const now = performance.now();
    if (quota) {
      this.#announced = { byPermit: number, lastPermit: number + quota.remaining, resetAt: now + quota.resetIn };
    } else if (announced && now >= announced.resetAt) {
      this.#announced = undefined;
    }
  }
}
