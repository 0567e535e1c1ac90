import { delayAfter } from '../async/back-off.js';
import { Cancellation } from '../async/cancellation.js';
import { SingleFlight } from '../async/single-flight.js';
import { withTimeLimit } from '../async/time-limit.js';
import { inBackground } from '../call/incoming.js';
import type { Reporter } from '../call/kept-state.js';
import { type Endpoint, parseEndpoint } from '../http/endpoint.js';
import { messageOf } from '../http/errors.js';
import { OnceLog } from '../telemetry/quiet-logs.js';
import { readEntries, type RegistryReader, type LookUpReporter, type ServiceInstance, weightOf } from './instance.js';

/** An instance with its URL parsed and its defaults filled in. */
export interface Listed extends ServiceInstance {
  readonly endpoint: Endpoint;
}

/** The least time between look-ups, however many calls ask for one. It doubles while the registry fails. */
const SHORTEST_GAP_MS = 1000;
const LONGEST_GAP_MS = 10_000;
/** How long calls wait for a new list while there is an old one to try. */
const BRIEF_WAIT_MS = 250;
const LOOKUP_TIMEOUT_MS = 15_000;
const URL_SCHEME = /^\w+:\/\//;

/** The result has every field, even one that is undefined. Copying it onto an older entry so leaves nothing of that. */
export function toListed(instance: ServiceInstance): Listed {
  const endpoint = parseEndpoint(instance.url);
  const hostAndPort = endpoint.origin.replace(URL_SCHEME, '');
  const { url, host, cluster, priority, ttl, id = hostAndPort, metadata = {} } = instance;
  const { weight = weightOf(metadata.weight), zone = metadata.zone } = instance;
  return { url, host, cluster, priority, ttl, id, metadata, weight, zone, endpoint };
}

export interface ServiceListOptions {
  readonly service: string;
  readonly registry: RegistryReader;
  readonly interval: number;
  /** Whether the registry's own time to live may shorten the interval. */
  readonly followsTtl: boolean;
  /** For how many milliseconds the old instances are kept when the registry starts to return an empty list. */
  readonly keepOnEmpty: number;
}

/** The instances of one service. The first call fetches them; from then on they are refreshed in the background. */
export class ServiceList {
  current: readonly Listed[] = [];
  readonly #closing = new Cancellation();
  readonly #refresh = new SingleFlight<void>();
  /** Resolves when the refresh under way ends, or `BRIEF_WAIT_MS` after it began. */
  #briefWait: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #failuresInARow = 0;
  /** The earliest time at which a call that finds no working instance may start a look-up. */
  #mayLookUpAt = 0;
  /** When the registry's responses became empty, for as long as the old list is kept in spite of them. */
  #emptySince: number | undefined;
  readonly #log: OnceLog;

  constructor(
    private readonly options: ServiceListOptions,
    private readonly reporter: Reporter,
  ) {
    this.#log = new OnceLog(reporter.logger);
  }

