import { AsyncResource } from 'node:async_hooks';
import { IdleMap } from '../collections/idle-map.js';
import type { Exchange } from './exchange.js';
import type { Wire } from './wire.js';

/** How long a pool remembers an origin between calls, at least. */
export const KEPT_FOR = 10_000;

/** Stands for a service's latency until it has answered once. */
const USUAL_LATENCY = 50;

/** Requests that wait for room at one origin. */
export class Line {
  running = 0;
  readonly #waiting = new Map<Exchange, () => void>();
  /** These tell a service that hangs from one that our own queue, or our own busy process, leaves no time to answer. */
  #answers = 0;
  #latency = USUAL_LATENCY;
  #isServiceSilent = false;
  #listeningSince = 0;

  /** Takes note of how a request has ended that was let in at that time. */
  ended({ hasHead, options }: Exchange, since: number): void {
    const now = performance.now();
    if (hasHead) {
      this.#answers++;
      this.#latency = now - since;
      options.usual?.add(now - since);
      this.#isServiceSilent = false;
    } else if (now - Math.max(since, this.#listeningSince) > 2 * this.#latency) {
      this.#isServiceSilent = true;
    }
  }

  /** Lets the first go on that can still finish in time. False if there is none. */
  next(): boolean {
    if (this.#waiting.size === 0) return false;
    for (const [exchange, resume] of this.#waiting) {
      // The calls of a service that hangs must reach it and time out there, for the breaker to learn of it.
      if (!this.#isServiceSilent && exchange.giveUpIfLate()) continue;
      resume();
      return true;
    }
    return false;
  }

  /** Lets all try again. */
  release(): void {
    for (const resume of [...this.#waiting.values()]) resume();
  }

  hold(exchange: Exchange, proceed: () => void): void {
    const { attempt } = exchange;
    const [answers, since] = [this.#answers, performance.now()];
    if (this.#waiting.size === 0 && this.#listeningSince < Infinity) {
      // While a burst of calls is still being made, no reply can be heard.
      this.#listeningSince = Infinity;
      setImmediate(() => (this.#listeningSince = performance.now()));
    }
    attempt.report({ excusedUntil: Infinity });
    const resume = AsyncResource.bind(() => {
      const now = performance.now();
      const isExcused = this.#answers > answers || !this.#isServiceSilent;
      attempt.report({ queuedUntil: now, excusedUntil: isExcused ? now + (now - since) : 0 });
      this.#waiting.delete(exchange);
      exchange.onOver = undefined;
      proceed();
    });
    this.#waiting.set(exchange, resume);
    exchange.onOver = () => {
      this.#waiting.delete(exchange);
      attempt.report({ queuedUntil: performance.now() });
    };
  }
}

/** Holds requests beyond `limit` for an origin. In a pool's own queue, one that has ended would stay, with its body. */
export function withConnectionQueue(wire: Wire, limit: number): Wire {
  const lines = new IdleMap(
    KEPT_FOR,
    () => new Line(),
    ({ running }) => running === 0,
  );

  function start(line: Line, exchange: Exchange): void {
    const since = performance.now();
    line.running++;
    exchange.onOver = () => {
      line.running--;
      line.ended(exchange, since);
      if (!line.next()) lines.touch();
    };
  }

  return {
    send(request, exchange) {
      const line = lines.get(request.origin);
      if (line.running < limit) {
        start(line, exchange);
        return wire.send(request, exchange);
      }

      line.hold(exchange, () => {
        start(line, exchange);
        // The pool is still busy with the end of the exchange before.
        Promise.resolve()
          .then(() => exchange.isOver || wire.send(request, exchange))
          .catch((error: unknown) => exchange.fail(error));
      });
    },
    close() {
      lines.close();
      return wire.close();
    },
  };
}
