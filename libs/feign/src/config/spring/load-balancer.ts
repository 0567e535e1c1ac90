import type { RuleName } from '../../balancing/rules.js';
import type { Layer } from '../../settings/assignment.js';
import { parseFlag } from '../../settings/kinds.js';
import { BALANCER, EVERY_VERB } from './ribbon.js';
import type { SpringKeys } from './spring-keys.js';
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
    differs: "Instances of the application's own cluster are not preferred",
  },
  'cache.ttl': { to: 'loadBalancer.refreshInterval' },
  'retry.retry-on-all-operations': EVERY_VERB,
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

/** The fields of an entry of `simple.instances` that we read. */
export const INSTANCE_FIELDS: Readonly<Record<string, string>> = {
  uri: 'url',
  'metadata.zone': 'zone',
  'metadata.weight': 'weight',
};

const OWN_ZONE: Table = {
  'eureka.instance.metadata-map.zone': LOAD_BALANCER.zone!,
  'spring.cloud.consul.discovery.instance-zone': LOAD_BALANCER.zone!,
};

export function fromLoadBalancer(spring: SpringKeys, { name, isBalanced, inherits }: Borrower): Layer {
  if (!isBalanced) return [];
  const all = spring.under('spring.cloud.loadbalancer');
  const keys = [...(inherits ? all : []), ...spring.under(`clients.${name}`, all)];
  // With a registry, the zone to prefer is the application's own.
  const prefersZone = spring.text('configurations', keys) === 'zone-preference';
  const zone = prefersZone ? spring.apply(OWN_ZONE, spring.under('')) : [];
  return [...zone, ...spring.apply(LOAD_BALANCER, keys)];
}
