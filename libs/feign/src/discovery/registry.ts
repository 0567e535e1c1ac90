import type { Cancellation } from '../async/cancellation.js';
import type { Resolved, Shape } from '../settings/kinds.js';
import type { SideChannel } from '../transport/side-channel.js';
import type { RegistryReader, LookUpReporter, ServiceInstance } from './instance.js';
import { type Server, Servers } from './registry-servers.js';
import { serverSettings } from './registry-settings.js';

/** A kind of registry: its settings under `feign.discovery`, and the way to read it. */
export interface Registry<Settings extends Shape> {
  readonly settings: Settings;
  open(options: Resolved<Settings>, channel: SideChannel, closing: Cancellation): RegistryReader;
}

/** Lists a service's instances on one server. If it resolves to undefined, the next server is tried. */
export type ListInstances = (
  server: Server,
  service: string,
  reporter: LookUpReporter,
) => Promise<ServiceInstance[] | undefined>;

/** The values of a registry's own settings, and of those that all HTTP registries have. */
export type RegistryOptions<Settings extends Shape> = Resolved<Settings & typeof serverSettings>;

/** What the file of an HTTP registry, such as `eureka.ts`, exports. */
interface RegistryModule<Settings extends Shape> {
  readonly createLister: (options: RegistryOptions<Settings>) => ListInstances;
}

/** Throws if the registry has no URL. */
export function createServers(name: string, options: { url?: readonly string[] }, channel: SideChannel): Servers {
  const { url: urls = [] } = options;
  if (urls.length === 0) {
    const key = name.toLowerCase();
    throw new Error(`discovery through ${key} needs a URL. Set feign.discovery.${key}.url`);
  }
  return new Servers(name, urls, channel);
}

/**
 * Defines a registry that has an HTTP API.
 * @param importModule It is called at the first look-up, so that zod is not loaded before it is needed.
 */
export function httpRegistry<Settings extends Shape>(
  name: string,
  settings: Settings,
  importModule: () => Promise<RegistryModule<Settings>>,
): Registry<Settings & typeof serverSettings> {
  function open(options: RegistryOptions<Settings>, channel: SideChannel): RegistryReader {
    const servers = createServers(name, options, channel);
    let lister: Promise<ListInstances> | undefined;

    async function instances(service: string, reporter: LookUpReporter): Promise<ServiceInstance[]> {
      lister ??= importModule().then(({ createLister }) => createLister(options));
      const listInstances = await lister;
      const found = await servers.tryEach((server) => listInstances(server, service, reporter));
      return found ?? [];
    }
    return { instances };
  }

  return { settings: { ...serverSettings, ...settings }, open };
}
