import type { Invoke } from '../call/call.js';
import type { RawResponse } from '../http/response.js';

/** Adds fixed credentials, unless the call brings its own. */
export function withAuthorization(next: Invoke<RawResponse>, value: string): Invoke<RawResponse> {
  return (call) => {
    if (!call.request.headers.has('authorization')) call.request.headers.append('Authorization', value);
    return next(call);
  };
}
