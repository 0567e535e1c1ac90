import { Readable } from 'node:stream';
import type { FeignRequest, ResponseParts, Transport } from 'nestjs-feign';
import { type Element, ELEMENT_COUNTS } from './client.js';
import { Dice } from './dice.js';
import type { RequestRecord } from './history.js';
import { TOKEN_URL } from './properties.js';
import type { Scenario } from './scenario.js';
import type { TokenProvider } from './token-provider.js';
import type { VirtualClock } from './virtual-clock.js';

const SLOW_RESPONSE_MS = 2000;
/** With this gap, a stream outlives the longest deadline. */
const EVENT_GAP_MS = 1500;
const JSON_HEADERS = { 'content-type': 'application/json' };

function networkError(code: 'ECONNRESET' | 'ECONNREFUSED'): Error {
  return Object.assign(new Error(code), { code });
}

function elementFor(request: FeignRequest, index: number): Element {
  const item = new URL(request.url).pathname.split('/').at(-1)!;
  return { item, user: request.headers.get('x-user')!, index };
}

function pageFor(request: FeignRequest): ResponseParts {
  const url = new URL(request.url);
  const index = Number(url.searchParams.get('page'));
  const body = JSON.stringify([elementFor(request, index)]);
  const isLast = index === ELEMENT_COUNTS.list - 1;
  if (isLast) return { status: 200, headers: JSON_HEADERS, body };

  const link = `<${url.pathname}?page=${index + 1}>; rel="next"`;
  return { status: 200, headers: { ...JSON_HEADERS, link }, body };
}

/** The network and the service behind it. It causes the scenario's faults, and records each request. */
export class Service implements Transport {
  readonly requests: RequestRecord[] = [];
  readonly #awaitingHeaders = new Set<RequestRecord>();
  readonly #dice: Dice;

  constructor(
    private readonly scenario: Scenario,
    private readonly clock: VirtualClock,
    private readonly tokens: TokenProvider,
  ) {
    this.#dice = new Dice(scenario.seed, 'service');
  }

  async execute(request: FeignRequest, { signal }: { signal: AbortSignal }): Promise<ResponseParts> {
    if (request.url === TOKEN_URL) return this.tokens.exchange(request);

    const record = this.#record(request);
    signal.addEventListener('abort', () => this.#end(record));
    let response: ResponseParts | undefined;
    try {
      response = await this.#respond(request, record);
      return response;
    } finally {
      this.#awaitingHeaders.delete(record);
      if (!response?.stream) this.#end(record);
    }
  }

  #record({ headers }: FeignRequest): RequestRecord {
    const callId = headers.get('x-call')!;
    const callsInFlight = new Set([callId]);
    for (const other of this.#awaitingHeaders) callsInFlight.add(other.callId);

    const record = {
      callId,
      user: headers.get('x-user'),
      requestId: headers.get('x-request-id'),
      tokenOwner: this.tokens.ownerOf(headers.get('authorization')),
      idempotencyKey: headers.get('idempotency-key'),
      fault: this.#chooseFault(headers.get('authorization')),
      sentAt: this.clock.now,
      callsInFlight,
      endedAt: Infinity,
    };
    this.requests.push(record);
    this.#awaitingHeaders.add(record);
    return record;
  }

  #end(record: RequestRecord): void {
    this.#awaitingHeaders.delete(record);
    record.endedAt = Math.min(record.endedAt, this.clock.now);
  }

  #chooseFault(authorization: string | undefined): RequestRecord['fault'] {
    const { ofRequests, share } = this.scenario.faults;
    if (this.#wasAwaySince(this.clock.now)) return 'refused';
    if (this.tokens.isRevoked(authorization)) return 'status401';
    if (ofRequests.length > 0 && this.#dice.chance(share)) return this.#dice.oneOf(ofRequests);
    return undefined;
  }

  #wasAwaySince(time: number): boolean {
    const { outage } = this.scenario.faults;
    return outage !== undefined && outage.from <= this.clock.now && time < outage.until;
  }

  #chooseLatency({ fault }: RequestRecord): number {
    const { latency } = this.scenario;
    if (fault === 'refused') return 1;
    if (fault === 'slow') return SLOW_RESPONSE_MS;
    return this.#dice.between(latency / 2, latency);
  }

  async #respond(request: FeignRequest, record: RequestRecord): Promise<ResponseParts> {
    if (record.fault === 'hung') return new Promise(() => undefined);
    await this.clock.sleep(this.#chooseLatency(record));
    if (record.fault === 'refused') throw networkError('ECONNREFUSED');
    if (this.#wasAwaySince(record.sentAt)) throw networkError('ECONNRESET');

    switch (record.fault) {
      case 'resetBefore':
      case 'resetAfter':
        throw networkError('ECONNRESET');
      case 'status401':
        return { status: 401 };
      case 'status429':
        return { status: 429, headers: this.#dice.oneOf([{}, { 'retry-after': '1' }]) };
      case 'status503':
        return { status: 503 };
      default:
        return this.#successFor(request, record);
    }
  }

  #successFor(request: FeignRequest, record: RequestRecord): ResponseParts {
    if (request.url.includes('/pages/')) return pageFor(request);
    if (request.url.includes('/events/')) {
      const stream = new Readable({ read: () => undefined });
      void this.#sendEvents(stream, request, record).then(() => this.#end(record));
      return { status: 200, headers: { 'content-type': 'text/event-stream' }, stream };
    }
    return { status: 200, headers: JSON_HEADERS, body: JSON.stringify(elementFor(request, 0)) };
  }

  /** Sends the events after `Last-Event-ID`. The first comes with the headers, so a broken stream always has an id. */
  async #sendEvents(stream: Readable, request: FeignRequest, record: RequestRecord): Promise<void> {
    const { reconnectDelay, faults } = this.scenario;
    const retryField = reconnectDelay === undefined ? '' : `retry: ${reconnectDelay}\n`;
    const lastEventId = Number(request.headers.get('last-event-id') ?? -1);

    for (let index = lastEventId + 1; index < ELEMENT_COUNTS.watch; index++) {
      stream.push(`${retryField}id: ${index}\ndata: ${JSON.stringify(elementFor(request, index))}\n\n`);
      await this.clock.sleep(EVENT_GAP_MS);

      const hasClientLeft = record.endedAt < Infinity;
      if (hasClientLeft) return;
      const breaksByChance = faults.breaksStreams && this.#dice.chance(0.3);
      if (breaksByChance || this.#wasAwaySince(record.sentAt)) {
        stream.destroy(networkError('ECONNRESET'));
        return;
      }
    }
    stream.push(null);
  }
}
