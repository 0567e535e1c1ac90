import { type Findings, Round, type Sample } from './round.js';

export const MOST = 1000;
const LEAST = 2;
/** For how long the service counts as full once it has shown that: the longer of these. */
const MEMORY = { milliseconds: 10_000, calls: 30 };
/** A cut must bring the slowdown below this share within these rounds, or our load is not its cause. */
const TRIAL = { share: 0.75, rounds: 2 };
/** After a cut, the limit climbs by small shares, and then ever faster. */
const STEP = { first: 0.04, growth: 0.015, largest: 0.5 };
/** After this many milliseconds, the baselines have moved most of the way up to a latency that does no harm. */
const DRIFT = 30_000;

interface Load {
  readonly running: number;
  readonly waiting: number;
}

/**
 * A limit that follows the service. It starts wide open, and falls only on evidence: if calls take r times as long as
 * unloaded, then by Little's law the service works on about 1/r of them at a time. A cut for slowness is a trial. If it
 * does not help, the service has become slower for another reason, so the limit goes back and the baselines follow.
 */
export class AdaptiveLimit {
  #limit = MOST;
  #round = new Round(performance.now());
  #step = STEP.largest;
  #memory = MEMORY.milliseconds;
  #cutAt = -Infinity;
  #raisedAt = -Infinity;
  #blockedAt = -Infinity;
  #fullAt = -Infinity;
  /** How many calls the service was working on when it last shed many. */
  #withoutShedding = MOST;
  #trial: { readonly slowdown: number; readonly limit: number; rounds: number } | undefined;

  get value(): number {
    return Math.floor(this.#limit);
  }

  /** A cut has lately helped, or calls were shed or have timed out. */
  get isAtCapacity(): boolean {
    return performance.now() - this.#fullAt < this.#memory;
  }

  /** A call has found no free place. */
  block(): void {
    this.#round.blocked++;
    this.#blockedAt = performance.now();
  }

  observe(sample: Sample, load: Load): void {
    // Calls from before a cut say nothing of it.
    if (sample.start < this.#cutAt) return;
    const [now, round, trial] = [performance.now(), this.#round, this.#trial];
    round.add(sample, now);
    if (!round.isComplete(now)) return;
    this.#round = new Round(now);
    const { findings } = round;

    if (trial && findings.symptom === 'slowness' && findings.slowdown > TRIAL.share * trial.slowdown) {
      const hasFailed = ++trial.rounds === TRIAL.rounds;
      if (hasFailed) [this.#limit, this.#step, this.#trial] = [trial.limit, STEP.largest, undefined];
      return round.end(hasFailed ? 1 : 0, true);
    }
    if (trial) [this.#fullAt, this.#trial] = [now, undefined];
    const isPressed = round.blocked >= 0.8 * round.calls || load.waiting > this.#limit;
    round.end(isPressed ? 0 : Math.min(now - round.start, 1000) / DRIFT, !!trial || this.value === LEAST);

    if (findings.symptom === 'slowness' && !isPressed) this.#stopGrowth(Math.max(load.running, findings.concurrency));
    else if (findings.symptom) this.#cut(findings, now);
    else this.#relax(findings, isPressed, now);
  }

  /** The service may only have become slower. If it is overloaded, calls will soon press against this limit. */
  #stopGrowth(inFlight: number): void {
    const room = inFlight + 3 * Math.sqrt(inFlight) + 4;
    if (this.#limit > 2 * room) this.#limit = room;
  }

  #cut({ symptom, slowdown, concurrency }: Findings, now: number): void {
    const before = Math.min(this.#limit, concurrency);
    // For slowness, just below the estimate, where a baseline that was learned under load can correct itself.
    const share = symptom === 'slowness' ? 0.9 / slowdown : Math.min(0.9, Math.max(0.5, 1 / slowdown));
    if (symptom === 'slowness') this.#trial = { slowdown, limit: this.#limit, rounds: 0 };
    else this.#fullAt = now;
    [this.#limit, this.#step, this.#cutAt] = [Math.max(LEAST, before * share), STEP.first, now];
    if (symptom === 'shedding') this.#withoutShedding = Math.max(LEAST, before / slowdown);
  }

  #relax({ duration, hasShed }: Findings, isPressed: boolean, now: number): void {
    this.#memory = Math.max(MEMORY.milliseconds, MEMORY.calls * duration);
    if (isPressed) {
      // The effect of one step shows only a call's duration later.
      if (now - this.#raisedAt < duration) return;
      this.#limit = Math.min(MOST, this.#limit * (1 + this.#step) + 0.2);
      [this.#step, this.#raisedAt] = [Math.min(STEP.largest, this.#step + STEP.growth), now];
    } else if (hasShed) {
      // With time to spare, a short wait here is better than a refusal there.
      [this.#limit, this.#step] = [Math.min(this.#limit, this.#withoutShedding), STEP.first];
    } else if (now - Math.max(this.#blockedAt, this.#cutAt) > this.#memory) {
      [this.#limit, this.#withoutShedding, this.#step] = [MOST, MOST, STEP.largest];
    }
  }
}
