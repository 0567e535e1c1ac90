import type { Listed } from '../discovery/service-list.js';

/** Where a balancer gets its instances: from a fixed list, or from a registry. */
export interface InstanceSource {
  /** A new array each time that the list changes. */
  readonly current: readonly Listed[];
  /**
   * Is called when the list is empty, or all of its instances fail. Returns a promise if a better list is worth waiting for.
   * @param isUnreachable No instance has given any response, not even an error.
   */
  revise?(isUnreachable: boolean): Promise<unknown> | undefined;
}

/** Returns the instances whose metadata has all the wanted values. */
export function withMetadata(instances: readonly Listed[], wanted: Readonly<Record<string, string>> = {}): Listed[] {
  const wantedEntries = Object.entries(wanted);
  return instances.filter(({ metadata }) => wantedEntries.every(([key, value]) => metadata?.[key] === value));
}
