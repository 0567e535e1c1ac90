import { Rolling } from '../collections/rolling.js';

const SECONDS = 10;
const FLOOR_PER_SECOND = 10;

/** Bounds retries to a share of the last ten seconds' calls, so that they cannot multiply the load of an outage. */
export class RetryBudget {
  readonly #window = new Rolling(1000, SECONDS, () => ({ balance: 0 }));

  constructor(private readonly options: { ratio: number }) {}

  deposit(now: number): void {
    this.#window.at(now).balance += this.options.ratio;
  }

  /** Takes one retry, if there is one to take. */
  withdraw(): boolean {
    const now = performance.now();
    if (SECONDS * FLOOR_PER_SECOND + this.#window.sum(now, ({ balance }) => balance) < 1) return false;
    this.#window.at(now).balance--;
    return true;
  }
}
