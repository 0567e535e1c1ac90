import { Cancellation } from '../async/cancellation.js';
import { inBackground } from '../call/incoming.js';
import type { Reporter } from '../call/kept-state.js';
import type { Listed } from '../discovery/service-list.js';
import { codeOf } from '../http/errors.js';
import { aim, FeignRequest } from '../http/request.js';
import { isSuccess } from '../http/response.js';
import { section, type Section } from '../settings/kinds.js';
import { duration, text } from '../settings/value-kinds.js';
import { createWire, type PoolOptions } from '../transport/connections.js';
import { type SideChannel, sideChannel } from '../transport/side-channel.js';
import { type InstanceSource, withMetadata } from './instance-source.js';

const healthCheckShape = {
  /**
   * The path to request, below each instance's URL.
   * @default /actuator/health
   */
  path: text.default('/actuator/health').added(),
  /**
   * The time between two checks of one instance.
   * @default 25s
   */
  interval: duration(1).default('25s').added(),
};

export type HealthCheckSection = Section<typeof healthCheckShape>;
export const healthCheckSettings: HealthCheckSection = section(healthCheckShape);

/** A check may take as long as the interval, but always this long. A short interval must not fail a healthy instance. */
const SHORTEST_TIMEOUT_MS = 2000;

export interface HealthCheckOptions {
  readonly service: string;
  readonly source: InstanceSource;
  readonly metadata: Readonly<Record<string, string>> | undefined;
  readonly path: string;
  readonly interval: number;
  /** The checks have connections of their own, so that they never wait for the client's, or make it wait. */
  readonly pool: PoolOptions;
}

/** The checks of one instance. */
interface Schedule {
  timer: NodeJS.Timeout | undefined;
  isChecking: boolean;
}

/** Asks each instance of a service for its health, in the background. All clients with equal options share the checks. */
export class HealthChecks {
  /** Rises whenever an instance fails its check or passes again, so that a balancer knows when to look again. */
  changeCount = 0;
  /** Why each instance that has failed its latest check did so, by the instance's URL. */
  readonly #failures = new Map<string, string>();
  readonly #schedules = new Map<string, Schedule>();
  readonly #closing = new Cancellation();
  #channel: SideChannel | undefined;
  /** The source's list for which the schedules were made. */
  #listed: readonly Listed[] | undefined;

  constructor(
    private readonly options: HealthCheckOptions,
    private readonly reporter: Reporter,
  ) {}

  failureOf(url: string): string | undefined {
    return this.#failures.get(url);
  }

  /** Starts to check the instances that are new in the source's list, and stops for those that have left it. */
  followSource(): void {
    const { source, metadata, interval } = this.options;
    if (source.current === this.#listed || this.#closing.aborted) return;
    this.#listed = source.current;

    const instances = new Map(withMetadata(source.current, metadata).map((instance) => [instance.url, instance]));
    for (const url of this.#schedules.keys()) {
      if (!instances.has(url)) this.#stopChecking(url);
    }

    // The first checks are spread evenly over one interval, and so are all later ones.
    const newInstances = [...instances.values()].filter(({ url }) => !this.#schedules.has(url));
    for (const [index, instance] of newInstances.entries()) {
      this.#startChecking(instance, (index * interval) / newInstances.length);
    }
  }

  close(): void {
    this.#closing.abort(new Error('the client is closed'));
    for (const url of this.#schedules.keys()) this.#stopChecking(url);
  }

  #startChecking(instance: Listed, firstDelay: number): void {
    const schedule: Schedule = { timer: undefined, isChecking: false };
    this.#schedules.set(instance.url, schedule);

    const checkAndRepeat = (): void => {
      schedule.timer = setTimeout(checkAndRepeat, this.options.interval).unref();
      // The registry's list changes even while no call is made.
      this.followSource();
      const isStillListed = this.#schedules.get(instance.url) === schedule;
      if (isStillListed && !schedule.isChecking) void this.#check(instance, schedule);
    };
    schedule.timer = inBackground(() => setTimeout(checkAndRepeat, firstDelay).unref());
  }

  #stopChecking(url: string): void {
    clearTimeout(this.#schedules.get(url)!.timer);
    this.#schedules.delete(url);
    this.#failures.delete(url);
  }

  async #check(instance: Listed, schedule: Schedule): Promise<void> {
    schedule.isChecking = true;
    const failure = await this.#ask(instance);
    schedule.isChecking = false;

    const isStillListed = this.#schedules.get(instance.url) === schedule;
    if (isStillListed) this.#record(instance, failure);
  }

  /** Resolves to the reason for which the instance is unhealthy, or to undefined if it is healthy. */
  async #ask({ endpoint, host }: Listed): Promise<string | undefined> {
    const { path } = this.options;
    const request = new FeignRequest(/* methodKey */ '', 'GET', path.startsWith('/') ? path : `/${path}`);
    aim(request, endpoint);
    if (host) request.headers.set('Host', host);

    try {
      this.#channel ??= this.#openChannel();
      const { status } = await this.#channel(request);
      return isSuccess(status) ? undefined : `its health check answers ${status}`;
    } catch (error) {
      const code = codeOf(error);
      return code ? `its health check fails with ${code}` : 'its health check gets no answer';
    }
  }

  #openChannel(): SideChannel {
    const { pool, interval } = this.options;
    const wire = createWire(pool);
    this.#closing.on(() => void wire.close());
    return sideChannel(wire, this.reporter.redactor, this.#closing, Math.max(interval, SHORTEST_TIMEOUT_MS));
  }

  #record({ url, endpoint }: Listed, failure: string | undefined): void {
    const wasHealthy = !this.#failures.has(url);
    const isHealthy = failure === undefined;
    if (isHealthy) this.#failures.delete(url);
    else this.#failures.set(url, failure);
    if (isHealthy === wasHealthy) return;

    this.changeCount++;
    const { logger } = this.reporter;
    const subject = `The instance ${endpoint.origin} of '${this.options.service}'`;
    if (isHealthy) logger.log(`${subject} is healthy again`);
    else logger.warn(`${subject} is down, as ${failure}`);
  }
}
