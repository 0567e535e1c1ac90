import { AsyncResource } from 'node:async_hooks';
import { QUEUE_ADVICE, QueueWait } from '../call/call-time.js';
import { IdleMap } from '../collections/idle-map.js';
import type { Exchange } from './exchange.js';
import type { Wire } from './wire.js';

/** How long a pool remembers an origin between calls, at least. */
export const ORIGIN_MEMORY_MS = 10_000;

/** The latency that a service is assumed to have until it has answered once. */
const ASSUMED_LATENCY_MS = 50;

/** A service counts as silent once a request has gone unanswered for this many times its last latency. */
const SILENCE_FACTOR = 2;

/**
 * The requests that wait for a connection to one origin. It also watches whether the service hangs, since a timeout is
 * then the service's fault, and otherwise that of this queue or of our own busy process.
 */
export class ConnectionQueue {
  /** How many requests have a connection. */
  running = 0;
  /** Each exchange with the function that lets it go on. */
  readonly #waiting = new Map<Exchange, () => void>();
  #responseCount = 0;
  #lastLatency = ASSUMED_LATENCY_MS;
  #isServiceSilent = false;
  /** Since when the event loop has been free to read responses. Infinity while a burst of calls is still being made. */
  #readingSince = 0;

  /** Learns from an exchange that has ended, with or without a response. */
  recordEnd(exchange: Exchange, startedAt: number): void {
    const now = performance.now();
    if (exchange.hasHead) {
      this.#responseCount++;
      this.#lastLatency = now - startedAt;
      this.#isServiceSilent = false;
      exchange.options.usual?.add(this.#lastLatency);
      return;
    }
    const silence = now - Math.max(startedAt, this.#readingSince);
    if (silence > SILENCE_FACTOR * this.#lastLatency) this.#isServiceSilent = true;
  }

  /** Resumes the first request that can still finish in time, and fails those before it. False if none is left. */
  resumeNext(): boolean {
    if (this.#waiting.size === 0) return false;
    for (const [exchange, resume] of this.#waiting) {
      // If the service hangs, even a late request must reach it and time out there, so that the breaker learns of it.
      const hasGivenUp = !this.#isServiceSilent && exchange.giveUpIfLate();
      if (hasGivenUp) continue;
      resume();
      return true;
    }
    return false;
  }

  resumeAll(): void {
    for (const resume of [...this.#waiting.values()]) resume();
  }

  /** Holds the exchange until it is resumed, and then calls `proceed` in the caller's async context. */
  hold(exchange: Exchange, proceed: () => void): void {
    if (this.#waiting.size === 0) this.#startBurst();
    const { attempt } = exchange;
    const responseCountAtStart = this.#responseCount;
    const queueWait = new QueueWait(QUEUE_ADVICE);
    attempt.report({ queueWait });

    const leaveQueue = (): void => {
      this.#waiting.delete(exchange);
      attempt.report({ queuedUntil: performance.now() });
    };
    const resume = AsyncResource.bind(() => {
      const hasAnsweredMeanwhile = this.#responseCount > responseCountAtStart;
      queueWait.end({ isServiceHanging: this.#isServiceSilent && !hasAnsweredMeanwhile });
      leaveQueue();
      exchange.onOver = undefined;
      proceed();
    });
    this.#waiting.set(exchange, resume);
    exchange.onOver = leaveQueue;
  }

  /** No response can be read while the application is still making calls in a loop. That time is not the service's. */
  #startBurst(): void {
    const isBurstUnderWay = this.#readingSince === Infinity;
    if (isBurstUnderWay) return;
    this.#readingSince = Infinity;
    setImmediate(() => {
      this.#readingSince = performance.now();
    });
  }
}

/**
 * Lets at most `limit` requests to each origin through to the wire. The pools have queues of their own, but there a
 * request that has timed out would stay, and keep its body in memory.
 */
export function withConnectionQueue(wire: Wire, limit: number): Wire {
  const queues = new IdleMap(
    ORIGIN_MEMORY_MS,
    () => new ConnectionQueue(),
    (queue) => queue.running === 0,
  );

  function takeConnection(queue: ConnectionQueue, exchange: Exchange): void {
    const startedAt = performance.now();
    queue.running++;
    exchange.onOver = () => {
      queue.running--;
      queue.recordEnd(exchange, startedAt);
      const hasResumedOne = queue.resumeNext();
      if (!hasResumedOne) queues.scheduleSweep();
    };
  }

  return {
    send(request, exchange) {
      const queue = queues.get(request.origin);
      if (queue.running < limit) {
        takeConnection(queue, exchange);
        wire.send(request, exchange);
        return;
      }

      queue.hold(exchange, () => {
        takeConnection(queue, exchange);
        // The pool is still in the middle of ending the previous exchange, so this one is sent a moment later.
        Promise.resolve()
          .then(() => {
            if (!exchange.isOver) wire.send(request, exchange);
          })
          .catch((error: unknown) => exchange.fail(error));
      });
    },
    close() {
      queues.close();
      return wire.close();
    },
  };
}
