import type { Send } from '../call/attempt.js';
import type { Awaitable } from '../call/call.js';
import type { FeignRequest } from '../http/request.js';
import { RawResponse, type ResponseParts, toRawResponse } from '../http/response.js';

/** Changes each attempt's request before it is sent. */
export interface RequestInterceptor {
  apply(request: FeignRequest): Awaitable<void>;
}

/** Sees each response before it is decoded, whatever its status, and gives the one to go on with. */
export interface ResponseInterceptor {
  intercept(response: RawResponse, request: FeignRequest): Awaitable<ResponseParts>;
}

export function withRequestInterceptors(next: Send, interceptors: readonly RequestInterceptor[]): Send {
  return async (attempt) => {
    for (const interceptor of interceptors) await interceptor.apply(attempt.request);
    return next(attempt);
  };
}

export function withResponseInterceptors(next: Send, interceptors: readonly ResponseInterceptor[]): Send {
  return async (attempt) => {
    let response = await next(attempt);
    // The guards see the status even if an interceptor throws.
    attempt.reportResponse(response);
    for (const interceptor of interceptors) {
      const given = await interceptor.intercept(response, attempt.request);
      response = given instanceof RawResponse ? given : toRawResponse(given, attempt.request);
    }
    return response;
  };
}
