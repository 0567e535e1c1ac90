import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { messageOf } from '../http/errors.js';
import { component, Kind, list, section } from '../settings/kinds.js';
import { Balancer, type InstanceSource } from './balancer.js';
import { openRegistry, type Registries, REGISTRY_NAMES, type RegistryName } from '../discovery/registries.js';
import type { Discovery, RegistryReader, ServiceInstance } from '../discovery/instance.js';
import { type LoadBalancerRule, type RuleName, RULES } from './rules.js';
import { instanceOf, server } from './servers.js';
import { type Listed, ServiceList, toListed } from '../discovery/service-list.js';
import { duration, headerName, text } from '../settings/value-kinds.js';

const metadata = new Kind<Readonly<Record<string, string | number | boolean>>, Record<string, string> | undefined>({
  each: text.with({ namedAs: 'parameter' }).added(),
});

/** Eureka and Nacos know no instance just after a restart. Elsewhere, an empty list is what an operator meant. */
const KEEP_ON_EMPTY_MS: Readonly<Record<string, number>> = { eureka: 60_000, nacos: 10_000 };

export const loadBalancerSettings = {
  /**
   * How instances are found and chosen. It applies when there is no `url`.
   * @see docs/discovery.md
   */
  loadBalancer: section({
    /**
     * How an instance is chosen: `round-robin`, `random`, `least-loaded`, `fastest`, `weighted`, or a component.
     * @default round-robin
     */
    rule: component<LoadBalancerRule, RuleName>('choose', Object.keys(RULES)).default('round-robin'),
    /** A fixed list of URLs, or of `{ url, weight, zone, id, metadata }`. */
    servers: list(server),
    /**
     * Where instances are looked up: `eureka`, `consul`, `nacos`, `dns`, or a component. If unset, the one registry
     * that is set up.
     */
    discovery: component<Discovery, RegistryName>('instances', REGISTRY_NAMES),
    /** Instances of this zone, or of this Nacos cluster, come first. Case is ignored. */
    zone: text,
    /** Only instances whose metadata has all of these values are called. */
    metadata: metadata,
    /** Instances whose metadata `hint` equals this request header come first. */
    hintHeader: headerName.added(),
    /** The metadata key that holds an instance's weight, in place of the registry's own weight. */
    weightFrom: text.added(),
    /**
     * How long the last list is kept, while its instances answer, after the registry has come to know none. If unset,
     * 60 s for Eureka, 10 s for Nacos and 0 for the others.
     */
    keepOnEmpty: duration().added(),
    /**
     * The time between look-ups. Unless it is set, a DNS record's TTL or Nacos's `cacheMillis` shortens it.
     * @default 30s
     */
    refreshInterval: duration(1).default('30s'),
  }).with({
    rivals: [['loadBalancer.servers', 'loadBalancer.discovery']],
  }),
};

export type BalancerSetup = MethodSetup<typeof loadBalancerSettings, { readonly registries: Registries }>;

/** The instances that `loadBalancer.servers` lists. */
class FixedServers implements InstanceSource {
  readonly current: readonly Listed[];

  constructor({ servers }: { servers: readonly ServiceInstance[] }) {
    this.current = servers.map(instanceOf).map(toListed);
  }
}

/** Calls a user's `Discovery` with the service's name alone. The second argument is for our own registries. */
class UserDiscovery implements RegistryReader {
  constructor(private readonly options: { discovery: Discovery }) {}

  instances(service: string): ReturnType<Discovery['instances']> {
    return this.options.discovery.instances(service);
  }
}

/** The client's own choice, or else the one registry that the application has set up. */
function chooseDiscovery(setup: BalancerSetup): RegistryName | Discovery | undefined {
  const { discovery } = setup.settings.loadBalancer;
  if (discovery) return discovery;
  const names = setup.client.registries.automatic.map(({ name }) => name);
  if (names.length > 1) {
    const problem = `${names.join(' and ')} are both set up. Choose one with load-balancer.discovery`;
    throw wrongSetting(setup, 'loadBalancer', problem);
  }
  return names[0];
}

function serviceListOf(setup: BalancerSetup, service: string, discovery: RegistryName | Discovery): ServiceList {
  const { client, merged, settings, state, resources, redactor } = setup;
  const isBuiltIn = typeof discovery === 'string';
  const registry = isBuiltIn
    ? openRegistry(discovery, client.registries, resources, redactor)
    : state.forApplication(UserDiscovery, { discovery });
  const defaultKeepOnEmpty = isBuiltIn ? KEEP_ON_EMPTY_MS[discovery] : undefined;

  return state.forApplication(ServiceList, {
    service,
    registry,
    keepOnEmpty: settings.loadBalancer.keepOnEmpty ?? defaultKeepOnEmpty ?? 0,
    interval: settings.loadBalancer.refreshInterval,
    followsTtl: !merged.isSet('loadBalancer.refreshInterval'),
  });
}

function instanceSourceOf(setup: BalancerSetup, service: string): InstanceSource | undefined {
  const { servers } = setup.settings.loadBalancer;
  if (servers?.length) return setup.state.forApplication(FixedServers, { servers });

  const discovery = chooseDiscovery(setup);
  if (discovery === undefined) return undefined;
  try {
    return serviceListOf(setup, service, discovery);
  } catch (error) {
    throw wrongSetting(setup, 'loadBalancer.discovery', messageOf(error));
  }
}

/** Undefined if the client has no way to find instances. */
export function balancerOf(setup: BalancerSetup, service: string): Balancer | undefined {
  const source = instanceSourceOf(setup, service);
  if (!source) return undefined;
  const { rule, zone, metadata, hintHeader, weightFrom } = setup.settings.loadBalancer;
  const options = { service, source, rule, zone: zone?.toLowerCase(), metadata, hintHeader, weightFrom };
  return setup.state.forClient(Balancer, options, 'loadBalancer');
}
