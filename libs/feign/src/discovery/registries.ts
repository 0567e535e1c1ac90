import { Cancellation } from '../async/cancellation.js';
import type { Resources } from '../call/resources.js';
import { Redactor } from '../http/redactor.js';
import { type Kind, section } from '../settings/kinds.js';
import type { UsedPlaceholder } from '../settings/placeholder.js';
import { certificatesOf } from '../transport/connections.js';
import type { TlsOptions } from '../transport/tls.js';
import { dns } from './dns.js';
import type { RegistryReader } from './instance.js';
import { openChannel } from './registry-servers.js';
import { consulSettings, eurekaSettings, nacosSettings } from './registry-settings.js';
import { httpRegistry } from './registry.js';

const REGISTRIES = {
  eureka: httpRegistry('Eureka', eurekaSettings, () => import('./eureka.js')),
  consul: httpRegistry('Consul', consulSettings, () => import('./consul.js')),
  nacos: httpRegistry('Nacos', nacosSettings, () => import('./nacos.js')),
  dns,
};

export type RegistryName = keyof typeof REGISTRIES;
export const REGISTRY_NAMES = Object.keys(REGISTRIES) as RegistryName[];

interface RegistryLocation {
  readonly url?: string[];
  readonly namespace?: string;
  readonly group?: string;
}

/** The registries that an application's configuration sets up. */
export interface Registries {
  /** The settings of each registry that is set up. */
  readonly settings: { readonly [Name in RegistryName]?: RegistryLocation & { readonly tls?: TlsOptions } };
  /** The placeholders in their URLs. */
  readonly placeholders?: readonly UsedPlaceholder[];
  /** The registries that a client may use without naming one. `source` says where each is set up, for messages. */
  readonly automatic: readonly { readonly name: RegistryName; readonly source: string }[];
}

export const registrySettings = section({
  /** Finds instances in Eureka. */
  eureka: section(REGISTRIES.eureka.settings),
  /** Finds instances in Consul. */
  consul: section(REGISTRIES.consul.settings),
  /** Finds instances in Nacos. */
  nacos: section(REGISTRIES.nacos.settings),
  /** Finds instances in DNS records. */
  dns: section(REGISTRIES.dns.settings),
} satisfies Record<RegistryName, Kind>);

/** Returns a registry's URLs with any password masked, its namespace and its group. What is not set is left out. */
export function placeOf({ settings, placeholders = [] }: Registries, name: string): RegistryLocation {
  const { url, namespace, group } = settings[name as RegistryName] ?? {};
  const redactor = new Redactor().withPlaceholders(placeholders);
  const maskedUrls = url?.map((serverUrl) => redactor.url(serverUrl));

  const entries = Object.entries({ url: maskedUrls, namespace, group });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Reads one registry, over connections that last until it is closed. */
class OpenRegistry implements RegistryReader {
  readonly #closing = new Cancellation();
  readonly #reader: RegistryReader;

  constructor(options: { name: RegistryName; settings: object; tls?: TlsOptions }, redactor: Redactor) {
    const { name, settings, tls } = options;
    const channel = openChannel(redactor, this.#closing, { tls });
    // The compiler cannot see that these are the settings of the registry with this name.
    this.#reader = REGISTRIES[name].open(settings as never, channel, this.#closing);
  }

  instances(...args: Parameters<RegistryReader['instances']>): ReturnType<RegistryReader['instances']> {
    return this.#reader.instances(...args);
  }

  close(): void {
    this.#closing.abort(new Error('The application is closing'));
  }
}

/** Returns the reader of a registry. All clients of an application share it. */
export function openRegistry(
  name: RegistryName,
  registries: Registries,
  resources: Resources,
  redactor: Redactor,
): RegistryReader {
  const settings = registries.settings[name] ?? {};
  const tls = certificatesOf(settings.tls, `feign.discovery.${name}.tls`);
  return resources.get(OpenRegistry, { name, settings, tls }, redactor);
}
