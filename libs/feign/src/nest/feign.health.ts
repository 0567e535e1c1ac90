import { Inject, Injectable } from '@nestjs/common';
import type { CompiledClient } from '../client/compiled-client.js';
import { FeignContext } from './feign-context.js';

/** One tenant's outage is not the application's, so tenants count only for a client that is listed. */
function openCircuitsOf({ methods, definition }: CompiledClient, isListed: boolean): string[] {
  if (!isListed && !definition.isRegistered) return [];
  return [...methods.values()].flatMap(({ circuits, source }) => {
    const counted = circuits?.hasTenants && !isListed ? [circuits.own] : circuits?.all;
    return counted?.some(({ state }) => state === 'open') ? [source.methodKey] : [];
  });
}

/** A health indicator for `@nestjs/terminus`. */
@Injectable()
export class FeignHealthIndicator {
  constructor(@Inject(FeignContext) private readonly context: FeignContext) {}

  /** Down while a circuit is open: that of any registered client, or of one with the given contextIds. */
  isHealthy<Key extends string = 'feign'>(
    key = 'feign' as Key,
    contextIds?: readonly string[],
  ): Record<Key, { status: 'up' | 'down'; openCircuits: string[] }> {
    // A mistyped contextId would be healthy for ever.
    for (const contextId of contextIds ?? []) this.context.describe(contextId);
    const openCircuits = this.context.compiled
      .filter(({ definition }) => contextIds?.includes(definition.contextId) ?? true)
      .flatMap((client) => openCircuitsOf(client, !!contextIds));
    return { [key]: { status: openCircuits.length > 0 ? 'down' : 'up', openCircuits } } as Record<Key, never>;
  }
}
