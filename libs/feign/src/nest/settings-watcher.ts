import type { SafeLogger } from '../call/method-setup.js';
import { importSettings, type Occasion } from '../sources/remote-import.js';
import type { SourceReader } from '../sources/source-reader.js';
import type { FileVersions } from '../sources/watch.js';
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
    const watched = { listFiles: () => this.#listFiles(), imports: settings.snapshot.sources.imports };
    sources.watch(watched, interval, (occasion) => void this.#reload(occasion));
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

  /** The files of the sources, and those of the keys and certificates that the clients use at this moment. */
  #listFiles(): FileVersions {
    const { settings, registry } = this.dependencies;
    const versions = new Map([...settings.snapshot.sources.versions, ...settings.snapshot.keyFiles]);
    for (const client of registry.open.keys()) {
      for (const [path, version] of client.current.definition.keyFiles ?? []) {
        if (!versions.has(path)) versions.set(path, version);
      }
    }
    return versions;
  }
}
