import { once } from 'node:events';
import http, { type IncomingMessage, STATUS_CODES } from 'node:http';
import net, { isIP, type Socket } from 'node:net';
import tls from 'node:tls';
import type { Cancellation } from '../async/cancellation.js';
import { codeOf, messageOf } from '../http/errors.js';
import type { FeignRequest } from '../http/request.js';
import { isSuccess } from '../http/response.js';
import { bareHost, portOf, proxyCredentials, proxyFor } from './proxies.js';
import { secureOptions } from './tls.js';
import type { WireOptions } from './wire.js';

/** axios sets this on each request's socket. With any other value, a pool would set it back each time. */
export const TCP_KEEP_ALIVE = 60_000;
const MOST_SESSIONS = 100;

/** Waits for a step of connecting. A failure or an abort closes the socket. */
async function step<T>(socket: Socket, waiting: Promise<T>, cancellation: Cancellation): Promise<T> {
  try {
    return await cancellation.race(waiting);
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

/** The name that a certificate is checked against: that of the `Host` header, if the request has one. */
export function serverNameOf({ headers, origin }: FeignRequest): string {
  const host = headers.get('host');
  return bareHost(new URL(host && URL.canParse(`https://${host}`) ? `https://${host}` : origin).hostname);
}

/** Opens a pool's connections: directly or through a proxy, and with TLS for https. */
export class Dialer {
  readonly #sessions = new Map<string, Buffer>();
  #secure: tls.ConnectionOptions | undefined;
  #secureForProxy: tls.ConnectionOptions | undefined;

  constructor(private readonly options: WireOptions) {}

  get secure(): tls.ConnectionOptions {
    return (this.#secure ??= secureOptions(this.options.tls));
  }

  async dial(origin: string, name: string, cancellation: Cancellation, protocols = ['http/1.1']): Promise<Socket> {
    const url = new URL(origin);
    const proxy = proxyFor(origin, this.options.proxies);
    const socket = await (proxy ? this.#throughProxy(proxy, url, cancellation) : this.#connect(url, cancellation));
    if (url.protocol === 'http:') return socket;
    return this.#handshake(
      socket,
      name,
      `${origin} ${name}`,
      { ...this.secure, ALPNProtocols: protocols },
      cancellation,
    );
  }

  async #connect(url: URL, cancellation: Cancellation): Promise<Socket> {
    const address = { host: url.hostname.replace(/^\[|]$/g, ''), port: portOf(url) };
    const tuning = { noDelay: true, keepAlive: true, keepAliveInitialDelay: TCP_KEEP_ALIVE, highWaterMark: 2 ** 16 };
    // Whoever uses the socket hears of its errors; until then, an unheard one would end the process.
    const socket = net.connect({ ...address, ...tuning }).on('error', () => undefined);
    await step(socket, once(socket, 'connect'), cancellation);
    return socket;
  }

  async #handshake(
    plain: Socket,
    host: string,
    key: string,
    options: tls.ConnectionOptions,
    cancellation: Cancellation,
  ) {
    const servername = isIP(host) ? undefined : host;
    const socket = tls.connect({ ...options, socket: plain, host, servername, session: this.#sessions.get(key) });
    socket.on('error', () => this.#sessions.delete(key));
    socket.on('session', (session: Buffer) => {
      if (this.#sessions.size >= MOST_SESSIONS) this.#sessions.clear();
      this.#sessions.set(key, session);
    });
    await step(socket, once(socket, 'secureConnect'), cancellation);
    return socket;
  }

  /** A connection to the proxy; for https, a tunnel through it. */
  async #throughProxy(proxy: URL, url: URL, cancellation: Cancellation): Promise<Socket> {
    try {
      let socket = await this.#connect(proxy, cancellation);
      if (proxy.protocol === 'https:') {
        this.#secureForProxy ??= secureOptions({ ...this.options.tls, trustsSystem: true });
        socket = await this.#handshake(
          socket,
          bareHost(proxy.hostname),
          proxy.origin,
          this.#secureForProxy,
          cancellation,
        );
      }
      if (url.protocol === 'https:') await step(socket, openTunnel(socket, proxy, url), cancellation);
      return socket;
    } catch (error) {
      const message = `the proxy ${proxy.origin} gave no connection: ${messageOf(error)}`;
      throw Object.assign(new Error(message), { code: codeOf(error) });
    }
  }
}

async function openTunnel(socket: Socket, proxy: URL, url: URL): Promise<void> {
  const path = `${url.hostname}:${portOf(url)}`;
  const credentials = proxyCredentials(proxy);
  const headers = { Host: path, Connection: 'keep-alive', ...(credentials && { 'Proxy-Authorization': credentials }) };
  const request = new http.ClientRequest({ method: 'CONNECT', path, headers, createConnection: () => socket });
  request.on('error', () => undefined).end();
  const [{ statusCode = 0 }] = (await once(request, 'connect')) as [IncomingMessage];
  if (isSuccess(statusCode)) return;
  const message = `it answered ${statusCode} ${STATUS_CODES[statusCode] ?? ''}`.trim();
  throw Object.assign(new Error(message), { code: 'ERR_PROXY_TUNNEL' });
}
