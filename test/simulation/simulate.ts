import { type INestApplicationContext, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { type ClientSettings, FeignContext, FeignModule } from 'nestjs-feign';
import { Callers } from './callers.js';
import { ShopClient } from './client.js';
import { Dice } from './dice.js';
import type { History } from './history.js';
import { propertiesOf } from './properties.js';
import type { Scenario } from './scenario.js';
import { Service } from './service.js';
import { TokenProvider } from './token-provider.js';
import { VirtualClock } from './virtual-clock.js';

/** What has not ended after an hour counts as never ending. */
const PATIENCE_MS = 3_600_000;

@Module({})
class AppModule {}

/** One application, with its service and its callers, from start-up until nothing is left to happen. */
class Simulation {
  readonly #tokens: TokenProvider;
  readonly #service: Service;
  readonly #properties: object;
  readonly #times = { reloadedAt: Infinity, closingAt: Infinity, closedAt: Infinity };
  /** The errors of `refresh()` and `close()`, which run while the clock is being moved. */
  readonly #errors: unknown[] = [];

  constructor(
    private readonly scenario: Scenario,
    private readonly clock: VirtualClock,
  ) {
    this.#tokens = new TokenProvider(scenario.faults, clock);
    this.#service = new Service(scenario, clock, this.#tokens);
    this.#properties = propertiesOf(scenario, scenario.limits);
  }

  async run(): Promise<History> {
    const { scenario, clock } = this;
    const app = await this.#start();
    // This comes after start-up, where Nest draws a number of random values that depends on earlier applications.
    Math.random = new Dice(scenario.seed, 'library').random;

    const callers = new Callers(scenario, clock, app.get(ShopClient));
    const calling = callers.run();
    this.#reload(app).catch((error: unknown) => this.#errors.push(error));

    const shutdownTime = scenario.shutdown ? clock.sleep(scenario.shutdown.at) : calling;
    await clock.runUntil(shutdownTime, PATIENCE_MS);
    const hungCallIds = scenario.shutdown ? [] : callers.unsettledIds;

    const closing = this.#close(app).catch((error: unknown) => this.#errors.push(error));
    await clock.runUntil(closing, PATIENCE_MS);
    const timersLeft = clock.libraryTimerCount;

    // The remaining timers fire too, to show whether the closed application still sends anything.
    const never = new Promise(() => undefined);
    await clock.runUntil(never, PATIENCE_MS);
    if (this.#errors.length > 0) throw this.#errors[0];

    return {
      scenario,
      calls: callers.calls,
      hungCallIds,
      requests: this.#service.requests,
      tokenRequestTimes: this.#tokens.requestTimes,
      ...this.#times,
      timersLeft,
    };
  }

  #start(): Promise<INestApplicationContext> {
    const { features, shutdown } = this.scenario;
    const defaultConfiguration: ClientSettings = { transport: this.#service };
    if (features.includes('tokenSource')) defaultConfiguration.auth = { tokenSource: this.#tokens };

    const feign = FeignModule.forRoot({
      clients: [ShopClient],
      configFiles: false,
      properties: this.#properties,
      defaultConfiguration,
      shutdownWait: shutdown?.wait,
    });
    const root = { module: AppModule, imports: [feign] };
    return NestFactory.createApplicationContext(root, { logger: false, abortOnError: false });
  }

  async #reload(app: INestApplicationContext): Promise<void> {
    const { reload } = this.scenario;
    if (!reload) return;
    await this.clock.sleep(reload.at);
    const hasBegunToClose = this.#times.closingAt < Infinity;
    if (hasBegunToClose) return;

    Object.assign(this.#properties, propertiesOf(this.scenario, reload.limits));
    await app.get(FeignContext).refresh();
    this.#times.reloadedAt = this.clock.now;
  }

  async #close(app: INestApplicationContext): Promise<void> {
    this.#times.closingAt = this.clock.now;
    await app.close();
    this.#times.closedAt = this.clock.now;
  }
}

/** Runs a scenario on a virtual clock. The same scenario always has the same history. */
export async function simulate(scenario: Scenario): Promise<History> {
  const { random } = Math;
  const { stackTraceLimit } = Error;
  const clock = new VirtualClock();
  // Stack traces would take much of the time.
  Error.stackTraceLimit = 0;
  try {
    return await new Simulation(scenario, clock).run();
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
    Math.random = random;
    clock.uninstall();
  }
}
