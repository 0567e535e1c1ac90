// The list of all open clients of the process, from which the gauges read.
import type { Parts } from '../call/parts.js';

/** What the gauges need of one method. */
export interface GaugedMethod {
  /** The contextId of the client's class. Tenants' own ids would be too many for a label. */
  readonly declaredId: string;
  readonly methodKey: string;
  readonly parts: Parts;
}

interface OpenClient {
  readonly gaugedMethods: ReadonlyMap<string, GaugedMethod>;
}

/** A generated client may have a thousand methods that are never called, and their zeros would swell every scrape. */
const MOST_METHODS_WITH_ZEROS = 50;

// The references are weak, since a client of the builder need not be closed.
const references = new Set<WeakRef<OpenClient>>();
const garbageCollected = new FinalizationRegistry<WeakRef<OpenClient>>((reference) => references.delete(reference));

/** Lets the gauges read a client, until the returned function is called. */
export function addOpenClient(client: OpenClient): () => void {
  const reference = new WeakRef(client);
  references.add(reference);
  garbageCollected.register(client, reference);
  return () => references.delete(reference);
}

export function* openClients(): Iterable<OpenClient> {
  for (const reference of references) {
    const client = reference.deref();
    if (client) yield client;
  }
}

/** Starts the client's counters at zero. In a big client, each method does so itself with its first call. */
export function startCountersOf({ gaugedMethods }: OpenClient): void {
  if (gaugedMethods.size > MOST_METHODS_WITH_ZEROS) return;
  for (const { parts } of gaugedMethods.values()) parts.startCounters?.();
}
