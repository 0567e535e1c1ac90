import { isUtf8 } from 'node:buffer';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { unescape } from 'node:querystring';
import { buffer } from 'node:stream/consumers';
import type { Vector } from './vectors/vector.js';

interface Request {
  /** The server, the verb and the target, as they were sent. */
  readonly line: string;
  readonly headers: Record<string, string>;
  /** Text, or `base64:` and the bytes. */
  readonly body?: string;
}

export type Result = { value: unknown } | { error: string };

/** What the servers saw of a vector's calls, and what the caller got. */
export interface Observation {
  readonly requests: Request[];
  readonly results: Result[];
}

/** They belong to the HTTP library, and not to the declaration. */
const OF_THE_LIBRARY = /^(host|connection|content-length|user-agent|accept-encoding)$/;

function requestOf(server: string, { method, url, headers: all }: IncomingMessage, bytes: Buffer): Request {
  const [, boundary] = /boundary=(.+)/.exec(all['content-type'] ?? '') ?? [];
  const steady = (text: string): string => (boundary ? text.replaceAll(boundary, 'BOUNDARY') : text);
  const own = Object.entries(all).filter(([name]) => !OF_THE_LIBRARY.test(name));
  const headers = Object.fromEntries(
    own.map(([name, value]): [string, string] => [name, steady(String(value))]).sort(),
  );
  const content = Buffer.from(steady(bytes.toString('latin1')), 'latin1');
  const body = isUtf8(content) ? content.toString() : `base64:${content.toString('base64')}`;
  return { line: `${server} ${method} ${url}`, headers, ...(body && { body }) };
}

/** The three servers that the vectors call. */
export class Servers {
  readonly #servers = new Map<string, Server>();
  #replies: Vector['replies'] = [];
  #requests: Request[] = [];

  async start(): Promise<void> {
    for (const name of ['a', 'b', 'c']) {
      const server = createServer((request, response) => void this.#answer(name, request, response));
      await once(server.listen(0, '127.0.0.1'), 'listening');
      this.#servers.set(name, server);
    }
  }

  stop(): void {
    for (const server of this.#servers.values()) server.close().closeAllConnections();
  }

  /** Fills in `<a>`, `<a.address>` and `<a.port>`. */
  readonly fill = (text: string): string =>
    text.replace(/<([abc])(\.address|\.port)?>/g, (_, name: string, part?: string) => {
      const { port } = this.#servers.get(name)!.address() as AddressInfo;
      return part === '.port' ? String(port) : `${part ? '' : 'http://'}127.0.0.1:${port}`;
    });

  fillValues(texts: Readonly<Record<string, string>> = {}): Record<string, string> {
    return Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, this.fill(text)]));
  }

  async observe(vector: Vector, call: (args: unknown[]) => Promise<Result>): Promise<Observation> {
    const [requests, results]: [Request[], Result[]] = [(this.#requests = []), []];
    this.#replies = vector.replies;
    const args = vector.args.map((arg) => (typeof arg === 'string' ? this.fill(arg) : arg));
    while (results.length < vector.calls) results.push(await call(args));
    if (vector.isUnordered) requests.sort((left, right) => left.line.localeCompare(right.line));
    return { requests, results };
  }

  async #answer(name: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const count = this.#requests.push(requestOf(name, request, await buffer(request)));
    const { status = 200, headers, body, after = 0 } = this.#replies[count - 1] ?? this.#replies.at(-1)!;
    const timer = setTimeout(() => response.writeHead(status, this.fillValues(headers)).end(body), after);
    response.on('close', () => clearTimeout(timer));
  }
}

/** A name without a value is an empty one, and the order of different names has no meaning. */
const pairsOf = (text: string) => [...new URLSearchParams(text)].sort(([left], [right]) => left.localeCompare(right));

/** UTF-8 is what a server assumes, and a part without a type is text. */
const typeOf = (text = ''): string => text.replace(/;\s*charset=utf-8/i, '').replace(/\s/g, '');

function partsOf(bytes: string): unknown[] {
  const parts = bytes
    .split('--BOUNDARY')
    .slice(1, -1)
    .map((part) => {
      const [, head = '', content] = /^(.*?)\r\n\r\n(.*)\r\n$/s.exec(part)!;
      const valueOf = (name: string) => new RegExp(`^${name}: (.*)`, 'im').exec(head)?.[1];
      return {
        disposition: valueOf('content-disposition')!,
        type: typeOf(valueOf('content-type') ?? 'text/plain'),
        content,
      };
    });
  return parts.sort((left, right) => left.disposition.localeCompare(right.disposition));
}

/** An observation as a server reads it, so that two ways to write the same thing are equal. */
export function meaningOf({ requests, results }: Observation): unknown {
  const meanings = requests.map(({ line, headers: { 'content-type': label, ...headers }, body = '' }) => {
    const [, start, path = '', query = ''] = /^(\S+ \S+) ([^?]*)\??(.*)$/.exec(line)!;
    const type = typeOf(label);
    const bytes = body.startsWith('base64:') ? Buffer.from(body.slice(7), 'base64') : Buffer.from(body);
    const content = type.startsWith('multipart/')
      ? partsOf(bytes.toString('latin1'))
      : type.endsWith('urlencoded')
        ? pairsOf(body)
        : body;
    const segments = path.split('/').map((segment) => segment.split(';').map((piece) => unescape(piece)));
    const lists = Object.entries(headers).map(([name, value]) => `${name}: ${value.replace(/,\s+/g, ',')}`);
    return { start, segments, query: pairsOf(query), headers: lists, type, content };
  });
  return { requests: meanings, results };
}
