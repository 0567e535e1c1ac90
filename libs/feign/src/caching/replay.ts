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

/** Gives a call its own result from a response that another call has received, by decoding that response again. */
export type Replay = (call: Call, response: ResponseCopy) => Promise<Outcome>;

/** How many bytes of responses are decoded in one turn of the event loop. */
const BATCH_BYTES = 2 ** 20;

const FIRST_ATTEMPT = 1;

/** An attempt that already has its response. */
class ReplayedAttempt extends Attempt {
  constructor(
    call: Call,
    readonly response: ResponseCopy,
  ) {
    super(call, FIRST_ATTEMPT);
  }
}

/**
 * If many callers decoded one large response at once, all their values would be in memory before the first could be used
 * and dropped. So they take turns, one batch for each turn of the event loop, as if their responses came over a network.
 */
function inBatches(replay: Replay): Replay {
  const waiting: { bytes: number; resume: () => void }[] = [];
  let bytesBeingDecoded = 0;

  function resumeBatch(): void {
    let batchBytes = 0;
    while (batchBytes < BATCH_BYTES && waiting.length > 0) {
      const { bytes, resume } = waiting.shift()!;
      batchBytes += bytes;
      resume();
    }
    if (waiting.length > 0) setImmediate(resumeBatch);
  }

  function waitForTurn(bytes: number): Promise<void> {
    if (waiting.length === 0) setImmediate(resumeBatch);
    return new Promise((resume) => waiting.push({ bytes, resume }));
  }

  return async (call, response) => {
    const bytes = response.body.length;
    if (bytesBeingDecoded >= BATCH_BYTES || waiting.length > 0) await waitForTurn(bytes);
    if (call.cancellation.aborted) return call.failure(call.cancellation.reason);

    bytesBeingDecoded += bytes;
    const outcome = await replay(call, response);
    bytesBeingDecoded -= bytes;
    return outcome;
  };
}

export function compileReplay(setup: CachingSetup): Replay {
  const urls = new Urls(setup);

  /** Takes the place of the transport. */
  function respondFromCopy(attempt: Attempt): Promise<RawResponse> {
    const { call, request, response } = attempt as ReplayedAttempt;
    // Interceptors and error messages should see the whole URL, where it is known without choosing an instance.
    const base = urls.baseOf(call);
    if (base && call.link === undefined) aim(request, base);
    const { status, headers, body } = response;
    return Promise.resolve(new RawResponse(status, new FeignHeaders(headers), Buffer.from(body), request));
  }

  const stages = withDecoding(withResponseInterceptors(respondFromCopy, setup), setup);
  return inBatches((call, response) => new ReplayedAttempt(call, response).run(stages));
}
