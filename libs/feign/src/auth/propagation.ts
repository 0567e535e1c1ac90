import type { Invoke } from '../call/call.js';
import { incomingHeaders } from '../call/incoming.js';
import type { MethodSetup } from '../call/method-setup.js';
import { FeignEncodeError } from '../http/errors.js';
import { FeignHeaders } from '../http/headers.js';
import type { requestSettings } from '../request/request-template.js';
import type { Assignment, Layer } from '../settings/assignment.js';
import { list } from '../settings/kinds.js';
import { headerName } from '../settings/value-kinds.js';
import type { traceSettings } from '../telemetry/attempt-report.js';
import type { authSettings } from './authorization.js';
import { isUserGrant } from './oauth2.js';

export const propagationSettings = {
  /** The names of headers to copy from the incoming request. */
  propagateHeaders: list(headerName),
};

const TRACE_HEADERS = new Set(['traceparent', 'tracestate', 'baggage']);
const BEARER_HEADER = /^bearer +(?<token>\S+)$/i;

type Setup = MethodSetup<
  typeof propagationSettings & typeof requestSettings & typeof authSettings & typeof traceSettings,
  { readonly defaultLayers?: readonly Layer[] }
>;

function isAuthorization(header: string): boolean {
  return header.toLowerCase() === 'authorization';
}

function givesCredentials({ path: [setting, header = ''] }: Assignment): boolean {
  return setting === 'auth' || (setting === 'defaultRequestHeaders' && isAuthorization(header));
}

/** A client with credentials of its own seldom means to inherit a setting that sends the user's token to its service. */
function warnOfReplacedCredentials({ client, merged, warnOnce }: Setup): void {
  const inherited = client.defaultLayers?.flat() ?? [];
  const { assignments } = merged;
  const propagation = assignments.find(({ path }) => path[0] === 'propagateHeaders')!;
  const ownCredentials = assignments.find(
    (assignment) => givesCredentials(assignment) && !inherited.includes(assignment),
  );
  if (!ownCredentials || !inherited.includes(propagation)) return;

  const problem = `it has credentials of its own (${ownCredentials.source}), but the incoming request's Authorization goes to its service, as it inherits propagateHeaders (${propagation.source})`;
  const fix =
    "Set propagateHeaders on this client: without authorization to send only its own credentials, or with it to send the user's";
  warnOnce(`${client.declaredId}: ${problem}. ${fix}.`);
}

/** Copies headers of the incoming request, unless the call has its own. */
export function withPropagation(next: Invoke, setup: Setup): Invoke {
  const { settings } = setup;
  let names = settings.propagateHeaders ?? [];
  // With `auth: none`, or with a grant that trades the user's token, that token must not reach the service.
  if (settings.auth?.none || isUserGrant(settings.auth?.oauth2)) {
    names = names.filter((name) => !isAuthorization(name));
  }
  if (names.length === 0) return next;
  if (names.some(isAuthorization)) warnOfReplacedCredentials(setup);

  // An incoming value wins over `defaultRequestHeaders`. So the request was built without the defaults for these names,
  // and this stage adds a default if no value comes in.
  const defaults = new FeignHeaders(settings.defaultRequestHeaders);
  const withheld = settings.traceHeaders ? [] : names.filter((name) => TRACE_HEADERS.has(name.toLowerCase()));
  return (call) => {
    const incoming = incomingHeaders();
    const { headers } = call.request;
    for (const name of names) {
      if (headers.has(name)) continue;
      const incomingValue = withheld.includes(name) ? undefined : incoming.get(name);
      headers.set(name, incomingValue ?? defaults.get(name));
    }
    return next(call);
  };
}

/**
 * Takes the incoming request's bearer token, for a grant that trades it. This stage runs before the cache, because the
 * token is part of the cache key.
 */
export function withSubjectToken(next: Invoke, { settings }: MethodSetup<typeof authSettings>): Invoke {
  const oauth2 = settings.auth?.oauth2;
  if (!isUserGrant(oauth2)) return next;

  return (call) => {
    if (call.request.headers.has('authorization')) return next(call);
    const authorization = incomingHeaders().get('authorization') ?? '';
    call.subjectToken = BEARER_HEADER.exec(authorization)?.groups?.token;
    if (call.subjectToken) return next(call);

    const problem = `the grant ${oauth2!.grant} needs the bearer token of an incoming request, and there is none`;
    const error = new FeignEncodeError(`${problem}. Outside a request, use withIncomingHeaders`, call.origin);
    return Promise.resolve(call.failure(error));
  };
}
