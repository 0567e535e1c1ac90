import { withTimeLimit } from '../async/time-limit.js';
import { messageOf } from '../http/errors.js';
import { OutageLog } from '../telemetry/quiet-logs.js';

/** How long a call waits for a store. */
export const STORE_TIMEOUT_MS = 200;
/** How long a store that has failed is left alone. */
const PAUSE_MS = 5000;

/** Waits for a store's answer for that long, and then rejects. The command itself goes on. */
export function waitForStore<T>(milliseconds: number, command: Promise<T>): Promise<T> {
  return withTimeLimit({ milliseconds, readsSocketsFirst: true }, () => command);
}

/** Keeps a store that is down or slow, such as Redis, from failing or stalling calls. It warns once for each outage. */
export class StoreGuard {
  #pausedUntil = 0;
  readonly #outage: OutageLog;

  /** @param warn Takes the store's own error message. */
  constructor(warn: (reason: string) => void) {
    this.#outage = new OutageLog({ warn });
  }

  get isPaused(): boolean {
    return performance.now() < this.#pausedUntil;
  }

  /** Resolves to undefined if the store is paused, fails, or does not answer in time. */
  async run<T>(sendCommand: () => Promise<T>): Promise<T | undefined> {
    if (this.isPaused) return undefined;
    const pausedUntilAtStart = this.#pausedUntil;
    const command = sendCommand();
    try {
      const result = await waitForStore(STORE_TIMEOUT_MS, command);
      const hasAnotherFailed = this.#pausedUntil !== pausedUntilAtStart;
      if (!hasAnotherFailed) this.#outage.succeeded();
      return result;
    } catch (error) {
      if (!this.isPaused) this.#pause(error, command);
      return undefined;
    }
  }

  #pause(error: unknown, command: Promise<unknown>): void {
    const pausedUntil = performance.now() + PAUSE_MS;
    this.#pausedUntil = pausedUntil;
    if (this.#outage.isFailing) return;
    this.#outage.failed(messageOf(error));

    // One slow answer is no outage, so the first pause ends as soon as that answer arrives.
    const endPause = (): void => {
      if (this.#pausedUntil === pausedUntil) this.#pausedUntil = 0;
    };
    command.then(endPause, () => undefined);
  }
}
