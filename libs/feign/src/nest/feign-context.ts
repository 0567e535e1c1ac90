import { Inject, Injectable, type InjectionToken } from '@nestjs/common';
import { placeOf, type Registries } from '../discovery/registries.js';
import { fixedUrlOf } from '../balancing/service.js';
import { clientKeyOf, methodKeyOf } from '../caching/cache-key.js';
import { ServiceCaches } from '../caching/service-caches.js';
import type { CircuitStatus } from '../call/parts.js';
import type { ClientSettings } from '../client/client-settings.js';
import { clientStatus, groupClients, settingsOf } from '../client/client-status.js';
import type { CompiledClient } from '../client/compiled-client.js';
import type { CompiledMethod } from '../client/compiled-method.js';
import type { LiveClient } from '../client/live-client.js';
import type { Class } from '../contract/metadata.js';
import type { ServiceInstance } from '../discovery/instance.js';
import { FeignConfigError } from '../http/errors.js';
import { changedKeys, NestedProperties } from '../sources/nested-properties.js';
import type { FeignStatus } from '../telemetry/status.js';
import { didYouMean } from '../text/nearest.js';
import { findUnknownOptions } from '../text/unknown-options.js';
import { FeignRuntime } from './feign-runtime.js';

/** A client as it runs now. */
export interface ClientDescription {
  contextId: string;
  /** The service. */
  name: string;
  routes: { methodKey: string; method: string; route: string }[];
  /** The registry that finds the service's instances. `source` is where that registry is set up or chosen. */
  registry?: { name: string; source: string; url?: string[]; namespace?: string; group?: string };
  /** By dotted name. Durations are milliseconds, sizes are bytes, and secrets are masked. */
  settings: Record<string, { value: unknown; source: string }>;
}

/** One method's circuit, at the moment of asking. */
export interface CircuitInfo extends CircuitStatus {
  contextId: string;
  methodKey: string;
  /**
   * Holds the circuit open. On a method's own circuit, `forceOpen`, `forceClosed` and `reset` also apply to the
   * circuits of all the method's origins.
   */
  forceOpen(): void;
  forceClosed(): void;
  /** Ends any forcing, and starts closed with an empty window. */
  reset(): void;
}

/** The way into an application's clients at run time. */
@Injectable()
export class FeignContext {
  constructor(@Inject(FeignRuntime) private readonly runtime: FeignRuntime) {}

  /** @internal The current version of each open client. */
  get compiled(): CompiledClient[] {
    return [...this.runtime.registry.open.keys()].map((client) => client.current);
  }

  /** A provider or component of the client's child module, or else of `forRoot`; undefined if neither has it. */
  getInstance<T>(contextId: string, token: InjectionToken<T>): T | undefined {
    const { registry, scopes } = this.runtime;
    for (const client of this.#clientsNamed(contextId)) {
      const instance = registry.open.get(client)!.scopes.client.find(token);
      if (instance !== undefined && instance !== null) return instance as T;
    }
    return scopes.root.find(token) as T | undefined;
  }

  /** A client's routes, and each of its settings with the place that it comes from. */
  describe(contextId: string): ClientDescription {
    const clients = this.#clientsNamed(contextId).map((client) => client.current);
    const { shownName: name, definition } = clients[0]!;
    const routes = methodsOf(clients).map(({ source }) => ({
      methodKey: source.methodKey,
      method: source.method,
      route: source.route,
    }));
    const settings = settingsOf(clients);
    const registry = describeRegistry(settings, definition.registries);
    return registry ? { contextId, name, routes, registry, settings } : { contextId, name, routes, settings };
  }

  /** The state of all clients, and each method's last minute. Calls are recorded from the first use of this method on. */
  status(): FeignStatus {
    const since = this.gather();
    return {
      time: new Date().toISOString(),
      clients: groupClients(this.compiled).map((group) => clientStatus(group, since)),
    };
  }

  /** @internal Starts to record calls for `status()`, and returns the time at which the recording began. */
  gather(): number {
    const { watch } = this.runtime.compiler;
    watch.since ??= performance.now();
    return watch.since;
  }

