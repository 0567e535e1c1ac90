import { Attempt } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import type { Outcome } from '../call/outcome.js';
import { withDecoding } from '../codec/decoding.js';
import { FeignHeaders } from '../http/headers.js';
import { aim } from '../http/request.js';
import { RawResponse } from '../http/response.js';
import { withResponseInterceptors } from '../transport/interceptors.js';
import { Urls } from './cache-key.js';
import type { ResponseCopy } from './entry.js';
import type { CachingSetup } from './settings.js';

/** Gives a call its own result from a response that another has received. */
export type Replay = (call: Call, response: ResponseCopy) => Promise<Outcome>;

/** How many bytes of copies are decoded together. */
const BATCH = 2 ** 20;

class ReplayedAttempt extends Attempt {
  constructor(
    call: Call,
    readonly response: ResponseCopy,
  ) {
    super(call, 1);
  }
}

/**
 * Many callers of one response would all hold their decoded values before the first could use and drop its own. So
 * they take turns, a batch for each turn of the event loop, as if their responses came over the network.
 */
function inBatches(replay: Replay): Replay {
  const waiting: { size: number; resume: () => void }[] = [];
  let decoding = 0;

  function resumeBatch(): void {
    for (let size = 0; size < BATCH && waiting.length > 0;) {
      const next = waiting.shift()!;
      size += next.size;
      next.resume();
    }
    if (waiting.length > 0) setImmediate(resumeBatch);
  }

  return async (call, response) => {
    const size = response.body.length;
    if (decoding >= BATCH || waiting.length > 0)
      await new Promise<void>((resume) => waiting.push({ size, resume }) === 1 && setImmediate(resumeBatch));
    if (call.cancellation.aborted) return call.failure(call.cancellation.reason);
    decoding += size;
    const outcome = await replay(call, response);
    decoding -= size;
    return outcome;
  };
}

export function compileReplay(setup: CachingSetup): Replay {
  const urls = new Urls(setup);
  function answer(attempt: Attempt): Promise<RawResponse> {
    const { call, request, response } = attempt as ReplayedAttempt;
    const base = urls.baseOf(call);
    if (base && call.link === undefined) aim(request, base);
    const { status, headers, body } = response;
    return Promise.resolve(new RawResponse(status, new FeignHeaders(headers), Buffer.from(body), request));
  }
  const stages = withDecoding(withResponseInterceptors(answer, setup), setup);
  return inBatches((call, response) => new ReplayedAttempt(call, response).run(stages));
}
