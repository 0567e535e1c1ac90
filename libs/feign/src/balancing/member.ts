import { type BackOff, delayAfter } from '../async/back-off.js';
import type { Listed } from '../discovery/service-list.js';
import type { Endpoint } from '../http/endpoint.js';
import { PeakLatency } from './latency.js';
import type { Candidate } from './rules.js';

const FAILURES_TO_EJECT = 3;
/** One strike is not enough, since the overtaken attempt could be a long poll. */
const STRIKES_TO_AVOID = 2;
/** A silence counts as a hang only if it is longer than this, and than twice the instance's peak latency. */
const SHORTEST_HANG_MS = 1000;
const EJECTION_TIME: BackOff = { first: 1000, longest: 10_000 };
const FAILS_ALONE = 'it fails where others succeed';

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
  shouldAvoidSuspect = false;
  /** The instances that were silent when this method last chose them. */
  readonly silent = new Set<Member>();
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
 * if it fails where others succeed, or if it hangs.
 *
 * It gets a strike each time that another instance answers an attempt that started later, while it answers none. After
 * two it is silent, and is avoided until it answers. That happens to healthy instances too. So it is taken to hang only
 * if the silence is long, or if a caller has given up on it.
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
  /** How often it has been overtaken since its last response. */
  #strikes = 0;
  /** Since its last response, an attempt has ended without one. */
  #wasGivenUpOn = false;
  #silentSince = 0;
  /** For each method, the first attempt that was sent here since the last response or strike. */
  readonly #unanswered: { history: MethodHistory; attemptNumber: number }[] = [];
  #ejectionsInARow = 0;
  /** Zero unless it is ejected. It stays ejected beyond this time, until a probe succeeds. */
  #ejectedUntil = 0;
  #ejectionReason = '';

  /** @param onChange Called when `isFailing` or `returnsAt` may have changed. */
  constructor(private readonly onChange: () => void) {}

  get isFailing(): boolean {
    return this.#failuresInARow > 0;
  }

  get isSilent(): boolean {
    return this.#strikes >= STRIKES_TO_AVOID;
  }

  /** The URL without any credentials that it holds. */
  get shownUrl(): string {
    return this.endpoint.origin + this.endpoint.path.replace(/\/$/, '');
  }

  get isEjected(): boolean {
    return this.#ejectedUntil > 0;
  }

  /** Undefined unless it is ejected. */
  get ejectionReason(): string | undefined {
    return this.isEjected ? this.#ejectionReason : undefined;
  }

  /** When it may be chosen again. A silent instance gets no probe while it still holds an attempt. */
  get returnsAt(): number {
    return this.isSilent && this.inFlight > 0 ? Infinity : this.#ejectedUntil;
  }

  /** Counts an attempt that is sent to this instance, and returns its number. */
  recordStart(history: MethodHistory): number {
    history.attemptCount++;
    const attemptNumber = history.attemptCount;

    const isOvertaken = this.#unanswered.some((earlier) => earlier.history.latestAnswered > earlier.attemptNumber);
    if (isOvertaken) {
      this.#unanswered.length = 0;
      this.#strikes++;
      if (this.#strikes === STRIKES_TO_AVOID) this.#silentSince = performance.now();
    }
    const hasUnanswered = this.#unanswered.some((earlier) => earlier.history === history);
    if (!hasUnanswered) this.#unanswered.push({ history, attemptNumber });

    this.inFlight++;
    // If this attempt is a probe, the next ejection starts at once, so that there is only one probe at a time.
    if (this.isEjected) this.#eject(this.#ejectionReason);
    if (this.isSilent) {
      history.silent.add(this);
      this.ejectIfHanging();
      this.onChange();
    }
    return attemptNumber;
  }

  ejectIfHanging(): void {
    if (!this.isSilent || this.isEjected) return;
    const now = performance.now();
    const isSilenceLong = now - this.#silentSince > Math.max(SHORTEST_HANG_MS, 2 * this.latency.at(now));
    if (isSilenceLong || this.#wasGivenUpOn) this.#eject('it does not answer');
  }

  recordResponse(history: MethodHistory, attemptNumber: number, status: number): void {
    history.latestAnswered = Math.max(history.latestAnswered, attemptNumber);
    this.#unanswered.length = 0;
    if (this.isSilent) this.onChange();
    this.#strikes = 0;
    this.#wasGivenUpOn = false;
    if (status >= 500) this.recordFailure(history, 'answered');
    else this.#recordSuccess(history);
  }

  recordFailure(history: MethodHistory, kind: FailureKind): void {
    this.isUnreachable = kind !== 'answered';
    this.inFlight--;
    this.#failuresInARow++;
    if (this.#failuresInARow === 1) this.#firstFailureTick = nextTick();
    if (kind === 'sent') this.#recordGivingUp();

    if (this.#failuresInARow >= FAILURES_TO_EJECT && !this.isEjected) {
      // A request that has arrived might fail at every instance. So that ejects this one only if another does better.
      const hasAnotherSucceeded = history.lastSuccessTick > this.#firstFailureTick;
      if (kind === 'unreached' || hasAnotherSucceeded) {
        this.#eject(kind === 'unreached' ? 'it cannot be reached' : FAILS_ALONE);
      } else {
        history.suspect = this;
        if (isTimeToCompare(this.#failuresInARow)) history.shouldAvoidSuspect = true;
      }
    }
    this.onChange();
  }

  /** The attempt has ended in a way that is neither a success nor a failure of this instance, such as an abort. */
  recordNoResult({ countsAsSilence }: { countsAsSilence: boolean }): void {
    this.inFlight--;
    if (countsAsSilence) this.#recordGivingUp();
    else this.#unanswered.length = 0;
    if (this.isSilent) this.onChange();
  }

  #recordGivingUp(): void {
    this.#wasGivenUpOn = true;
    this.ejectIfHanging();
  }

  #recordSuccess(history: MethodHistory): void {
    this.isUnreachable = false;
    this.inFlight--;
    history.lastSuccessTick = nextTick();

    // This success shows that the method can work, so another instance that keeps failing is itself at fault.
    const { suspect } = history;
    history.suspect = undefined;
    if (suspect && suspect !== this && suspect.#failuresInARow >= FAILURES_TO_EJECT) suspect.#eject(FAILS_ALONE);

    if (this.isFailing || this.isEjected) {
      this.#failuresInARow = 0;
      this.#ejectedUntil = 0;
      this.onChange();
    }
  }

  #eject(reason: string): void {
    this.#ejectionReason = reason;
    const now = performance.now();
    if (this.#ejectedUntil <= now) {
      this.#ejectionsInARow = this.isEjected ? this.#ejectionsInARow + 1 : 1;
      this.#ejectedUntil = now + delayAfter(this.#ejectionsInARow, EJECTION_TIME);
    }
    this.onChange();
  }
}
