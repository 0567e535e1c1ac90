import { parseFlag } from '../../settings/value-kinds.js';
import { Key, type Property, type PropertySet } from '../../sources/property.js';
import { HYSTRIX_SWITCHES } from './hystrix.js';
import { NOT_BUILT_IN_SWITCHES } from './not-built-in.js';
import { BREAKER_SWITCHES, withFeignPrefix } from './openfeign.js';

/** A switch is a key that ends in `enabled`. Each of these, when it is false, turns off all keys under a prefix. */
const PREFIXES_BY_SWITCH = { ...HYSTRIX_SWITCHES, ...NOT_BUILT_IN_SWITCHES, 'eureka.client.enabled': 'eureka' };
const SWITCH_KEY = /enabled$/i;

type Resolve = (text: string) => string;

interface Switch {
  readonly key: Key;
  readonly value: string;
}

/** Drops the Spring keys that have no effect in Spring either, because a switch has turned them off. */
export function withoutSwitchedOff(sets: readonly PropertySet[], resolve: Resolve): PropertySet[] {
  const prefixes = findSwitchedOffPrefixes(findSwitches(sets), resolve);

  // A set is copied even if it loses no key. Its rank is later found with `indexOf`, so a set that is imported twice
  // must become two objects.
  return sets.map((set) => {
    if (prefixes.length === 0) return { ...set };

    const properties = set.properties.filter((property) => !keyOf(property, set).match(prefixes));
    return { ...set, properties };
  });
}

function keyOf(property: Property, set: PropertySet): Key {
  return withFeignPrefix(Key.of(property.key, set.isEnvironment));
}

function findSwitches(sets: readonly PropertySet[]): Switch[] {
  const switches: Switch[] = [];
  for (const set of sets) {
    for (const property of set.properties) {
      if (SWITCH_KEY.test(property.key)) switches.push({ key: keyOf(property, set), value: property.value });
    }
  }
  return switches;
}

function findSwitchedOffPrefixes(switches: readonly Switch[], resolve: Resolve): string[] {
  const isOn = (name: string) => readSwitch(name, switches, resolve) === true;
  const isOff = (name: string) => readSwitch(name, switches, resolve) === false;
  const isAnyBreakerOn = BREAKER_SWITCHES.some(isOn);

  const prefixes: string[] = [];
  for (const [name, prefix] of Object.entries(PREFIXES_BY_SWITCH)) {
    if (isOff(name)) prefixes.push(prefix);
  }

  // All breaker switches are aliases of our `circuit-breaker.enabled`. If any is on, those that are off are dropped,
  // so that they cannot override it.
  if (isAnyBreakerOn) prefixes.push(...BREAKER_SWITCHES.filter(isOff));
  return prefixes;
}

/** Returns the state of a switch in the highest source that has it, or undefined if it is unset or unreadable. */
function readSwitch(name: string, switches: readonly Switch[], resolve: Resolve): boolean | undefined {
  const highest = switches.findLast(({ key }) => key.after(name));
  if (!highest) return undefined;

  try {
    return parseFlag(resolve(highest.value));
  } catch {
    // If the switch is an alias of one of our settings, the mistake is reported when that setting is read.
    return undefined;
  }
}
