import { AsyncResource } from 'node:async_hooks';
import { Cancellation } from '../call/cancellation.js';
import { type Endpoint, parseEndpoint } from '../http/endpoint.js';
import { messageOf } from '../http/errors.js';
import type { Discovery, ServiceInstance } from './instance.js';

export interface Listed extends ServiceInstance {
  readonly endpoint: Endpoint;
}

/** How soon an empty list is asked for again, so that a service that has just started is found. */
const EMPTY_LIST_INTERVAL = 1000;
const LOOKUP_TIMEOUT = 15_000;

export function toListed(instances: readonly ServiceInstance[]): Listed[] {
  if (!Array.isArray(instances)) throw new Error('the answer is not a list of instances');
  return (instances as ServiceInstance[]).map((each) => ({ ...each, endpoint: parseEndpoint(each.url) }));
}

/** The instances of one service. The first call fetches them; from then on they are refreshed in the background. */
export class ServiceList {
  current: readonly Listed[] = [];
  readonly #closing = new Cancellation();
  #loading: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #loadedAt = -Infinity;
  #lastProblem: string | undefined;
  /** Refreshes run in the context of start-up, so that they do not keep that of a call alive. */
  readonly #scope = new AsyncResource('FeignServiceList');

  constructor(
    private readonly service: string,
    private readonly discovery: Discovery,
    private readonly refreshInterval: number,
    private readonly warn: (message: string) => void,
  ) {}

  /** Resolves when there is no point in waiting longer for an instance. */
  async fill(): Promise<void> {
    if (this.#loading || performance.now() - this.#loadedAt >= EMPTY_LIST_INTERVAL) await this.#refresh();
  }

  close(): void {
    this.#closing.abort(undefined);
    clearTimeout(this.#timer);
  }

  #refresh(): Promise<void> {
    return (this.#loading ??= this.#scope.runInAsyncScope(() => this.#load()));
  }

  async #load(): Promise<void> {
    const lookup = new Cancellation();
    const stop = (): void => lookup.abort(new Error(`no answer within ${LOOKUP_TIMEOUT} ms`));
    clearTimeout(this.#timer);
    this.#timer = setTimeout(stop, LOOKUP_TIMEOUT);
    this.#closing.on(stop);
    try {
      this.current = toListed(await lookup.race((async () => this.discovery.instances(this.service))()));
      this.#lastProblem = undefined;
    } catch (error) {
      const problem = messageOf(error);
      if (problem !== this.#lastProblem && !this.#closing.aborted) {
        this.warn(
          `Cannot list the instances of '${this.service}'; keeping the ${this.current.length} known: ${problem}`,
        );
      }
      this.#lastProblem = problem;
    }
    this.#closing.off(stop);
    clearTimeout(this.#timer);
    this.#loading = undefined;
    this.#loadedAt = performance.now();
    if (!this.#closing.aborted) this.#timer = setTimeout(() => void this.#refresh(), this.refreshInterval).unref();
  }
}
