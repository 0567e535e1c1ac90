import { wrongSetting } from '../call/method-setup.js';
import { clientKeyOf } from './cache-key.js';
import type { CacheStorage } from './cache-storage.js';
import type { Evictions } from './evictions.js';
import { ExternalStorage } from './external-storage.js';
import { layersOf } from './external-store.js';
import { MemoryStorage } from './memory-storage.js';
import { ServiceCaches } from './service-caches.js';
import type { CachingSetup } from './settings.js';

/**
 * Lists a client among the users of a shared storage, until that client closes. If too many evictions are pending, the
 * storage evicts all entries of the listed clients instead.
 */
class StorageUser {
  constructor(private readonly options: { evictions: Evictions; clientGroup: string }) {
    options.evictions.clientGroups.add(options.clientGroup);
  }

  close(): void {
    this.options.evictions.clientGroups.delete(this.options.clientGroup);
  }
}

/** The storage that a method's settings choose. All clients of a service that name the same store share one. */
export function storageOf(setup: CachingSetup): CacheStorage {
  const { client, settings, resources, state, warnOnce } = setup;
  const { maxSize, store = 'memory' } = settings.cache;
  const caches = ServiceCaches.of(resources, client.name);
  if (store === 'memory') return state.forClient(MemoryStorage, { maxSize, caches }, 'cache.maxSize');

  if (typeof store.set !== 'function') throw wrongSetting(setup, 'cache.store', 'its cache.store has no method set()');
  if (layersOf(store).length > 1) {
    const reason = 'a layer in memory would hide the evictions of other replicas';
    warnOnce(`${client.contextId}: only the last layer of its cache.store is used, as ${reason}. Use a RedisStore.`);
  }
  const storage = state.forApplication(ExternalStorage, { store, caches });
  // The result is not needed: its constructor lists the client, and it is closed when no client holds it any more.
  state.forApplication(StorageUser, { evictions: storage.evictions, clientGroup: clientKeyOf(client.contextId) });
  return storage;
}
