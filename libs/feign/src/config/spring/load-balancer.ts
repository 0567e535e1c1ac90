import type { RuleName } from '../../balancing/rules.js';
import type { Layer } from '../../settings/assignment.js';
import { parseFlag } from '../../settings/kinds.js';
import { BALANCER, EVERY_VERB } from './ribbon.js';
import type { SpringKeys, SpringSection } from './spring-keys.js';
import { attemptsFrom, type Borrower, OFF, quiet, type Row, type Sibling, type Table } from './table.js';

const ATTEMPTS: Row = {
  to: 'retry.maxAttempts',
  convert(_, sibling) {
    if (OFF.test(sibling('retry.enabled') ?? '')) return 1;
    return attemptsFrom(
      sibling('retry.max-retries-on-same-service-instance'),
      sibling('retry.max-retries-on-next-service-instance'),
    );
  },
};

const ifBackingOff = (text: string, sibling: Sibling) =>
  parseFlag(sibling('retry.backoff.enabled') ?? '') ? text : undefined;

function ruleOf(text: string): RuleName | undefined {
  if (/^(default|zone-preference|weighted)$/i.test(text)) return /weighted/i.test(text) ? 'weighted' : undefined;
  throw new Error(
    'names a configuration that is not built in. Failing instances are ejected; for more, use a component for load-balancer.rule',
  );
}

/** Under `spring.cloud.loadbalancer`, and its `clients.<name>`. */
export const LOAD_BALANCER: Table = {
  'retry.enabled': ATTEMPTS,
  'retry.max-retries-on-same-service-instance': ATTEMPTS,
  'retry.max-retries-on-next-service-instance': ATTEMPTS,
  'retry.retryable-status-codes': { to: 'retry.statuses' },
  'retry.backoff.min-backoff': { to: 'retry.period', convert: ifBackingOff },
  'retry.backoff.max-backoff': { to: 'retry.maxPeriod', convert: ifBackingOff },
  zone: { to: 'loadBalancer.zone' },
  configurations: { to: 'loadBalancer.rule', convert: ruleOf },
  'nacos.enabled': {
    to: 'loadBalancer.rule',
    convert: (text) => (parseFlag(text) ? 'weighted' : undefined),
  },
  'cache.ttl': { to: 'loadBalancer.refreshInterval' },
  'retry.retry-on-all-operations': EVERY_VERB,
  'hint-header-name': { advice: "Set a client's load-balancer.hint-header" },
  enabled: { ...BALANCER, harmless: /^true$/i },
  ...quiet(
    'clients',
    'cache',
    'ribbon',
    'eager-load',
    'stats',
    'retry.backoff.enabled',
    'retry.backoff.jitter',
    'retry.avoid-previous-instance',
  ),
  '': BALANCER,
};

export const LOAD_BALANCER_SERVICE: Table = {
  'spring.cloud.discovery.client.simple.instances.*': { alias: 'load-balancer.servers' },
};

/** The fields of an entry of `simple.instances`. */
export const INSTANCE_FIELDS: Table = {
  uri: { alias: 'url' },
  'instance-id': { alias: 'id' },
  ...Object.fromEntries(['host', 'port', 'secure', 'metadata'].map((name) => [name, { alias: name }])),
  ...quiet('service-id'),
};

const OWN_ZONE: Table = {
  'eureka.instance.metadata-map.zone': LOAD_BALANCER.zone!,
  'spring.cloud.consul.discovery.instance-zone': LOAD_BALANCER.zone!,
};

/** Under `spring.cloud.nacos.discovery`. Spring keeps its list for as long as the answers are empty. */
export const NACOS_CLIENT: Table = {
  'naming-push-empty-protection': {
    to: 'loadBalancer.keepOnEmpty',
    convert: (text) => (parseFlag(text) ? '24d' : undefined),
  },
};

/** What Spring Cloud Alibaba's own balancer does; and Spring's weighted one, which reads no weight but the metadata's. */
function fromNacos(spring: SpringKeys, keys: SpringSection): Layer {
  const nacos = spring.under('spring.cloud.nacos.discovery');
  const layer = spring.apply(NACOS_CLIENT, nacos);
  if (!spring.isOn('nacos.enabled', keys)) {
    const weights: Row = {
      to: 'loadBalancer.weightFrom',
      convert: (text) => (/^weighted$/i.test(text) ? 'weight' : undefined),
    };
    return spring.under('spring.cloud.nacos').length > 0
      ? [...layer, ...spring.apply({ configurations: weights }, keys)]
      : layer;
  }
  const cluster = spring.apply({ 'cluster-name': LOAD_BALANCER.zone! }, nacos);
  if (cluster.length === 0)
    spring.differs(
      'nacos.enabled',
      keys,
      "prefers the application's own cluster only if spring.cloud.nacos.discovery.cluster-name names it",
    );
  return [...layer, ...cluster];
}

export function fromLoadBalancer(spring: SpringKeys, { name, isBalanced, inherits }: Borrower): Layer {
  if (!isBalanced) return [];
  const all = spring.under('spring.cloud.loadbalancer');
  const keys = [...(inherits ? all : []), ...spring.under(`clients.${name}`, all)];
  // With a registry, the zone to prefer is the application's own.
  const prefersZone = spring.text('configurations', keys) === 'zone-preference';
  const zone = prefersZone ? spring.apply(OWN_ZONE, spring.under('')) : [];
  if (!prefersZone)
    spring.differs(
      'zone',
      keys,
      'prefers that zone here, but in Spring only with configurations: zone-preference. Add that, or remove the zone',
    );
  return [...zone, ...spring.apply(LOAD_BALANCER, keys), ...(inherits ? fromNacos(spring, keys) : [])];
}
