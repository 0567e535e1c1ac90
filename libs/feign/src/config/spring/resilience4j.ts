import { fullSource, type Layer } from '../../settings/assignment.js';
import { squash } from '../../settings/spelling.js';
import { onlyFor } from './methods.js';
import { BREAKER } from './openfeign.js';
import type { SpringKeys, SpringSection } from './spring-keys.js';
import { type Borrower, quiet, type Row, type Sibling, type SpringClient, type Table, wholeNumber } from './table.js';

const isTimeBased = (sibling: Sibling): boolean => squash(sibling('sliding-window-type') ?? '') === 'timebased';

/** A window of calls needs no more of them than it holds. */
function callsNeeded(_: string, sibling: Sibling): number {
  const size = sibling('sliding-window-size') ?? sibling('ring-buffer-size-in-closed-state');
  const minimum = wholeNumber(sibling('minimum-number-of-calls') ?? '100');
  return isTimeBased(sibling) || size === undefined ? minimum : Math.min(minimum, wholeNumber(size));
}

const BY_OUTAGE = { advice: 'Network errors, timeouts, 5xx, 408 and 429 are failures, and nothing else is' };
const ONE_PROBE = { advice: 'One probe decides whether a circuit closes', harmless: /^1$/ };
const COUNTED: Row = {
  to: 'circuitBreaker.volumeThreshold',
  convert: callsNeeded,
  differs:
    'The window here is one of time, not of calls: set circuit-breaker.rolling-window so that it holds that many',
};

const CIRCUIT_BREAKER: Table = {
  'failure-rate-threshold': { to: 'circuitBreaker.errorThresholdPercentage' },
  'minimum-number-of-calls': { to: 'circuitBreaker.volumeThreshold', convert: callsNeeded },
  'wait-duration-in-open-state': { to: 'circuitBreaker.resetTimeout' },
  'slow-call-duration-threshold': {
    to: 'circuitBreaker.slowCallDuration',
    differs: 'Slow calls here count together with failed ones, against one threshold',
  },
  'sliding-window-size': COUNTED,
  'ring-buffer-size-in-closed-state': COUNTED,
  'permitted-number-of-calls-in-half-open-state': ONE_PROBE,
  'ring-buffer-size-in-half-open-state': ONE_PROBE,
  'record-exceptions': BY_OUTAGE,
  'ignore-exceptions': BY_OUTAGE,
  'record-failure-predicate': BY_OUTAGE,
  ...quiet(
    'base-config',
    'sliding-window-type',
    'register-health-indicator',
    'allow-health-indicator-to-fail',
    'event-consumer-buffer-size',
    'writable-stack-trace-enabled',
    'automatic-transition-from-open-to-half-open-enabled',
  ),
  '': BREAKER,
};

const TIME_BASED: Table = {
  ...CIRCUIT_BREAKER,
  'sliding-window-size': { to: 'circuitBreaker.rollingWindow', convert: (text) => wholeNumber(text) * 1000 },
};

export const RESILIENCE4J = {
  circuitbreaker: CIRCUIT_BREAKER,
  timelimiter: {
    'timeout-duration': { to: 'timeout' },
    ...quiet('base-config', 'cancel-running-future', 'event-consumer-buffer-size'),
    '': BREAKER,
  },
  bulkhead: {
    'max-concurrent-calls': { to: 'bulkhead.maxConcurrent' },
    'max-wait-duration': {
      advice: 'Calls wait by their number here: set bulkhead.max-queue, and a timeout',
      harmless: /^0\D*$/,
    },
    ...quiet('base-config', 'writable-stack-trace-enabled', 'event-consumer-buffer-size'),
    '': BREAKER,
  },
} satisfies Record<string, Table>;

const isOn = (spring: SpringKeys): boolean =>
  spring.isOn('feign.circuitbreaker.enabled') === true &&
  spring.isOn('spring.cloud.circuitbreaker.resilience4j.enabled') !== false;

const alphanumeric = (text: string): string => text.replace(/[^a-z\d]/gi, '');

/** What an id names of a client: `''` for all of it, or a method, as `UsersClient#find(String)` or `users_find` does. */
function methodNamedBy(id: string, { name, contextId, className, methods }: SpringClient): string | undefined {
  const written = alphanumeric(id);
  const isAt = (text: string): boolean => written.toLowerCase().startsWith(text.toLowerCase());
  const owners = [name, contextId, className].map(alphanumeric).filter(isAt);
  if (owners.some((owner) => owner.length === written.length)) return '';
  // The types of the parameters follow, each with a capital or as a primitive.
  const fits = (method: string): boolean =>
    owners.some(
      (owner) =>
        isAt(owner + alphanumeric(method)) &&
        /^($|[A-Z]|int|long|boolean|double)/.test(written.slice(owner.length + alphanumeric(method).length)),
    );
  return methods.filter(fits).sort((left, right) => right.length - left.length)[0];
}

