import type { Awaitable } from '../async/awaitable.js';
import type { Send } from '../call/attempt.js';
import type { MethodSetup } from '../call/method-setup.js';
import type { FeignRequest } from '../http/request.js';
import { RawResponse, type ResponseParts, toRawResponse } from '../http/response.js';
import { component, type Component, type Kind, list } from '../settings/kinds.js';

/** Changes each attempt's request before it is sent. */
export interface RequestInterceptor {
  apply(request: FeignRequest): Awaitable<void>;
}

/** Sees each response before it is decoded, whatever its status, and gives the one to go on with. */
export interface ResponseInterceptor {
  intercept(response: RawResponse, request: FeignRequest): Awaitable<ResponseParts>;
}

/** The kind of a list of interceptors. Each is a component, or just the function that would be its one method. */
function interceptors<T, Method extends keyof T & string>(method: Method) {
  const interceptor = component<T>(method) as Kind<Component<T> | T[Method], T>;
  return list(interceptor).with({ addsUp: true });
}

export const interceptorSettings = {
  /** Components or functions that change each attempt's request. The lists of all layers add up. */
  requestInterceptors: interceptors<RequestInterceptor, 'apply'>('apply'),
  /** Components or functions that change each response before it is decoded. The lists of all layers add up. */
  responseInterceptors: interceptors<ResponseInterceptor, 'intercept'>('intercept'),
};

export function withRequestInterceptors(next: Send, { settings }: MethodSetup<typeof interceptorSettings>): Send {
  const { requestInterceptors: interceptors } = settings;
  if (!interceptors?.length) return next;
  return async (attempt) => {
    for (const interceptor of interceptors) await interceptor.apply(attempt.request);
    return next(attempt);
  };
}

export function withResponseInterceptors(next: Send, { settings }: MethodSetup<typeof interceptorSettings>): Send {
  const { responseInterceptors: interceptors } = settings;
  if (!interceptors?.length) return next;
  return async (attempt) => {
    let response = await next(attempt);
    // The retry and the breaker must see the status even if an interceptor throws.
    attempt.report({ response });
    for (const interceptor of interceptors) {
      const result = await interceptor.intercept(response, attempt.request);
      response = result instanceof RawResponse ? result : toRawResponse(result, attempt.request);
    }
    return response;
  };
}
