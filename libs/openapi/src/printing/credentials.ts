import type { Api, NamedSecurity, Operation } from '../model.js';
import type { GeneratedMethod } from './method-plan.js';

/** The schemes that must be sent together. */
export type Way = readonly NamedSecurity[];

export interface CredentialsPlan {
  /** The client's own way comes first. The others are alternatives to it. */
  readonly clientWays: readonly Way[];
  /** The methods for which the client's way is not enough, each with a way of its own. */
  readonly methodWays: ReadonlyMap<GeneratedMethod, Way>;
}

/** Whether a client that authenticates in this way may call the operation. */
function isEnoughFor(way: Way, { schemeNames }: Operation): boolean {
  const sentNames = way.map(({ key }) => key);
  return schemeNames.length === 0 || schemeNames.some((names) => names.every((name) => sentNames.includes(name)));
}

/** Gives the client the way to authenticate that suits most of its methods. */
export function planCredentials(api: Api, methods: readonly GeneratedMethod[]): CredentialsPlan {
  const ways = api.security.filter((way) => way.some(({ kind }) => kind !== 'other'));
  const countServed = (way: Way): number => methods.filter(({ operation }) => isEnoughFor(way, operation)).length;
  const counts = new Map(ways.map((way) => [way, countServed(way)]));
  const ranked = ways.toSorted((left, right) => counts.get(right)! - counts.get(left)!);
  const [clientWay = []] = ranked;

  const methodWays = new Map<GeneratedMethod, Way>();
  for (const method of methods) {
    if (isEnoughFor(clientWay, method.operation)) continue;
    const ownWay = ranked.find((way) => isEnoughFor(way, method.operation));
    if (ownWay) methodWays.set(method, ownWay);
  }
  return { clientWays: ranked.filter((way) => counts.get(way) === counts.get(clientWay)), methodWays };
}
