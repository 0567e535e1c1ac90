import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { type MethodSetup, SettingsProblem } from '../call/method-setup.js';
import { identityOf } from '../call/resources.js';
import type { Class, MethodMetadata } from '../contract/metadata.js';
import { codeOf, messageOf } from '../http/errors.js';
import { component, duration, flag, number, proxy, secret, section, text } from '../settings/kinds.js';
import { type AxiosInstanceLike, axiosWire } from './axios-wire.js';
import { withConnectionQueue } from './connection-queue.js';
import { customWire, type Transport } from './custom-wire.js';
import { lazyWire, type Wire, type WireOptions } from './wire.js';

type TransportChoice = 'axios' | 'undici' | Transport | AxiosInstanceLike;

const isAxiosInstance = (value: unknown): value is AxiosInstanceLike =>
  typeof (value as Partial<AxiosInstanceLike> | undefined)?.request === 'function' && 'interceptors' in Object(value);

export const connectionSettings = {
  /** Default `axios`. */
  transport: component<Transport, 'axios' | 'undici' | AxiosInstanceLike>('execute', ['axios', 'undici'])
    .with({ isReady: isAxiosInstance })
    .default('axios'),
  /** For getting a connection, the wait for a free one included. Default 10s; 0 is no limit. */
  connectTimeout: duration().default('10s').describe('For getting a connection, the wait for a free one included.'),
  /** For each origin. Default 256. */
  maxConnections: number(1).default(256).describe('For each origin.'),
  /** `ca`, `cert` and `key` are PEM text or file paths. */
  tls: section({ ca: text, cert: text, key: secret, rejectUnauthorized: flag }).describe('PEM text or file paths.'),
  /** A proxy's URL, or `env` for `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY`. Default none. */
  proxy: proxy.describe("A proxy's URL, or env for HTTP_PROXY, HTTPS_PROXY and NO_PROXY."),
  /** Offers HTTP/2 over TLS. Needs the undici transport. */
  http2: flag.default(false).describe('Offers HTTP/2 over TLS. Needs the undici transport.'),
};

/** Takes the place of the network under the test kit. */
export interface MockNetwork {
  transportFor(type: Class, method: MethodMetadata): Transport;
  readonly tokenEndpoint: Transport;
}

export type ConnectionSetup = MethodSetup<typeof connectionSettings, { readonly mock?: MockNetwork }>;

function readPem(name: string, value: string | undefined): string | undefined {
  if (value === undefined || value.includes('-----BEGIN')) return value;
  try {
    return readFileSync(value, 'utf8');
  } catch (error) {
    // A key that lost its first line would be shown as if it were a path.
    const file = name === 'key' ? 'file' : `file '${value}'`;
    // eslint-disable-next-line preserve-caught-error
    throw new Error(`tls.${name} is not PEM text, and the ${file} cannot be read (${codeOf(error)})`);
  }
}

/** Reads the files that the settings name, and checks that the pieces fit. */
function loadTls(tls: NonNullable<WireOptions['tls']>): WireOptions['tls'] {
  const pems = { ca: readPem('ca', tls.ca), cert: readPem('cert', tls.cert), key: readPem('key', tls.key) };
  if (!pems.cert !== !pems.key) throw new Error('tls.cert and tls.key go together. Set both');
  try {
    if (pems.ca !== undefined) new X509Certificate(pems.ca);
    createSecureContext(pems);
  } catch (error) {
    throw new Error(`tls.ca, tls.cert or tls.key cannot be used: ${messageOf(error)}`, { cause: error });
  }
  return Object.fromEntries(Object.entries({ ...tls, ...pems }).filter(([, value]) => value !== undefined));
}

/** Refuses settings that the transport cannot honour. `isSet` tells a user's setting from a default. */
function checkTransport(choice: TransportChoice, options: WireOptions, isSet: (name: string) => boolean): void {
  const isCustom = typeof choice !== 'string' && !isAxiosInstance(choice);
  const own = (isAxiosInstance(choice) && (choice as { defaults?: Record<string, unknown> }).defaults) || {};
  const refused = {
    http2: options.http2 && choice !== 'undici',
    tls: isSet('tls') && (isCustom || own.httpsAgent),
    proxy: isSet('proxy') && (isCustom || own.proxy !== undefined),
    maxConnections: isSet('maxConnections') && (isCustom || own.httpAgent || own.httpsAgent),
  };
  const names = Object.entries(refused).flatMap(([name, isRefused]) => (isRefused ? [name] : []));
  if (names.length === 0) return;
  const transport = typeof choice === 'string' ? `the ${choice} transport` : 'the transport that you handed in';
  throw new Error(`${transport} cannot honour ${names.join(' or ')}. Remove the setting, or set transport to undici`);
}

function createWire(choice: TransportChoice, options: WireOptions): Wire {
  if (typeof choice !== 'string') return isAxiosInstance(choice) ? axiosWire(options, choice) : customWire(choice);
  const undici = async (): Promise<Wire> => (await import('./undici-wire.js')).undiciWire(options);
  const wire = choice === 'undici' ? lazyWire(undici) : axiosWire(options);
  // An HTTP/2 connection carries many requests at once.
  return options.http2 ? wire : withConnectionQueue(wire, options.maxConnections);
}

/** The pool of a method's client. */
export function wireOf({ client, method, merged, settings, resources, keep }: ConnectionSetup): Wire {
  const { transport, maxConnections, proxy, http2 } = settings;
  try {
    checkTransport(transport, settings, merged.isSet);
    if (client.mock) return customWire(client.mock.transportFor(client.type, method));
    // The files are read again on each reload, so that a renewed certificate gets a new pool.
    const tls = settings.tls && resources.get(['tls', identityOf(settings.tls)], () => loadTls(settings.tls!)!);
    const connectTimeout = transport === 'undici' ? settings.connectTimeout : 0;
    const options = { connectTimeout, maxConnections, tls, proxy, http2 };
    return keep('maxConnections', [identityOf(transport), options], () => createWire(transport, options));
  } catch (error) {
    throw new SettingsProblem(`${messageOf(error)}.`);
  }
}
