import { Cancellation } from '../async/cancellation.js';
import type { FeignLogger } from '../telemetry/logger.js';
import { type ConfigImporter, importersByPrefix } from './importer.js';
import { readSources, type Sources } from './read-sources.js';
import { type Occasion, RemoteImport } from './remote-import.js';
import type { SourceOptions } from './source-options.js';
import { watchFiles } from './watch.js';

/** Reads the sources of one application, again and again, and tells when they change. */
export class SourceReader {
  readonly #folder = process.cwd();
  readonly #closing = new Cancellation();
  readonly #importers: Map<string, ConfigImporter>;
  readonly #imports = new Map<string, RemoteImport>();
  #watching: Cancellation | undefined;

  constructor(
    private readonly options: SourceOptions,
    private readonly logger: Required<FeignLogger>,
    private readonly isOffline: boolean,
  ) {
    this.#importers = importersByPrefix(options.importers);
  }

  get isWatching(): boolean {
    return !!this.#watching;
  }

  read(occasion: Occasion): Promise<Sources> {
    const remote = { importers: this.#importers, occasion, importOf: this.#importOf.bind(this) };
    return readSources(this.options, this.#folder, remote);
  }

  /** Watches these sources in place of any before them. */
  watch({ versions, imports }: Sources, interval: number, onChange: (occasion: Occasion) => void): void {
    this.#watching?.abort(undefined);
    if (this.#closing.aborted) return;
    const watching = (this.#watching = new Cancellation());
    watching.on(watchFiles(versions, () => onChange('reload')));
    if (imports.length === 0) return;
    const poll = async (): Promise<void> => {
      const changes = await Promise.all(imports.map((each) => each.hasChanged()));
      if (changes.includes(true) && !this.#closing.aborted) onChange('poll');
      if (!watching.aborted) timer.refresh();
    };
    const timer = setTimeout(() => void poll(), interval).unref();
    watching.on(() => clearTimeout(timer));
  }

  /** Also ends the requests of importers. */
  close(): void {
    this.#watching?.abort(undefined);
    this.#closing.abort(new Error('The application is closing'));
  }

  #importOf(prefix: string, location: string): RemoteImport {
    const key = `${prefix}:${location}`;
    const setup = { logger: this.logger, closing: this.#closing, isOffline: this.isOffline };
    if (!this.#imports.has(key))
      this.#imports.set(key, new RemoteImport(this.#importers.get(prefix)!, location, setup));
    return this.#imports.get(key)!;
  }
}
