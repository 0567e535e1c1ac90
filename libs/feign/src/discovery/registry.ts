import type { Cancellation } from '../async/cancellation.js';
import type { Resolved, Shape } from '../settings/kinds.js';
import type { SideChannel } from '../transport/side-channel.js';
import type { RegistryReader, Remarks, ServiceInstance } from './instance.js';
import { type Server, Servers } from './registry-servers.js';
import { serverSettings } from './registry-settings.js';

/** A kind of registry: its settings under `feign.discovery`, and the way to read it. */
export interface Registry<S extends Shape> {
  readonly settings: S;
  open(options: Resolved<S>, send: SideChannel, closing: Cancellation): RegistryReader;
}

/** Gives nothing if the server does not know the service, which the next may. */
export type Read = (server: Server & Remarks, service: string) => Promise<ServiceInstance[] | undefined>;

export type RegistryOptions<S extends Shape> = Resolved<S & typeof serverSettings>;

export function serversOf(name: string, { url = [] }: { url?: readonly string[] }, send: SideChannel): Servers {
  const key = name.toLowerCase();
  if (url.length === 0) throw new Error(`discovery through ${key} needs a URL. Set feign.discovery.${key}.url`);
  return new Servers(name, url, send);
}

/**
 * A registry with an HTTP API.
 * @param load Runs at the first look-up, since the readers need zod.
 */
export function httpRegistry<S extends Shape>(
  name: string,
  settings: S,
  load: () => Promise<{ reader: (options: RegistryOptions<S>) => Read }>,
): Registry<S & typeof serverSettings> {
  return {
    settings: { ...serverSettings, ...settings },
    open(options, send) {
      const servers = serversOf(name, options, send);
      let loading: Promise<Read> | undefined;
      async function instances(service: string, remarks: Remarks): Promise<ServiceInstance[]> {
        const read = await (loading ??= load().then(({ reader }) => reader(options)));
        return (await servers.inTurn((server) => read({ ...server, ...remarks }, service))) ?? [];
      }
      return { instances };
    },
  };
}
