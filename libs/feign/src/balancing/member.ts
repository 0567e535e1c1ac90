import { type BackOff, delayAfter } from '../async/back-off.js';
import type { Endpoint } from '../http/endpoint.js';
import { PeakLatency } from './latency.js';
import type { Candidate } from './rules.js';
import type { Listed } from '../discovery/service-list.js';

const FAILURES_TO_EJECT = 3;
/** One could be a long poll that others happened to overtake. */
const STRIKES_TO_EJECT = 2;
/** After so many failures in a row, and each multiple of the last, another instance is tried in comparison. */
const TRIALS_AFTER = [3, 12, 48];
const EJECTION_TIME: BackOff = { first: 1000, longest: 10_000 };

/** One method's attempts at all instances, numbered as they start. Only attempts of one method are compared. */
export class Turns {
  started = 0;
  latestAnswered = 0;
  /** When one last succeeded, on the clock of `events`. */
  succeededAt = 0;
  /** An instance that keeps failing the method, while it is not known whether others do better. */
  suspect: Member | undefined;
  /** The next attempt goes to another instance than the suspect, to find that out. */
  wantsTrial = false;
}

/** Orders the results of all attempts. */
let events = 0;

/** An instance as one client sees it: its load and its health. */
export class Member implements Listed, Candidate {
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
  /** Its latest attempt has failed without any answer. */
  isUnreachable = false;
  /** The log and the events have last called it ejected. */
  wasEjected = false;
  readonly latency = new PeakLatency();
  /** In a row. */
  #failures = 0;
  #failingSince = 0;
  /** How often, since its last answer, another instance has answered an attempt that started later. */
  #strikes = 0;
  /** For each method, the first attempt since its last answer or strike. */
  readonly #unanswered: { turns: Turns; turn: number }[] = [];
  #ejectionsInARow = 0;
  #ejectedUntil = 0;

  /** @param onChange Called when `isFailing` or `returnsAt` may have changed. */
  constructor(private readonly onChange: () => void) {}

  get isFailing(): boolean {
    return this.#failures > 0;
  }

  /** Without the credentials that its URL may hold. */
  get shownUrl(): string {
    return this.endpoint.origin + this.endpoint.path.replace(/\/$/, '');
  }

  get isEjected(): boolean {
    return this.#ejectedUntil > 0;
  }

  /** When it may be offered again. A silent one is not probed while it still holds a call. */
  get returnsAt(): number {
    return this.#strikes >= STRIKES_TO_EJECT && this.inFlight > 0 ? Infinity : this.#ejectedUntil;
  }

  /** Gives the attempt's turn. */
  begin(turns: Turns): number {
    const turn = ++turns.started;
    const unanswered = this.#unanswered;
    if (unanswered.some((each) => each.turns.latestAnswered > each.turn)) {
      unanswered.length = 0;
      this.#strikes++;
    }
    if (!unanswered.some((each) => each.turns === turns)) unanswered.push({ turns, turn });
    this.inFlight++;
    // An ejected instance gets one probe at a time.
    if (this.isEjected || this.#strikes >= STRIKES_TO_EJECT) this.#eject();
    return turn;
  }

  answered(turns: Turns, turn: number, status: number): void {
    turns.latestAnswered = Math.max(turns.latestAnswered, turn);
    this.#unanswered.length = this.#strikes = 0;
    this.isUnreachable = false;
    if (status >= 500) return this.failed(turns, 'answered');
    this.inFlight--;
    const { suspect } = turns;
    [turns.succeededAt, turns.suspect] = [++events, undefined];
    if (suspect && suspect !== this && suspect.#failures >= FAILURES_TO_EJECT) suspect.#eject();
    if (this.#failures === 0 && this.#ejectedUntil === 0) return;
    this.#failures = this.#ejectedUntil = 0;
    this.onChange();
  }

  /** A request that has arrived may fail at every instance, so that ejects this one only if another does better. */
  failed(turns: Turns, how: 'answered' | 'sent' | 'unreached'): void {
    this.isUnreachable = how !== 'answered';
    this.inFlight--;
    const failures = ++this.#failures;
    if (failures === 1) this.#failingSince = ++events;
    if (failures < FAILURES_TO_EJECT || this.isEjected) return this.onChange();
    if (how === 'unreached' || turns.succeededAt > this.#failingSince) return this.#eject();
    turns.suspect = this;
    turns.wantsTrial ||= TRIALS_AFTER.includes(failures) || failures % TRIALS_AFTER.at(-1)! === 0;
    this.onChange();
  }

  /** The attempt has ended without a verdict. If the instance was tried, its silence still counts. */
  left(wasTried: boolean): void {
    this.inFlight--;
    if (!wasTried) this.#unanswered.length = 0;
    if (this.#strikes >= STRIKES_TO_EJECT) this.onChange();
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
