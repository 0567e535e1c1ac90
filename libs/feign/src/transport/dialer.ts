import { once } from 'node:events';
import http, { type IncomingMessage, type OutgoingHttpHeaders, STATUS_CODES } from 'node:http';
import net, { isIP, type Socket } from 'node:net';
import tls from 'node:tls';
import type { Cancellation } from '../async/cancellation.js';
import { codeOf, messageOf } from '../http/errors.js';
import type { FeignRequest } from '../http/request.js';
import { isSuccess } from '../http/response.js';
import { AddressGuard } from './allowed-addresses.js';
import { bareHost, portOf, withoutBrackets } from './hosts.js';
import { errorWithCode } from './network-error.js';
import { proxyCredentials, proxyFor } from './proxies.js';
import { secureOptions } from './tls.js';
import type { WireOptions } from './wire.js';

/**
 * axios sets this keep-alive delay on the socket of each request. Our pools use the same value, so that the socket is
 * not switched back and forth.
 */
export const TCP_KEEP_ALIVE_MS = 60_000;
const SOCKET_OPTIONS = {
  noDelay: true,
  keepAlive: true,
  keepAliveInitialDelay: TCP_KEEP_ALIVE_MS,
  highWaterMark: 2 ** 16,
};
const MOST_TLS_SESSIONS = 100;

/** Waits for one step of connecting. A failure or an abort closes the socket. */
async function awaitOrClose(socket: Socket, step: Promise<unknown>, cancellation: Cancellation): Promise<void> {
  try {
    await cancellation.race(step);
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

/** The name that a certificate is checked against: that of the `Host` header, if the request has one. */
export function serverNameOf({ headers, origin }: FeignRequest): string {
  const host = headers.get('host');
  const isValidHost = Boolean(host) && URL.canParse(`https://${host}`);
  return bareHost(new URL(isValidHost ? `https://${host}` : origin).hostname);
}

interface Handshake {
  readonly serverName: string;
  /** The key under which the TLS session is kept, so that the next connection can resume it. */
  readonly sessionKey: string;
  readonly options: tls.ConnectionOptions;
}

/** Opens a pool's connections: directly or through a proxy, and with TLS for https. */
export class Dialer {
  readonly #tlsSessions = new Map<string, Buffer>();
  #tlsOptions: tls.ConnectionOptions | undefined;
  #proxyTlsOptions: tls.ConnectionOptions | undefined;

  /** Undefined if the pool may connect to any address. */
  readonly guard: AddressGuard | undefined;

  constructor(private readonly options: WireOptions) {
    this.guard = options.allowedAddresses && new AddressGuard(options.allowedAddresses);
  }

  /** Made on first use, since parsing certificates takes time. */
  get tlsOptions(): tls.ConnectionOptions {
    this.#tlsOptions ??= secureOptions(this.options.tls);
    return this.#tlsOptions;
  }

  /** @param protocols The protocols to offer in the TLS handshake. */
  async dial(
    origin: string,
    serverName: string,
    cancellation: Cancellation,
    protocols = ['http/1.1'],
  ): Promise<Socket> {
    const url = new URL(origin);
    const proxy = proxyFor(origin, this.options.proxies);
    const socket = proxy
      ? await this.#connectThroughProxy(proxy, url, cancellation)
      : await connect(url, cancellation, this.guard);
    if (url.protocol === 'http:') return socket;

    const options = { ...this.tlsOptions, ALPNProtocols: protocols };
    return this.#startTls(socket, { serverName, sessionKey: `${origin} ${serverName}`, options }, cancellation);
  }

  async #startTls(plainSocket: Socket, handshake: Handshake, cancellation: Cancellation): Promise<Socket> {
    const { serverName, sessionKey, options } = handshake;
    const socket = tls.connect({
      ...options,
      socket: plainSocket,
      host: serverName,
      // SNI does not allow an IP address.
      servername: isIP(serverName) ? undefined : serverName,
      session: this.#tlsSessions.get(sessionKey),
    });
    socket.on('error', () => this.#tlsSessions.delete(sessionKey));
    socket.on('session', (session: Buffer) => {
      if (this.#tlsSessions.size >= MOST_TLS_SESSIONS) this.#tlsSessions.clear();
      this.#tlsSessions.set(sessionKey, session);
    });
    await awaitOrClose(socket, once(socket, 'secureConnect'), cancellation);
    return socket;
  }

  /** For http, this is a connection to the proxy. For https, it is a tunnel through the proxy. */
  async #connectThroughProxy(proxy: URL, url: URL, cancellation: Cancellation): Promise<Socket> {
    try {
      let socket = await connect(proxy, cancellation);
      if (proxy.protocol === 'https:') {
        // The client's `ca` is meant for its service, so the system's authorities are trusted for the proxy too.
        this.#proxyTlsOptions ??= secureOptions({ ...this.options.tls, trustsSystem: true });
        const serverName = bareHost(proxy.hostname);
        const handshake = { serverName, sessionKey: proxy.origin, options: this.#proxyTlsOptions };
        socket = await this.#startTls(socket, handshake, cancellation);
      }
      if (url.protocol === 'https:') await awaitOrClose(socket, openTunnel(socket, proxy, url), cancellation);
      return socket;
    } catch (error) {
      throw errorWithCode(`the proxy ${proxy.origin} gave no connection: ${messageOf(error)}`, codeOf(error));
    }
  }
}

async function connect(url: URL, cancellation: Cancellation, guard?: AddressGuard): Promise<Socket> {
  const host = withoutBrackets(url.hostname);
  const refusal = guard?.refusalOf(host);
  if (refusal) throw refusal;

  const socket = net.connect({ host, port: portOf(url), lookup: guard?.lookup, ...SOCKET_OPTIONS });
  // An error without a listener would end the process, and the pool adds its listener only later.
  socket.on('error', () => undefined);
  await awaitOrClose(socket, once(socket, 'connect'), cancellation);
  return socket;
}

async function openTunnel(socket: Socket, proxy: URL, url: URL): Promise<void> {
  const authority = `${url.hostname}:${portOf(url)}`;
  const headers: OutgoingHttpHeaders = { Host: authority, Connection: 'keep-alive' };
  const credentials = proxyCredentials(proxy);
  if (credentials) headers['Proxy-Authorization'] = credentials;

  const request = new http.ClientRequest({
    method: 'CONNECT',
    path: authority,
    headers,
    createConnection: () => socket,
  });
  // `once` below reports an error while it waits. This listener keeps a later error from ending the process.
  request.on('error', () => undefined);
  request.end();

  const [response] = (await once(request, 'connect')) as [IncomingMessage];
  const status = response.statusCode ?? 0;
  if (isSuccess(status)) return;
  throw errorWithCode(`it answered ${status} ${STATUS_CODES[status] ?? ''}`.trim(), 'ERR_PROXY_TUNNEL');
}
