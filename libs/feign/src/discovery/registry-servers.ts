import type { Cancellation } from '../async/cancellation.js';
import { type Endpoint, parseEndpoint } from '../http/endpoint.js';
import { messageOf } from '../http/errors.js';
import { basicCredentials, FeignHeaders, type HeaderValues } from '../http/headers.js';
import { maskSecrets, type Redactor } from '../http/redactor.js';
import { aim, FeignRequest } from '../http/request.js';
import { NodeWire } from '../transport/node-wire.js';
import { type SideChannel, sideChannel } from '../transport/side-channel.js';
import type { TlsOptions } from '../transport/tls.js';

export interface Question {
  /** Default: POST with a body, and GET without. */
  readonly method?: string;
  readonly query?: Record<string, string | undefined>;
  readonly headers?: HeaderValues;
  readonly basic?: { username?: string; password?: string };
  readonly form?: Record<string, string | undefined>;
  readonly json?: object;
}

export type Answer = Awaited<ReturnType<SideChannel>>;

export interface Server {
  readonly endpoint: Endpoint;
  ask(this: void, path: string, question: Question): Promise<Answer>;
}

/** The server was reached, and refused. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message = `it answered ${status}`,
  ) {
    super(message);
  }
}

/** The status and the server's own words, unless those are a web page. */
export function wordsOf({ status, json, text }: Answer, secrets: (string | undefined)[] = []): string {
  const { data, message = text } = Object(json) as { data?: unknown; message?: unknown };
  const words = [message, data].filter((each) => typeof each === 'string' && !each.startsWith('<')).join(': ');
  const masked = maskSecrets(words.trim(), secrets);
  return `answered ${status}${masked && ` (${masked.slice(0, 200).replace(/\s+/g, ' ')})`}`;
}

const defined = (values: Record<string, string | undefined>) =>
  Object.entries(values).filter((entry): entry is [string, string] => entry[1] !== undefined);

/** If the URL already ends as the path begins, as `/nacos` may, that part is not repeated. */
function requestTo(base: Endpoint, path: string, question: Question): FeignRequest {
  const { query = {}, headers, basic = {}, form, json, method = form || json ? 'POST' : 'GET' } = question;
  const request = new FeignRequest('', method, path, undefined, new FeignHeaders(headers));
  for (const [name, value] of defined(query)) request.query.append(name, value);
  const { username, password = '' } = basic;
  if (username !== undefined) request.headers.set('Authorization', basicCredentials(username, password));
  if (form || json) request.headers.set('Content-Type', `application/${form ? 'x-www-form-urlencoded' : 'json'}`);
  request.body = form ? new URLSearchParams(defined(form)).toString() : json && JSON.stringify(json);
  const repeats = (segment: string): boolean => path.startsWith(segment.replace(/\/?$/, '/'));
  aim(request, { ...base, path: base.path.replace(/\/[^/]+\/?$/, (last) => (repeats(last) ? '' : last)) });
  return request;
}

/** The servers of a registry or the like. They are asked in turn, starting with the one that answered last. */
export class Servers {
  readonly #endpoints: Endpoint[];

  constructor(
    private readonly name: string,
    urls: readonly string[],
    private readonly send: SideChannel,
  ) {
    this.#endpoints = urls.map(parseEndpoint);
  }

  /** @param work Gives nothing if the server does not know the answer, which the next may. */
  async inTurn<T>(work: (server: Server) => Promise<T | undefined>): Promise<T | undefined> {
    const endpoints = this.#endpoints;
    const failures: string[] = [];
    for (const endpoint of [...endpoints]) {
      try {
        const found = await work({ endpoint, ask: (path, question) => this.send(requestTo(endpoint, path, question)) });
        if (found === undefined) continue;
        endpoints.push(...endpoints.splice(0, endpoints.indexOf(endpoint)));
        return found;
      } catch (error) {
        failures.push(`${this.name} at ${endpoint.origin}: ${messageOf(error)}`);
      }
    }
    if (failures.length > 0) throw new Error(failures.join('; '));
    return undefined;
  }
}

const POOL = { maxConnections: 8, idleTimeout: 4000, maxConnectionAge: 300_000, maxHeaderSize: 2 ** 16 };

/** Connections to such servers, which last until `closing`. */
export function openChannel(
  redactor: Redactor,
  closing: Cancellation,
  { tls, timeout = 5000, maxSize }: { tls?: TlsOptions; timeout?: number; maxSize?: number },
): SideChannel {
  const wire = new NodeWire({ ...POOL, tls });
  closing.on(() => wire.close());
  return sideChannel(wire, redactor, closing, timeout, maxSize);
}
