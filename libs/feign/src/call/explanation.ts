import { FeignError, FeignNetworkError, FeignRejectedError, FeignTimeoutError, messageOf } from '../http/errors.js';
import type { Call } from './call.js';

/** An error that passes through another client's call, as from an interceptor, keeps the facts of its own. */
const explained = new WeakSet<FeignError>();

/** Adds to a call's error what is known only once no attempt follows. */
export function explain(error: unknown, call: Call): void {
  if (!(error instanceof FeignError) || explained.has(error) || Object.isFrozen(error)) return;
  explained.add(error);
  const { attempts } = call;
  const duration = Math.round(call.time.elapsed);
  // A user's subclass may have fields of these names.
  for (const [name, value] of Object.entries({ attempts, duration }))
    if (!(name in error)) Reflect.set(error, name, value);
  // An error decoder's own error has no methodKey, and keeps its message.
  if (attempts > 1 && error.methodKey) error.message += ` (${attempts} attempts in ${duration} ms)`;
}

/**
 * An error is made in a socket's or a timer's callback, so its stack has no frame of the caller's code. In an async
 * function that the caller awaits, V8 can follow the chain of promises to that code.
 */
export function pointAtCaller(error: unknown, methodKey: string): void {
  if (error instanceof FeignError && (error.methodKey ?? methodKey) === methodKey && Object.isExtensible(error))
    Error.captureStackTrace(error, pointAtCaller);
}

/** For callers who share one failure: each needs an error of its own, for its own stack. */
export function ownCopyOf(error: unknown): unknown {
  const isPlain = [FeignNetworkError, FeignTimeoutError, FeignRejectedError].some((type) => error instanceof type);
  if (!isPlain) return error;
  const { message, cause } = error as Error;
  const copy = new Error(message, cause === undefined ? undefined : { cause });
  return Object.assign(Object.setPrototypeOf(copy, Object.getPrototypeOf(error) as object) as Error, error);
}

/** An error's message for a line that already names the method. A user's error is not masked yet. */
export function reasonOf(error: unknown, call: Call): string {
  return call.redactor.text(messageOf(error), call.latestRequest).replace(`${call.methodKey}: `, '');
}
