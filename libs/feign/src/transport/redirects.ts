import type { Attempt, Send } from '../call/attempt.js';
import type { MethodSetup } from '../call/method-setup.js';
import { FeignHeaders } from '../http/headers.js';
import { FeignQuery } from '../http/query.js';
import { copyRequest, type FeignRequest, isReadable } from '../http/request.js';
import type { RawResponse } from '../http/response.js';
import { flag } from '../settings/value-kinds.js';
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
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];

/** Only these headers follow a redirect to another origin. They select the response's form, and reveal no identity. */
const CROSS_ORIGIN_HEADERS = ['range', 'if-range', 'accept', 'accept-language', 'accept-encoding', 'accept-charset'];

const isGetOrHead = ({ method }: FeignRequest): boolean => method === 'GET' || method === 'HEAD';

/** As in browsers, a 303 turns any write into a GET, and a 301 or 302 does so with a POST. */
function becomesGet(request: FeignRequest, status: number): boolean {
  if (isGetOrHead(request)) return false;
  if (status === 301 || status === 302) return request.method === 'POST';
  return status === 303;
}

function locationOf({ headers }: RawResponse, request: FeignRequest): URL | undefined {
  // Headers are read as Latin-1, but servers write a path with other letters as UTF-8.
  const location = Buffer.from(headers.get('location') ?? '', 'latin1').toString();
  return location !== '' && URL.canParse(location, request.url) ? new URL(location, request.url) : undefined;
}

/** Undefined if the redirect may be followed. */
function reasonNotToFollow(request: FeignRequest, status: number, location: URL | undefined): string | undefined {
  if (!location) return 'it names no valid location';

  const { protocol } = new URL(request.origin);
  const staysAsSecure = location.protocol === 'https:' || (location.protocol === 'http:' && protocol === 'http:');
  if (!staysAsSecure) return `a redirect from ${protocol} to ${location.protocol} is never followed`;

  if (location.origin !== request.origin) {
    if (!isGetOrHead(request)) return `a ${request.method} is not redirected to another origin`;
    if (request.body !== undefined) return 'a body is not redirected to another origin';
  }
  if (isReadable(request.body) && !becomesGet(request, status)) {
    return 'its body is a stream, which cannot be sent again';
  }
  return undefined;
}

function crossOriginHeaders({ headers }: FeignRequest): FeignHeaders {
  const kept = new FeignHeaders();
  headers.forEach((value, name) => {
    if (CROSS_ORIGIN_HEADERS.includes(name.toLowerCase())) kept.append(name, value);
  });
  return kept;
}

function redirectedRequest(request: FeignRequest, status: number, location: URL): FeignRequest {
  const isSameOrigin = location.origin === request.origin;
  const redirected = isSameOrigin ? copyRequest(request) : copyRequest(request, crossOriginHeaders(request));
  redirected.origin = location.origin;
  redirected.path = location.pathname;
  redirected.query = new FeignQuery(location.search.slice(1));
  if (becomesGet(request, status)) {
    redirected.method = 'GET';
    redirected.body = undefined;
    redirected.headers.delete('content-type');
    redirected.headers.delete('content-encoding');
  }
  return redirected;
}

export function withRedirects(next: Send, { settings, source, logger }: MethodSetup<typeof redirectSettings>): Send {
  if (!settings.followRedirects) return next;
  const warn = throttled(logger.warn);

  /**
   * Warns that a 301 or 302 has turned a POST into a GET, so that the POST may never have been carried out. A 303 needs
   * no warning, since it says that the POST was carried out.
   */
  function warnOfLostBody(attempt: Attempt, status: number, redirected: FeignRequest): void {
    const location = attempt.call.redactor.url(redirected.url);
    const problem = `${attempt.line} answered ${status}, and became a GET of ${location}`;
    const advice = 'Its body was not delivered there: declare that path, if it is the right one.';
    warn(() => `${source.methodKey}: ${problem}. ${advice}`);
  }

  /** Resolves to the first response that is no redirect, or to a redirect that must not be followed. */
  async function follow(attempt: Attempt, firstResponse: RawResponse): Promise<RawResponse> {
    let response = firstResponse;
    for (let followed = 0; REDIRECT_STATUSES.includes(response.status); followed++) {
      const { request, call } = attempt;
      // A later response may repeat this URL.
      call.redactor = call.redactor.with(call.redactor.urlSecrets.withUrl(request.url));
      const { status } = response;
      const location = locationOf(response, request);
      const remark =
        followed < MAX_REDIRECTS
          ? reasonNotToFollow(request, status, location)
          : `more than ${MAX_REDIRECTS} redirects`;
      if (remark !== undefined) {
        attempt.report({ remark });
        break;
      }

      const redirected = redirectedRequest(request, status, location!);
      if (status !== 303 && becomesGet(request, status)) warnOfLostBody(attempt, status, redirected);
      attempt.report({ wasRedirected: true });
      attempt.continueWith(redirected);
      response = await next(attempt);
    }
    return response;
  }

  // Most responses are no redirect, and skip the async function.
  return (attempt) =>
    next(attempt).then((response) =>
      REDIRECT_STATUSES.includes(response.status) ? follow(attempt, response) : response,
    );
}
