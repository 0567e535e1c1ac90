import { FeignError, FeignNetworkError, FeignRejectedError, FeignTimeoutError, messageOf } from '../http/errors.js';
import type { Call } from './call.js';

/** An error may pass through a second call, as when an interceptor uses another client. It keeps the first's figures. */
const explainedErrors = new WeakSet<FeignError>();

/** Adds the number of attempts and the duration to a call's error. They are known only once no attempt follows. */
export function explain(error: unknown, call: Call): void {
  if (!(error instanceof FeignError) || explainedErrors.has(error) || Object.isFrozen(error)) return;
  explainedErrors.add(error);

  const { attempts } = call;
  const duration = Math.round(call.time.elapsed);
  // A user's subclass may have fields of these names.
  if (!Reflect.has(error, 'attempts')) Reflect.set(error, 'attempts', attempts);
  if (!Reflect.has(error, 'duration')) Reflect.set(error, 'duration', duration);

  // An error that an error decoder has made has no methodKey, and keeps its message.
  if (attempts > 1 && error.methodKey) error.message += ` (${attempts} attempts in ${duration} ms)`;
}

/**
 * Gives an error a stack trace that shows the caller's code. The original one does not, since the error was made in
 * the callback of a socket or a timer. Call this in an async function that the caller awaits: V8 follows the promises.
 */
export function pointAtCaller(error: unknown, methodKey: string): void {
  if (!(error instanceof FeignError) || !Object.isExtensible(error)) return;
  const belongsToAnotherCall = error.methodKey !== undefined && error.methodKey !== methodKey;
  if (!belongsToAnotherCall) Error.captureStackTrace(error, pointAtCaller);
}

/** Copies an error that several callers share, so that each can get a stack trace of its own. */
export function ownCopyOf(error: unknown): unknown {
  const canBeCopied =
    error instanceof FeignNetworkError || error instanceof FeignTimeoutError || error instanceof FeignRejectedError;
  if (!canBeCopied) return error;

  const { message, cause } = error;
  const copy = new Error(message, cause === undefined ? undefined : { cause });
  Object.setPrototypeOf(copy, Object.getPrototypeOf(error) as object);
  return Object.assign(copy, error);
}

/** An error's message, masked, and without the method's name. It is for a log line that already has that name. */
export function reasonOf(error: unknown, call: Call): string {
  const message = call.redactor.text(messageOf(error), call.latestRequest);
  return message.replace(`${call.methodKey}: `, '');
}
