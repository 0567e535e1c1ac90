import { linkFrom } from '../balancing/aiming.js';
import type { Call, Invoke } from '../call/call.js';
import { wrongSetting } from '../call/method-setup.js';
import type { Outcome } from '../call/outcome.js';
import { digestOf } from '../http/digest.js';
import { type Endpoint, joinPaths, parseEndpoint } from '../http/endpoint.js';
import { copyRequest, isReadable } from '../http/request.js';
import { withDeadline } from '../resilience/deadline.js';
import { kindOf } from '../text/values.js';
import { type Identity, isShared, type SharingSetup } from './settings.js';

const REQUEST_IDS =
  /^(trace(parent|state)|b3|x-b3-.+|(x-)?(request|correlation)-id|(x-amzn|uber)-trace-id|x-cloud-trace-context|sentry-trace|x-datadog-(trace|parent)-id)$/;
/** They choose how a reply may be served, and not which. */
export const CONDITIONS = /^(if-(none-match|match|modified-since|unmodified-since|range)|cache-control|pragma)$/;

/** The base URL of a client whose instances all serve the same. */
const ANY_INSTANCE = parseEndpoint('http://instance');

/** Names the URLs of one method's calls. */
export class Places {
  readonly #service: string;
  readonly #fixed: Endpoint | undefined;

  constructor({ client, settings }: SharingSetup) {
    this.#service = client.name;
    this.#fixed = settings.url === undefined ? undefined : parseEndpoint(settings.url);
  }

  /** Undefined where an instance or a target gives it. */
  baseOf(call: Call): Endpoint | undefined {
    return call.baseUrl ?? this.#fixed;
  }

  /** @param path Another one at the same origin than the call's. */
  of(call: Call, path?: string): string {
    const base = this.baseOf(call) ?? ANY_INSTANCE;
    path ??= call.link === undefined ? joinPaths(base.path, call.request.path) : linkFrom(call.link, base).pathname;
    return digestOf(this.#service, base.origin, path);
  }
}

/** Refuses to share replies where something may add a caller's identity after the cache has looked. */
function identityOfCallers(setup: SharingSetup): Identity | undefined {
  const { identity, requestInterceptors, target, cookieJar, transport } = setup.settings;
  if (identity) return identity === 'shared' ? undefined : identity;
  const unseen = {
    requestInterceptors: requestInterceptors?.length,
    target,
    cookieJar,
    transport: typeof transport !== 'string',
  };
  const [name] = Object.entries(unseen).find(([, isSet]) => isSet) ?? [];
  if (name === undefined) return undefined;
  const fix = "Set identity to a component that names the caller, or to 'shared' if all callers may get the same reply";
  throw wrongSetting(
    setup,
    name,
    `cache and coalesce need identity, as its ${name} may tell callers apart unseen. ${fix}`,
  );
}

/** Gives a call the key under which it equals others. A call that gets none shares nothing. */
export function withEquality(next: Invoke, setup: SharingSetup): Invoke {
  if (!isShared(setup)) return next;
  const { client, method, settings, source, warnOnce } = setup;
  const identity = identityOfCallers(setup);
  const places = new Places(setup);
  const ignored = new Set(settings.cache.ignoreHeaders?.map((name) => name.toLowerCase()));
  // Clients that are made at run time, as for tenants, may differ in nothing but their servers.
  const servers = !client.isRegistered && settings.loadBalancer.servers;
  const fixed = digestOf(client.contextId, method.name, settings.url, servers, settings.auth, settings.tls);

  function proceed(call: Call, caller?: string): Promise<Outcome> {
    const { method: verb, path, query, headers, body } = call.request;
    if (body instanceof Blob || isReadable(body)) return next(call);
    const lines: string[] = [];
    headers.forEach((_, written) => {
      const name = written.toLowerCase();
      if (!REQUEST_IDS.test(name) && !CONDITIONS.test(name) && !ignored.has(name))
        lines.push(`${name}:${headers.get(name)}`);
    });
    const content = body instanceof Uint8Array ? [Buffer.from(body).toString('base64')] : body;
    const key = digestOf(fixed, caller, call.baseUrl, call.link, verb, path, query.toString(), lines.sort(), content);
    call.sharing = { key, place: places.of(call) };
    return next(call);
  }

  if (!identity) return proceed;
  const identify = withDeadline(
    (call) =>
      call.cancellation.race((async () => identity.of(copyRequest(call.request)))()).then(
        (value): Outcome => ({ ok: true, value }),
        (error: unknown) => call.failure(error),
      ),
    setup,
  );
  return async (call) => {
    const outcome = await identify(call);
    if (!outcome.ok) return outcome;
    const { value: caller } = outcome;
    if (typeof caller === 'string') return proceed(call, caller);
    warnOnce(`${source.methodKey}: its identity gave ${kindOf(caller)}, not text, so that call shares no reply.`);
    return next(call);
  };
}