  /**
   * The balancer calls this when the list is empty, or all of its instances fail. It starts a look-up, unless the last
   * one was too recent. While a look-up runs, it returns a promise for the call to wait on: until the look-up ends if
   * the list is empty, and otherwise only briefly.
   * @param areInstancesUnreachable No instance has given any response, not even an error.
   */
  revise(areInstancesUnreachable: boolean): Promise<unknown> | undefined {
    const isKeptInSpiteOfRegistry = this.#emptySince !== undefined;
    if (areInstancesUnreachable && isKeptInSpiteOfRegistry) {
      // The registry was right that the instances are gone.
      this.current = [];
      this.#emptySince = undefined;
    }
    if (performance.now() >= this.#mayLookUpAt) this.#startRefresh({ areInstancesFailing: this.current.length > 0 });

    const refresh = this.#refresh.current();
    if (!refresh) return undefined;
    return this.current.length === 0 ? refresh.result : this.#briefWait;
  }

  close(): void {
    const noReason = undefined;
    this.#closing.abort(noReason);
    clearTimeout(this.#timer);
  }

  #startRefresh(cause: { areInstancesFailing: boolean }): void {
    if (this.#refresh.current()) return;
    inBackground(() => {
      const refresh = this.#refresh.run(() => this.#refreshNow(cause.areInstancesFailing));
      const limit = { milliseconds: BRIEF_WAIT_MS, isBackground: true };
      this.#briefWait = withTimeLimit(limit, () => refresh).catch(() => undefined);
    });
  }

  async #refreshNow(areInstancesFailing: boolean): Promise<void> {
    clearTimeout(this.#timer);
    this.#log.startRound();
    try {
      const { instances, isServiceKnown } = await this.#lookUp();
      this.#update(instances, isServiceKnown);
      // Without a working instance, every call asks for another look-up, so the next one must wait.
      if (this.current.length === 0 || areInstancesFailing) this.#mayLookUpAt = performance.now() + SHORTEST_GAP_MS;
      this.#failuresInARow = 0;
    } catch (error) {
      const problem = `Cannot list the instances of '${this.options.service}'; keeping the ${this.current.length} known`;
      this.#report('warn', `${problem}: ${messageOf(error)}`);
      this.#mayLookUpAt = performance.now() + this.#gap;
      this.#failuresInARow++;
    }
    if (this.#closing.aborted) return;
    this.#timer = setTimeout(() => this.#startRefresh({ areInstancesFailing: false }), this.#nextInterval()).unref();
  }

  async #lookUp(): Promise<{ instances: Listed[]; isServiceKnown: boolean }> {
    let isServiceKnown = false;
    const lookUpReporter: LookUpReporter = {
      warn: (problem) => this.#report('warn', `In the instances of '${this.options.service}', ${problem}`),
      markServiceKnown() {
        isServiceKnown = true;
      },
    };
    const limit = { milliseconds: LOOKUP_TIMEOUT_MS, closing: this.#closing };
    const entries = await withTimeLimit(limit, () =>
      this.options.registry.instances(this.options.service, lookUpReporter),
    );
    if (!Array.isArray(entries)) throw new Error('the answer is not a list of instances');
    const instances = readEntries(entries as ServiceInstance[], lookUpReporter, (entry) => [toListed(entry)]);
    return { instances, isServiceKnown };
  }

  /** Replaces the list, unless the registry seems to have forgotten the service only for the moment. */
  #update(instances: readonly Listed[], isServiceKnown: boolean): void {
    const { keepOnEmpty } = this.options;
    const now = performance.now();
    const emptySince = this.#emptySince ?? now;
    const isForgotten = instances.length === 0 && !isServiceKnown && this.current.length > 0;
    const mayKeepOldList = now - emptySince < keepOnEmpty;
    if (isForgotten && mayKeepOldList) {
      this.#emptySince = emptySince;
      const problem = `The registry knows no instance of '${this.options.service}', as after a restart`;
      const time = `${keepOnEmpty / 1000} s (loadBalancer.keepOnEmpty)`;
      this.#report('warn', `${problem}. The last list stays for up to ${time}`);
      return;
    }
    this.#emptySince = undefined;
    this.current = instances;
    if (instances.length === 0) this.#report('log', `Discovery knows no healthy instance of '${this.options.service}'`);
  }

  /** The least time from one look-up to the next. */
  get #gap(): number {
    const longest = Math.min(LONGEST_GAP_MS, Math.max(this.options.interval, SHORTEST_GAP_MS));
    return delayAfter(this.#failuresInARow + 1, { first: SHORTEST_GAP_MS, longest });
  }

  /** The refresh interval, or less if the list expires sooner. */
  #nextInterval(): number {
    const { followsTtl, keepOnEmpty } = this.options;
    let { interval } = this.options;
    if (this.#emptySince !== undefined) {
      const timeLeftToKeep = this.#emptySince + keepOnEmpty - performance.now();
      interval = Math.min(interval, Math.max(timeLeftToKeep, SHORTEST_GAP_MS));
    }
    if (followsTtl) {
      const shortestTtl = this.current.reduce((shortest, { ttl }) => Math.min(shortest, ttl ?? Infinity), Infinity);
      interval = Math.min(interval, Math.max(shortestTtl, this.#gap));
    }
    return interval;
  }

  #report(level: 'log' | 'warn', line: string): void {
    if (!this.#closing.aborted) this.#log[level](this.reporter.redactor.text(line));
  }
}
