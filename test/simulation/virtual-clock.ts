import { VirtualTimer } from './virtual-timer.js';

const realSetImmediate = setImmediate;

/** Resolves when all promises and streams have got as far as they can without a timer. */
function untilIdle(): Promise<void> {
  return new Promise((resolve) => realSetImmediate(resolve));
}

/** Node's timers wait for a whole number of milliseconds, and for at least one. */
function roundLikeNode(delay = 0): number {
  return Math.max(Math.trunc(delay), 1);
}

/**
 * Replaces the global timers and clocks until `uninstall`. Time jumps from each timer to the next.
 *
 * `@sinonjs/fake-timers` 15.5 cannot do this job. Its timers lose the context of the incoming request, and they fire
 * out of order after `timer.refresh()`, which the read timeout uses.
 */
export class VirtualClock {
  now = 0;
  readonly pending = new Set<VirtualTimer>();
  readonly #replaced: { target: object; name: string; original: PropertyDescriptor }[] = [];

  constructor() {
    const clear = (timer: VirtualTimer | undefined): void => timer?.clear();
    const globals = {
      setTimeout: (run: () => void, delay?: number) => new VirtualTimer(this, run, { delay: roundLikeNode(delay) }),
      setInterval: (run: () => void, delay?: number) =>
        new VirtualTimer(this, run, { delay: roundLikeNode(delay), repeats: true }),
      setImmediate: (run: () => void) => new VirtualTimer(this, run, { delay: 0 }),
      clearTimeout: clear,
      clearInterval: clear,
      clearImmediate: clear,
      performance: { now: () => this.now },
    };
    for (const [name, value] of Object.entries(globals)) this.#replace(globalThis, name, value);
    this.#replace(Date, 'now', () => this.now);
  }

  /** The number of pending timers that the library has set, even if they would not keep the process alive. */
  get libraryTimerCount(): number {
    return [...this.pending].filter(({ options }) => !options.isOfSimulation).length;
  }

  /** The simulation itself waits only through this. */
  sleep(delay: number): Promise<void> {
    return new Promise((resolve) => new VirtualTimer(this, resolve, { delay, isOfSimulation: true }));
  }

  /** Fires one timer after another, until the work has settled or no timer is due within `longest` milliseconds. */
  async runUntil(work: Promise<unknown>, longest: number): Promise<void> {
    const end = this.now + longest;
    const state = { hasSettled: false };
    const markSettled = (): void => {
      state.hasSettled = true;
    };
    work.then(markSettled, markSettled);

    await untilIdle();
    while (!state.hasSettled) {
      const timer = this.#findNextTimer();
      if (!timer || timer.dueAt > end) return;
      this.now = timer.dueAt;
      timer.fire();
      await untilIdle();
    }
  }

  uninstall(): void {
    for (const { target, name, original } of this.#replaced) Object.defineProperty(target, name, original);
  }

  #findNextTimer(): VirtualTimer | undefined {
    let next: VirtualTimer | undefined;
    for (const timer of this.pending) {
      if (!next || timer.dueAt < next.dueAt) next = timer;
    }
    return next;
  }

  #replace(target: object, name: string, value: unknown): void {
    this.#replaced.push({ target, name, original: Object.getOwnPropertyDescriptor(target, name)! });
    Object.defineProperty(target, name, { value, configurable: true, writable: true });
  }
}