  /**
   * Resolves to the instances of a client's service, with their metadata, whatever their health. It looks them up if no
   * call has yet. A client with a fixed URL has none.
   */
  async instances(contextId: string): Promise<ServiceInstance[]> {
    const methods = methodsOf(this.#clientsNamed(contextId).map((client) => client.current));
    const balancers = new Set(methods.flatMap(({ parts }) => parts.balancer ?? []));
    const lists = await Promise.all([...balancers].map((balancer) => balancer.listInstances()));

    // A method with settings of its own has a balancer of its own, which may list the same instances.
    const byUrl = new Map(lists.flat().map((instance) => [instance.url, instance]));
    return [...byUrl.values()];
  }

  /** All circuits of all clients, each with the means to force it open or closed. */
  circuits(): CircuitInfo[] {
    return methodsOf(this.compiled).flatMap(({ source, circuits }) => {
      if (!circuits) return [];
      return circuits.all.map(({ origin, status }) => ({
        contextId: source.contextId,
        methodKey: source.methodKey,
        ...status,
        forceOpen: () => circuits.force(origin, 'open'),
        forceClosed: () => circuits.force(origin, 'closed'),
        reset: () => circuits.force(origin, /* forcedState */ undefined),
      }));
    });
  }

  /** Empties the cache of a client, or of one of its methods. With a shared store, it does so for all replicas. */
  async evict(contextId: string, method?: string): Promise<void> {
    const clients = this.#clientsNamed(contextId).map((client) => client.current);
    const methodNames = clients.flatMap(({ methods }) => [...methods.keys()]);
    if (method !== undefined && !methodNames.includes(method)) {
      const problem = `The client '${contextId}' has no method '${method}'.${didYouMean(method, methodNames)}`;
      throw new FeignConfigError([problem]);
    }

    const { resources, definition } = clients[0]!;
    const caches = ServiceCaches.of(resources, definition.name);
    if (method !== undefined) {
      await caches.invalidate([methodKeyOf(contextId, method)]);
      return;
    }
    // Invalidating the client's key would be enough for this release, but replicas that still run 0.2 know only
    // the keys of methods.
    const methodKeys = methodNames.map((name) => methodKeyOf(contextId, name));
    await caches.invalidate([...methodKeys, clientKeyOf(contextId)]);
  }

  /** The text of any key of any source, in any spelling and with its placeholders resolved. A list is joined by commas. */
  property(key: string): string | undefined {
    return this.runtime.settings.snapshot.property(key);
  }

  /**
   * The keys under a prefix as a nested object, with lists as lists. The values are text, with their placeholders
   * resolved. It throws if one cannot be resolved. Without a prefix, such a key is only left out, with a warning.
   */
  properties<T extends object = Record<string, unknown>>(prefix = ''): T {
    const { settings } = this.runtime;
    const warn = prefix === '' ? (warning: string) => settings.warn(warning) : undefined;
    return new NestedProperties(settings.snapshot.sources.sets, warn).under(prefix) as T;
  }

  /**
   * Calls the listener after each reload that has changed a value. `changed` has the dotted keys, such as `db.host`.
   * Returns a function that removes the listener.
   */
  onReload(listener: (event: { changed: string[] }) => unknown): () => void {
    return this.runtime.reloader.onReload((previous, current) => {
      const changed = changedKeys(previous.sets, current.sets);
      return changed.length > 0 ? listener({ changed }) : undefined;
    });
  }

  /** Reads all sources again. If anything is wrong it rejects, and all old settings stay. */
  refresh(): Promise<void> {
    return this.runtime.reloader.reload();
  }

  /**
   * Builds one more client of a class, such as one for each tenant. `settings` win over all others. `id` becomes its
   * contextId in logs, events and the methods of `FeignContext`. In the files, the block of `type` still applies.
   */
  async create<T extends object>(
    type: Class<T>,
    settings: ClientSettings = {},
    options: { id?: string } = {},
  ): Promise<T> {
    const { id } = options;
    const hasOnlyId = typeof options === 'object' && findUnknownOptions(options, ['id']).length === 0;
    const isValidId = id === undefined || (typeof id === 'string' && id !== '');
    if (!hasOnlyId || !isValidId) {
      throw new FeignConfigError([`create(${type.name}): its options must be { id }, with text that is not empty.`]);
    }
    return (await this.runtime.factory.create(type, settings, id)) as T;
  }

  /**
   * Returns the registered clients that have this contextId. If there are none, it returns the latest client that
   * `create` has made with that contextId.
   */
  #clientsNamed(contextId: string): LiveClient[] {
    const { registry, settings } = this.runtime;
    const typesByContextId = settings.snapshot.types;

    const registered: LiveClient[] = [];
    for (const type of typesByContextId.get(contextId) ?? []) {
      const client = registry.registered.get(type);
      if (client && registry.open.has(client)) registered.push(client);
    }
    if (registered.length > 0) return registered;

    const created = [...registry.open.keys()].findLast((client) => client.current.definition.contextId === contextId);
    if (created) return [created];

    // A known contextId whose client is not running is no typo, so it gets no suggestion.
    const suggestion = typesByContextId.has(contextId) ? '' : didYouMean(contextId, [...typesByContextId.keys()]);
    throw new FeignConfigError([`No client is running under the contextId '${contextId}'.${suggestion}`]);
  }
}

function methodsOf(clients: readonly CompiledClient[]): CompiledMethod[] {
  return clients.flatMap(({ methods }) => [...methods.values()]);
}

/**
 * Describes the registry that a client uses. It returns undefined if the client has a fixed address, or if there is no
 * registry.
 */
function describeRegistry(
  settings: ClientDescription['settings'],
  registries: Registries,
): ClientDescription['registry'] {
  const hasFixedUrl = Boolean(fixedUrlOf(settings.url?.value as string | undefined));
  if (hasFixedUrl || 'target' in settings || 'loadBalancer.servers' in settings) return undefined;

  const chosen = settings['loadBalancer.discovery'];
  const registry = chosen ? { name: String(chosen.value), source: chosen.source } : registries.automatic[0];
  return registry && { ...registry, ...placeOf(registries, registry.name) };
}
