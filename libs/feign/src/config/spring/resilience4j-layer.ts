import { type Assignment, fullSource, type Layer } from '../../settings/assignment.js';
import type { Key } from '../../sources/property.js';
import { limitToMethods, moveToMethod } from './limit-to-methods.js';
import { findMethodNamedBy, WHOLE_CLIENT } from './resilience4j-ids.js';
import { hasTimeBasedWindow, RESILIENCE4J, TIME_BASED_CIRCUIT_BREAKER, UNAPPLIED_MODULES } from './resilience4j.js';
import type { ConfiguredClient, SpringClient } from './spring-client.js';
import type { SpringKeys, SpringSection } from './spring-keys.js';
import { findRow, giveAdvice } from './table.js';

const DISABLE_TIME_LIMITER = 'spring.cloud.circuitbreaker.resilience4j.disable-time-limiter';
/** Matches the keys that order Resilience4j's aspects or set up its metrics. They change no call. */
const ASPECT_OR_METRICS_KEY = /aspect-?order|\.metrics\.|\.tags\./i;

/** The modules of Resilience4j that Spring Cloud applies to a client. */
type Module = keyof typeof RESILIENCE4J;

/** The keys under `resilience4j.<module>.configs.<id>` or `resilience4j.<module>.instances.<id>`. */
interface Block {
  readonly id: string;
  readonly keys: SpringSection;
}

/** Returns the settings that Resilience4j's keys give a client and its methods. */
export function fromResilience4j(spring: SpringKeys, client: ConfiguredClient): Layer {
  if (!isResilience4jOn(spring)) return [];

  const circuitBreaker = fromModule(spring, 'circuitbreaker', client);

  const timeLimits = fromModule(spring, 'timelimiter', client);
  const isTimeLimited = (method: string) => !isTimeLimiterDisabled(spring, client, method);
  const timeLimiter = limitToMethods(timeLimits, client.methods, isTimeLimited);

  const isBulkheadOff = spring.flag('spring.cloud.circuitbreaker.bulkhead.resilience4j.enabled') === false;
  const bulkhead = isBulkheadOff ? [] : fromModule(spring, 'bulkhead', client);

  return [...circuitBreaker, ...timeLimiter, ...bulkhead];
}

/** Warns of the keys that apply to no client. In Spring they serve annotations, or another module of Resilience4j. */
export function warnOfUnusedResilience4jKeys(spring: SpringKeys, clients: readonly SpringClient[]): void {
  const isOn = isResilience4jOn(spring);
  const advice = isOn
    ? "Only circuitbreaker, timelimiter and bulkhead apply, by default or for an instance named after a client or its method. Use a client's own settings for the rest"
    : "Without spring.cloud.openfeign.circuitbreaker.enabled it serves Resilience4j's annotations. Turn that on, or use a client's circuit-breaker, bulkhead and timeout";

  for (const { key, property } of spring.under('resilience4j')) {
    if (isOn && canApplyToClient(key, clients)) continue;
    if (ASPECT_OR_METRICS_KEY.test(property.key)) continue;

    const moduleAdvice = findRow(UNAPPLIED_MODULES, key);
    if (moduleAdvice && 'advice' in moduleAdvice) giveAdvice(moduleAdvice, property, spring.notices);
    else spring.notices.advise('resilience4j', advice, property);
  }
}

function isResilience4jOn(spring: SpringKeys): boolean {
  // This also finds the key under its other prefix, `spring.cloud.openfeign`.
  if (spring.flag('feign.circuitbreaker.enabled') !== true) return false;
  return spring.flag('spring.cloud.circuitbreaker.resilience4j.enabled') !== false;
}

/** The id may be in any letter case, as in an environment variable. */
function isDefaultId(id: string): boolean {
  return id.toLowerCase() === 'default';
}

/** @param key The part of a key that follows `resilience4j`. */
function canApplyToClient(key: Key, clients: readonly SpringClient[]): boolean {
  const keyInModule = key.match(Object.keys(RESILIENCE4J))?.rest;
  if (!keyInModule) return false;
  if (keyInModule.after('configs')) return true;

  const id = keyInModule.after('instances')?.head;
  if (id === undefined) return false;
  const isNamedById = (client: SpringClient) => findMethodNamedBy(id, client) !== undefined;
  return isDefaultId(id) || clients.some(isNamedById);
}

