import type { Cancellation } from '../async/cancellation.js';
import { type Endpoint, parseEndpoint } from '../http/endpoint.js';
import { messageOf } from '../http/errors.js';
import type { Redactor } from '../http/redactor.js';
import { NodeWire } from '../transport/node-wire.js';
import { type SideChannel, sideChannel } from '../transport/side-channel.js';
import type { TlsOptions } from '../transport/tls.js';
import { type RegistryRequest, toFeignRequest } from './registry-request.js';
import type { RegistryResponse } from './registry-response.js';

export interface Server {
  readonly endpoint: Endpoint;
  /** Sends a request to a path under the server's URL. It resolves for any status. */
  send(this: void, path: string, request: RegistryRequest): Promise<RegistryResponse>;
}

/** The servers of one registry or configuration service, any of which can serve a request. */
export class Servers {
  /** The server that last gave a result comes first. */
  readonly #endpoints: Endpoint[];

  /** @param name The name for error messages, such as `Eureka`. */
  constructor(
    private readonly name: string,
    urls: readonly string[],
    private readonly channel: SideChannel,
  ) {
    this.#endpoints = urls.map(parseEndpoint);
  }

  /**
   * Runs the work on one server after another, and returns the first result that is not undefined.
   * If there is no such result and any server has failed, it throws one error that lists all the failures.
   */
  async tryEach<T>(work: (server: Server) => Promise<T | undefined>): Promise<T | undefined> {
    const failures: string[] = [];

    // The loop runs over a copy, because another call may reorder the list in the meantime.
    for (const endpoint of [...this.#endpoints]) {
      try {
        const result = await work(this.#serverAt(endpoint));
        if (result === undefined) continue;
        this.#rotateToFront(endpoint);
        return result;
      } catch (error) {
        failures.push(`${this.name} at ${endpoint.origin}: ${messageOf(error)}`);
      }
    }

    if (failures.length > 0) throw new Error(failures.join('; '));
    return undefined;
  }

  #serverAt(endpoint: Endpoint): Server {
    return { endpoint, send: (path, request) => this.channel(toFeignRequest(endpoint, path, request)) };
  }

  #rotateToFront(endpoint: Endpoint): void {
    const earlierEndpoints = this.#endpoints.splice(0, this.#endpoints.indexOf(endpoint));
    this.#endpoints.push(...earlierEndpoints);
  }
}

const DEFAULT_TIMEOUT_MS = 5000;
const POOL_OPTIONS = { maxConnections: 8, idleTimeout: 4000, maxConnectionAge: 300_000, maxHeaderSize: 64 * 1024 };

interface ChannelOptions {
  readonly tls?: TlsOptions;
  /** The milliseconds that one request may take. */
  readonly timeout?: number;
  /** The bytes that one response may have. */
  readonly maxSize?: number;
}

/** Opens a pool of connections for `Servers`, which is closed when `closing` is aborted. */
export function openChannel(redactor: Redactor, closing: Cancellation, options: ChannelOptions): SideChannel {
  const { tls, timeout = DEFAULT_TIMEOUT_MS, maxSize } = options;
  const wire = new NodeWire({ ...POOL_OPTIONS, tls });
  closing.on(() => wire.close());
  return sideChannel(wire, redactor, closing, timeout, maxSize);
}
