import type { Cancellation } from '../async/cancellation.js';
import { withTimeLimit } from '../async/time-limit.js';
import { FeignConfigError, messageOf } from '../http/errors.js';
import { Redactor } from '../http/redactor.js';
import { duration } from '../settings/value-kinds.js';
import type { FeignLogger } from '../telemetry/logger.js';
import { OutageLog } from '../telemetry/quiet-logs.js';
import { type Content, readImported } from './imported.js';
import type { ConfigImporter, ImportedSource } from './importer.js';
import { endWithPeriod } from './notices.js';
import { Placeholders } from './placeholders.js';
import type { PropertySet } from './property.js';

const TRAILING_COLON = /:$/;

export const importSettings = {
  /**
   * With `watch: true`, how often importers are asked for changes.
   * @default 15s
   * @see docs/remote-settings.md#follow-changes
   */
  importRefreshInterval: duration(1).default('15s').added(),
  /**
   * How long an importer may take to answer.
   * @default 30s
   */
  importTimeout: duration(1).default('30s').added(),
};

/** Why the sources are read. After a `poll`, the imports are fresh, and are not fetched again. */
export type Occasion = 'start' | 'reload' | 'poll';

/** What a `RemoteImport` is given each time that the sources are read. */
export interface ImportRequest {
  readonly profiles: readonly string[];
  /** The properties that are known without this import. */
  readonly sets: readonly PropertySet[];
  /** The file and line that declare the import. Undefined if a bootstrap file names the server. */
  readonly source: string | undefined;
  readonly isOptional: boolean;
}

export interface ImportSetup {
  readonly logger: Required<FeignLogger>;
  readonly closing: Cancellation;
  readonly isOffline: boolean;
}

/** What an importer has reported during one call, beside its result. */
interface ImporterReport {
  readonly warnings: string[];
  whyMissing?: string;
}

/** The timeout is needed before the settings are checked. So a wrong value gives the default here, and is reported later. */
function readTimeout(placeholders: Placeholders): number {
  const { importTimeout } = importSettings;
  try {
    return importTimeout.facts.read!(placeholders.property('feign.import-timeout')) as number;
  } catch {
    return importTimeout.defaultValue;
  }
}

/** One location of an importer. It outlives reloads, so that its last good content stays while its server fails. */
export class RemoteImport {
  /** The import as messages name it, with any password masked. */
  readonly label: string;
  #request!: ImportRequest;
  #lastGood: { sources: readonly ImportedSource[] | undefined; content: Content } | undefined;
  /** The importer's warnings from its latest call. If that call fails, they may explain why. */
  #latestWarnings: readonly string[] = [];
  readonly #outage: OutageLog;

  constructor(
    private readonly importer: ConfigImporter,
    private readonly location: string,
    private readonly setup: ImportSetup,
  ) {
    this.label = `${importer.prefix.replace(TRAILING_COLON, '')}:${new Redactor().url(location)}`;
    this.#outage = new OutageLog(setup.logger);
  }

  /**
   * Resolves to the content. If the server fails, that is the last good content. If there is none yet, this rejects for
   * an import that start-up requires, and resolves to undefined for any other.
   */
  async read(request: ImportRequest, occasion: Occasion): Promise<Content | undefined> {
    const wasReadBefore = this.#request !== undefined;
    this.#request = request;
    // The poll that has caused this reading has just fetched the content.
    if (occasion === 'poll' && wasReadBefore) return this.#lastGood?.content;

    const { isOptional } = request;
    const { property } = new Placeholders(request.sets);
    const policy = this.importer.onFailure?.(this.location, { property, isOptional }) ?? { stopsStartUp: !isOptional };
    const retryDelays = occasion === 'start' ? (policy.retryDelays ?? []) : [];

    try {
      return await this.#fetchWithRetries(retryDelays);
    } catch (error) {
      if (policy.stopsStartUp && !this.#lastGood) {
        const fix = isOptional ? '' : ` To start without it, write optional:${this.label}`;
        throw new FeignConfigError([`${this.#describeFailure(error)}${fix}`]);
      }
      this.#logFinalFailure(error);
      return this.#lastGood?.content;
    }
  }

  /** Repeats the last request, and compares the answer with the one before. */
  async hasChanged(): Promise<boolean> {
    const before = JSON.stringify(this.#lastGood?.content);
    try {
      return JSON.stringify(await this.#fetch()) !== before;
    } catch (error) {
      this.#logFinalFailure(error);
      return false;
    }
  }

  async #fetchWithRetries(retryDelays: readonly number[]): Promise<Content | undefined> {
    for (const delay of retryDelays) {
      try {
        return await this.#fetch();
      } catch (error) {
        // A mistake in the local settings is still there at the next attempt.
        if (error instanceof FeignConfigError) throw error;
        this.#logFailure(error, 'It is asked again.');
        await this.setup.closing.sleep(delay);
      }
    }
    return this.#fetch();
  }

  async #fetch(): Promise<Content | undefined> {
    const request = this.#request;
    const report: ImporterReport = { warnings: [] };
    this.#latestWarnings = report.warnings;
    const sources = await this.#callImporter(request, report);
    const content = await readImported(sources, request.profiles, this.#lastGood?.content);

    const warnings = [...report.warnings, ...content.warnings];
    if (sources === undefined && !request.isOptional) warnings.push(this.#describeMissing(report));

    // A reload may have made a newer request while this one was waiting. This result is then outdated.
    const isOvertakenByReload = request !== this.#request;
    if (!isOvertakenByReload) {
      this.#lastGood = { sources, content: { ...content, warnings } };
      this.#outage.succeeded(`The import '${this.label}' answers again`);
    }
    return this.#lastGood?.content;
  }

  #callImporter({ profiles, sets, source }: ImportRequest, report: ImporterReport) {
    const { closing, isOffline } = this.setup;
    const placeholders = new Placeholders(sets);
    const milliseconds = readTimeout(placeholders);
    const message = (): string => `it took more than ${milliseconds} ms (import-timeout)`;

    return withTimeLimit({ milliseconds, message, closing }, (cancellation) => {
      const controller = new AbortController();
      cancellation.on((reason) => controller.abort(reason));
      return this.importer.load(this.location, {
        profiles,
        property: placeholders.property,
        signal: controller.signal,
        warn: (warning) => void report.warnings.push(warning),
        explainMissing: (explanation) => {
          report.whyMissing = explanation;
        },
        isOffline,
        isBootstrap: source === undefined,
        sets,
        previous: this.#lastGood?.sources,
      });
    });
  }

  #describeMissing({ whyMissing }: ImporterReport): string {
    const advice = whyMissing ?? `Correct it, or write optional:${this.label}`;
    return `${this.#request.source}: Nothing is at ${this.label}. ${advice}`;
  }

  #describeFailure(error: unknown): string {
    const redactor = new Redactor();
    const sentences = [messageOf(error), ...this.#latestWarnings];
    const reason = sentences.map((sentence) => endWithPeriod(redactor.text(sentence))).join(' ');
    return `${this.#request.source ?? 'A bootstrap file'}: the import '${this.label}' failed: ${reason}`;
  }

  #logFinalFailure(error: unknown): void {
    this.#logFailure(error, this.#lastGood ? 'Its last good settings stay.' : 'It is left out.');
  }

  #logFailure(error: unknown, consequence: string): void {
    if (!this.setup.closing.aborted) this.#outage.failed(`${this.#describeFailure(error)} ${consequence}`);
  }
}
