import { type MethodSetup, SettingsProblem, wrongSetting } from '../call/method-setup.js';
import { oncePerSettings } from '../call/per-settings.js';
import { messageOf } from '../http/errors.js';
import { component } from '../settings/kinds.js';
import { duration, flag, number, proxy, size } from '../settings/value-kinds.js';
import { LONGEST_TIMER } from '../text/units.js';
import { allowedAddressList } from './allowed-addresses.js';
import {
  type AxiosInstanceLike,
  axiosWire,
  defaultsOf,
  hasOwnAgent,
  instanceWire,
  isAxiosInstance,
  usesHttp2,
} from './axios-wire.js';
import { withConnectionQueue } from './connection-queue.js';
import { customWire, type Transport } from './custom-wire.js';
import { Dialer } from './dialer.js';
import { NodeWire } from './node-wire.js';
import { proxiesOf } from './proxies.js';
import { loadTls, type TlsOptions, tlsSettings } from './tls.js';
import { lazyWire, type Wire, type WireOptions } from './wire.js';

type TransportChoice = 'axios' | 'undici' | Transport | AxiosInstanceLike;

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
   * The only addresses that the client may connect to, also after DNS and redirects: `public`, IP addresses and CIDR
   * ranges.
   * @see docs/third-parties.md#deliver-webhooks
   */
  allowedAddresses: allowedAddressList.added(),
  /**
   * Offers HTTP/2. Needs the `undici` transport and https.
   * @default false
   */
  http2: flag.default(false),
};

/** Takes the place of the network under the test kit. */
export interface MockNetwork {
  transportFor(setup: MethodSetup): Transport;
  /** The listener is called by `FeignMock.reset()`, and resets the clients' circuits, caches and other state. */
  onReset(listener: () => void): void;
}

export type ConnectionSetup = MethodSetup<typeof connectionSettings, { readonly mock?: MockNetwork }>;

/** Returns the names of the settings that the user has set, but that the chosen transport cannot honour. */
function unsupportedSettings({ settings, merged }: ConnectionSetup): string[] {
  const { transport } = settings;
  const isCustom = typeof transport !== 'string' && !isAxiosInstance(transport);
  const axiosDefaults = isAxiosInstance(transport) ? defaultsOf(transport) : {};

  const unsupported: string[] = [];
  if (isCustom || axiosDefaults.httpsAgent) unsupported.push('tls');
  if (isCustom || axiosDefaults.proxy !== undefined) unsupported.push('proxy');
  if (isCustom || hasOwnAgent(axiosDefaults)) unsupported.push('maxConnections', 'idleTimeout', 'maxConnectionAge');
  if (isCustom) unsupported.push('maxHeaderSize');

  const setByUser = unsupported.filter(merged.isSet);
  const isHttp2Unsupported = settings.http2 && transport !== 'undici';
  return isHttp2Unsupported ? ['http2', ...setByUser] : setByUser;
}

/** Returns what keeps us from seeing the address that a socket connects to, if anything does. */
function whatHidesAddress({ settings }: ConnectionSetup): string | undefined {
  if (settings.proxy !== undefined) return 'a proxy';
  // An axios instance can have an adapter or an interceptor that makes connections of its own.
  if (typeof settings.transport !== 'string') return 'the transport that you handed in';
  return process.versions.bun ? "Bun's HTTP client" : undefined;
}

function checkAllowedAddresses(setup: ConnectionSetup): void {
  const { allowedAddresses } = setup.settings;
  if (!allowedAddresses) return;
  if (allowedAddresses.length === 0) {
    throw wrongSetting(setup, 'allowedAddresses', 'allowedAddresses is empty, so no call could be made');
  }
  const obstacle = whatHidesAddress(setup);
  if (!obstacle) return;
  const problem = `allowedAddresses cannot be checked, as ${obstacle} hides the address that is connected to`;
  throw wrongSetting(setup, 'allowedAddresses', `${problem}. Remove one of the two`);
}

