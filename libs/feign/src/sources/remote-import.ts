import { Cancellation } from '../async/cancellation.js';
import { FeignConfigError, messageOf } from '../http/errors.js';
import { Redactor } from '../http/redactor.js';
import { duration } from '../settings/kinds.js';
import type { FeignLogger } from '../telemetry/logger.js';
import { type Content, readImported } from './imported.js';
import type { ConfigImporter, ImportedSource } from './importer.js';
import { Placeholders } from './placeholders.js';
import type { PropertySet } from './property.js';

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

/** What one reading asks an importer. */
export interface Question {
  readonly profiles: readonly string[];
  /** All that is known without this import. */
  readonly sets: readonly PropertySet[];
  /** The place of the import, or nothing if a bootstrap file names the server. */
  readonly source: string | undefined;
  readonly isOptional: boolean;
}

export interface ImportSetup {
  readonly logger: Required<FeignLogger>;
  readonly closing: Cancellation;
  readonly isOffline: boolean;
}

/** It is needed before the settings are bound, which is when a wrong value is reported. */
function timeoutOf({ property }: Placeholders): number {
  const { importTimeout } = importSettings;
  try {
    return importTimeout.facts.read!(property('feign.import-timeout')) as number;
  } catch {
    return importTimeout.defaultValue;
  }
}

/** One location of an importer. It outlives reloads, so that its last good content stays while its server fails. */
export class RemoteImport {
  /** For messages. */
  readonly label: string;
  #question!: Question;
  #last: { answer: readonly ImportedSource[] | undefined; content: Content } | undefined;
  #isFailing = false;

  constructor(
    private readonly importer: ConfigImporter,
    private readonly location: string,
    private readonly setup: ImportSetup,
  ) {
    this.label = `${importer.prefix.replace(/:$/, '')}:${new Redactor().url(location)}`;
  }

  /** Gives nothing if the server fails, has never answered, and is not needed. */
  async read(question: Question, occasion: Occasion): Promise<Content | undefined> {
    const isKnown = this.#question !== undefined;
    this.#question = question;
    if (occasion === 'poll' && isKnown) return this.#last?.content;
    const { property } = new Placeholders(question.sets);
    const { isOptional } = question;
    const policy = this.importer.onFailure?.(this.location, { property, isOptional }) ?? { stopsStartUp: !isOptional };
    const delays = occasion === 'start' ? [...(policy.retryDelays ?? [])] : [];
    for (;;) {
      try {
        await this.#fetch();
        return this.#last?.content;
      } catch (error) {
        const delay = delays.shift();
        if (delay === undefined && policy.stopsStartUp && !this.#last) {
          const fix = isOptional ? '' : ` To start without it, write optional:${this.label}`;
          throw new FeignConfigError([`${this.#failure(error)}${fix}`]);
        }
        this.#report(error, delay === undefined ? undefined : 'It is asked again.');
        if (delay === undefined) return this.#last?.content;
        await this.setup.closing.sleep(delay);
      }
    }
  }

  /** Asks the last question again. */
  async hasChanged(): Promise<boolean> {
    const before = JSON.stringify(this.#last?.content);
    try {
      await this.#fetch();
      return JSON.stringify(this.#last?.content) !== before;
    } catch (error) {
      this.#report(error);
      return false;
    }
  }

  async #fetch(): Promise<void> {
    const question = this.#question;
    const warnings: string[] = [];
    const answer = await this.#load(question, (message) => void warnings.push(message));
    const content = await readImported(answer, question.profiles, this.#last?.content);
    // A reload has overtaken this poll.
    if (question !== this.#question) return;
    this.#last = { answer, content: { ...content, warnings: [...warnings, ...content.warnings] } };
    if (this.#isFailing) this.setup.logger.log(`The import '${this.label}' answers again`);
    this.#isFailing = false;
  }

  /** It does not wait for an importer that ignores its signal. */
  async #load({ profiles, sets, source }: Question, warn: (message: string) => void) {
    const { closing, isOffline } = this.setup;
    const [placeholders, ending, controller] = [new Placeholders(sets), new Cancellation(), new AbortController()];
    const timeout = timeoutOf(placeholders);
    const timer = setTimeout(
      () => ending.abort(new Error(`it took more than ${timeout} ms (import-timeout)`)),
      timeout,
    );
    ending.follow(closing);
    ending.on((reason) => controller.abort(reason));
    const context = {
      ...{ profiles, property: placeholders.property, signal: controller.signal, warn, isOffline },
      ...{ isBootstrap: source === undefined, sets, previous: this.#last?.answer },
    };
    try {
      return await ending.race(Promise.resolve(this.importer.load(this.location, context)));
    } finally {
      clearTimeout(timer);
      ending.abort(new Error('The import is over'));
    }
  }

  #failure(error: unknown): string {
    const reason = new Redactor().text(messageOf(error)).replace(/\.?$/, '.');
    return `${this.#question.source ?? 'A bootstrap file'}: the import '${this.label}' failed: ${reason}`;
  }

  /** An outage is logged once. */
  #report(error: unknown, outcome = this.#last ? 'Its last good settings stay.' : 'It is left out.'): void {
    if (!this.#isFailing && !this.setup.closing.aborted) this.setup.logger.warn(`${this.#failure(error)} ${outcome}`);
    this.#isFailing = true;
  }
}
