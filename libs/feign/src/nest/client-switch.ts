import { TimeSlices } from '../async/time-slices.js';
import { inBackground } from '../call/incoming.js';
import type { SafeLogger } from '../call/method-setup.js';
import type { Resources } from '../call/resources.js';
import type { CompiledClient } from '../client/compiled-client.js';
import type { ClientDefinition } from '../client/definition.js';
import type { LiveClient } from '../client/live-client.js';
import type { Compilation } from './client-compiler.js';
import type { ClientRegistry } from './client-registry.js';

/**
 * Until the switch, a changed client is in memory twice. Thousands of tenants would not fit, so beyond this many methods
 * a client is compiled only to be checked, and once more when its turn comes.
 */
const MOST_KEPT_METHODS = 1000;

interface Change {
  readonly definition: ClientDefinition;
  /** Holds the new state, such as a pool, from the check to the switch. Undefined if the client has not changed. */
  readonly resources: Resources | undefined;
  /** Undefined if the client has not changed, or if there was no room to keep it. */
  readonly compiled: CompiledClient | undefined;
}

/** Takes all clients of an application from the old settings to the new ones. No call sees a mix of the two. */
export class ClientSwitch {
  readonly #changes = new Map<LiveClient, Change>();
  #methodCount = 0;

  constructor(
    private readonly registry: ClientRegistry,
    private readonly logger: SafeLogger,
  ) {}

  add(client: LiveClient, { definition, compiled }: Compilation): void {
    this.#methodCount += compiled?.methods.size ?? 0;
    const hasRoom = this.#methodCount <= MOST_KEPT_METHODS;
    if (compiled?.needsIncomingHeaders) this.registry.keepIncomingHeaders();
    this.#changes.set(client, { definition, resources: compiled?.resources, compiled: hasRoom ? compiled : undefined });
  }

  /** Every call from now on has the new settings. The clients switch one by one, and one that is called does so at once. */
  async apply(): Promise<void> {
    for (const client of this.#changes.keys()) {
      client.beforeNextCall = () => inBackground(() => this.#switchOver(client));
    }

    const slices = new TimeSlices();
    // `#switchOver` removes the client from the map, so the loop skips those that a call has switched.
    for (const client of this.#changes.keys()) {
      this.#switchOver(client);
      await slices.pause();
    }
  }

  /** Lets go of all that was compiled and has not been applied. */
  async discard(): Promise<void> {
    const slices = new TimeSlices();
    for (const { resources } of this.#changes.values()) {
      await resources?.release();
      await slices.pause();
    }
  }

  #switchOver(client: LiveClient): void {
    const { definition, resources, compiled } = this.#changes.get(client)!;
    this.#changes.delete(client);
    client.beforeNextCall = undefined;

    if (client.isClosing) {
      void resources?.release();
    } else if (!resources) {
      client.current.adopt(definition);
    } else if (compiled) {
      this.registry.update(client, compiled);
    } else {
      this.#compileAgain(client, definition);
      void resources.release();
    }
  }

  #compileAgain(client: LiveClient, definition: ClientDefinition): void {
    const problems: string[] = [];
    const compiled = client.compile(definition, problems);
    if (problems.length === 0) {
      this.registry.update(client, compiled);
      return;
    }

    // The same definition has compiled a moment ago. Since then, a certificate's file may have been removed.
    void compiled.resources.release();
    this.logger.warn(`${definition.contextId} keeps its old settings:`, ...problems);
  }
}
