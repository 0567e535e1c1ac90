import type { MethodSetup } from '../call/method-setup.js';
import type { MethodMetadata } from '../contract/metadata.js';
import { component } from '../settings/kinds.js';
import type { Start } from './calls.js';

/**
 * Makes a handler that wraps each call of a method, fallback included. Do not cache results in a handler: it sees the
 * arguments but not the credentials, so one user could get another's result.
 */
export interface InvocationHandlerFactory {
  /** Runs once for each method. The handler makes the call with `next`, with the same or other arguments. */
  create(
    method: MethodMetadata & { methodKey: string },
  ): (args: unknown[], next: (args?: unknown[]) => Promise<unknown>) => unknown;
}

export const handlerSettings = {
  /** A component that wraps each whole call, its fallback included. */
  invocationHandlerFactory: component<InvocationHandlerFactory>('create'),
};

export function withInvocationHandler(
  next: Start,
  { method, settings, source }: MethodSetup<typeof handlerSettings>,
): Start {
  if (!settings.invocationHandlerFactory) return next;
  const handler = settings.invocationHandlerFactory.create({ ...method, methodKey: source.methodKey });
  if (typeof handler !== 'function') throw new Error('create() of its invocationHandlerFactory must return a function');
  return async (args, options) => {
    const makeCall = (changedArgs = args): Promise<unknown> => next(changedArgs, options);
    return await handler(args, makeCall);
  };
}
