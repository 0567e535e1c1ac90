import type { RuleName } from '../../balancing/rules.js';
import type { Layer } from '../../settings/assignment.js';
import { countAttempts } from './conversions.js';
import type { ConfiguredClient } from './spring-client.js';
import type { SpringKeys } from './spring-keys.js';
import { ignore, OFF, type SettingRow, type Table } from './table.js';

export const BALANCER_ADVICE = { advice: "Use a client's load-balancer, retry and timeout settings" };
export const RETRY_ALL_OPERATIONS_ADVICE = {
  advice: 'A POST is repeated only where you say that it is safe: set idempotent on that method, or idempotency-key',
  harmlessWhen: OFF,
};

const RULES_BY_CLASS_NAME = new Map<string, RuleName>([
  ['RoundRobinRule', 'round-robin'],
  ['RetryRule', 'round-robin'],
  ['AvailabilityFilteringRule', 'round-robin'],
  ['ZoneAvoidanceRule', 'round-robin'],
  ['RandomRule', 'random'],
  ['BestAvailableRule', 'least-loaded'],
  ['WeightedResponseTimeRule', 'fastest'],
  ['NacosRule', 'weighted'],
]);

/** Returns our rule for a Java class, such as `com.netflix.loadbalancer.RandomRule`. */
function ruleForClass(qualifiedName: string): RuleName {
  const className = qualifiedName.split('.').at(-1)!;
  const rule = RULES_BY_CLASS_NAME.get(className);
  if (!rule) throw new Error('names a rule that is not built in. Port it as a component for load-balancer.rule');
  return rule;
}

const MAX_ATTEMPTS_ROW: SettingRow = {
  to: 'retry.maxAttempts',
  convert: (_, readSibling) => countAttempts(readSibling('MaxAutoRetries'), readSibling('MaxAutoRetriesNextServer')),
};

/** What the keys of Netflix Ribbon, under `ribbon` and `<service>.ribbon`, mean here. */
export const RIBBON: Table = {
  ConnectTimeout: { to: 'connectTimeout' },
  ReadTimeout: { to: 'readTimeout' },
  MaxAutoRetries: MAX_ATTEMPTS_ROW,
  MaxAutoRetriesNextServer: MAX_ATTEMPTS_ROW,
  retryableStatusCodes: { to: 'retry.statuses' },
  NFLoadBalancerRuleClassName: { to: 'loadBalancer.rule', convert: ruleForClass },
  ServerListRefreshInterval: { to: 'loadBalancer.refreshInterval' },
  MaxConnectionsPerHost: { to: 'maxConnections' },
  FollowRedirects: { to: 'followRedirects' },
  OkToRetryOnAllOperations: RETRY_ALL_OPERATIONS_ADVICE,
  NIWSServerListClassName: { ...BALANCER_ADVICE, harmlessWhen: /ConfigurationBasedServerList$/ },
  ...ignore(
    'eager-load',
    'eureka.enabled',
    'okhttp.enabled',
    'httpclient.enabled',
    'restclient.enabled',
    'http.client.enabled',
  ),
  // The empty key matches all other keys.
  '': BALANCER_ADVICE,
};

/** The `*` stands for the name of a service. The alias is a key in the block of each client that calls the service. */
export const RIBBON_SERVICE: Table = { '*.ribbon.listOfServers': { alias: 'load-balancer.servers' } };

/** Returns the settings that Ribbon's keys give a client. */
export function fromRibbon(spring: SpringKeys, { name, isBalanced, inheritsDefaults }: ConfiguredClient): Layer {
  if (!isBalanced) return [];

  const defaultKeys = inheritsDefaults ? spring.under('ribbon') : [];
  // `listOfServers` is read through `RIBBON_SERVICE`.
  const serviceKeys = spring.under(`${name}.ribbon`).filter(({ key }) => !key.after('listOfServers'));
  return spring.toLayer(RIBBON, [...defaultKeys, ...serviceKeys]);
}
