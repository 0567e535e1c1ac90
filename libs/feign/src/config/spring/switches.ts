import { parseFlag } from '../../settings/kinds.js';
import { Key, type PropertySet } from '../../sources/property.js';
import { HYSTRIX_SWITCHES } from './hystrix.js';
import { BREAKER_SWITCHES, toFeign } from './openfeign.js';

const SECTION_SWITCHES = { ...HYSTRIX_SWITCHES, 'eureka.client.enabled': 'eureka' };

/** Drops the Spring keys that have no effect in Spring either, because a switch has turned them off. */
export function withoutSwitchedOff(sets: readonly PropertySet[], resolve: (text: string) => string): PropertySet[] {
  const keyOf = (key: string, { isEnvironment }: PropertySet): Key => toFeign(Key.of(key, isEnvironment));
  const switches = sets.flatMap((set) =>
    set.properties
      .filter(({ key }) => /enabled$/i.test(key))
      .map(({ key, value }) => ({ key: keyOf(key, set), value })),
  );

  function stateOf(name: string): boolean | undefined {
    try {
      return parseFlag(resolve(switches.findLast(({ key }) => key.after(name))?.value ?? ''));
    } catch {
      // A switch that is ours reports its mistake when it is read.
      return undefined;
    }
  }

  const hasBreaker = BREAKER_SWITCHES.some(stateOf);
  const dropped = [
    ...Object.entries(SECTION_SWITCHES).flatMap(([name, section]) => (stateOf(name) === false ? [section] : [])),
    ...BREAKER_SWITCHES.filter((name) => hasBreaker && stateOf(name) === false),
  ];
  return sets.map((set) => ({
    ...set,
    properties: set.properties.filter(({ key }) => dropped.length === 0 || !keyOf(key, set).match(dropped)),
  }));
}