/** Returns the client's settings for one module, and then those in which a method differs from the client. */
function fromModule(spring: SpringKeys, module: Module, client: ConfiguredClient): Layer {
  const blocks = findBlocks(spring, module);

  function keysOfBlocks(isWanted: (id: string) => boolean): SpringSection {
    const wanted = blocks.filter(({ id }) => isWanted(id));
    return wanted.flatMap(({ keys }) => withBaseConfigs(spring, module, keys));
  }

  const defaultKeys = client.inheritsDefaults ? keysOfBlocks(isDefaultId) : [];
  const clientKeys = [...defaultKeys, ...keysOfBlocks((id) => findMethodNamedBy(id, client) === WHOLE_CLIENT)];
  const clientLayer = toLayer(spring, module, clientKeys);

  const layer = [...clientLayer];
  for (const method of client.methods) {
    const methodKeys = keysOfBlocks((id) => findMethodNamedBy(id, client) === method);
    if (methodKeys.length === 0) continue;

    for (const assignment of toLayer(spring, module, [...clientKeys, ...methodKeys])) {
      const isInherited = clientLayer.some((inherited) => hasSameSourceAndValue(inherited, assignment));
      if (!isInherited) layer.push(moveToMethod(assignment, method));
    }
  }
  return layer;
}

/** Spring Cloud looks the id of a call up among both the `configs` and the `instances` of a module. */
function findBlocks(spring: SpringKeys, module: Module): Block[] {
  const blocks: Block[] = [];
  for (const group of ['configs', 'instances']) {
    const section = spring.under(`resilience4j.${module}.${group}`);
    const ids = new Set(section.map(({ key }) => key.head));

    for (const id of ids) {
      const entries = section.filter(({ key }) => key.head === id);
      const keys = entries.map((entry) => ({ ...entry, key: entry.key.tail }));
      blocks.push({ id, keys });
    }
  }
  return blocks;
}

/** Returns the keys of a block, preceded by those that it inherits through `base-config`. */
function withBaseConfigs(
  spring: SpringKeys,
  module: Module,
  keys: SpringSection,
  visitedIds: readonly string[] = [],
): SpringSection {
  const baseId = spring.text('base-config', keys);
  if (baseId === undefined || visitedIds.includes(baseId)) return keys;

  const baseKeys = spring.under(`resilience4j.${module}.configs.${baseId}`);
  if (baseKeys.length === 0 && baseId !== 'default') {
    const [baseConfig] = spring.under('base-config', keys);
    spring.warnOfProblem(baseConfig!, 'names no entry of configs');
  }

  const inherited = withBaseConfigs(spring, module, baseKeys, [...visitedIds, baseId]);
  return [...inherited, ...keys];
}

function toLayer(spring: SpringKeys, module: Module, keys: SpringSection): Layer {
  const isTimeBased = hasTimeBasedWindow((key) => spring.text(key, keys));
  if (isTimeBased) return spring.toLayer(TIME_BASED_CIRCUIT_BREAKER, keys);
  return spring.toLayer(RESILIENCE4J[module], keys).flatMap(withConsecutiveFailures);
}

/**
 * Resilience4j counts the last N calls, however old they are. Our window is a length of time, which rare calls might
 * never fill. So our circuit also opens after N failures in a row.
 */
function withConsecutiveFailures(assignment: Assignment): Assignment[] {
  if (assignment.path.join('.') !== 'circuitBreaker.volumeThreshold') return [assignment];
  return [assignment, { ...assignment, path: ['circuitBreaker', 'consecutiveFailures'] }];
}

function hasSameSourceAndValue(left: Assignment, right: Assignment): boolean {
  return fullSource(left) === fullSource(right) && left.value === right.value;
}

/** The method's entry in `disable-time-limiter-map` decides, or else the client's, or else `disable-time-limiter`. */
function isTimeLimiterDisabled(spring: SpringKeys, client: ConfiguredClient, method: string): boolean {
  const entriesById = spring.under(`${DISABLE_TIME_LIMITER}-map`);

  for (const target of [method, WHOLE_CLIENT]) {
    const entry = entriesById.findLast(({ key }) => findMethodNamedBy(key.text, client) === target);
    if (!entry) continue;

    const isDisabled = spring.flagOf(entry);
    if (isDisabled !== undefined) return isDisabled;
  }
  return spring.flag(DISABLE_TIME_LIMITER) ?? false;
}
