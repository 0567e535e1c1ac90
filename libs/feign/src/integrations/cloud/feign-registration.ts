import type { Server } from 'node:net';
import { Inject, Injectable, Logger, type OnApplicationBootstrap } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { Cancellation } from '../../async/cancellation.js';
import { SerialQueue } from '../../async/serial-queue.js';
import { registrationSettings } from '../../config/registration-settings.js';
import { FeignConfigError, messageOf } from '../../http/errors.js';
import { FEIGN_REGISTRATION_OPTIONS } from '../../nest/feign-module.options.js';
import { FeignRuntime } from '../../nest/feign-runtime.js';
import type { Layer } from '../../settings/assignment.js';
import { type Given, section } from '../../settings/kinds.js';
import { bindObject } from '../../settings/object-binder.js';
import { safeLogger } from '../../telemetry/logger.js';
import { OnceLog } from '../../telemetry/quiet-logs.js';
import { Lease } from './lease.js';
import { createRandomValues, findOwnAddress } from './own-address.js';
import { waitUntilQuiet } from './quiet-server.js';
import type { RegistrationStatus } from './registrar.js';
import { mergeRegistrationSettings, type Plan, planRegistration } from './registration-plan.js';

/** The options of `FeignRegistrationModule.register`. The settings under `feign.registration` win over them. */
export type RegistrationOptions = Given<typeof registrationSettings>;

const DEFAULT_QUIET_MS = 3000;
const DEFAULT_LEAVE_TIMEOUT_MS = 25_000;

/** The message of a failure, or undefined after a success. */
type Failure = string | undefined;

type ListenCallback = (...results: unknown[]) => void;

function isSameJson(left: unknown, right: unknown): boolean {
  return JSON.stringify(left) === JSON.stringify(right);
}

/** Whether both plans name the same instance in the same registry, so that one entry overwrites the other. */
function isSameInstance(left: Plan, right: Plan): boolean {
  return left.registry === right.registry && isSameJson(left.registrar.identity, right.registrar.identity);
}

function bindOptions(options: RegistrationOptions): Layer {
  // Placeholders in these options are not resolved: `String` returns each text as it is.
  const binding = { components: {}, problems: [], resolve: String };
  const layer = bindObject(section(registrationSettings), options, 'FeignRegistrationModule.register', 'root', binding);
  if (binding.problems.length > 0) throw new FeignConfigError(binding.problems);
  return layer;
}

/** The application's own entry in Eureka or Nacos. */
@Injectable()
export class FeignRegistration implements OnApplicationBootstrap {
  readonly #logger = safeLogger(new Logger('FeignRegistration'));
  readonly #onceLog = new OnceLog(this.#logger);
  readonly #randomValues = createRandomValues();
  readonly #optionsFromCode: Layer;
  readonly #leaseChanges = new SerialQueue();
  #lease: Lease | undefined;
  /** This is undefined until `setStatus` is called. */
  #status: RegistrationStatus | undefined;
  #leaving: Promise<void> | undefined;
  /** True while `app.listen()` waits for the first registration, and would reject if that failed. */
  #isListenWaiting = false;

  constructor(
    @Inject(FEIGN_REGISTRATION_OPTIONS) options: RegistrationOptions,
    @Inject(FeignRuntime) private readonly runtime: FeignRuntime,
    @Inject(HttpAdapterHost) private readonly adapterHost: HttpAdapterHost,
  ) {
    this.#optionsFromCode = bindOptions(options);
  }