function checkTransport(setup: ConnectionSetup): void {
  checkAllowedAddresses(setup);
  const { transport } = setup.settings;
  if (transport === 'undici' && process.versions.bun) {
    throw new SettingsProblem('Bun puts an incomplete module in the place of undici. Set transport to axios');
  }
  const names = unsupportedSettings(setup);
  if (names.length === 0) return;
  const subject = typeof transport === 'string' ? `the ${transport} transport` : 'the transport that you handed in';
  const fix = 'Remove the setting, or set transport to undici';
  throw new SettingsProblem(`${subject} cannot honour ${names.join(' or ')}. ${fix}`);
}

function createUndiciWire(options: WireOptions): Wire {
  const dialer = new Dialer(options);
  const undici = lazyWire(async () => {
    const { UndiciWire } = await import('./undici-wire.js');
    return new UndiciWire(options, dialer);
  });
  const http1 = withConnectionQueue(undici, options.maxConnections);
  if (!options.http2) return http1;

  return lazyWire(async () => {
    const { Http2Wire } = await import('./http2-wire.js');
    return new Http2Wire(options, dialer, http1);
  });
}

export type PoolOptions = WireOptions & { readonly transport: TransportChoice };

export function createWire({ transport, ...options }: PoolOptions): Wire {
  if (transport === 'undici') return createUndiciWire(options);
  if (transport === 'axios') return withConnectionQueue(axiosWire(new NodeWire(options)), options.maxConnections);
  if (!isAxiosInstance(transport)) return customWire(transport);

  const wire = instanceWire(new NodeWire(options), transport);
  const defaults = defaultsOf(transport);
  const usesOurPool = !hasOwnAgent(defaults) && !usesHttp2(defaults);
  return usesOurPool ? withConnectionQueue(wire, options.maxConnections) : wire;
}

/** Wraps a wire in a class, so that `state` can keep it across reloads and close it. */
class Pool {
  readonly wire: Wire;

  constructor(options: PoolOptions) {
    this.wire = createWire(options);
  }

  close(): unknown {
    return this.wire.close();
  }
}

/**
 * Maps `tls` settings to their loaded form. Each reload makes a new settings object, so the files are read again, and a
 * renewed certificate gets a new pool.
 */
const loadedCertificates = new WeakMap<TlsOptions, TlsOptions>();

/**
 * Returns the TLS settings with the content of their files in place of the paths.
 * @param name The section's dotted name, for messages.
 */
export function certificatesOf(settings: TlsOptions | undefined, name: string): TlsOptions | undefined {
  if (!settings) return undefined;
  try {
    if (!loadedCertificates.has(settings)) loadedCertificates.set(settings, loadTls(settings, name));
    return loadedCertificates.get(settings);
  } catch (error) {
    throw new SettingsProblem(`${messageOf(error)}.`);
  }
}

/** The options of a pool with the client's connection settings, but with this transport and these certificates. */
export function poolOptionsOf(
  { settings }: ConnectionSetup,
  transport: TransportChoice,
  tls: TlsOptions | undefined,
): PoolOptions {
  const { maxConnections, maxHeaderSize, proxy, http2, allowedAddresses } = settings;
  return {
    transport,
    maxConnections,
    maxHeaderSize,
    // A setting of 0 means no limit.
    idleTimeout: settings.idleTimeout || LONGEST_TIMER,
    maxConnectionAge: settings.maxConnectionAge || LONGEST_TIMER,
    tls,
    proxies: proxy === undefined ? undefined : proxiesOf(proxy, transport),
    http2,
    allowedAddresses,
  };
}

export function poolOf(setup: ConnectionSetup, transport: TransportChoice, tls: TlsOptions | undefined): Wire {
  // The client's methods share the pool, except for a method that sets `maxConnections` itself.
  return setup.state.forClient(Pool, poolOptionsOf(setup, transport, tls), 'maxConnections').wire;
}

const ownPoolOf = oncePerSettings((setup: ConnectionSetup): Wire => {
  const { transport, tls } = setup.settings;
  return poolOf(setup, transport, certificatesOf(tls, 'tls'));
});

/** The pool of a method's client. */
export function wireOf(setup: ConnectionSetup): Wire {
  const { mock } = setup.client;
  checkTransport(setup);
  return mock ? customWire(mock.transportFor(setup)) : ownPoolOf(setup);
}
