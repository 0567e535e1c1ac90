import type { Attempt, Send } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import type { Outcome, Recorded } from '../call/outcome.js';
import { withDecoding } from '../codec/decoding.js';
import { FeignHeaders } from '../http/headers.js';
import { aim } from '../http/request.js';
import { RawResponse } from '../http/response.js';
import { withResponseInterceptors } from '../transport/interceptors.js';
import { Places } from './equality.js';
import { isShared, type SharingSetup } from './settings.js';

/** Gives a call its own result from a reply that another has got. */
export type Replay = (call: Call, recorded: Recorded) => Promise<Outcome>;

/** These are for one caller or one connection. */
const UNSHARED = /^(set-cookie2?|(proxy-)?connection|keep-alive|te|trailer|transfer-encoding|upgrade|proxy-auth.*)$/;

function shareableHeaders(headers: FeignHeaders): Record<string, string> {
  const named =
    headers
      .get('connection')
      ?.toLowerCase()
      .split(/\s*,\s*/) ?? [];
  const names = [...headers].map(([name]) => name.toLowerCase());
  return Object.fromEntries(
    names.filter((name) => !UNSHARED.test(name) && !named.includes(name)).map((name) => [name, headers.get(name)!]),
  );
}

/** Copies each reply before interceptors and decoders, which may change it for their own caller. */
export function withRecording(next: Send, setup: SharingSetup): Send {
  if (!isShared(setup)) return next;
  return async (attempt) => {
    const { request } = attempt;
    const response = await next(attempt);
    if (!attempt.call.sharing) return response;
    const { status, headers, body } = response;
    const wasRedirected = attempt.request.url !== request.url;
    // With a remark, it is not the reply that the service meant.
    const shared = { ...shareableHeaders(headers), ...(attempt.facts.remark && { 'cache-control': 'no-store' }) };
    attempt.report({ recorded: { status, headers: shared, body: Buffer.from(body), wasRedirected } });
    return response;
  };
}

export function replayOf(setup: SharingSetup): Replay {
  const places = new Places(setup);
  function answer({ call, request, facts }: Attempt): Promise<RawResponse> {
    const { status, headers, body } = facts.recorded!;
    const base = places.baseOf(call);
    if (base && call.link === undefined) aim(request, base);
    return Promise.resolve(new RawResponse(status, new FeignHeaders(headers), Buffer.from(body), request));
  }
  const stages = withDecoding(withResponseInterceptors(answer, setup), setup);
  return (call, recorded) => {
    const attempt = call.newAttempt();
    attempt.report({ recorded });
    return attempt.run(stages);
  };
}
