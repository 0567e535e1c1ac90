import type { Invoke } from '../call/call.js';
import { incomingHeaders } from '../call/incoming.js';
import type { MethodSetup } from '../call/method-setup.js';
import { FeignEncodeError } from '../http/errors.js';
import { FeignHeaders } from '../http/headers.js';
import type { requestSettings } from '../request/request-template.js';
import { headerName, list } from '../settings/kinds.js';
import type { authSettings } from './authorization.js';
import { isUserGrant } from './oauth2.js';

export const propagationSettings = {
  /** The names of headers to copy from the incoming request. */
  propagateHeaders: list(headerName),
};

/** Copies headers of the request being handled, unless the call has its own. */
export function withPropagation(
  next: Invoke,
  { settings }: MethodSetup<typeof propagationSettings & typeof requestSettings & typeof authSettings>,
): Invoke {
  const keepsToken = !!settings.auth?.none || isUserGrant(settings.auth?.oauth2);
  const names = settings.propagateHeaders?.filter((name) => !keepsToken || !/^authorization$/i.test(name));
  if (!names?.length) return next;
  const defaults = new FeignHeaders(settings.defaultRequestHeaders);
  return (call) => {
    const source = incomingHeaders();
    const { headers } = call.request;
    for (const name of names) if (!headers.has(name)) headers.set(name, source.get(name) ?? defaults.get(name));
    return next(call);
  };
}

/** Takes the bearer token of the request being handled, for a grant that trades it. The cache keeps users apart by it. */
export function withSubjectToken(next: Invoke, { settings }: MethodSetup<typeof authSettings>): Invoke {
  const oauth2 = settings.auth?.oauth2;
  if (!isUserGrant(oauth2)) return next;
  const problem = `the grant ${oauth2!.grant} needs the bearer token of an incoming request, and there is none. Outside a request, use withIncomingHeaders`;
  return (call) => {
    if (call.request.headers.has('authorization')) return next(call);
    call.subjectToken = /^bearer +(\S+)$/i.exec(incomingHeaders().get('authorization') ?? '')?.[1];
    return call.subjectToken ? next(call) : Promise.resolve(call.failure(new FeignEncodeError(problem, call.origin)));
  };
}
