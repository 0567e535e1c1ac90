import { Rolling } from '../collections/rolling.js';

const BUCKET_MS = 1000;
const BUCKET_COUNT = 10;
/** This many retries are allowed in any window, so that a client with few calls can still retry. */
const FREE_RETRIES = 100;

/** Limits retries to a share of the last ten seconds' calls, so that they cannot multiply the load of an outage. */
export class RetryBudget {
  readonly #window = new Rolling(BUCKET_MS, BUCKET_COUNT, () => ({ balance: 0 }));

  /** @param options `ratio` is the number of retries that each call earns, such as 0.2. */
  constructor(private readonly options: { ratio: number }) {}

  /** Counts a call that has started at that time. */
  deposit(startedAt: number): void {
    this.#window.at(startedAt).balance += this.options.ratio;
  }

  /** Takes one retry from the budget. Returns false if there is none left. */
  withdraw(): boolean {
    const now = performance.now();
    const available = FREE_RETRIES + this.#window.sum(now, ({ balance }) => balance);
    if (available < 1) return false;
    this.#window.at(now).balance--;
    return true;
  }
}
