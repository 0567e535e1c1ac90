import { type MethodSetup, SettingsProblem } from '../call/method-setup.js';
import type { Class, MethodMetadata } from '../contract/metadata.js';
import { messageOf } from '../http/errors.js';
import { component, duration, flag, number, proxy, size } from '../settings/kinds.js';
import { LONGEST_TIMER } from '../text/units.js';
import { type AxiosInstanceLike, axiosWire, instanceWire } from './axios-wire.js';
import { withConnectionQueue } from './connection-queue.js';
import { customWire, type Transport } from './custom-wire.js';
import { Dialer } from './dialer.js';
import { NodeWire } from './node-wire.js';
import { proxiesOf } from './proxies.js';
import { loadTls, type TlsOptions, tlsSettings } from './tls.js';
import { lazyWire, type Wire, type WireOptions } from './wire.js';

type TransportChoice = 'axios' | 'undici' | Transport | AxiosInstanceLike;

const isAxiosInstance = (value: unknown): value is AxiosInstanceLike =>
  typeof (value as Partial<AxiosInstanceLike> | undefined)?.request === 'function' && 'interceptors' in Object(value);

export const connectionSettings = {
  /**
   * What sends the requests: `axios`, `undici`, an axios instance, or a component.
   * @default axios
   */
  transport: component<Transport, 'axios' | 'undici' | AxiosInstanceLike>('execute', ['axios', 'undici'])
    .with({ isReady: isAxiosInstance })
    .default('axios'),
  /**
   * The time for getting a connection, the wait for a free one included. 0 is no limit.
   * @default 10s
   */
  connectTimeout: duration().default('10s'),
  /**
   * The most connections to each origin.
   * @default 256
   */
  maxConnections: number(1).default(256),
  /** The authorities to trust, and the client's own certificate. */
  tls: tlsSettings,
  /**
   * An unused connection is closed after this, or sooner if the server's `Keep-Alive` says so. 0 is no limit.
   * @default 4s
   */
  // Below the 5 s after which Node and Apache close one, so that a request does not race the close.
  idleTimeout: duration().default('4s'),
  /**
   * An older connection takes no new request, so that a changed DNS record is followed. 0 is no limit.
   * @default 5m
   */
  maxConnectionAge: duration().default('5m'),
  /**
   * The largest size of a response's headers. More is a `FeignNetworkError`, and is not retried.
   * @default 64KB
   */
  maxHeaderSize: size(1024).default('64KB'),
  /** A proxy's URL, or `env` for `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY`. */
  proxy: proxy,
  /**
   * Offers HTTP/2. Needs the `undici` transport and https.
   * @default false
   */
  http2: flag.default(false),
};

/** Takes the place of the network under the test kit. */
export interface MockNetwork {
  transportFor(type: Class, method: MethodMetadata): Transport;
  /** The listener makes an application's clients forget all that earlier calls have taught them. */
  onReset(listener: () => void): void;
}

export type ConnectionSetup = MethodSetup<typeof connectionSettings, { readonly mock?: MockNetwork }>;

/** Refuses settings that the transport cannot honour. `isSet` tells a user's setting from a default. */
function checkTransport({ settings: { transport: choice, http2 }, merged: { isSet } }: ConnectionSetup): void {
  if (choice === 'undici' && process.versions.bun)
    throw new SettingsProblem('Bun puts an incomplete module in the place of undici. Set transport to axios');
  const isCustom = typeof choice !== 'string' && !isAxiosInstance(choice);
  const own = (isAxiosInstance(choice) && (choice as { defaults?: Record<string, unknown> }).defaults) || {};
  const hasOwnPool = isCustom || own.httpAgent || own.httpsAgent;
  const refused = {
    http2: http2 && choice !== 'undici',
    tls: isSet('tls') && (isCustom || own.httpsAgent),
    proxy: isSet('proxy') && (isCustom || own.proxy !== undefined),
    maxConnections: isSet('maxConnections') && hasOwnPool,
    idleTimeout: isSet('idleTimeout') && hasOwnPool,
    maxConnectionAge: isSet('maxConnectionAge') && hasOwnPool,
    maxHeaderSize: isSet('maxHeaderSize') && isCustom,
  };
  const names = Object.entries(refused).flatMap(([name, isRefused]) => (isRefused ? [name] : []));
  if (names.length === 0) return;
  const transport = typeof choice === 'string' ? `the ${choice} transport` : 'the transport that you handed in';
  throw new SettingsProblem(
    `${transport} cannot honour ${names.join(' or ')}. Remove the setting, or set transport to undici`,
  );
}

function createWire(choice: TransportChoice, options: WireOptions): Wire {
  if (typeof choice !== 'string' && !isAxiosInstance(choice)) return customWire(choice);
  const dialer = new Dialer(options);
  const queued = (wire: Wire): Wire => withConnectionQueue(wire, options.maxConnections);
  if (choice === 'axios') return queued(axiosWire(new NodeWire(options, dialer)));
  if (choice !== 'undici') {
    const wire = instanceWire(new NodeWire(options, dialer), choice);
    const own = (choice as { defaults?: Record<string, unknown> }).defaults ?? {};
    return own.httpAgent || own.httpsAgent || Number(own.httpVersion) === 2 ? wire : queued(wire);
  }
  const undici = queued(lazyWire(async () => new (await import('./undici-wire.js')).UndiciWire(options, dialer)));
  return options.http2
    ? lazyWire(async () => (await import('./http2-wire.js')).http2Wire(options, dialer, undici))
    : undici;
}

class Pool {
  readonly wire: Wire;

  constructor({ transport, ...options }: WireOptions & { transport: TransportChoice }) {
    this.wire = createWire(transport, options);
  }

  close(): unknown {
    return this.wire.close();
  }
}

/** By the settings object, which each reload makes anew. So the files are read again, and a renewed one gets a new pool. */
const loadedCertificates = new WeakMap<TlsOptions, TlsOptions>();

/** The `tls` setting of that name, with the content of its files in place of their paths. */
export function certificatesOf(settings: TlsOptions | undefined, name: string): TlsOptions | undefined {
  if (!settings) return undefined;
  try {
    if (!loadedCertificates.has(settings)) loadedCertificates.set(settings, loadTls(settings, name));
    return loadedCertificates.get(settings);
  } catch (error) {
    throw new SettingsProblem(`${messageOf(error)}.`);
  }
}

/** A pool with the client's settings, but for its transport and its certificates. */
export function poolOf(
  { settings, state }: ConnectionSetup,
  transport: TransportChoice,
  tls: TlsOptions | undefined,
): Wire {
  const { maxConnections, maxHeaderSize, proxy, http2 } = settings;
  const options = {
    maxConnections,
    maxHeaderSize,
    idleTimeout: settings.idleTimeout || LONGEST_TIMER,
    maxConnectionAge: settings.maxConnectionAge || LONGEST_TIMER,
    tls,
    proxies: proxy === undefined ? undefined : proxiesOf(proxy, transport === 'undici'),
    http2,
  };
  return state.forClient(Pool, { transport, ...options }, 'maxConnections').wire;
}

/** The pool of a method's client. */
export function wireOf(setup: ConnectionSetup): Wire {
  const { client, method, settings } = setup;
  checkTransport(setup);
  if (client.mock) return customWire(client.mock.transportFor(client.type, method));
  return poolOf(setup, settings.transport, certificatesOf(settings.tls, 'tls'));
}
