import type { SafeLogger } from '../call/method-setup.js';
import type { Sources } from '../sources/read-sources.js';
import { importSettings, type Occasion } from '../sources/remote-import.js';
import type { SourceReader } from '../sources/source-reader.js';
import { versionOf } from '../sources/watch.js';
import type { ApplicationSettings } from './application-settings.js';
import type { ClientRegistry } from './client-registry.js';
import type { SettingsReloader } from './settings-reloader.js';

interface Dependencies {
  /** The option `watch`. */
  readonly isEnabled: boolean;
  readonly settings: ApplicationSettings;
  readonly registry: ClientRegistry;
  readonly sources: SourceReader;
  readonly reloader: SettingsReloader;
  readonly logger: SafeLogger;
}

/** With `watch: true`, reloads the settings when a file, a certificate or an import changes. */
export class SettingsWatcher {
  constructor(private readonly dependencies: Dependencies) {}

  start(): void {
    if (!this.dependencies.isEnabled) return;
    this.#watchCurrentSources();
    // The new settings may name other files and imports.
    this.dependencies.reloader.onReload(() => this.#watchCurrentSources());
  }

  #watchCurrentSources(): void {
    const { settings, sources } = this.dependencies;
    const interval =
      settings.snapshot.global.importRefreshInterval ?? importSettings.importRefreshInterval.defaultValue;
    sources.watch(this.#sourcesWithKeyFiles(), interval, (occasion) => void this.#reload(occasion));
  }

  async #reload(occasion: Occasion): Promise<void> {
    const { reloader, logger } = this.dependencies;
    try {
      await reloader.reload(occasion);
      logger.log('The settings were reloaded');
    } catch {
      // The reloader has logged why the old settings stay.
    }
  }

  /** The sources, with the files of keys and certificates that their settings name. */
  #sourcesWithKeyFiles(): Sources {
    const { settings, registry } = this.dependencies;
    const { sources, globalLayer } = settings.snapshot;
    const clientLayers = [...registry.registered.values()].flatMap((client) => client.current.definition.layers);

    const versions = new Map(sources.versions);
    for (const { facts, value } of [globalLayer, ...clientLayers].flat()) {
      if (!facts.isFile) continue;
      const pathOrPem = String(value);
      const isPath = !pathOrPem.includes('-----BEGIN');
      if (isPath) versions.set(pathOrPem, versionOf(pathOrPem));
    }
    return { ...sources, versions };
  }
}
