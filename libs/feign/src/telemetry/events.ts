import { channel } from 'node:diagnostics_channel';
import type { EventSource } from '../call/method-setup.js';
import type { CircuitState } from '../call/parts.js';
import type { FeignRejectedError } from '../http/errors.js';
import { harmlessly } from './logger.js';

export type CacheOutcome = 'hit' | 'miss' | 'stale' | 'revalidated';

/** One attempt. Its start and its end are the same object, so that it can key a `WeakMap`. */
export interface AttemptEvent extends EventSource {
  /** Counts from 1. */
  readonly attempt: number;
  /** With its secrets masked. */
  readonly url: string;
  /** At the start, sets a header of the request. */
  setHeader(name: string, value: string): void;
  /** In milliseconds. Set at the end. */
  duration?: number;
  /** Set at the end, if there was a response. */
  status?: number;
  /** Set at the end, if there was no response. */
  error?: unknown;
  /** @internal How many requests this call has sent before, replays after a 401 included. */
  readonly resends: number;
  /** @internal At the start, may be set to a function that runs the attempt in a context. */
  within?: <T>(run: () => T) => T;
  /** @internal Set at the end. */
  ending?: {
    /** The caller has given up. */
    isAbandoned: boolean;
    /** The response is a redirect that could not be followed. */
    isStuck: boolean;
    /** For a streamed body: resolves when all of it has arrived. */
    received: Promise<unknown> | undefined;
  };
}

/** The events by name. Each is published on the diagnostics channel `nestjs-feign:<name>`. */
export interface FeignEvents {
  /** A call has ended, after all retries and the fallback. `duration` is in milliseconds. */
  call: EventSource & {
    readonly duration: number;
    readonly error?: unknown;
    /** Of the last response, if there was one. */
    readonly status?: number;
    /** The call has failed, and the fallback has answered it. */
    readonly fallback?: boolean;
  };
  'attempt:start': AttemptEvent;
  attempt: AttemptEvent;
  /** `attempt` has failed, and the next follows after `delay` milliseconds. */
  retry: EventSource & { readonly attempt: number; readonly delay: number; readonly error: unknown };
  /** `attempt` starts beside a slow one, or in place of one that has failed. */
  hedge: EventSource & { readonly attempt: number };
  cache: EventSource & { readonly outcome: CacheOutcome };
  fallback: EventSource & { readonly error: unknown };
  /** `origin` is set where `@BaseUrl` or a `target` has chosen it. */
  circuit: EventSource & { readonly state: CircuitState; readonly origin?: string };
  /** The balancer has ejected an instance, or it answers again. The method is the one whose attempt has shown that. */
  instance: EventSource & { readonly url: string; readonly state: 'ejected' | 'back' };
  /** A call was refused, though the cache or the fallback may still answer it. */
  rejection: EventSource & { readonly reason: FeignRejectedError['reason']; readonly error: FeignRejectedError };
}

const channels = {
  call: channel('nestjs-feign:call'),
  'attempt:start': channel('nestjs-feign:attempt:start'),
  attempt: channel('nestjs-feign:attempt'),
  retry: channel('nestjs-feign:retry'),
  hedge: channel('nestjs-feign:hedge'),
  cache: channel('nestjs-feign:cache'),
  fallback: channel('nestjs-feign:fallback'),
  circuit: channel('nestjs-feign:circuit'),
  instance: channel('nestjs-feign:instance'),
  rejection: channel('nestjs-feign:rejection'),
};

// Every call asks these two, so they name their channels directly, which is faster than a look-up by name.
export const areCallsHeard = (): boolean => channels.call.hasSubscribers;
export const areAttemptsHeard = (): boolean =>
  channels['attempt:start'].hasSubscribers || channels.attempt.hasSubscribers;

export function publish<Name extends keyof FeignEvents>(name: Name, event: FeignEvents[Name]): void {
  channels[name].publish(event);
}

/**
 * Subscribes to the events of all clients in the process, until the returned function is called. Node turns the error
 * of a plain channel subscriber into an uncaught exception; the error of this listener is dropped.
 */
export function onFeignEvent<Name extends keyof FeignEvents>(
  name: Name,
  listener: (event: FeignEvents[Name]) => unknown,
): () => void {
  const subscriber = (event: unknown): void => harmlessly(() => listener(event as FeignEvents[Name]));
  channels[name].subscribe(subscriber);
  return () => {
    channels[name].unsubscribe(subscriber);
  };
}
