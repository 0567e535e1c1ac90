import type { CompiledClient } from '../client/compiled-client.js';
import type { LiveClient } from '../client/live-client.js';
import type { Class } from '../contract/metadata.js';
import type { DefinitionReader } from './definition-reader.js';

/** The clients of one application: those that its modules register, and those that `FeignContext.create` makes. */
export class ClientRegistry {
  /** Each open client, with the reader that a reload needs to compile it again. */
  readonly #open = new Map<LiveClient, DefinitionReader>();
  readonly #registered = new Map<Class, LiveClient>();
  /** The clients that `create` has given an id. */
  readonly #byId = new Map<string, LiveClient>();
  #needsIncomingHeaders = false;

  get open(): ReadonlyMap<LiveClient, DefinitionReader> {
    return this.#open;
  }

  /** The clients that modules register, by class. One that was closed by hand is still listed here. */
  get registered(): ReadonlyMap<Class, LiveClient> {
    return this.#registered;
  }

  /** Whether any client has ever had a setting that reads the incoming request's headers. */
  get needsIncomingHeaders(): boolean {
    return this.#needsIncomingHeaders;
  }

  isIdInUse(id: string): boolean {
    const client = this.#byId.get(id);
    return client !== undefined && !client.isClosing;
  }

  /** Opens a new client. It removes itself when it is closed. */
  add(client: LiveClient, reader: DefinitionReader, compiled: CompiledClient): void {
    const { id } = compiled.definition;
    this.#open.set(client, reader);
    if (id !== undefined) this.#byId.set(id, client);
    client.onClose = () => {
      this.#open.delete(client);
      // The id may have gone to a new client while this one was finishing its calls.
      if (id !== undefined && this.#byId.get(id) === client) this.#byId.delete(id);
    };
    this.update(client, compiled);
  }

  markAsRegistered(type: Class, client: LiveClient): void {
    this.#registered.set(type, client);
  }

  /** Switches a client to newly compiled settings. */
  update(client: LiveClient, compiled: CompiledClient): void {
    client.commit(compiled);
    if (compiled.needsIncomingHeaders) this.keepIncomingHeaders();
  }

  /** From now on, the headers of each incoming request are kept at hand. */
  keepIncomingHeaders(): void {
    this.#needsIncomingHeaders = true;
  }

  /** @param wait The milliseconds that calls in flight get to finish. */
  async closeAll(wait: number): Promise<void> {
    await Promise.all([...this.#open.keys()].map((client) => client.close(wait)));
  }
}