/** The named blocks of one kind of guard. Spring Cloud looks a call's id up among both. */
function blocksOf(spring: SpringKeys, guard: string): { id: string; keys: SpringSection }[] {
  return ['configs', 'instances'].flatMap((group) => {
    const section = spring.under(`resilience4j.${guard}.${group}`);
    const ids = new Set(section.map(({ key }) => key.head));
    return [...ids].map((id) => ({
      id,
      keys: section.filter(({ key }) => key.head === id).map((entry) => ({ ...entry, key: entry.key.tail })),
    }));
  });
}

function withBases(
  spring: SpringKeys,
  guard: string,
  keys: SpringSection,
  seen: readonly string[] = [],
): SpringSection {
  const base = spring.text('base-config', keys);
  if (base === undefined || seen.includes(base)) return keys;
  const inherited = spring.under(`resilience4j.${guard}.configs.${base}`);
  if (inherited.length === 0 && base !== 'default')
    spring.refuse(spring.under('base-config', keys)[0]!, 'names no entry of configs');
  return [...withBases(spring, guard, inherited, [...seen, base]), ...keys];
}

/** Takes the time limit from the methods that `disable-time-limiter`, or its map by id, exempts. */
function withoutExempt(layer: Layer, spring: SpringKeys, client: Borrower): Layer {
  const prefix = 'spring.cloud.circuitbreaker.resilience4j.disable-time-limiter';
  const map = spring.under(`${prefix}-map`);
  function verdictOn(method: string): boolean | undefined {
    const entry = map.findLast(({ key }) => methodNamedBy(key.text, client) === method);
    return entry && spring.isOn('', [{ ...entry, key: entry.key.with('') }]);
  }
  const limited = client.methods.filter((method) => !(verdictOn(method) ?? verdictOn('') ?? spring.isOn(prefix)));
  return onlyFor(layer, client.methods, (method) => limited.includes(method));
}

export function fromResilience4j(spring: SpringKeys, client: Borrower): Layer {
  if (!isOn(spring)) return [];
  return Object.entries(RESILIENCE4J).flatMap(([guard, table]) => {
    if (guard === 'bulkhead' && spring.isOn('spring.cloud.circuitbreaker.bulkhead.resilience4j.enabled') === false)
      return [];
    const blocks = blocksOf(spring, guard);
    const keysOf = (test: (id: string) => boolean) =>
      blocks.filter(({ id }) => test(id)).flatMap(({ keys }) => withBases(spring, guard, keys));
    const apply = (keys: SpringSection) =>
      spring.apply(isTimeBased((key) => spring.text(key, keys)) ? TIME_BASED : table, keys);

    const ofClient = [
      ...keysOf((id) => client.inherits && /^default$/i.test(id)),
      ...keysOf((id) => methodNamedBy(id, client) === ''),
    ];
    const shared = apply(ofClient);
    const ofMethods = client.methods.flatMap((method) => {
      const own = keysOf((id) => methodNamedBy(id, client) === method);
      const differing =
        own.length > 0
          ? apply([...ofClient, ...own]).filter(
              (mine) => !shared.some((each) => fullSource(each) === fullSource(mine) && each.value === mine.value),
            )
          : [];
      return differing.map((assignment) => ({ ...assignment, path: ['methods', method, ...assignment.path] }));
    });
    return guard === 'timelimiter'
      ? withoutExempt([...shared, ...ofMethods], spring, client)
      : [...shared, ...ofMethods];
  });
}

/** Warns of the keys that no client takes. In Spring they serve annotations, or another kind of guard. */
export function surveyResilience4j(spring: SpringKeys, clients: readonly SpringClient[]): void {
  const isUsed = isOn(spring);
  const advice = isUsed
    ? "Only circuitbreaker, timelimiter and bulkhead apply, by default or for an instance named after a client or its method. Use a client's own settings for the rest"
    : "Without spring.cloud.openfeign.circuitbreaker.enabled it serves Resilience4j's annotations. Turn that on, or use a client's circuit-breaker, bulkhead and timeout";
  for (const { key, property } of spring.under('resilience4j')) {
    const rest = key.match(Object.keys(RESILIENCE4J))?.rest;
    const id = rest?.after('instances')?.head;
    const isTaken =
      rest?.after('configs') ??
      (id !== undefined && (id === 'default' || clients.some((client) => methodNamedBy(id, client) !== undefined)));
    const isForOperators = /aspect-?order|\.metrics\.|\.tags\./i.test(property.key);
    if (!(isUsed && isTaken) && !isForOperators) spring.notices.advise('resilience4j', advice, property);
  }
}
