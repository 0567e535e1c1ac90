import type { Parts, WatchedCircuit } from '../call/parts.js';
import type { Labels } from './metrics.js';

/** A method of an open client. */
export interface Gauged {
  /** The contextId of its class. */
  readonly declaredId: string;
  readonly methodKey: string;
  readonly parts: Parts;
}

interface OpenClient {
  readonly gauged: Iterable<Gauged>;
}

// Weakly, since a client of the builder need not be closed.
const open = new Set<WeakRef<OpenClient>>();
const collected = new FinalizationRegistry<WeakRef<OpenClient>>((reference) => open.delete(reference));

/** Lets the gauges read a client, until the returned function is called. */
export function gaugeClient(client: OpenClient): () => void {
  const reference = new WeakRef(client);
  open.add(reference);
  collected.register(client, reference);
  return () => open.delete(reference);
}

/** The parts of one kind by their label `name`. Tenants and origins go under one name, and their values add up. */
function named<Part>(
  pick: (method: Gauged) => [name: string, parts: Part | readonly Part[] | undefined],
): [string, Part[]][] {
  const groups = new Map<string, Set<Part>>();
  for (const reference of open) {
    for (const method of reference.deref()?.gauged ?? []) {
      const [name, parts = []] = pick(method);
      for (const part of [parts].flat() as Part[]) groups.set(name, (groups.get(name) ?? new Set<Part>()).add(part));
    }
  }
  return [...groups].map(([name, parts]) => [name, [...parts]]);
}

const circuits = () => named(({ methodKey, parts }) => [methodKey, parts.circuits?.all]);
const bulkheads = () =>
  named(({ declaredId, methodKey, parts: { bulkhead } }) => [bulkhead?.isOwn ? methodKey : declaredId, bulkhead]);
const rateLimits = () =>
  named(({ declaredId, methodKey, parts: { rateLimit } }) => [rateLimit?.isOwn ? methodKey : declaredId, rateLimit]);
const balancers = () => named(({ declaredId, parts }) => [declaredId, parts.balancer]);
const pools = () => named(({ declaredId, parts }) => [declaredId, parts.pool]);

export interface Gauge {
  readonly name: string;
  readonly help: string;
  read(): [Labels, number][];
}

const sum = <Part>(parts: Part[], of: (part: Part) => number): number =>
  parts.reduce((total, part) => total + of(part), 0);

function gauge<Part>(
  name: string,
  help: string,
  groups: () => [string, Part[]][],
  of: (parts: Part[]) => number,
): Gauge {
  return { name, help, read: () => groups().map(([group, parts]) => [{ name: group }, of(parts)]) };
}

/** A gauge with a second label. `of` gives one part's share of the value. */
function split<Part, const Value extends string>(
  name: string,
  help: string,
  groups: () => [string, Part[]][],
  [label, values]: [string, readonly Value[]],
  of: (part: Part, value: Value) => number,
): Gauge {
  const read = (): [Labels, number][] =>
    groups().flatMap(([group, parts]) =>
      values.map((value): [Labels, number] => [{ name: group, [label]: value }, sum(parts, (part) => of(part, value))]),
    );
  return { name, help, read };
}

function stateOf({ status: { state, forced } }: WatchedCircuit): string {
  if (forced) return state === 'open' ? 'forced_open' : 'disabled';
  return state.replace('-', '_');
}

/** As in Resilience4j, it is -1 while there are too few calls to judge by. */
const percentage = (of: (circuit: WatchedCircuit) => number) => (all: WatchedCircuit[]) => {
  const calls = sum(all, ({ status }) => status.calls);
  return calls < all[0]!.options.volumeThreshold ? -1 : (100 * sum(all, of)) / calls;
};

const STATES = ['closed', 'open', 'half_open', 'forced_open', 'disabled', 'metrics_only'];
const KINDS = ['successful', 'failed'] as const;

export const GAUGES: readonly Gauge[] = [
  split('resilience4j.circuitbreaker.state', 'Circuits in each state.', circuits, ['state', STATES], (circuit, state) =>
    Number(stateOf(circuit) === state),
  ),
  split(
    'resilience4j.circuitbreaker.buffered.calls',
    'Calls in the rolling window.',
    circuits,
    ['kind', KINDS],
    ({ status }, kind) => (kind === 'failed' ? status.failures : status.calls - status.failures),
  ),
  split(
    'resilience4j.circuitbreaker.slow.calls',
    'Slow calls in the rolling window.',
    circuits,
    ['kind', KINDS],
    ({ slowCalls }, kind) => slowCalls[kind],
  ),
  gauge(
    'resilience4j.circuitbreaker.failure.rate',
    'The percentage of failed calls in the rolling window.',
    circuits,
    percentage(({ status }) => status.failures),
  ),
  gauge(
    'resilience4j.circuitbreaker.slow.call.rate',
    'The percentage of slow calls in the rolling window.',
    circuits,
    percentage(({ slowCalls }) => slowCalls.successful + slowCalls.failed),
  ),
  gauge('resilience4j.bulkhead.max.allowed.concurrent.calls', 'The limit of a bulkhead.', bulkheads, (all) =>
    sum(all, ({ status }) => status.limit),
  ),
  gauge('resilience4j.bulkhead.available.concurrent.calls', 'Free places in a bulkhead.', bulkheads, (all) =>
    sum(all, ({ status }) => Math.max(0, status.limit - status.running)),
  ),
  gauge('resilience4j.ratelimiter.available.permissions', 'Calls that may start now.', rateLimits, (all) =>
    sum(all, ({ status }) => status.available),
  ),
  gauge('resilience4j.ratelimiter.waiting.threads', 'Calls that wait for their turn.', rateLimits, (all) =>
    sum(all, ({ status }) => status.waiting),
  ),
  split(
    'feign.instances',
    'Instances in each state.',
    balancers,
    ['state', ['up', 'failing', 'ejected']],
    ({ instances }, wanted) => instances.filter(({ state }) => state === wanted).length,
  ),
  split(
    'feign.pool.requests',
    'Requests that have a connection, or wait for one.',
    pools,
    ['state', ['active', 'waiting']],
    (pool, state) => pool[state],
  ),
];
