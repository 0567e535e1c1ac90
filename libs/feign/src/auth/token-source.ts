import type { Awaitable } from '../async/awaitable.js';
import type { ErrorOrigin } from '../http/errors.js';

/** Supplies bearer tokens. The client shares each among its calls, renews it early, and asks again after a 401. */
export interface TokenSource {
  /** `expiresIn` is in seconds. Without it, the token is used until the service refuses it. */
  token(): Awaitable<{ token: string; expiresIn?: number }>;
}

const PRINTABLE_ASCII = /^[\x20-\x7e]+$/;

/** Whether a value can be sent as a bearer token: printable ASCII that is not empty. */
export function isTokenText(value: unknown): value is string {
  return typeof value === 'string' && PRINTABLE_ASCII.test(value);
}

/** Why a source has no token. Many calls may be waiting for that token, and `toError` makes an error for each. */
export class TokenFailure extends Error {
  constructor(
    message: string,
    readonly facts: {
      readonly isOutage: boolean;
      /** Set if the endpoint has answered that it is down or overloaded: its `Retry-After` in milliseconds, or 0. */
      readonly busyFor?: number;
      toError(this: void, message: string, origin: ErrorOrigin): Error;
    },
  ) {
    super(message);
  }
}
