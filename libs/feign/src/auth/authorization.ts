import type { Send } from '../call/attempt.js';

/** Adds fixed credentials, unless the call brings its own. */
export function withAuthorization(next: Send, value: string): Send {
  return (attempt) => {
    if (!attempt.request.headers.has('authorization')) attempt.request.headers.append('Authorization', value);
    return next(attempt);
  };
}
