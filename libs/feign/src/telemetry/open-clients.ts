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
  readonly gaugedMethods: Iterable<GaugedMethod>;
}

// The references are weak, since a client of the builder need not be closed.
const openClients = new Set<WeakRef<OpenClient>>();
const garbageCollected = new FinalizationRegistry<WeakRef<OpenClient>>((reference) => openClients.delete(reference));

/** Lets the gauges read a client, until the returned function is called. */
export function addOpenClient(client: OpenClient): () => void {
  const reference = new WeakRef(client);
  openClients.add(reference);
  garbageCollected.register(client, reference);
  return () => openClients.delete(reference);
}

export function* methodsOfOpenClients(): Iterable<GaugedMethod> {
  for (const reference of openClients) yield* reference.deref()?.gaugedMethods ?? [];
}
