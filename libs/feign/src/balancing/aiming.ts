import type { Attempt } from '../call/attempt.js';
import type { Endpoint } from '../http/endpoint.js';
import { FeignEncodeError } from '../http/errors.js';
import { aim } from '../http/request.js';

/**
 * Puts a base URL in front of an attempt's request; or, if the call follows a link, reads that against the base URL.
 * @param isOurs Whether another origin than the base URL's is this service's too.
 */
export function aimAttempt({ call, request }: Attempt, endpoint: Endpoint, isOurs?: (origin: string) => boolean): void {
  const { link } = call;
  if (link === undefined) return aim(request, endpoint);
  const { origin, pathname } = linkFrom(link, endpoint);
  if (origin !== endpoint.origin && !isOurs?.(origin)) {
    throw new FeignEncodeError(
      `the link leads to another origin, ${origin}, which the client's credentials must not reach`,
      { methodKey: call.methodKey },
    );
  }
  aim(request, { ...endpoint, path: pathname });
}

export function linkFrom(link: string, { origin, path }: Endpoint): URL {
  // The base URL is a folder, whether or not it ends in a slash.
  return new URL(link, origin + path.replace(/\/?$/, '/'));
}
