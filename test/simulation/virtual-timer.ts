import { AsyncResource } from 'node:async_hooks';

/** What a timer needs of its clock. */
interface Schedule {
  readonly now: number;
  readonly pending: Set<VirtualTimer>;
}

/** Stands in for Node's `Timeout`. Like that, it keeps the context of an `AsyncLocalStorage`. */
export class VirtualTimer {
  dueAt = 0;
  readonly #context = new AsyncResource('VirtualTimer');
  #isCleared = false;

  constructor(
    private readonly schedule: Schedule,
    private readonly callback: () => void,
    readonly options: { readonly delay: number; readonly repeats?: boolean; readonly isOfSimulation?: boolean },
  ) {
    this.refresh();
  }

  /** Starts the delay anew. */
  refresh(): this {
    if (this.#isCleared) return this;
    const { now, pending } = this.schedule;
    this.dueAt = now + this.options.delay;
    // Timers that are due at the same time fire in the order of the set, so this one moves to its end.
    pending.delete(this);
    pending.add(this);
    return this;
  }

  fire(): void {
    if (this.options.repeats) this.refresh();
    else this.schedule.pending.delete(this);
    this.#context.runInAsyncScope(this.callback);
  }

  clear(): void {
    this.#isCleared = true;
    this.schedule.pending.delete(this);
  }

  unref(): this {
    return this;
  }
}
