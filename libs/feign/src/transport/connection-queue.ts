import { AsyncResource } from 'node:async_hooks';
import type { FeignRequest } from '../http/request.js';
import type { Exchange } from './exchange.js';
import type { Wire } from './wire.js';

interface Line {
  running: number;
  /** Counts the replies, to tell a line that moves from a service that hangs. */
  answers: number;
  readonly waiting: Set<() => void>;
}

/** Holds requests beyond `limit` for an origin. In a pool's own queue, one that has ended would stay, with its body. */
export function withConnectionQueue(wire: Wire, limit: number): Wire {
  const lines = new Map<string, Line>();

  function start(line: Line, request: FeignRequest, exchange: Exchange): void {
    line.running++;
    exchange.onOver = () => {
      line.running--;
      if (exchange.hasHead) line.answers++;
      const [next] = line.waiting;
      if (next) next();
      else if (line.running === 0) lines.delete(request.origin);
    };
  }

  return {
    send(request, exchange) {
      let line = lines.get(request.origin);
      if (!line) lines.set(request.origin, (line = { running: 0, answers: 0, waiting: new Set() }));
      if (line.running < limit) {
        start(line, request, exchange);
        return wire.send(request, exchange);
      }

      const { attempt } = exchange;
      const { answers } = line;
      const since = performance.now();
      attempt.report({ excusedUntil: Infinity });
      const resume = AsyncResource.bind(() => {
        const now = performance.now();
        const excusedUntil = line.answers > answers ? now + (now - since) : 0;
        attempt.report({ queuedUntil: now, excusedUntil });
        line.waiting.delete(resume);
        start(line, request, exchange);
        // The pool is still busy with the end of the exchange before.
        Promise.resolve()
          .then(() => exchange.isOver || wire.send(request, exchange))
          .catch((error: unknown) => exchange.fail(error));
      });
      line.waiting.add(resume);
      exchange.onOver = () => {
        line.waiting.delete(resume);
        attempt.report({ queuedUntil: performance.now() });
      };
    },
    close: () => wire.close(),
  };
}
