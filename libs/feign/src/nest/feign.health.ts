import { Inject, Injectable } from '@nestjs/common';
import type { CompiledClient } from '../client/compiled-client.js';
import { FeignContext } from './feign-context.js';

/** The keys of the client's methods that have an open circuit. */
function methodsWithOpenCircuit(client: CompiledClient, { countsTenants }: { countsTenants: boolean }): string[] {
  // A client that no module registers was made by `FeignContext.create`, and is taken to serve a tenant.
  const isTenantClient = !client.definition.isRegistered;
  if (isTenantClient && !countsTenants) return [];

  const methodKeys: string[] = [];
  for (const { circuits, methodKey } of client.methods.values()) {
    if (!circuits) continue;
    // A method that has called several origins is taken to serve tenants, with one origin for each.
    const skipsTenantCircuits = circuits.hasTenants && !countsTenants;
    const counted = skipsTenantCircuits ? [circuits.own] : circuits.all;
    if (counted.some(({ state }) => state === 'open')) methodKeys.push(methodKey);
  }
  return methodKeys;
}

/** A health indicator for `@nestjs/terminus`. */
@Injectable()
export class FeignHealthIndicator {
  constructor(@Inject(FeignContext) private readonly context: FeignContext) {}

  /**
   * Reports `down` while any registered client has an open circuit. With `contextIds`, only those clients are checked.
   */
  isHealthy<Key extends string = 'feign'>(
    key = 'feign' as Key,
    contextIds?: readonly string[],
  ): Record<Key, { status: 'up' | 'down'; openCircuits: string[] }> {
    let clients = this.context.compiled;
    if (contextIds) {
      // This throws for a mistyped contextId, which would otherwise be healthy for ever.
      for (const contextId of contextIds) this.context.describe(contextId);
      clients = clients.filter(({ definition }) => contextIds.includes(definition.contextId));
    }

    // One tenant's outage is not the application's. So tenants count only for clients that are listed by name.
    const countsTenants = Boolean(contextIds);
    const openCircuits = clients.flatMap((client) => methodsWithOpenCircuit(client, { countsTenants }));
    const health = { status: openCircuits.length > 0 ? 'down' : 'up', openCircuits } as const;
    return { [key]: health } as Record<Key, typeof health>;
  }
}
