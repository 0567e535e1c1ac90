import { Balancer, type InstanceSource, withBalancer } from '../balancing/balancer.js';
import { openRegistry, REGISTRY_NAMES } from '../balancing/discovery/registries.js';
import { RULES } from '../balancing/rules.js';
import { ServiceList, toListed } from '../balancing/service-list.js';
import { withBaseUrl, withTarget, withUrl } from '../balancing/target.js';
import type { Send } from '../call/attempt.js';
import { identityOf } from '../call/resources.js';
import { parseEndpoint } from '../http/endpoint.js';
import { messageOf } from '../http/errors.js';
import { type Assembly, wrongSetting } from './blueprint.js';

function instanceSource(assembly: Assembly): InstanceSource | undefined {
  const { blueprint, settings, lease, logger, redactor } = assembly;
  const { name, registries } = blueprint;
  const { servers, refreshInterval } = settings.loadBalancer;
  if (servers?.length) return lease.get(['servers', servers], () => ({ current: toListed(servers) }));

  const configured = REGISTRY_NAMES.filter((each) => registries[each]);
  if (!settings.loadBalancer.discovery && configured.length > 1) {
    const problem = `${configured.join(' and ')} are both set up. Choose one with load-balancer.discovery`;
    throw wrongSetting(assembly, 'loadBalancer', problem);
  }
  const choice = settings.loadBalancer.discovery ?? configured[0];
  if (choice === undefined) return undefined;
  try {
    const discovery =
      typeof choice === 'string'
        ? lease.get(['registry', choice, registries[choice]], () => openRegistry(choice, registries, redactor))
        : choice;
    const key = ['instances', identityOf(discovery), name, refreshInterval];
    return lease.get(key, () => new ServiceList(name, discovery, refreshInterval, logger.warn));
  } catch (error) {
    throw wrongSetting(assembly, 'loadBalancer.discovery', messageOf(error));
  }
}

function warnOfUnusedServers(assembly: Assembly, winner: 'url' | 'target'): void {
  const { blueprint, method, merged, settings, logger, lease, scope } = assembly;
  if (!settings.loadBalancer.servers?.length || merged.isSet(`methods.${method.name}`)) return;
  const shown = (name: string): string => `${name} (${merged.sourceOf(name)})`;
  const message = `${blueprint.type.name}: ${shown(winner)} wins over ${shown('loadBalancer.servers')}.`;
  // The lease makes this once for a client, and not for each method or reload.
  lease.get([...scope(), message], () => (logger.warn(message), {}));
}

function ownAddress(next: Send, assembly: Assembly): Send | undefined {
  const { blueprint, settings, host, lease, scope } = assembly;
  const { url, target, http2, loadBalancer } = settings;
  if (url ?? target) warnOfUnusedServers(assembly, url ? 'url' : 'target');
  if (target) return withTarget(next, target);
  const fixed = url === undefined ? (loadBalancer.servers ?? []).map((server) => server.url) : [url];
  if (http2 && !host.stand && fixed.some((each) => !/^https:/i.test(each))) {
    throw wrongSetting(
      assembly,
      'http2',
      'http2 is agreed on during the TLS handshake. Use an https URL, or remove it',
    );
  }
  if (url !== undefined) return withUrl(next, parseEndpoint(url));
  if (host.stand) return withUrl(next, parseEndpoint(`${blueprint.name.replace(/[^a-z\d]+/gi, '-')}.test`));

  const source = instanceSource(assembly);
  if (!source) return undefined;
  const { rule, zone } = loadBalancer;
  const key = [...scope('loadBalancer'), 'balancer', identityOf(source), identityOf(rule), zone];
  const create = () => new Balancer(blueprint.name, source, typeof rule === 'string' ? RULES[rule]() : rule, zone);
  return withBalancer(next, lease.get(key, create));
}

/** Adds the stage that gives each attempt its base URL. */
export function withAddress(next: Send, assembly: Assembly, hasBaseUrl: boolean): Send {
  const own = ownAddress(next, assembly);
  if (hasBaseUrl) return withBaseUrl(next, own);
  if (own) return own;
  const block = `feign.client.config.${assembly.blueprint.contextId}`;
  const fix = `Set url in @FeignClient or ${block}.url, list load-balancer.servers, or set up feign.discovery`;
  throw wrongSetting(assembly, 'url', `it has no URL and no way to find instances. ${fix}`);
}
