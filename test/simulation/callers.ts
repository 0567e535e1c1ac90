import { FeignStream, withIncomingHeaders } from 'nestjs-feign';
import type { Element, ShopClient } from './client.js';
import type { CallRecord } from './history.js';
import type { PlannedCall, Worker } from './load.js';
import { DEADLINE_HEADER } from './properties.js';
import type { Scenario } from './scenario.js';
import type { VirtualClock } from './virtual-clock.js';

/** The application's own code. It makes the scenario's calls, each in a user's incoming request, and records them. */
export class Callers {
  readonly calls: CallRecord[] = [];

  constructor(
    private readonly scenario: Scenario,
    private readonly clock: VirtualClock,
    private readonly client: ShopClient,
  ) {}

  get unsettledIds(): string[] {
    return this.calls.filter(({ settledAt }) => settledAt === Infinity).map(({ id }) => id);
  }

  /** Resolves when all calls have settled. */
  async run(): Promise<void> {
    await Promise.all(this.scenario.workers.map((worker) => this.#runWorker(worker)));
  }

  async #runWorker({ startAt, calls }: Worker): Promise<void> {
    await this.clock.sleep(startAt);
    for (const call of calls) await this.#makeCall(call);
  }

  async #makeCall(planned: PlannedCall): Promise<void> {
    const { clock } = this;
    const call: CallRecord = {
      ...planned,
      startedAt: clock.now,
      respondedAt: Infinity,
      settledAt: Infinity,
      elements: [],
    };
    this.calls.push(call);
    try {
      await this.#inRequest(call.user, call.id, () => this.#readResult(call));
    } catch (error) {
      call.error = error as Error;
    }
    call.respondedAt = Math.min(call.respondedAt, clock.now);
    call.settledAt = clock.now;
  }

  async #readResult(call: CallRecord): Promise<void> {
    const result = this.client[call.method](call.item, call.id);
    if (result instanceof FeignStream) await this.#readElements(call, result[Symbol.asyncIterator]());
    else call.elements.push(await result);
  }

  /** Reads the first element in the call's own incoming request, and each later one in that of `laterReader`. */
  async #readElements(call: CallRecord, iterator: AsyncIterator<Element>): Promise<void> {
    let next = await iterator.next();
    call.respondedAt = this.clock.now;
    while (!next.done) {
      call.elements.push(next.value);
      if (call.laterReader === call.user) next = await iterator.next();
      else next = await this.#inRequest(call.laterReader, `reader-of-${call.id}`, () => iterator.next());
    }
  }

  #inRequest<T>(user: string, requestId: string, work: () => T): T {
    const headers = {
      authorization: `Bearer ${user}`,
      'x-user': user,
      'x-request-id': requestId,
      [DEADLINE_HEADER]: this.scenario.incomingDeadline?.toString(),
    };
    return withIncomingHeaders(headers, work);
  }
}
