import type { Send } from '../call/attempt.js';
import type { Awaitable } from '../call/call.js';
import { type Endpoint, parseEndpoint } from '../http/endpoint.js';
import { FeignConfigError, FeignEncodeError, messageOf } from '../http/errors.js';
import { FeignHeaders, type HeaderValues } from '../http/headers.js';
import { aim, type FeignRequest } from '../http/request.js';

/** Supplies the base URL and the credentials of each attempt, in place of `url`. */
export interface Target {
  /** `token` is sent as a bearer token. */
  resolve(request: FeignRequest): Awaitable<{ url: string; token?: string; headers?: HeaderValues }>;
}

export function withUrl(next: Send, endpoint: Endpoint): Send {
  return (attempt) => {
    aim(attempt.request, endpoint);
    return next(attempt);
  };
}

export function withTarget(next: Send, target: Target): Send {
  return async (attempt) => {
    const { request } = attempt;
    const answer = await target.resolve(request);
    try {
      aim(request, parseEndpoint(answer.url));
    } catch (error) {
      throw new FeignConfigError([`${attempt.call.methodKey}: the target must give { url }: ${messageOf(error)}.`]);
    }
    if (answer.token) request.headers.set('Authorization', `Bearer ${answer.token}`);
    const headers = new FeignHeaders(answer.headers);
    headers.forEach((_, name) => request.headers.set(name, headers.get(name)));
    return next(attempt);
  };
}

/** Uses the `@BaseUrl` argument if the call has one, and `otherwise` if not. */
export function withBaseUrl(next: Send, otherwise: Send | undefined): Send {
  return async (attempt) => {
    if (attempt.call.baseUrl) return withUrl(next, attempt.call.baseUrl)(attempt);
    if (otherwise) return otherwise(attempt);
    throw new FeignEncodeError('the @BaseUrl argument is missing, and the client has no url', attempt.origin);
  };
}
