import { setTimeout as sleep } from 'node:timers/promises';
import type { Awaitable } from '../async/awaitable.js';
import { FeignConfigError } from '../http/errors.js';

const LONGEST_WAIT_MS = 1000;
const POLL_INTERVAL_MS = 5;

/**
 * Nest stops at the first provider that throws. This class holds each failure back for a moment, so that all are
 * reported together.
 */
export class StartupProblems {
  readonly #problems: string[] = [];
  #runningParts = 0;

  /**
   * Runs one part of the start-up, which adds its mistakes to `problems`. It rejects if this part or any other has
   * found a mistake.
   */
  async run<T>(part: (problems: string[]) => Awaitable<T>): Promise<T> {
    const ownProblems: string[] = [];
    let result: T;
    this.#runningParts++;
    try {
      result = await part(ownProblems);
    } finally {
      this.#runningParts--;
    }

    this.#problems.push(...ownProblems);
    if (this.#problems.length === 0) return result;
    await this.#waitForOtherParts();
    throw new FeignConfigError(this.#problems);
  }

  /** The wait has a limit, since another part may itself be waiting for this one. */
  async #waitForOtherParts(): Promise<void> {
    const deadline = performance.now() + LONGEST_WAIT_MS;
    // It sleeps at least once, so that the parts which Nest is about to start can begin.
    do {
      await sleep(POLL_INTERVAL_MS);
    } while (this.#runningParts > 0 && performance.now() < deadline);
  }
}
