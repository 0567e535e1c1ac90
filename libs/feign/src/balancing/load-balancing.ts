import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { messageOf } from '../http/errors.js';
import { component, Kind, list, section } from '../settings/kinds.js';
import { certificatesOf, type ConnectionSetup, poolOptionsOf } from '../transport/connections.js';
import { Balancer } from './balancer.js';
import { HASH_ON_NAMES, hashOnSettings } from './hash-rule.js';
import { HealthChecks, healthCheckSettings } from './health-checks.js';
import type { InstanceSource } from './instance-source.js';
import { openRegistry, type Registries, REGISTRY_NAMES, type RegistryName } from '../discovery/registries.js';
import { type Discovery, publicFieldsOf, type RegistryReader, type ServiceInstance } from '../discovery/instance.js';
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
     * How an instance is chosen: `round-robin`, `random`, `least-loaded`, `fastest`, `weighted`, `hash`, or a component.
     * @default round-robin
     */
    rule: component<LoadBalancerRule, RuleName>('choose', [...Object.keys(RULES), 'hash'])
      .with({ addedBuiltIn: 'hash' })
      .default('round-robin'),
    /**
     * For the rule `hash`: the one header, cookie, query parameter or value of the context that chooses the instance.
     * @see docs/discovery.md#keep-a-user-on-one-instance
     */
    hashOn: hashOnSettings,
    /**
     * Asks each instance for its health in the background. Setting either of its two settings turns it on.
     * @see docs/discovery.md#check-the-health-of-instances
     */
    healthCheck: healthCheckSettings,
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
    rivals: [['loadBalancer.servers', 'loadBalancer.discovery'], HASH_ON_NAMES],
  }),
};

export type BalancerSetup = MethodSetup<typeof loadBalancerSettings, { readonly registries: Registries }> &
  ConnectionSetup;

/** The instances that `loadBalancer.servers` lists. */
class FixedServers implements InstanceSource {
  readonly current: readonly Listed[];

  constructor({ servers }: { servers: readonly ServiceInstance[] }) {
    this.current = servers.map(instanceOf).map(toListed);
  }
}

/** A user's `Discovery` gets only the service's name, and gives only the public fields. The rest is for our own registries. */
class UserDiscovery implements RegistryReader {
  constructor(private readonly options: { discovery: Discovery }) {}

  async instances(service: string): Promise<readonly ServiceInstance[]> {
    const instances = await this.options.discovery.instances(service);
    // The result may be anything. `ServiceList` reports one that is no list, and an entry that is no instance.
    if (!Array.isArray(instances)) return instances;
    return (instances as ServiceInstance[]).map((instance) => instance && publicFieldsOf(instance));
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

function healthChecksOf(setup: BalancerSetup, service: string, source: InstanceSource): HealthChecks | undefined {
  if (!setup.merged.isSet('loadBalancer.healthCheck')) return undefined;
  const { healthCheck, metadata } = setup.settings.loadBalancer;
  const { path, interval } = healthCheck;
  const pool = poolOptionsOf(setup, setup.settings.transport, certificatesOf(setup.settings.tls, 'tls'));
  return setup.state.forApplication(HealthChecks, { service, source, metadata, path, interval, pool });
}

function checkHashOn(setup: BalancerSetup): void {
  const { rule, hashOn } = setup.settings.loadBalancer;
  if (rule === 'hash' && !hashOn) {
    throw wrongSetting(
      setup,
      'loadBalancer.rule',
      'the rule hash needs loadBalancer.hashOn, such as { header: X-User }',
    );
  }
  if (rule !== 'hash' && hashOn && !setup.isSetOnMethod('loadBalancer.rule')) {
    setup.warnOnce(`${setup.client.declaredId}: loadBalancer.hashOn has no effect without loadBalancer.rule: hash.`);
  }
}

/** Undefined if the client has no way to find instances. */
export function balancerOf(setup: BalancerSetup, service: string): Balancer | undefined {
  const source = instanceSourceOf(setup, service);
  if (!source) return undefined;
  checkHashOn(setup);

  const { rule, hashOn, zone, metadata, hintHeader, weightFrom } = setup.settings.loadBalancer;
  const healthChecks = healthChecksOf(setup, service, source);
  const options = {
    service,
    source,
    rule,
    hashOn,
    healthChecks,
    zone: zone?.toLowerCase(),
    metadata,
    hintHeader,
    weightFrom,
  };
  return setup.state.forClient(Balancer, options, 'loadBalancer');
}
