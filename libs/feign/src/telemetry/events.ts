import { channel } from 'node:diagnostics_channel';
import type { EventSource } from '../call/method-setup.js';
import type { Failure } from '../call/outcome.js';
import type { CacheOutcome, CircuitState } from '../call/parts.js';
import type { FeignRejectedError } from '../http/errors.js';
import { harmlessly } from './logger.js';

/**
 * One attempt. The events of its start and of its end get the same object, so a listener can use it as the key of a
 * `WeakMap`.
 */
export interface AttemptEvent extends EventSource {
  /** Counts from 1. */
  readonly attempt: number;
  /** The request's URL, with its secrets masked. */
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
  /** @internal The setting `traceHeaders`. */
  readonly sendsTraceHeaders: boolean;
  /** @internal At the start, may be set to a function that runs the attempt in a context. */
  within?: <T>(run: () => T) => T;
  /** @internal Set at the end. */
  ending?: {
    /** The caller has given up. */
    isAbandoned: boolean;
    /** The response is a redirect that could not be followed. */
    isUnfollowedRedirect: boolean;
    /** For a streamed body: resolves when all of it has arrived. */
    received: Promise<unknown> | undefined;
  };
}

/** @internal One call, for the span around its attempts. */
export interface CallStartEvent extends EventSource {
  /** A listener may set this to a function that runs the call in a context. */
  within?: <T>(run: () => T) => T;
  /** A listener may set this to hear how the call has ended. */
  onEnd?: (ending: CallEnding) => void;
}

/** @internal */
export interface CallEnding {
  readonly attempts: number;
  readonly cacheOutcome: CacheOutcome | undefined;
  /** Also set if the fallback has answered the failed call. */
  readonly failure: Failure | undefined;
  readonly usedFallback: boolean;
}

/** The events by name. Each is published on the diagnostics channel `nestjs-feign:<name>`. */
export interface FeignEvents {
  /** A call has ended, after all retries and the fallback. `duration` is in milliseconds. */
  call: EventSource & {
    readonly duration: number;
    readonly error?: unknown;
    /** The status of the last response, if there was one. */
    readonly status?: number;
    /** The call has failed, and the fallback has answered it. */
    readonly fallback?: boolean;
  };
  /** @internal */
  'call:start': CallStartEvent;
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
  /**
   * The balancer has ejected an instance, or an ejected instance answers again. The event names the method whose
   * attempt caused the change.
   */
  instance: EventSource & { readonly url: string; readonly state: 'ejected' | 'back' };
  /** A call was refused, though the cache or the fallback may still answer it. */
  rejection: EventSource & { readonly reason: FeignRejectedError['reason']; readonly error: FeignRejectedError };
}

const channels = {
  call: channel('nestjs-feign:call'),
  'call:start': channel('nestjs-feign:call:start'),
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

// These functions run for every call, so each reads its channels directly, which is faster than `channels[name]`.
export const areCallsHeard = (): boolean => channels.call.hasSubscribers;
export const areCallStartsHeard = (): boolean => channels['call:start'].hasSubscribers;
export const areAttemptsHeard = (): boolean =>
  channels['attempt:start'].hasSubscribers || channels.attempt.hasSubscribers;

export function publish<Name extends keyof FeignEvents>(name: Name, event: FeignEvents[Name]): void {
  channels[name].publish(event);
}

/**
 * Subscribes to the events of all clients in the process, until the returned function is called. If the listener
 * throws, the error is dropped. With a plain channel subscriber, Node would turn it into an uncaught exception.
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
