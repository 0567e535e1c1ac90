import { wrongSetting } from '../call/method-setup.js';
import { identityOf } from '../call/resources.js';
import { clientKeyOf } from './cache-key.js';
import type { CacheStorage } from './cache-storage.js';
import { ExternalStorage } from './external-storage.js';
import { ExternalStore, layersOf } from './external-store.js';
import { MemoryStorage } from './memory-storage.js';
import { ServiceCaches } from './service-caches.js';
import type { CachingSetup } from './settings.js';

/** The storage that a method's settings choose. All clients of a service that name one store share it. */
export function storageOf(setup: CachingSetup): CacheStorage {
  const { client, settings, resources, logger, redactor, keep, warnOnce } = setup;
  const { maxSize, store = 'memory' } = settings.cache;
  const caches = ServiceCaches.of(resources, client.name);
  if (store === 'memory')
    return keep('cache.maxSize', [maxSize, client.name], () => new MemoryStorage(maxSize, caches));

  if (typeof store.set !== 'function') throw wrongSetting(setup, 'cache.store', 'its cache.store has no method set()');
  if (layersOf(store).length > 1) {
    const reason = 'a layer in memory would hide the evictions of other replicas';
    warnOnce(`${client.contextId}: only the last layer of its cache.store is used, as ${reason}. Use a RedisStore.`);
  }
  const warn = (problem: string): void => logger.warn(`${client.contextId}: ${redactor.text(problem)}`);
  const create = () => new ExternalStorage(new ExternalStore(store), caches, warn);
  const storage = resources.get(['storage', identityOf(store), client.name], create);
  const [{ everything }, group] = [storage.evictions, clientKeyOf(client.contextId)];
  // A tenant's client may close long before the storage that it shares.
  resources.get(['group', identityOf(storage), group], () => {
    everything.add(group);
    return { close: () => everything.delete(group) };
  });
  return storage;
}
