// Builds the description of this application that is registered in Eureka.

import { instanceUrl } from '../../discovery/instance.js';
import { joinPaths } from '../../http/endpoint.js';
import { FeignConfigError } from '../../http/errors.js';
import { flag, number, text } from '../../settings/value-kinds.js';

import { keyReader, type ReadKey } from './key-reader.js';
import { MISSING_NAME_MESSAGE, type RegistrarContext } from './registrar.js';

const portNumber = number(1, 65_535);
const seconds = number(0.01, 86_400, 'number');

const DEFAULT_RENEWAL_SECONDS = 30;
const DEFAULT_EXPIRATION_SECONDS = 90;
/** `MyOwn` is Eureka's name for any data center other than Amazon's. */
const DATA_CENTER = { '@class': 'com.netflix.appinfo.InstanceInfo$DefaultDataCenterInfo', name: 'MyOwn' };

function readAddress({ settings, address }: RegistrarContext, readKey: ReadKey) {
  const ipAddr = readKey('ip-address', text) ?? address.ip;

  let hostName = settings.host;
  if (hostName === undefined && readKey('prefer-ip-address', flag)) hostName = ipAddr;
  hostName ??= readKey('hostname', text) ?? address.hostName;

  const isSecure = settings.secure ?? readKey('secure-port-enabled', flag) ?? address.isSecure;
  const portKey = isSecure ? 'secure-port' : 'non-secure-port';
  const port = settings.port ?? readKey(portKey, portNumber) ?? address.port!;
  return { ipAddr, hostName, isSecure, port };
}

/** Spring lets a page be set as a whole URL, as in `status-page-url`, or as a path, as in `status-page-url-path`. */
function readPageUrl(page: string, baseUrl: string, readKey: ReadKey): string | undefined {
  const path = readKey(`${page}-url-path`, text);
  const url = readKey(`${page}-url`, text);
  if (url !== undefined) return url;
  return path ? joinPaths(baseUrl, path) : undefined;
}

function buildMetadata({ settings, metadata, properties }: RegistrarContext): Record<string, string> {
  // Our own `metadata` setting wins over Spring's map.
  const merged = { ...properties.mapAt('eureka.instance.metadata-map'), ...metadata };
  if (settings.zone) merged.zone = settings.zone;
  if (settings.weight !== undefined) merged.weight = String(settings.weight);
  return merged;
}

/**
 * Returns the `instance` of a registration's body, with the URL that callers use and the time between heartbeats.
 * The instance has no `lastDirtyTimestamp`, because Eureka silently ignores a body whose timestamp is
 * older than the one that it holds.
 */
export function buildEurekaInstance(context: RegistrarContext) {
  const { settings, properties } = context;
  const readKey = keyReader(properties.property, 'eureka.instance');

  const name = settings.name ?? (properties.property('spring.application.name') || readKey('appname', text));
  if (!name) throw new FeignConfigError([MISSING_NAME_MESSAGE]);

  const { ipAddr, hostName, isSecure, port } = readAddress(context, readKey);
  const instanceId = settings.id ?? readKey('instance-id', text) ?? `${hostName}:${name}:${port}`;
  if (instanceId.includes('/')) {
    throw new FeignConfigError([
      `Eureka refuses the heartbeats of the id '${instanceId}', as it has a /. Remove that.`,
    ]);
  }

  const baseUrl = instanceUrl(hostName, port, isSecure);
  const renewalSeconds = readKey('lease-renewal-interval-in-seconds', seconds) ?? DEFAULT_RENEWAL_SECONDS;
  // For `app` alone, Spring's `appname` wins over `spring.application.name`.
  const appName = settings.name ?? readKey('appname', text) ?? name;

  const instance = {
    instanceId,
    app: appName.toUpperCase(),
    // Callers look an instance up by its VIP addresses, and not by `app`.
    vipAddress: settings.name ?? readKey('virtual-host-name', text) ?? name,
    secureVipAddress: settings.name ?? readKey('secure-virtual-host-name', text) ?? name,
    hostName,
    ipAddr,
    // Eureka's JSON mirrors its XML: `$` is an element's text, and `@enabled` is an attribute.
    port: { $: port, '@enabled': String(!isSecure) },
    securePort: { $: isSecure ? port : 443, '@enabled': String(isSecure) },
    homePageUrl: readPageUrl('home-page', baseUrl, readKey) ?? `${baseUrl}/`,
    statusPageUrl: readPageUrl('status-page', baseUrl, readKey),
    healthCheckUrl: readPageUrl('health-check', baseUrl, readKey),
    dataCenterInfo: DATA_CENTER,
    leaseInfo: {
      renewalIntervalInSecs: Math.ceil(renewalSeconds),
      durationInSecs: Math.ceil(readKey('lease-expiration-duration-in-seconds', seconds) ?? DEFAULT_EXPIRATION_SECONDS),
    },
    metadata: buildMetadata(context),
  };
  return { instance, baseUrl, renewalSeconds };
}
