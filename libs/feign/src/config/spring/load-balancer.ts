import type { RuleName } from '../../balancing/rules.js';
import type { Layer } from '../../settings/assignment.js';
import { parseFlag } from '../../settings/value-kinds.js';
import { countAttempts } from './conversions.js';
import { BALANCER_ADVICE, RETRY_ALL_OPERATIONS_ADVICE } from './ribbon.js';
import type { ConfiguredClient } from './spring-client.js';
import type { SpringKeys, SpringSection } from './spring-keys.js';
import { ignore, OFF, type ReadSibling, type SettingRow, type Table, TRUE } from './table.js';

const ZONE_ROW: SettingRow = { to: 'loadBalancer.zone' };

const MAX_ATTEMPTS_ROW: SettingRow = {
  to: 'retry.maxAttempts',
  convert(_, readSibling) {
    const isRetryOff = OFF.test(readSibling('retry.enabled') ?? '');
    if (isRetryOff) return 1;

    return countAttempts(
      readSibling('retry.max-retries-on-same-service-instance'),
      readSibling('retry.max-retries-on-next-service-instance'),
    );
  },
};

function onlyIfBackoffIsOn(text: string, readSibling: ReadSibling): string | undefined {
  const isBackoffOn = parseFlag(readSibling('retry.backoff.enabled') ?? '');
  return isBackoffOn ? text : undefined;
}

/** Returns the rule for a value of `configurations`, or undefined if that value needs no other rule than the default. */
function ruleForConfiguration(text: string): RuleName | undefined {
  switch (text.toLowerCase()) {
    case 'weighted':
      return 'weighted';
    case 'default':
    case 'zone-preference':
    case 'health-check':
      return undefined;
    default:
      throw new Error(
        'names a configuration that is not built in. Failing instances are ejected; for more, use a component for load-balancer.rule',
      );
  }
}

/** What the keys under `spring.cloud.loadbalancer`, and under its `clients.<service>`, mean here. */
export const LOAD_BALANCER: Table = {
  'retry.enabled': MAX_ATTEMPTS_ROW,
  'retry.max-retries-on-same-service-instance': MAX_ATTEMPTS_ROW,
  'retry.max-retries-on-next-service-instance': MAX_ATTEMPTS_ROW,
  'retry.retryable-status-codes': { to: 'retry.statuses' },
  'retry.backoff.min-backoff': { to: 'retry.period', convert: onlyIfBackoffIsOn },
  'retry.backoff.max-backoff': { to: 'retry.maxPeriod', convert: onlyIfBackoffIsOn },
  zone: ZONE_ROW,
  configurations: { to: 'loadBalancer.rule', convert: ruleForConfiguration },
  'nacos.enabled': {
    to: 'loadBalancer.rule',
    convert: (text) => (parseFlag(text) ? 'weighted' : undefined),
  },
  'cache.ttl': { to: 'loadBalancer.refreshInterval' },
  'retry.retry-on-all-operations': RETRY_ALL_OPERATIONS_ADVICE,
  'hint-header-name': { advice: "Set a client's load-balancer.hint-header" },
  enabled: { ...BALANCER_ADVICE, harmlessWhen: TRUE },
  ...ignore(
    'clients',
    'cache',
    'ribbon',
    'health-check',
    'eager-load',
    'stats',
    'retry.backoff.enabled',
    'retry.backoff.jitter',
    'retry.avoid-previous-instance',
  ),
  // The empty key matches all other keys.
  '': BALANCER_ADVICE,
};

/** The `*` stands for the name of a service. The alias is a key in the block of each client that calls the service. */
export const LOAD_BALANCER_SERVICE: Table = {
  'spring.cloud.discovery.client.simple.instances.*': { alias: 'load-balancer.servers' },
};

/** Our names for the fields of one entry of `simple.instances`. */
export const INSTANCE_FIELDS: Table = {
  uri: { alias: 'url' },
  'instance-id': { alias: 'id' },
  host: { alias: 'host' },
  port: { alias: 'port' },
  secure: { alias: 'secure' },
  metadata: { alias: 'metadata' },
  ...ignore('service-id'),
};

/** The keys by which an application tells a registry its zone. That is also the zone that its clients prefer. */
const APPLICATION_ZONE: Table = {
  'eureka.instance.metadata-map.zone': ZONE_ROW,
  'spring.cloud.consul.discovery.instance-zone': ZONE_ROW,
};

/** With Nacos's empty protection, Spring keeps the old instances without a time limit. This is our longest duration. */
const KEEP_INDEFINITELY = '24d';

