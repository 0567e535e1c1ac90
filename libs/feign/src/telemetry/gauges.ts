import type { WatchedCircuit } from '../call/parts.js';
import { type Groups, readings } from './gauge-readings.js';
import type { Labels } from './metrics.js';

/** A metric whose values are read from the clients' state each time that an exporter asks. */
export interface Gauge {
  readonly name: string;
  readonly help: string;
  read(): [Labels, number][];
}

const circuits = () => readings().circuits;
const bulkheads = () => readings().bulkheads;
const rateLimits = () => readings().rateLimits;
const balancers = () => readings().balancers;
const pools = () => readings().pools;

function sum<Part>(parts: Iterable<Part>, valueOf: (part: Part) => number): number {
  let total = 0;
  for (const part of parts) total += valueOf(part);
  return total;
}

interface GaugeOptions<Part> {
  readonly name: string;
  readonly help: string;
  readonly groups: () => Groups<Part>;
}

/** A gauge with one value for each group. */
function gauge<Part>(options: GaugeOptions<Part> & { readonly value: (parts: Part[]) => number }): Gauge {
  const { name, help, groups, value } = options;
  return { name, help, read: () => [...groups()].map(([group, parts]) => [{ name: group }, value(parts)]) };
}

/** A gauge with a second label, and one value for each group and each value of that label. */
function labelledGauge<Part, const LabelValue extends string>(
  options: GaugeOptions<Part> & {
    readonly label: string;
    readonly labelValues: readonly LabelValue[];
    readonly valueOfPart: (part: Part, labelValue: LabelValue) => number;
  },
): Gauge {
  const { name, help, groups, label, labelValues, valueOfPart } = options;
  function read(): [Labels, number][] {
    const samples: [Labels, number][] = [];
    for (const [group, parts] of groups()) {
      for (const labelValue of labelValues) {
        const total = sum(parts, (part) => valueOfPart(part, labelValue));
        samples.push([{ name: group, [label]: labelValue }, total]);
      }
    }
    return samples;
  }
  return { name, help, read };
}

/** A circuit's state under the name that Resilience4j has for it. */
function stateLabel({ status }: WatchedCircuit): string {
  if (status.forced) return status.state === 'open' ? 'forced_open' : 'disabled';
  return status.state.replace('-', '_');
}

/** As in Resilience4j, the percentage is -1 while there are too few calls to judge by. */
function percentageOfCalls(group: WatchedCircuit[], countOf: (circuit: WatchedCircuit) => number): number {
  const calls = sum(group, ({ status }) => status.calls);
  if (calls < group[0]!.options.volumeThreshold) return -1;
  return (100 * sum(group, countOf)) / calls;
}

export const GAUGES: readonly Gauge[] = [
  labelledGauge({
    name: 'resilience4j.circuitbreaker.state',
    help: 'Circuits in each state.',
    groups: circuits,
    label: 'state',
    labelValues: ['closed', 'open', 'half_open', 'forced_open', 'disabled', 'metrics_only'],
    valueOfPart: (circuit, state) => (stateLabel(circuit) === state ? 1 : 0),
  }),
  labelledGauge({
    name: 'resilience4j.circuitbreaker.buffered.calls',
    help: 'Calls in the rolling window.',
    groups: circuits,
    label: 'kind',
    labelValues: ['successful', 'failed'],
    valueOfPart: ({ status }, kind) => (kind === 'failed' ? status.failures : status.calls - status.failures),
  }),
  labelledGauge({
    name: 'resilience4j.circuitbreaker.slow.calls',
    help: 'Slow calls in the rolling window.',
    groups: circuits,
    label: 'kind',
    labelValues: ['successful', 'failed'],
    valueOfPart: ({ slowCalls }, kind) => slowCalls[kind],
  }),
  gauge({
    name: 'resilience4j.circuitbreaker.failure.rate',
    help: 'The percentage of failed calls in the rolling window.',
    groups: circuits,
    value: (group) => percentageOfCalls(group, ({ status }) => status.failures),
  }),
  gauge({
    name: 'resilience4j.circuitbreaker.slow.call.rate',
    help: 'The percentage of slow calls in the rolling window.',
    groups: circuits,
    value: (group) => percentageOfCalls(group, ({ slowCalls }) => slowCalls.successful + slowCalls.failed),
  }),
  gauge({
    name: 'resilience4j.bulkhead.max.allowed.concurrent.calls',
    help: 'The limit of a bulkhead.',
    groups: bulkheads,
    value: (group) => sum(group, ({ limit }) => limit),
  }),
  gauge({
    name: 'resilience4j.bulkhead.available.concurrent.calls',
    help: 'Free places in a bulkhead.',
    groups: bulkheads,
    value: (group) => sum(group, ({ limit, running }) => Math.max(0, limit - running)),
  }),
  gauge({
    name: 'resilience4j.ratelimiter.available.permissions',
    help: 'Calls that may start now.',
    groups: rateLimits,
    value: (group) => sum(group, ({ available }) => available),
  }),
  gauge({
    name: 'resilience4j.ratelimiter.waiting.threads',
    help: 'Calls that wait for their turn.',
    groups: rateLimits,
    value: (group) => sum(group, ({ waiting }) => waiting),
  }),
  labelledGauge({
    name: 'feign.instances',
    help: 'Instances in each state.',
    groups: balancers,
    label: 'state',
    labelValues: ['up', 'failing', 'ejected', 'down'],
    valueOfPart: (instances, state) => instances.filter((instance) => instance.state === state).length,
  }),
  labelledGauge({
    name: 'feign.pool.requests',
    help: 'Requests that have a connection, or wait for one.',
    groups: pools,
    label: 'state',
    labelValues: ['active', 'waiting'],
    valueOfPart: (pool, state) => pool[state],
  }),
];
