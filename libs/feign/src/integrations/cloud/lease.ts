import { Cancellation } from '../../async/cancellation.js';
import { openChannel, type Servers } from '../../discovery/registry-servers.js';
import { serversOf } from '../../discovery/registry.js';
import { messageOf } from '../../http/errors.js';
import { Redactor } from '../../http/redactor.js';
import type { FeignLogger } from '../../telemetry/logger.js';
import { loadTls } from '../../transport/tls.js';
import type { RegistrationStatus } from './registrar.js';
import type { Plan } from './registration-plan.js';

const LONGEST_RETRY_DELAY = 5000;

/** Keeps one entry in a registry: it registers, sends heartbeats, and registers again whenever the entry is gone. */
export class Lease {
  /** The registry has taken the entry at some time, so callers may know it. */
  wasListed = false;
  readonly #closing = new Cancellation();
  readonly #servers: Servers;
  /** What the registry has, as far as is known. */
  #listedAs: RegistrationStatus | undefined;
  #isFailing = false;
  #isEnded = false;
  #timer: NodeJS.Timeout | undefined;
  /** One request at a time, so that none overtakes the deregistration. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    readonly plan: Plan,
    private readonly status: () => RegistrationStatus,
    private readonly logger: Required<FeignLogger>,
  ) {
    const { registry, servers } = plan;
    const tls = servers.tls && loadTls(servers.tls, `feign.discovery.${registry.toLowerCase()}.tls`);
    this.#servers = serversOf(registry, servers, openChannel(new Redactor(), this.#closing, { tls }));
  }

  /** Brings the registry up to date now, and goes on by itself. Gives the failure, if there is one. */
  renew(): Promise<string | undefined> {
    return this.#inTurn(async () => {
      clearTimeout(this.#timer);
      if (this.#isEnded) return undefined;
      const started = performance.now();
      const failure = await this.#update().catch((error: unknown) => this.#failure('Registration', error));
      if (this.#isEnded) return undefined;
      if (failure && !this.#isFailing) this.logger.warn(`${failure} It is tried again until it works.`);
      this.#isFailing = !!failure;
      const { heartbeatInterval } = this.plan.registrar;
      const gap = failure ? Math.min(heartbeatInterval, LONGEST_RETRY_DELAY) : heartbeatInterval;
      this.#timer = setTimeout(() => void this.renew(), Math.max(gap / 10, started + gap - performance.now())).unref();
      return failure;
    });
  }

  /** Removes the entry, and closes. */
  async leave(): Promise<void> {
    const { registry, registrar } = this.plan;
    this.#isEnded = true;
    await this.#inTurn(() => registrar.deregister(this.#servers)).then(
      () => this.logger.log(`${registrar.label} has left ${registry}`),
      (error: unknown) => this.logger.warn(`${this.#failure('Deregistration', error)} The entry expires by itself.`),
    );
    this.close();
  }

  /** Stops at once, and leaves the entry where it is. */
  close(): void {
    this.#isEnded = true;
    clearTimeout(this.#timer);
    this.#closing.abort(new Error('the application is closing'));
  }

  async #update(): Promise<undefined> {
    const [{ registry, registrar }, status] = [this.plan, this.status()];
    if (this.#listedAs === status) {
      if (await registrar.heartbeat(this.#servers, status)) {
        if (this.#isFailing) this.logger.log(`${registry} answers again`);
        return;
      }
      if (!this.#isFailing) this.logger.warn(`${registry} has lost ${registrar.label}, as after a restart.`);
      this.#isFailing = true;
    }
    this.#listedAs = undefined;
    if (this.#isEnded) return;
    await registrar.register(this.#servers, status);
    this.#listedAs = status;
    this.wasListed = true;
    this.logger.log(`${registrar.label} is ${status} in ${registry}`);
  }

  #failure(what: string, error: unknown): string {
    const reason = new Redactor().text(messageOf(error)).replace(/\.?$/, '.');
    return `${what} of ${this.plan.registrar.label} failed: ${reason}`;
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => undefined);
    return result;
  }
}
