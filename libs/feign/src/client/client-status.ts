import type { Parts } from '../call/parts.js';
import type { DescribedSettings } from '../settings/description.js';
import type { ClientStatus, MethodStatus } from '../telemetry/status.js';
import type { CompiledClient } from './compiled-client.js';
import type { CompiledMethod } from './compiled-method.js';

/**
 * Groups the classes that are registered under one contextId, since users see them as one client. A client that was
 * created at run time is a group by itself.
 */
export function groupClients(clients: readonly CompiledClient[]): CompiledClient[][] {
  const groups = new Map<string | CompiledClient, CompiledClient[]>();
  for (const client of clients) {
    const { isRegistered, contextId } = client.definition;
    const key = isRegistered ? contextId : client;
    const group = groups.get(key) ?? [];
    group.push(client);
    groups.set(key, group);
  }
  return [...groups.values()];
}

/** Adds up objects of numbers, field by field. Undefined if there are none. */
function addUp<Counts extends Record<keyof Counts, number>>(all: readonly Counts[]): Counts | undefined {
  if (all.length === 0) return undefined;
  const totals: Record<string, number> = {};
  for (const counts of all) {
    for (const [name, count] of Object.entries<number>(counts)) totals[name] = (totals[name] ?? 0) + count;
  }
  return totals as Counts;
}

function withoutUndefined<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}

/** Returns the methods' parts of one kind, such as their pools. A part that several methods share is listed once. */
function distinctParts<Kind extends keyof Parts>(methods: readonly CompiledMethod[], kind: Kind) {
  const parts = new Set(methods.map((method) => method.parts[kind]));
  return [...parts].filter((part) => part !== undefined);
}

function methodStatus({ source, activity, parts }: CompiledMethod, since: number): MethodStatus {
  const { bulkhead, rateLimit } = parts;
  return withoutUndefined({
    methodKey: source.methodKey,
    method: source.method,
    route: source.route,
    ...activity.of(source.methodKey).status(since),
    bulkhead: bulkhead?.isOwn ? bulkhead.status : undefined,
    rateLimit: rateLimit?.isOwn ? rateLimit.status : undefined,
  });
}

function circuitStatuses({ methodKey, parts }: CompiledMethod): ClientStatus['circuits'] {
  const circuits = parts.circuits?.all ?? [];
  return circuits.map(({ status }) => ({ methodKey, ...status }));
}

export function instanceStatuses(
  methods: readonly CompiledMethod[],
  list: 'instances' | 'explainedInstances' = 'instances',
): ClientStatus['instances'] {
  return distinctParts(methods, 'balancer').flatMap((balancer) => {
    const { redactor } = methods.find(({ parts }) => parts.balancer === balancer)!;
    return balancer[list].map((instance) => ({ ...instance, url: redactor.address(instance.url) }));
  });
}

/** @param since When the recording of calls began. */
export function clientStatus(group: readonly CompiledClient[], since: number): ClientStatus {
  const { contextId, isRegistered } = group[0]!.definition;
  const methods = group.flatMap((client) => [...client.methods.values()]);
  const sharedBulkhead = distinctParts(methods, 'bulkhead').find(({ isOwn }) => !isOwn);
  const sharedRateLimit = distinctParts(methods, 'rateLimit').find(({ isOwn }) => !isOwn);

  return withoutUndefined({
    contextId,
    name: group[0]!.shownName,
    enabled: methods.length === 0 || methods.some(({ isEnabled }) => isEnabled),
    created: !isRegistered,
    circuits: methods.flatMap(circuitStatuses),
    instances: instanceStatuses(methods),
    pool: addUp(distinctParts(methods, 'pool')),
    bulkhead: sharedBulkhead?.status,
    rateLimit: sharedRateLimit?.status,
    cache: addUp(distinctParts(methods, 'cache')),
    methods: methods.map((method) => methodStatus(method, since)),
  });
}

/** Each setting with its source. If the classes of the group differ in a setting, the first class's value is shown. */
export function settingsOf(group: readonly CompiledClient[]): DescribedSettings {
  // In `Object.fromEntries` a later entry wins, so the first class must come last.
  const lastFirst = group.toReversed();
  return Object.fromEntries(lastFirst.flatMap(({ merged }) => Object.entries(merged.describe())));
}
