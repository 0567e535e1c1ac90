import type { Attempt, Send } from '../call/attempt.js';
import type { MethodSetup } from '../call/method-setup.js';
import { FeignHeaders } from '../http/headers.js';
import { FeignQuery } from '../http/query.js';
import { copyRequest, type FeignRequest, isReadable } from '../http/request.js';
import type { RawResponse } from '../http/response.js';
import { flag } from '../settings/kinds.js';
import { throttled } from '../telemetry/quiet-logs.js';

export const redirectSettings = {
  /**
   * Follows up to 10 redirects.
   * @default true
   * @see docs/connections.md#redirects
   */
  followRedirects: flag.default(true),
};

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];

/** These choose what is sent back, and tell nothing of the caller. Only they go along to another origin. */
const CHOOSING_HEADERS = /^(range|if-range|accept(-(language|encoding|charset))?)$/i;

/** The request that follows the redirect, or the reason not to follow it. */
function follow(request: FeignRequest, { status, headers }: RawResponse): FeignRequest | string {
  const location = Buffer.from(headers.get('location') ?? '', 'latin1').toString();
  if (location === '' || !URL.canParse(location, request.url)) return 'it names no valid location';
  const url = new URL(location, request.url);
  if (url.protocol !== 'https:' && !(url.protocol === 'http:' && request.origin.startsWith('http:'))) {
    return `a redirect from ${new URL(request.origin).protocol} to ${url.protocol} is never followed`;
  }
  const isRead = request.method === 'GET' || request.method === 'HEAD';
  const isSameOrigin = url.origin === request.origin;
  if (!isSameOrigin && !isRead) return `a ${request.method} is not redirected to another origin`;
  if (!isSameOrigin && request.body !== undefined) return 'a body is not redirected to another origin';
  const becomesGet = !isRead && (status === 303 || (status < 303 && request.method === 'POST'));
  if (!becomesGet && isReadable(request.body)) return 'its body is a stream, which cannot be sent again';

  const next = copyRequest(request, isSameOrigin ? undefined : new FeignHeaders());
  if (!isSameOrigin)
    request.headers.forEach((value, name) => CHOOSING_HEADERS.test(name) && next.headers.append(name, value));
  next.origin = url.origin;
  next.path = url.pathname;
  next.query = new FeignQuery(url.search.slice(1));
  if (becomesGet) {
    next.method = 'GET';
    next.body = undefined;
    for (const name of ['content-type', 'content-encoding']) next.headers.delete(name);
  }
  return next;
}

export function withRedirects(next: Send, { settings, source, logger }: MethodSetup<typeof redirectSettings>): Send {
  if (!settings.followRedirects) return next;
  const warn = throttled(logger.warn);
  async function followAll(attempt: Attempt, first: RawResponse): Promise<RawResponse> {
    for (let count = 0, response = first; ; count++, response = await next(attempt)) {
      if (!REDIRECTS.includes(response.status)) return response;
      const request =
        count < MAX_REDIRECTS ? follow(attempt.request, response) : `more than ${MAX_REDIRECTS} redirects`;
      if (typeof request === 'string') {
        attempt.report({ remark: request });
        return response;
      }
      // A 303 says that the request was taken. These may only say that it went to the wrong place.
      if (response.status < 303 && request.method !== attempt.request.method) {
        const redirect = `${attempt.line} answered ${response.status}, and became a GET of ${attempt.call.redactor.url(request.url)}`;
        warn(
          () =>
            `${source.methodKey}: ${redirect}. Its body was not delivered there: declare that path, if it is the right one.`,
        );
      }
      attempt.report({ wasRedirected: true });
      attempt.continueWith(request);
    }
  }
  return (attempt) =>
    next(attempt).then((response) => (REDIRECTS.includes(response.status) ? followAll(attempt, response) : response));
}
