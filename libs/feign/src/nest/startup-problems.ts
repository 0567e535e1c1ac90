import { setTimeout as sleep } from 'node:timers/promises';
import type { Awaitable } from '../async/awaitable.js';
import { FeignConfigError } from '../http/errors.js';

const LONGEST_WAIT = 1000;
const TICK = 5;

/** Nest stops at the first provider that throws. This holds each failure back, so that all are reported together. */
export class StartupProblems {
  readonly #problems: string[] = [];
  #building = 0;

  /** Runs one part of the start-up, which adds its mistakes to the list that it is given. */
  async run<T>(work: (problems: string[]) => Awaitable<T>): Promise<T> {
    this.#building++;
    const own: string[] = [];
    const result = await Promise.resolve(work(own)).finally(() => this.#building--);
    this.#problems.push(...own);
    if (this.#problems.length === 0) return result;
    // The wait is bounded, since another part may be waiting for this one.
    const deadline = performance.now() + LONGEST_WAIT;
    do await sleep(TICK);
    while (this.#building > 0 && performance.now() < deadline);
    throw new FeignConfigError(this.#problems);
  }
}
