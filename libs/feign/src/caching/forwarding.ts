import type { Attempt, Send } from '../call/attempt.js';
import type { Call, Invoke } from '../call/call.js';
import type { Outcome } from '../call/outcome.js';
import { FeignHeaders } from '../http/headers.js';
import { copyRequest } from '../http/request.js';
import { RawResponse } from '../http/response.js';
import type { CacheKey } from './cache-key.js';
import { isCached, isCoalesced } from './cacheability.js';
import type { ResponseCopy } from './entry.js';
import { isSameTag } from './preconditions.js';
import type { CachingSetup } from './settings.js';
import { Variants } from './vary.js';

/** What the cache has found out about a call that it passes on. */
export interface Forwarding {
  readonly key: CacheKey;
  /** Those of the key's groups, as the store had them before the request. */
  readonly versions?: string;
  /** A stored response to validate. If the service confirms it, it is the call's response. */
  readonly stored?: ResponseCopy;
}

export interface Received extends ResponseCopy {
  /** Milliseconds since the request. */
  readonly delay: number;
  readonly wasRedirected: boolean;
  readonly wasValidated: boolean;
}

export interface Forwarded {
  readonly outcome: Outcome;
  readonly received?: Received;
}

/** Passes a call on towards the service. */
export type Forward = (call: Call, forwarding: Forwarding) => Promise<Forwarded>;

/** These are for one caller or one connection. */
const UNSHARED = /^(set-cookie2?|(proxy-)?connection|keep-alive|te|trailer|transfer-encoding|upgrade|proxy-auth.*)$/;
/** A 304 describes the stored body, and cannot change these. */
const OF_THE_BODY = /^(etag|content-(length|encoding|range|md5))$/i;

/** For each call that is being forwarded: what its attempts validate, and what they have received. */
const recordings = new WeakMap<Call, { stored: ResponseCopy | undefined; received: Map<Attempt, Received> }>();

/** Makes the call, and gives a copy of its response beside the outcome. */
export function forwardTo(next: Invoke): Forward {
  return async (call, { stored }) => {
    const received = new Map<Attempt, Received>();
    recordings.set(call, { stored, received });
    const outcome = await next(call);
    recordings.delete(call);
    return { outcome, received: [...received].find(([{ facts }]) => facts.response === outcome.response)?.[1] };
  };
}

function shareableHeaders(headers: FeignHeaders): Record<string, string> {
  const named: string[] =
    headers
      .get('connection')
      ?.toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  const names = [...headers].map(([name]) => name.toLowerCase());
  return Object.fromEntries(
    names.filter((name) => !UNSHARED.test(name) && !named.includes(name)).map((name) => [name, headers.get(name)!]),
  );
}

/** A 304 with another entity tag is about another representation (RFC 9111, section 4.3.4). */
const confirms = ({ headers }: RawResponse, stored: ResponseCopy): boolean =>
  !headers.has('etag') || isSameTag(headers.get('etag')!, stored.headers.etag);

/** The stored response with the headers of the 304 that has confirmed it. */
function freshened(stored: ResponseCopy, { headers: updates, request }: RawResponse): RawResponse {
  const headers = new FeignHeaders({ ...stored.headers, age: undefined });
  const changed = [...updates].filter(([name]) => !OF_THE_BODY.test(name));
  for (const [name] of changed) headers.delete(name);
  for (const [name, value] of changed) headers.append(name, value);
  return new RawResponse(stored.status, headers, Buffer.from(stored.body), request);
}

async function validate(next: Send, attempt: Attempt, stored: ResponseCopy) {
  const plain = copyRequest(attempt.request);
  attempt.request.headers.set('If-None-Match', stored.headers.etag);
  attempt.request.headers.set('If-Modified-Since', stored.headers['last-modified']);
  const response = await next(attempt);
  if (response.status !== 304) return { response, wasValidated: false };
  if (confirms(response, stored)) return { response: freshened(stored, response), wasValidated: true };
  attempt.continueWith(plain);
  return { response: await next(attempt), wasValidated: false };
}

/** The attempt's part of `forwardTo`. It stands before interceptors and decoders, which may change the response. */
export function withRecording(next: Send, setup: CachingSetup): Send {
  if (!isCached(setup) && !isCoalesced(setup)) return next;
  const variants = new Variants(setup);
  return async (attempt) => {
    const recording = recordings.get(attempt.call);
    if (!recording) return next(attempt);
    const requestTime = performance.now();
    const validation = recording.stored && (await validate(next, attempt, recording.stored));
    const response = validation?.response ?? (await next(attempt));
    const { status, headers, body } = response;
    recording.received.set(attempt, {
      status,
      // With a remark, it is not the response that the service meant.
      headers: { ...shareableHeaders(headers), ...(attempt.facts.remark && { 'cache-control': 'no-store' }) },
      body: Buffer.from(body),
      variant: variants.of(attempt, headers.get('vary')),
      delay: performance.now() - requestTime,
      wasRedirected: attempt.facts.wasRedirected,
      wasValidated: !!validation?.wasValidated,
    });
    return response;
  };
}
