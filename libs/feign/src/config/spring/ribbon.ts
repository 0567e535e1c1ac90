import type { RuleName } from '../../balancing/rules.js';
import type { Layer } from '../../settings/assignment.js';
import type { SpringKeys } from './spring-keys.js';
import { attemptsFrom, type Borrower, OFF, quiet, type Row, type Table } from './table.js';

export const BALANCER = { advice: "Use a client's load-balancer, retry and timeout settings" };
export const EVERY_VERB = {
  advice: 'A POST is repeated only where you say that it is safe: set idempotent on that method, or idempotency-key',
  harmless: OFF,
};

const RULE_OF_CLASS: Readonly<Record<string, RuleName>> = {
  RoundRobinRule: 'round-robin',
  RetryRule: 'round-robin',
  AvailabilityFilteringRule: 'round-robin',
  ZoneAvoidanceRule: 'round-robin',
  RandomRule: 'random',
  BestAvailableRule: 'least-loaded',
  WeightedResponseTimeRule: 'fastest',
  NacosRule: 'weighted',
};

function ruleOf(text: string): RuleName {
  const name = text.split('.').at(-1)!;
  if (Object.hasOwn(RULE_OF_CLASS, name)) return RULE_OF_CLASS[name]!;
  throw new Error('names a rule that is not built in. Port it as a component for load-balancer.rule');
}

const ATTEMPTS: Row = {
  to: 'retry.maxAttempts',
  convert: (_, sibling) => attemptsFrom(sibling('MaxAutoRetries'), sibling('MaxAutoRetriesNextServer')),
};

/** Under `ribbon` and `<name>.ribbon`. */
export const RIBBON: Table = {
  ConnectTimeout: { to: 'connectTimeout' },
  ReadTimeout: { to: 'readTimeout' },
  MaxAutoRetries: ATTEMPTS,
  MaxAutoRetriesNextServer: ATTEMPTS,
  retryableStatusCodes: { to: 'retry.statuses' },
  NFLoadBalancerRuleClassName: { to: 'loadBalancer.rule', convert: ruleOf },
  ServerListRefreshInterval: { to: 'loadBalancer.refreshInterval' },
  MaxConnectionsPerHost: { to: 'maxConnections' },
  FollowRedirects: { to: 'followRedirects' },
  OkToRetryOnAllOperations: EVERY_VERB,
  NIWSServerListClassName: { ...BALANCER, harmless: /ConfigurationBasedServerList$/ },
  ...quiet(
    'eager-load',
    'eureka.enabled',
    'okhttp.enabled',
    'httpclient.enabled',
    'restclient.enabled',
    'http.client.enabled',
  ),
  '': BALANCER,
};

/** Keys that name a service, which stands at the `*`. They lead to keys within the blocks of its clients. */
export const RIBBON_SERVICE: Table = { '*.ribbon.listOfServers': { alias: 'load-balancer.servers' } };

export function fromRibbon(spring: SpringKeys, { name, isBalanced, inherits }: Borrower): Layer {
  const own = spring.under(`${name}.ribbon`).filter(({ key }) => !key.after('listOfServers'));
  return isBalanced ? spring.apply(RIBBON, [...(inherits ? spring.under('ribbon') : []), ...own]) : [];
}
