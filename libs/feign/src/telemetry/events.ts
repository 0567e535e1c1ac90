import { channel } from 'node:diagnostics_channel';
import type { Attempt, Send } from '../call/attempt.js';
import type { Call, Invoke } from '../call/call.js';
import type { EventSource, MethodSetup } from '../call/method-setup.js';
import type { Outcome } from '../call/outcome.js';
import type { RawResponse } from '../http/response.js';
import { harmlessly } from './logger.js';

export type CircuitState = 'closed' | 'open' | 'half-open';

export type CacheOutcome = 'hit' | 'miss' | 'stale' | 'revalidated';

/** One attempt. Its start and its end are the same object, so that it can key a `WeakMap`. */
export interface AttemptEvent extends EventSource {
  /** Counts from 1. */
  readonly attempt: number;
  /** With its secrets masked. */
  readonly url: string;
  /** At the start, sets a header of the request. */
  setHeader(name: string, value: string): void;
  /** At the end: milliseconds, and the status or the error. */
  duration?: number;
  status?: number;
  error?: unknown;
  /** @internal Requests of this call before this one, replays after a 401 included. */
  readonly resends: number;
  /** @internal At the start, may be set to a function that runs the attempt in a context. */
  within?: <T>(run: () => T) => T;
  /** @internal At the end: the caller gave up; a redirect could not be followed; the body is still arriving. */
  ending?: { isAbandoned: boolean; isStuck: boolean; received: Promise<unknown> | undefined };
}

/** The events by name. Each is published on the diagnostics channel `nestjs-feign:<name>`. */
export interface FeignEvents {
  /** A call has ended, after all retries and the fallback. `duration` is in milliseconds. */
  call: EventSource & { readonly duration: number; readonly error?: unknown };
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
};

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

export function withCallEvents(next: Invoke, { source }: MethodSetup): Invoke {
  async function observe(call: Call): Promise<Outcome> {
    const start = performance.now();
    const outcome = await next(call);
    const event = { ...source, duration: performance.now() - start };
    publish('call', outcome.ok ? event : { ...event, error: outcome.error });
    return outcome;
  }
  return (call) => (channels.call.hasSubscribers ? observe(call) : next(call));
}

export function withAttemptEvents(next: Send, { source }: MethodSetup): Send {
  const sent = new WeakMap<Call, number>();
  async function observe(attempt: Attempt): Promise<RawResponse> {
    const { call, number, request } = attempt;
    const resends = Math.max(sent.get(call) ?? 0, number - 1);
    sent.set(call, resends + 1);
    const setHeader = (name: string, value: string): void => request.headers.set(name, value);
    const event: AttemptEvent = { ...source, attempt: number, resends, url: call.redactor.url(request.url), setHeader };
    publish('attempt:start', event);
    const start = performance.now();
    try {
      const response = await (event.within ? event.within(() => next(attempt)) : next(attempt));
      event.status = response.status;
      return response;
    } catch (error) {
      event.error = error;
      throw error;
    } finally {
      const { remark, received } = attempt.facts;
      const { status = 0 } = event;
      const isAbandoned = attempt.failure(event.error).fault === 'abandoned';
      event.ending = { isAbandoned, isStuck: !!remark && status >= 300 && status < 400, received };
      event.duration = performance.now() - start;
      publish('attempt', event);
    }
  }
  const { attempt: end, 'attempt:start': start } = channels;
  return (attempt) => (start.hasSubscribers || end.hasSubscribers ? observe(attempt) : next(attempt));
}
