export type Excess = 'queues' | 'sheds';

/** A service with a fixed number of workers. Like most real ones, it also does the work of callers who have left. */
export class Service {
  #busy = 0;
  readonly #queue: (() => void)[] = [];

  constructor(
    private readonly workers: number,
    private readonly excess: Excess,
  ) {}

  /** Resolves to the status of the response. */
  handle(milliseconds: number): Promise<number> {
    return new Promise((resolve) => {
      const finish = (): void => {
        this.#busy--;
        this.#queue.shift()?.();
        resolve(200);
      };
      const work = (): void => {
        this.#busy++;
        setTimeout(finish, milliseconds);
      };
      if (this.#busy < this.workers) work();
      else if (this.excess === 'queues') this.#queue.push(work);
      else resolve(503);
    });
  }
}
