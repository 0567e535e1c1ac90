import { type MethodSetup, wrongSetting } from '../call/method-setup.js';
import { identityOf } from '../call/resources.js';
import { messageOf } from '../http/errors.js';
import { component, duration, headerName, Kind, list, section, text } from '../settings/kinds.js';
import { Balancer, type InstanceSource } from './balancer.js';
import { openRegistry, type Registries, REGISTRY_NAMES, type RegistryName } from '../discovery/registries.js';
import type { Discovery } from '../discovery/instance.js';
import { type LoadBalancerRule, type RuleName, RULES } from './rules.js';
import { instanceOf, server } from './servers.js';
import { ServiceList, toListed } from '../discovery/service-list.js';

const metadata = new Kind<Readonly<Record<string, string | number | boolean>>, Record<string, string> | undefined>({
  each: text.with({ namedAs: 'parameter' }).added(),
});

/** A registry that has just restarted knows nobody. Of the others, an operator empties a list on purpose. */
const KEEP_ON_EMPTY: Readonly<Record<string, number>> = { eureka: 60_000 };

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
     * How long an empty answer does not replace a list whose instances still answer. If unset, 60 s for Eureka and 0
     * for the others.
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

function instanceSource(setup: BalancerSetup, name: string): InstanceSource | undefined {
  const { client, merged, settings, resources, logger, redactor } = setup;
  const { registries } = client;
  const { servers, refreshInterval } = settings.loadBalancer;
  if (servers?.length)
    return resources.get(['servers', servers], () => ({ current: servers.map(instanceOf).map(toListed) }));

  const configured = registries.automatic.map((each) => each.name);
  if (!settings.loadBalancer.discovery && configured.length > 1) {
    const problem = `${configured.join(' and ')} are both set up. Choose one with load-balancer.discovery`;
    throw wrongSetting(setup, 'loadBalancer', problem);
  }
  const choice = settings.loadBalancer.discovery ?? configured[0];
  if (choice === undefined) return undefined;
  try {
    const isOwn = typeof choice === 'string';
    const source = isOwn ? openRegistry(choice, registries, resources, redactor) : choice;
    const reader = isOwn ? source : { instances: (service: string) => choice.instances(service) };
    const keepOnEmpty = settings.loadBalancer.keepOnEmpty ?? (isOwn ? KEEP_ON_EMPTY[choice] : undefined) ?? 0;
    const refreshing = {
      keepOnEmpty,
      interval: refreshInterval,
      followsTtl: !merged.isSet('loadBalancer.refreshInterval'),
    };
    const key = ['instances', identityOf(source), name, refreshing];
    return resources.get(key, () => new ServiceList(name, reader, refreshing, { logger, redactor }));
  } catch (error) {
    throw wrongSetting(setup, 'loadBalancer.discovery', messageOf(error));
  }
}

/** Undefined if the client has no way to find instances. */
export function balancerOf(setup: BalancerSetup, service: string): Balancer | undefined {
  const source = instanceSource(setup, service);
  if (!source) return undefined;
  const { rule, zone, metadata, hintHeader, weightFrom } = setup.settings.loadBalancer;
  const preferences = { zone: zone?.toLowerCase(), metadata, hintHeader, weightFrom };
  const create = () => new Balancer(service, source, typeof rule === 'string' ? RULES[rule]() : rule, preferences);
  return setup.keep('loadBalancer', [identityOf(source), identityOf(rule), preferences], create);
}