  /**
   * Tells callers whether to call this instance. If the registry fails, that is logged, and the status is sent
   * later.
   */
  async setStatus(status: RegistrationStatus): Promise<void> {
    if (status !== 'UP' && status !== 'DOWN') throw new TypeError("The status must be 'UP' or 'DOWN'.");
    if (status === this.#status) return;
    this.#status = status;
    await this.#lease?.renew();
  }

  /** Leaves the registry for good, then waits until callers have stopped calling. It never rejects. */
  leave(): Promise<void> {
    this.#leaving ??= this.#deregisterAndDrain();
    return this.#leaving;
  }

  /** @internal */
  onApplicationBootstrap(): void {
    if (this.runtime.testKit.isActive) return;
    if (!this.adapterHost.httpAdapter) {
      this.#logger.warn('Nothing is registered, as there is no HTTP server.');
      return;
    }

    // Planning now lets a mistake in the settings stop start-up before the server listens.
    const plan = this.#createPlan();

    const listening = new Promise((resolve) => this.#server.once('listening', resolve));
    const firstRegistration = listening.then(() => this.#applySettings());
    if (plan?.registrar.failsFast) this.#makeListenWaitFor(firstRegistration);

    this.runtime.reloader.onReload(() => {
      if (this.#server.listening) void this.#applySettings();
    });
  }

  get #server(): Server {
    return this.adapterHost.httpAdapter.getHttpServer() as Server;
  }

  /** Returns undefined if registration is turned off. */
  #createPlan(): Plan | undefined {
    const { snapshot } = this.runtime.settings;
    const settings = mergeRegistrationSettings(snapshot, this.#optionsFromCode);
    const plan = planRegistration(snapshot, settings, {
      address: findOwnAddress(this.#server),
      randomValues: this.#randomValues,
      warn: (line) => this.#onceLog.warn(line),
    });

    if ('disabledBy' in plan) {
      this.#onceLog.log(`Nothing is registered, as ${plan.disabledBy} is false`);
      return undefined;
    }
    return plan;
  }

  /** Brings the entry into line with the current settings, after any change that is already under way. */
  async #applySettings(): Promise<Failure> {
    try {
      return await this.#leaseChanges.run(() => this.#replaceLease());
    } catch (error) {
      this.#logger.warn(`The settings of the registration are not applied: ${messageOf(error)}`);
      return messageOf(error);
    }
  }

  async #replaceLease(): Promise<Failure> {
    const oldLease = this.#lease;
    const plan = this.#createPlan();
    if (this.#leaving || isSameJson(oldLease?.plan, plan)) return undefined;

    // The new lease is made first, so that the old one stays if `#createLease` throws.
    const newLease = plan ? this.#createLease(plan) : undefined;

    const overwritesOldEntry = oldLease && plan && isSameInstance(oldLease.plan, plan);
    if (overwritesOldEntry) oldLease.close();
    else await oldLease?.leave();

    this.#lease = newLease;
    if (!newLease) return undefined;

    // Callers may still know this instance from the old entry, so `leave()` must still wait for their requests.
    newLease.wasListed = oldLease?.wasListed ?? false;
    // `leave()` may have been called while the old entry was being removed.
    if (this.#leaving) {
      newLease.close();
      return undefined;
    }
    return newLease.renew({ stopsStartUp: this.#isListenWaiting });
  }

  #createLease(plan: Plan): Lease {
    const currentStatus = (): RegistrationStatus => this.#status ?? plan.registrar.firstStatus;
    return new Lease(plan, currentStatus, this.#logger);
  }

  /**
   * Makes `app.listen()` wait for the first registration, and reject if that fails. Nest has no hook that runs after
   * the server listens, so this wraps the callback that Nest passes to the adapter's `listen`.
   */
  #makeListenWaitFor(firstRegistration: Promise<Failure>): void {
    const adapter = this.adapterHost.httpAdapter as { listen(...args: unknown[]): unknown };
    const originalListen = adapter.listen.bind(adapter);

    adapter.listen = (...args) => {
      this.#isListenWaiting = true;
      const nestCallback = args.pop() as ListenCallback;
      const callback: ListenCallback = (...results) => {
        const hasListenFailed = results[0] instanceof Error;
        if (hasListenFailed) {
          nestCallback(...results);
          return;
        }
        void firstRegistration.then((failure) => {
          this.#isListenWaiting = false;
          if (failure) this.#abortStartUp(failure, nestCallback);
          else nestCallback(...results);
        });
      };
      return originalListen(...args, callback);
    };
  }

  #abortStartUp(failure: string, nestCallback: ListenCallback): void {
    this.#lease?.close();
    this.#lease = undefined;
    this.#server.close();
    nestCallback(
      new FeignConfigError([`${failure} To start all the same, set feign.registration.fail-fast to false.`]),
    );
  }

  async #deregisterAndDrain(): Promise<void> {
    const lease = this.#lease;
    if (!lease) return;

    const settings = mergeRegistrationSettings(this.runtime.settings.snapshot, this.#optionsFromCode);
    const { quiet = DEFAULT_QUIET_MS, timeout = DEFAULT_LEAVE_TIMEOUT_MS } = settings.leave ?? {};

    const timedOut = new Cancellation();
    const timer = setTimeout(() => {
      this.#logger.warn(`Leaving has taken ${timeout} ms (leave.timeout), and is cut short.`);
      lease.close();
      timedOut.abort(/* reason */ undefined);
    }, timeout);

    await lease.leave();
    // Callers keep their lists of instances for a while, so requests may still come.
    if (lease.wasListed) await waitUntilQuiet(this.#server, quiet, timedOut);
    clearTimeout(timer);
  }
}
