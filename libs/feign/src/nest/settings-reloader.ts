import type { SerialQueue } from '../async/serial-queue.js';
import type { SafeLogger } from '../call/method-setup.js';
import type { CompiledClient } from '../client/compiled-client.js';
import type { LiveClient } from '../client/live-client.js';
import { FeignConfigError, messageOf } from '../http/errors.js';
import type { Occasion } from '../sources/remote-import.js';
import type { ApplicationSettings } from './application-settings.js';
import type { ClientCompiler } from './client-compiler.js';
import type { ClientRegistry } from './client-registry.js';

interface Dependencies {
  readonly settings: ApplicationSettings;
  readonly registry: ClientRegistry;
  readonly compiler: ClientCompiler;
  readonly changes: SerialQueue;
  readonly logger: SafeLogger;
}

/** Reads the sources again and applies them to all clients, or, if anything is wrong, to none. */
export class SettingsReloader {
  readonly #listeners: (() => void)[] = [];

  constructor(private readonly dependencies: Dependencies) {}

  /** The listener is called after each reload that has succeeded. */
  onReload(listener: () => void): void {
    this.#listeners.push(listener);
  }

  reload(occasion: Occasion = 'reload'): Promise<void> {
    const { changes, logger } = this.dependencies;
    return changes.run(async () => {
      const pending = new Map<LiveClient, CompiledClient>();
      try {
        await this.#compileAndApply(occasion, pending);
      } catch (error) {
        const message = `The settings were not reloaded, and the old ones stay: ${messageOf(error)}`;
        // Each line is an argument of its own, because the logger escapes a line break within one.
        logger.warn(...message.split('\n'));
        throw error;
      } finally {
        await Promise.all([...pending.values()].map(({ resources }) => resources.release()));
      }
    });
  }

  /** @param pending Holds each client that is compiled but not applied, so that the caller can release it. */
  async #compileAndApply(occasion: Occasion, pending: Map<LiveClient, CompiledClient>): Promise<void> {
    const { settings, registry, compiler } = this.dependencies;
    const snapshot = await settings.read(occasion);

    const problems = [...snapshot.binding.problems];
    for (const [client, reader] of registry.open) {
      const compilation = await compiler.compile(client, reader, snapshot);
      pending.set(client, compilation.compiled);
      problems.push(...compilation.problems);
    }
    if (problems.length > 0) throw new FeignConfigError(problems);

    settings.replace(snapshot);
    for (const [client, compiled] of pending) {
      // A client that is closing stays in `pending`, so that its new version is released.
      if (client.isClosing) continue;
      pending.delete(client);
      registry.update(client, compiled);
    }
    for (const listener of this.#listeners) listener();
  }
}
