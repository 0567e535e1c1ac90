import { Inject, Injectable, type InjectionToken } from '@nestjs/common';
import { placeOf } from '../discovery/registries.js';
import { fixedUrlOf } from '../balancing/service.js';
import { clientKeyOf, methodKeyOf } from '../caching/cache-key.js';
import { ServiceCaches } from '../caching/service-caches.js';
import type { CircuitStatus } from '../call/parts.js';
import type { ClientSettings } from '../client/client-settings.js';
import { clientStatus, groupClients, settingsOf } from '../client/client-status.js';
import type { CompiledClient } from '../client/compiled-client.js';
import type { LiveClient } from '../client/live-client.js';
import type { Class } from '../contract/metadata.js';
import { FeignConfigError } from '../http/errors.js';
import type { FeignStatus } from '../telemetry/status.js';
import { didYouMean } from '../text/nearest.js';
import { findUnknownOptions } from '../text/unknown-options.js';
import { FeignClientFactory } from './feign-client.factory.js';

/** A client as it runs now. */
export interface ClientDescription {
  contextId: string;
  /** The service. */
  name: string;
  routes: { methodKey: string; method: string; route: string }[];
  /** The registry that finds its instances, and the place that sets it up or chooses it. */
  registry?: { name: string; source: string; url?: string[]; namespace?: string; group?: string };
  /** By dotted name. Durations are milliseconds, sizes are bytes, and secrets are masked. */
  settings: Record<string, { value: unknown; source: string }>;
}

/** One method's circuit, at the moment of asking. */
export interface CircuitInfo extends CircuitStatus {
  contextId: string;
  methodKey: string;
  /** On a method's own circuit, this and the next two apply to all its origins. */
  forceOpen(): void;
  forceClosed(): void;
  /** Ends any forcing, and starts closed with an empty window. */
  reset(): void;
}

/** The way into an application's clients at run time. */
@Injectable()
export class FeignContext {
  constructor(@Inject(FeignClientFactory) private readonly factory: FeignClientFactory) {}

  /** @internal */
  get compiled(): CompiledClient[] {
    return [...this.factory.clients.keys()].map(({ current }) => current);
  }

  /** A provider or component of the client's child module, or else of `forRoot`; undefined if neither has it. */
  getInstance<T>(contextId: string, token: InjectionToken<T>): T | undefined {
    const scopes = this.#parts(contextId).map((part) => this.factory.clients.get(part)!.scopes);
    const found = scopes.map(({ client }) => client.find(token)).find((each) => each !== undefined);
    return (found ?? this.factory.root.find(token)) as T | undefined;
  }

  /** A client's routes, and each of its settings with the place that it comes from. */
  describe(contextId: string): ClientDescription {
    const parts = this.#parts(contextId).map(({ current }) => current);
    const routes = parts
      .flatMap(({ methods }) => [...methods.values()])
      .map(({ source: { methodKey, method, route } }) => ({
        methodKey,
        method,
        route,
      }));
    const settings = settingsOf(parts);
    const { name, registries } = parts[0]!.definition;
    const chosen = settings['loadBalancer.discovery'];
    const url = fixedUrlOf(settings.url?.value as string | undefined);
    const isFixed = !!url || ['target', 'loadBalancer.servers'].some((setting) => setting in settings);
    const used = chosen ? { name: String(chosen.value), source: chosen.source } : registries.automatic[0];
    const registry = used && !isFixed && { ...used, ...placeOf(registries, used.name) };
    return { contextId, name, routes, ...(registry && { registry }), settings };
  }

  /** The state of all clients, and each method's last minute. The figures over time are gathered from the first call on. */
  status(): FeignStatus {
    const since = this.gather();
    return {
      time: new Date().toISOString(),
      clients: groupClients(this.compiled).map((group) => clientStatus(group, since)),
    };
  }

  /** @internal Starts to gather the figures over time, and gives the time since which they are. */
  gather(): number {
    return (this.factory.figures.since ??= performance.now());
  }

  circuits(): CircuitInfo[] {
    const methods = this.compiled.flatMap(({ methods }) => [...methods.values()]);
    return methods.flatMap(({ source: { contextId, methodKey }, circuits }) =>
      (circuits?.all ?? []).map((circuit) => {
        const { origin, status } = circuit;
        const forcing = (state?: 'open' | 'closed') => () => circuits!.force(origin, state);
        const controls = { forceOpen: forcing('open'), forceClosed: forcing('closed'), reset: forcing() };
        return { contextId, methodKey, ...status, ...controls };
      }),
    );
  }

  /** Empties the cache of a client, or of one of its methods. With a shared store, it does so for all replicas. */
  async evict(contextId: string, method?: string): Promise<void> {
    const parts = this.#parts(contextId).map(({ current }) => current);
    const names = parts.flatMap(({ methods }) => [...methods.keys()]);
    if (method !== undefined && !names.includes(method))
      throw new FeignConfigError([`The client '${contextId}' has no method '${method}'.${didYouMean(method, names)}`]);
    const { resources, definition } = parts[0]!;
    // Replicas of release 0.2 know only the methods' keys.
    const keys = (method === undefined ? names : [method]).map((name) => methodKeyOf(contextId, name));
    if (method === undefined) keys.push(clientKeyOf(contextId));
    await ServiceCaches.of(resources, definition.name).invalidate(keys);
  }

  /** The text of any key of any source, in any spelling and with its placeholders resolved. A list is joined by commas. */
  property(key: string): string | undefined {
    return this.factory.snapshot.property(key);
  }

  /** Reads all sources again. If anything is wrong it rejects, and all old settings stay. */
  refresh(): Promise<void> {
    return this.factory.refresh();
  }

  /**
   * Builds one more client of a class, such as one for each tenant. `settings` win over all others. `id` becomes its
   * contextId everywhere but in the files, where the block of its class applies.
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
    return (await this.factory.create(type, settings, id)) as T;
  }

  /** The classes that are registered under a contextId, or else the latest client that was made under it. */
  #parts(contextId: string): LiveClient[] {
    const { snapshot, registered, clients } = this.factory;
    const parts = (snapshot.types.get(contextId) ?? [])
      .flatMap((type) => registered.get(type) ?? [])
      .filter((part) => clients.has(part));
    if (parts.length > 0) return parts;
    const created = [...clients.keys()].filter(({ current }) => current.definition.contextId === contextId);
    if (created.length > 0) return created.slice(-1);
    const nearest = snapshot.types.has(contextId) ? '' : didYouMean(contextId, [...snapshot.types.keys()]);
    throw new FeignConfigError([`No client is running under the contextId '${contextId}'.${nearest}`]);
  }
}
