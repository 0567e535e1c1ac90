import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 5;

/** Lets long work share the event loop. Await `pause()` between its steps. */
export class TimeSlices {
  #startedAt = performance.now();

  /** Lets the event loop turn once, if the present slice is used up. */
  async pause(): Promise<void> {
    if (performance.now() - this.#startedAt < SLICE_MS) return;
    await nextTurn();
    this.#startedAt = performance.now();
  }
}
