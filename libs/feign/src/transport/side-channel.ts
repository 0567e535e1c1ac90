import type { Cancellation } from '../async/cancellation.js';
import { Attempt } from '../call/attempt.js';
import { Call } from '../call/call.js';
import { FeignHeaders } from '../http/headers.js';
import type { Redactor } from '../http/redactor.js';
import type { FeignRequest } from '../http/request.js';
import { send } from './send.js';
import type { Wire } from './wire.js';

/** Sends a request of the library's own, to a registry or a token endpoint. `json` is undefined unless the body is. */
export type SideChannel = (
  request: FeignRequest,
) => Promise<{ status: number; headers: FeignHeaders; json: unknown; text: string }>;

const MAX_SIZE = 32 * 2 ** 20;

/** @param timeout For the whole request. Redirects are not followed, since these requests carry secrets. */
export function sideChannel(
  wire: Wire,
  redactor: Redactor,
  closing: Cancellation,
  timeout: number,
  maxResponseSize = MAX_SIZE,
): SideChannel {
  const options = {
    connectTimeout: timeout,
    readTimeout: timeout,
    maxResponseSize,
    body: 'whole' as const,
    standardHeaders: new FeignHeaders({ Accept: 'application/json', 'User-Agent': 'nestjs-feign' }),
  };
  const invoke = send(wire, options);
  return async (request) => {
    const call = new Call({ contextId: '', methodKey: '', method: '', route: '' }, [], redactor);
    call.request = request;
    const attempt = Attempt.next(call);
    const abort = (reason: unknown): void => attempt.cancellation.abort(reason);
    const timer = setTimeout(() => abort(new Error(`${attempt.line} took more than ${timeout} ms`)), timeout);
    closing.on(abort);
    try {
      const response = await invoke(attempt);
      const text = response.body.toString();
      return { status: response.status, headers: response.headers, text, json: parseOrUndefined(text) };
    } finally {
      clearTimeout(timer);
      closing.off(abort);
    }
  };
}

function parseOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
