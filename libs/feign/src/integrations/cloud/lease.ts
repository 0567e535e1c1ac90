import { Cancellation } from '../../async/cancellation.js';
import { SerialQueue } from '../../async/serial-queue.js';
import { inBackground } from '../../call/incoming.js';
import { openChannel, type Servers } from '../../discovery/registry-servers.js';
import { createServers } from '../../discovery/registry.js';
import { messageOf } from '../../http/errors.js';
import { Redactor } from '../../http/redactor.js';
import type { FeignLogger } from '../../telemetry/logger.js';
import { OutageLog } from '../../telemetry/quiet-logs.js';
import { loadTls } from '../../transport/tls.js';
import type { RegistrationStatus } from './registrar.js';
import type { Plan } from './registration-plan.js';

const LONGEST_RETRY_DELAY_MS = 5000;

/** Keeps one entry in a registry: it registers, sends heartbeats, and registers again whenever the entry is gone. */
export class Lease {
  /** The registry has accepted the entry at some time, so callers may know this instance. */
  wasListed = false;
  readonly #closing = new Cancellation();
  readonly #servers: Servers;
  readonly #outage: OutageLog;
  /** Requests go out one at a time, so that none overtakes the deregistration. */
  readonly #requests = new SerialQueue();
  /** The status that the registry has, as far as is known. */
  #listedStatus: RegistrationStatus | undefined;
  #isEnded = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    readonly plan: Plan,
    private readonly currentStatus: () => RegistrationStatus,
    private readonly logger: Required<FeignLogger>,
  ) {
    const { registry, servers } = plan;
    const tls = servers.tls && loadTls(servers.tls, `feign.discovery.${registry.toLowerCase()}.tls`);
    this.#servers = createServers(registry, servers, openChannel(new Redactor(), this.#closing, { tls }));
    this.#outage = new OutageLog(logger);
  }

  /**
   * Brings the registry up to date now, and schedules the next heartbeat. Resolves to a message if that has failed.
   * With `stopsStartUp`, the caller reports a failure, so it is neither logged nor tried again here.
   */
  renew({ stopsStartUp = false } = {}): Promise<string | undefined> {
    return this.#requests.run(async () => {
      clearTimeout(this.#timer);
      if (this.#isEnded) return undefined;

      const startedAt = performance.now();
      let failure: string | undefined;
      try {
        await this.#updateRegistry();
      } catch (error) {
        failure = this.#describeFailure('Registration', error);
      }
      if (this.#isEnded) return undefined;
      if (failure && stopsStartUp) return failure;

      const { heartbeatInterval } = this.plan.registrar;
      if (failure) {
        this.#outage.failed(`${failure} It is tried again until it works.`);
        this.#scheduleRenewal(startedAt, Math.min(heartbeatInterval, LONGEST_RETRY_DELAY_MS));
      } else {
        this.#outage.succeeded();
        this.#scheduleRenewal(startedAt, heartbeatInterval);
      }
      return failure;
    });
  }

  /** Removes the entry, and closes. */
  async leave(): Promise<void> {
    const { registry, registrar } = this.plan;
    this.#isEnded = true;
    try {
      await this.#requests.run(() => registrar.deregister(this.#servers));
      this.logger.log(`${registrar.label} has left ${registry}`);
    } catch (error) {
      this.logger.warn(`${this.#describeFailure('Deregistration', error)} The entry expires by itself.`);
    }
    this.close();
  }

  /** Stops at once, and leaves the entry in the registry. */
  close(): void {
    this.#isEnded = true;
    clearTimeout(this.#timer);
    this.#closing.abort(new Error('the application is closing'));
  }

  /** The interval counts from the start of the last request. After a very slow one, there is still a short pause. */
  #scheduleRenewal(lastStartedAt: number, interval: number): void {
    const shortestPause = interval / 10;
    const restOfInterval = lastStartedAt + interval - performance.now();
    const delay = Math.max(shortestPause, restOfInterval);
    this.#timer = inBackground(() => setTimeout(() => void this.renew(), delay).unref());
  }

  /** Sends a heartbeat. Registers instead if the status has changed, or if the registry has lost the entry. */
  async #updateRegistry(): Promise<void> {
    const { registry, registrar } = this.plan;
    const status = this.currentStatus();
    if (this.#listedStatus === status) {
      const isStillListed = await registrar.heartbeat(this.#servers, status);
      if (isStillListed) {
        this.#outage.succeeded(`${registry} answers again`);
        return;
      }
      this.#outage.failed(`${registry} has lost ${registrar.label}, as after a restart.`);
    }

    // The status counts as unknown until the registration succeeds, so that a failed one is tried again.
    this.#listedStatus = undefined;
    if (this.#isEnded) return;
    await registrar.register(this.#servers, status);
    this.#listedStatus = status;
    this.wasListed = true;
    this.logger.log(`${registrar.label} is ${status} in ${registry}`);
  }

  #describeFailure(action: string, error: unknown): string {
    // The reason is made to end in a full stop, because another sentence may follow it.
    const reason = new Redactor().text(messageOf(error)).replace(/\.?$/, '.');
    return `${action} of ${this.plan.registrar.label} failed: ${reason}`;
  }
}
