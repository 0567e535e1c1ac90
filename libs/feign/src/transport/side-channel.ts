import type { Cancellation } from '../async/cancellation.js';
import { withTimeLimit } from '../async/time-limit.js';
import { Attempt } from '../call/attempt.js';
import { Call } from '../call/call.js';
import { FeignHeaders } from '../http/headers.js';
import type { Redactor } from '../http/redactor.js';
import type { FeignRequest } from '../http/request.js';
import { send } from './send.js';
import { SideResponse } from './side-response.js';
import type { Wire } from './wire.js';

/** Sends a request of the library's own, to a registry or a token endpoint. */
export type SideChannel = (request: FeignRequest) => Promise<SideResponse>;

const MAX_RESPONSE_BYTES = 32 * 2 ** 20;
/** The transport works on calls, but these requests belong to no client's method. */
const NO_METHOD = { contextId: '', methodKey: '', method: '', route: '' };

/**
 * Redirects are not followed, since these requests carry secrets.
 * @param timeout The milliseconds for the whole request.
 */
export function sideChannel(
  wire: Wire,
  redactor: Redactor,
  closing: Cancellation,
  timeout: number,
  maxResponseSize = MAX_RESPONSE_BYTES,
): SideChannel {
  const sendAttempt = send(wire, {
    connectTimeout: timeout,
    readTimeout: timeout,
    maxResponseSize,
    body: 'whole',
    standardHeaders: new FeignHeaders({ Accept: 'application/json', 'User-Agent': 'nestjs-feign' }),
  });

  return async (request) => {
    const call = new Call(NO_METHOD, /* args */ [], redactor);
    call.request = request;
    const attempt = Attempt.next(call);
    const message = (): string => `${attempt.line} took more than ${timeout} ms`;

    const response = await withTimeLimit({ milliseconds: timeout, message, closing }, (cancellation) => {
      attempt.cancellation.follow(cancellation);
      return sendAttempt(attempt);
    });
    return new SideResponse(response.status, response.headers, response.body);
  };
}
