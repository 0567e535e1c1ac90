import type { Parts } from '../call/parts.js';
import type { ClientStatus, MethodStatus } from '../telemetry/status.js';
import type { CompiledClient, CompiledMethod } from './compiled-client.js';

/** The classes that are registered under one contextId are one client. One that was created stands alone. */
export function groupClients(clients: readonly CompiledClient[]): CompiledClient[][] {
  const groups = new Map<unknown, CompiledClient[]>();
  for (const client of clients) {
    const key = client.definition.isRegistered ? client.definition.contextId : client;
    groups.set(key, [...(groups.get(key) ?? []), client]);
  }
  return [...groups.values()];
}

function addUp<T extends object>(all: readonly T[]): T | undefined {
  const total = (name: string): number => all.reduce((sum, each) => sum + (Reflect.get(each, name) as number), 0);
  return all[0] && (Object.fromEntries(Object.keys(all[0]).map((name) => [name, total(name)])) as T);
}

function withoutUndefined<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}

function methodStatus(
  { source, activity, parts: { bulkhead, rateLimit } }: CompiledMethod,
  since: number,
): MethodStatus {
  return withoutUndefined({
    ...{ methodKey: source.methodKey, method: source.method, route: source.route },
    ...activity.status(since),
    bulkhead: bulkhead?.isOwn ? bulkhead.status : undefined,
    rateLimit: rateLimit?.isOwn ? rateLimit.status : undefined,
  });
}

/** @param since When the figures over time began to be gathered. */
export function clientStatus(group: readonly CompiledClient[], since: number): ClientStatus {
  const { contextId, name, isRegistered } = group[0]!.definition;
  const methods = group.flatMap((client) => [...client.methods.values()]);
  const distinct = <Name extends keyof Parts>(kind: Name) =>
    [...new Set(methods.map(({ parts }) => parts[kind]))].filter((part) => part !== undefined);
  return withoutUndefined({
    contextId,
    name,
    enabled: methods.length === 0 || methods.some(({ isEnabled }) => isEnabled),
    created: !isRegistered,
    circuits: methods.flatMap(
      ({ methodKey, parts }) => parts.circuits?.all.map(({ status }) => ({ methodKey, ...status })) ?? [],
    ),
    instances: distinct('balancer').flatMap(({ instances }) => instances),
    pool: addUp(distinct('pool')),
    bulkhead: distinct('bulkhead').find(({ isOwn }) => !isOwn)?.status,
    rateLimit: distinct('rateLimit').find(({ isOwn }) => !isOwn)?.status,
    cache: addUp(distinct('cache')),
    methods: methods.map((method) => methodStatus(method, since)),
  });
}

/** Each setting with its source. Of a client in several parts, the first part's win. */
export function settingsOf(group: readonly CompiledClient[]): Record<string, { value: unknown; source: string }> {
  return Object.fromEntries(group.toReversed().flatMap(({ merged }) => Object.entries(merged.describe())));
}
