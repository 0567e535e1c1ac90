import type { Attempt } from '../call/attempt.js';
import type { Endpoint } from '../http/endpoint.js';
import { FeignEncodeError } from '../http/errors.js';
import { aim } from '../http/request.js';

/**
 * Puts a base URL in front of an attempt's request. If the call follows a link, the link is resolved against the base
 * URL instead, and must not leave the service.
 * @param isSameService Whether another origin than the base URL's belongs to this service too, as its other instances do.
 */
export function aimAttempt(attempt: Attempt, base: Endpoint, isSameService?: (origin: string) => boolean): void {
  const { call, request } = attempt;
  if (call.link === undefined) {
    aim(request, base);
    return;
  }

  const { origin, pathname } = resolveLink(call.link, base);
  if (origin !== base.origin && !isSameService?.(origin)) {
    const problem = `the link leads to another origin, ${origin}, which the client's credentials must not reach`;
    throw new FeignEncodeError(problem, { methodKey: call.methodKey });
  }
  aim(request, { ...base, path: pathname });
}

/** The base URL counts as a folder, whether or not it ends in a slash. */
export function resolveLink(link: string, { origin, path }: Endpoint): URL {
  const folder = path.endsWith('/') ? path : `${path}/`;
  return new URL(link, origin + folder);
}