/** What the keys under `spring.cloud.nacos.discovery` mean for a client. */
export const NACOS_CLIENT: Table = {
  'naming-push-empty-protection': {
    to: 'loadBalancer.keepOnEmpty',
    convert: (text) => (parseFlag(text) ? KEEP_INDEFINITELY : undefined),
  },
};

/** Spring's weighted balancer reads the `weight` in an instance's metadata, and not the weight that Nacos keeps. */
const WEIGHT_FROM_METADATA: Table = {
  configurations: {
    to: 'loadBalancer.weightFrom',
    convert: (text) => (text.toLowerCase() === 'weighted' ? 'weight' : undefined),
  },
};

/** Returns the settings that the keys of Spring Cloud LoadBalancer give a client. */
export function fromLoadBalancer(spring: SpringKeys, { name, isBalanced, inheritsDefaults }: ConfiguredClient): Layer {
  if (!isBalanced) return [];

  const allKeys = spring.under('spring.cloud.loadbalancer');
  const defaultKeys = inheritsDefaults ? allKeys : [];
  const balancerKeys = [...defaultKeys, ...spring.under(`clients.${name}`, allKeys)];

  const layer = [...fromZonePreference(spring, balancerKeys), ...spring.toLayer(LOAD_BALANCER, balancerKeys)];
  layer.push(...fromHealthCheck(spring, name, balancerKeys));
  if (inheritsDefaults) layer.push(...fromNacos(spring, balancerKeys));
  return layer;
}

/** What the keys under `spring.cloud.loadbalancer.health-check` mean here. */
const HEALTH_CHECK: Table = {
  interval: { to: 'loadBalancer.healthCheck.interval' },
  port: { advice: "Health checks go to each instance's own port" },
  'initial-delay': { advice: 'Health checks start with the first call' },
  'repeat-health-check': { advice: 'Health checks are always repeated', harmlessWhen: TRUE },
  ...ignore('path', 'refetch-instances', 'refetch-instances-interval', 'update-results-list'),
};

const HEALTH_PATH_ROW: SettingRow = { to: 'loadBalancer.healthCheck.path' };

/** As in Spring, the keys of the health check apply only with `configurations: health-check`. */
function fromHealthCheck(spring: SpringKeys, service: string, balancerKeys: SpringSection): Layer {
  if (spring.text('configurations', balancerKeys)?.toLowerCase() !== 'health-check') return [];

  const healthKeys = spring.under('health-check', balancerKeys);
  // A later assignment wins: Spring's default path, then the path for all services, then that of this service.
  return [
    ...spring.toLayer({ configurations: { ...HEALTH_PATH_ROW, convert: () => '/actuator/health' } }, balancerKeys),
    ...spring.toLayer({ 'path.default': HEALTH_PATH_ROW }, healthKeys),
    ...spring.toLayer({ [`path.${service}`]: HEALTH_PATH_ROW }, healthKeys),
    ...spring.toLayer(HEALTH_CHECK, healthKeys),
  ];
}

function fromZonePreference(spring: SpringKeys, balancerKeys: SpringSection): Layer {
  const prefersZone = spring.text('configurations', balancerKeys) === 'zone-preference';
  if (prefersZone) return spring.toLayer(APPLICATION_ZONE, spring.all());

  spring.warnOfDifference(
    'zone',
    balancerKeys,
    'prefers that zone here, but in Spring only with configurations: zone-preference. Add that, or remove the zone',
  );
  return [];
}

/** With Nacos, Spring uses the balancer of Spring Cloud Alibaba if `nacos.enabled` is true, and otherwise its own. */
function fromNacos(spring: SpringKeys, balancerKeys: SpringSection): Layer {
  const discoveryKeys = spring.under('spring.cloud.nacos.discovery');
  const layer = spring.toLayer(NACOS_CLIENT, discoveryKeys);

  if (spring.flag('nacos.enabled', balancerKeys)) {
    const preferredCluster = spring.toLayer({ 'cluster-name': ZONE_ROW }, discoveryKeys);
    if (preferredCluster.length === 0) {
      spring.warnOfDifference(
        'nacos.enabled',
        balancerKeys,
        "prefers the application's own cluster only if spring.cloud.nacos.discovery.cluster-name names it",
      );
    }
    layer.push(...preferredCluster);
  } else if (spring.has('spring.cloud.nacos')) {
    layer.push(...spring.toLayer(WEIGHT_FROM_METADATA, balancerKeys));
  }
  return layer;
}
