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

/** What the cache has found out about a call that it passes on towards the service. */
export interface Forwarding {
  readonly key: CacheKey;
  /** The versions of the key's groups, as the storage had them before the request. Undefined if it is down. */
  readonly versions?: string;
  /** A stored response to validate. If the service confirms it with a 304, it becomes the call's response. */
  readonly stored?: ResponseCopy;
}

/** A copy of a response that has just arrived. */
export interface Received extends ResponseCopy {
  /** The milliseconds from the request to the response. */
  readonly delay: number;
  readonly wasRedirected: boolean;
  /** It is the stored response, which a 304 has confirmed. */
  readonly wasValidated: boolean;
}

export interface Forwarded {
  readonly outcome: Outcome;
  readonly received?: Received;
}

/** Passes a call on towards the service. */
export type Forward = (call: Call, forwarding: Forwarding) => Promise<Forwarded>;

/** These are meant for one caller or one connection, as is any header that starts with `proxy-auth`. */
const UNSHARED_HEADERS = [
  'set-cookie',
  'set-cookie2',
  'connection',
  'proxy-connection',
  'keep-alive',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
];
/** These describe the stored body, so a 304 cannot change them. */
const BODY_HEADERS = ['etag', 'content-length', 'content-encoding', 'content-range', 'content-md5'];

/** Connects `forwardTo`, which stands outside of the retry, with `withRecording`, which runs within each attempt. */
interface Recording {
  readonly stored: ResponseCopy | undefined;
  readonly receivedByAttempt: Map<Attempt, Received>;
}

const recordings = new WeakMap<Call, Recording>();

/** Makes the call, and resolves to its outcome together with a copy of the response that has led to it. */
export function forwardTo(next: Invoke): Forward {
  return async (call, { stored }) => {
    const receivedByAttempt = new Map<Attempt, Received>();
    recordings.set(call, { stored, receivedByAttempt });
    const outcome = await next(call);
    recordings.delete(call);

    for (const [attempt, received] of receivedByAttempt) {
      if (attempt.facts.response === outcome.response) return { outcome, received };
    }
    return { outcome };
  };
}

function shareableHeaders(headers: FeignHeaders): Record<string, string> {
  // `Connection` lists more headers that are meant for this connection alone.
  const connection = headers.get('connection')?.toLowerCase() ?? '';
  const unshared = [...UNSHARED_HEADERS, ...connection.split(/[\s,]+/)];
  const names = [...headers].map(([name]) => name.toLowerCase());
  const shareable = names.filter((name) => !unshared.includes(name) && !name.startsWith('proxy-auth'));
  return Object.fromEntries(shareable.map((name) => [name, headers.get(name)!]));
}

/** A 304 with another entity tag is about another representation (RFC 9111, section 4.3.4). */
function confirms(notModified: RawResponse, stored: ResponseCopy): boolean {
  const tag = notModified.headers.get('etag');
  return tag === undefined || isSameTag(tag, stored.headers.etag);
}

/** The stored response, with the headers of the 304 that has confirmed it. */
function withUpdatedHeaders(stored: ResponseCopy, notModified: RawResponse): RawResponse {
  // The stored `Age` is dropped, since the service has just confirmed the response.
  const headers = new FeignHeaders({ ...stored.headers, age: undefined });
  const updates = [...notModified.headers].filter(([name]) => !BODY_HEADERS.includes(name.toLowerCase()));
  // All old values go before any new one is added, because a header may come several times.
  for (const [name] of updates) headers.delete(name);
  for (const [name, value] of updates) headers.append(name, value);
  return new RawResponse(stored.status, headers, Buffer.from(stored.body), notModified.request);
}

/** Sends a conditional request. The result is never a 304 that the caller has not asked for. */
async function validate(next: Send, attempt: Attempt, stored: ResponseCopy) {
  const unconditionalRequest = copyRequest(attempt.request);
  attempt.request.headers.set('If-None-Match', stored.headers.etag);
  attempt.request.headers.set('If-Modified-Since', stored.headers['last-modified']);
  const response = await next(attempt);
  if (response.status !== 304) return { response, wasValidated: false };
  if (confirms(response, stored)) return { response: withUpdatedHeaders(stored, response), wasValidated: true };

  // The 304 is about another representation, so the request is sent again as it was before the conditions were added.
  attempt.continueWith(unconditionalRequest);
  return { response: await next(attempt), wasValidated: false };
}

/** Copies each attempt's response for `forwardTo`, before interceptors and decoders can change it. */
export function withRecording(next: Send, setup: CachingSetup): Send {
  if (!isCached(setup) && !isCoalesced(setup)) return next;
  const variants = new Variants(setup);

  return async (attempt) => {
    const recording = recordings.get(attempt.call);
    if (!recording) return next(attempt);

    const requestTime = performance.now();
    const { response, wasValidated } = recording.stored
      ? await validate(next, attempt, recording.stored)
      : { response: await next(attempt), wasValidated: false };

    const headers = shareableHeaders(response.headers);
    // A remark means that the body is missing or a redirect was not followed. Such a response must not be stored.
    if (attempt.facts.remark) headers['cache-control'] = 'no-store';
    recording.receivedByAttempt.set(attempt, {
      status: response.status,
      headers,
      body: Buffer.from(response.body),
      variant: variants.of(attempt, response.headers.get('vary')),
      delay: performance.now() - requestTime,
      wasRedirected: attempt.facts.wasRedirected,
      wasValidated,
    });
    return response;
  };
}
