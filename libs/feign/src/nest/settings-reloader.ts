import { SerialQueue } from '../async/serial-queue.js';
import { TimeSlices } from '../async/time-slices.js';
import { inBackground } from '../call/incoming.js';
import type { SafeLogger } from '../call/method-setup.js';
import { FeignConfigError, messageOf } from '../http/errors.js';
import type { Sources } from '../sources/read-sources.js';
import type { Occasion } from '../sources/remote-import.js';
import type { ApplicationSettings } from './application-settings.js';
import type { ClientCompiler } from './client-compiler.js';
import type { ClientRegistry } from './client-registry.js';
import { ClientSwitch } from './client-switch.js';

interface Dependencies {
  readonly settings: ApplicationSettings;
  readonly registry: ClientRegistry;
  readonly compiler: ClientCompiler;
  readonly changes: SerialQueue;
  readonly logger: SafeLogger;
}

type ReloadListener = (previous: Sources, current: Sources) => unknown;

/** Reads the sources again and applies them to all clients, or, if anything is wrong, to none. */
export class SettingsReloader {
  readonly #listeners = new Set<ReloadListener>();
  /** Reloads wait for each other here. They join the queue of other changes only once the sources have answered. */
  readonly #reloads = new SerialQueue();
  #isClosed = false;

  constructor(private readonly dependencies: Dependencies) {}

  /** The listener is called after each reload that has succeeded. Returns a function that removes it. */
  onReload(listener: ReloadListener): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** A reload that is under way then applies nothing more, and calls no listener. */
  close(): void {
    this.#isClosed = true;
  }

  reload(occasion: Occasion = 'reload'): Promise<void> {
    // A user's request may ask for the reload, but the importers and the timers that it starts serve everyone.
    return inBackground(() => this.#reloads.run(() => this.#reloadNow(occasion)));
  }

  async #reloadNow(occasion: Occasion): Promise<void> {
    const { settings, changes, logger } = this.dependencies;
    const previous = settings.snapshot.sources;
    try {
      const sources = await settings.read(occasion);
      if (this.#isClosed) return;
      await changes.run(() => this.#apply(sources));
      if (this.#isClosed) return;
      for (const listener of [...this.#listeners]) void this.#notify(listener, previous, sources);
    } catch (error) {
      const message = `The settings were not reloaded, and the old ones stay: ${messageOf(error)}`;
      // Each line is an argument of its own, because the logger escapes a line break within one.
      logger.warn(...message.split('\n'));
      throw error;
    }
  }

  async #apply(sources: Sources): Promise<void> {
    const { settings, registry, compiler, logger } = this.dependencies;
    const snapshot = settings.bind(sources);
    const problems = [...snapshot.binding.problems];
    const clientSwitch = new ClientSwitch(registry, logger);
    try {
      const slices = new TimeSlices();
      for (const [client, reader] of registry.open) {
        await slices.pause();
        const compilation = await compiler.compile(client, reader, snapshot);
        clientSwitch.add(client, compilation);
        problems.push(...compilation.problems);
      }
      // A module that is loaded lazily may have registered a client in the meantime.
      snapshot.register([...registry.registered.keys()], problems);
      if (problems.length > 0) throw new FeignConfigError(problems);

      settings.replace(snapshot);
      await clientSwitch.apply();
    } finally {
      await clientSwitch.discard();
    }
  }

  async #notify(listener: ReloadListener, previous: Sources, current: Sources): Promise<void> {
    try {
      await listener(previous, current);
    } catch (error) {
      this.dependencies.logger.warn(`A listener of onReload has failed: ${messageOf(error)}`);
    }
  }
}
