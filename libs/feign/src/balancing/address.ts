import type { Awaitable } from '../async/awaitable.js';
import type { Send } from '../call/attempt.js';
import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { oncePerSettings } from '../call/per-settings.js';
import { type Endpoint, parseEndpoint } from '../http/endpoint.js';
import { FeignConfigError, FeignEncodeError, messageOf } from '../http/errors.js';
import { FeignHeaders, type HeaderValues } from '../http/headers.js';
import type { FeignRequest } from '../http/request.js';
import { checkCircuitOfOrigin } from '../resilience/circuit-breaker.js';
import { component } from '../settings/kinds.js';
import { text, url } from '../settings/value-kinds.js';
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

function readAddress(written: unknown): unknown {
  if (typeof written === 'string' && isBalancedUrl(written.trim())) return written.trim();
  return url.facts.read!(written);
}

const urlOrService = url.with({ read: readAddress });

export const addressSettings = {
  /**
   * The base URL; a missing scheme is `http://`. Without one, or with `lb://service/path`, calls are balanced over the
   * service's instances. Not allowed in the default block.
   * @see docs/discovery.md
   */
  url: urlOrService,
  /** Takes the place of the path of `url`, for a method that lies elsewhere on the same host. */
  urlPath: text.added(),
  /** A component that gives each attempt's URL and credentials, in place of `url`. */
  target: component<Target>('resolve').with({ rivals: [['url', 'target']] }),
};

type Setup = MethodSetup<typeof addressSettings, { readonly missingUrlHint?: string }> &
  BalancerSetup &
  ConnectionSetup;

interface UrlSetup {
  readonly settings: { readonly url?: string; readonly urlPath?: string };
}

function withLeadingSlash(path: string): string {
  return path.startsWith('/') ? path : `/${path}`;
}

/** The base URL of a method that has a fixed one. */
export const fixedEndpointOf = oncePerSettings(({ settings }: UrlSetup): Endpoint | undefined => {
  const fixedUrl = fixedUrlOf(settings.url);
  if (fixedUrl === undefined) return undefined;
  const endpoint = parseEndpoint(fixedUrl);
  return settings.urlPath === undefined ? endpoint : { ...endpoint, path: withLeadingSlash(settings.urlPath) };
});

function withEndpoint(next: Send, endpoint: Endpoint, isSameService?: (origin: string) => boolean): Send {
  return (attempt) => {
    aimAttempt(attempt, endpoint, isSameService);
    return next(attempt);
  };
}

/** Asks the target for each attempt's base URL and credentials. */
export function withTarget(next: Send, target: Target): Send {
  return async (attempt) => {
    const { call, request } = attempt;
    const resolved = await target.resolve(request);
    let endpoint: Endpoint;
    try {
      endpoint = parseEndpoint(resolved.url);
    } catch (error) {
      throw new FeignConfigError([`${call.methodKey}: the target must give { url }: ${messageOf(error)}.`]);
    }
    aimAttempt(attempt, endpoint);
    checkCircuitOfOrigin(call, endpoint.origin);

    if (resolved.token) request.headers.set('Authorization', `Bearer ${resolved.token}`);
    const headers = new FeignHeaders(resolved.headers);
    headers.forEach((_, name) => request.headers.set(name, headers.get(name)));
    return next(attempt);
  };
}

/** Uses the `@BaseUrl` argument if the call has one, and otherwise the client's own address. */
function withBaseUrlArgument(next: Send, sendToOwnAddress: Send | undefined): Send {
  return async (attempt) => {
    const { baseUrl } = attempt.call;
    if (baseUrl) {
      aimAttempt(attempt, baseUrl);
      return next(attempt);
    }
    if (sendToOwnAddress) return sendToOwnAddress(attempt);
    throw new FeignEncodeError('the @BaseUrl argument is missing, and the client has no url', attempt.origin);
  };
}

/** Warns that `url` or `target` hides the servers, unless the method has settings of its own, and so may mean that. */
function warnOfUnusedServers({ client, method, merged, settings, warnOnce }: Setup, winner: 'url' | 'target'): void {
  if (!settings.loadBalancer.servers?.length || merged.isSet(`methods.${method.name}`)) return;
  const withSource = (name: string): string => `${name} (${merged.sourceOf(name)})`;
  warnOnce(`${client.type.name}: ${withSource(winner)} wins over ${withSource('loadBalancer.servers')}.`);
}

function checkHttp2(setup: Setup, urls: readonly string[]): void {
  if (!setup.settings.http2 || setup.client.mock) return;
  if (urls.every((each) => /^https:/i.test(each))) return;
  throw wrongSetting(setup, 'http2', 'http2 is agreed on during the TLS handshake. Use an https URL, or remove it');
}

function withServiceInstances(next: Send, setup: Setup): Send | undefined {
  const { client, settings } = setup;
  const serverUrls = (settings.loadBalancer.servers ?? []).map((server) => server.url);
  checkHttp2(setup, serverUrls);

  const service = serviceOf(client.name, settings.url);
  const path = settings.urlPath === undefined ? service.path : withLeadingSlash(settings.urlPath);
  if (client.mock) {
    // The test kit asks no registry. Its requests go to a made-up host, and may follow a link to any origin.
    const host = `${service.name.replace(/[^a-z\d]+/gi, '-')}.test`;
    const isSameService = (): boolean => true;
    return withEndpoint(next, parseEndpoint(host + path), isSameService);
  }
  const balancer = balancerOf(setup, service.name);
  return balancer && withBalancer(next, balancer, path, setup);
}

/** Uses the target, the fixed URL or the service's instances. Undefined if the client has none of these. */
function withOwnAddress(next: Send, setup: Setup): Send | undefined {
  const { settings, source, warnOnce } = setup;
  if (settings.target) {
    warnOfUnusedServers(setup, 'target');
    if (settings.urlPath !== undefined) warnOnce(`${source.methodKey}: urlPath has no effect with a target.`);
    return withTarget(next, settings.target);
  }

  const endpoint = fixedEndpointOf(setup);
  if (!endpoint) return withServiceInstances(next, setup);
  warnOfUnusedServers(setup, 'url');
  checkHttp2(setup, [endpoint.origin]);
  return withEndpoint(next, endpoint);
}

/** Gives each attempt its base URL. */
export function withAddress(next: Send, setup: Setup): Send {
  const sendToOwnAddress = withOwnAddress(next, setup);
  const hasBaseUrlParameter = setup.method.parameters.some(({ kind }) => kind === 'baseUrl');
  if (hasBaseUrlParameter) return withBaseUrlArgument(next, sendToOwnAddress);
  if (sendToOwnAddress) return sendToOwnAddress;

  const { contextId, missingUrlHint } = setup.client;
  const sentences = [
    'it has no URL and no way to find instances',
    `Set url in @FeignClient or feign.client.config.${contextId}.url, list load-balancer.servers, or set up feign.discovery`,
  ];
  if (missingUrlHint) {
    sentences.push(
      missingUrlHint,
      'If the application does not use this client, list those that it does in forRoot({ clients })',
    );
  }
  throw wrongSetting(setup, 'url', sentences.join('. '));
}
