import { warnOfUnusedRegistration } from '../config/registration-settings.js';
import { type BindingOptions, SettingsSnapshot } from '../config/settings-snapshot.js';
import type { Sources } from '../sources/read-sources.js';
import type { Occasion } from '../sources/remote-import.js';
import type { SourceReader } from '../sources/source-reader.js';
import type { FeignLogger } from '../telemetry/logger.js';
import { OnceLog } from '../telemetry/quiet-logs.js';
import type { Container } from './container.js';
import { FEIGN_REGISTRATION_OPTIONS } from './feign-module.options.js';

/** The warning for an application or a client that works only once the lenient sources are left out. */
export function lenientSourcesWarning(subject: string, problems: readonly string[]): string {
  const leftOut = 'bootstrap files, imports and the Spring keys below our own';
  return `${subject} goes without ${leftOut}, which lead to this: ${[...new Set(problems)].join(' ')}`;
}

/** The settings that an application's files, imports and environment give at this moment. */
export class ApplicationSettings {
  #snapshot!: SettingsSnapshot;
  readonly #warnings: OnceLog;

  constructor(
    private readonly sources: SourceReader,
    private readonly container: Container,
    private readonly options: Omit<BindingOptions, 'clients'>,
    private readonly logger: Required<FeignLogger>,
  ) {
    this.#warnings = new OnceLog(logger);
  }

  get snapshot(): SettingsSnapshot {
    return this.#snapshot;
  }

  /** Reads the sources for the first time. */
  async start(): Promise<void> {
    const snapshot = this.bind(await this.read('start'));
    if (snapshot.sources.hasAny) this.logger.log(snapshot.sources.summary);
    this.replace(snapshot);
  }

  read(occasion: Occasion): Promise<Sources> {
    return this.sources.read(occasion);
  }

  /** Checks what was read, without putting the result to use. */
  bind(sources: Sources): SettingsSnapshot {
    const snapshot = new SettingsSnapshot(sources, { ...this.options, clients: this.container.clients });
    const hasRegistration = this.container.providersOf(FEIGN_REGISTRATION_OPTIONS).length > 0;
    if (!hasRegistration) warnOfUnusedRegistration(snapshot);

    const { problems } = snapshot.binding;
    if (problems.length === 0) return snapshot;

    // A mistake in a lenient source must not stop an application that would start without that source.
    const strictSnapshot = snapshot.withoutLenient();
    if (!strictSnapshot || strictSnapshot.binding.problems.length > 0) return snapshot;
    strictSnapshot.notices.warn(lenientSourcesWarning('The application', problems));
    return strictSnapshot;
  }

  replace(snapshot: SettingsSnapshot): void {
    this.#snapshot = snapshot;
    this.logNewWarnings();
  }

  /** Logs a warning, unless the present settings have given it already. */
  warn(warning: string): void {
    this.#snapshot.notices.warn(warning);
    this.logNewWarnings();
  }

  /** Logs the snapshot's warnings that are not logged yet. Call it after compiling a client, which may add some. */
  logNewWarnings(): void {
    this.#warnings.startRound();
    for (const warning of this.#snapshot.notices.all) this.#warnings.warn(warning);
  }
}
