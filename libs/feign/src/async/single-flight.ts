/** A request that is under way. */
export interface Flight<T> {
  readonly result: Promise<T>;
  /** On the clock of `performance.now()`. */
  readonly startedAt: number;
}

/** Lets all callers who need the same thing at the same time share one request. The key says what they need. */
export class SingleFlight<T> {
  readonly #flights = new Map<string, Flight<T>>();

  /** The request that is under way, if there is one. */
  current(key = ''): Flight<T> | undefined {
    return this.#flights.get(key);
  }

  /** Starts the request, unless one is under way. */
  run(request: () => Promise<T>, key = ''): Promise<T> {
    let flight = this.#flights.get(key);
    if (!flight) {
      const startedAt = performance.now();
      flight = { startedAt, result: request().finally(() => this.#flights.delete(key)) };
      this.#flights.set(key, flight);
    }
    return flight.result;
  }
}
