import type { Awaitable } from '../async/awaitable.js';
import type { Send } from '../call/attempt.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { type Endpoint, parseEndpoint } from '../http/endpoint.js';
import { FeignConfigError, FeignEncodeError, messageOf } from '../http/errors.js';
import { FeignHeaders, type HeaderValues } from '../http/headers.js';
import type { FeignRequest } from '../http/request.js';
import { checkCircuitOfOrigin } from '../resilience/circuit-breaker.js';
import { component, text, url } from '../settings/kinds.js';
import type { ConnectionSetup } from '../transport/connections.js';
import { aimAttempt } from './aiming.js';
import { withBalancer } from './balancer-stage.js';
import { balancerOf, type BalancerSetup } from './load-balancing.js';
import { fixedUrlOf, isBalancedUrl, serviceOf } from './service.js';

/** Supplies the base URL and the credentials of each attempt, in place of `url`. */
export interface Target {
  /** `token` is sent as a bearer token. */
  resolve(request: FeignRequest): Awaitable<{ url: string; token?: string; headers?: HeaderValues }>;
}

const address = url.with({
  read: (given) => (typeof given === 'string' && isBalancedUrl(given.trim()) ? given.trim() : url.facts.read!(given)),
});

export const addressSettings = {
  /**
   * The base URL; a missing scheme is `http://`. Without one, or with `lb://service/path`, calls are balanced over the
   * service's instances. Not allowed in the default block.
   * @see docs/discovery.md
   */
  url: address,
  /** Takes the place of the path of `url`, for a method that lies elsewhere on the same host. */
  urlPath: text.added(),
  /** A component that gives each attempt's URL and credentials, in place of `url`. */
  target: component<Target>('resolve').with({ rivals: [['url', 'target']] }),
};

type Setup = MethodSetup<typeof addressSettings, { readonly sources?: string }> & BalancerSetup & ConnectionSetup;

const withSlash = (path: string): string => path.replace(/^\/?/, '/');

/** The base URL of a method that has a fixed one. */
export function fixedEndpointOf({ url, urlPath }: { url?: string; urlPath?: string }): Endpoint | undefined {
  const endpoint = fixedUrlOf(url) === undefined ? undefined : parseEndpoint(url!);
  return endpoint && urlPath !== undefined ? { ...endpoint, path: withSlash(urlPath) } : endpoint;
}

function withUrl(next: Send, endpoint: Endpoint, isOurs?: () => boolean): Send {
  return (attempt) => {
    aimAttempt(attempt, endpoint, isOurs);
    return next(attempt);
  };
}

export function withTarget(next: Send, target: Target): Send {
  return async (attempt) => {
    const { request } = attempt;
    const answer = await target.resolve(request);
    let endpoint: Endpoint;
    try {
      endpoint = parseEndpoint(answer.url);
    } catch (error) {
      throw new FeignConfigError([`${attempt.call.methodKey}: the target must give { url }: ${messageOf(error)}.`]);
    }
    aimAttempt(attempt, endpoint);
    checkCircuitOfOrigin(attempt.call, endpoint.origin);
    if (answer.token) request.headers.set('Authorization', `Bearer ${answer.token}`);
    const headers = new FeignHeaders(answer.headers);
    headers.forEach((_, name) => request.headers.set(name, headers.get(name)));
    return next(attempt);
  };
}

/** Uses the `@BaseUrl` argument if the call has one, and `otherwise` if not. */
function withBaseUrl(next: Send, otherwise: Send | undefined): Send {
  return async (attempt) => {
    if (attempt.call.baseUrl) return withUrl(next, attempt.call.baseUrl)(attempt);
    if (otherwise) return otherwise(attempt);
    throw new FeignEncodeError('the @BaseUrl argument is missing, and the client has no url', attempt.origin);
  };
}

function warnOfUnusedServers({ client, method, merged, settings, warnOnce }: Setup, winner: string): void {
  if (!settings.loadBalancer.servers?.length || merged.isSet(`methods.${method.name}`)) return;
  const shown = (name: string): string => `${name} (${merged.sourceOf(name)})`;
  warnOnce(`${client.type.name}: ${shown(winner)} wins over ${shown('loadBalancer.servers')}.`);
}

function withOwnAddress(next: Send, setup: Setup): Send | undefined {
  const { name, mock } = setup.client;
  const { target, http2, loadBalancer, urlPath } = setup.settings;
  const [url, service] = [fixedUrlOf(setup.settings.url), serviceOf(name, setup.settings.url)];
  if (url ?? target) warnOfUnusedServers(setup, url ? 'url' : 'target');
  if (target && urlPath !== undefined)
    setup.warnOnce(`${setup.source.methodKey}: urlPath has no effect with a target.`);
  if (target) return withTarget(next, target);
  const fixed = url === undefined ? (loadBalancer.servers ?? []).map((server) => server.url) : [url];
  if (http2 && !mock && fixed.some((each) => !/^https:/i.test(each))) {
    throw wrongSetting(setup, 'http2', 'http2 is agreed on during the TLS handshake. Use an https URL, or remove it');
  }
  if (url !== undefined) return withUrl(next, fixedEndpointOf(setup.settings)!);
  const path = urlPath === undefined ? service.path : withSlash(urlPath);
  if (mock) return withUrl(next, parseEndpoint(`${service.name.replace(/[^a-z\d]+/gi, '-')}.test${path}`), () => true);
  const balancer = balancerOf(setup, service.name);
  return balancer && withBalancer(next, balancer, path, setup);
}

/** Gives each attempt its base URL. */
export function withAddress(next: Send, setup: Setup): Send {
  const own = withOwnAddress(next, setup);
  if (setup.method.parameters.some(({ kind }) => kind === 'baseUrl')) return withBaseUrl(next, own);
  if (own) return own;
  const block = `feign.client.config.${setup.client.contextId}`;
  const fix = `Set url in @FeignClient or ${block}.url, list load-balancer.servers, or set up feign.discovery`;
  const { sources } = setup.client;
  const more = sources
    ? `. ${sources}. If the application does not use this client, list those that it does in forRoot({ clients })`
    : '';
  throw wrongSetting(setup, 'url', `it has no URL and no way to find instances. ${fix}${more}`);
}
