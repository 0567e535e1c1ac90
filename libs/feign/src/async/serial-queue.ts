/** Runs tasks one after another, in the order in which they are added. A task that fails does not stop the next. */
export class SerialQueue {
  #lastTask: Promise<unknown> = Promise.resolve();

  run<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#lastTask.then(task);
    this.#lastTask = result.catch(() => undefined);
    return result;
  }
}
