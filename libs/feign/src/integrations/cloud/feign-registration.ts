import type { Server } from 'node:net';
import { Inject, Injectable, Logger, type OnApplicationBootstrap } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { Cancellation } from '../../async/cancellation.js';
import { SerialQueue } from '../../async/serial-queue.js';
import { registrationSettings } from '../../config/registration-settings.js';
import { FeignConfigError, messageOf } from '../../http/errors.js';
import { FEIGN_REGISTRATION_OPTIONS } from '../../nest/feign-module.options.js';
import { FeignRuntime } from '../../nest/feign-runtime.js';
import { bindObject, type Layer } from '../../settings/assignment.js';
import { type Given, section } from '../../settings/kinds.js';
import { safeLogger } from '../../telemetry/logger.js';
import { OnceLog } from '../../telemetry/quiet-logs.js';
import { Lease } from './lease.js';
import { addressOf, randomValues } from './own-address.js';
import type { RegistrationStatus } from './registrar.js';
import { type Plan, planOf, settingsOf } from './registration-plan.js';

/** The options of `FeignRegistrationModule.register`. Those under `feign.registration` win over them. */
export type RegistrationOptions = Given<typeof registrationSettings>;

const isSame = (left: unknown, right: unknown): boolean => JSON.stringify(left) === JSON.stringify(right);
const identityOf = ({ registry, registrar }: Plan): unknown => [registry, registrar.identity];

/** Resolves once no request has come for that long, or on `ending`. */
function untilQuiet(server: Server, quiet: number, ending: Cancellation): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => ending.abort(undefined), quiet);
    const restart = (): void => void timer.refresh();
    server.on('request', restart);
    ending.on(() => {
      clearTimeout(timer);
      server.off('request', restart);
      resolve();
    });
  });
}

/** The application's own entry in Eureka or Nacos. */
@Injectable()
export class FeignRegistration implements OnApplicationBootstrap {
  readonly #logger = safeLogger(new Logger('FeignRegistration'));
  readonly #random = randomValues();
  readonly #onceLog = new OnceLog(this.#logger);
  readonly #code: Layer;
  #lease: Lease | undefined;
  #status: RegistrationStatus | undefined;
  readonly #changes = new SerialQueue();
  #leaving: Promise<void> | undefined;

  constructor(
    @Inject(FEIGN_REGISTRATION_OPTIONS) options: RegistrationOptions,
    @Inject(FeignRuntime) private readonly runtime: FeignRuntime,
    @Inject(HttpAdapterHost) private readonly adapterHost: HttpAdapterHost,
  ) {
    const binding = { components: {}, problems: [], resolve: String };
    this.#code = bindObject(
      section(registrationSettings),
      options,
      'FeignRegistrationModule.register',
      'root',
      binding,
    );
    if (binding.problems.length > 0) throw new FeignConfigError(binding.problems);
  }

  /** Tells callers whether to call this instance. If the registry fails, that is logged, and it is told later. */
  async setStatus(status: RegistrationStatus): Promise<void> {
    if (status !== 'UP' && status !== 'DOWN') throw new TypeError("The status must be 'UP' or 'DOWN'.");
    if (status === this.#status) return;
    this.#status = status;
    await this.#lease?.renew();
  }

  /** Leaves the registry for good, then waits until callers have stopped calling. It never rejects. */
  leave(): Promise<void> {
    return (this.#leaving ??= this.#leave());
  }

  /** @internal */
  onApplicationBootstrap(): void {
    if (this.runtime.testKit.isActive) return;
    if (!this.adapterHost.httpAdapter) return this.#logger.warn('Nothing is registered, as there is no HTTP server.');
    // A mistake stops start-up before the server listens.
    const failsFast = this.#plan()?.registrar.failsFast;
    const first = new Promise((resolve) => this.#server.once('listening', resolve)).then(() => this.#follow());
    if (failsFast) this.#failListenOn(first);
    this.runtime.reloader.onReload(() => {
      if (this.#server.listening) void this.#follow();
    });
  }

  get #server(): Server {
    return this.adapterHost.httpAdapter.getHttpServer() as Server;
  }

  #plan(): Plan | undefined {
    const { snapshot } = this.runtime.settings;
    const context = {
      address: addressOf(this.#server),
      random: this.#random,
      warn: (line: string) => this.#onceLog.warn(line),
    };
    const plan = planOf(snapshot, settingsOf(snapshot, this.#code), context);
    if (typeof plan !== 'string') return plan;
    this.#onceLog.log(`Nothing is registered, as ${plan} is false`);
    return undefined;
  }

  /** Makes the entry what the settings now say, after any change that is under way. Gives the failure, if any. */
  async #follow(): Promise<string | undefined> {
    try {
      return await this.#changes.run(() => this.#replaceLease());
    } catch (error) {
      this.#logger.warn(`The settings of the registration are not applied: ${messageOf(error)}`);
      return messageOf(error);
    }
  }

  async #replaceLease(): Promise<string | undefined> {
    const [old, plan] = [this.#lease, this.#plan()];
    if (this.#leaving || isSame(old?.plan, plan)) return undefined;
    const lease = plan && new Lease(plan, () => this.#status ?? plan.registrar.firstStatus, this.#logger);
    if (old && plan && isSame(identityOf(old.plan), identityOf(plan))) old.close();
    else await old?.leave();
    if (lease) lease.wasListed = !!old?.wasListed;
    this.#lease = lease;
    if (this.#leaving) lease?.close();
    return lease?.renew();
  }

  /** Nest has no hook after listening, so the adapter's callback waits for the first registration. */
  #failListenOn(first: Promise<string | undefined>): void {
    const adapter = this.adapterHost.httpAdapter as { listen(...args: unknown[]): unknown };
    const listen = adapter.listen.bind(adapter);
    adapter.listen = (...args) => {
      const done = args.pop() as (...results: unknown[]) => void;
      return listen(...args, (...results: unknown[]) => {
        if (results[0] instanceof Error) return done(...results);
        void first.then((failure) => {
          if (!failure) return done(...results);
          this.#lease?.close();
          this.#lease = undefined;
          this.#server.close();
          done(new FeignConfigError([`${failure} To start all the same, set feign.registration.fail-fast to false.`]));
        });
      });
    };
  }

  async #leave(): Promise<void> {
    const lease = this.#lease;
    if (!lease) return;
    const { quiet = 3000, timeout = 25_000 } = settingsOf(this.runtime.settings.snapshot, this.#code).leave ?? {};
    const ending = new Cancellation();
    ending.on(() => lease.close());
    const timer = setTimeout(() => {
      this.#logger.warn(`Leaving has taken ${timeout} ms (leave.timeout), and is cut short.`);
      ending.abort(undefined);
    }, timeout);
    await lease.leave();
    if (lease.wasListed) await untilQuiet(this.#server, quiet, ending);
    clearTimeout(timer);
  }
}
