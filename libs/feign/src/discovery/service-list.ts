import { AsyncResource } from 'node:async_hooks';
import { Cancellation } from '../async/cancellation.js';
import { withoutDeadline } from '../call/incoming.js';
import type { MethodSetup } from '../call/method-setup.js';
import { type Endpoint, parseEndpoint } from '../http/endpoint.js';
import { messageOf } from '../http/errors.js';
import { readEntries, type RegistryReader, type Remarks, type ServiceInstance, weightOf } from './instance.js';

export interface Listed extends ServiceInstance {
  readonly endpoint: Endpoint;
}

/** The least time between look-ups, however many calls ask for one. It doubles while the registry fails. */
const SHORTEST_GAP = 1000;
const LONGEST_GAP = 10_000;
/** How long calls wait for a new list while there is an old one to try. */
const PATIENCE = 250;
const LOOKUP_TIMEOUT = 15_000;

export function toListed(instance: ServiceInstance): Listed {
  const endpoint = parseEndpoint(instance.url);
  const { id = endpoint.origin.replace(/^\w+:\/\//, ''), metadata = {} } = instance;
  const { weight = weightOf(metadata.weight), zone = metadata.zone } = instance;
  return { ...instance, id, metadata, weight, zone, endpoint };
}

export interface Refreshing {
  readonly interval: number;
  /** The registry's own time to live may shorten the interval. */
  readonly followsTtl: boolean;
  readonly keepOnEmpty: number;
}

/** The instances of one service. The first call fetches them; from then on they are refreshed in the background. */
export class ServiceList {
  current: readonly Listed[] = [];
  readonly #closing = new Cancellation();
  #loading: { done: Promise<void>; brief: Promise<unknown> } | undefined;
  #timer: NodeJS.Timeout | undefined;
  #gap = SHORTEST_GAP;
  #mayAskAt = 0;
  /** While the list outlives empty answers: since when they have been empty. */
  #emptySince: number | undefined;
  /** The lines of the last look-up, which the next does not repeat. */
  #said = new Set<string>();
  /** Refreshes run in the context of start-up, so that they do not keep that of a call alive. */
  readonly #scope = withoutDeadline(() => new AsyncResource('FeignServiceList'));

  constructor(
    private readonly service: string,
    private readonly discovery: RegistryReader,
    private readonly refreshing: Refreshing,
    private readonly setup: Pick<MethodSetup, 'logger' | 'redactor'>,
  ) {}

  revise(isUnreachable: boolean): Promise<unknown> | undefined {
    if (isUnreachable && this.#emptySince !== undefined) [this.current, this.#emptySince] = [[], undefined];
    if (performance.now() >= this.#mayAskAt) this.#refresh(true);
    return this.current.length === 0 ? this.#loading?.done : this.#loading?.brief;
  }

  close(): void {
    this.#closing.abort(undefined);
    clearTimeout(this.#timer);
  }

  #refresh(isUrgent: boolean): void {
    this.#loading ??= this.#scope.runInAsyncScope(() => {
      const done = this.#load(isUrgent && this.current.length > 0);
      return { done, brief: Promise.race([done, new Promise((resolve) => setTimeout(resolve, PATIENCE).unref())]) };
    });
  }

  async #load(hasFailed: boolean): Promise<void> {
    const { service } = this;
    const said = new Set<string>();
    const say = (level: 'log' | 'warn', text: string): void => {
      const line = this.setup.redactor.text(text);
      if (!this.#said.has(line) && !said.has(line) && !this.#closing.aborted) this.setup.logger[level](line);
      said.add(line);
    };
    try {
      let isKnown = false;
      const found = await this.#lookUp({
        warn: (problem) => say('warn', `In the instances of '${service}', ${problem}`),
        knowsService: () => (isKnown = true),
      });
      if (this.#take(found, isKnown)) {
        const time = `${this.refreshing.keepOnEmpty / 1000} s (loadBalancer.keepOnEmpty)`;
        say(
          'warn',
          `The registry knows no instance of '${service}', as after a restart. The last list stays for up to ${time}`,
        );
      }
      if (this.current.length === 0) say('log', `Discovery knows no healthy instance of '${service}'`);
      if (this.current.length === 0 || hasFailed) this.#mayAskAt = performance.now() + SHORTEST_GAP;
      this.#gap = SHORTEST_GAP;
    } catch (error) {
      say(
        'warn',
        `Cannot list the instances of '${service}'; keeping the ${this.current.length} known: ${messageOf(error)}`,
      );
      this.#mayAskAt = performance.now() + this.#gap;
      this.#gap = Math.min(this.#gap * 2, LONGEST_GAP, Math.max(this.refreshing.interval, SHORTEST_GAP));
    }
    this.#said = said;
    this.#loading = undefined;
    if (!this.#closing.aborted) this.#timer = setTimeout(() => this.#refresh(false), this.#interval()).unref();
  }

  /** Says whether the old list stays in place of an empty one. */
  #take(found: readonly Listed[], isKnown: boolean): boolean {
    const [now, since = now] = [performance.now(), this.#emptySince];
    const isKept =
      found.length === 0 && !isKnown && this.current.length > 0 && now - since < this.refreshing.keepOnEmpty;
    this.#emptySince = isKept ? since : undefined;
    if (!isKept) this.current = found;
    return isKept;
  }

  async #lookUp(remarks: Remarks): Promise<Listed[]> {
    const lookup = new Cancellation();
    const stop = (): void => lookup.abort(new Error(`no answer within ${LOOKUP_TIMEOUT} ms`));
    clearTimeout(this.#timer);
    const timer = setTimeout(stop, LOOKUP_TIMEOUT);
    this.#closing.on(stop);
    try {
      const instances = await lookup.race((async () => this.discovery.instances(this.service, remarks))());
      if (!Array.isArray(instances)) throw new Error('the answer is not a list of instances');
      return readEntries(instances as ServiceInstance[], remarks, (each) => [toListed(each)]);
    } finally {
      this.#closing.off(stop);
      clearTimeout(timer);
    }
  }

  #interval(): number {
    const { followsTtl, keepOnEmpty } = this.refreshing;
    const keptFor = (this.#emptySince ?? Infinity) + keepOnEmpty - performance.now();
    const interval = Math.min(this.refreshing.interval, Math.max(keptFor, SHORTEST_GAP));
    if (!followsTtl) return interval;
    const ttl = this.current.reduce((least, each) => Math.min(least, each.ttl ?? Infinity), Infinity);
    return Math.min(interval, Math.max(ttl, this.#gap));
  }
}
