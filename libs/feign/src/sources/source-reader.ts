import { Cancellation } from '../async/cancellation.js';
import type { FeignLogger } from '../telemetry/logger.js';
import { type ConfigImporter, importersByPrefix } from './importer.js';
import { readSources, type Sources } from './read-sources.js';
import { type Occasion, RemoteImport } from './remote-import.js';
import type { SourceOptions } from './source-options.js';
import { type FileVersions, watchFiles } from './watch.js';

interface Watched {
  /** Is called for each look at the files, since a client that is created later may add one. */
  readonly listFiles: () => FileVersions;
  readonly imports: readonly RemoteImport[];
}

/** Reads the sources of an application's settings, at start-up and at each reload, and watches them for changes. */
export class SourceReader {
  readonly #folder = process.cwd();
  readonly #closing = new Cancellation();
  readonly #importers: Map<string, ConfigImporter>;
  /** The imports by `prefix:location`. They outlive a reload, since each keeps its last good content. */
  readonly #imports = new Map<string, RemoteImport>();
  /** Aborting it ends the current watch. */
  #watching: Cancellation | undefined;

  constructor(
    private readonly options: SourceOptions,
    private readonly logger: Required<FeignLogger>,
    private readonly isOffline: boolean,
  ) {
    this.#importers = importersByPrefix(options.importers);
  }

  read(occasion: Occasion): Promise<Sources> {
    return readSources(this.options, this.#folder, {
      importers: this.#importers,
      occasion,
      importOf: (prefix, location) => this.#importOf(prefix, location),
    });
  }

  /** Watches these sources, and stops watching any earlier ones. */
  watch({ listFiles, imports }: Watched, importIntervalMs: number, onChange: (occasion: Occasion) => void): void {
    this.#stopWatching();
    if (this.#closing.aborted) return;

    const watching = new Cancellation();
    this.#watching = watching;

    const stopWatchingFiles = watchFiles(listFiles, () => onChange('reload'));
    watching.on(stopWatchingFiles);
    if (imports.length === 0) return;

    const pollImports = async (): Promise<void> => {
      const changes = await Promise.all(imports.map((remoteImport) => remoteImport.hasChanged()));
      if (changes.includes(true) && !this.#closing.aborted) onChange('poll');
      // The timer restarts only now, so that two polls never overlap.
      if (!watching.aborted) timer.refresh();
    };
    const timer = setTimeout(() => void pollImports(), importIntervalMs).unref();
    watching.on(() => clearTimeout(timer));
  }

  /** Stops watching, and aborts the requests of the importers. */
  close(): void {
    this.#stopWatching();
    this.#closing.abort(new Error('The application is closing'));
  }

  #stopWatching(): void {
    const noReason = undefined;
    this.#watching?.abort(noReason);
  }

  #importOf(prefix: string, location: string): RemoteImport {
    const key = `${prefix}:${location}`;
    const existing = this.#imports.get(key);
    if (existing) return existing;

    const setup = { logger: this.logger, closing: this.#closing, isOffline: this.isOffline };
    const remoteImport = new RemoteImport(this.#importers.get(prefix)!, location, setup);
    this.#imports.set(key, remoteImport);
    return remoteImport;
  }
}
