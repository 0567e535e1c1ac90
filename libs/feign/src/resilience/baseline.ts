/** Added to each duration. Below this, changes say more about our own event loop than about the service. */
const SLACK = 5;
const FIRST_SAMPLES = 4;

/**
 * One method's unloaded latency, and how its calls in the current round compare. It works on logarithms, so that a few
 * very slow calls do not pass for a queue.
 */
export class Baseline {
  #level = 0;
  #samples = 0;
  #previous = 0;
  /** From the differences of successive calls, which a trend hardly changes. */
  #variance = 0;
  #count = 0;
  #sum = 0;

  add(milliseconds: number): void {
    const value = Math.log(milliseconds + SLACK);
    const samples = ++this.#samples;
    if (samples <= FIRST_SAMPLES) this.#level += (value - this.#level) / samples;
    // One step to a new level is no noise.
    const spread = Math.min((value - this.#previous) ** 2 / 2, 10 * this.#variance + 0.02);
    if (samples > 1) this.#variance += (spread - this.#variance) / Math.min(samples - 1, 50);
    this.#previous = value;
    this.#count++;
    this.#sum += value;
  }

  /** The logarithm of the mean, which a long tail lifts above the mean of the logarithms. */
  get #meanLevel(): number {
    return this.#level + this.#variance / 2;
  }

  /** How many calls it takes to tell a change from chance. */
  get callsNeeded(): number {
    return 40 * this.#variance;
  }

  /** The mean milliseconds of an unloaded call; zero until one has been answered. */
  get mean(): number {
    return Math.max(0, Math.exp(this.#meanLevel) - SLACK);
  }

  /** How many times slower than unloaded the round's calls surely were. Slow methods hold more places, and weigh more. */
  static leastSlowdownOf(all: Iterable<Baseline>): number {
    let [weights, excess, variance] = [0, 0, 0];
    for (const each of all) {
      const weight = Math.exp(each.#level);
      weights += weight * each.#count;
      excess += weight * (each.#sum - each.#count * each.#meanLevel);
      variance += weight ** 2 * each.#count * each.#variance;
    }
    return weights === 0 ? 1 : Math.exp((excess - 2 * Math.sqrt(variance)) / weights);
  }

  /**
   * Learns from the round, and starts the next. A lower latency is believed as far as its noise allows.
   * @param trust How far a higher latency is believed, from 0 to 1.
   * @param isRelieved The round has followed a cut, so the service was probably unloaded.
   */
  endRound(trust: number, isRelieved: boolean): void {
    const gap = this.#sum / this.#count - this.#level;
    // The first calls to finish are the quick ones, so a noisy method starts with too low a level.
    const upward = Math.max(trust, isRelieved ? Math.min(0.8, 2 * this.#variance) : 0);
    if (gap) this.#level += gap * (gap > 0 ? upward : this.#count / (this.#count + 100 * this.#variance));
    this.#count = this.#sum = 0;
  }
}
