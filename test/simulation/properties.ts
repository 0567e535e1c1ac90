import type { Feature } from './features.js';
import type { Limits, Scenario } from './scenario.js';

export const RATE_PERIOD_MS = 1000;
export const DEADLINE_HEADER = 'x-deadline-ms';
export const TOKEN_URL = 'https://login.test/token';

const SERVERS = ['https://a.shop.test', 'https://b.shop.test', 'https://c.shop.test'];

/** Returns the settings that turn a feature on. Some features need none, or need code. */
function settingsOf(feature: Feature, scenario: Scenario, limits: Limits): object {
  switch (feature) {
    case 'retry':
      return { retry: { maxAttempts: 3 } };
    case 'retryAfterTimeout':
      return { retry: { maxAttempts: 3, afterTimeout: true } };
    case 'hedge':
      return { hedge: { delay: scenario.hedgeDelay } };
    case 'breaker':
      return { circuitBreaker: { volumeThreshold: 3, resetTimeout: 1000 } };
    case 'consecutiveFailures':
      return { circuitBreaker: { consecutiveFailures: 2, resetTimeout: 1000 } };
    case 'fixedBulkhead':
      return { bulkhead: { maxConcurrent: limits.maxConcurrent, maxQueue: limits.maxQueue } };
    case 'autoBulkhead':
      return { bulkhead: { maxConcurrent: 'auto' } };
    case 'fixedRateLimit':
      return { rateLimit: { limit: limits.rate, period: RATE_PERIOD_MS, maxWait: limits.maxWait } };
    case 'autoRateLimit':
      return { rateLimit: { limit: 'auto' } };
    case 'cache':
      return { cache: { ttl: 300, staleIfError: 10_000, ignoreHeaders: ['x-call'] }, identity: 'shared' };
    case 'tokenExchange':
      return {
        auth: { oauth2: { tokenUrl: TOKEN_URL, clientId: 'shop', clientSecret: 'secret', grant: 'token-exchange' } },
      };
    case 'timeout':
      return { timeout: scenario.timeout };
    case 'incomingDeadline':
      return { deadlineHeader: DEADLINE_HEADER };
    default:
      return {};
  }
}

/** Returns the `properties` of `forRoot`, with the limits from before or after the reload. */
export function propertiesOf(scenario: Scenario, limits: Limits): object {
  const { features, balancingRule } = scenario;
  const address = features.includes('balancing')
    ? { loadBalancer: { servers: SERVERS, rule: balancingRule } }
    : { url: SERVERS[0] };

  const shop = {
    ...address,
    readTimeout: 3000,
    retry: { maxAttempts: 1 },
    propagateHeaders: ['x-user', 'x-request-id'],
  };
  for (const feature of features) Object.assign(shop, settingsOf(feature, scenario, limits));
  return { feign: { client: { config: { shop } } } };
}
