import { type BackOff, delayAfter } from '../async/back-off.js';
import type { Listed } from '../discovery/service-list.js';
import type { Endpoint } from '../http/endpoint.js';
import { PeakLatency } from './latency.js';
import type { Candidate } from './rules.js';

const FAILURES_TO_EJECT = 3;
/** One strike is not enough, since the overtaken attempt could be a long poll. */
const STRIKES_TO_EJECT = 2;
const EJECTION_TIME: BackOff = { first: 1000, longest: 10_000 };

/** After 3, 12 and then every 48 failures in a row, another instance gets a call, to see whether it does better. */
function isTimeToCompare(failuresInARow: number): boolean {
  return failuresInARow === 3 || failuresInARow === 12 || failuresInARow % 48 === 0;
}

/** How one method has fared at all instances. Methods differ in speed and errors, so each is compared only with itself. */
export class MethodHistory {
  /** Attempts are numbered as they start. This is the latest number. */
  attemptCount = 0;
  /** The highest number of an attempt that has got a response. */
  latestAnswered = 0;
  /** When an attempt last succeeded, on the clock of `nextTick`. */
  lastSuccessTick = 0;
  /** An instance that keeps failing, while it is not known whether the others do better. */
  suspect: Member | undefined;
  /** The next attempt should go to another instance than the suspect, to find that out. */
  wantsComparison = false;
}

let ticks = 0;

/** A clock that only tells which of two results came first. Unlike a real one, it never gives the same time twice. */
function nextTick(): number {
  ticks++;
  return ticks;
}

/** How far a failed attempt got: to a 5xx response, to a connection that then broke or was silent, or not even there. */
type FailureKind = 'answered' | 'sent' | 'unreached';

/**
 * An instance as one client sees it: its load and its health. It is ejected, and so gets only a probe now and then,
 * if it fails where others succeed, or if it stays silent while others answer attempts that started later. Each time
 * that it is overtaken in that way is a strike.
 */
export class Member implements Listed, Candidate {
  // The balancer copies these from the registry's entry.
  url!: string;
  endpoint!: Endpoint;
  weight: number | undefined;
  zone: string | undefined;
  id: string | undefined;
  metadata: Listed['metadata'];
  cluster: string | undefined;
  host: string | undefined;
  priority: number | undefined;

  inFlight = 0;
  readonly latency = new PeakLatency();
  /** Its latest attempt has failed without any response. */
  isUnreachable = false;
  /** What the log and the events have last said of it. */
  isReportedAsEjected = false;

  #failuresInARow = 0;
  #firstFailureTick = 0;
  /** Since its last response. */
  #strikes = 0;
  /** For each method, the first attempt that was sent here since the last response or strike. */
  readonly #unanswered: { history: MethodHistory; attemptNumber: number }[] = [];
  #ejectionsInARow = 0;
  /** Zero unless it is ejected. It stays ejected beyond this time, until a probe succeeds. */
  #ejectedUntil = 0;

  /** @param onChange Called when `isFailing` or `returnsAt` may have changed. */
  constructor(private readonly onChange: () => void) {}

  get isFailing(): boolean {
    return this.#failuresInARow > 0;
  }

  /** The URL without any credentials that it holds. */
  get shownUrl(): string {
    return this.endpoint.origin + this.endpoint.path.replace(/\/$/, '');
  }

  get isEjected(): boolean {
    return this.#ejectedUntil > 0;
  }

  /** When it may be chosen again. A silent instance gets no probe while it still holds an attempt. */
  get returnsAt(): number {
    return this.#isSilent && this.inFlight > 0 ? Infinity : this.#ejectedUntil;
  }

  /** Counts an attempt that is sent to this instance, and returns its number. */
  recordStart(history: MethodHistory): number {
    history.attemptCount++;
    const attemptNumber = history.attemptCount;

    const isOvertaken = this.#unanswered.some((earlier) => earlier.history.latestAnswered > earlier.attemptNumber);
    if (isOvertaken) {
      this.#unanswered.length = 0;
      this.#strikes++;
    }
    const hasUnanswered = this.#unanswered.some((earlier) => earlier.history === history);
    if (!hasUnanswered) this.#unanswered.push({ history, attemptNumber });

    this.inFlight++;
    // If this attempt is a probe, the next ejection starts at once, so that there is only one probe at a time.
    if (this.isEjected || this.#isSilent) this.#eject();
    return attemptNumber;
  }

  recordResponse(history: MethodHistory, attemptNumber: number, status: number): void {
    history.latestAnswered = Math.max(history.latestAnswered, attemptNumber);
    this.#unanswered.length = 0;
    this.#strikes = 0;
    if (status >= 500) this.recordFailure(history, 'answered');
    else this.#recordSuccess(history);
  }

  recordFailure(history: MethodHistory, kind: FailureKind): void {
    this.isUnreachable = kind !== 'answered';
    this.inFlight--;
    this.#failuresInARow++;
    if (this.#failuresInARow === 1) this.#firstFailureTick = nextTick();

    if (this.#failuresInARow >= FAILURES_TO_EJECT && !this.isEjected) {
      // A request that has arrived might fail at every instance. So that ejects this one only if another does better.
      const hasAnotherSucceeded = history.lastSuccessTick > this.#firstFailureTick;
      if (kind === 'unreached' || hasAnotherSucceeded) {
        this.#eject();
      } else {
        history.suspect = this;
        if (isTimeToCompare(this.#failuresInARow)) history.wantsComparison = true;
      }
    }
    this.onChange();
  }

  /** The attempt has ended in a way that is neither a success nor a failure of this instance, such as an abort. */
  recordNoResult({ countsAsSilence }: { countsAsSilence: boolean }): void {
    this.inFlight--;
    if (!countsAsSilence) this.#unanswered.length = 0;
    if (this.#isSilent) this.onChange();
  }

  get #isSilent(): boolean {
    return this.#strikes >= STRIKES_TO_EJECT;
  }

  #recordSuccess(history: MethodHistory): void {
    this.isUnreachable = false;
    this.inFlight--;
    history.lastSuccessTick = nextTick();

    const { suspect } = history;
    history.suspect = undefined;
    if (suspect && suspect !== this && suspect.#failuresInARow >= FAILURES_TO_EJECT) suspect.#eject();

    if (this.isFailing || this.isEjected) {
      this.#failuresInARow = 0;
      this.#ejectedUntil = 0;
      this.onChange();
    }
  }

  #eject(): void {
    const now = performance.now();
    if (this.#ejectedUntil <= now) {
      this.#ejectionsInARow = this.isEjected ? this.#ejectionsInARow + 1 : 1;
      this.#ejectedUntil = now + delayAfter(this.#ejectionsInARow, EJECTION_TIME);
    }
    this.onChange();
  }
}
