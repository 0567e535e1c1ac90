import type {
  BulkheadStatus,
  InstanceStatus,
  Parts,
  PoolStatus,
  RateLimitStatus,
  WatchedCircuit,
} from '../call/parts.js';
import { type GaugedMethod, openClients } from './open-clients.js';

/**
 * The states of one kind of part, by the value of their label `name`. The parts of several tenants or origins have the
 * same name, so a gauge adds up their values.
 */
export type Groups<State> = Map<string, State[]>;

/** The state of all open clients at one moment. */
export interface Readings {
  readonly circuits: Groups<WatchedCircuit>;
  readonly bulkheads: Groups<BulkheadStatus>;
  readonly rateLimits: Groups<RateLimitStatus>;
  readonly balancers: Groups<InstanceStatus[]>;
  readonly pools: Groups<PoolStatus>;
}

/** Reads each part once for its name, though many methods may share it. */
class GroupReader<Part, State> {
  readonly groups: Groups<State> = new Map();
  readonly #readParts = new Map<string, Set<Part>>();

  constructor(private readonly stateOf: (part: Part) => State) {}

  add(name: string, part: Part | undefined): void {
    if (part === undefined) return;
    if (!this.groups.has(name)) {
      this.groups.set(name, []);
      this.#readParts.set(name, new Set());
    }

    const readParts = this.#readParts.get(name)!;
    if (readParts.has(part)) return;
    readParts.add(part);
    this.groups.get(name)!.push(this.stateOf(part));
  }
}

/** A limit has the name of its client, unless it is set on one method. */
function ownerOf(limit: { isOwn: boolean } | undefined, method: GaugedMethod): string {
  return limit?.isOwn ? method.methodKey : method.declaredId;
}

type Part<Name extends keyof Parts> = NonNullable<Parts[Name]>;

function readOpenClients(): Readings {
  const circuits = new GroupReader(({ status, options, slowCalls }: WatchedCircuit) => ({
    status,
    options,
    slowCalls,
  }));
  const bulkheads = new GroupReader((bulkhead: Part<'bulkhead'>) => bulkhead.status);
  const rateLimits = new GroupReader((rateLimit: Part<'rateLimit'>) => rateLimit.status);
  const balancers = new GroupReader((balancer: Part<'balancer'>) => balancer.instances);
  const pools = new GroupReader((pool: PoolStatus) => pool);

  for (const client of openClients()) {
    for (const method of client.gaugedMethods.values()) {
      const { parts } = method;
      for (const circuit of parts.circuits?.all ?? []) circuits.add(method.methodKey, circuit);
      bulkheads.add(ownerOf(parts.bulkhead, method), parts.bulkhead);
      rateLimits.add(ownerOf(parts.rateLimit, method), parts.rateLimit);
      balancers.add(method.declaredId, parts.balancer);
      pools.add(method.declaredId, parts.pool);
    }
  }
  return {
    circuits: circuits.groups,
    bulkheads: bulkheads.groups,
    rateLimits: rateLimits.groups,
    balancers: balancers.groups,
    pools: pools.groups,
  };
}

let currentReadings: Readings | undefined;

/** An exporter asks all gauges in one synchronous run, so they share one pass over the clients. */
export function readings(): Readings {
  if (!currentReadings) {
    currentReadings = readOpenClients();
    void Promise.resolve().then(() => {
      currentReadings = undefined;
    });
  }
  return currentReadings;
}
