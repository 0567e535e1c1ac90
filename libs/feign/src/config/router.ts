import type { Notices } from '../sources/notices.js';
import { Key, type PropertySet } from '../sources/property.js';
import { importSettings } from '../sources/remote-import.js';
import { registrationSettings } from './registration-settings.js';
import type { RoutedProperty } from './routed-property.js';
import { withFeignPrefix } from './spring/openfeign.js';
import { SPRING_KEYS } from './spring/projects.js';
import { findRow, giveAdvice } from './spring/table.js';

/** The keys that this library reads start with one of these, except for Ribbon's. */
const KNOWN_PREFIXES = ['feign', 'spring', 'hystrix', 'eureka', 'resilience4j', 'security', 'apollo'];

/** The keys under `feign`, apart from the clients' blocks, that an environment variable may set. */
const GLOBAL_KEYS_OF_VARIABLES = [
  'client.default-config',
  'client.default-to-properties',
  'discovery',
  ...Object.keys(importSettings),
  ...Object.keys(registrationSettings).map((name) => `registration.${name}`),
];

/**
 * Sorts the properties of all sources into three lists, by who reads them. Each list runs from the lowest precedence to
 * the highest. Properties that are not meant for this library are left alone.
 */
export class Router {
  /** The properties under `feign.client.config`. Each key starts with the name of a client's block. */
  readonly clients: RoutedProperty[] = [];
  /** The other properties under `feign`, with that prefix taken off their keys. */
  readonly global: RoutedProperty[] = [];
  /** The properties that may belong to a Spring project, with their whole keys. */
  readonly spring: RoutedProperty[] = [];

  /** @param ignoreKeys The prefixes under `feign` that the user keeps for keys of their own. */
  constructor(
    readonly sets: readonly PropertySet[],
    ignoreKeys: readonly string[],
    private readonly notices: Notices,
  ) {
    const ignoredPrefixes = ignoreKeys.map(toFullPrefix);

    for (const set of sets) {
      for (const property of set.properties) {
        if (!mayBeKnown(property.key)) continue;

        const key = withFeignPrefix(Key.of(property.key, set.isEnvironment));
        if (!key.match(ignoredPrefixes)) this.#route({ key, property, set });
      }
    }
  }

  #route(entry: RoutedProperty): void {
    const row = findRow(SPRING_KEYS, entry.key);

    if (!row) {
      if (entry.key.after('feign')) this.#routeOwnKey({ ...entry, isAlias: false });
      else this.spring.push(entry);
      return;
    }

    if ('advice' in row) {
      giveAdvice(row, entry.property, this.notices);
      return;
    }

    // An alias is routed as our own key, and stays among Spring's keys too. For example,
    // `feign.circuitbreaker.enabled` sets our circuit breaker, and also turns on Resilience4j's keys.
    this.spring.push(entry);
    if ('alias' in row) this.#routeOwnKey({ ...entry, key: row.rest.under(row.alias), isAlias: true });
  }

  /** Routes a property whose key starts with `feign`. */
  #routeOwnKey(entry: RoutedProperty): void {
    const clientKey = entry.key.after('feign.client.config');
    if (clientKey && clientKey.text !== '') {
      this.clients.push({ ...entry, key: clientKey });
      return;
    }

    const globalKey = entry.key.after('feign')!;
    // A `FEIGN_` variable that names no setting may serve a placeholder, or be set by Kubernetes for a service.
    if (globalKey.isEnvironment && !globalKey.match(GLOBAL_KEYS_OF_VARIABLES)) return;
    if (!globalKey.isEnvironment && isEmptySpringSection(entry)) return;
    this.global.push({ ...entry, key: globalKey });
  }
}

/** Returns `feign.retry` for any of `retry`, `feign.retry` and `spring.cloud.openfeign.retry`. */
function toFullPrefix(prefix: string): string {
  const key = withFeignPrefix(Key.of(prefix));
  return key.after('feign') ? key.text : key.under('feign').text;
}

/** This quick test rules out most keys and variables. Ribbon's keys may start with the name of any service. */
function mayBeKnown(key: string): boolean {
  const lowerCaseKey = key.toLowerCase();
  if (lowerCaseKey.includes('ribbon')) return true;
  return KNOWN_PREFIXES.some((prefix) => lowerCaseKey.startsWith(prefix) || lowerCaseKey.startsWith(`[${prefix}`));
}

/** A section of Spring's with nothing in it, such as `feign.circuitbreaker:`, must not count as an unknown setting. */
function isEmptySpringSection({ key, property }: RoutedProperty): boolean {
  if (!property.isEmpty) return false;
  return Object.keys(SPRING_KEYS).some((springKey) => Key.of(springKey).after(key.text));
}
