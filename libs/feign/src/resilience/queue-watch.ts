const TICK = 500;
const GROWING_TICKS = 2;
/** Below this share of refusals, the overload is over. */
const FEW = 0.1;

/** Tells a queue that keeps growing from one that holds a burst, or the steady backlog of a batch job. */
export class QueueWatch {
  isOverloaded = false;
  #tickEndsAt = 0;
  #arrivals = 0;
  #refusals = 0;
  #length = 0;
  #growingTicks = 0;

  /** By the bulkhead, or by the service. */
  refused(): void {
    this.#refusals++;
  }

  /** Takes note of a new call. */
  arrived(length: number, { value, isAtCapacity }: { value: number; isAtCapacity: boolean }): void {
    const now = performance.now();
    if (now >= this.#tickEndsAt) {
      const isSteady = now < this.#tickEndsAt + TICK;
      const isRefusing = isSteady && this.#refusals > this.#arrivals * FEW;
      const isGrowing = isSteady && length > Math.max(this.#length + 1, value);
      this.#growingTicks = isGrowing || isRefusing ? this.#growingTicks + 1 : 0;
      this.isOverloaded = this.isOverloaded ? isRefusing : isAtCapacity && this.#growingTicks >= GROWING_TICKS;
      [this.#tickEndsAt, this.#length, this.#arrivals, this.#refusals] = [now + TICK, length, 0, 0];
    }
    this.#arrivals++;
  }
}
