import type { Awaitable, Invoke } from '../call/call.js';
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

export function withRequestInterceptors(
  next: Invoke<RawResponse>,
  interceptors: readonly RequestInterceptor[],
): Invoke<RawResponse> {
  return async (call) => {
    for (const interceptor of interceptors) await interceptor.apply(call.request);
    return next(call);
  };
}

export function withResponseInterceptors(
  next: Invoke<RawResponse>,
  interceptors: readonly ResponseInterceptor[],
): Invoke<RawResponse> {
  return async (call) => {
    // The guards see the status even if an interceptor throws.
    let response = (call.response = await next(call));
    for (const interceptor of interceptors) {
      const given = await interceptor.intercept(response, call.request);
      response = given instanceof RawResponse ? given : toRawResponse(given, call.request);
    }
    return response;
  };
}
