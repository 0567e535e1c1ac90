import { type RegistryRequest } from '../../discovery/registry-request.js';
import { type RegistryResponse, UnexpectedStatusError, describeResponse } from '../../discovery/registry-response.js';
import { type Servers } from '../../discovery/registry-servers.js';
import { instanceUrl } from '../../discovery/instance.js';
import { joinPaths } from '../../http/endpoint.js';
import { FeignConfigError } from '../../http/errors.js';
import { percentEncode } from '../../http/query.js';
import { flag, number, text } from '../../settings/kinds.js';
import { keysUnder } from './keys.js';
import { type EntryFacts, NO_NAME, type Registrar } from './registrar.js';

const PORT = number(1, 65_535);
const SECONDS = number(0.01, 86_400, 'number');
const DATA_CENTER = { '@class': 'com.netflix.appinfo.InstanceInfo$DefaultDataCenterInfo', name: 'MyOwn' };

/** It has no `lastDirtyTimestamp`: Eureka silently ignores a body whose clock is behind its own. */
function instanceOf({ own, metadata, keys, address }: EntryFacts) {
  const key = keysUnder(keys.property, 'eureka.instance');
  const name = own.name ?? (keys.property('spring.application.name') || key('appname', text));
  if (!name) throw new FeignConfigError([NO_NAME]);
  const ipAddr = key('ip-address', text) ?? address.ip;
  const hostName = own.host ?? (key('prefer-ip-address', flag) ? ipAddr : (key('hostname', text) ?? address.hostName));
  const isSecure = own.secure ?? key('secure-port-enabled', flag) ?? address.isSecure;
  const port = own.port ?? key(isSecure ? 'secure-port' : 'non-secure-port', PORT) ?? address.port!;
  const instanceId = own.id ?? key('instance-id', text) ?? `${hostName}:${name}:${port}`;
  if (instanceId.includes('/'))
    throw new FeignConfigError([
      `Eureka refuses the heartbeats of the id '${instanceId}', as it has a /. Remove that.`,
    ]);

  const base = instanceUrl(hostName, port, isSecure);
  function pageOf(page: string): string | undefined {
    const path = key(`${page}-url-path`, text);
    return key(`${page}-url`, text) ?? (path && joinPaths(base, path));
  }
  const placement = Object.entries({ zone: own.zone, weight: own.weight?.toString() }).filter(([, value]) => value);
  const interval = key('lease-renewal-interval-in-seconds', SECONDS) ?? 30;
  const instance = {
    instanceId,
    app: (own.name ?? key('appname', text) ?? name).toUpperCase(),
    // Callers look up by these, and not by `app`.
    vipAddress: own.name ?? key('virtual-host-name', text) ?? name,
    secureVipAddress: own.name ?? key('secure-virtual-host-name', text) ?? name,
    hostName,
    ipAddr,
    port: { $: port, '@enabled': String(!isSecure) },
    securePort: { $: isSecure ? port : 443, '@enabled': String(isSecure) },
    homePageUrl: pageOf('home-page') ?? `${base}/`,
    statusPageUrl: pageOf('status-page'),
    healthCheckUrl: pageOf('health-check'),
    dataCenterInfo: DATA_CENTER,
    leaseInfo: {
      renewalIntervalInSecs: Math.ceil(interval),
      durationInSecs: Math.ceil(key('lease-expiration-duration-in-seconds', SECONDS) ?? 90),
    },
    metadata: { ...keys.mapAt('eureka.instance.metadata-map'), ...metadata, ...Object.fromEntries(placement) },
  };
  return { instance, base, interval };
}

export function eurekaRegistrar(facts: EntryFacts): Registrar {
  const { own, keys, registry, warn } = facts;
  const { instance, base, interval } = instanceOf(facts);
  const key = keysUnder(keys.property, 'eureka');
  if (key('client.healthcheck.enabled', flag))
    warn(
      'eureka.client.healthcheck.enabled has no effect here. Call FeignRegistration.setStatus() from your health check.',
    );
  const app = `/apps/${percentEncode(instance.app)}`;
  const path = `${app}/${percentEncode(instance.instanceId)}`;

  function refusal(answer: RegistryResponse): UnexpectedStatusError {
    const hint = answer.status === 404 ? ". Eureka's URL usually ends in /eureka" : '';
    return new UnexpectedStatusError(answer.status, `it ${describeResponse(answer, [registry.password])}${hint}`);
  }
  /** Gives whether the instance is known. */
  const send = (servers: Servers, to: string, question: RegistryRequest) =>
    servers.tryEach(async ({ send }) => {
      const answer = await send(to, { ...question, basic: registry });
      if (answer.status === 404 && to === path) return false;
      if (answer.status !== (to === path ? 200 : 204)) throw refusal(answer);
      return true;
    });

  return {
    label: `'${instance.vipAddress}' at ${base}`,
    identity: path,
    entry: instance,
    heartbeatInterval: interval * 1000,
    failsFast: own.failFast ?? false,
    firstStatus: /^up$/i.test(key('instance.initial-status', text) ?? 'UP') ? 'UP' : 'DOWN',
    register: (servers, status) => send(servers, app, { json: { instance: { ...instance, status } } }),
    heartbeat: (servers) => send(servers, path, { method: 'PUT' }),
    deregister: (servers) => send(servers, path, { method: 'DELETE' }),
  };
}
